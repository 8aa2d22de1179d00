//! Integers of any size, outside an engine.

use std::fmt;
use std::str::FromStr;

use odc_core::IBig;
use odc_core::runtime::integers;

use crate::{Context, Error, ErrorKind, FromValue, IntoValue, Result, ValueRef};

/// An integer of any size, on its way into or out of an engine.
///
/// It has no arithmetic. To compute with it in Rust, pass its bytes to the library of your choice.
///
/// ```
/// use odc::{BigInt, Engine};
///
/// let mut engine = Engine::new();
/// engine.set("n", "100000000000000000000".parse::<BigInt>()?)?;
/// assert_eq!(engine.eval::<BigInt>("n^2 + 1")?.to_string(), format!("1{}1", "0".repeat(39)));
/// # Ok::<(), odc::Error>(())
/// ```
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Default)]
pub struct BigInt(pub(crate) IBig);

impl BigInt {
    /// The integer with these bytes of two's complement, least significant first.
    pub fn from_le_bytes(bytes: &[u8]) -> Self {
        Self(IBig::from_le_bytes(bytes))
    }

    /// Its bytes of two's complement, least significant first.
    pub fn to_le_bytes(&self) -> Vec<u8> {
        self.0.to_le_bytes().into()
    }
}

macro_rules! primitives {
    ($($type:ty)*) => {$(
        impl From<$type> for BigInt {
            fn from(integer: $type) -> Self {
                Self(integer.into())
            }
        }

        impl TryFrom<&BigInt> for $type {
            type Error = Error;

            fn try_from(integer: &BigInt) -> Result<Self> {
                let message = concat!("the integer does not fit `", stringify!($type), "`");
                Self::try_from(&integer.0).map_err(|_| Error::new(ErrorKind::Type, message))
            }
        }
    )*};
}

primitives!(i32 i64 i128 u32 u64 u128);

impl FromStr for BigInt {
    type Err = Error;

    /// Reads decimal digits, which may have a sign.
    fn from_str(text: &str) -> Result<Self> {
        text.parse().map(Self).map_err(|_| {
            Error::new(ErrorKind::Syntax, format!("`{}` is not an integer", odc_syntax::diagnostics::clip(text)))
        })
    }
}

impl fmt::Display for BigInt {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.0, out)
    }
}

impl fmt::Debug for BigInt {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.0, out)
    }
}

impl FromValue for BigInt {
    fn from_value(value: ValueRef<'_>) -> Result<Self> {
        let integer = value.word.integer().ok_or_else(|| value.mismatch("an integer"))?;
        value.count(size_of_val(integer.as_sign_words().1))?;
        Ok(Self(integer.into_owned()))
    }
}

impl IntoValue for BigInt {
    fn into_value(self, context: &mut Context) -> Result<ValueRef<'_>> {
        context.allocate(|runtime| integers::from_big(runtime, &self.0))
    }
}

impl IntoValue for &BigInt {
    fn into_value(self, context: &mut Context) -> Result<ValueRef<'_>> {
        self.clone().into_value(context)
    }
}
