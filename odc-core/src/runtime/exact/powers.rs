//! Powers and roots of decimals.
//!
//! A power is computed exactly if it is rational and not much longer than its rounded result. That
//! takes in every tie and every power of ten, which are the numbers that a ball cannot decide. Any other power,
//! such as `1.0000001^1000000000`, is approximated, and never formed in full.

use dashu_base::{Abs, BitTest, Sign};
use dashu_int::IBig;

use super::arithmetic::{check_divisor, normalized, round_fraction};
use super::ball::{Attempt, Ball, Context, approximate, refine};
use super::decimal::{Decimal, DecimalRef, bits};
use super::elementary::{exp, ln};
use super::functions::bits_for_exponential;
use super::integers::{self, POWERS_OF_TEN, drop_zeros, shift_digits};
use super::meter::{Meter, undefined};
use super::rounding::{Rule, append_zeros};
use crate::Outcome;

/// The square root, rounded at `scale`.
pub fn sqrt(x: DecimalRef<'_>, scale: usize, meter: &mut dyn Meter) -> Outcome<Decimal> {
    if x.is_negative() {
        return Err(undefined("a negative number has no square root"));
    }
    root(x, 2, scale, meter)
}

/// The cube root, rounded at `scale`.
pub fn cbrt(x: DecimalRef<'_>, scale: usize, meter: &mut dyn Meter) -> Outcome<Decimal> {
    root(x, 3, scale, meter)
}

fn root(x: DecimalRef<'_>, degree: usize, scale: usize, meter: &mut dyn Meter) -> Outcome<Decimal> {
    let rule = Rule::checked(scale, &[x], meter)?;
    if x.is_zero() {
        return rule.round_integer(0, meter);
    }
    // Cutting the radicand to an integer does not change the whole part of its root.
    let places = rule.places_to_cut(x.magnitude().root(degree), meter)?;
    let radicand = shift_digits(x.digits, (degree * places) as i64 - x.places as i64, meter)?.abs();
    rule.round(integers::root(&radicand, degree, meter)? * x.digits.sign(), places, meter)
}

/// `base^exponent`, rounded at `scale`. Anything to the power of zero is 1.
pub fn power(base: DecimalRef<'_>, exponent: DecimalRef<'_>, scale: usize, meter: &mut dyn Meter) -> Outcome<Decimal> {
    /// An exact power of this length costs less than finding out how large the result is.
    const SHORT_BITS: usize = 1024;
    let rule = Rule::checked(scale, &[base, exponent], meter)?;
    if exponent.is_negative() {
        check_divisor(base)?;
    }
    if base.is_zero() || exponent.is_zero() {
        return rule.round_integer(exponent.is_zero(), meter);
    }
    let exponent = normalized(exponent, meter)?;
    if base.is_negative() && exponent.places > 0 {
        return Err(undefined("a negative number has no fractional power"));
    }
    let sign = Sign::from(base.is_negative() && exponent.digits.bit(0));

    let rational = WholePower::find(base, exponent.view(), meter)?;
    if let Some(whole) = &rational {
        if whole.digits.is_one() && whole.tens == 0 {
            return rule.round_integer(IBig::ONE * sign, meter);
        }
        if let Some(count) = whole.count_within(SHORT_BITS).filter(|&count| count <= SHORT_BITS) {
            return whole.round(count, sign, rule, meter);
        }
    }

    let logarithm = |context: &mut Context<'_>| -> Attempt<Ball> {
        let (of_base, exponent) = (ln(base, context)?, context.decimal(exponent.view())?);
        context.multiply(&of_base, &exponent)
    };
    let estimate = refine(60, meter, |context| Ok(logarithm(context)?.estimate_over_two_to(0)))?;
    let extra_bits = bits_for_exponential(estimate, meter)?;
    // A tie has one digit more than the result. Its reciprocal, 5^n for 2^n, is less than three times as long.
    let longest_tie = 3 * (rule.significant_bits(extra_bits) + 16);
    if let Some(whole) = &rational
        && let Some(count) = whole.count_within(longest_tie)
    {
        return whole.round(count, sign, rule, meter);
    }

    let count = i64::try_from(&exponent.digits).ok().filter(|_| exponent.places == 0);
    approximate(rule, extra_bits, meter, |context| {
        let size = match count {
            Some(count) => repeated_product(base, count, context)?,
            None => exp(&logarithm(context)?, context)?,
        };
        Ok(size.negated_if(sign == Sign::Negative))
    })
}

/// `|base|^count`, where `count` is not zero.
fn repeated_product(base: DecimalRef<'_>, count: i64, context: &mut Context<'_>) -> Attempt<Ball> {
    // The power multiplies the relative error of its base by `count`.
    let base = context.with_more_bits(count.unsigned_abs().ilog2() as usize).decimal(base)?.abs();
    let product = context.power(&base, count.unsigned_abs())?;
    if count < 0 { context.reciprocal(&product) } else { Ok(product) }
}

/// `(digits * 10^tens)^exponent`
struct WholePower {
    /// Above zero, and no multiple of ten.
    digits: IBig,
    tens: i64,
    exponent: IBig,
}

impl WholePower {
    /// `|base|^exponent` in this form, if it is rational. The exponent has no trailing zeros after its point.
    fn find(base: DecimalRef<'_>, exponent: DecimalRef<'_>, meter: &mut dyn Meter) -> Outcome<Option<Self>> {
        let (digits, zeros) = drop_zeros(base.digits.abs(), usize::MAX, meter)?;
        let mut power = Self { digits, tens: zeros as i64 - base.places as i64, exponent: exponent.digits.clone() };
        if power.digits.is_one() && power.tens == 0 {
            return Ok(Some(power));
        }
        // The exponent's denominator is at least 2^places, and nothing else in memory has a root of such a degree.
        if exponent.places >= POWERS_OF_TEN.len() {
            return Ok(None);
        }
        // Each prime of the denominator cancels against the numerator, or must be taken as a root of the base.
        for prime in [2u8, 5] {
            for _ in 0..exponent.places {
                meter.work(bits(&power.exponent) / 8)?;
                if &power.exponent % i16::from(prime) == 0 {
                    power.exponent /= prime;
                } else if !power.take_root(prime, meter)? {
                    return Ok(None);
                }
            }
        }
        Ok(Some(power))
    }

    /// Replaces the base by its root, if that is rational.
    fn take_root(&mut self, degree: u8, meter: &mut dyn Meter) -> Outcome<bool> {
        // No power of a number that does not end in zero ends in zero, so both parts must have roots of their own.
        if self.tens % i64::from(degree) != 0 {
            return Ok(false);
        }
        let root = integers::root(&self.digits, degree.into(), meter)?;
        if integers::power(&root, degree.into(), meter)? != self.digits {
            return Ok(false);
        }
        (self.digits, self.tens) = (root, self.tens / i64::from(degree));
        Ok(true)
    }

    /// The absolute value of the exponent, unless that power of the digits is sure to be longer than `most_bits`.
    fn count_within(&self, most_bits: usize) -> Option<usize> {
        let count = isize::try_from(&self.exponent).ok()?.unsigned_abs();
        ((bits(&self.digits) - 1).saturating_mul(count) <= most_bits).then_some(count)
    }

    fn round(&self, count: usize, sign: Sign, rule: Rule, meter: &mut dyn Meter) -> Outcome<Decimal> {
        let digits = if self.digits.is_one() { IBig::ONE } else { integers::power(&self.digits, count, meter)? } * sign;
        let tens = self.tens.saturating_mul(count as i64);
        if self.exponent.sign() == Sign::Negative {
            round_fraction(&IBig::ONE, &digits, tens.saturating_neg(), rule, meter)
        } else if tens >= 0 {
            rule.round_integer(append_zeros(digits, tens.unsigned_abs(), meter)?, meter)
        } else {
            rule.round(digits, usize::try_from(tens.unsigned_abs()).unwrap_or(usize::MAX), meter)
        }
    }
}
