//! The resolved tree: what a program means, whichever language it was written in.
//!
//! Names have become numbered variables, labels have become loop numbers, and only spans are left
//! of the text. Chains of operators, `else if`s and suffixes are flat, so the tree is only as deep
//! as the source is nested.

mod builtins;
mod dump;
mod operators;
mod scopes;

use std::sync::Arc;

use dashu_int::IBig;

pub use builtins::Builtin;
pub use operators::{BinaryOp, UnaryOp};
pub use scopes::Scopes;

pub use crate::parser::Binding;

use crate::diagnostics::{Fault, Outcome};
use crate::parser::Options;
use crate::source::{Source, Span};

/// Turns a language's text into the resolved tree, which it delivers in one chunk or in several.
pub type FrontEnd = fn(&Arc<Source>, &Options<'_>, &mut Deliver<'_>) -> Outcome<()>;

/// Takes each chunk of a text from its front end.
pub type Deliver<'a> = dyn FnMut(Program) -> Outcome<()> + 'a;

/// A text, or a chunk of its lines.
#[derive(Debug)]
pub struct Program {
    /// The names that [`Variable::Global`] counts, after those of earlier chunks.
    pub globals: Vec<Arc<str>>,
    pub lines: Vec<Line>,
}

#[derive(Debug)]
pub struct Line {
    pub kind: LineKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum LineKind {
    /// Evaluates an expression, whose value a calculator shows unless the line is quiet.
    Evaluate(Expr, Echo),
    /// Stores a function in a global.
    Function(u32, Function),
    /// Stores a class in a global.
    Class(u32, Class),
    /// Defines the functions of a module.
    Import(Arc<str>),
    /// Fails, because the line is malformed.
    Invalid(Fault),
}

/// Whether a calculator shows a line's value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Echo {
    Shown,
    Quiet,
}

/// A function or a method.
#[derive(Debug)]
pub struct Function {
    /// The name that it prints with.
    pub name: Arc<str>,
    /// Where that name stands.
    pub span: Span,
    /// The parameters, declared as by [`ExprKind::Declare`].
    pub parameters: Vec<Variable>,
    pub body: Expr,
}

#[derive(Debug)]
pub struct Class {
    /// The name that it prints with.
    pub name: Arc<str>,
    /// Its fields, in declared order.
    pub fields: Vec<Arc<str>>,
    /// Its methods, by member name.
    pub methods: Vec<(Arc<str>, Function)>,
    /// What `new` runs.
    pub init: Option<Function>,
}

/// Where a name's value lives.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Variable {
    /// In the current call. Each declaration in a program has its own number.
    Local(u32),
    /// In the engine.
    Global(u32),
}

/// Whether a global is one that a front end has made up. Those have a `.`, which no name has.
pub fn is_hidden(name: &str) -> bool {
    name.contains('.')
}

#[derive(Debug)]
pub struct Expr {
    pub kind: ExprKind,
    /// What an error in it should mark.
    pub span: Span,
}

#[derive(Debug)]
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
    /// Leaves a loop, counted from the outermost of its function.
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
}

/// A value that is known from the text.
#[derive(Debug, Clone)]
pub enum Literal {
    Integer(IBig),
    Text(Box<str>),
    /// A predefined function, whatever its global holds by now.
    Builtin(Builtin),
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

impl Literal {
    /// The bytes of its digits or its text.
    pub fn size(&self) -> usize {
        match self {
            Self::Integer(integer) => size_of_val(integer.as_sign_words().1),
            Self::Text(text) => text.len(),
            Self::Builtin(_) => 0,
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

    /// Whether `test` holds for any direct part of this expression.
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
                        StepKind::Member(_) => false,
                    })
            }
            If(arms, otherwise) => {
                arms.iter().any(|(condition, branch)| test(condition) || test(branch)) || test(otherwise)
            }
            Loop(parts) => test(&parts.test) || test(&parts.body) || parts.step.as_ref().is_some_and(test),
            New(class, arguments) => arguments.iter().any(&mut *test) || test(class),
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
