//! [`Decimal`] and [`BigInt`] in serde's data model, which has neither.
//!
//! Each is a newtype around its text. Our own reader and writer know the newtypes by their names, and any other format
//! sees a string.

use std::fmt::{self, Display};
use std::marker::PhantomData;
use std::str::FromStr;

use serde_core::de::{Error, Unexpected, Visitor};
use serde_core::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{BigInt, Decimal};

pub(super) const DECIMAL: &str = "$odc::Decimal";
pub(super) const BIG_INT: &str = "$odc::BigInt";

struct Text<'a, T>(&'a T);

impl<T: Display> Serialize for Text<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self.0)
    }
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
    ($($type:ty, $name:ident, $wanted:literal;)*) => {$(
        impl Serialize for $type {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_newtype_struct($name, &Text(self))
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
    Decimal, DECIMAL, "a number";
    BigInt, BIG_INT, "an integer";
}
