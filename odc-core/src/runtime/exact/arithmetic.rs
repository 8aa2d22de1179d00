//! The four operations, remainders and comparison, on decimals of any size.

use std::borrow::Cow;
use std::cmp::Ordering;

use dashu_int::IBig;

use super::decimal::{Decimal, DecimalRef, Magnitude, bits};
use super::integers::{self, divide_with_remainder, drop_zeros, shift_digits};
use super::meter::{Meter, charge, check_bits, check_magnitude, check_places, checked, undefined};
use super::rounding::{Rule, append_zeros};
use crate::Outcome;

/// Exact, with the most places that an operand has.
pub fn add(left: DecimalRef<'_>, right: DecimalRef<'_>, meter: &mut dyn Meter) -> Outcome<Decimal> {
    sum(left, right, |left, right| left + right, meter)
}

/// Exact, with the most places that an operand has.
pub fn subtract(left: DecimalRef<'_>, right: DecimalRef<'_>, meter: &mut dyn Meter) -> Outcome<Decimal> {
    sum(left, right, |left, right| left - right, meter)
}

fn sum(
    left: DecimalRef<'_>,
    right: DecimalRef<'_>,
    combine: fn(&IBig, &IBig) -> IBig,
    meter: &mut dyn Meter,
) -> Outcome<Decimal> {
    let places = left.places.max(right.places);
    check_places(places, meter)?;
    for operand in [left, right].into_iter().filter(|operand| !operand.is_zero() && operand.places < places) {
        // The other operand is within the limit, so it cannot cancel one of twice that value.
        check_bits(operand.magnitude().times_ten_to(places as f64).least - 1.0, meter)?;
    }
    let (left, right) = align(left, right, meter)?;
    charge(bits(&left).max(bits(&right)), meter)?;
    checked(Decimal { digits: combine(&left, &right), places }, meter)
}

/// The digits of both, at the same number of places.
fn align<'a>(
    left: DecimalRef<'a>,
    right: DecimalRef<'a>,
    meter: &mut dyn Meter,
) -> Outcome<(Cow<'a, IBig>, Cow<'a, IBig>)> {
    let places = left.places.max(right.places);
    let mut widen = |number: DecimalRef<'a>| match places - number.places {
        0 => Ok(Cow::Borrowed(number.digits)),
        zeros => shift_digits(number.digits, zeros as i64, meter).map(Cow::Owned),
    };
    Ok((widen(left)?, widen(right)?))
}

/// The product, rounded at `scale`.
pub fn multiply(left: DecimalRef<'_>, right: DecimalRef<'_>, scale: usize, meter: &mut dyn Meter) -> Outcome<Decimal> {
    let rule = Rule::new(scale, &[left, right]);
    if left.is_zero() || right.is_zero() {
        return rule.round_integer(0, meter);
    }
    check_magnitude(left.magnitude().times(right.magnitude()), meter)?;
    let product = integers::multiply(left.digits, right.digits, meter)?;
    rule.round(product, left.places.saturating_add(right.places), meter)
}

/// The quotient, rounded at `scale`.
pub fn divide(left: DecimalRef<'_>, right: DecimalRef<'_>, scale: usize, meter: &mut dyn Meter) -> Outcome<Decimal> {
    check_divisor(right)?;
    let rule = Rule::checked(scale, &[left, right], meter)?;
    if left.is_zero() {
        return rule.round_integer(0, meter);
    }
    round_fraction(left.digits, right.digits, right.places as i64 - left.places as i64, rule, meter)
}

/// Rounds `numerator / denominator * 10^exponent`. Neither integer is zero.
pub(super) fn round_fraction(
    numerator: &IBig,
    denominator: &IBig,
    exponent: i64,
    rule: Rule,
    meter: &mut dyn Meter,
) -> Outcome<Decimal> {
    let magnitude = Magnitude::of(numerator).over(Magnitude::of(denominator)).times_ten_to(exponent as f64);
    let places = rule.places_to_cut(magnitude, meter)?;
    let numerator = shift_digits(numerator, exponent + places as i64, meter)?;
    rule.round(integers::divide(&numerator, denominator, meter)?, places, meter)
}

/// The quotient, cut towards zero.
pub fn whole_quotient(left: DecimalRef<'_>, right: DecimalRef<'_>, meter: &mut dyn Meter) -> Outcome<IBig> {
    check_divisor(right)?;
    if left.is_zero() || left.magnitude().is_below(right.magnitude()) {
        return Ok(IBig::ZERO);
    }
    check_magnitude(left.magnitude().over(right.magnitude()), meter)?;
    let (left, right) = align(left, right, meter)?;
    Ok(checked(integers::divide(&left, &right, meter)?.into(), meter)?.digits)
}

/// What [`whole_quotient`] leaves: exact, with the sign of `left` and the most places that an operand has.
pub fn remainder(left: DecimalRef<'_>, right: DecimalRef<'_>, meter: &mut dyn Meter) -> Outcome<Decimal> {
    check_divisor(right)?;
    let places = left.places.max(right.places);
    check_places(places, meter)?;
    let digits = if left.magnitude().is_below(right.magnitude()) {
        charge(bits(left.digits), meter)?;
        append_zeros(left.digits.clone(), (places - left.places) as u64, meter)?
    } else {
        let (left, right) = align(left, right, meter)?;
        divide_with_remainder(&left, &right, meter)?.1
    };
    checked(Decimal { digits, places }, meter)
}

pub(super) fn check_divisor(divisor: DecimalRef<'_>) -> Outcome<()> {
    if divisor.is_zero() { Err(undefined("division by zero")) } else { Ok(()) }
}

/// Orders by value. The work is bounded by the digits, however much the places differ.
pub fn compare(left: DecimalRef<'_>, right: DecimalRef<'_>, meter: &mut dyn Meter) -> Outcome<Ordering> {
    if left.is_zero() || right.is_zero() || left.is_negative() != right.is_negative() {
        return Ok(left.digits.cmp(right.digits));
    }
    let if_left_is_nearer_zero = if left.is_negative() { Ordering::Greater } else { Ordering::Less };
    if left.magnitude().is_below(right.magnitude()) {
        return Ok(if_left_is_nearer_zero);
    }
    if right.magnitude().is_below(left.magnitude()) {
        return Ok(if_left_is_nearer_zero.reverse());
    }
    let (left, right) = align(left, right, meter)?;
    meter.work(bits(&left) / 8)?;
    Ok(left.cmp(&right))
}

/// The same value in the fewest places, so that equal values are equal decimals.
pub fn normalized(number: DecimalRef<'_>, meter: &mut dyn Meter) -> Outcome<Decimal> {
    let (digits, dropped) = drop_zeros(number.digits.clone(), number.places, meter)?;
    Ok(Decimal { digits, places: number.places - dropped })
}
