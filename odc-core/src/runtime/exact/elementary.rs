//! The elementary functions, on balls.
//!
//! The exponential and the cosine halve their argument until its series is short, and then double back. They
//! work on their distance from 1, so that a small argument keeps its relative precision.
//!
//! The logarithm and the arctangent start from a float's guess, undo that with the inverse function, and sum a
//! short series for what remains. The guess is taken as exact, so its quality affects only the speed.

use std::f64::consts::LN_2;

use dashu_base::Abs;

use super::ball::{Attempt, Ball, Context, Failure};
use super::decimal::{Decimal, DecimalRef};
use super::integers::power_of_ten;
use super::series::{pi, power_series};

/// An argument is halved until it is below two to minus this. The cube root balances doublings against terms.
fn reduction_bits(context: &Context<'_>) -> i64 {
    1 << (context.precision.ilog2() / 3 + u32::from(context.precision > 1024))
}

/// Below two to minus this, an inverse function's own series is quicker than a guess.
fn guess_bits(context: &Context<'_>) -> i64 {
    /// A float's guess at the logarithm of a number nearer to 1 has too few bits right.
    const MOST: i64 = 32;
    reduction_bits(context).min(MOST)
}

/// `e^x - 1`, which is precise unless x is far below zero.
pub(super) fn exp_minus_one(x: &Ball, context: &mut Context<'_>) -> Attempt<Ball> {
    /// Callers refuse such arguments, so only a wide ball gets so far. Its exponent could overflow.
    const MOST_LOG2: i64 = 48;
    if x.most_log2() > MOST_LOG2 {
        return Err(Failure::Imprecise);
    }
    let halvings = (x.most_log2() + reduction_bits(context)).max(0);
    let small = x.clone().times_two_to(-halvings);
    let series = power_series(&small, |index| (1, index + 1), context)?;
    let mut result = context.multiply(&small, &series)?;
    for _ in 0..halvings {
        // (u + 1)² - 1 = u² + 2u
        let square = context.multiply(&result, &result)?;
        result = context.add(&square, &result.times_two_to(1))?;
    }
    Ok(result)
}

pub(super) fn exp(x: &Ball, context: &mut Context<'_>) -> Attempt<Ball> {
    let excess = exp_minus_one(&x.clone().abs(), context)?;
    let growth = context.add_integer(&excess, 1)?;
    if x.is_negative() { context.reciprocal(&growth) } else { Ok(growth) }
}

/// `|x| - 1`, without the cancellation that subtracting balls would suffer.
pub(super) fn distance_from_one(x: DecimalRef<'_>, context: &mut Context<'_>) -> Attempt<Ball> {
    let magnitude = x.magnitude();
    if magnitude.most < -1.0 || magnitude.least > 1.0 {
        let size = context.decimal(x)?.abs();
        return context.add_integer(&size, -1);
    }
    let digits = x.digits.abs() - power_of_ten(x.places, context.meter)?;
    context.decimal(Decimal { digits, places: x.places }.view())
}

/// The logarithm of `|x|`, which is not zero.
pub(super) fn ln(x: DecimalRef<'_>, context: &mut Context<'_>) -> Attempt<Ball> {
    // Near 1, undoing the guess cancels up to this many bits.
    let guess_bits = guess_bits(context);
    let context = &mut context.with_more_bits(guess_bits as usize);
    let size = context.decimal(x)?.abs();
    let twos = size.midpoint_log2();
    let guess = libm::log(size.estimate_over_two_to(twos)) + twos as f64 * LN_2;

    // ln(x / y) = 2 artanh((x - y) / (x + y)), where y is 1 or the exponential of the guess.
    let (guess, difference, sum) = if guess.abs() < libm::scalbn(1.0, -guess_bits as i32) {
        (Ball::exact(0, 0), distance_from_one(x, context)?, context.add_integer(&size, 1)?)
    } else {
        let guess = Ball::from_f64(guess);
        let near = exp(&guess, context)?;
        let sum = context.add(&size, &near)?;
        (guess, context.add(&size, &near.negated())?, sum)
    };
    let ratio = context.divide(&difference, &sum)?;
    let rest = odd_series(&ratio, false, context)?.times_two_to(1);
    context.add(&guess, &rest)
}

/// `x + x³/3 + x⁵/5 + …` for a small x: its hyperbolic arctangent, or with alternating signs its arctangent.
fn odd_series(x: &Ball, alternates: bool, context: &mut Context<'_>) -> Attempt<Ball> {
    let square = context.multiply(x, x)?.negated_if(alternates);
    let series = power_series(&square, |index| (2 * index - 1, 2 * index + 1), context)?;
    context.multiply(x, &series)
}

/// An angle well within a half turn of zero, from which its sine and cosine follow cheaply.
pub(super) struct Angle {
    radians: Ball,
    /// `1 - cos`
    versine: Ball,
}

impl Angle {
    fn new(radians: Ball, context: &mut Context<'_>) -> Attempt<Self> {
        if radians.most_log2() > 2 {
            return Err(Failure::Imprecise);
        }
        let halvings = (radians.most_log2() + reduction_bits(context) / 2).max(0);
        let square = context.multiply(&radians, &radians)?.times_two_to(-2 * halvings);
        let series = power_series(&square.clone().negated(), |index| (1, (2 * index + 1) * (2 * index + 2)), context)?;
        let mut versine = context.multiply(&square, &series)?.times_two_to(-1);
        for _ in 0..halvings {
            // 1 - cos 2x = 2 sin² x
            versine = Self::sine_squared(&versine, context)?.times_two_to(1);
        }
        Ok(Self { radians, versine })
    }

    /// Splits `x` into quarter turns, counted modulo 4, and an angle of at most one radian.
    pub fn reduce(x: DecimalRef<'_>, context: &mut Context<'_>) -> Attempt<(u8, Self)> {
        let whole_bits = x.magnitude().most;
        if whole_bits <= 0.0 {
            return Ok((0, Self::new(context.decimal(x)?, context)?));
        }
        // Subtracting the turns cancels all bits before the point.
        let wide = &mut context.with_more_bits(whole_bits as usize);
        let (x, quarter_turn) = (wide.decimal(x)?, pi(wide)?.times_two_to(-1));
        let quotient = wide.divide(&x, &quarter_turn)?;
        let quarters = (wide.fixed_point(&quotient, 1)? + 1u8) >> 1;
        let quadrant = &quarters & 3u8;
        let turned = wide.multiply(&Ball::exact(-quarters, 0), &quarter_turn)?;
        let rest = wide.add(&x, &turned)?;
        Ok((quadrant, Self::new(context.trim(rest), context)?))
    }

    fn sine_squared(versine: &Ball, context: &mut Context<'_>) -> Attempt<Ball> {
        let square = context.multiply(versine, versine)?;
        context.add(&versine.clone().times_two_to(1), &square.negated())
    }

    /// The sine of this angle plus so many quarter turns.
    pub fn sine(&self, quarters: u8, context: &mut Context<'_>) -> Attempt<Ball> {
        let value = if quarters.is_multiple_of(2) {
            // The root has no sign, so the angle's must be sure.
            self.radians.least_log2()?;
            let square = Self::sine_squared(&self.versine, context)?;
            context.sqrt(&square)?.negated_if(self.radians.is_negative())
        } else {
            context.add_integer(&self.versine, -1)?.negated()
        };
        Ok(value.negated_if(quarters % 4 >= 2))
    }
}

/// The angle of the point (x, y), which is not the origin. The midpoint of `y` has the true sign.
pub(super) fn atan2(y: &Ball, x: &Ball, context: &mut Context<'_>) -> Attempt<Ball> {
    // Near a half turn, a sine cannot be had from its cosine. So measure from the other side.
    if x.is_negative() && y.midpoint_log2() < x.midpoint_log2() {
        let opposite = atan2(&y.clone().negated(), &x.clone().negated(), context)?;
        let half_turn = pi(context)?.negated_if(y.is_negative());
        return context.add(&half_turn, &opposite);
    }
    if y.midpoint_log2() < x.midpoint_log2() - guess_bits(context) {
        return odd_series(&context.divide(y, x)?, true, context);
    }
    let twos = y.midpoint_log2().max(x.midpoint_log2());
    let guess = libm::atan2(y.estimate_over_two_to(twos), x.estimate_over_two_to(twos));
    let guess = Angle::new(Ball::from_f64(guess), context)?;

    // Turn the point back by the guess, which leaves it close to the axis.
    let (sine, cosine) = (guess.sine(0, context)?, guess.sine(1, context)?);
    let (y_cosine, x_sine) = (context.multiply(y, &cosine)?, context.multiply(x, &sine)?);
    let (x_cosine, y_sine) = (context.multiply(x, &cosine)?, context.multiply(y, &sine)?);
    let (across, along) = (context.add(&y_cosine, &x_sine.negated())?, context.add(&x_cosine, &y_sine)?);
    let rest = odd_series(&context.divide(&across, &along)?, true, context)?;
    context.add(&guess.radians, &rest)
}
