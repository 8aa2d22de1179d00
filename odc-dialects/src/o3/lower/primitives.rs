//! The procs of the predefined types, and their defaults, as the engine's own operations.
//!
//! All of it is written out at the place of the call. So arithmetic is what it is in ODC, and an error marks the call.

use odc_syntax::diagnostics::clip;
use odc_syntax::source::Span;
use odc_syntax::tree::{BinaryOp, Builtin, Expr, ExprKind, Literal, StepKind, UnaryOp};

use super::build::{self, Atom};
use super::{BYTES_PER_NODE, Lowering};
use crate::o3::types::{ANY, BOOL, INT, Primitive, STRING, TypeId};

/// What a variable of this type starts as, and what `nil` stands for in it.
pub(super) fn default(of: TypeId, span: Span) -> Expr {
    match of {
        INT => Expr::zero(span),
        BOOL => build::truth(false, span),
        STRING => build::text("", span),
        _ => build::literal(Literal::Null, span),
    }
}

/// `value = nil`
pub(super) fn is_default(value: Expr, of: TypeId, span: Span) -> Expr {
    match of {
        INT | STRING => build::binary(value, BinaryOp::Equal, default(of, span), span),
        // The engine's null equals 0 and `false`, which an `any` may hold.
        ANY => is_kind(build::builtin(Builtin::Type, value, span), "null", span),
        _ => build::not(value, span),
    }
}

/// The statements of `print` or `tostr` of `any`.
pub(super) fn body_of_any(name: &str, span: Span) -> Expr {
    show(build::text("any", span), name, span)
}

/// `self`, in a proc where it may be a predefined value, for the use of its variable `name`.
pub(super) fn as_object(value: Atom, name: &str, span: Span) -> Expr {
    // These two have members, so the engine would report only that this one is missing.
    let kinds = ["string", "list"].map(|kind| is_kind(build::builtin(Builtin::Type, value.at(span), span), kind, span));
    let message = format!("`self` is not an object, so it has no variable `{}`", clip(name));
    let failure = type_error(&message, span);
    build::choose(ExprKind::Any(kinds.into()).at(span), failure, value.at(span), span)
}

impl Lowering<'_> {
    /// `$owner$name(arguments)`, which has been checked.
    pub(super) fn primitive(
        &mut self,
        primitive: Primitive,
        owner: TypeId,
        name: &str,
        arguments: Vec<Expr>,
        span: Span,
    ) -> Expr {
        if primitive == Primitive::Array {
            return self.array_proc(owner, name, arguments, span);
        }
        let mut arguments = arguments.into_iter();
        let receiver = arguments.next().unwrap_or_else(|| default(owner, span));
        match (owner, name, arguments.next()) {
            (_, _, Some(right)) => build::binary(receiver, operator(name), right, span),
            (_, "not", None) => build::not(receiver, span),
            (_, "minus", None) => ExprKind::Unary(UnaryOp::Negate, Box::new(receiver)).at(span),
            (_, "plus", None) => receiver,
            (_, "size", None) => build::builtin(Builtin::Len, receiver, span),
            (BOOL, _, None) => show(truth_as_text(receiver, span), name, span),
            (INT, "tostr", None) => build::builtin(Builtin::Str, receiver, span),
            (_, _, None) => show(receiver, name, span),
        }
    }

    /// An index outside the array is no error, but a missing array is one, after all the arguments are evaluated.
    fn array_proc(&mut self, owner: TypeId, name: &str, arguments: Vec<Expr>, span: Span) -> Expr {
        self.types.options.charge(10 * BYTES_PER_NODE);
        let mut code = Vec::new();
        let arguments: Vec<_> = arguments.into_iter().map(|argument| self.hold(argument, &mut code)).collect();
        let [array, others @ ..] = &arguments[..] else { return ExprKind::List(Vec::new()).at(span) };
        let length = build::method(array.at(span), "len", Vec::new(), span);
        let operation = match (name, others) {
            (_, []) => length,
            ("add" | "push", [element]) => build::method(array.at(span), "push", vec![element.at(span)], span),
            (_, [index, stored @ ..]) => {
                let is_inside = vec![
                    build::binary(index.at(span), BinaryOp::Less, length, span),
                    build::binary(index.at(span), BinaryOp::GreaterOrEqual, Expr::zero(span), span),
                ];
                let element = build::step(array.at(span), StepKind::Index(index.at(span)), span);
                let (inside, outside) = match stored.first() {
                    Some(value) => (build::assign(element, value.at(span), span), Expr::zero(span)),
                    None => (element, default(self.types[owner].arguments[0], span)),
                };
                build::choose(ExprKind::All(is_inside).at(span), inside, outside, span)
            }
        };
        let failure = type_error(&format!("`{name}` is called on no array"), span);
        build::after(code, build::choose(array.at(span), operation, failure, span))
    }

    /// `print` or `tostr`, for a receiver that may be a value of any kind.
    pub(super) fn send_to_any(&mut self, receiver: Expr, name: &str, span: Span) -> Expr {
        self.types.options.charge(12 * BYTES_PER_NODE);
        let mut code = Vec::new();
        let value = self.hold(receiver, &mut code);
        let kind = self.hold(build::builtin(Builtin::Type, value.at(span), span), &mut code);
        let texts = [
            ("integer", self.primitive(Primitive::Int, INT, name, vec![value.at(span)], span)),
            ("bool", self.primitive(Primitive::Bool, BOOL, name, vec![value.at(span)], span)),
            ("string", show(value.at(span), name, span)),
            ("list", body_of_any(name, span)),
        ];
        let arms = texts.map(|(wanted, text)| (is_kind(kind.at(span), wanted, span), text));
        let own = build::method(value.at(span), name, Vec::new(), span);
        build::after(code, ExprKind::If(arms.into(), Box::new(own)).at(span))
    }

    /// Evaluates `expr` once, in `code`. No expression of o3 can assign a local, so one of those needs no copy.
    fn hold(&mut self, expr: Expr, code: &mut Vec<Expr>) -> Atom {
        Atom::of(&expr).unwrap_or_else(|| {
            let (local, span) = (self.local(), expr.span);
            code.push(build::declare(local, expr, span));
            Atom::Variable(local)
        })
    }
}

/// What `print` does with `text`, or else what `tostr` does.
fn show(text: Expr, name: &str, span: Span) -> Expr {
    if name == "print" { build::builtin(Builtin::Print, text, span) } else { text }
}

fn type_error(message: &str, span: Span) -> Expr {
    build::builtin(Builtin::TypeError, build::text(message, span), span)
}

fn truth_as_text(truth: Expr, span: Span) -> Expr {
    build::choose(truth, build::text("true", span), build::text("false", span), span)
}

fn is_kind(kind: Expr, wanted: &str, span: Span) -> Expr {
    build::binary(kind, BinaryOp::Equal, build::text(wanted, span), span)
}

fn operator(name: &str) -> BinaryOp {
    match name {
        "add" => BinaryOp::Add,
        "sub" => BinaryOp::Subtract,
        "mul" => BinaryOp::Multiply,
        "div" => BinaryOp::Divide,
        "mod" => BinaryOp::Remainder,
        "lt" => BinaryOp::Less,
        "le" => BinaryOp::LessOrEqual,
        "gt" => BinaryOp::Greater,
        "ge" => BinaryOp::GreaterOrEqual,
        _ => BinaryOp::Equal,
    }
}
