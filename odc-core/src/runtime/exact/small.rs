//! Quick paths for decimals of money size, in machine integers.
//!
//! None allocates or takes fuel. Each gives just what the general operation would, or `None`, which
//! leaves the work and any error to that. A result fits 128 bits and 38 places, so it is within any size limit.

use std::cmp::Ordering;

use super::integers::POWERS_OF_TEN;
use super::rounding::Rounding;

/// Digits and places. The paths are right for any, and succeed most often within 54 bits and 30 places.
pub type Operand = (i64, u32);
/// The digits and places of a result.
pub type Wide = (i128, u32);

const MOST_PLACES: u32 = POWERS_OF_TEN.len() as u32 - 1;

#[inline]
fn power_of_ten(exponent: u32) -> Option<u128> {
    POWERS_OF_TEN.get(exponent as usize).copied()
}

#[inline]
fn append_zeros(digits: i64, zeros: u32) -> Option<i128> {
    let factor = power_of_ten(zeros)? as i128;
    // Most factors fit a word, and then the product needs no check.
    if let Ok(factor) = i64::try_from(factor) {
        return Some(i128::from(digits) * i128::from(factor));
    }
    factor.checked_mul(digits.into())
}

/// Dividing 128 bits is a call to a library, so this avoids it where it can.
#[inline]
fn divide_with_remainder(dividend: u128, divisor: u128) -> (u128, u128) {
    if (dividend | divisor) >> 64 == 0 {
        let (dividend, divisor) = (dividend as u64, divisor as u64);
        return ((dividend / divisor).into(), (dividend % divisor).into());
    }
    let quotient = dividend / divisor;
    (quotient, dividend - quotient * divisor)
}

#[inline]
fn signed(size: u128, is_negative: bool, places: u32) -> Option<Wide> {
    let digits = i128::try_from(size).ok()?;
    (places <= MOST_PLACES).then_some((if is_negative { -digits } else { digits }, places))
}

/// The digits of both at the same number of places, and that number.
#[inline]
fn align(left: Operand, right: Operand) -> Option<(i128, i128, u32)> {
    let places = left.1.max(right.1);
    if places > MOST_PLACES {
        return None;
    }
    Some((append_zeros(left.0, places - left.1)?, append_zeros(right.0, places - right.1)?, places))
}

/// Exact, with the most places that an operand has.
#[inline]
pub fn add(left: Operand, right: Operand) -> Option<Wide> {
    let (left, right, places) = align(left, right)?;
    Some((left.checked_add(right)?, places))
}

/// Exact, with the most places that an operand has.
#[inline]
pub fn subtract(left: Operand, right: Operand) -> Option<Wide> {
    let (left, right, places) = align(left, right)?;
    Some((left.checked_sub(right)?, places))
}

/// Exact, with the sign of `left` and the most places that an operand has.
#[inline]
pub fn remainder(left: Operand, right: Operand) -> Option<Wide> {
    let (left, right, places) = align(left, right).filter(|_| right.0 != 0)?;
    signed(divide_with_remainder(left.unsigned_abs(), right.unsigned_abs()).1, left < 0, places)
}

/// Orders by value. This always has an answer.
#[inline]
pub fn compare(left: Operand, right: Operand) -> Ordering {
    // Digits that overflow when they are widened are further from zero than any operand's.
    let widen = |digits: i64, zeros| append_zeros(digits, zeros).unwrap_or(i128::from(digits.signum()) * i128::MAX);
    let places = left.1.max(right.1);
    widen(left.0, places - left.1).cmp(&widen(right.0, places - right.1))
}

/// The product, rounded at `scale`.
#[inline]
pub fn multiply(left: Operand, right: Operand, scale: usize) -> Option<Wide> {
    let product = i128::from(left.0) * i128::from(right.0);
    let scale = u32::try_from(scale.max(1)).ok()?;
    round(product.unsigned_abs(), product < 0, left.1.checked_add(right.1)?, left.1.max(right.1), scale)
}

/// The quotient, rounded at `scale`.
#[inline]
pub fn divide(left: Operand, right: Operand, scale: usize) -> Option<Wide> {
    let operand_places = left.1.max(right.1);
    if right.0 == 0 || scale > MOST_PLACES as usize || operand_places > MOST_PLACES {
        return None;
    }
    let (dividend, divisor) = (left.0.unsigned_abs(), right.0.unsigned_abs());
    let (scale, is_negative) = (scale.max(1) as u32, (left.0 < 0) != (right.0 < 0));
    let cut_at = |places: u32| {
        let widened = power_of_ten((places + right.1).checked_sub(left.1)?)?.checked_mul(dividend.into())?;
        Some(divide_with_remainder(widened, divisor.into()))
    };
    // A quotient that needs no more places than its operands has no long run of zeros to drop.
    if let Some((quotient, 0)) = cut_at(operand_places) {
        return round(quotient, is_negative, operand_places, operand_places, scale);
    }
    let most_zeros = (divisor.ilog10() + left.1).saturating_sub(dividend.checked_ilog10()? + right.1);
    let places = (scale + most_zeros + 1).max(left.1.saturating_sub(right.1));
    round(cut_at(places)?.0, is_negative, places, operand_places, scale)
}

/// The rounding rule, for a result that is exact with at least `operand_places`, or was cut past its last place.
#[inline]
fn round(mut size: u128, is_negative: bool, mut places: u32, operand_places: u32, scale: u32) -> Option<Wide> {
    if places > scale {
        let zeros = size.checked_ilog10().map_or(0, |log10| places.saturating_sub(log10 + 1));
        if let Some(dropped @ 1..) = (places - scale).checked_sub(zeros) {
            size = drop_digits(size, dropped, is_negative, Rounding::HalfAway)?;
            places -= dropped;
        }
    }
    // Most results end in no zero, which the first test sees. Others lose theirs in long steps, then short ones.
    if places > operand_places && size.is_multiple_of(2) && divide_with_remainder(size, 10).1 == 0 {
        for step in [16, 4, 1] {
            while places - operand_places >= step
                && let (shorter, 0) = divide_with_remainder(size, POWERS_OF_TEN[step as usize])
            {
                (size, places) = (shorter, places - step);
                if size == 0 {
                    places = operand_places;
                }
            }
        }
    }
    signed(size, is_negative, places)
}

#[inline]
fn drop_digits(size: u128, count: u32, is_negative: bool, mode: Rounding) -> Option<u128> {
    let unit = power_of_ten(count)?;
    let (cut, lost) = divide_with_remainder(size, unit);
    Some(cut + u128::from(lost != 0 && mode.goes_away(is_negative, (2 * lost).cmp(&unit), cut % 2 == 1)))
}

/// The number with exactly so many places. If they are negative it has none, and is a multiple of `10^-places`.
#[inline]
pub fn round_to(number: Operand, places: i64, mode: Rounding) -> Option<Wide> {
    let (size, is_negative) = (u128::from(number.0.unsigned_abs()), number.0 < 0);
    let kept = u32::try_from(places.max(0)).ok()?;
    let (size, zeros) = if kept >= number.1 && places >= 0 {
        (size, kept - number.1)
    } else {
        let zeros = u32::try_from(places.min(0).unsigned_abs()).ok()?;
        (drop_digits(size, (number.1 - kept).checked_add(zeros)?, is_negative, mode)?, zeros)
    };
    signed(size.checked_mul(power_of_ten(zeros)?)?, is_negative, kept)
}

/// The nearest float, or the even one of two. This has an answer for up to 30 places.
#[inline]
pub fn to_f64((digits, places): Operand) -> Option<f64> {
    /// The powers of ten that are floats.
    const EXACT_POWERS: [f64; 23] = [
        1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16, 1e17, 1e18, 1e19,
        1e20, 1e21, 1e22,
    ];
    let size = u128::from(digits.unsigned_abs());
    if size <= 1 << f64::MANTISSA_DIGITS
        && let Some(unit) = EXACT_POWERS.get(places as usize)
    {
        return Some(digits as f64 / unit);
    }
    if places > 30 {
        return None;
    }
    // 5^30 has 70 bits, so the quotient has at least 57. With its last set if anything is left, it rounds rightly.
    let added = size.leading_zeros().min(127);
    let (quotient, rest) = divide_with_remainder(size << added, POWERS_OF_TEN[places as usize] >> places);
    let size = libm::scalbn((quotient | u128::from(rest != 0)) as f64, -((added + places) as i32));
    Some(if digits < 0 { -size } else { size })
}
