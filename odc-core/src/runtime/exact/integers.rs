//! Integer operations that pay the meter.
//!
//! A call into the big integer library cannot be interrupted. So each function here pays before every
//! multiplication or division, and powers and roots are built from those. None checks the size limit:
//! that is for callers, who know what the result is for.

use std::f64::consts::{LOG2_10, LOG10_2};

use dashu_base::{Abs, DivRem, SquareRoot};
use dashu_int::{IBig, Word};

use super::decimal::bits;
use super::meter::{Meter, charge, reserve};
use crate::Outcome;

/// All that fit 128 bits, signed or not.
pub(super) const POWERS_OF_TEN: [u128; 39] = {
    let mut powers = [1; 39];
    let mut exponent = 1;
    while exponent < powers.len() {
        powers[exponent] = powers[exponent - 1] * 10;
        exponent += 1;
    }
    powers
};

#[inline]
pub(super) fn multiply(left: &IBig, right: &IBig, meter: &mut dyn Meter) -> Outcome<IBig> {
    charge(bits(left) + bits(right), meter)?;
    Ok(if std::ptr::eq(left, right) { left.sqr().into() } else { left * right })
}

/// The quotient towards zero. The divisor is not zero.
pub(super) fn divide(dividend: &IBig, divisor: &IBig, meter: &mut dyn Meter) -> Outcome<IBig> {
    charge(bits(dividend), meter)?;
    Ok(dividend / divisor)
}

pub(super) fn divide_with_remainder(dividend: &IBig, divisor: &IBig, meter: &mut dyn Meter) -> Outcome<(IBig, IBig)> {
    charge(bits(dividend), meter)?;
    Ok(dividend.div_rem(divisor))
}

/// `integer * 2^exponent`, rounded down.
#[inline]
pub(super) fn shift(integer: &IBig, exponent: i64, meter: &mut dyn Meter) -> Outcome<IBig> {
    let distance = usize::try_from(exponent.unsigned_abs()).unwrap_or(usize::MAX);
    if exponent < 0 || integer.is_zero() {
        return Ok(integer >> distance.min(bits(integer)));
    }
    reserve(bits(integer).saturating_add(distance), 1, meter)?;
    Ok(integer << distance)
}

pub(super) fn power(base: &IBig, exponent: usize, meter: &mut dyn Meter) -> Outcome<IBig> {
    /// A power of up to so many bits takes microseconds.
    const ONE_STEP_BITS: usize = 8192;
    let most_bits = bits(base).saturating_mul(exponent);
    if most_bits <= ONE_STEP_BITS {
        charge(most_bits, meter)?;
        return Ok(base.pow(exponent));
    }
    reserve(most_bits - exponent, 2, meter)?;
    let mut result = base.clone();
    for bit in (0..exponent.ilog2()).rev() {
        result = multiply(&result, &result, meter)?;
        if exponent >> bit & 1 == 1 {
            result = multiply(&result, base, meter)?;
        }
    }
    Ok(result)
}

pub(super) fn power_of_ten(exponent: usize, meter: &mut dyn Meter) -> Outcome<IBig> {
    match POWERS_OF_TEN.get(exponent) {
        Some(&power) => Ok(power.into()),
        None => Ok(power(&IBig::from(5), exponent, meter)? << exponent),
    }
}

/// `integer * 10^exponent`, cut towards zero.
pub(super) fn shift_digits(integer: &IBig, exponent: i64, meter: &mut dyn Meter) -> Outcome<IBig> {
    if exponent == 0 || integer.is_zero() {
        charge(bits(integer), meter)?;
        return Ok(integer.clone());
    }
    let factor = power_of_ten(exponent.unsigned_abs() as usize, meter)?;
    if exponent > 0 { multiply(integer, &factor, meter) } else { divide(integer, &factor, meter) }
}

/// The root, rounded down, of an integer that is not negative. The degree is small.
pub(super) fn root(integer: &IBig, degree: usize, meter: &mut dyn Meter) -> Outcome<IBig> {
    if degree == 2 || integer.is_zero() {
        charge(bits(integer), meter)?;
        return Ok(integer.sqrt().into());
    }
    // Start above the root, with half of its bits right, or those that a float has. The depth is logarithmic.
    let root_bits = bits(integer) / degree;
    let mut root = if root_bits < 100 {
        let low_bits = root_bits.saturating_sub(48);
        let high = libm::exp2(log2(integer) / degree as f64 - low_bits as f64);
        IBig::from((high * (1.0 + 1e-11)) as u64 + 1) << low_bits
    } else {
        let low_bits = root_bits / 2 - 4;
        (root(&(integer >> (low_bits * degree)), degree, meter)? + IBig::ONE) << low_bits
    };
    // Newton's steps never pass below the answer, so the first that is not too large is it.
    loop {
        let lower_power = power(&root, degree - 1, meter)?;
        if multiply(&lower_power, &root, meter)? <= *integer {
            return Ok(root);
        }
        root = (root * (degree - 1) + divide(integer, &lower_power, meter)?) / degree;
    }
}

/// The leading 63 bits of the absolute value, and how many bits follow them.
#[inline]
pub(super) fn leading_bits(integer: &IBig) -> (u64, i64) {
    let words = integer.as_sign_words().1;
    let skipped = words.len().saturating_sub((u128::BITS / Word::BITS) as usize);
    let top = words[skipped..].iter().rfold(0, |top, &word| top << Word::BITS | u128::from(word));
    let excess = (u128::BITS - top.leading_zeros()).saturating_sub(63);
    ((top >> excess) as u64, skipped as i64 * i64::from(Word::BITS) + i64::from(excess))
}

/// Of the absolute value, to a float's precision.
pub(super) fn log2(integer: &IBig) -> f64 {
    let (leading, following) = leading_bits(integer);
    libm::log2(leading as f64) + following as f64
}

/// How many decimal digits it has. Zero has none.
pub(super) fn count_digits(integer: &IBig, meter: &mut dyn Meter) -> Outcome<usize> {
    if let Ok(small) = i128::try_from(integer) {
        return Ok(small.unsigned_abs().checked_ilog10().map_or(0, |log| log as usize + 1));
    }
    let log10 = log2(integer) * LOG10_2;
    let nearest = (log10 + 0.5) as usize;
    if (log10 - nearest as f64).abs() > log10 * 1e-12 {
        return Ok(log10 as usize + 1);
    }
    Ok(nearest + usize::from(integer.abs() >= power_of_ten(nearest, meter)?))
}

/// Drops up to `at_most` trailing decimal zeros, and says how many that was. Zero has any number of them.
pub(super) fn drop_zeros(integer: IBig, at_most: usize, meter: &mut dyn Meter) -> Outcome<(IBig, usize)> {
    let Some(twos) = integer.trailing_zeros() else { return Ok((integer, at_most)) };
    let mut possible = at_most.min(twos).min((bits(&integer) as f64 / LOG2_10) as usize + 1);
    meter.work(bits(&integer) / 8)?;
    if possible == 0 || &integer % 5i8 != 0 {
        return Ok((integer, 0));
    }
    // Bisect the count. Each step keeps only the half of the digits in which the zeros end.
    let (mut rest, mut zeros) = (integer.clone(), 0);
    while possible > 0 {
        let half = possible.div_ceil(2);
        let (high, low) = divide_with_remainder(&rest, &power_of_ten(half, meter)?, meter)?;
        if low.is_zero() {
            (rest, zeros, possible) = (high, zeros + half, possible - half);
        } else {
            (rest, possible) = (low, half - 1);
        }
    }
    Ok((shift_digits(&integer, -(zeros as i64), meter)?, zeros))
}
