//! Factorials and binomial coefficients.
//!
//! Both are products of consecutive integers. Those are multiplied as a balanced tree, so that
//! the operands of each multiplication are of about the same length.

use std::f64::consts::LOG2_E;

use dashu_base::Sign;
use dashu_int::IBig;

use super::decimal::{Magnitude, bits};
use super::integers::{divide, log2, multiply};
use super::meter::{Meter, charge, check_bits, checked, reserve, too_large, undefined};
use crate::Outcome;

/// `n!`, for an integer that is not negative.
pub fn factorial(n: &IBig, meter: &mut dyn Meter) -> Outcome<IBig> {
    if n.sign() == Sign::Negative {
        return Err(undefined("a negative number has no factorial"));
    }
    let count = usize::try_from(n).map_err(|_| too_large(meter))?;
    prepare(libm::lgamma(count as f64 + 1.0) * LOG2_E, meter)?;
    Ok(checked(falling_product(n, count, meter)?.into(), meter)?.digits)
}

/// The number of ways to choose `k` of `n` things. Neither is negative.
pub fn binomial(n: &IBig, k: &IBig, meter: &mut dyn Meter) -> Outcome<IBig> {
    if n.sign() == Sign::Negative || k.sign() == Sign::Negative {
        return Err(undefined("a binomial coefficient takes no negative number"));
    }
    charge(bits(n), meter)?;
    if k > n {
        return Ok(IBig::ZERO);
    }
    let k = usize::try_from(k.min(&(n - k))).map_err(|_| too_large(meter))?;
    if k == 0 {
        return Ok(IBig::ONE);
    }
    let least_bits = least_log2_of_binomial(log2(n), k as f64);
    prepare(least_bits, meter)?;

    // The whole numerator can be many times as long as the result. So go through the
    // coefficients of n in strides, each of which multiplies by no more than about the result's length.
    let stride = ((least_bits as usize).max(4096) / bits(n)).max(1);
    let mut result = IBig::ONE;
    for chosen in (0..k).step_by(stride) {
        let count = stride.min(k - chosen);
        let numerator = multiply(&result, &falling_product(&(n - chosen), count, meter)?, meter)?;
        result = divide(&numerator, &falling_product(&IBig::from(chosen + count), count, meter)?, meter)?;
    }
    Ok(checked(result.into(), meter)?.digits)
}

/// The coefficient is at least `(n/k)^k (n/(n-k))^(n-k) / √(8k)`, for k from 1 to n/2.
fn least_log2_of_binomial(log2_of_n: f64, k: f64) -> f64 {
    let log2_of_k = libm::log2(k);
    // The middle factor tends to e^k as k/n tends to zero, and is within a float's precision of that at 2^-60.
    let share = libm::exp2((log2_of_k - log2_of_n).max(-60.0));
    let middle = (share - 1.0) / share * libm::log1p(-share) * LOG2_E;
    k * (log2_of_n - log2_of_k + middle) - (3.0 + log2_of_k) / 2.0
}

/// Gets ready for a result with about this binary logarithm, or a greater one.
fn prepare(log2: f64, meter: &mut dyn Meter) -> Outcome<()> {
    let least_bits = Magnitude::near(log2).least;
    check_bits(least_bits, meter)?;
    reserve(least_bits as usize, 4, meter)
}

/// `top (top - 1) …`, with `count` factors. The depth is logarithmic.
fn falling_product(top: &IBig, count: usize, meter: &mut dyn Meter) -> Outcome<IBig> {
    if count <= 1 || count.saturating_mul(bits(top)) <= 256 {
        meter.work(count * bits(top) / 8)?;
        return Ok((0..count).map(|step| top - step).product());
    }
    let half = count / 2;
    let (upper, lower) = (falling_product(top, half, meter)?, falling_product(&(top - half), count - half, meter)?);
    multiply(&upper, &lower, meter)
}
