//! What the closures of properties, subscripts and operators take and give.
#![expect(missing_debug_implementations, reason = "no host can name the markers")]

use std::any::Any;
use std::collections::{BTreeMap, HashMap};

use odc_core::{Outcome, Value as Word};

use super::function::{Returned, pay_for_copies};
use super::{Host, borrow, borrow_mut};
use crate::context::convert::naming;
use crate::{
    BigInt, Class, Context, Decimal, Float, FromValue, Function, IntoValue, List, Map, Object, Value, ValueRef,
};

/// An operand, an index or an assigned value: a type that is [`FromValue`], `&str`, or a reference to borrow the inside of
/// a [`Host<T>`].
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be an operand",
    note = "take a type that is `FromValue`, a `&str`, or `&T` for the host's own value"
)]
pub trait Operand<Marker> {
    #[doc(hidden)]
    type Lent<'a>;

    #[doc(hidden)]
    fn with<R>(value: ValueRef<'_>, work: impl FnOnce(Self::Lent<'_>) -> R) -> Outcome<R>;
}

pub struct Converted;
pub struct Borrowed;

impl<T: FromValue> Operand<Converted> for T {
    type Lent<'a> = T;

    #[inline]
    fn with<R>(value: ValueRef<'_>, work: impl FnOnce(T) -> R) -> Outcome<R> {
        value.to().map(work).map_err(|error| error.0)
    }
}

impl<T: Any> Operand<Borrowed> for &T {
    type Lent<'a> = &'a T;

    #[inline]
    fn with<R>(value: ValueRef<'_>, work: impl FnOnce(&T) -> R) -> Outcome<R> {
        borrow(&value.word).map(|data| work(&data))
    }
}

impl<T: Any> Operand<Borrowed> for &mut T {
    type Lent<'a> = &'a mut T;

    #[inline]
    fn with<R>(value: ValueRef<'_>, work: impl FnOnce(&mut T) -> R) -> Outcome<R> {
        borrow_mut(&value.word).map(|mut data| work(&mut data))
    }
}

impl Operand<Borrowed> for &str {
    type Lent<'a> = &'a str;

    fn with<R>(value: ValueRef<'_>, work: impl FnOnce(&str) -> R) -> Outcome<R> {
        value.to::<String>().map(|text| work(&text)).map_err(|error| error.0)
    }
}

/// A closure that takes these [`Operand`]s, and gives a [`PlainResult`].
pub trait Apply<Operands, Markers>: Send + 'static {
    type Result: PlainResult;

    /// It fails only if an operand cannot be had. `subject` names the one at a position, for that error.
    fn apply(&self, context: &Context, operands: &[Word], subject: impl Fn(usize) -> String) -> Outcome<Self::Result>;
}

/// The operands are taken from the last to the first, so that one may be a clone of the object that is then borrowed.
macro_rules! apply {
    ($($name:ident $marker:ident),*; $($last:ident $position:literal)*) => {
        impl<F, $($name: Operand<$marker>, $marker,)* R: PlainResult> Apply<($($name,)*), ($($marker,)* R)> for F
        where
            F: Fn($($name),*) -> R + Fn($($name::Lent<'_>),*) -> R + Send + 'static,
        {
            type Result = R;

            #[inline]
            #[allow(non_snake_case, reason = "each operand is named after its type")]
            fn apply(&self, context: &Context, operands: &[Word], subject: impl Fn(usize) -> String) -> Outcome<R> {
                context.vm.host.exported.set(0);
                // Of the two ways in which the closure can be called, this picks the one that borrows.
                let call: &dyn Fn($($name::Lent<'_>),*) -> R = self;
                apply!(@take context, operands, subject, Ok(call($($name),*)); $($last $position)*)
            }
        }
    };
    (@take $context:ident, $operands:ident, $subject:ident, $call:expr;) => { $call };
    (@take $context:ident, $operands:ident, $subject:ident, $call:expr; $name:ident $position:literal $($rest:tt)*) => {
        $name::with($context.lend($operands[$position]), |$name| apply!(@take $context, $operands, $subject, $call; $($rest)*))
            .unwrap_or_else(|fault| Err(naming(fault, || $subject($position))))
    };
}

apply!(A L, B M; B 1 A 0);
apply!(A L, B M, C N; C 2 B 1 A 0);

/// What a property, a subscript or an operator may give: a type that this crate converts, or a `Result` of one.
#[diagnostic::on_unimplemented(
    message = "a property, a subscript or an operator cannot give `{Self}`",
    note = "give a type that odc itself converts, such as a number, a `String`, a `Vec`, `Host(..)` or `Serde(..)`"
)]
pub trait PlainResult: Returned + Sized + sealed::Sealed {
    #[doc(hidden)]
    fn finish(self, context: &mut Context) -> Outcome<Word> {
        pay_for_copies(context)?;
        self.give(context).map_err(|error| error.0)
    }
}

mod sealed {
    pub trait Sealed {}
}

macro_rules! plain {
    ($($type:ty),*; $([$($generics:tt)*] $generic:ty,)*) => {
        $(impl sealed::Sealed for $type {} impl PlainResult for $type {})*
        $(impl<$($generics)*> sealed::Sealed for $generic {} impl<$($generics)*> PlainResult for $generic {})*
    };
}

/// A part of a [`PlainResult`].
pub trait Plain: PlainResult + IntoValue {}

impl<T: PlainResult + IntoValue> Plain for T {}

plain! {
    (), bool, char, i8, i16, i32, i64, i128, isize, u8, u16, u32, u64, u128, usize, f32, f64, String, &str,
    BigInt, Decimal, Float, Value, List, Map, Object, Function, Class;
    [T: Any + Send] Host<T>,
    [T: Plain] Option<T>,
    [T: Plain] Vec<T>,
    [T: Plain, const N: usize] [T; N],
    [A: Plain, B: Plain] (A, B),
    [A: Plain, B: Plain, C: Plain] (A, B, C),
    [A: Plain, B: Plain, C: Plain, D: Plain] (A, B, C, D),
    [K: Plain, V: Plain, S] HashMap<K, V, S>,
    [K: Plain, V: Plain] BTreeMap<K, V>,
    [T: Plain, E: Into<Box<dyn std::error::Error + Send + Sync>>] Result<T, E>,
}

#[cfg(feature = "rust_decimal")]
plain!(rust_decimal::Decimal;);

#[cfg(feature = "serde")]
plain!(; [T: serde_core::Serialize] crate::Serde<T>,);
