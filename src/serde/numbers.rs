//! [`Decimal`] and [`BigInt`] in serde's data model, which has neither.
//!
//! Each is a newtype around its text. Our own reader and writer know the newtypes by their names, and any other format
//! sees a string.

use std::fmt::{self, Display};
use std::marker::PhantomData;
use std::str::FromStr;

use odc_core::Value as Word;
use odc_core::runtime::digits;
use serde_core::de::{Error, Unexpected, Visitor};
use serde_core::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{BigInt, Decimal};

pub(super) const DECIMAL: &str = "$odc::Decimal";
pub(super) const BIG_INT: &str = "$odc::BigInt";

/// A number, and its value if that needs no allocation. The text of such a value needs none either.
struct Text<'a, T>(&'a T, Option<Word>);

impl<T: Display> Serialize for Text<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.1.and_then(digits::of) {
            Some(digits) => serializer.serialize_str(digits.as_str()),
            None => serializer.collect_str(self.0),
        }
    }
}

fn inline_decimal(decimal: &Decimal) -> Option<Word> {
    Word::inline_decimal((&decimal.0.digits).try_into().ok()?, decimal.0.places.try_into().ok()?)
}

fn inline_integer(integer: &BigInt) -> Option<Word> {
    Word::from_small((&integer.0).try_into().ok()?)
}

/// The decimal that `text` spells, if it is short and needs no allocation.
#[inline]
pub(super) fn parse_inline(text: &str) -> Option<Word> {
    /// So many digits cannot overflow.
    const LONGEST: usize = 18;
    let magnitude = Some(text.strip_prefix('-').unwrap_or(text)).filter(|magnitude| magnitude.len() <= LONGEST)?;
    let (whole, fraction) = magnitude.split_once('.').unwrap_or((magnitude, ""));
    let append = |number: i64, digit| Some(number * 10 + i64::from(char::from(digit).to_digit(10)?));
    let digits = whole.bytes().chain(fraction.bytes()).try_fold(0, append)?;
    Word::inline_decimal(if magnitude.len() < text.len() { -digits } else { digits }.into(), fraction.len() as u32)
}

/// Takes a number or its text. It holds what a message calls that.
struct Parse<T>(&'static str, PhantomData<T>);

impl<'de, T: FromStr + From<i128> + From<u128>> Visitor<'de> for Parse<T> {
    type Value = T;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.0)
    }

    fn visit_newtype_struct<D: Deserializer<'de>>(self, inner: D) -> Result<T, D::Error> {
        // A binary format may not know what it holds.
        if inner.is_human_readable() { inner.deserialize_any(self) } else { inner.deserialize_str(self) }
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<T, E> {
        text.parse().map_err(|_| E::invalid_value(Unexpected::Str(text), &self))
    }

    fn visit_f64<E: Error>(self, float: f64) -> Result<T, E> {
        // `Debug` keeps the point, so that a float, which may have lost digits, is never taken for an integer.
        format!("{float:?}").parse().map_err(|_| E::invalid_value(Unexpected::Float(float), &self))
    }

    fn visit_i64<E: Error>(self, integer: i64) -> Result<T, E> {
        self.visit_i128(integer.into())
    }

    fn visit_u64<E: Error>(self, integer: u64) -> Result<T, E> {
        self.visit_u128(integer.into())
    }

    fn visit_i128<E: Error>(self, integer: i128) -> Result<T, E> {
        Ok(integer.into())
    }

    fn visit_u128<E: Error>(self, integer: u128) -> Result<T, E> {
        Ok(integer.into())
    }
}

macro_rules! numbers {
    ($($type:ty, $name:ident, $inline:ident, $wanted:literal;)*) => {$(
        impl Serialize for $type {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_newtype_struct($name, &Text(self, $inline(self)))
            }
        }

        impl<'de> Deserialize<'de> for $type {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                deserializer.deserialize_newtype_struct($name, Parse($wanted, PhantomData))
            }
        }
    )*};
}

numbers! {
    Decimal, DECIMAL, inline_decimal, "a number";
    BigInt, BIG_INT, inline_integer, "an integer";
}
