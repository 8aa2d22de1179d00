//! The properties, subscripts, operators, text and items of a host's type.
//!
//! Compiled code assumes that none of these changes a global or a script's value. So no closure here gets the context,
//! and each result is of a type whose conversion is our own: a host's `IntoValue` could do anything with it.

use std::any::Any;
use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use odc_core::heap::{Compare, Heap, HostClass, Operation};
use odc_core::interpreter::{Native, members};
use odc_core::runtime::lists;
use odc_core::{ErrorKind, Outcome, Value as Word};
use odc_syntax::tree::BinaryOp;

use super::function::{Body, Returned, pay_for_copies};
use super::{Host, HostType, borrow, borrow_mut};
use crate::context::convert::naming;
use crate::{BigInt, Class, Context, Decimal, Float, FromValue, Function, IntoValue, List, Map, Object, Value};

/// An arithmetic operator that a [`HostType`] can define. Its assignment, such as `+=`, comes with it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Operator {
    /// `+`
    Add,
    /// `-`
    Subtract,
    /// `*`
    Multiply,
    /// `/`
    Divide,
    /// `%`
    Remainder,
    /// `^`
    Power,
}

/// What a property, a subscript or an operator may give: a type that this crate converts, or a `Result` of one.
#[diagnostic::on_unimplemented(
    message = "a property, a subscript or an operator cannot give `{Self}`",
    note = "give a type that odc itself converts, such as a number, a `String`, a `Vec`, `Host(..)` or `Serde(..)`"
)]
pub trait PlainResult: Returned + sealed::Sealed {}

/// An operand, an index or an assigned value: a type that is [`FromValue`], `&str`, or `&T` to borrow a [`Host<T>`].
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be an operand",
    note = "take a type that is `FromValue`, a `&str`, or `&T` for the host's own value"
)]
pub trait Operand<Marker> {
    #[doc(hidden)]
    type Lent<'a>;

    #[doc(hidden)]
    fn with<R>(value: crate::ValueRef<'_>, work: impl FnOnce(Self::Lent<'_>) -> R) -> Outcome<R>;
}

#[expect(missing_debug_implementations, reason = "no host can name the markers")]
mod sealed {
    pub trait Sealed {}

    // The markers of operands.
    pub struct Converted;
    pub struct Borrowed;
    pub struct Text;
}

impl<T: FromValue> Operand<sealed::Converted> for T {
    type Lent<'a> = T;

    #[inline]
    fn with<R>(value: crate::ValueRef<'_>, work: impl FnOnce(T) -> R) -> Outcome<R> {
        value.to().map(work).map_err(|error| error.0)
    }
}

impl<T: Any> Operand<sealed::Borrowed> for &T {
    type Lent<'a> = &'a T;

    #[inline]
    fn with<R>(value: crate::ValueRef<'_>, work: impl FnOnce(&T) -> R) -> Outcome<R> {
        borrow(&value.word).map(|data| work(&data))
    }
}

impl Operand<sealed::Text> for &str {
    type Lent<'a> = &'a str;

    fn with<R>(value: crate::ValueRef<'_>, work: impl FnOnce(&str) -> R) -> Outcome<R> {
        value.to::<String>().map(|text| work(&text)).map_err(|error| error.0)
    }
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

/// A [`HostClass`] whose native functions are not yet on a heap.
#[derive(Default)]
pub(super) struct Operations {
    getters: Vec<(Arc<str>, Native)>,
    setters: Vec<(Arc<str>, Native)>,
    overloads: Vec<(Operation, Native)>,
    show: Option<Box<dyn Fn(Word) -> Outcome<String> + Send>>,
    equal: Option<Compare<bool>>,
    order: Option<Compare<Option<std::cmp::Ordering>>>,
}

impl Operations {
    /// A type that has only methods needs none.
    pub(super) fn into_class(self, heap: &mut Heap) -> Option<Box<HostClass>> {
        let Self { getters, setters, overloads, show, equal, order } = self;
        let has_natives = getters.len() + setters.len() + overloads.len() > 0;
        (has_natives || show.is_some() || equal.is_some()).then(|| {
            let getters = getters.into_iter().map(|(name, native)| (name, native.into_value(heap))).collect();
            let setters = setters.into_iter().map(|(name, native)| (name, native.into_value(heap))).collect();
            let operations = overloads.into_iter().map(|(what, native)| (what, native.into_value(heap))).collect();
            Box::new(HostClass { getters, setters, operations, show, equal, order })
        })
    }
}

impl<T: Any + Send> HostType<T> {
    /// Adds the property `name`, which a script reads as `value.name`. Each read calls `get`.
    ///
    /// ```
    /// use odc::{Engine, Host, HostType};
    ///
    /// struct Lamp(u8);
    ///
    /// let mut engine = Engine::new();
    /// engine.register_type(
    ///     HostType::<Lamp>::new("Lamp").getter("level", |lamp| lamp.0).setter("level", |lamp, level: u8| lamp.0 = level),
    /// );
    /// engine.set("lamp", Host(Lamp(40)))?;
    /// assert_eq!(engine.eval::<u8>("lamp.level += 2; lamp.level")?, 42);
    /// # Ok::<(), odc::Error>(())
    /// ```
    pub fn getter<R: PlainResult>(mut self, name: &str, get: impl Fn(&T) -> R + Send + 'static) -> Self {
        let member = name.to_owned();
        let native = operation(
            &format!("{}.{name}", self.name),
            #[inline(always)]
            move |context, operands| {
                members::get_property(&mut context.vm, &member, operands, |vm, owner| {
                    let result = get(&*borrow(&owner)?);
                    result.give(Context::of_mut(vm)).map_err(|error| error.0)
                })
            },
        );
        self.operations.getters.push((name.into(), native));
        self
    }

    /// Lets a script assign `value.name`.
    pub fn setter<V: Operand<M>, M, R: PlainResult>(
        mut self,
        name: &str,
        set: impl Fn(&mut T, V) -> R + Fn(&mut T, V::Lent<'_>) -> R + Send + 'static,
    ) -> Self {
        let shown = format!("{}.{name}", self.name);
        let native = operation(&shown.clone(), move |context, operands| {
            let set: &dyn Fn(&mut T, V::Lent<'_>) -> R = &set;
            let result = V::with(operand(context, operands[1]), |value| {
                borrow_mut(&operands[0]).map(|mut owner| set(&mut owner, value))
            });
            finish(context, result.map_err(|fault| naming(fault, || format!("`{shown}`")))??)
        });
        self.operations.setters.push((name.into(), native));
        self
    }

    /// Lets a script read `value[index]`. For an index that is out of range, return an [`Error`](crate::Error) of the
    /// kind `Index`.
    pub fn index<I: Operand<M>, M, R: PlainResult>(
        self,
        get: impl Fn(&T, I) -> R + Fn(&T, I::Lent<'_>) -> R + Send + 'static,
    ) -> Self {
        let subject = format!("the index of `{}`", self.name);
        self.replacing(Operation::GetElement, "[]", move |context, operands| {
            let get: &dyn Fn(&T, I::Lent<'_>) -> R = &get;
            let result =
                I::with(operand(context, operands[1]), |index| borrow(&operands[0]).map(|owner| get(&owner, index)));
            finish(context, result.map_err(|fault| naming(fault, || subject.clone()))??)
        })
    }

    /// Lets a script assign `value[index]`.
    pub fn index_setter<I: Operand<M>, M, V: Operand<N>, N, R: PlainResult>(
        self,
        set: impl Fn(&mut T, I, V) -> R + Fn(&mut T, I::Lent<'_>, V::Lent<'_>) -> R + Send + 'static,
    ) -> Self {
        let name = self.name.clone();
        self.replacing(Operation::SetElement, "[]=", move |context, operands| {
            let set: &dyn Fn(&mut T, I::Lent<'_>, V::Lent<'_>) -> R = &set;
            let result = I::with(operand(context, operands[1]), |index| {
                V::with(context.lend(operands[2]), |value| {
                    borrow_mut(&operands[0]).map(|mut owner| set(&mut owner, index, value))
                })
            });
            let result = result.map_err(|fault| naming(fault, || format!("the index of `{name}`")))?;
            finish(context, result.map_err(|fault| naming(fault, || format!("an element of `{name}`")))??)
        })
    }

    /// Defines `left op right`, where either operand or both are `&T`.
    ///
    /// An operator may be defined for several pairs of types. The first whose types fit is used, and the definitions of
    /// the left operand's type come before those of the right's.
    ///
    /// ```
    /// use odc::{Engine, Host, HostType, Operator};
    ///
    /// struct Metres(f64);
    ///
    /// let mut engine = Engine::new();
    /// engine.register_type(
    ///     HostType::<Metres>::new("Metres")
    ///         .operator(Operator::Add, |a: &Metres, b: &Metres| Host(Metres(a.0 + b.0)))
    ///         .operator(Operator::Multiply, |times: f64, a: &Metres| Host(Metres(times * a.0)))
    ///         .display(|length| format!("{} m", length.0)),
    /// );
    /// engine.set("step", Host(Metres(0.5)))?;
    /// assert_eq!(engine.eval::<String>("str(step + 2 * step)")?, "1.5 m");
    /// # Ok::<(), odc::Error>(())
    /// ```
    pub fn operator<A: Operand<M>, M, B: Operand<N>, N, R: PlainResult>(
        mut self,
        operator: Operator,
        apply: impl Fn(A, B) -> R + Fn(A::Lent<'_>, B::Lent<'_>) -> R + Send + 'static,
    ) -> Self {
        let op = match operator {
            Operator::Add => BinaryOp::Add,
            Operator::Subtract => BinaryOp::Subtract,
            Operator::Multiply => BinaryOp::Multiply,
            Operator::Divide => BinaryOp::Divide,
            Operator::Remainder => BinaryOp::Remainder,
            Operator::Power => BinaryOp::Power,
        };
        let native = operation(&format!("{} {}", self.name, op.symbol()), move |context, operands| {
            let apply: &dyn Fn(A::Lent<'_>, B::Lent<'_>) -> R = &apply;
            let result = A::with(operand(context, operands[0]), |left| {
                B::with(context.lend(operands[1]), |right| apply(left, right))
            });
            match result.flatten() {
                Ok(result) => finish(context, result),
                Err(fault) if fault.kind == ErrorKind::Type => Ok(Word::UNSET),
                Err(fault) => Err(fault),
            }
        });
        self.operations.overloads.push((Operation::Binary(op), native));
        self
    }

    /// Defines `-value`.
    pub fn negation<R: PlainResult>(self, negate: impl Fn(&T) -> R + Send + 'static) -> Self {
        self.replacing(Operation::Negate, "-", move |context, operands| {
            let result = negate(&*borrow(&operands[0])?);
            result.give(context).map_err(|error| error.0)
        })
    }

    /// Makes `==` and `!=` compare two values of this type by content. As keys of a map they still differ.
    pub fn equality(mut self) -> Self
    where
        T: PartialEq,
    {
        self.operations.equal = Some(comparison(T::eq));
        self
    }

    /// Defines `<`, `<=`, `>` and `>=` for two values of this type, and their [equality](HostType::equality).
    pub fn ordering(mut self) -> Self
    where
        T: PartialOrd,
    {
        self.operations.order = Some(comparison(T::partial_cmp));
        self.equality()
    }

    /// Gives the text that `print`, `str` and formatted strings show, in place of `<name>`.
    pub fn display(mut self, show: impl Fn(&T) -> String + Send + 'static) -> Self {
        self.operations.show = Some(Box::new(move |value| borrow(&value).map(|data| show(&data))));
        self
    }

    /// Lets a script write `for (item in value)`. The items are all taken when the loop starts, within the memory
    /// limit, so the loop does not see changes that its body makes.
    pub fn iterator<I: IntoIterator<Item: Plain>>(self, items: impl Fn(&T) -> I + Send + 'static) -> Self {
        self.replacing(Operation::Iterate, "in", move |context, operands| {
            let items = items(&*borrow(&operands[0])?);
            context.vm.access(|vm| {
                let list = lists::zeros(vm, 0)?;
                vm.keep(list.value());
                for item in items {
                    vm.budget.poll()?;
                    let item = Context::of_mut(vm).import(item)?;
                    vm.holding(item, |runtime| lists::push(runtime, list, item))?;
                }
                vm.budget.work(size_of_val(list.elements())).map(|()| list.value())
            })
        })
    }

    /// Adds an operation that a type has only one closure for.
    fn replacing(
        mut self,
        what: Operation,
        symbol: &str,
        body: impl Fn(&mut Context, &[Word]) -> Outcome<Word> + Send + 'static,
    ) -> Self {
        self.operations.overloads.retain(|&(other, _)| other != what);
        self.operations.overloads.push((what, operation(&format!("{} {symbol}", self.name), body)));
        self
    }
}

fn operation(name: &str, body: impl Fn(&mut Context, &[Word]) -> Outcome<Word> + Send + 'static) -> Native {
    let body = Body::new(
        1..=3,
        #[inline(always)]
        move |context, arguments| body(context, arguments.values),
    );
    let mut native = body.named(name);
    native.is_operation = true;
    native
}

/// The first operand that is converted, from which on copies are counted.
fn operand(context: &Context, word: Word) -> crate::ValueRef<'_> {
    context.vm.host.exported.set(0);
    context.lend(word)
}

fn finish(context: &mut Context, result: impl Returned) -> Outcome<Word> {
    pay_for_copies(context)?;
    result.give(context).map_err(|error| error.0)
}

fn comparison<T: Any, R: 'static>(compare: fn(&T, &T) -> R) -> Compare<R> {
    Box::new(move |left, right| {
        let is_comparable =
            right.opaque().is_some_and(|right| !matches!(right.data.try_borrow(), Ok(data) if !data.is::<T>()));
        is_comparable.then(|| Ok(compare(&*borrow(&left)?, &*borrow(&right)?))).transpose()
    })
}
