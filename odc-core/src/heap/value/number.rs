//! Floats and decimals. The usual ones of each are in the value word itself, and so need no allocation.
//!
//! A float is *self-tagged* (Melançon, Feeley and Serrano, 2025): a constant is added to its exponent, and the word is
//! rotated so that three of the exponent's bits become the tag. That tag comes out right for zero, the infinities, NaN,
//! and magnitudes from about 1e-19 to 1e19. Any other float is boxed.
//!
//! A decimal is its digits and its count of places. It is in the word if both fit, and else boxed.

use std::borrow::Cow;

use dashu_int::IBig;

use crate::heap::{Boxed, Heap, Value};

/// A decimal, or an integer as a decimal of no places: `digits / 10^places`.
pub struct Exact<'a> {
    pub digits: Cow<'a, IBig>,
    pub places: usize,
}

impl Value {
    /// What is added to a float's bits, before they are rotated left by [`Value::FLOAT_ROTATION`].
    pub const FLOAT_OFFSET: i64 = 15 << 58;
    pub const FLOAT_ROTATION: u32 = 5;

    /// The most places of a decimal in the word. The higher counts stand for markers, `null` and the booleans.
    pub const MOST_INLINE_PLACES: u32 = 28;

    /// The value of `float`, if it needs no allocation.
    #[inline]
    pub const fn inline_float(float: f64) -> Option<Self> {
        let word = (float.to_bits() as i64).wrapping_add(Self::FLOAT_OFFSET).rotate_left(Self::FLOAT_ROTATION);
        if word & Self::TAG_MASK == Self::FLOAT_TAG { Some(Self(word)) } else { None }
    }

    #[inline]
    pub fn float(self) -> Option<f64> {
        if let Some(&Boxed::Float(float)) = self.boxed() { Some(float) } else { self.float_in_word() }
    }

    #[inline(always)]
    pub(crate) fn float_in_word(self) -> Option<f64> {
        (self.0 & Self::TAG_MASK == Self::FLOAT_TAG).then(|| self.float_of_word())
    }

    /// The float that it is, given that it has the tag of one.
    #[inline(always)]
    pub(crate) fn float_of_word(self) -> f64 {
        f64::from_bits(self.0.rotate_right(Self::FLOAT_ROTATION).wrapping_sub(Self::FLOAT_OFFSET) as u64)
    }

    /// The value of a decimal, if it needs no allocation.
    #[inline]
    pub fn inline_decimal(digits: i128, places: u32) -> Option<Self> {
        let shifted = i64::try_from(digits).ok()?.checked_mul(1 << Self::DIGITS_SHIFT)?;
        (places <= Self::MOST_INLINE_PLACES).then(|| Self::scalar(shifted >> Self::DIGITS_SHIFT, places))
    }

    /// The digits and the places of a decimal that is in the word.
    #[inline]
    pub fn small_decimal(self) -> Option<(i64, u32)> {
        let places = (self.0 >> Self::PLACES_SHIFT & 31) as u32;
        let is_decimal = self.0 & Self::IMMEDIATE_MASK == Self::SCALAR_TAG && places <= Self::MOST_INLINE_PLACES;
        is_decimal.then_some((self.0 >> Self::DIGITS_SHIFT, places))
    }

    /// The same, or of an integer that would fit as one.
    #[inline]
    pub fn small_exact(self) -> Option<(i64, u32)> {
        let fits = |integer: &i64| integer.checked_mul(1 << Self::DIGITS_SHIFT).is_some();
        self.small_decimal().or_else(|| Some((self.plain().small().filter(fits)?, 0)))
    }

    pub fn decimal(&self) -> Option<Exact<'_>> {
        if let Some((digits, places)) = self.small_decimal() {
            return Some(Exact { digits: Cow::Owned(digits.into()), places: places as usize });
        }
        let Boxed::Decimal { digits, places } = self.boxed()? else { return None };
        Some(Exact { digits: digits.integer()?, places: *places })
    }

    /// A decimal or an integer.
    pub fn exact(&self) -> Option<Exact<'_>> {
        self.decimal().or_else(|| Some(Exact { digits: self.integer()?, places: 0 }))
    }
}

impl Heap {
    #[inline]
    pub(crate) fn float(&mut self, float: f64) -> Value {
        Value::inline_float(float).unwrap_or_else(|| self.boxed(Boxed::Float(float)))
    }

    /// The value of a decimal, unless the system refuses the memory. It takes up to two boxed cells and a buffer.
    pub(crate) fn decimal(&mut self, digits: &IBig, places: usize) -> Option<Value> {
        let inline = || Value::inline_decimal(digits.try_into().ok()?, places.try_into().ok()?);
        inline().or_else(|| {
            let digits = self.integer(digits)?;
            Some(self.boxed(Boxed::Decimal { digits, places }))
        })
    }
}
