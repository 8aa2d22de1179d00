//! Exact decimals, outside an engine.

use std::cmp::Ordering;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::str::FromStr;

use odc_core::runtime::exact::{self, Unlimited};
use odc_core::runtime::numbers;
use odc_syntax::diagnostics::clip;
use odc_syntax::parser::{Limits, Number, parse_number};

use crate::{BigInt, Context, Error, ErrorKind, FromValue, IntoValue, Result, ValueRef};

/// An exact decimal of any size, on its way into or out of an engine.
///
/// It keeps its places, so `1.50` prints as it was written, but it compares and hashes by value. It is converted from
/// any number: an integer has no places, and a float is taken as it prints.
///
/// It has no arithmetic. To compute with it in Rust, turn on the feature `rust_decimal`, or take its
/// [digits](Decimal::digits) and [places](Decimal::places).
///
/// ```
/// use odc::{Decimal, Engine};
///
/// let mut engine = Engine::new();
/// engine.set("price", "19.90".parse::<Decimal>()?)?;
/// let total: Decimal = engine.eval("price * 3")?;
/// assert_eq!(total.to_string(), "59.70");
/// assert_eq!(total, "59.7".parse()?);
/// # Ok::<(), odc::Error>(())
/// ```
#[derive(Clone)]
pub struct Decimal(pub(crate) exact::Decimal);

impl Decimal {
    /// `digits / 10^places`, so that `Decimal::new(1990, 2)` is `19.90`.
    pub fn new(digits: impl Into<BigInt>, places: u16) -> Self {
        Self(exact::Decimal { digits: digits.into().0, places: places.into() })
    }

    /// All of its digits, with the sign and without the point.
    pub fn digits(&self) -> BigInt {
        BigInt(self.0.digits.clone())
    }

    /// How many digits follow the point.
    pub fn places(&self) -> usize {
        self.0.places
    }

    /// The nearest float, or an infinity if it is past the largest.
    pub fn to_f64(&self) -> f64 {
        exact::to_f64(self.0.view(), &mut Unlimited).expect(UNLIMITED)
    }
}

const UNLIMITED: &str = "nothing limits work outside an engine";

impl Default for Decimal {
    fn default() -> Self {
        0.into()
    }
}

impl From<BigInt> for Decimal {
    fn from(integer: BigInt) -> Self {
        Self(integer.0.into())
    }
}

macro_rules! primitives {
    ($($type:ty)*) => {$(
        impl From<$type> for Decimal {
            fn from(integer: $type) -> Self {
                Self(exact::Decimal { digits: integer.into(), places: 0 })
            }
        }
    )*};
}

primitives!(i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);

impl TryFrom<f64> for Decimal {
    type Error = Error;

    /// The decimal that `float` prints as. The infinities and NaN have none.
    fn try_from(float: f64) -> Result<Self> {
        let no_digits = || Error::new(ErrorKind::Arithmetic, format!("{float:?} has no digits"));
        exact::from_f64(float).map(Self).ok_or_else(no_digits)
    }
}

impl FromStr for Decimal {
    type Err = Error;

    /// Reads a decimal or an integer as a script would write it, such as `-1.50` or `2.5e-3`. One that is past the
    /// default [size limit](crate::Config::integer_size_limit) is a `limit` error.
    fn from_str(text: &str) -> Result<Self> {
        match parse_number(text, Limits::default().integer_bits).map_err(Error)? {
            Some(Number::Integer(integer)) => Ok(Self(integer.into())),
            Some(Number::Decimal { digits, places }) => Ok(Self(exact::Decimal { digits, places })),
            Some(Number::Float(_)) | None => {
                Err(Error::new(ErrorKind::Syntax, format!("`{}` is not a decimal", clip(text))))
            }
        }
    }
}

impl fmt::Display for Decimal {
    /// Writes all its places, or as many as a precision asks for, with halves rounded away from zero.
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(places) = out.precision() else { return fmt::Display::fmt(&self.0, out) };
        let rounded = exact::round_to(self.0.view(), places as _, exact::Rounding::HalfAway, &mut Unlimited);
        fmt::Display::fmt(&rounded.map_err(|_| fmt::Error)?, out)
    }
}

impl fmt::Debug for Decimal {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

impl Ord for Decimal {
    fn cmp(&self, other: &Self) -> Ordering {
        exact::compare(self.0.view(), other.0.view(), &mut Unlimited).expect(UNLIMITED)
    }
}

impl PartialOrd for Decimal {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Decimal {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}

impl Eq for Decimal {}

impl Hash for Decimal {
    fn hash<H: Hasher>(&self, state: &mut H) {
        exact::normalized(self.0.view(), &mut Unlimited).expect(UNLIMITED).hash(state);
    }
}

impl FromValue for Decimal {
    fn from_value(value: ValueRef<'_>) -> Result<Self> {
        if let Some(float) = value.word.float() {
            return float.try_into().map_err(|_| value.mismatch("a finite number"));
        }
        let number = value.word.exact().ok_or_else(|| value.mismatch("a number"))?;
        value.count(size_of_val(number.digits.as_sign_words().1))?;
        Ok(Self(exact::Decimal { digits: number.digits.into_owned(), places: number.places }))
    }
}

impl IntoValue for &Decimal {
    fn into_value(self, context: &mut Context) -> Result<ValueRef<'_>> {
        context.allocate(|runtime| numbers::from_decimal(runtime, self.0.view()))
    }
}

impl IntoValue for Decimal {
    fn into_value(self, context: &mut Context) -> Result<ValueRef<'_>> {
        (&self).into_value(context)
    }
}

#[cfg(feature = "rust_decimal")]
mod with_rust_decimal {
    use odc_core::Value as Word;

    use super::{Context, Decimal, Error, ErrorKind, FromValue, IntoValue, Result, Unlimited, ValueRef, exact};
    use crate::context::convert::by_reference;

    const WHAT_FITS: &str = "a number of at most 96 bits and 28 places";

    impl From<rust_decimal::Decimal> for Decimal {
        fn from(decimal: rust_decimal::Decimal) -> Self {
            Self(exact::Decimal { digits: decimal.mantissa().into(), places: decimal.scale() as usize })
        }
    }

    impl TryFrom<&Decimal> for rust_decimal::Decimal {
        type Error = Error;

        /// It is never rounded. Only if it does not fit otherwise are its trailing zeros dropped.
        fn try_from(decimal: &Decimal) -> Result<Self> {
            let narrow = |decimal: &exact::Decimal| {
                Self::try_from_i128_with_scale((&decimal.digits).try_into().ok()?, decimal.places.try_into().ok()?).ok()
            };
            narrow(&decimal.0)
                .or_else(|| narrow(&exact::normalized(decimal.0.view(), &mut Unlimited).ok()?))
                .ok_or_else(|| Error::new(ErrorKind::Type, format!("the decimal is not {WHAT_FITS}")))
        }
    }

    impl TryFrom<Decimal> for rust_decimal::Decimal {
        type Error = Error;

        fn try_from(decimal: Decimal) -> Result<Self> {
            Self::try_from(&decimal)
        }
    }

    impl FromValue for rust_decimal::Decimal {
        fn from_value(value: ValueRef<'_>) -> Result<Self> {
            value.to::<Decimal>()?.try_into().map_err(|_| value.mismatch(WHAT_FITS))
        }
    }

    impl IntoValue for rust_decimal::Decimal {
        fn into_value(self, context: &mut Context) -> Result<ValueRef<'_>> {
            match Word::inline_decimal(self.mantissa(), self.scale()) {
                Some(word) => Ok(context.lend(word)),
                None => Decimal::from(self).into_value(context),
            }
        }
    }

    by_reference!(rust_decimal::Decimal);
}
