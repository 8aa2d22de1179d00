//! Decimals as text in any base, and to and from floats.

use std::f64::consts::LOG2_10;

use dashu_base::{Abs, UnsignedAbs};
use dashu_int::IBig;

use super::decimal::{Decimal, DecimalRef, bits, with_point};
use super::integers::{divide, divide_with_remainder, multiply, power, power_of_ten, shift};
use super::meter::{Meter, charge, reserve, undefined};
use super::small;
use crate::Outcome;

/// The text in a base from 2 to 36, with the fewest digits that are as fine as its places, cut towards zero.
pub fn to_text(number: DecimalRef<'_>, base: u8, meter: &mut dyn Meter) -> Outcome<String> {
    if !(2..=36).contains(&base) {
        return Err(undefined("the base must be from 2 to 36"));
    }
    let longest = (bits(number.digits) as f64).max(number.places as f64 * LOG2_10) / f64::from(base.ilog2());
    reserve((longest as usize).saturating_mul(8), 2, meter)?;
    let (digits, places) = if base == 10 || number.places == 0 {
        (number.digits.abs(), number.places)
    } else {
        in_places_of(base, number, meter)?
    };
    charge(bits(&digits), meter)?;
    let mut text = with_point(digits.unsigned_abs().in_radix(base).to_string(), places);
    if number.is_negative() {
        text.insert(0, '-');
    }
    meter.work(text.len())?;
    Ok(text)
}

/// The digits and places of the absolute value, where a place is one of `base`.
fn in_places_of(base: u8, number: DecimalRef<'_>, meter: &mut dyn Meter) -> Outcome<(IBig, usize)> {
    let decimal_unit = power_of_ten(number.places, meter)?;
    // A float's estimate, from below, is at most a step or two short.
    let mut places = (number.places as f64 * LOG2_10 / libm::log2(base.into()) - 0.001) as usize;
    let mut unit = power(&base.into(), places, meter)?;
    while unit < decimal_unit {
        unit *= base;
        places += 1;
    }
    let scaled = multiply(number.digits, &unit, meter)?.abs();
    Ok((divide(&scaled, &decimal_unit, meter)?, places))
}

/// The nearest float, or the even one of two. Past the largest, it is an infinity.
pub fn to_f64(number: DecimalRef<'_>, meter: &mut dyn Meter) -> Outcome<f64> {
    /// The power of two that is the smallest float.
    const LEAST_EXPONENT: i64 = -1074;
    if let Ok(digits) = i64::try_from(number.digits)
        && let Ok(places) = u32::try_from(number.places)
        && let Some(float) = small::to_f64((digits, places))
    {
        return Ok(float);
    }
    let magnitude = number.magnitude();
    let size = if number.is_zero() || magnitude.most < (LEAST_EXPONENT - 1) as f64 {
        0.0
    } else if magnitude.least > f64::from(f64::MAX_EXP) {
        f64::INFINITY
    } else {
        // A quotient of some 60 bits, whose last is set if anything was left over, rounds as the true one does.
        let exponent = magnitude.least as i64 - 60;
        let unit = power_of_ten(number.places, meter)?;
        let dividend = shift(&number.digits.abs(), (-exponent).max(0), meter)?;
        let (quotient, rest) = divide_with_remainder(&dividend, &shift(&unit, exponent.max(0), meter)?, meter)?;
        let quotient = u128::try_from(quotient).unwrap_or(u128::MAX) | u128::from(!rest.is_zero());

        // Round here, since a subnormal float keeps fewer bits than a cast does.
        let dropped = i64::from(quotient.ilog2() + 1 - f64::MANTISSA_DIGITS).max(LEAST_EXPONENT - exponent);
        let mantissa = (quotient + (1 << (dropped - 1)) - 1 + (quotient >> dropped & 1)) >> dropped;
        libm::scalbn(mantissa as f64, (exponent + dropped) as i32)
    };
    Ok(if number.is_negative() { -size } else { size })
}

/// The decimal that a finite float prints as: `1.0` has one place, and `1e21` none. Its size is not checked.
pub fn from_f64(float: f64) -> Option<Decimal> {
    if !float.is_finite() {
        return None;
    }
    let text = format!("{float:?}");
    let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = IBig::from([whole, fraction].concat().parse::<i64>().ok()?);
    let places = fraction.len() as isize - exponent.parse::<isize>().ok()?;
    Some(match usize::try_from(places) {
        Ok(places) => Decimal { digits, places },
        Err(_) => (digits * IBig::from(10).pow(places.unsigned_abs())).into(),
    })
}
