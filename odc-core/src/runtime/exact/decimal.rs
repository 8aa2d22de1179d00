//! A decimal is an integer and a count of places: `digits / 10^places`.
//!
//! The places are part of what it is, so `1.50` and `1.5` are different decimals of equal value.

use std::f64::consts::LOG2_10;
use std::fmt;

use dashu_base::{Abs, Sign, UnsignedAbs};
use dashu_int::IBig;

/// `digits / 10^places`. `==` tells `1.50` from `1.5`; to compare values, use `compare`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Decimal {
    /// All of the digits, with the sign and without the point.
    pub digits: IBig,
    /// How many digits follow the point.
    pub places: usize,
}

/// A [`Decimal`] whose digits are borrowed.
#[derive(Clone, Copy, Debug)]
pub struct DecimalRef<'a> {
    /// All of the digits, with the sign and without the point.
    pub digits: &'a IBig,
    /// How many digits follow the point.
    pub places: usize,
}

impl Decimal {
    /// The form in which operations take it.
    #[inline]
    pub fn view(&self) -> DecimalRef<'_> {
        DecimalRef { digits: &self.digits, places: self.places }
    }
}

impl DecimalRef<'_> {
    /// `-self`, with the same places.
    pub fn negate(self) -> Decimal {
        Decimal { digits: -self.digits, places: self.places }
    }

    /// `|self|`, with the same places.
    pub fn abs(self) -> Decimal {
        Decimal { digits: self.digits.abs(), places: self.places }
    }

    pub(super) fn is_zero(self) -> bool {
        self.digits.is_zero()
    }

    pub(super) fn is_negative(self) -> bool {
        self.digits.sign() == Sign::Negative
    }

    /// Bounds on the magnitude that cost nothing to find. Of zero, only the upper one holds.
    pub(super) fn magnitude(self) -> Magnitude {
        Magnitude::of(self.digits).times_ten_to(-(self.places as f64))
    }
}

impl<'a> From<&'a IBig> for DecimalRef<'a> {
    fn from(digits: &'a IBig) -> Self {
        Self { digits, places: 0 }
    }
}

impl From<IBig> for Decimal {
    fn from(digits: IBig) -> Self {
        Self { digits, places: 0 }
    }
}

impl fmt::Display for DecimalRef<'_> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = with_point(self.digits.unsigned_abs().to_string(), self.places);
        formatter.pad_integral(!self.is_negative(), "", &text)
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.view().fmt(formatter)
    }
}

/// Puts a point before the last `places` digits, and at least one digit before that.
pub(super) fn with_point(mut digits: String, places: usize) -> String {
    if digits.len() <= places {
        digits.insert_str(0, &"0".repeat(places - digits.len() + 1));
    }
    if places > 0 {
        digits.insert(digits.len() - places, '.');
    }
    digits
}

/// The length of the absolute value.
#[inline]
pub(super) fn bits(integer: &IBig) -> usize {
    let words = integer.as_sign_words().1;
    words.last().map_or(0, |top| size_of_val(words) * 8 - top.leading_zeros() as usize)
}

/// Bounds on the binary logarithm of an absolute value, by which work is sized before it is done.
#[derive(Clone, Copy, Debug)]
pub(super) struct Magnitude {
    pub least: f64,
    pub most: f64,
}

impl Magnitude {
    /// More than floats lose on the logarithm of any number that fits in memory.
    const SLACK: f64 = 0.001;

    pub fn of(integer: &IBig) -> Self {
        let bits = bits(integer) as f64;
        Self { least: bits - 1.0, most: bits }
    }

    /// From a logarithm that is right to nine digits.
    pub fn near(log2: f64) -> Self {
        let slack = 1.0 + log2.abs().min(1e18) * 1e-9;
        Self { least: log2 - slack, most: log2 + slack }
    }

    pub fn times_ten_to(self, exponent: f64) -> Self {
        let log2 = exponent * LOG2_10;
        self.times(Self { least: log2 - Self::SLACK, most: log2 + Self::SLACK })
    }

    pub fn times(self, other: Self) -> Self {
        Self { least: self.least + other.least, most: self.most + other.most }
    }

    pub fn over(self, other: Self) -> Self {
        Self { least: self.least - other.most, most: self.most - other.least }
    }

    pub fn root(self, degree: usize) -> Self {
        Self { least: self.least / degree as f64, most: self.most / degree as f64 }
    }

    pub fn is_below(self, other: Self) -> bool {
        self.most < other.least
    }
}
