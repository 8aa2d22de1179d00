//! Expressions, and the ways to go through them.
//!
//! [`Expr::any_part`] is the one place that knows which parts each kind has. Every walk is built on it.

use std::sync::Arc;

use dashu_int::IBig;

use super::{BinaryOp, Builtin, FormatSpec, Hook, UnaryOp};
use crate::parser::Number;
use crate::source::Span;

/// Where a name's value lives.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Variable {
    /// In the current call, or in one around a closure. Each declaration in a program has its own number.
    Local(u32),
    /// In the engine.
    Global(u32),
}

/// A function, a method or a closure.
#[derive(Debug)]
pub struct Function {
    /// The name that it prints with. A closure's is empty.
    pub name: Arc<str>,
    /// Where that name stands, or a closure's `def`.
    pub span: Span,
    /// The parameters, declared as by [`ExprKind::Declare`].
    pub parameters: Vec<Variable>,
    pub body: Expr,
}

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    /// What an error in it should mark.
    pub span: Span,
}

/// With a tag of a whole word, it is written and moved in whole words.
#[derive(Debug)]
#[repr(usize)]
pub enum ExprKind {
    /// An integer literal that fits an instruction.
    Small(i32),
    /// Any other literal.
    Literal(Box<Literal>),
    Variable(Variable),
    /// The object that a method was called on.
    This,
    /// `-x`, `!x` or `~x`.
    Unary(UnaryOp, Box<Expr>),
    /// Operands evaluated and combined from left to right.
    Chain(Box<Expr>, Vec<Link>),
    /// Operands evaluated from left to right, and combined from right to left.
    Tower(Box<Expr>, Vec<Link>),
    /// `a && b && ...`
    All(Vec<Expr>),
    /// `a || b || ...`
    Any(Vec<Expr>),
    /// Stores into a place.
    Assign(Box<Assignment>),
    /// An operand, and the calls, subscripts and members after it.
    Path(Box<Expr>, Vec<Step>),
    /// Statements in a scope of their own. The last gives the value.
    Block(Vec<Expr>),
    /// Declares a variable until the end of the block that this is a statement of. Declaring a
    /// global binds it dynamically: its old value comes back however the block is left.
    Declare(Variable, Box<Expr>),
    /// Pairs of a condition and its branch, and the branch for when none holds.
    If(Vec<(Expr, Expr)>, Box<Expr>),
    /// `while` or `for`.
    Loop(Box<Loop>),
    /// `for (x in xs)`. The expression's span is the header.
    ForIn(Box<ForIn>),
    /// Leaves a loop of either kind, counted from the outermost of its function or closure.
    Break(usize),
    /// Goes on with the step of a loop, counted likewise.
    Redo(usize),
    /// Leaves the function.
    Return(Box<Expr>),
    /// `[a, b]`
    List(Vec<Expr>),
    /// `list(n, list(m))`, by its sizes.
    Grid(Vec<Expr>),
    /// A class and the arguments for its `init`.
    New(Box<Expr>, Vec<Expr>),
    /// `def (a, b) body`. The body uses the locals and the `this` of the code around it as that code does.
    Closure(Box<Function>),
    /// `#{key: value}`. Each key is evaluated before its value.
    Map(Vec<(Expr, Expr)>),
    /// `f"text {value}"`
    Format(Vec<FormatPart>),
    Try(Box<Try>),
}

/// A value that is known from the text.
#[derive(Debug, Clone)]
pub enum Literal {
    Integer(IBig),
    /// `digits / 10^places`
    Decimal {
        digits: IBig,
        places: usize,
    },
    Float(f64),
    Text(Box<str>),
    Null,
    /// A built-in function, whatever its global holds by now.
    Builtin(Builtin),
    Hook(Hook),
}

/// An operator and its right operand.
#[derive(Debug)]
pub struct Link {
    pub op: BinaryOp,
    pub span: Span,
    pub operand: Expr,
}

/// `place = value` or `place op= value`.
#[derive(Debug)]
pub struct Assignment {
    /// A variable, or a path that ends in a subscript or a member.
    pub place: Expr,
    /// The operator that combines the old value with the new.
    pub op: Option<BinaryOp>,
    pub value: Expr,
}

/// One suffix of a path.
#[derive(Debug)]
pub struct Step {
    pub kind: StepKind,
    /// What an error in it should mark.
    pub span: Span,
}

#[derive(Debug)]
pub enum StepKind {
    /// `(arguments)`
    Call(Vec<Expr>),
    /// `[index]`
    Index(Expr),
    /// `[start..end]`. It is never the place of an assignment.
    Slice(Box<Slice>),
    /// `.name`
    Member(Arc<str>),
    /// `.name(arguments)`
    Method(Arc<str>, Vec<Expr>),
}

#[derive(Debug)]
pub struct Loop {
    /// Evaluated before each iteration.
    pub test: Expr,
    /// Evaluated after each iteration.
    pub step: Option<Expr>,
    /// Gives the loop its value.
    pub body: Expr,
}

/// A loop over the parts of something. Each iteration declares its variables anew, as [`ExprKind::Declare`] does.
#[derive(Debug)]
pub struct ForIn {
    /// The element or the key. If there is a second variable, this is the position or the key.
    pub first: Variable,
    pub second: Option<Variable>,
    /// Evaluated once. It is outside the loop, for `break` and `redo` too.
    pub source: Iterable,
    pub body: Expr,
}

#[derive(Debug)]
pub enum Iterable {
    /// A list, a string or a map.
    Value(Expr),
    Range {
        start: Expr,
        end: Expr,
        is_inclusive: bool,
    },
}

#[derive(Debug)]
pub struct Slice {
    pub start: Option<Expr>,
    pub end: Option<Expr>,
    pub is_inclusive: bool,
}

#[derive(Debug)]
pub enum FormatPart {
    Text(Box<str>),
    Value(Expr, FormatSpec),
}

/// `try body catch (error) handler`
#[derive(Debug)]
pub struct Try {
    pub body: Expr,
    /// Declared for the handler, as by [`ExprKind::Declare`].
    pub error: Option<Variable>,
    pub handler: Expr,
}

impl From<Number> for Literal {
    fn from(number: Number) -> Self {
        match number {
            Number::Integer(value) => Self::Integer(value),
            Number::Decimal { digits, places } => Self::Decimal { digits, places },
            Number::Float(value) => Self::Float(value),
        }
    }
}

impl Literal {
    /// The bytes of its digits or its text.
    pub fn size(&self) -> usize {
        match self {
            Self::Integer(digits) | Self::Decimal { digits, .. } => size_of_val(digits.as_sign_words().1),
            Self::Text(text) => text.len(),
            Self::Null | Self::Float(_) | Self::Builtin(_) | Self::Hook(_) => 0,
        }
    }
}

impl ExprKind {
    /// The expression that does this at `span`.
    pub fn at(self, span: Span) -> Expr {
        Expr { kind: self, span }
    }

    pub fn integer(value: IBig) -> Self {
        i32::try_from(&value).map_or_else(|_| Self::Literal(Box::new(Literal::Integer(value))), Self::Small)
    }
}

impl Expr {
    /// The value of whatever is left out.
    pub fn zero(span: Span) -> Self {
        ExprKind::Small(0).at(span)
    }

    /// Whether `test` holds for any direct part of this expression. A closure's body is a part of it.
    pub fn any_part(&self, test: &mut impl FnMut(&Self) -> bool) -> bool {
        use ExprKind::*;
        match &self.kind {
            Small(_) | Literal(_) | Variable(_) | This | Break(_) | Redo(_) => false,
            Unary(_, part) | Declare(_, part) | Return(part) => test(part),
            Chain(first, links) | Tower(first, links) => test(first) || links.iter().any(|link| test(&link.operand)),
            All(parts) | Any(parts) | Block(parts) | List(parts) | Grid(parts) => parts.iter().any(test),
            Assign(assignment) => test(&assignment.value) || test(&assignment.place),
            Path(base, steps) => {
                test(base)
                    || steps.iter().any(|step| match &step.kind {
                        StepKind::Call(arguments) | StepKind::Method(_, arguments) => arguments.iter().any(&mut *test),
                        StepKind::Index(index) => test(index),
                        StepKind::Slice(slice) => slice.start.iter().chain(&slice.end).any(&mut *test),
                        StepKind::Member(_) => false,
                    })
            }
            If(arms, otherwise) => {
                arms.iter().any(|(condition, branch)| test(condition) || test(branch)) || test(otherwise)
            }
            Loop(parts) => test(&parts.test) || test(&parts.body) || parts.step.as_ref().is_some_and(test),
            New(class, arguments) => arguments.iter().any(&mut *test) || test(class),
            ForIn(parts) => match &parts.source {
                Iterable::Value(value) => test(value) || test(&parts.body),
                Iterable::Range { start, end, .. } => test(start) || test(end) || test(&parts.body),
            },
            Closure(function) => test(&function.body),
            Map(entries) => entries.iter().any(|(key, value)| test(key) || test(value)),
            Format(parts) => parts.iter().any(|part| match part {
                FormatPart::Text(_) => false,
                FormatPart::Value(value, _) => test(value),
            }),
            Try(parts) => test(&parts.body) || test(&parts.handler),
        }
    }

    /// Whether it is small, and `allowed` holds for all of it. Looking no further keeps emitting linear.
    pub fn is_plain(&self, allowed: impl Fn(&ExprKind) -> bool) -> bool {
        fn offends(expr: &Expr, allowed: &impl Fn(&ExprKind) -> bool, budget: &mut usize) -> bool {
            *budget = budget.saturating_sub(1);
            *budget == 0 || !allowed(&expr.kind) || expr.any_part(&mut |part| offends(part, allowed, budget))
        }
        !offends(self, &allowed, &mut 48)
    }

    /// Calls `visit` for this expression and all its parts, each before its own parts.
    pub fn walk(&self, visit: &mut impl FnMut(&Self)) {
        visit(self);
        self.any_part(&mut |part| {
            part.walk(visit);
            false
        });
    }
}
