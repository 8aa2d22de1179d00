//! The properties, subscripts, operators, text and items of a host's type.
//!
//! Compiled code assumes that none of these changes a global or a script's value. So no closure here gets the context,
//! and each result is of a type whose conversion is our own: a host's `IntoValue` could do anything with it.

use std::any::Any;
use std::sync::Arc;

use odc_core::heap::{Compare, Heap, HostClass, Operation};
use odc_core::interpreter::{Native, members};
use odc_core::runtime::lists;
use odc_core::{ErrorKind, Outcome, Value as Word};
use odc_syntax::tree::BinaryOp;

use super::function::Body;
use super::operands::{Apply, Plain, PlainResult};
use super::{HostType, borrow};
use crate::Context;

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
    ///     HostType::<Lamp>::new("Lamp")
    ///         .getter("level", |lamp| lamp.0)
    ///         .setter("level", |lamp: &mut Lamp, level: u8| lamp.0 = level),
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

    /// Lets a script assign `value.name`. `set` takes `&mut T` and an [`Operand`](crate::Operand).
    pub fn setter<V, M>(mut self, name: &str, set: impl Apply<(&'static mut T, V), M>) -> Self {
        let shown = format!("{}.{name}", self.name);
        let native = operation(&shown.clone(), move |context, operands| {
            set.apply(context, operands, |_| format!("`{shown}`"))?.finish(context)
        });
        self.operations.setters.push((name.into(), native));
        self
    }

    /// Lets a script read `value[index]`. `get` takes `&T` and an [`Operand`](crate::Operand), and for an index that is
    /// out of range returns an [`Error`](crate::Error) of the kind `Index`.
    pub fn index<I, M>(self, get: impl Apply<(&'static T, I), M>) -> Self {
        let name = self.name.clone();
        self.replacing(Operation::GetElement, "[]", move |context, operands| {
            get.apply(context, operands, |_| format!("the index of `{name}`"))?.finish(context)
        })
    }

    /// Lets a script assign `value[index]`. `set` takes `&mut T`, the index and the element.
    pub fn index_setter<I, V, M>(self, set: impl Apply<(&'static mut T, I, V), M>) -> Self {
        let name = self.name.clone();
        self.replacing(Operation::SetElement, "[]=", move |context, operands| {
            let subject = |position| format!("{} of `{name}`", if position == 1 { "the index" } else { "an element" });
            set.apply(context, operands, subject)?.finish(context)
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
    pub fn operator<A, B, M>(mut self, operator: Operator, apply: impl Apply<(A, B), M>) -> Self {
        let op = match operator {
            Operator::Add => BinaryOp::Add,
            Operator::Subtract => BinaryOp::Subtract,
            Operator::Multiply => BinaryOp::Multiply,
            Operator::Divide => BinaryOp::Divide,
            Operator::Remainder => BinaryOp::Remainder,
            Operator::Power => BinaryOp::Power,
        };
        let native = operation(&format!("{} {}", self.name, op.symbol()), move |context, operands| {
            match apply.apply(context, operands, |_| String::new()) {
                Ok(result) => result.finish(context),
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

fn comparison<T: Any, R: 'static>(compare: fn(&T, &T) -> R) -> Compare<R> {
    Box::new(move |left, right| {
        let is_comparable =
            right.opaque().is_some_and(|right| !matches!(right.data.try_borrow(), Ok(data) if !data.is::<T>()));
        is_comparable.then(|| Ok(compare(&*borrow(&left)?, &*borrow(&right)?))).transpose()
    })
}
