//! Sums of series, as balls.
//!
//! A power series in a long argument is summed by rectangular splitting, which needs only about twice the root of
//! its length in full multiplications. A series of short fractions is summed exactly, by binary splitting.

use std::ops::Range;

use dashu_int::IBig;

use super::ball::{Attempt, Ball, Bound, Context, Failure};
use super::decimal::bits;
use super::integers::multiply;
use super::meter::{Meter, reserve};
use crate::Outcome;

/// `1 + r(1) x + r(1) r(2) x² + …`, where `r` is `ratio`: a numerator, and a denominator that is no smaller.
pub(super) fn power_series(x: &Ball, ratio: impl Fn(u64) -> (u64, u64), context: &mut Context<'_>) -> Attempt<Ball> {
    /// More powers would save little time, and each takes as much memory as the result.
    const MOST_POWERS: u64 = 48;
    let precision = context.precision;
    let bits_per_power = -x.most_log2();
    if bits_per_power < 1 {
        return Err(Failure::Imprecise);
    }

    // Each term is at most half of the one before. So from one below half a unit, the rest sum to less than a unit.
    let (mut terms, mut gained) = (0, 0);
    while gained <= precision as i64 {
        terms += 1;
        let (numerator, denominator) = ratio(terms);
        gained += bits_per_power + i64::from((denominator / numerator).ilog2());
    }

    // The powers of x, in fixed point. Each is within two units of that power of the first.
    let block = terms.isqrt().min(MOST_POWERS);
    reserve(precision, block as usize + 16, context.meter)?;
    let mut powers = Vec::with_capacity(block as usize + 1);
    powers.extend([IBig::ONE << precision, context.fixed_point(x, precision as i64)?]);
    for exponent in 2..=block as usize {
        powers.push(multiply(&powers[exponent - 1], &powers[1], context.meter)? >> precision);
    }

    // Horner's rule, with one full multiplication for each block of terms.
    let mut sum = IBig::ZERO;
    for term in (0..terms).rev() {
        context.meter.work(precision / 8)?;
        let position = term % block;
        if position == block - 1 {
            sum = multiply(&sum, &powers[block as usize], context.meter)? >> precision;
        }
        let (numerator, denominator) = ratio(term + 1);
        if numerator != 1 {
            sum *= numerator;
        }
        sum /= denominator;
        sum += &powers[position as usize];
    }

    // The sum stays below 2, so a step adds at most 8 units of error, and magnifies none. The slope of the
    // series is at most 4, which bounds the effect of the radius of x and of the unit by which x was cut.
    let exponent = -(precision as i64);
    Ok(Ball::exact(sum, exponent).widened(Bound::new(8 * terms + 5, exponent)).widened(x.radius().times_two_to(2)))
}

/// A run of terms of a series in which each is a weight times a running product of fractions.
struct Run {
    /// The product of the fractions' numerators.
    numerator: IBig,
    /// The product of their denominators.
    denominator: IBig,
    /// The sum of the terms, times `denominator`.
    sum: IBig,
}

impl Run {
    fn term(numerator: IBig, denominator: IBig, weight: u128) -> Self {
        Self { sum: &numerator * weight, numerator, denominator }
    }

    /// Joins the terms of a range that is not empty. The depth is logarithmic.
    fn join(range: Range<u64>, term: &dyn Fn(u64) -> Self, meter: &mut dyn Meter) -> Outcome<Self> {
        let middle = range.start.midpoint(range.end);
        if middle == range.start {
            return Ok(term(middle));
        }
        let left = Self::join(range.start..middle, term, meter)?;
        let right = Self::join(middle..range.end, term, meter)?;
        reserve(bits(&left.sum) + bits(&right.sum), 10, meter)?;
        Ok(Self {
            sum: multiply(&left.sum, &right.denominator, meter)? + multiply(&left.numerator, &right.sum, meter)?,
            numerator: multiply(&left.numerator, &right.numerator, meter)?,
            denominator: multiply(&left.denominator, &right.denominator, meter)?,
        })
    }

    /// `first + term(1) + … + term(terms - 1)`, as a numerator and a denominator.
    fn total(first: u32, terms: u64, term: &dyn Fn(u64) -> Self, context: &mut Context<'_>) -> Attempt<(Ball, Ball)> {
        // The exact fraction grows to a few times the precision, and the last join holds several such integers.
        reserve(context.precision, 16, context.meter)?;
        let run = Self::join(1..terms.max(2), term, context.meter)?;
        Ok((context.integer(&(run.sum + &run.denominator * first))?, context.integer(&run.denominator)?))
    }
}

/// `e^(numerator / denominator)`, for a small fraction: the series is at least twice as long as its value.
pub(super) fn exp_of_fraction(numerator: u64, denominator: u64, context: &mut Context<'_>) -> Attempt<Ball> {
    // Find a term that is small enough, and after which each is at most half of the one before.
    let numerator_log2 = i64::from(numerator.next_power_of_two().ilog2());
    let (mut terms, mut gained) = (0, 0);
    while gained <= context.precision as i64 || terms < 2 * numerator.div_ceil(denominator) {
        terms += 1;
        gained += i64::from((u128::from(terms) * u128::from(denominator)).ilog2()) - numerator_log2;
    }
    let term = |index| Run::term(numerator.into(), IBig::from(denominator) * index, 1);
    let (sum, denominator) = Run::total(1, terms, &term, context)?;
    Ok(context.divide(&sum, &denominator)?.widened(Bound::new(2, -gained)))
}

pub(super) fn pi(context: &mut Context<'_>) -> Attempt<Ball> {
    /// The first 256 bits, which spare everyday angles the series.
    const LEADING: [u128; 2] = [0xc90f_daa2_2168_c234_c4c6_628b_80dc_1cd1, 0x2902_4e08_8a67_cc74_020b_bea6_3b13_9b22];
    let leading = match context.precision {
        0..=128 => Ball::exact(LEADING[0], -126).widened(Bound::new(1, -126)),
        129..=256 => Ball::exact((IBig::from(LEADING[0]) << 128) + LEADING[1], -254).widened(Bound::new(1, -254)),
        _ => return chudnovsky(context),
    };
    Ok(context.trim(leading))
}

/// π is `426880 √10005` over the sum of the Chudnovskys' series.
fn chudnovsky(context: &mut Context<'_>) -> Attempt<Ball> {
    const FIRST_WEIGHT: u32 = 13_591_409;
    const WEIGHT_STEP: u128 = 545_140_134;
    /// Each fraction is below two to minus this.
    const BITS_PER_TERM: u64 = 47;
    let term = |index: u64| {
        let numerator = -IBig::from(6 * index - 5) * (2 * index - 1) * (6 * index - 1);
        let denominator = IBig::from(index).pow(3) * (640_320u64.pow(3) / 24);
        Run::term(numerator, denominator, u128::from(FIRST_WEIGHT) + WEIGHT_STEP * u128::from(index))
    };
    let terms = context.precision as u64 / BITS_PER_TERM + 2;
    let (sum, denominator) = Run::total(FIRST_WEIGHT, terms, &term, context)?;
    // The terms alternate and shrink, so the rest is below the first that is left out. Its weight is below 2^30 terms.
    let rest = Bound::new(terms, 30 - (BITS_PER_TERM * terms) as i64);
    let sum = sum.widened(rest.times_two_to(denominator.most_log2()));
    let root = context.sqrt(&Ball::exact(426_880u64.pow(2) * 10_005, 0))?;
    let numerator = context.multiply(&root, &denominator)?;
    context.divide(&numerator, &sum)
}
