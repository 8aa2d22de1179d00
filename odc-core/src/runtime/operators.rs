//! The unary and binary operators: which kinds of operand each takes, and whose business it then is.

use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome};
use odc_syntax::tree::{BinaryOp, UnaryOp};

use super::{BYTES_PER_UNIT, Runtime, host_values, integers, lists, numbers, strings};
use crate::heap::{Boxed, Kind, Value};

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
    match operand.kind() {
        _ if op == UnaryOp::Not => Ok((!operand.is_true()).into()),
        Kind::Integer | Kind::Bool | Kind::Null => binary(runtime, as_binary(op).0, as_binary(op).1, operand),
        Kind::Decimal | Kind::Float if op == UnaryOp::Negate => numbers::negate(runtime, operand),
        Kind::Decimal
        | Kind::Float
        | Kind::String
        | Kind::List
        | Kind::Map
        | Kind::Object
        | Kind::Function
        | Kind::Class => {
            Err(Fault::new(ErrorKind::Type, format!("cannot apply `{}` to {}", op.symbol(), operand.kind())))
        }
    }
}

/// `left op right`, if that needs no allocation, no fuel and no error. `scale` is the engine's.
#[inline]
pub fn on_immediates(op: BinaryOp, left: Value, right: Value, scale: usize) -> Option<Value> {
    let (left, right) = (left.plain(), right.plain());
    if left.is_small() && right.is_small() {
        return integers::on_small(op, left, right);
    }
    let is_only_itself = |value: Value| value.is_tiny_text() || (value.is_plain() && !value.is_small());
    if op.is_equality() && (is_only_itself(left) || is_only_itself(right)) {
        return Some(((left == right) == (op == BinaryOp::Equal)).into());
    }
    numbers::on_inline(op, left, right, scale)
}

/// `left op right`
pub(crate) fn binary(runtime: &mut Runtime, op: BinaryOp, left: Value, right: Value) -> Outcome<Value> {
    if left.text().is_some() && right.text().is_some() {
        if op == BinaryOp::Add {
            return strings::concatenate(runtime, left, right);
        }
        if op.is_comparison() {
            return Ok(op.holds(strings::compare(&mut runtime.budget, left, right)?).into());
        }
    }
    if let (BinaryOp::Add, Some(left), Some(right)) = (op, left.list(), right.list()) {
        return lists::concatenate(runtime, left, right);
    }
    on_immediates(op, left, right, runtime.scale).map_or_else(|| on_any(runtime, op, left, right), Ok)
}

/// It is apart so that the usual operands do without its large frame.
#[inline(never)]
fn on_any(runtime: &mut Runtime, op: BinaryOp, left: Value, right: Value) -> Outcome<Value> {
    if let (Some(left), Some(right)) = (left.as_i128(), right.as_i128()) {
        if op.is_comparison() {
            return Ok(op.holds(left.cmp(&right)).into());
        }
        if let Some(result) = integers::on_i128(op, left, right) {
            return integers::from_i128(runtime, result);
        }
    }
    if let Some(holds) = host_values::compare(op, left, right)? {
        return Ok(holds.into());
    }
    let result = match left.kind() {
        Kind::Integer | Kind::Bool | Kind::Null
            if let (Some(first), Some(second)) = (left.integer(), right.integer()) =>
        {
            integers::binary(runtime, op, &first, &second)?
                .map_or_else(|| numbers::binary(runtime, op, left, right), |result| Ok(Some(result)))?
        }
        Kind::Integer | Kind::Bool | Kind::Null | Kind::Decimal | Kind::Float if right.kind().is_number() => {
            numbers::binary(runtime, op, left, right)?
        }
        Kind::Integer
        | Kind::Bool
        | Kind::Null
        | Kind::Decimal
        | Kind::Float
        | Kind::String
        | Kind::List
        | Kind::Map
        | Kind::Object
        | Kind::Function
        | Kind::Class => op.is_equality().then(|| (is_same(left, right) == (op == BinaryOp::Equal)).into()),
    };
    result.ok_or_else(|| mismatch(op, left, right))
}

/// `left == right`
#[inline]
pub(super) fn is_equal(runtime: &mut Runtime, left: Value, right: Value) -> Outcome<bool> {
    if left.is_plain() && right.is_plain() {
        return Ok(left == right);
    }
    if let Some(short) = left.short_text() {
        return Ok(right.short_text() == Some(short));
    }
    if let Some((left, right)) = left.text().zip(right.text()).filter(|(left, _)| left.len() <= BYTES_PER_UNIT) {
        return Ok(left == right);
    }
    if let Some(ordering) = numbers::compare_alike(left, right) {
        return Ok(ordering.is_eq());
    }
    binary(runtime, BinaryOp::Equal, left, right).map(Value::is_true)
}

/// Identity. Reading the same method from the same object twice gives the same function.
pub(super) fn is_same(left: Value, right: Value) -> bool {
    left == right
        || matches!((left.boxed(), right.boxed()),
            (Some(Boxed::Bound { object, method }), Some(Boxed::Bound { object: other, method: its }))
                if object == other && method == its)
}

#[cold]
fn mismatch(op: BinaryOp, left: Value, right: Value) -> Fault {
    let [first, second] = [left, right].map(host_values::describe);
    let fault = Fault::new(ErrorKind::Type, format!("cannot apply `{}` to {first} and {second}", op.symbol()));
    if op == BinaryOp::Add && left.text().or(right.text()).is_some() {
        return fault.with_help("`str(x)` makes a string of any value");
    }
    if left.kind().is_number() && right.kind().is_number() {
        return fault.with_help("it takes integers only, and `int(x)` makes one");
    }
    if op == BinaryOp::Add && left.list().is_some() { fault.with_help("`push(list, x)` adds to a list") } else { fault }
}
