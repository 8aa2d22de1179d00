//! Exact integers beyond the small ones.
//!
//! One operation cannot be interrupted, so a result that would be too large is refused before the
//! work is done.

use dashu_base::{BitTest, EstimatedLog2, Sign, UnsignedAbs};
use dashu_int::IBig;

use crate::heap::{Boxed, Value};
use crate::vm::Vm;
use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome};
use odc_syntax::parser::Limits;
use odc_syntax::tree::BinaryOp;

/// The result, if it fits 128 bits and there is no error.
#[inline]
pub fn on_i128(op: BinaryOp, left: i128, right: i128) -> Option<i128> {
    match op {
        BinaryOp::Add => left.checked_add(right),
        BinaryOp::Subtract => left.checked_sub(right),
        BinaryOp::Multiply => left.checked_mul(right),
        BinaryOp::Divide => left.checked_div(right),
        BinaryOp::Remainder => left.checked_rem(right),
        BinaryOp::Power => left.checked_pow(right.try_into().ok()?),
        BinaryOp::ShiftLeft => left.checked_shl(right.try_into().ok()?).filter(|shifted| shifted >> right == left),
        BinaryOp::ShiftRight => Some(left >> u128::try_from(right).ok()?.min(127)),
        BinaryOp::And => Some(left & right),
        BinaryOp::Or => Some(left | right),
        BinaryOp::Xor => Some(left ^ right),
        comparison => Some(comparison.holds(left.cmp(&right)).into()),
    }
}

impl Vm {
    /// The value of an integer.
    #[inline]
    pub fn wide(&mut self, integer: i128) -> Outcome<Value> {
        if !fits_small(integer) {
            self.make_room(size_of::<Boxed>())?;
        }
        Ok(self.wide_without_collecting(integer))
    }

    #[inline]
    pub(crate) fn wide_without_collecting(&mut self, integer: i128) -> Value {
        if fits_small(integer) {
            return Value::from_even_bits((integer as i64) << 1);
        }
        self.heap.boxed(Boxed::Int128 { low: integer as u64, high: (integer >> 64) as i64 })
    }

    pub(crate) fn unsigned_without_collecting(&mut self, low: u64, high: u64) -> Value {
        let integer = u128::from(high) << 64 | u128::from(low);
        match i128::try_from(integer) {
            Ok(wide) => self.wide_without_collecting(wide),
            Err(_) => self.heap.boxed(Boxed::Big(integer.into())),
        }
    }

    /// The value of an integer, unless that is over the limit.
    pub fn integer(&mut self, integer: IBig) -> Outcome<Value> {
        if let Ok(wide) = i128::try_from(&integer) {
            return self.wide(wide);
        }
        self.check_size(&integer)?;
        self.make_room(size_of::<Boxed>() + bytes(&integer))?;
        Ok(self.heap.boxed(Boxed::Big(integer)))
    }

    pub(super) fn on_integers(&mut self, op: BinaryOp, left: &IBig, right: &IBig) -> Outcome<Value> {
        // A comparison reads no more than its shorter operand. So one with a small integer is free, as in compiled code.
        let (left_bytes, right_bytes) = (bytes(left), bytes(right));
        self.work(if op.is_comparison() { left_bytes.min(right_bytes) } else { left_bytes.max(right_bytes) })?;
        let result = match op {
            BinaryOp::Add => left + right,
            BinaryOp::Subtract => left - right,
            BinaryOp::Multiply => {
                self.prepare(bits(left) + bits(right) - usize::from(!left.is_zero() || !right.is_zero()))?;
                left * right
            }
            BinaryOp::Divide | BinaryOp::Remainder if right.is_zero() => return Err(arithmetic("division by zero")),
            BinaryOp::Divide => left / right,
            BinaryOp::Remainder => left % right,
            BinaryOp::Power => self.power(left, right)?,
            BinaryOp::ShiftLeft | BinaryOp::ShiftRight if right.sign() == Sign::Negative => {
                return Err(arithmetic("the shift is negative"));
            }
            BinaryOp::ShiftLeft if left.is_zero() => IBig::ZERO,
            BinaryOp::ShiftLeft => {
                self.prepare(bits(left).saturating_add(saturated(right)))?;
                left << saturated(right)
            }
            BinaryOp::ShiftRight => left >> saturated(right).min(bits(left)),
            BinaryOp::And => left & right,
            BinaryOp::Or => left | right,
            BinaryOp::Xor => left ^ right,
            comparison => return Ok(comparison.holds(left.cmp(right)).into()),
        };
        self.signal.poll()?;
        self.integer(result)
    }

    fn power(&mut self, base: &IBig, exponent: &IBig) -> Outcome<IBig> {
        if exponent.sign() == Sign::Negative {
            return Err(arithmetic("the exponent is negative").with_help("ODC has integers only"));
        }
        if bits(base) <= 1 {
            // The powers of 0, 1 and -1 depend only on whether the exponent is 0, odd or even.
            return Ok(base.pow(if exponent.is_zero() { 0 } else { 2 - usize::from(exponent.bit(0)) }));
        }
        let least_bits = f64::from(base.unsigned_abs().log2_bounds().0) * saturated(exponent) as f64;
        self.prepare(least_bits as usize)?;
        Ok(base.pow(saturated(exponent)))
    }

    /// Gets ready for a result of at least this many bits.
    fn prepare(&mut self, least_bits: usize) -> Outcome<()> {
        self.check_bits(least_bits)?;
        self.work(least_bits / 8)?;
        self.make_passing_room(least_bits / 8)
    }

    pub(crate) fn check_size(&self, integer: &IBig) -> Outcome<()> {
        self.check_bits(bits(integer))
    }

    fn check_bits(&self, bits: usize) -> Outcome<()> {
        let most = self.settings.limits.integer_bits.max(Limits::LEAST_INTEGER_BITS);
        if bits > most { Err(Limits::integer_too_large(most)) } else { Ok(()) }
    }
}

#[inline]
fn fits_small(integer: i128) -> bool {
    (i128::from(Value::MIN_SMALL)..=i128::from(Value::MAX_SMALL)).contains(&integer)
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
