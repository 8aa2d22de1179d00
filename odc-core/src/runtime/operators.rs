//! The unary and binary operators: which kinds of operand each takes, and whose business it then is.

use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome};
use odc_syntax::tree::{BinaryOp, UnaryOp};

use super::{Runtime, integers, strings};
use crate::heap::{Boxed, Kind, Value, View};

/// The binary operation that gives the same result for an integer, and its left operand.
pub fn as_binary(op: UnaryOp) -> (BinaryOp, Value) {
    match op {
        UnaryOp::Negate => (BinaryOp::Subtract, Value::ZERO),
        UnaryOp::Not => (BinaryOp::Equal, Value::ZERO),
        UnaryOp::Invert => (BinaryOp::Xor, Value::from(-1)),
    }
}

/// `op operand`
pub(crate) fn unary(runtime: &mut Runtime, op: UnaryOp, operand: Value) -> Outcome<Value> {
    let is_taken = match operand.kind() {
        Kind::Integer => true,
        Kind::String | Kind::List | Kind::Object | Kind::Function | Kind::Class => op == UnaryOp::Not,
    };
    if !is_taken {
        return Err(Fault::new(ErrorKind::Type, format!("cannot apply `{}` to {}", op.symbol(), operand.kind())));
    }
    let (op, left) = as_binary(op);
    binary(runtime, op, left, operand)
}

/// `left op right`
pub(crate) fn binary(runtime: &mut Runtime, op: BinaryOp, left: Value, right: Value) -> Outcome<Value> {
    if let Some(result) = integers::on_small(op, left, right) {
        return Ok(result);
    }
    if let (Some(left), Some(right)) = (left.as_i128(), right.as_i128())
        && let Some(result) = integers::on_i128(op, left, right)
    {
        return integers::from_i128(runtime, result);
    }
    match left.view() {
        View::Integer(left) if let Some(right) = right.integer() => integers::binary(runtime, op, &left, &right),
        View::String(left) if let (Some(right), BinaryOp::Add) = (right.text(), op) => {
            strings::concatenate(runtime, left, right)
        }
        View::String(left) if let (Some(right), true) = (right.text(), op.is_comparison()) => {
            Ok(op.holds(strings::compare(&mut runtime.budget, left, right)?).into())
        }
        View::Integer(_)
        | View::String(_)
        | View::List(_)
        | View::Object(_)
        | View::HostObject(_)
        | View::Function
        | View::Class(_) => {
            let identity = op.is_equality().then(|| is_same(left, right) == (op == BinaryOp::Equal));
            identity.map(Value::from).ok_or_else(|| mismatch(op, left, right))
        }
    }
}

/// Reading the same method from the same object twice gives the same function.
fn is_same(left: Value, right: Value) -> bool {
    left == right
        || matches!((left.boxed(), right.boxed()),
            (Some(Boxed::Bound { object, method }), Some(Boxed::Bound { object: other, method: its }))
                if object == other && method == its)
}

#[cold]
fn mismatch(op: BinaryOp, left: Value, right: Value) -> Fault {
    let fault =
        Fault::new(ErrorKind::Type, format!("cannot apply `{}` to {} and {}", op.symbol(), left.kind(), right.kind()));
    if op == BinaryOp::Add && left.text().or(right.text()).is_some() {
        return fault.with_help("`str(x)` makes a string of any value");
    }
    if op == BinaryOp::Add && left.list().is_some() { fault.with_help("`push(list, x)` adds to a list") } else { fault }
}
