//! Rust values that scripts hold as opaque objects.
//!
//! Each is in a `RefCell`, which a closure borrows for the length of its call. The caller keeps the object in a root.

pub(crate) mod function;
pub(crate) mod operands;
pub(crate) mod operations;

use std::any::{Any, TypeId, type_name};
use std::cell::{Ref, RefCell, RefMut};
use std::fmt;
use std::marker::PhantomData;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use odc_core::heap::Boxed;
use odc_core::interpreter::Native;
use odc_core::runtime::objects;
use odc_core::{ErrorKind, Fault, Outcome, Value as Word};

use crate::{Context, Error, FromValue, HostMethod, IntoValue, Object, Result, ValueRef};

/// What scripts see of the Rust type `T`: its name, methods, properties and operators.
///
/// Only a method can reach the engine or its state. The other closures get just their operands, and give a
/// [`PlainResult`](crate::PlainResult). An `Err` or a panic in any of them is an error in the script.
///
/// ```
/// use odc::{Engine, Host, HostType};
///
/// struct Account(i64);
///
/// let mut engine = Engine::new();
/// engine.register_type(
///     HostType::new("Account")
///         .method("deposit", |account: &mut Account, amount: i64| account.0 += amount)
///         .method("balance", |account: &Account| account.0),
/// );
/// engine.register_fn("open", |start: i64| Host(Account(start)));
/// assert_eq!(engine.eval::<i64>("a = open(40); a.deposit(2); a.balance()")?, 42);
/// # Ok::<(), odc::Error>(())
/// ```
#[must_use]
pub struct HostType<T> {
    name: String,
    methods: Vec<(Arc<str>, Native)>,
    operations: operations::Operations,
    of: PhantomData<fn(T)>,
}

/// Hands a Rust value to a script as an opaque object, which has the methods of its [`HostType`].
///
/// The value is dropped when the object is collected, or with its engine. Only its own size counts
/// against the memory limit, and a handle inside it keeps its target alive until then. Converting
/// such an object back to a `Host` clones the value; [`HostRef`], [`HostMut`] and [`Object::with`] borrow it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Host<T>(pub T);

/// A parameter of a host function or method that borrows the `T` inside a script's [`Host<T>`] argument.
///
/// ```
/// use odc::{Engine, Host, HostMut, HostRef};
///
/// struct Tank(u32);
///
/// let mut engine = Engine::new();
/// engine.register_fn("tank", |litres: u32| Host(Tank(litres)));
/// engine.register_fn("level", |mut to: HostMut<Tank>, from: HostRef<Tank>| to.0 = from.0);
/// engine.register_fn("total", |a: HostRef<Tank>, b: HostRef<Tank>| a.0 + b.0);
/// assert_eq!(engine.eval::<u32>("a = tank(1); level(a, tank(21)); total(a, a)")?, 42);
/// # Ok::<(), odc::Error>(())
/// ```
#[derive(Debug)]
pub struct HostRef<'a, T>(&'a T);

/// Like [`HostRef`], but to change the value. Any other borrow of it at the same time is a `host` error.
#[derive(Debug)]
pub struct HostMut<'a, T>(&'a mut T);

impl<T> Deref for HostRef<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0
    }
}

impl<T> Deref for HostMut<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.0
    }
}

impl<T> DerefMut for HostMut<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        self.0
    }
}

impl<T> fmt::Debug for HostType<T> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let methods = Vec::from_iter(self.methods.iter().map(|(name, _)| name));
        out.debug_struct("HostType").field("name", &self.name).field("methods", &methods).finish_non_exhaustive()
    }
}

impl<T: Any + Send> HostType<T> {
    /// A type without methods, which prints as `<name>`.
    pub fn new(name: &str) -> Self {
        Self { name: name.into(), methods: Vec::new(), operations: Default::default(), of: PhantomData }
    }

    /// Adds a method, or replaces the one of that name.
    pub fn method<Shape>(mut self, name: &str, method: impl HostMethod<T, Shape>) -> Self {
        self.methods.retain(|(other, _)| &**other != name);
        self.methods.push((name.into(), method.into_body().named(&format!("{}.{name}", self.name))));
        self
    }
}

impl Context {
    /// Gives its name, methods and operations to each [`Host<T>`] that is handed over from now on.
    pub fn register_type<T: Any + Send>(&mut self, host_type: HostType<T>) {
        let host = host_type.operations.into_class(&mut self.vm.heap);
        let class = Native::class(&mut self.vm.heap, &host_type.name, host_type.methods, host);
        self.vm.handles.classes.insert(TypeId::of::<T>(), class);
    }
}

impl Object {
    /// Lends `work` the Rust value inside this object, which must have been made of a [`Host<T>`].
    pub fn with<T: Any, R>(&self, context: &Context, work: impl FnOnce(&mut T) -> R) -> Result<R> {
        let object = context.vm.handles.value_of(&self.0).map_err(Error)?;
        Ok(work(&mut *borrow_mut(&object).map_err(Error)?))
    }
}

impl<T: Any + Send> IntoValue for Host<T> {
    fn into_value(self, context: &mut Context) -> Result<ValueRef<'_>> {
        if !context.vm.handles.classes.contains_key(&TypeId::of::<T>()) {
            context.register_type(HostType::<T>::new(short_name::<T>()));
        }
        let class = context.vm.handles.classes[&TypeId::of::<T>()];
        context.make(|context| objects::opaque(&mut context.vm, class, Box::new(self.0)))
    }
}

impl<T: Any + Clone> FromValue for Host<T> {
    fn from_value(value: ValueRef<'_>) -> Result<Self> {
        borrow::<T>(&value.word).map(|data| Self(data.clone())).map_err(Error)
    }
}

/// The Rust value inside `object`. The borrow must end before anything can collect that.
#[inline(always)]
fn borrow<T: Any>(object: &Word) -> Outcome<Ref<'_, T>> {
    let data = data_of::<T>(object)?.try_borrow().map_err(|_| in_use(*object))?;
    Ref::filter_map(data, |data| data.downcast_ref()).map_err(|_| mismatch::<T>(*object))
}

#[inline(always)]
fn borrow_mut<T: Any>(object: &Word) -> Outcome<RefMut<'_, T>> {
    let data = data_of::<T>(object)?.try_borrow_mut().map_err(|_| in_use(*object))?;
    RefMut::filter_map(data, |data| data.downcast_mut()).map_err(|_| mismatch::<T>(*object))
}

#[inline(always)]
fn data_of<T>(object: &Word) -> Outcome<&RefCell<Box<dyn Any + Send>>> {
    if let Some(Boxed::Opaque(opaque)) = object.boxed() { Ok(&opaque.data) } else { Err(mismatch::<T>(*object)) }
}

#[cold]
fn in_use(object: Word) -> Fault {
    let name = object.class_of().map(|class| Arc::clone(&class.name)).unwrap_or_default();
    Fault::new(ErrorKind::Host, format!("this `{name}` is already in use"))
}

#[cold]
fn mismatch<T>(object: Word) -> Fault {
    let message = format!("the value must be the host's `{}`, but is {}", short_name::<T>(), describe(object));
    Fault::new(ErrorKind::Type, message)
}

fn describe(value: Word) -> String {
    value.class_of().map_or(value.kind().to_string(), |class| {
        format!("an object of `{}`", odc_syntax::diagnostics::clip(&class.name))
    })
}

/// The name of `T`, without its path or its parameters.
fn short_name<T>() -> &'static str {
    let path = type_name::<T>().split('<').next().unwrap_or_default();
    path.rsplit("::").next().unwrap_or(path)
}
