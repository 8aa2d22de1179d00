//! Conversions of integers, truth values, characters and strings.

use odc_core::runtime::{integers, strings};
use odc_core::{IBig, Value as Word};

use super::convert::by_reference;
use crate::{Context, Error, FromValue, IntoValue, Result, ValueRef};

macro_rules! integers {
    ($($type:ty)*) => {$(
        impl FromValue for $type {
            #[inline]
            fn from_value(value: ValueRef<'_>) -> Result<Self> {
                let small = value.word.small().and_then(|small| Self::try_from(small).ok());
                small.map_or_else(|| large_integer(value, stringify!($type)), Ok)
            }
        }

        impl IntoValue for $type {
            #[inline]
            fn into_value(self, context: &mut Context) -> Result<ValueRef<'_>> {
                match i64::try_from(self).ok().and_then(Word::from_small) {
                    Some(word) => Ok(context.lend(word)),
                    None => make_integer(self, context),
                }
            }
        }

        by_reference!($type);
    )*};
}

integers!(i8 i16 i32 i64 i128 isize u8 u16 u32 u64 u128 usize);

#[cold]
fn make_integer(integer: impl Into<IBig>, context: &mut Context) -> Result<ValueRef<'_>> {
    context.allocate(|runtime| integers::from_big(runtime, &integer.into()))
}

#[cold]
fn large_integer<T: for<'a> TryFrom<&'a IBig>>(value: ValueRef<'_>, name: &str) -> Result<T> {
    let integer = value.word.integer().ok_or_else(|| value.mismatch("an integer"))?;
    T::try_from(&integer).map_err(|_| value.mismatch(&format!("an integer that fits `{name}`")))
}

impl FromValue for () {
    #[inline]
    fn from_value(_: ValueRef<'_>) -> Result<Self> {
        Ok(())
    }
}

impl IntoValue for () {
    #[inline]
    fn into_value(self, context: &mut Context) -> Result<ValueRef<'_>> {
        Ok(context.lend(Word::ZERO))
    }
}

impl FromValue for bool {
    #[inline]
    fn from_value(value: ValueRef<'_>) -> Result<Self> {
        Ok(value.word.is_true())
    }
}

impl IntoValue for bool {
    #[inline]
    fn into_value(self, context: &mut Context) -> Result<ValueRef<'_>> {
        Ok(context.lend(self.into()))
    }
}

impl FromValue for char {
    fn from_value(value: ValueRef<'_>) -> Result<Self> {
        const WANTED: &str = "a string of one character";
        let text = value.word.text().ok_or_else(|| value.mismatch(WANTED))?;
        text.parse().map_err(|_| value.mismatch_with(WANTED, format_args!("one of {}", strings::length(value.word))))
    }
}

impl IntoValue for char {
    fn into_value(self, context: &mut Context) -> Result<ValueRef<'_>> {
        (&*self.encode_utf8(&mut [0; 4])).into_value(context)
    }
}

by_reference!(bool char);

impl FromValue for String {
    #[inline]
    fn from_value(value: ValueRef<'_>) -> Result<Self> {
        /// A copy of up to this many bytes is like any other small allocation: too quick to poll, and never refused.
        const SHORT: usize = 4096;
        let text = value.word.text().ok_or_else(|| value.mismatch("a string"))?;
        value.count(text.len())?;
        if text.len() <= SHORT {
            return Ok(text.to_owned());
        }
        strings::copy(&value.context.vm.budget, text).map_err(Error)
    }
}

impl IntoValue for String {
    #[inline]
    fn into_value(self, context: &mut Context) -> Result<ValueRef<'_>> {
        self.as_str().into_value(context)
    }
}

impl IntoValue for &str {
    #[inline]
    fn into_value(self, context: &mut Context) -> Result<ValueRef<'_>> {
        context.allocate(|runtime| strings::from_parts(runtime, &[self]))
    }
}

impl IntoValue for &String {
    #[inline]
    fn into_value(self, context: &mut Context) -> Result<ValueRef<'_>> {
        self.as_str().into_value(context)
    }
}
