//! Exact integers, in three sizes: small ones in the value word, those of 128 bits, and dashu's.
//!
//! Each operator has a form for each size, and gives way to the next when its result does not fit. One operation
//! of dashu's cannot be interrupted, so a result that would be too large is refused before the work is done.

use dashu_base::{BitTest, EstimatedLog2, Sign, UnsignedAbs};
use dashu_int::IBig;
use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome};
use odc_syntax::parser::Limits;
use odc_syntax::tree::BinaryOp;

use super::Runtime;
use crate::heap::{BigInteger, Boxed, Value};

/// The pattern for every comparison, so that a match on operators can list them all.
macro_rules! comparisons {
    () => {
        BinaryOp::Less
            | BinaryOp::Equal
            | BinaryOp::LessOrEqual
            | BinaryOp::Greater
            | BinaryOp::NotEqual
            | BinaryOp::GreaterOrEqual
    };
}
pub(super) use comparisons;

/// The result, if the operands are small integers, the result is one or a boolean, and there is no error.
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
        BinaryOp::TrueDivide => left.checked_div(right).filter(|_| left % right == 0)?.checked_mul(2)?,
        BinaryOp::Remainder => left.checked_rem(right)?,
        BinaryOp::Power | BinaryOp::TruePower => {
            (left >> 1).checked_pow(u32::try_from(right >> 1).ok()?)?.checked_mul(2)?
        }
        BinaryOp::ShiftLeft => {
            left.checked_shl(u32::try_from(right >> 1).ok()?).filter(|shifted| shifted >> (right >> 1) == left)?
        }
        BinaryOp::ShiftRight => left >> u64::try_from(right >> 1).ok()?.min(63),
        BinaryOp::And => left & right,
        BinaryOp::Or => left | right,
        BinaryOp::Xor => left ^ right,
        comparisons!() => return Some(op.holds(left.cmp(&right)).into()),
    }))
}

/// Whether small operands are in the range for which compiled code has its shortest form.
#[inline(always)]
pub fn is_usual(op: BinaryOp, left: Value, right: Value) -> bool {
    if matches!(op, BinaryOp::Divide | BinaryOp::TrueDivide | BinaryOp::Remainder) {
        return (left.bits() | right.bits()) >= 0;
    }
    !matches!(op, BinaryOp::ShiftLeft | BinaryOp::ShiftRight) || (right.bits() as u64) < 128
}

/// The result, if it is an integer that fits 128 bits and there is no error. A comparison gives 1 or 0.
#[inline]
pub fn on_i128(op: BinaryOp, left: i128, right: i128) -> Option<i128> {
    match op {
        BinaryOp::Add => left.checked_add(right),
        BinaryOp::Subtract => left.checked_sub(right),
        BinaryOp::Multiply => left.checked_mul(right),
        BinaryOp::Divide => left.checked_div(right),
        BinaryOp::Remainder => left.checked_rem(right),
        BinaryOp::TrueDivide => left.checked_div(right).filter(|_| left % right == 0),
        BinaryOp::Power | BinaryOp::TruePower => left.checked_pow(right.try_into().ok()?),
        BinaryOp::ShiftLeft => left.checked_shl(right.try_into().ok()?).filter(|shifted| shifted >> right == left),
        BinaryOp::ShiftRight => Some(left >> u128::try_from(right).ok()?.min(127)),
        BinaryOp::And => Some(left & right),
        BinaryOp::Or => Some(left | right),
        BinaryOp::Xor => Some(left ^ right),
        comparisons!() => Some(op.holds(left.cmp(&right)).into()),
    }
}

#[inline]
pub fn from_i128(runtime: &mut Runtime, integer: i128) -> Outcome<Value> {
    if let Some(small) = Value::try_small(integer) {
        return Ok(small);
    }
    runtime.make_room_for([size_of::<Boxed>()])?;
    Ok(runtime.heap.int128(integer))
}

/// The value of `integer`, unless that is over the limit.
pub fn from_big(runtime: &mut Runtime, integer: &IBig) -> Outcome<Value> {
    if let Ok(integer) = i128::try_from(integer) {
        return from_i128(runtime, integer);
    }
    check_size(runtime, integer)?;
    runtime.make_room_for([size_of::<Boxed>(), BigInteger::buffer_size(integer)])?;
    runtime.heap.integer(integer).ok_or_else(|| runtime.refused("integer"))
}

/// `left op right`, for integers of any size. It is `None` where desk mode's `/` or `^` gives a decimal.
pub(super) fn binary(runtime: &mut Runtime, op: BinaryOp, left: &IBig, right: &IBig) -> Outcome<Option<Value>> {
    // A comparison reads no more than its shorter operand. So one with a small integer is free, as in compiled code.
    let (left_bytes, right_bytes) = (bytes(left), bytes(right));
    runtime.budget.work(if op.is_comparison() { left_bytes.min(right_bytes) } else { left_bytes.max(right_bytes) })?;
    let result = match op {
        BinaryOp::Add => left + right,
        BinaryOp::Subtract => left - right,
        BinaryOp::Multiply => {
            prepare(runtime, bits(left) + bits(right) - usize::from(!left.is_zero() || !right.is_zero()))?;
            left * right
        }
        BinaryOp::Divide | BinaryOp::TrueDivide | BinaryOp::Remainder if right.is_zero() => {
            return Err(arithmetic("division by zero"));
        }
        BinaryOp::Divide => left / right,
        BinaryOp::Remainder => left % right,
        BinaryOp::TrueDivide if (left % right).is_zero() => left / right,
        BinaryOp::TruePower if right.sign() == Sign::Positive => power(runtime, left, right)?,
        BinaryOp::TruePower if bits(left) == 1 => power(runtime, left, &-right)?,
        BinaryOp::TrueDivide | BinaryOp::TruePower => return Ok(None),
        BinaryOp::Power => power(runtime, left, right)?,
        BinaryOp::ShiftLeft | BinaryOp::ShiftRight if right.sign() == Sign::Negative => {
            return Err(arithmetic("the shift is negative"));
        }
        BinaryOp::ShiftLeft if left.is_zero() => IBig::ZERO,
        BinaryOp::ShiftLeft => {
            prepare(runtime, bits(left).saturating_add(saturated(right)))?;
            left << saturated(right)
        }
        BinaryOp::ShiftRight => left >> saturated(right).min(bits(left)),
        BinaryOp::And => left & right,
        BinaryOp::Or => left | right,
        BinaryOp::Xor => left ^ right,
        comparisons!() => return Ok(Some(op.holds(left.cmp(right)).into())),
    };
    runtime.budget.poll()?;
    from_big(runtime, &result).map(Some)
}

fn power(runtime: &mut Runtime, base: &IBig, exponent: &IBig) -> Outcome<IBig> {
    if exponent.sign() == Sign::Negative {
        return Err(arithmetic("the exponent is negative")
            .with_help("for a decimal result, write the base with a point, as in `2.0 ^ -1`"));
    }
    if bits(base) <= 1 {
        // The powers of 0, 1 and -1 depend only on whether the exponent is 0, odd or even.
        return Ok(base.pow(if exponent.is_zero() { 0 } else { 2 - usize::from(exponent.bit(0)) }));
    }
    let least_bits = f64::from(base.unsigned_abs().log2_bounds().0) * saturated(exponent) as f64;
    prepare(runtime, least_bits as usize)?;
    Ok(base.pow(saturated(exponent)))
}

/// Gets ready for a result of at least this many bits.
fn prepare(runtime: &mut Runtime, least_bits: usize) -> Outcome<()> {
    check_bits(runtime, least_bits)?;
    runtime.budget.work(least_bits / 8)?;
    runtime.make_transient_room(least_bits / 8)
}

pub(crate) fn check_size(runtime: &Runtime, integer: &IBig) -> Outcome<()> {
    check_bits(runtime, bits(integer))
}

fn check_bits(runtime: &Runtime, bits: usize) -> Outcome<()> {
    let most = runtime.settings.limits.integer_bits.max(Limits::LEAST_INTEGER_BITS);
    if bits > most { Err(Limits::integer_too_large(most)) } else { Ok(()) }
}

/// The length of the magnitude.
pub(super) fn bits(integer: &IBig) -> usize {
    let words = integer.as_sign_words().1;
    words.last().map_or(0, |top| size_of_val(words) * 8 - top.leading_zeros() as usize)
}

pub(super) fn bytes(integer: &IBig) -> usize {
    size_of_val(integer.as_sign_words().1)
}

pub(super) fn arithmetic(message: &str) -> Fault {
    Fault::new(ErrorKind::Arithmetic, message)
}

/// An integer that is not negative, or `usize::MAX` if it is larger.
fn saturated(integer: &IBig) -> usize {
    usize::try_from(integer).unwrap_or(usize::MAX)
}
