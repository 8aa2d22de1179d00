//! Floats, on their way into and out of an engine.
//!
//! Processors disagree on the sign and payload of the NaN that an operation gives. No script can see those, and the host
//! gets only the canonical NaN, so a result has the same bits in every tier and on every machine.

use std::cmp::Ordering;
use std::fmt;

use odc_core::Value as Word;
use odc_core::runtime::exact::{self, Unlimited};
use odc_core::runtime::numbers;

use crate::context::convert::by_reference;
use crate::{Context, Decimal, Error, FromValue, IntoValue, Result, ValueRef};

/// An `f64` that equals itself, as a part of a [`Value`](crate::Value) must. All NaNs are equal, and `0.0` is not `-0.0`.
///
/// ```
/// use odc::{Engine, Value};
///
/// let Value::Float(half) = Engine::new().eval("1f / 2")? else { panic!() };
/// assert_eq!(half.get(), 0.5);
/// # Ok::<(), odc::Error>(())
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash, Default)]
pub struct Float(u64);

impl Float {
    /// Wraps `float`. Any NaN becomes [`f64::NAN`].
    pub const fn new(float: f64) -> Self {
        Self(if float.is_nan() { f64::NAN } else { float }.to_bits())
    }

    /// The float that it wraps.
    pub const fn get(self) -> f64 {
        f64::from_bits(self.0)
    }
}

impl From<f64> for Float {
    fn from(float: f64) -> Self {
        Self::new(float)
    }
}

impl From<Float> for f64 {
    fn from(float: Float) -> Self {
        float.get()
    }
}

impl fmt::Display for Float {
    /// Writes it as a script prints it: `1.0`, `1e21`, `NaN`.
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, out)
    }
}

impl fmt::Debug for Float {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(&self.get(), out)
    }
}

impl FromValue for Float {
    #[inline]
    fn from_value(value: ValueRef<'_>) -> Result<Self> {
        match numbers::quick_float(value.word) {
            Some(float) => Ok(Self::new(float)),
            None => value.to::<Decimal>().map(|decimal| Self::new(decimal.to_f64())),
        }
    }
}

impl FromValue for f64 {
    #[inline]
    fn from_value(value: ValueRef<'_>) -> Result<Self> {
        value.to().map(Float::get)
    }
}

impl FromValue for f32 {
    fn from_value(value: ValueRef<'_>) -> Result<Self> {
        /// No midpoint of two `f32`s has more places.
        const MOST_PLACES: usize = 150;
        let wide: f64 = value.to()?;
        if wide.is_nan() {
            return Ok(Self::NAN);
        }
        // Rounding twice goes wrong only if the first rounding lands on a midpoint. The exact number then decides.
        let (below, above) = (wide.next_down() as Self, wide.next_up() as Self);
        let is_midpoint = below != above && wide.to_bits().is_multiple_of(2);
        let Some(number) = value.word.exact().filter(|_| is_midpoint) else { return Ok(wide as Self) };
        let midpoint: Decimal = format!("{wide:.MOST_PLACES$}").parse()?;
        Ok(match exact::compare((&number).into(), midpoint.0.view(), &mut Unlimited).map_err(Error)? {
            Ordering::Less => below,
            Ordering::Equal => wide as Self,
            Ordering::Greater => above,
        })
    }
}

macro_rules! floats {
    ($($type:ty)*) => {$(
        impl IntoValue for $type {
            #[inline]
            fn into_value(self, context: &mut Context) -> Result<ValueRef<'_>> {
                let float: f64 = self.into();
                match Word::inline_float(float).filter(|_| !float.is_nan()) {
                    Some(word) => Ok(context.lend(word)),
                    None => make_float(float, context),
                }
            }
        }

        by_reference!($type);
    )*};
}

floats!(f32 f64 Float);

#[cold]
fn make_float(float: f64, context: &mut Context) -> Result<ValueRef<'_>> {
    context.allocate(|runtime| numbers::from_float(runtime, Float::new(float).get()))
}
