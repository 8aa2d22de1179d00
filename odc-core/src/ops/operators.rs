//! The unary and binary operators: on small integers, and how other operands are sorted out.

use odc_syntax::tree::{BinaryOp, UnaryOp};

use super::on_i128;
use crate::heap::{Boxed, Value};
use crate::vm::Vm;
use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome};

/// The binary operation that gives the same result for an integer, and its left operand.
pub fn as_binary(op: UnaryOp) -> (BinaryOp, Value) {
    match op {
        UnaryOp::Negate => (BinaryOp::Subtract, Value::ZERO),
        UnaryOp::Not => (BinaryOp::Equal, Value::ZERO),
        UnaryOp::Invert => (BinaryOp::Xor, Value::from(-1)),
    }
}

/// The result, if the operands and the result are small integers and there is no error.
#[inline(always)]
pub fn on_small(op: BinaryOp, left: Value, right: Value) -> Option<Value> {
    // The words are twice the integers, so most operations need not untag them.
    let (left, right) = (left.bits(), right.bits());
    if (left | right) & 1 != 0 {
        return None;
    }
    Some(Value::from_even_bits(match op {
        BinaryOp::Add => left.checked_add(right)?,
        BinaryOp::Subtract => left.checked_sub(right)?,
        BinaryOp::Multiply => left.checked_mul(right >> 1)?,
        BinaryOp::Divide => left.checked_div(right)?.checked_mul(2)?,
        BinaryOp::Remainder => left.checked_rem(right)?,
        BinaryOp::Power => (left >> 1).checked_pow(u32::try_from(right >> 1).ok()?)?.checked_mul(2)?,
        BinaryOp::ShiftLeft => {
            left.checked_shl(u32::try_from(right >> 1).ok()?).filter(|shifted| shifted >> (right >> 1) == left)?
        }
        BinaryOp::ShiftRight => left >> u64::try_from(right >> 1).ok()?.min(63),
        BinaryOp::And => left & right,
        BinaryOp::Or => left | right,
        BinaryOp::Xor => left ^ right,
        comparison => i64::from(comparison.holds(left.cmp(&right))) << 1,
    }))
}

/// Whether small operands are in the range for which compiled code has its shortest form.
#[inline(always)]
pub fn is_usual(op: BinaryOp, left: Value, right: Value) -> bool {
    match op {
        BinaryOp::Divide | BinaryOp::Remainder => (left.bits() | right.bits()) >= 0,
        BinaryOp::ShiftLeft | BinaryOp::ShiftRight => (right.bits() as u64) < 128,
        _ => true,
    }
}

impl Vm {
    /// `op operand`
    pub fn unary(&mut self, op: UnaryOp, operand: Value) -> Outcome<Value> {
        if op != UnaryOp::Not && operand.integer().is_none() {
            return Err(Fault::new(ErrorKind::Type, format!("cannot apply `{}` to {}", op.symbol(), operand.kind())));
        }
        let (op, left) = as_binary(op);
        self.binary(op, left, operand)
    }

    /// `left op right`
    pub fn binary(&mut self, op: BinaryOp, left: Value, right: Value) -> Outcome<Value> {
        if let Some(result) = on_small(op, left, right) {
            return Ok(result);
        }
        if let (Some(left), Some(right)) = (left.text(), right.text())
            && (op.is_comparison() || op == BinaryOp::Add)
        {
            return self.on_strings(op, left, right);
        }
        if let (Some(left), Some(right)) = (left.as_i128(), right.as_i128())
            && let Some(result) = on_i128(op, left, right)
        {
            return self.wide(result);
        }
        match (left.integer(), right.integer()) {
            (Some(left), Some(right)) => self.on_integers(op, &left, &right),
            _ if op.is_equality() => Ok((is_same(left, right) == (op == BinaryOp::Equal)).into()),
            _ => Err(mismatch(op, left, right)),
        }
    }
}

fn is_same(left: Value, right: Value) -> bool {
    match (left.boxed(), right.boxed()) {
        (Some(Boxed::Bound { object, method }), Some(Boxed::Bound { object: other, method: its })) => {
            object == other && method == its
        }
        _ => left == right,
    }
}

#[cold]
fn mismatch(op: BinaryOp, left: Value, right: Value) -> Fault {
    let fault =
        Fault::new(ErrorKind::Type, format!("cannot apply `{}` to {} and {}", op.symbol(), left.kind(), right.kind()));
    match op {
        BinaryOp::Add if left.text().or(right.text()).is_some() => {
            fault.with_help("`str(x)` makes a string of any value")
        }
        BinaryOp::Add if left.list().is_some() => fault.with_help("`push(list, x)` adds to a list"),
        _ => fault,
    }
}
