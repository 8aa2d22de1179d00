//! Conversions between Rust's types and a script's values.

use std::fmt;

use odc_core::heap::Kind;
use odc_core::runtime::{Runtime, maps, objects};
use odc_core::{ErrorKind, Fault, Outcome, Value as Word};

use crate::{Context, Error, Result};

/// A host type may be recursive, and a script's value cyclic. This many levels fit any thread's stack.
const DEEPEST: u32 = 32;
/// What a conversion calls the value, until whoever asked for it has a better name.
pub(crate) const SUBJECT: &str = "the value";

/// A type that a script's value can be converted to.
///
/// An integer that does not fit is a `Type` error, never truncated. `bool` is the value's truth, and `()`
/// takes anything. `f64` and `f32` are the nearest to any number. `None` is `null`, so a plain 0 is `Some(0)`.
/// A `Vec`, a tuple, a `HashMap` or a `BTreeMap` is a copy; a [`List`](crate::List) or a [`Map`](crate::Map) is the
/// script's own.
///
/// ```
/// use odc::{FromValue, ValueRef};
///
/// struct Point(i32, i32);
///
/// impl FromValue for Point {
///     fn from_value(value: ValueRef<'_>) -> odc::Result<Self> {
///         Ok(Point(value.field("x")?, value.field("y")?))
///     }
/// }
///
/// let Point(x, y) = odc::Engine::new().eval("class P { val x; val y } p = new P(); p.y = 2; p")?;
/// assert_eq!((x, y), (0, 2));
/// # Ok::<(), odc::Error>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "a script's value cannot be converted to `{Self}`",
    note = "implement `FromValue` for it, or take a `Serde<T>`",
    note = "a host function borrows a `Host<T>` as `HostRef<T>` or `HostMut<T>`, and state as a first `&mut S`"
)]
pub trait FromValue: Sized {
    /// Converts `value`.
    fn from_value(value: ValueRef<'_>) -> Result<Self>;
}

/// A type that can be converted to a script's value.
///
/// To implement it, convert to a type that has it already, and call that one's `into_value`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be converted to a script's value",
    note = "implement `IntoValue` for it, or wrap it in `Serde(..)` or `Host(..)`"
)]
pub trait IntoValue {
    /// Makes the value in `context`.
    fn into_value(self, context: &mut Context) -> Result<ValueRef<'_>>;
}

/// A script's value, while its engine is borrowed and so cannot free it.
#[derive(Clone, Copy)]
pub struct ValueRef<'a> {
    pub(crate) word: Word,
    pub(crate) context: &'a Context,
    depth: u32,
}

/// The kind of a script's value, as its `type` function tells it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ValueKind {
    /// An integer of any size.
    Integer,
    /// An exact decimal.
    Decimal,
    /// A float.
    Float,
    /// `true` or `false`, which also convert as the integers 1 and 0.
    Bool,
    /// `null`, which also converts as the integer 0.
    Null,
    /// A string.
    String,
    /// A list.
    List,
    /// A map.
    Map,
    /// An object, of a script's class or a host's type.
    Object,
    /// Anything that can be called.
    Function,
    /// A class.
    Class,
}

impl<'a> ValueRef<'a> {
    /// Converts it.
    pub fn to<T: FromValue>(self) -> Result<T> {
        T::from_value(self)
    }

    /// Its kind, for a conversion that takes several.
    #[inline]
    pub fn kind(self) -> ValueKind {
        match self.word.kind() {
            Kind::Integer => ValueKind::Integer,
            Kind::Decimal => ValueKind::Decimal,
            Kind::Float => ValueKind::Float,
            Kind::Bool => ValueKind::Bool,
            Kind::Null => ValueKind::Null,
            Kind::String => ValueKind::String,
            Kind::List => ValueKind::List,
            Kind::Map => ValueKind::Map,
            Kind::Object => ValueKind::Object,
            Kind::Function => ValueKind::Function,
            Kind::Class => ValueKind::Class,
        }
    }

    /// The names that [`ValueRef::field`] takes, in order: an object's fields, or the keys of a map that are strings.
    pub fn field_names(self) -> Result<Vec<String>> {
        if let Some(map) = self.word.map() {
            let names = map.entries().map(|(key, _)| key).filter(|key| key.text().is_some());
            return names.map(|name| self.part(name, String::new)).collect();
        }
        let class = self.word.class_of().ok_or_else(|| self.mismatch("an object or a map"))?;
        class
            .fields
            .iter()
            .map(|name| self.count(size_of::<String>() + name.len()).map(|()| name.to_string()))
            .collect()
    }

    /// Whether it is an object with the field `name`, or a map with that key.
    pub fn has_field(self, name: &str) -> bool {
        match self.word.map() {
            Some(map) => maps::find_name(&self.context.vm, map, name).is_some(),
            None => self.word.class_of().is_some_and(|class| class.fields.iter().any(|field| &**field == name)),
        }
    }

    /// Converts an object's field `name`, or what a map has under that key.
    pub fn field<T: FromValue>(self, name: &str) -> Result<T> {
        if let Some(map) = self.word.map() {
            let entry = maps::find_name(&self.context.vm, map, name).and_then(|position| map.entry(position));
            let (_, held) = entry.ok_or_else(|| Error(maps::missing_name(map, name)))?;
            return self.part(held, || format!("`{name}` of {SUBJECT}"));
        }
        let held = objects::held(self.word, objects::find_member(self.word, name).map_err(Error)?);
        if held.is_method() {
            return Err(Error::new(ErrorKind::Type, format!("`{name}` of {SUBJECT} must be a field, but is a method")));
        }
        self.part(held, || format!("`{name}` of {SUBJECT}"))
    }

    /// The `Type` error for a value that should have been `wanted`, such as "a colour".
    pub fn mismatch(self, wanted: &str) -> Error {
        match self.word.as_i128().filter(|_| self.word != Word::NULL) {
            Some(integer) => self.mismatch_with(wanted, format_args!("the integer {integer}")),
            None => self.mismatch_with(wanted, self.word.kind()),
        }
    }

    pub(crate) fn mismatch_with(self, wanted: &str, given: impl fmt::Display) -> Error {
        Error::new(ErrorKind::Type, format!("{SUBJECT} must be {wanted}, but is {given}"))
    }

    /// Counts bytes that are copied out. A small value can share its way to a copy of any size.
    #[inline]
    pub(crate) fn count(self, bytes: usize) -> Result<()> {
        let vm = &self.context.vm;
        vm.host.exported.update(|total| total.saturating_add(bytes));
        vm.budget.poll().map_err(Error)?;
        let total = vm.host.exported.get();
        if total <= vm.settings.limits.memory { Ok(()) } else { vm.refuse_beyond_limit(total).map_err(Error) }
    }

    pub(super) fn part<T: FromValue>(self, word: Word, subject: impl FnOnce() -> String) -> Result<T> {
        if self.depth == DEEPEST {
            return Err(Error::new(
                ErrorKind::Limit,
                format!("a value nested more than {DEEPEST} levels deep cannot be converted"),
            ));
        }
        self.count(size_of::<T>().max(1))?;
        T::from_value(Self { word, depth: self.depth + 1, ..self }).map_err(|error| Error(in_part(error.0, subject)))
    }
}

impl fmt::Debug for ValueRef<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_tuple("ValueRef").field(&self.kind()).finish()
    }
}

impl Context {
    #[inline]
    pub(crate) fn lend(&self, word: Word) -> ValueRef<'_> {
        ValueRef { word, context: self, depth: 0 }
    }

    /// The same, for what a fallible allocation gave.
    #[inline]
    pub(crate) fn make(&mut self, make: impl FnOnce(&mut Self) -> Outcome<Word>) -> Result<ValueRef<'_>> {
        let word = self.accessing(make)?;
        Ok(self.lend(word))
    }

    /// The same for one allocation, which keeps nothing and runs none of the host's code, and so needs no undoing.
    #[inline(always)]
    pub(crate) fn allocate(&mut self, make: impl FnOnce(&mut Runtime) -> Outcome<Word>) -> Result<ValueRef<'_>> {
        let word = make(self.vm.for_host()).map_err(Error)?;
        Ok(self.lend(word))
    }

    /// Converts `word`, which an error calls `subject`.
    #[inline(always)]
    pub(crate) fn export<T: FromValue>(&self, word: Word, subject: impl FnOnce() -> String) -> Outcome<T> {
        self.vm.host.exported.set(0);
        T::from_value(self.lend(word)).map_err(|error| naming(error.0, subject))
    }

    /// Converts `value`. The result is in no root.
    #[inline(always)]
    pub(crate) fn import(&mut self, value: impl IntoValue) -> Outcome<Word> {
        let address = &raw const self.vm;
        match value.into_value(self) {
            Ok(made) if std::ptr::eq(&made.context.vm, address) => Ok(made.word),
            Ok(_) => Err(Fault::new(ErrorKind::Type, "this value belongs to another engine")),
            Err(error) => Err(error.0),
        }
    }

    /// Converts `value`, and keeps the result until the run or the access ends.
    #[inline(always)]
    pub(crate) fn keep(&mut self, value: impl IntoValue) -> Outcome<Word> {
        let word = self.import(value)?;
        self.vm.keep(word);
        Ok(word)
    }
}

#[cold]
#[inline(never)]
pub(crate) fn naming(mut fault: Fault, subject: impl FnOnce() -> String) -> Fault {
    if fault.kind == ErrorKind::Type {
        let (message, subject) = (&fault.message, subject());
        fault.message = if message.contains(SUBJECT) {
            message.replacen(SUBJECT, &subject, 1)
        } else {
            format!("{subject}: {message}")
        };
    }
    fault
}

/// Names the part that an error is about. From a field on, the steps are written as a path, such as `lines[3].price`.
#[cold]
fn in_part(fault: Fault, subject: impl FnOnce() -> String) -> Fault {
    let as_path = |message: &str| {
        let (steps, rest) = message.split_once(&format!(" of {SUBJECT}")).filter(|(steps, _)| steps.contains('`'))?;
        let mut path = String::new();
        for step in steps.rsplit(" of ") {
            if let Some(index) = step.strip_prefix("element ").or_else(|| step.strip_prefix("entry ")) {
                path += &format!("[{index}]");
            } else {
                let name = step.strip_prefix('`')?.strip_suffix('`')?;
                path.extend([if path.is_empty() || name.starts_with('[') { "" } else { "." }, name]);
            }
        }
        Some(format!("`{path}` of {SUBJECT}{rest}"))
    };
    let mut fault = naming(fault, subject);
    if let Some(message) = as_path(&fault.message).filter(|_| fault.kind == ErrorKind::Type) {
        fault.message = message;
    }
    fault
}

/// Lets references to these `Copy` types be converted as the types themselves are.
macro_rules! by_reference {
    ($($type:ty)*) => {$(
        impl $crate::IntoValue for &$type {
            #[inline]
            fn into_value(self, context: &mut $crate::Context) -> $crate::Result<$crate::ValueRef<'_>> {
                (*self).into_value(context)
            }
        }
    )*};
}

pub(crate) use by_reference;
