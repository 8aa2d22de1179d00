//! Lists, maps, objects, functions and classes that the host holds.
//!
//! A handle keeps its value alive, is cheap to clone, and can be sent to any thread. Using it needs its
//! engine; with another engine, that is a `Type` error.

use std::fmt;
use std::marker::PhantomData;

use odc_core::interpreter::members::{self, Selector};
use odc_core::runtime::Root;
use odc_core::runtime::{lists, maps};
use odc_core::{Outcome, Value as Word, Vm};

use super::compound::{Entries, describe_entry, map_of};
use crate::{Arguments, Context, Error, FromValue, IntoValue, Result, ValueRef};

/// A script's list. Changes made through it are seen by the script, and the other way round.
///
/// ```
/// use odc::{Engine, List};
///
/// let mut engine = Engine::new();
/// let list = List::new(&mut engine, [1, 2])?;
/// engine.set("numbers", &list)?;
/// engine.eval::<()>("push(numbers, 3)")?;
/// list.set(&mut engine, 0, 10)?;
/// assert_eq!(list.to_vec::<i64>(&engine)?, [10, 2, 3]);
/// # Ok::<(), odc::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct List(Root);

/// A script's map. Changes made through it are seen by the script, and the other way round.
///
/// ```
/// use odc::{Engine, Map};
///
/// let mut engine = Engine::new();
/// let stock = Map::new(&mut engine, [("nuts", 4)])?;
/// engine.set("stock", &stock)?;
/// engine.eval::<()>("stock.bolts += 3")?;
/// assert_eq!(stock.get::<i64>(&mut engine, "bolts")?, Some(3));
/// assert_eq!(stock.keys::<String>(&engine)?, ["nuts", "bolts"]);
/// # Ok::<(), odc::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Map(Root);

/// An object, of a script's class or of a [`HostType`](crate::HostType).
///
/// ```
/// use odc::{Class, Engine};
///
/// let mut engine = Engine::new();
/// engine.eval::<()>("class Tally { val n; val add(k) this.n += k }")?;
/// let tally = engine.get::<Class>("Tally")?.instantiate(&mut engine, ())?;
/// tally.set(&mut engine, "n", 40)?;
/// assert_eq!(tally.call::<i64>(&mut engine, "add", (2,))?, 42);
/// # Ok::<(), odc::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Object(pub(crate) Root);

/// Anything that can be called: a script's function, a bound method or a host function.
///
/// ```
/// use odc::{Context, Engine, Function};
///
/// let mut engine = Engine::new();
/// engine.register_fn("twice", |context: &mut Context, f: Function, x: i64| {
///     let once: i64 = f.call(context, (x,))?;
///     f.call::<i64>(context, (once,))
/// });
/// assert_eq!(engine.eval::<i64>("def square(x) x * x; twice(square, 3)")?, 81);
/// # Ok::<(), odc::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Function(pub(crate) Root);

/// A script's class.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Class(Root);

/// A [`Function`] with the types of its arguments and its result. It always calls the same definition.
///
/// One that is stored with `&'static str` among its arguments takes any `&str`, and likewise for other references.
pub struct TypedFunction<A, T>(pub(crate) Function, PhantomData<fn() -> (A, T)>);

impl List {
    /// A new list of these elements.
    pub fn new(context: &mut Context, elements: impl IntoIterator<Item: IntoValue>) -> Result<Self> {
        elements.into_iter().collect::<Vec<_>>().into_value(context)?.to()
    }

    /// How many elements it has.
    pub fn len(&self, context: &Context) -> Result<usize> {
        self.open(&context.vm).map(|list| list.length()).map_err(Error)
    }

    /// The element at `index`.
    pub fn get<T: FromValue>(&self, context: &Context, index: usize) -> Result<T> {
        let element = self.open(&context.vm).and_then(|list| lists::get(list, position(index))).map_err(Error)?;
        context.export(element, || format!("element {index}")).map_err(Error)
    }

    /// Replaces the element at `index`.
    pub fn set(&self, context: &mut Context, index: usize, value: impl IntoValue) -> Result<()> {
        context.accessing(|context| {
            let value = context.import(value)?;
            lists::set(self.open_to_change(&context.vm)?, position(index), value)
        })
    }

    /// Appends an element.
    pub fn push(&self, context: &mut Context, value: impl IntoValue) -> Result<()> {
        context.accessing(|context| {
            let value = context.keep(value)?;
            let list = self.open_to_change(&context.vm)?;
            lists::push(&mut context.vm, list, value)
        })
    }

    /// Removes the last element, if there is one. If that cannot be converted, it stays.
    pub fn pop<T: FromValue>(&self, context: &mut Context) -> Result<Option<T>> {
        #[cfg(feature = "async")]
        context.vm.cancel_leaked_run();
        let last = self.len(context)?.checked_sub(1).map(|index| self.get(context, index)).transpose()?;
        self.open_to_change(&context.vm).map_err(Error)?.pop();
        Ok(last)
    }

    /// A copy of its elements.
    pub fn to_vec<T: FromValue>(&self, context: &Context) -> Result<Vec<T>> {
        context.vm.handles.value_of(&self.0).and_then(|word| context.export(word, || "the list".into())).map_err(Error)
    }

    fn open(&self, vm: &Vm) -> Outcome<odc_core::heap::List> {
        Ok(vm.handles.value_of(&self.0)?.list().expect("a list's handle is made only of a list"))
    }

    fn open_to_change(&self, vm: &Vm) -> Outcome<odc_core::heap::List> {
        self.open(vm).and_then(|list| vm.check_mutable(list.value()).map(|()| list))
    }
}

/// An index that is too large for a value is as far outside any list as the largest that is not.
fn position(index: usize) -> Word {
    Word::from_count(index.min(Word::MAX_SMALL as usize))
}

impl Map {
    /// A new map of these entries, in their order.
    pub fn new(
        context: &mut Context,
        entries: impl IntoIterator<Item = (impl IntoValue, impl IntoValue)>,
    ) -> Result<Self> {
        map_of(entries, context)?.to()
    }

    /// A new map without entries.
    pub fn empty(context: &mut Context) -> Result<Self> {
        Self::new(context, [((), ()); 0])
    }

    /// How many entries it has.
    pub fn len(&self, context: &Context) -> Result<usize> {
        self.open(&context.vm).map(|map| map.length()).map_err(Error)
    }

    /// The value of `key`, if it has that key.
    pub fn get<T: FromValue>(&self, context: &mut Context, key: impl IntoValue) -> Result<Option<T>> {
        context.accessing(|context| {
            let key = context.keep(key)?;
            self.look_up(context, key)
        })
    }

    /// Whether it has `key`, be its value `null`.
    pub fn contains_key(&self, context: &mut Context, key: impl IntoValue) -> Result<bool> {
        self.get::<()>(context, key).map(|found| found.is_some())
    }

    /// Assigns the value of `key`. A new key comes last.
    pub fn set(&self, context: &mut Context, key: impl IntoValue, value: impl IntoValue) -> Result<()> {
        context.insert(self.open(&context.vm).map_err(Error)?, key, value)
    }

    /// Removes `key`, and gives the value that it had. If that cannot be converted, it stays.
    pub fn remove<T: FromValue>(&self, context: &mut Context, key: impl IntoValue) -> Result<Option<T>> {
        context.accessing(|context| {
            let (map, key) = (self.open(&context.vm)?, context.keep(key)?);
            context.vm.check_mutable(map.value())?;
            let value = self.look_up(context, key)?;
            maps::remove(&mut context.vm, map, key).map(|_| value)
        })
    }

    /// A copy of its keys, in order.
    pub fn keys<K: FromValue>(&self, context: &Context) -> Result<Vec<K>> {
        Ok(self.entries::<K, ()>(context)?.into_iter().map(|(key, ())| key).collect())
    }

    /// A copy of its keys and values, in order.
    pub fn entries<K: FromValue, V: FromValue>(&self, context: &Context) -> Result<Vec<(K, V)>> {
        let entries = self.open(&context.vm).and_then(|map| context.export(map.value(), || "the map".into()));
        entries.map(|Entries(entries)| entries).map_err(Error)
    }

    fn look_up<T: FromValue>(&self, context: &mut Context, key: Word) -> Outcome<Option<T>> {
        let map = self.open(&context.vm)?;
        maps::get(&mut context.vm, map, key)?.map(|value| context.export(value, || describe_entry(key))).transpose()
    }

    fn open(&self, vm: &Vm) -> Outcome<odc_core::heap::Map> {
        Ok(vm.handles.value_of(&self.0)?.map().expect("a map's handle is made only of a map"))
    }
}

impl Object {
    /// The member `name`. A method comes bound to this object.
    pub fn get<T: FromValue>(&self, context: &mut Context, name: &str) -> Result<T> {
        context.accessing(|context| {
            let object = context.vm.handles.value_of(&self.0)?;
            let member = members::get(&mut context.vm, object, Selector::named(name), false)?;
            context.export(member, || format!("`{name}`"))
        })
    }

    /// Assigns the member `name`.
    pub fn set(&self, context: &mut Context, name: &str, value: impl IntoValue) -> Result<()> {
        context.accessing(|context| {
            let (object, value) = (context.vm.handles.value_of(&self.0)?, context.keep(value)?);
            context.vm.check_mutable(object)?;
            members::set(&mut context.vm, object, Selector::named(name), value)
        })
    }

    /// Calls the member `name`.
    pub fn call<T: FromValue>(&self, context: &mut Context, name: &str, arguments: impl Arguments) -> Result<T> {
        context.invoke(
            |vm| vm.handles.value_of(&self.0),
            arguments,
            |vm, object, arguments| {
                let window = vm.keep_window(object, arguments);
                vm.call_member_kept(window, name)
            },
        )
    }

    /// The name of its class.
    pub fn class_name(&self, context: &Context) -> Result<String> {
        let class = context.vm.handles.value_of(&self.0).map_err(Error)?.class_of();
        Ok(class.map(|class| class.name.to_string()).unwrap_or_default())
    }

    /// The names of its fields, in declared order.
    pub fn field_names(&self, context: &Context) -> Result<Vec<String>> {
        let class = context.vm.handles.value_of(&self.0).map_err(Error)?.class_of();
        Ok(class.iter().flat_map(|class| class.fields.iter().map(ToString::to_string)).collect())
    }
}

impl Function {
    /// Calls it.
    #[inline]
    pub fn call<T: FromValue>(&self, context: &mut Context, arguments: impl Arguments) -> Result<T> {
        let callee = context.vm.handles.value_of(&self.0).map_err(Error)?;
        context.call_word(move |_| Ok(callee), arguments)
    }

    /// The same function, with types.
    pub fn typed<A: Arguments, T: FromValue>(self) -> TypedFunction<A, T> {
        TypedFunction(self, PhantomData)
    }
}

impl Class {
    /// Makes an object, as `new` does.
    pub fn instantiate(&self, context: &mut Context, arguments: impl Arguments) -> Result<Object> {
        context.invoke(
            |vm| vm.handles.value_of(&self.0),
            arguments,
            |vm, class, arguments| {
                let window = vm.keep_window(class, arguments);
                vm.construct_kept(window)
            },
        )
    }
}

impl<A: Arguments, T: FromValue> TypedFunction<A, T> {
    /// Calls it.
    #[inline]
    pub fn call(&self, context: &mut Context, arguments: A) -> Result<T> {
        self.0.call(context, arguments)
    }
}

impl<A, T> Clone for TypedFunction<A, T> {
    fn clone(&self) -> Self {
        Self(self.0.clone(), PhantomData)
    }
}

impl<A, T> fmt::Debug for TypedFunction<A, T> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}

impl<A: Arguments, T: FromValue> FromValue for TypedFunction<A, T> {
    fn from_value(value: ValueRef<'_>) -> Result<Self> {
        value.to().map(Function::typed)
    }
}

impl<A, T> IntoValue for &TypedFunction<A, T> {
    fn into_value(self, context: &mut Context) -> Result<ValueRef<'_>> {
        (&self.0).into_value(context)
    }
}

impl Context {
    #[inline]
    pub(crate) fn lend_root(&self, root: &Root) -> Result<ValueRef<'_>> {
        self.vm.handles.value_of(root).map(|word| self.lend(word)).map_err(Error)
    }
}

macro_rules! conversions {
    ($($handle:ident, $wanted:literal, $is_one:expr;)*) => {$(
        impl FromValue for $handle {
            fn from_value(value: ValueRef<'_>) -> Result<Self> {
                /// About what a root takes.
                const ROOT_BYTES: usize = 48;
                let is_one: fn(Word) -> bool = $is_one;
                if !is_one(value.word) {
                    return Err(value.mismatch($wanted));
                }
                value.count(ROOT_BYTES)?;
                Ok(Self(value.context.vm.handles.root(value.word)))
            }
        }

        impl IntoValue for &$handle {
            #[inline]
            fn into_value(self, context: &mut Context) -> Result<ValueRef<'_>> {
                context.lend_root(&self.0)
            }
        }

        impl IntoValue for $handle {
            #[inline]
            fn into_value(self, context: &mut Context) -> Result<ValueRef<'_>> {
                context.lend_root(&self.0)
            }
        }
    )*};
}

conversions! {
    List, "a list", |word| word.list().is_some();
    Map, "a map", |word| word.map().is_some();
    Object, "an object", |word| word.class_of().is_some();
    Function, "a function", Word::is_callable;
    Class, "a class", |word| word.class().is_some();
}
