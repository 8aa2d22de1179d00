//! Exponentials, logarithms and trigonometry on decimals, rounded at a scale with every digit right.
//!
//! Each function checks its domain and the size of its result, answers the few arguments at which it is rational,
//! and leaves the rest to balls. Those always come to a decision, since an irrational number is no tie.

use std::cmp::Ordering;
use std::f64::consts::{LOG2_10, LOG2_E};

use dashu_base::Abs;
use dashu_int::IBig;

use super::arithmetic::{compare, normalized};
use super::ball::{Attempt, Ball, Context, approximate, refine};
use super::decimal::{Decimal, DecimalRef, Magnitude, bits};
use super::elementary::{self, Angle, distance_from_one, exp_minus_one};
use super::integers::{POWERS_OF_TEN, drop_zeros, power, shift_digits};
use super::meter::{Meter, check_magnitude, undefined};
use super::rounding::Rule;
use super::series;
use crate::Outcome;

/// π, rounded at `scale`.
pub fn pi(scale: usize, meter: &mut dyn Meter) -> Outcome<Decimal> {
    approximate(Rule::checked(scale, &[], meter)?, 0.0, meter, series::pi)
}

/// `e^x`, rounded at `scale`.
pub fn exp(x: DecimalRef<'_>, scale: usize, meter: &mut dyn Meter) -> Outcome<Decimal> {
    /// From this precision, binary splitting is the quicker way for a short argument.
    const SPLITTING_BITS: usize = 2000;
    let rule = Rule::checked(scale, &[x], meter)?;
    if x.is_zero() {
        return rule.round_integer(1, meter);
    }
    let extra_bits = bits_for_exponential(estimate(x, meter)?, meter)?;
    let is_short = x.places <= 9 && x.magnitude().most < 8.0;
    approximate(rule, extra_bits, meter, |context| match i64::try_from(x.digits) {
        Ok(digits) if is_short && context.precision >= SPLITTING_BITS => {
            let growth = series::exp_of_fraction(digits.unsigned_abs(), POWERS_OF_TEN[x.places] as u64, context)?;
            if x.is_negative() { context.reciprocal(&growth) } else { Ok(growth) }
        }
        _ => elementary::exp(&context.decimal(x)?, context),
    })
}

fn estimate(x: DecimalRef<'_>, meter: &mut dyn Meter) -> Outcome<f64> {
    refine(60, meter, |context| Ok(context.decimal(x)?.estimate_over_two_to(0)))
}

/// The bits that `e^exponent` needs beyond those of the scale, unless it is past the size limit.
pub(super) fn bits_for_exponential(exponent: f64, meter: &dyn Meter) -> Outcome<f64> {
    let log2 = exponent * LOG2_E;
    check_magnitude(Magnitude::near(log2), meter)?;
    // It has digits before the point, and its relative error is the absolute error of its exponent.
    Ok(log2.max(0.0) + f64::from((log2.abs() as u64 + 1).ilog2()))
}

/// The natural logarithm, rounded at `scale`.
pub fn ln(x: DecimalRef<'_>, scale: usize, meter: &mut dyn Meter) -> Outcome<Decimal> {
    let rule = rule_for_logarithm(x, scale, meter)?;
    if compare_with_one(x, meter)?.is_eq() {
        return rule.round_integer(0, meter);
    }
    approximate(rule, bits_for_logarithm(x), meter, |context| elementary::ln(x, context))
}

/// The logarithm to base 2, rounded at `scale`.
pub fn log2(x: DecimalRef<'_>, scale: usize, meter: &mut dyn Meter) -> Outcome<Decimal> {
    let rule = rule_for_logarithm(x, scale, meter)?;
    let Decimal { digits, places } = normalized(x, meter)?;
    if places == 0 && digits.trailing_zeros() == Some(bits(&digits) - 1) {
        return rule.round_integer(bits(&digits) - 1, meter);
    }
    // 2^-n is 5^n at n places.
    let has_the_length = (bits(&digits) as f64 - places as f64 * (LOG2_10 - 1.0)).abs() < 2.0;
    if has_the_length && digits == power(&IBig::from(5), places, meter)? {
        return rule.round_integer(-IBig::from(places), meter);
    }
    logarithm(x, 2, rule, meter)
}

/// The logarithm to base 10, rounded at `scale`.
pub fn log10(x: DecimalRef<'_>, scale: usize, meter: &mut dyn Meter) -> Outcome<Decimal> {
    let rule = rule_for_logarithm(x, scale, meter)?;
    let (digits, zeros) = drop_zeros(x.digits.clone(), usize::MAX, meter)?;
    if digits.is_one() {
        rule.round_integer(IBig::from(zeros) - x.places, meter)
    } else {
        logarithm(x, 10, rule, meter)
    }
}

fn logarithm(x: DecimalRef<'_>, base: u8, rule: Rule, meter: &mut dyn Meter) -> Outcome<Decimal> {
    approximate(rule, bits_for_logarithm(x), meter, |context| {
        let (of_x, of_base) = (elementary::ln(x, context)?, elementary::ln((&IBig::from(base)).into(), context)?);
        context.divide(&of_x, &of_base)
    })
}

fn rule_for_logarithm(x: DecimalRef<'_>, scale: usize, meter: &dyn Meter) -> Outcome<Rule> {
    if x.is_zero() || x.is_negative() {
        return Err(undefined("only a number above zero has a logarithm"));
    }
    Rule::checked(scale, &[x], meter)
}

fn bits_for_logarithm(x: DecimalRef<'_>) -> f64 {
    f64::from((x.magnitude().most.abs() as u64).saturating_add(1).ilog2())
}

/// Of `|x|`.
fn compare_with_one(x: DecimalRef<'_>, meter: &mut dyn Meter) -> Outcome<Ordering> {
    if x.is_negative() { compare((&IBig::NEG_ONE).into(), x, meter) } else { compare(x, (&IBig::ONE).into(), meter) }
}

/// The side of a small x on which an odd function's value lies.
#[derive(Clone, Copy)]
enum Side {
    NearerZero,
    FurtherFromZero,
}

/// Rounds a function that differs from a small x by less than `|x|³`.
fn odd_function(
    x: DecimalRef<'_>,
    side: Side,
    rule: Rule,
    extra_bits: f64,
    meter: &mut dyn Meter,
    formula: impl FnMut(&mut Context<'_>) -> Attempt<Ball>,
) -> Outcome<Decimal> {
    if x.is_zero() {
        return rule.round_integer(0, meter);
    }
    // The rule changes its answer only at numbers of at most these places, and x is one of them. If the value is
    // nearer to x than the next, its side decides. A ball would need the precision of x³ to see that.
    let places = x.places.saturating_add(rule.scale + 1);
    if 3.0 * x.magnitude().most + 1.0 > -(places as f64) * LOG2_10 {
        return approximate(rule, extra_bits, meter, formula);
    }
    let digits = shift_digits(&x.digits.abs(), rule.scale as i64 + 1, meter)?;
    let cut = match side {
        Side::NearerZero => digits - IBig::ONE,
        Side::FurtherFromZero => digits,
    };
    rule.round(cut * x.digits.sign(), places, meter)
}

/// The sine of `x` radians, rounded at `scale`.
pub fn sin(x: DecimalRef<'_>, scale: usize, meter: &mut dyn Meter) -> Outcome<Decimal> {
    odd_function(x, Side::NearerZero, Rule::checked(scale, &[x], meter)?, 0.0, meter, |context| {
        let (quarters, angle) = Angle::reduce(x, context)?;
        angle.sine(quarters, context)
    })
}

/// The cosine of `x` radians, rounded at `scale`.
pub fn cos(x: DecimalRef<'_>, scale: usize, meter: &mut dyn Meter) -> Outcome<Decimal> {
    let rule = Rule::checked(scale, &[x], meter)?;
    if x.is_zero() {
        return rule.round_integer(1, meter);
    }
    approximate(rule, 0.0, meter, |context| {
        let (quarters, angle) = Angle::reduce(x, context)?;
        angle.sine(quarters + 1, context)
    })
}

/// The tangent of `x` radians, rounded at `scale`.
pub fn tan(x: DecimalRef<'_>, scale: usize, meter: &mut dyn Meter) -> Outcome<Decimal> {
    odd_function(x, Side::FurtherFromZero, Rule::checked(scale, &[x], meter)?, 4.0, meter, |context| {
        let (quarters, angle) = Angle::reduce(x, context)?;
        let (sine, cosine) = (angle.sine(quarters, context)?, angle.sine(quarters + 1, context)?);
        context.divide(&sine, &cosine)
    })
}

/// The angle from -π/2 to π/2 whose sine is `x`, rounded at `scale`.
pub fn asin(x: DecimalRef<'_>, scale: usize, meter: &mut dyn Meter) -> Outcome<Decimal> {
    if compare_with_one(x, meter)?.is_gt() {
        return Err(undefined("only a number from -1 to 1 has an arcsine"));
    }
    odd_function(x, Side::FurtherFromZero, Rule::checked(scale, &[x], meter)?, 0.0, meter, |context| {
        let (sine, cosine) = on_unit_circle(x, context)?;
        elementary::atan2(&sine, &cosine, context)
    })
}

/// The angle from 0 to π whose cosine is `x`, rounded at `scale`.
pub fn acos(x: DecimalRef<'_>, scale: usize, meter: &mut dyn Meter) -> Outcome<Decimal> {
    let against_one = compare_with_one(x, meter)?;
    if against_one.is_gt() {
        return Err(undefined("only a number from -1 to 1 has an arccosine"));
    }
    let rule = Rule::checked(scale, &[x], meter)?;
    if against_one.is_eq() && !x.is_negative() {
        return rule.round_integer(0, meter);
    }
    approximate(rule, 0.0, meter, |context| {
        let (cosine, sine) = on_unit_circle(x, context)?;
        elementary::atan2(&sine, &cosine, context)
    })
}

/// `x` and `√(1 - x²)`.
fn on_unit_circle(x: DecimalRef<'_>, context: &mut Context<'_>) -> Attempt<(Ball, Ball)> {
    let ball = context.decimal(x)?;
    let (below, above) = (distance_from_one(x, context)?.negated(), context.add_integer(&ball.clone().abs(), 1)?);
    let square = context.multiply(&below, &above)?;
    Ok((ball, context.sqrt(&square)?))
}

/// The angle between -π/2 and π/2 whose tangent is `x`, rounded at `scale`.
pub fn atan(x: DecimalRef<'_>, scale: usize, meter: &mut dyn Meter) -> Outcome<Decimal> {
    odd_function(x, Side::NearerZero, Rule::checked(scale, &[x], meter)?, 0.0, meter, |context| {
        elementary::atan2(&context.decimal(x)?, &Ball::exact(1, 0), context)
    })
}

/// The angle of the point (x, y), above -π and up to π, rounded at `scale`. The origin has none.
pub fn atan2(y: DecimalRef<'_>, x: DecimalRef<'_>, scale: usize, meter: &mut dyn Meter) -> Outcome<Decimal> {
    if y.is_zero() && x.is_zero() {
        return Err(undefined("the point (0, 0) has no angle"));
    }
    let rule = Rule::checked(scale, &[y, x], meter)?;
    if y.is_zero() && !x.is_negative() {
        return rule.round_integer(0, meter);
    }
    approximate(rule, 0.0, meter, |context| elementary::atan2(&context.decimal(y)?, &context.decimal(x)?, context))
}

/// The hyperbolic sine, rounded at `scale`.
pub fn sinh(x: DecimalRef<'_>, scale: usize, meter: &mut dyn Meter) -> Outcome<Decimal> {
    let rule = Rule::checked(scale, &[x], meter)?;
    let extra_bits = bits_for_exponential(estimate(x, meter)?.abs() - 1.0, meter)?;
    odd_function(x, Side::FurtherFromZero, rule, extra_bits, meter, |context| {
        // With u = e^x - 1, twice the result is u + u / (u + 1), in which nothing cancels.
        let excess = exp_minus_one(&context.decimal(x)?.abs(), context)?;
        let growth = context.add_integer(&excess, 1)?;
        let shortfall = context.divide(&excess, &growth)?;
        Ok(context.add(&excess, &shortfall)?.times_two_to(-1).negated_if(x.is_negative()))
    })
}

/// The hyperbolic cosine, rounded at `scale`.
pub fn cosh(x: DecimalRef<'_>, scale: usize, meter: &mut dyn Meter) -> Outcome<Decimal> {
    let rule = Rule::checked(scale, &[x], meter)?;
    if x.is_zero() {
        return rule.round_integer(1, meter);
    }
    let extra_bits = bits_for_exponential(estimate(x, meter)?.abs() - 1.0, meter)?;
    approximate(rule, extra_bits, meter, |context| {
        let growth = elementary::exp(&context.decimal(x)?.abs(), context)?;
        let decay = context.reciprocal(&growth)?;
        Ok(context.add(&growth, &decay)?.times_two_to(-1))
    })
}

/// The hyperbolic tangent, rounded at `scale`.
pub fn tanh(x: DecimalRef<'_>, scale: usize, meter: &mut dyn Meter) -> Outcome<Decimal> {
    let rule = Rule::checked(scale, &[x], meter)?;
    // It is within 2 e^(-2|x|) of ±1, and so rounds to that once |x| is past 1.16 (scale + 1).
    if estimate(x, meter)?.abs() > 1.2 * (rule.scale + 1) as f64 {
        return rule.round_integer(x.digits.signum(), meter);
    }
    odd_function(x, Side::NearerZero, rule, 0.0, meter, |context| {
        let excess = exp_minus_one(&context.decimal(x)?.abs().times_two_to(1), context)?;
        let sum = context.add_integer(&excess, 2)?;
        Ok(context.divide(&excess, &sum)?.negated_if(x.is_negative()))
    })
}
