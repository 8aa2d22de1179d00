//! From Rust closures of many shapes to the one form of native function.
//!
//! A closure's shape is told by a marker type that the compiler infers, since one closure could in
//! principle implement `Fn` for several lists of parameters. It does so in two steps: [`Signature`] finds the types of the
//! parameters, whatever they are, and only [`Adapt`] asks things of them. So rustc has one candidate left when a type
//! does not fit, and names that type.
#![expect(missing_debug_implementations, reason = "no host can name the types here")]

use std::any::{Any, type_name};
use std::cell::{Ref, RefMut};
use std::ops::RangeInclusive;

use odc_core::interpreter::Native;
use odc_core::runtime::Arguments;
use odc_core::{ErrorKind, Fault, Outcome, Value as Word, Vm};

use super::{HostMut, HostRef, borrow, borrow_mut, short_name};
use crate::context::convert::naming;
use crate::{Context, Error, FromValue, IntoValue};

/// A closure or function that scripts can call.
///
/// | part | what it may be |
/// |---|---|
/// | first, if wanted | `&mut Context` to call back into the engine, or `&mut S` to borrow [state](Context::set_state) |
/// | then | up to 8 parameters that are [`FromValue`], `&str`, [`HostRef`] or [`HostMut`]; the last may be a slice, such as `&[Value]`, for any number |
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
/// It takes `&T` or `&mut T` first, and is otherwise like a [`HostFunction`]: the context or the state may come next.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be a method of `{T}`",
    note = "it must be `Fn + Send + 'static`, and take `&{T}` or `&mut {T}` first"
)]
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

#[inline(always)]
pub(crate) fn argument<T: FromValue>(context: &Context, arguments: Arguments<'_>, index: usize) -> Outcome<T> {
    let value = context.lend(arguments.values[index]);
    T::from_value(value).map_err(|error| naming(error.0, move || arguments.describe(index)))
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

/// Lets a closure return a part of its argument. rustc allows that only where it knows the signature beforehand.
///
/// ```
/// let mut engine = odc::Engine::new();
/// engine.register_fn("tidy", odc::borrowing(|s: &str| s.trim()));
/// assert_eq!(engine.eval::<String>(r#"tidy(" a ")"#)?, "a");
/// # Ok::<(), odc::Error>(())
/// ```
pub fn borrowing(function: impl Fn(&str) -> &str + Send + 'static) -> impl Fn(&str) -> String + Send + 'static {
    move |text| function(text).to_owned()
}

/// The arguments that no parameter has taken yet.
pub struct Remaining<'v> {
    arguments: Arguments<'v>,
    next: usize,
}

impl<'v> Remaining<'v> {
    /// `take` gets the arguments and the position of the next.
    #[inline(always)]
    fn take<T>(&mut self, take: impl FnOnce(Arguments<'v>, usize) -> Outcome<T>) -> Outcome<T> {
        self.next += 1;
        take(self.arguments, self.next - 1)
    }

    #[inline(always)]
    fn borrow<T>(&mut self, borrow: impl FnOnce(&'v Word) -> Outcome<T>) -> Outcome<T> {
        self.take(|arguments, index| {
            borrow(&arguments.values[index]).map_err(|fault| naming(fault, || arguments.describe(index)))
        })
    }
}

/// A parameter that takes a script's arguments.
pub trait Input {
    /// Whether it takes all the remaining arguments, and not just one.
    const IS_VARIADIC: bool = false;
    type Held<'v>;
    type Lent<'a>;

    fn hold<'v>(context: &Context, remaining: &mut Remaining<'v>) -> Outcome<Self::Held<'v>>;

    fn lend<'a>(held: &'a mut Self::Held<'_>) -> Self::Lent<'a>;
}

impl<P: Parameter> Input for P {
    type Held<'v> = Option<P::Held>;
    type Lent<'a> = P::Lent<'a>;

    #[inline(always)]
    fn hold(context: &Context, remaining: &mut Remaining<'_>) -> Outcome<Option<P::Held>> {
        remaining.take(|arguments, index| argument(context, arguments, index)).map(Some)
    }

    #[inline(always)]
    fn lend(held: &mut Option<P::Held>) -> P::Lent<'_> {
        P::lend(held)
    }
}

impl<V: FromValue + 'static> Input for &[V] {
    const IS_VARIADIC: bool = true;
    type Held<'v> = Vec<V>;
    type Lent<'a> = &'a [V];

    fn hold(context: &Context, remaining: &mut Remaining<'_>) -> Outcome<Vec<V>> {
        let Remaining { arguments, next } = *remaining;
        (next..arguments.values.len()).map(|index| argument(context, arguments, index)).collect()
    }

    fn lend(held: &mut Vec<V>) -> &[V] {
        held
    }
}

impl<T: Any> Input for HostRef<'_, T> {
    type Held<'v> = Ref<'v, T>;
    type Lent<'a> = HostRef<'a, T>;

    #[inline(always)]
    fn hold<'v>(_: &Context, remaining: &mut Remaining<'v>) -> Outcome<Ref<'v, T>> {
        remaining.borrow(borrow)
    }

    fn lend<'a>(held: &'a mut Ref<'_, T>) -> HostRef<'a, T> {
        HostRef(held)
    }
}

impl<T: Any> Input for HostMut<'_, T> {
    type Held<'v> = RefMut<'v, T>;
    type Lent<'a> = HostMut<'a, T>;

    #[inline(always)]
    fn hold<'v>(_: &Context, remaining: &mut Remaining<'v>) -> Outcome<RefMut<'v, T>> {
        remaining.borrow(borrow_mut)
    }

    fn lend<'a>(held: &'a mut RefMut<'_, T>) -> HostMut<'a, T> {
        HostMut(held)
    }
}

/// The first parameter, or the one after a method's object. It may take the context or the state, and no argument.
pub trait Leading<Marker> {
    /// How many arguments it takes, unless it is variadic.
    const COUNT: usize = 0;
    const IS_VARIADIC: bool = false;
    type Held<'v>;
    type Lent<'a>;

    fn hold<'v>(context: &Context, remaining: &mut Remaining<'v>) -> Outcome<Self::Held<'v>>;

    fn lend<'a>(held: &'a mut Self::Held<'_>, context: &'a mut Context) -> Outcome<Self::Lent<'a>>;

    fn prerequisite(_: &Vm) -> Outcome<()> {
        Ok(())
    }
}

// The markers keep the three kinds apart, since a host may make its own `&mut S` convertible.
pub struct AsInput;
pub struct AsContext;
pub struct AsState;

impl<I: Input> Leading<AsInput> for I {
    const COUNT: usize = !I::IS_VARIADIC as usize;
    const IS_VARIADIC: bool = I::IS_VARIADIC;
    type Held<'v> = I::Held<'v>;
    type Lent<'a> = I::Lent<'a>;

    #[inline(always)]
    fn hold<'v>(context: &Context, remaining: &mut Remaining<'v>) -> Outcome<I::Held<'v>> {
        I::hold(context, remaining)
    }

    #[inline(always)]
    fn lend<'a>(held: &'a mut I::Held<'_>, _: &'a mut Context) -> Outcome<I::Lent<'a>> {
        Ok(I::lend(held))
    }
}

impl Leading<AsContext> for &mut Context {
    type Held<'v> = ();
    type Lent<'a> = &'a mut Context;

    fn hold(_: &Context, _: &mut Remaining<'_>) -> Outcome<()> {
        Ok(())
    }

    #[inline(always)]
    fn lend<'a>((): &'a mut (), context: &'a mut Context) -> Outcome<&'a mut Context> {
        Ok(context)
    }
}

impl<S: Any> Leading<AsState> for &mut S {
    type Held<'v> = ();
    type Lent<'a> = &'a mut S;

    fn hold(_: &Context, _: &mut Remaining<'_>) -> Outcome<()> {
        Ok(())
    }

    #[inline(always)]
    fn lend<'a>((): &'a mut (), context: &'a mut Context) -> Outcome<&'a mut S> {
        context.state_mut().ok_or_else(no_state::<S>)
    }

    fn prerequisite(vm: &Vm) -> Outcome<()> {
        Context::of(vm).state::<S>().map(drop).ok_or_else(no_state::<S>)
    }
}

#[cold]
fn no_state<S: Any>() -> Fault {
    let name = short_name::<S>();
    let help = if name == "Engine" && type_name::<S>().starts_with("odc::") {
        "to call back into the engine, write `&mut Context` in place of `&mut Engine`".into()
    } else {
        format!(
            "`&mut {name}` borrows state, which `set_state` or `lend_state` gives; \
             to borrow a script's argument, write `HostMut<{name}>`"
        )
    };
    Fault::new(ErrorKind::Host, format!("the engine has no state of the type `{}`", type_name::<S>())).with_help(help)
}

/// The first parameter of a method of `T`.
#[diagnostic::on_unimplemented(message = "a method of `{T}` must take `&{T}` or `&mut {T}` first, not `{Self}`")]
pub trait Receiver<T> {
    type Lent<'a>;

    fn with<R>(object: &Word, call: impl FnOnce(Self::Lent<'_>) -> Outcome<R>) -> Outcome<R>;
}

impl<T: Any> Receiver<T> for &T {
    type Lent<'a> = &'a T;

    #[inline(always)]
    fn with<R>(object: &Word, call: impl FnOnce(&T) -> Outcome<R>) -> Outcome<R> {
        call(&*borrow(object)?)
    }
}

impl<T: Any> Receiver<T> for &mut T {
    type Lent<'a> = &'a mut T;

    #[inline(always)]
    fn with<R>(object: &Word, call: impl FnOnce(&mut T) -> Outcome<R>) -> Outcome<R> {
        call(&mut *borrow_mut(object)?)
    }
}

/// Any closure, with the types of its parameters and its result as those of a function pointer.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be called by a script",
    note = "it must be `Fn`, with at most 8 arguments: keep what changes in `Context::set_state`"
)]
pub trait Signature<Pointer> {}

/// A [`Signature`] whose types all fit, which makes a function of `F`.
pub trait Adapt<F, Marker> {
    fn function(function: F) -> Body;
}

/// The same for a method of `T`.
#[diagnostic::on_unimplemented(message = "a method of `{T}` must take `&{T}` or `&mut {T}` first")]
pub trait AdaptMethod<T, F, Marker> {
    fn method(method: F) -> Body;
}

impl<F: Signature<P> + Send + 'static, P: Adapt<F, M>, M> HostFunction<(P, M)> for F {
    fn into_body(self) -> Body {
        P::function(self)
    }
}

impl<T, F: Signature<P> + Send + 'static, P: AdaptMethod<T, F, M>, M> HostMethod<T, (P, M)> for F {
    fn into_body(self) -> Body {
        P::method(self)
    }
}

/// What stands in for the [`Leading`] parameter of a closure that has none.
type Nothing = &'static mut Context;

/// The body that converts the arguments for the parameters, and then evaluates `call`.
macro_rules! body {
    ($lead:ty, [$($name:ident)*], |$context:ident, $arguments:ident, $first:ident| $call:expr) => {{
        let (count, is_variadic) = const { arity(<$lead>::COUNT, &[<$lead>::IS_VARIADIC, $($name::IS_VARIADIC),*]) };
        let mut body = Body::new(count..=if is_variadic { usize::MAX } else { count }, #[inline(always)] move |$context, $arguments| {
            let result = {
                let next = positions($context, $arguments, $arguments.values.len() - usize::from($arguments.callee.is_method)).start;
                let remaining = &mut Remaining { arguments: $arguments, next };
                let mut $first = <$lead>::hold($context, remaining)?;
                // Where the state is missing, the arguments were probably meant for other parameters.
                $(let mut $name = $name::hold($context, remaining).or_else(|fault| <$lead>::prerequisite(&$context.vm).and(Err(fault)))?;)*
                pay_for_copies($context)?;
                let $first = <$lead>::lend(&mut $first, $context)?;
                $call
            };
            result.give($context).map_err(|error| error.0)
        });
        body.0.prerequisite = <$lead>::prerequisite;
        body
    }};
}

/// The least number of arguments and whether there may be more, given what each parameter is, the leading one first.
const fn arity(leading: usize, are_variadic: &[bool]) -> (usize, bool) {
    let (last, mut index) = (are_variadic.len() - 1, 0);
    while index < last {
        assert!(!are_variadic[index], "only the last parameter of a host function can be a slice");
        index += 1;
    }
    (leading + last - (last > 0 && are_variadic[last]) as usize, are_variadic[last])
}

impl<F: Fn() -> R, R> Signature<fn() -> R> for F {}

impl<F: Fn() -> R + Send + 'static, R: Returned> Adapt<F, ()> for fn() -> R {
    fn function(function: F) -> Body {
        body!(Nothing, [], |context, arguments, _nothing| function())
    }
}

impl<F: Fn(O) -> R, O, R> Signature<fn(O) -> R> for F {}

impl<T, F, O: Receiver<T>, R: Returned> AdaptMethod<T, F, ()> for fn(O) -> R
where
    F: Fn(O::Lent<'_>) -> R + Send + 'static,
{
    fn method(method: F) -> Body {
        body!(Nothing, [], |context, arguments, _nothing| O::with(&arguments.values[0], |object| Ok(method(object)))?)
    }
}

/// Implements the shapes that have a leading parameter and these others, and then those with fewer.
macro_rules! shapes {
    ($($name:ident)*) => {
        impl<F: Fn(O, L, $($name),*) -> R, O, L, $($name,)* R> Signature<fn(O, L, $($name),*) -> R> for F {}

        #[allow(non_snake_case, reason = "each argument is named after its type")]
        impl<F, M, L: Leading<M>, $($name: Input,)* R: Returned> Adapt<F, M> for fn(L, $($name),*) -> R
        where
            F: for<'a> Fn(L::Lent<'a>, $($name::Lent<'a>),*) -> R + Send + 'static,
        {
            fn function(function: F) -> Body {
                body!(L, [$($name)*], |context, arguments, first| function(first, $($name::lend(&mut $name)),*))
            }
        }

        #[allow(non_snake_case, reason = "likewise")]
        impl<T, F, M, O: Receiver<T>, L: Leading<M>, $($name: Input,)* R: Returned> AdaptMethod<T, F, M>
            for fn(O, L, $($name),*) -> R
        where
            F: for<'o, 'a> Fn(O::Lent<'o>, L::Lent<'a>, $($name::Lent<'a>),*) -> R + Send + 'static,
        {
            fn method(method: F) -> Body {
                // The object is borrowed last, so that an argument may be a clone of it.
                body!(L, [$($name)*], |context, arguments, first| {
                    O::with(&arguments.values[0], |object| Ok(method(object, first, $($name::lend(&mut $name)),*)))?
                })
            }
        }

        shapes!(@fewer $($name)*);
    };
    (@fewer) => {};
    (@fewer $dropped:ident $($name:ident)*) => {
        shapes!($($name)*);
    };
}

shapes!(A B C D E G H I);
