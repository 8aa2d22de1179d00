//! Ball arithmetic: binary floating point that carries its own error bound.
//!
//! A ball is a midpoint and a radius. Given balls that contain its true operands, each operation gives one that
//! contains its true result. So a formula needs no error analysis to be right: too little
//! precision, or cancellation, only makes its ball wide. [`approximate`] then tries again with more
//! (Ziv's strategy), until both ends of the ball round to the same decimal.

use dashu_base::{Abs, Sign};
use dashu_int::IBig;

use super::decimal::{Decimal, DecimalRef, Magnitude, bits};
use super::integers::{self, POWERS_OF_TEN, leading_bits, shift};
use super::meter::{Meter, checked, most_bits, reserve, too_large};
use super::rounding::Rule;
use crate::{Fault, Outcome};

/// Why an attempt at one precision gave no answer.
pub(super) enum Failure {
    /// A ball was too wide to go on with.
    Imprecise,
    Fault(Fault),
}

impl From<Fault> for Failure {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

pub(super) type Attempt<T> = Result<T, Failure>;

/// Stands for the logarithm of zero. It is far below any real one, and a few can be added without overflow.
const LOG_OF_ZERO: i64 = i64::MIN / 16;

/// An upper bound, `mantissa * 2^exponent`. Every operation rounds up.
#[derive(Clone, Copy, Debug)]
pub(super) struct Bound {
    /// Zero, or from `2^(BITS - 1)` to `2^BITS`.
    mantissa: u64,
    exponent: i64,
}

impl Bound {
    const BITS: i64 = 31;
    const ZERO: Self = Self { mantissa: 0, exponent: LOG_OF_ZERO };

    #[inline]
    pub fn new(mantissa: u64, exponent: i64) -> Self {
        let Some(log2) = mantissa.checked_ilog2() else { return Self::ZERO };
        let excess = i64::from(log2) + 1 - Self::BITS;
        let mantissa = if excess > 0 { (mantissa >> excess) + 1 } else { mantissa << -excess };
        Self { mantissa, exponent: exponent + excess }
    }

    #[inline]
    fn plus(self, other: Self) -> Self {
        let (large, small) = if self.exponent >= other.exponent { (self, other) } else { (other, self) };
        if small.mantissa == 0 {
            return large;
        }
        Self::new(large.mantissa + (small.mantissa >> (large.exponent - small.exponent).min(63)) + 1, large.exponent)
    }

    #[inline]
    fn times(self, other: Self) -> Self {
        Self::new(self.mantissa * other.mantissa, self.exponent + other.exponent)
    }

    #[inline]
    pub fn times_two_to(self, exponent: i64) -> Self {
        Self::new(self.mantissa, self.exponent + exponent)
    }

    /// The bound is at most two to this power.
    fn log2(self) -> i64 {
        self.exponent + Self::BITS
    }
}

/// The numbers within `radius` of `mantissa * 2^exponent`.
#[derive(Clone, Debug)]
pub(super) struct Ball {
    mantissa: IBig,
    exponent: i64,
    radius: Bound,
}

impl Ball {
    pub fn exact(mantissa: impl Into<IBig>, exponent: i64) -> Self {
        Self { mantissa: mantissa.into(), exponent, radius: Bound::ZERO }
    }

    /// Exactly this finite float.
    pub fn from_f64(float: f64) -> Self {
        let (fraction, exponent) = libm::frexp(float);
        Self::exact(libm::scalbn(fraction, 53) as i64, i64::from(exponent) - 53)
    }

    /// The midpoint over `2^exponent`, roughly.
    pub fn estimate_over_two_to(&self, exponent: i64) -> f64 {
        let (leading, following) = leading_bits(&self.mantissa);
        let size = libm::scalbn(leading as f64, (following + self.exponent - exponent).clamp(-2000, 2000) as i32);
        if self.is_negative() { -size } else { size }
    }

    pub fn radius(&self) -> Bound {
        self.radius
    }

    pub fn widened(self, error: Bound) -> Self {
        Self { radius: self.radius.plus(error), ..self }
    }

    pub fn times_two_to(self, exponent: i64) -> Self {
        Self { exponent: self.exponent + exponent, radius: self.radius.times_two_to(exponent), ..self }
    }

    pub fn negated(self) -> Self {
        Self { mantissa: -self.mantissa, ..self }
    }

    pub fn negated_if(self, condition: bool) -> Self {
        if condition { self.negated() } else { self }
    }

    pub fn abs(self) -> Self {
        Self { mantissa: self.mantissa.abs(), ..self }
    }

    /// Whether the midpoint is.
    pub fn is_negative(&self) -> bool {
        self.mantissa.sign() == Sign::Negative
    }

    fn is_exactly_zero(&self) -> bool {
        self.mantissa.is_zero() && self.radius.mantissa == 0
    }

    /// The absolute value of the midpoint is below two to this power, and at least half of that.
    #[inline]
    pub fn midpoint_log2(&self) -> i64 {
        if self.mantissa.is_zero() { LOG_OF_ZERO } else { bits(&self.mantissa) as i64 + self.exponent }
    }

    #[inline]
    fn midpoint_bound(&self) -> Bound {
        let (leading, following) = leading_bits(&self.mantissa);
        Bound::new(leading + u64::from(following > 0), following + self.exponent)
    }

    /// No absolute value in the ball is above two to this power.
    pub fn most_log2(&self) -> i64 {
        self.midpoint_bound().plus(self.radius).log2()
    }

    /// No absolute value in the ball is below two to this power. If there is such a power, the sign is sure.
    pub fn least_log2(&self) -> Attempt<i64> {
        let least = self.midpoint_log2() - 2;
        if self.radius.log2() <= least { Ok(least) } else { Err(Failure::Imprecise) }
    }
}

/// Operations on balls, at one precision.
pub(super) struct Context<'a> {
    /// The significant bits that a midpoint keeps.
    pub precision: usize,
    pub meter: &'a mut dyn Meter,
}

impl Context<'_> {
    pub fn with_more_bits(&mut self, bits: usize) -> Context<'_> {
        Context { precision: self.precision + bits, meter: self.meter }
    }

    #[inline]
    pub fn trim(&self, ball: Ball) -> Ball {
        let excess = bits(&ball.mantissa).saturating_sub(self.precision);
        if excess == 0 {
            return ball;
        }
        let exponent = ball.exponent + excess as i64;
        Ball { mantissa: ball.mantissa >> excess, exponent, radius: ball.radius.plus(Bound::new(1, exponent)) }
    }

    pub fn integer(&mut self, integer: &IBig) -> Attempt<Ball> {
        let excess = bits(integer).saturating_sub(self.precision) as i64;
        let error = Bound::new(u64::from(excess > 0), excess);
        Ok(Ball::exact(shift(integer, -excess, self.meter)?, excess).widened(error))
    }

    pub fn decimal(&mut self, number: DecimalRef<'_>) -> Attempt<Ball> {
        let digits = self.integer(number.digits)?;
        if number.places == 0 {
            return Ok(digits);
        }
        let unit = self.power_of_ten(number.places)?;
        self.divide(&digits, &unit)
    }

    /// The midpoint times `2^fraction_bits`, rounded down.
    pub fn fixed_point(&mut self, ball: &Ball, fraction_bits: i64) -> Attempt<IBig> {
        Ok(shift(&ball.mantissa, ball.exponent + fraction_bits, self.meter)?)
    }

    pub fn add(&mut self, left: &Ball, right: &Ball) -> Attempt<Ball> {
        // Bits far below those of the larger operand go into the radius, so that no shift is a long one.
        let lowest_kept = left.midpoint_log2().max(right.midpoint_log2()) - self.precision as i64;
        let lowest = left.exponent.min(right.exponent);
        let exponent = lowest.max(lowest_kept);
        let mantissa = self.fixed_point(left, -exponent)? + self.fixed_point(right, -exponent)?;
        let error = Bound::new(if exponent > lowest { 2 } else { 0 }, exponent);
        Ok(Ball { mantissa, exponent, radius: left.radius.plus(right.radius).plus(error) })
    }

    pub fn add_integer(&mut self, ball: &Ball, integer: i8) -> Attempt<Ball> {
        self.add(ball, &Ball::exact(integer, 0))
    }

    pub fn multiply(&mut self, left: &Ball, right: &Ball) -> Attempt<Ball> {
        let mantissa = integers::multiply(&left.mantissa, &right.mantissa, self.meter)?;
        let from_right = left.midpoint_bound().plus(left.radius).times(right.radius);
        let radius = from_right.plus(right.midpoint_bound().times(left.radius));
        Ok(self.trim(Ball { mantissa, exponent: left.exponent + right.exponent, radius }))
    }

    pub fn divide(&mut self, left: &Ball, right: &Ball) -> Attempt<Ball> {
        let least_divisor = right.least_log2()?;
        if left.is_exactly_zero() {
            return Ok(left.clone());
        }
        let added = (self.precision + bits(&right.mantissa)).saturating_sub(bits(&left.mantissa)) as i64;
        let dividend = shift(&left.mantissa, added, self.meter)?;
        let exponent = left.exponent - added - right.exponent;
        let quotient = Ball::exact(integers::divide(&dividend, &right.mantissa, self.meter)?, exponent);
        // With midpoints a and b, (a + α) / (b + β) - a / b is (α - β a / b) / (b + β).
        let unit = Bound::new(1, exponent);
        let spread = left.radius.plus(right.radius.times(quotient.midpoint_bound().plus(unit)));
        Ok(quotient.widened(spread.times_two_to(-least_divisor).plus(unit)))
    }

    pub fn reciprocal(&mut self, ball: &Ball) -> Attempt<Ball> {
        self.divide(&Ball::exact(1, 0), ball)
    }

    /// Of a number that is not negative.
    pub fn sqrt(&mut self, ball: &Ball) -> Attempt<Ball> {
        if ball.is_exactly_zero() {
            return Ok(ball.clone());
        }
        let least_root = ball.least_log2()?.div_euclid(2);
        let added = (2 * self.precision).saturating_sub(bits(&ball.mantissa)) as i64;
        let exponent = (ball.exponent - added).div_euclid(2);
        let square = self.fixed_point(ball, -2 * exponent)?.abs();
        let root = Ball::exact(integers::root(&square, 2, self.meter)?, exponent);
        // The slope of the root of x is 1 / (2 √x).
        Ok(root.widened(ball.radius.times_two_to(-least_root - 1).plus(Bound::new(1, exponent))))
    }

    /// The caller makes sure that the logarithm of the result is far from overflow.
    pub fn power(&mut self, base: &Ball, exponent: u64) -> Attempt<Ball> {
        let Some(top_bit) = exponent.checked_ilog2() else { return Ok(Ball::exact(1, 0)) };
        // Each squaring doubles the relative error.
        let mut context = self.with_more_bits(top_bit as usize);
        let mut result = base.clone();
        for bit in (0..top_bit).rev() {
            result = context.multiply(&result, &result)?;
            if exponent >> bit & 1 == 1 {
                result = context.multiply(&result, base)?;
            }
        }
        Ok(result)
    }

    fn power_of_ten(&mut self, exponent: usize) -> Attempt<Ball> {
        match POWERS_OF_TEN.get(exponent) {
            Some(&power) => Ok(Ball::exact(power >> exponent, exponent as i64)),
            None => self.power(&Ball::exact(5, 1), exponent as u64),
        }
    }

    /// The decimal to which everything in the ball rounds.
    fn round(&mut self, ball: &Ball, rule: Rule) -> Attempt<Decimal> {
        /// How many bits of the radius are kept when it becomes an integer.
        const RADIUS_BITS: i64 = 16;
        let magnitude = Magnitude { least: ball.least_log2()? as f64, most: ball.most_log2() as f64 };
        let places = rule.places_to_cut(magnitude, self.meter)?;
        let unit = self.power_of_ten(places)?;
        let scaled = self.multiply(ball, &unit)?;

        let fraction_bits = (RADIUS_BITS - scaled.radius.log2()).min(self.precision as i64);
        if fraction_bits < 0 {
            return Err(Failure::Imprecise);
        }
        let midpoint = self.fixed_point(&scaled, fraction_bits)?.abs();
        let radius = IBig::from((1 << RADIUS_BITS) + 1);
        let (inner, outer) = (&midpoint - &radius, midpoint + radius);
        let (inner, outer) = (inner >> fraction_bits as usize, outer >> fraction_bits as usize);

        // The rule is monotonic, so what holds for both ends holds for all that is between them.
        let sign = ball.mantissa.sign();
        let ends_differ = inner != outer;
        let result = rule.round_unchecked(inner * sign, places, self.meter)?;
        if ends_differ && rule.round_unchecked(outer * sign, places, self.meter)? != result {
            return Err(Failure::Imprecise);
        }
        Ok(checked(result, self.meter)?)
    }
}

/// Repeats an attempt, with twice the precision each time, until it has an answer.
pub(super) fn refine<T>(
    mut precision: usize,
    meter: &mut dyn Meter,
    mut attempt: impl FnMut(&mut Context<'_>) -> Attempt<T>,
) -> Outcome<T> {
    /// About how many balls a formula holds at once.
    const LIVE_BALLS: usize = 16;
    // Operands within the size limit can cancel, or come close to a tie, for only a few times their own length.
    let most_precision = 4 * most_bits(meter) + 1024;
    loop {
        reserve(precision, LIVE_BALLS, meter)?;
        match attempt(&mut Context { precision, meter }) {
            Ok(answer) => return Ok(answer),
            Err(Failure::Fault(fault)) => return Err(fault),
            Err(Failure::Imprecise) if precision >= most_precision => return Err(too_large(meter)),
            Err(Failure::Imprecise) => precision = most_precision.min(2 * precision),
        }
    }
}

/// Rounds the number that `formula` encloses, which is expected to need `extra_bits` beyond those of the scale.
///
/// No ball can decide a number at which the rule changes its answer. So the caller has dealt with
/// any result that is zero, a tie, or a power of ten below one.
pub(super) fn approximate(
    rule: Rule,
    extra_bits: f64,
    meter: &mut dyn Meter,
    mut formula: impl FnMut(&mut Context<'_>) -> Attempt<Ball>,
) -> Outcome<Decimal> {
    // The error of a series grows with its length, and so with the precision.
    let kept_bits = rule.significant_bits(extra_bits);
    let guard_bits = 20 + 2 * kept_bits.ilog2() as usize;
    refine(kept_bits + guard_bits, meter, |context| {
        let ball = formula(context)?;
        context.round(&ball, rule)
    })
}

#[cfg(test)]
impl Ball {
    pub fn contains_midpoint_of(&self, other: &Self) -> bool {
        let radius =
            if self.radius.mantissa == 0 { (0, self.exponent) } else { (self.radius.mantissa, self.radius.exponent) };
        let lowest = self.exponent.min(other.exponent).min(radius.1);
        let widen = |mantissa: &IBig, exponent: i64| mantissa << (exponent - lowest) as usize;
        let distance = (widen(&self.mantissa, self.exponent) - widen(&other.mantissa, other.exponent)).abs();
        distance <= widen(&radius.0.into(), radius.1)
    }
}
