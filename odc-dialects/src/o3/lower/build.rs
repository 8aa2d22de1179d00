//! Short ways to make pieces of the resolved tree. Nothing here knows o3's types.

use odc_syntax::source::Span;
use odc_syntax::tree::{
    Assignment, BinaryOp, Builtin, Expr, ExprKind, Link, Literal, Step, StepKind, UnaryOp, Variable,
};

/// An expression that costs nothing and has no effect, and so can stand in several places.
#[derive(Clone, Copy)]
pub(super) enum Atom {
    Variable(Variable),
    This,
    Small(i32),
}

impl Atom {
    pub(super) fn of(expr: &Expr) -> Option<Self> {
        match expr.kind {
            ExprKind::Variable(variable) => Some(Self::Variable(variable)),
            ExprKind::Small(value) => Some(Self::Small(value)),
            _ => matches!(expr.kind, ExprKind::This).then_some(Self::This),
        }
    }

    pub(super) fn at(self, span: Span) -> Expr {
        match self {
            Self::Variable(variable) => ExprKind::Variable(variable).at(span),
            Self::This => ExprKind::This.at(span),
            Self::Small(value) => ExprKind::Small(value).at(span),
        }
    }
}

pub(super) fn literal(literal: Literal, span: Span) -> Expr {
    ExprKind::Literal(Box::new(literal)).at(span)
}

pub(super) fn text(text: &str, span: Span) -> Expr {
    literal(Literal::Text(text.into()), span)
}

/// The engine's own `true` or `false`, which a value of type `any` can tell from 1 and 0.
pub(super) fn truth(value: bool, span: Span) -> Expr {
    not(ExprKind::Small((!value).into()).at(span), span)
}

pub(super) fn not(operand: Expr, span: Span) -> Expr {
    ExprKind::Unary(UnaryOp::Not, Box::new(operand)).at(span)
}

pub(super) fn binary(left: Expr, op: BinaryOp, operand: Expr, span: Span) -> Expr {
    ExprKind::Chain(Box::new(left), vec![Link { op, span, operand }]).at(span)
}

pub(super) fn step(owner: Expr, kind: StepKind, span: Span) -> Expr {
    ExprKind::Path(Box::new(owner), vec![Step { kind, span }]).at(span)
}

pub(super) fn method(receiver: Expr, name: &str, arguments: Vec<Expr>, span: Span) -> Expr {
    step(receiver, StepKind::Method(name.into(), arguments), span)
}

pub(super) fn call(global: u32, arguments: Vec<Expr>, span: Span) -> Expr {
    step(ExprKind::Variable(Variable::Global(global)).at(span), StepKind::Call(arguments), span)
}

pub(super) fn builtin(builtin: Builtin, argument: Expr, span: Span) -> Expr {
    step(literal(Literal::Builtin(builtin), span), StepKind::Call(vec![argument]), span)
}

pub(super) fn assign(place: Expr, value: Expr, span: Span) -> Expr {
    ExprKind::Assign(Box::new(Assignment { place, op: None, value })).at(span)
}

pub(super) fn declare(variable: Variable, value: Expr, span: Span) -> Expr {
    ExprKind::Declare(variable, Box::new(value)).at(span)
}

pub(super) fn choose(condition: Expr, then: Expr, otherwise: Expr, span: Span) -> Expr {
    ExprKind::If(vec![(condition, then)], Box::new(otherwise)).at(span)
}

/// `statements`, and then `value`.
pub(super) fn after(mut statements: Vec<Expr>, value: Expr) -> Expr {
    if statements.is_empty() {
        return value;
    }
    let span = value.span;
    statements.push(value);
    ExprKind::Block(statements).at(span)
}
