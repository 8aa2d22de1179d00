//! From Rust closures of many shapes to the one form of native function.
//!
//! A closure's shape is told by a marker type that the compiler infers, since one closure could in
//! principle implement `Fn` for several lists of parameters.

use std::any::{Any, type_name};
use std::marker::PhantomData;
use std::ops::RangeInclusive;

use odc_core::interpreter::Native;
use odc_core::runtime::Arguments;
use odc_core::{ErrorKind, Fault, Outcome, Value as Word, Vm};

use super::borrow_data;
use crate::{Context, Error, FromValue, IntoValue};

/// A closure or function that scripts can call.
///
/// | part | what it may be |
/// |---|---|
/// | first, if wanted | `&mut Context` to call back into the engine, or `&mut S` to borrow [state](Context::set_state) |
/// | then | up to 8 parameters that are [`FromValue`] or `&str`; or one slice, such as `&[Value]`, for any number |
/// | result | anything that is [`IntoValue`], or a `Result` of that and any error |
///
/// An `Err` or a panic becomes a `host` error at the script's call. An [`Error`] from a call back into
/// the engine keeps its own kind and place.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be called by a script",
    note = "give each parameter a type that is `FromValue`, and return one that is `IntoValue`",
    note = "it must be `Fn + Send + 'static`: keep what changes in `Context::set_state`"
)]
pub trait HostFunction<Shape>: Send + 'static {
    #[doc(hidden)]
    fn into_body(self) -> Body;
}

/// A closure that is a method of the host's type `T`.
///
/// It takes `&T` or `&mut T` first, and is otherwise like a [`HostFunction`].
pub trait HostMethod<T, Shape>: Send + 'static {
    #[doc(hidden)]
    fn into_body(self) -> Body;
}

/// A native function without its name. Only this crate can name it, which seals the traits.
pub struct Body(Native);

impl Body {
    pub(crate) fn new(
        arity: RangeInclusive<usize>,
        body: impl Fn(&mut Context, Arguments<'_>) -> Outcome<Word> + Send + 'static,
    ) -> Self {
        Self(Native::new(
            "",
            arity,
            #[inline(always)]
            move |vm: &mut Vm, arguments: Arguments<'_>| body(Context::of_mut(vm), arguments),
        ))
    }

    pub(crate) fn named(mut self, name: &str) -> Native {
        self.0.signature.name = name.into();
        self.0
    }
}

/// A parameter's type. What it borrows from is held for the length of the call.
pub trait Parameter {
    type Held: FromValue;
    type Lent<'a>;

    fn lend(held: &mut Option<Self::Held>) -> Self::Lent<'_>;
}

impl<T: FromValue> Parameter for T {
    type Held = T;
    type Lent<'a> = T;

    #[inline]
    fn lend(held: &mut Option<T>) -> T {
        held.take().expect("each argument is lent once")
    }
}

impl Parameter for &str {
    type Held = String;
    type Lent<'a> = &'a str;

    fn lend(held: &mut Option<String>) -> &str {
        held.as_deref().unwrap_or_default()
    }
}

/// What a host function may return.
pub trait Returned {
    fn give(self, context: &mut Context) -> Result<Word, Error>;
}

impl<T: IntoValue> Returned for T {
    #[inline]
    fn give(self, context: &mut Context) -> Result<Word, Error> {
        context.import(self).map_err(Error)
    }
}

impl<T: IntoValue, E: Into<Box<dyn std::error::Error + Send + Sync>>> Returned for Result<T, E> {
    #[inline]
    fn give(self, context: &mut Context) -> Result<Word, Error> {
        self.map_err(Error::host)?.give(context)
    }
}

// The markers for what comes before the arguments, and for a slice of them.
pub struct Plain;
pub struct WithContext;
pub struct WithState<S>(PhantomData<S>);
pub struct Shared;
pub struct Exclusive;
pub struct Variadic<T>(PhantomData<T>);

#[inline(always)]
pub(crate) fn argument<T: FromValue>(context: &Context, arguments: Arguments<'_>, index: usize) -> Outcome<T> {
    let value = context.lend(arguments.values[index]);
    T::from_value(value).map_err(|error| crate::context::convert::naming(error.0, move || arguments.describe(index)))
}

/// The positions of the last `count` values: the arguments, which follow the object of a method.
#[inline(always)]
pub(crate) fn positions(context: &Context, arguments: Arguments<'_>, count: usize) -> std::ops::Range<usize> {
    context.vm.host.exported.set(0);
    arguments.values.len().saturating_sub(count)..arguments.values.len()
}

/// Copying a large argument out is work that the script has asked for.
#[inline(always)]
pub(crate) fn pay_for_copies(context: &mut Context) -> Outcome<()> {
    let bytes = context.vm.host.exported.get();
    context.vm.budget.work(bytes)
}

fn state<S: Any>(context: &mut Context) -> Outcome<&mut S> {
    context.state_mut().ok_or_else(|| {
        Fault::new(ErrorKind::Host, format!("the engine has no state of the type `{}`", type_name::<S>()))
    })
}

/// Implements one shape, for each number of parameters and for a slice. It takes the trait with its own
/// arguments, more generics, the marker, the first parameter's type, and how to get that parameter's value.
macro_rules! shape {
    (
        $trait:ident[$($own:tt)*] [$($generics:tt)*] $marker:ty, [$($first:ty)?],
        |$context:ident, $arguments:ident| $($value:expr)?
    ) => {
        shape!(
            @each $trait[$($own)*] [$($generics)*] $marker, [$($first)?],
            |$context, $arguments| [$($value)?]; A B C D E G H I
        );

        impl<$($generics)* F, V: FromValue, R: Returned> $trait<$($own)* ($marker, Variadic<V>)> for F
        where
            F: Fn($($first,)? &[V]) -> R + Send + 'static,
        {
            fn into_body(self) -> Body {
                Body::new(0..=usize::MAX, move |$context, $arguments| {
                    let count = $arguments.values.len() - usize::from($arguments.callee.is_method);
                    let values = positions($context, $arguments, count).map(|index| argument($context, $arguments, index));
                    let values = values.collect::<Outcome<Vec<V>>>()?;
                    pay_for_copies($context)?;
                    let result = self($($value,)? &values);
                    result.give($context).map_err(|error| error.0)
                })
            }
        }
    };
    (
        @each $trait:ident[$($own:tt)*] [$($generics:tt)*] $marker:ty, [$($first:ty)?],
        |$context:ident, $arguments:ident| [$($value:expr)?]; $($name:ident)*
    ) => {
        impl<$($generics)* F, $($name: Parameter,)* R: Returned> $trait<$($own)* ($marker, ($($name,)*))> for F
        where
            F: Fn($($first,)? $($name),*) -> R + Fn($($first,)? $($name::Lent<'_>),*) -> R + Send + 'static,
        {
            #[allow(non_snake_case, reason = "each argument is named after its type")]
            #[allow(unused_mut, unused_variables, reason = "there may be none")]
            fn into_body(self) -> Body {
                const COUNT: usize = <[&str]>::len(&[$(stringify!($name)),*]);
                Body::new(COUNT..=COUNT, #[inline(always)] move |$context, $arguments| {
                    let mut positions = positions($context, $arguments, COUNT);
                    $(let mut $name = positions.next().map(|index| argument($context, $arguments, index)).transpose()?;)*
                    pay_for_copies($context)?;
                    // Of the two ways in which the closure can be called, this picks the one that borrows.
                    let call: &dyn Fn($($first,)? $($name::Lent<'_>),*) -> R = &self;
                    let result = call($($value,)? $($name::lend(&mut $name)),*);
                    result.give($context).map_err(|error| error.0)
                })
            }
        }

        shape!(
            @fewer $trait[$($own)*] [$($generics)*] $marker, [$($first)?],
            |$context, $arguments| [$($value)?]; $($name)*
        );
    };
    (@fewer $trait:ident $own:tt $generics:tt $marker:ty, $first:tt, |$context:ident, $arguments:ident| $value:tt;) => {};
    (
        @fewer $trait:ident $own:tt $generics:tt $marker:ty, $first:tt,
        |$context:ident, $arguments:ident| $value:tt; $dropped:ident $($name:ident)*
    ) => {
        shape!(@each $trait $own $generics $marker, $first, |$context, $arguments| $value; $($name)*);
    };
}

shape!(HostFunction[] [] Plain, [], |context, arguments|);
shape!(HostFunction[] [] WithContext, [&mut Context], |context, arguments| &mut *context);
shape!(HostFunction[] [S: Any,] WithState<S>, [&mut S], |context, arguments| state(context)?);
shape!(HostMethod[T,] [T: Any,] Shared, [&T], |context, arguments| &*borrow_data::<T>(&arguments.values[0])?);
shape!(HostMethod[T,] [T: Any,] Exclusive, [&mut T], |context, arguments| &mut *borrow_data::<T>(&arguments.values[0])?);
