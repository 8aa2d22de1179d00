//! Rust values that scripts hold as opaque objects.

pub(crate) mod function;

use std::any::{Any, TypeId, type_name};
use std::cell::RefMut;
use std::marker::PhantomData;
use std::sync::Arc;

use odc_core::heap::Boxed;
use odc_core::interpreter::Native;
use odc_core::runtime::objects;
use odc_core::{ErrorKind, Fault, Outcome, Value as Word};

use crate::{Context, Error, FromValue, HostMethod, IntoValue, Object, Result, ValueRef};

/// The name and the methods that scripts see of the Rust type `T`.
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
    of: PhantomData<fn(T)>,
}

/// Hands a Rust value to a script as an opaque object, which has the methods of its [`HostType`].
///
/// The value is dropped when the object is collected, or with its engine. Only its own size counts
/// against the memory limit, and a handle inside it keeps its target alive until then. Converting
/// such an object back to a `Host` clones the value; [`Object::with`] borrows it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Host<T>(pub T);

impl<T: Any + Send> HostType<T> {
    /// A type without methods, which prints as `<name>`.
    pub fn new(name: &str) -> Self {
        Self { name: name.into(), methods: Vec::new(), of: PhantomData }
    }

    /// Adds a method, or replaces the one of that name.
    pub fn method<Shape>(mut self, name: &str, method: impl HostMethod<T, Shape>) -> Self {
        self.methods.retain(|(other, _)| &**other != name);
        self.methods.push((name.into(), method.into_body().named(&format!("{}.{name}", self.name))));
        self
    }
}

impl Context {
    /// Gives its name and methods to each [`Host<T>`] that is handed over from now on.
    pub fn register_type<T: Any + Send>(&mut self, host_type: HostType<T>) {
        let class = Native::class(&mut self.vm.heap, &host_type.name, host_type.methods);
        self.vm.handles.classes.insert(TypeId::of::<T>(), class);
    }
}

impl Object {
    /// Lends `work` the Rust value inside this object, which must have been made of a [`Host<T>`].
    pub fn with<T: Any, R>(&self, context: &Context, work: impl FnOnce(&mut T) -> R) -> Result<R> {
        let object = context.vm.handles.value_of(&self.0).map_err(Error)?;
        Ok(work(&mut *borrow_data(&object).map_err(Error)?))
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
        borrow_data::<T>(&value.word).map(|data| Self(data.clone())).map_err(Error)
    }
}

/// The Rust value inside `object`. The borrow must end before anything can collect that.
pub(crate) fn borrow_data<T: Any>(object: &Word) -> Outcome<RefMut<'_, T>> {
    let mismatch = || {
        Fault::new(
            ErrorKind::Type,
            format!("the value must be the host's `{}`, but is {}", short_name::<T>(), describe(*object)),
        )
    };
    let Some(Boxed::Opaque(opaque)) = object.boxed() else { return Err(mismatch()) };
    let data = opaque
        .data
        .try_borrow_mut()
        .map_err(|_| Fault::new(ErrorKind::Host, format!("this `{}` is already in use", short_name::<T>())))?;
    RefMut::filter_map(data, |data| data.downcast_mut()).map_err(|_| mismatch())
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
