//! `gcd` and `powmod`, as loops of our own: on large integers they take minutes, and must poll.

use std::hint::select_unpredictable;

use dashu_base::{BitTest, Gcd};
use dashu_int::fast_div::ConstDivisor;
use dashu_int::{IBig, UBig};

use super::Budget;
use odc_syntax::diagnostics::Outcome;

/// Up to this size, the library's own `gcd` ends within a millisecond or so.
const QUICK_GCD_BITS: usize = 1 << 15;
/// Lehmer's method simulates Euclid's on this many leading bits. Its cofactors then fit 128.
const LEADING_BITS: usize = 124;

pub(super) fn gcd(budget: &mut Budget, first: UBig, second: UBig) -> Outcome<UBig> {
    let (mut larger, mut smaller) = if first < second { (second, first) } else { (first, second) };
    while !smaller.is_zero() {
        budget.work(larger.bit_len() / 8)?;
        if larger.bit_len() <= QUICK_GCD_BITS {
            return Ok(larger.gcd(smaller));
        }
        (larger, smaller) = match cofactors(&larger, &smaller) {
            Some([a, b, c, d]) => {
                let combine = |first: i128, second: i128| {
                    (IBig::from(first) * &larger + IBig::from(second) * &smaller).into_parts().1
                };
                (combine(a, b), combine(c, d))
            }
            None => {
                let remainder = larger % &smaller;
                (smaller, remainder)
            }
        };
    }
    Ok(larger)
}

/// The modulus must not be 0.
pub(super) fn powmod(budget: &mut Budget, base: &IBig, exponent: &UBig, modulus: UBig) -> Outcome<UBig> {
    if modulus.is_one() {
        return Ok(UBig::ZERO);
    }
    // There is one multiplication of the modulus's size for each bit, so that much fuel is due.
    budget.work(
        exponent.bit_len().saturating_mul(modulus.bit_len().div_ceil(8)).saturating_add(super::integers::bytes(base)),
    )?;
    let ring = ConstDivisor::new(modulus);
    let base = ring.reduce(base.clone());
    let mut power = ring.reduce(1_u8);
    for bit in (0..exponent.bit_len()).rev() {
        budget.poll()?;
        power = power.sqr();
        if exponent.bit(bit) {
            budget.poll()?;
            power *= &base;
        }
    }
    Ok(power.residue())
}

/// The matrix of as many steps of Euclid's method as the leading bits decide, if they decide any.
fn cofactors(larger: &UBig, smaller: &UBig) -> Option<[i128; 4]> {
    let leading = |integer: &UBig| i128::try_from(integer >> (larger.bit_len() - LEADING_BITS)).ok();
    let (mut x, mut y) = (leading(larger)?, leading(smaller)?);
    let [mut a, mut b, mut c, mut d] = [1, 0, 0, 1];
    while y + c != 0 && y + d != 0 && (x + a) / (y + c) == (x + b) / (y + d) {
        let quotient = (x + a) / (y + c);
        [a, b, c, d] = [c, d, a - quotient * c, b - quotient * d];
        (x, y) = (y, x - quotient * y);
    }
    (b != 0).then_some([a, b, c, d])
}

/// Stein's algorithm, in a form whose only branch is the end of its loop.
pub(crate) fn small_gcd(first: u64, second: u64) -> u64 {
    let (lesser, greater) = (first.min(second), first.max(second));
    // One division saves all the steps that would only bring the two to the same size.
    let Some(rest @ 1..) = greater.checked_rem(lesser) else { return if lesser == 0 { greater } else { lesser } };
    let twos = (lesser | rest).trailing_zeros();
    let (mut first, mut second) = (lesser >> lesser.trailing_zeros(), rest >> rest.trailing_zeros());
    while first != second {
        (first, second) = (first.min(second), first.abs_diff(second) >> first.wrapping_sub(second).trailing_zeros());
    }
    first << twos
}

/// The squares do not wait for the products, so the processor divides for both at once.
pub(super) fn small_powmod(mut square: u64, mut exponent: u64, modulus: u64) -> u64 {
    let multiply = |left: u64, right: u64| match left.checked_mul(right) {
        Some(product) => product % modulus,
        None => (u128::from(left) * u128::from(right) % u128::from(modulus)) as u64,
    };
    let mut power = 1 % modulus;
    while exponent > 0 {
        power = multiply(power, select_unpredictable(exponent & 1 == 1, square, 1));
        (square, exponent) = (multiply(square, square), exponent >> 1);
    }
    power
}
