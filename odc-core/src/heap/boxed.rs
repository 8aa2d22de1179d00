//! The values that are neither small integers, lists nor objects.

use std::any::Any;
use std::cell::{Cell, RefCell};
use std::ops::RangeInclusive;
use std::rc::Rc;
use std::sync::Arc;

use dashu_int::IBig;
use foldhash::HashMap;

use super::{Function, ShortText, Tracer, Unit, Value};
use crate::vm::Vm;
use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome, clip};
use odc_syntax::tree::Builtin;

/// The contents of a boxed value's cell. Compiled code reads its kind at 0, and what follows at 8.
#[repr(C, u64)]
#[allow(missing_docs, reason = "each variant describes its fields")]
pub enum Boxed {
    /// An integer that is not small, but fits 128 bits.
    Int128 { low: u64, high: i64 } = Self::INT128,
    /// A script's function.
    Function(Box<Function>) = Self::FUNCTION,
    /// A method, with the object that it was read from.
    Bound { object: Value, method: Value } = Self::BOUND,
    /// An integer that does not fit 128 bits.
    Big(IBig),
    /// A string that fits the cell.
    ShortText(ShortText),
    /// A longer one.
    Text(Box<str>),
    /// A function written in Rust or C.
    Native(Box<Native>),
    /// A class.
    Class(Box<Class>),
    /// The host's own value.
    Opaque(Box<Opaque>),
    /// What the functions of one text share. No script ever holds one.
    Unit(Box<Unit>),
}

const _: () = assert!(size_of::<Boxed>() == 32 && align_of::<Boxed>() == 8);

/// A native function's code. Predefined functions, Rust closures and C functions all have this form.
pub trait NativeBody: Fn(&mut Vm, Arguments<'_>) -> Outcome<Value> + Send + 'static {}

impl<F: Fn(&mut Vm, Arguments<'_>) -> Outcome<Value> + Send + 'static> NativeBody for F {}

/// A function written in Rust or C.
pub struct Native {
    /// The name that it prints with.
    pub name: Arc<str>,
    /// How many arguments it takes, not counting the object of a method.
    pub arity: RangeInclusive<usize>,
    /// Whether it gets an object before its arguments.
    pub is_method: bool,
    /// Which predefined function it is, so that compiled code can do without the call.
    pub builtin: Option<Builtin>,
    /// Its code.
    pub(crate) body: Box<dyn NativeBody>,
    /// The same code, as compiled code calls it.
    entry: usize,
}

/// What a native function is called with. The caller keeps the values in roots.
#[derive(Clone, Copy)]
pub struct Arguments<'a> {
    /// The function that is called.
    pub callee: &'a Native,
    /// The arguments, after the object if it is a method.
    pub values: &'a [Value],
}

/// A class.
///
/// Assigning to a method gives that object a private copy of its class. No other class ever
/// changes, which is what lets a site remember where a class keeps a member.
pub struct Class {
    /// The name that it prints with.
    pub name: Arc<str>,
    /// Its fields, in declared order.
    pub fields: Rc<[Arc<str>]>,
    /// What `new` runs, or 0.
    pub init: Value,
    /// The class that this is a private copy of, or 0.
    pub original: Value,
    /// The fields by their positions, then the methods by theirs after the last field.
    positions: Rc<HashMap<Arc<str>, u32>>,
    methods: Box<[Cell<Value>]>,
}

/// Where an object keeps a member.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Member {
    /// In its field at this position.
    Field(u32),
    /// In its class. This is the method, or whatever replaced it.
    Shared(Value),
}

/// The host's own value, as an object whose class has only native methods.
pub struct Opaque {
    /// Its class.
    pub class: Value,
    /// The value. A method borrows it mutably while it runs.
    pub data: RefCell<Box<dyn Any + Send>>,
    /// What it counts for against the memory limit.
    pub size: usize,
}

impl Boxed {
    /// The kind of [`Boxed::Int128`].
    pub const INT128: u64 = 0;
    /// The kind of [`Boxed::Function`].
    pub const FUNCTION: u64 = 1;
    /// The kind of [`Boxed::Bound`].
    pub const BOUND: u64 = 2;

    /// How much it owns outside its cell, if it must be dropped at all. This never changes.
    #[inline]
    pub(crate) fn owned_bytes(&self) -> Option<usize> {
        // The allocator's rounding, and the entry in the list of owners.
        const OVERHEAD: usize = 24;
        let bytes = match self {
            Self::Int128 { .. } | Self::ShortText(_) | Self::Bound { .. } => return None,
            Self::Big(big) => size_of_val(big.as_sign_words().1),
            Self::Text(text) => text.len(),
            Self::Function(function) => Function::size_for(&function.prototype),
            Self::Native(native) => size_of::<Native>() + size_of_val(&*native.body),
            Self::Class(class) if class.original.is_true() => size_of::<Class>() + size_of_val(&*class.methods),
            Self::Class(class) => Class::size_for(class.positions.len()),
            Self::Opaque(opaque) => size_of::<Opaque>() + opaque.size,
            Self::Unit(unit) => unit.image.size,
        };
        Some(bytes + OVERHEAD)
    }

    pub(super) fn trace(&self, tracer: &mut Tracer) {
        match self {
            Self::Int128 { .. } | Self::Big(_) | Self::ShortText(_) | Self::Text(_) | Self::Native(_) => {}
            Self::Function(function) => function.trace(tracer),
            Self::Bound { object, method } => [*object, *method].into_iter().for_each(|value| tracer.visit(value)),
            Self::Class(class) => {
                tracer.visit(class.init);
                tracer.visit(class.original);
                tracer.visit_all(&class.methods);
            }
            Self::Opaque(opaque) => tracer.visit(opaque.class),
            Self::Unit(unit) => unit.trace(tracer),
        }
    }
}

impl Native {
    /// A function of the host's.
    pub fn new<F>(name: impl Into<Arc<str>>, arity: RangeInclusive<usize>, body: F) -> Self
    where
        F: Fn(&mut Vm, Arguments<'_>) -> Outcome<Value> + Send + 'static,
    {
        let entry = crate::vm::native_entry::<F>();
        Self { name: name.into(), arity, is_method: false, builtin: None, body: Box::new(body), entry }
    }

    /// The address of `(vm, roots, native, count)`, which runs it on that many operands. The caller
    /// checks their number and takes the fuel.
    pub fn entry(&self) -> usize {
        self.entry
    }
}

impl Arguments<'_> {
    /// How a message names the value at `index`.
    pub fn describe(self, index: usize) -> String {
        let name = clip(&self.callee.name);
        match index + usize::from(!self.callee.is_method) {
            0 => format!("the object of `{name}`"),
            position => format!("argument {position} of `{name}`"),
        }
    }

    /// The error for the value at `index`, which should have been `wanted`.
    #[cold]
    pub fn wrong(self, index: usize, wanted: &str) -> Fault {
        Fault::new(
            ErrorKind::Type,
            format!("{} must be {wanted}, but is {}", self.describe(index), self.values[index].kind()),
        )
    }
}

impl Class {
    /// A class whose members all have different names.
    pub fn new(name: Arc<str>, fields: &[Arc<str>], methods: Vec<(Arc<str>, Value)>, init: Value) -> Self {
        let names = fields.iter().chain(methods.iter().map(|(name, _)| name)).cloned();
        let positions = Rc::new(names.zip(0..).collect());
        let methods = methods.into_iter().map(|(_, method)| Cell::new(method)).collect();
        Self { name, fields: fields.into(), init, original: Value::ZERO, positions, methods }
    }

    /// The bytes that a class with this many members takes, if it is no copy.
    pub(crate) fn size_for(members: usize) -> usize {
        size_of::<Self>() + 64 * members
    }

    /// Where its objects keep the member `name`.
    pub fn member(&self, name: &str) -> Option<Member> {
        let position = *self.positions.get(name)?;
        Some(self.method_at(position).map_or(Member::Field(position), |method| Member::Shared(method.get())))
    }

    /// The names of its members, in no order.
    pub fn member_names(&self) -> impl Iterator<Item = &str> {
        self.positions.keys().map(|name| &**name)
    }

    /// A private copy of this class, which is `original`.
    pub(crate) fn private_copy(&self, original: Value) -> Self {
        let (name, fields, positions) = (Arc::clone(&self.name), Rc::clone(&self.fields), Rc::clone(&self.positions));
        Self { name, fields, init: self.init, original, positions, methods: self.methods.clone() }
    }

    /// Replaces a method of a private copy.
    pub(crate) fn replace_method(&self, name: &str, value: Value) {
        if let Some(method) = self.positions.get(name).and_then(|&position| self.method_at(position)) {
            method.set(value);
        }
    }

    fn method_at(&self, position: u32) -> Option<&Cell<Value>> {
        self.methods.get((position as usize).checked_sub(self.fields.len())?)
    }
}

impl Value {
    /// Whether it is a method as a class holds it, which wants an object before its arguments.
    /// Scripts only ever get such a method bound to its object.
    #[inline]
    pub fn is_method(self) -> bool {
        match self.boxed() {
            Some(Boxed::Function(function)) => function.prototype.is_method,
            Some(Boxed::Native(native)) => native.is_method,
            _ => false,
        }
    }
}
