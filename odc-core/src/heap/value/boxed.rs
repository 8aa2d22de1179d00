//! The values that are too large for the word, and are neither lists, objects nor maps. Each is a cell of 32 bytes.

use std::any::Any;
use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::{with_exposed_provenance, with_exposed_provenance_mut};

use crate::heap::{Boxed, Heap, Ref, Tracer, Value};

/// What the heap must know about the interpreter's functions and units, whose types it does not know.
pub trait Traced: Any {
    fn trace(&self, tracer: &mut Tracer);

    /// The bytes that it counts for against the memory limit. This never changes.
    fn size(&self) -> usize;

    /// The name that it prints with.
    fn name(&self) -> &str;

    /// Whether it wants an object before its arguments.
    fn is_method(&self) -> bool;
}

/// Owns something that is [`Traced`].
#[repr(C)]
pub struct Code {
    /// The same address as `owned` has, where compiled code can find it.
    address: usize,
    owned: Box<dyn Traced>,
}

/// The host's own value, as an object whose class has only native methods.
pub struct Opaque {
    pub class: Value,
    /// The host's closures borrow this while they run.
    pub data: RefCell<Box<dyn Any + Send>>,
    /// What it counts for against the memory limit.
    pub size: usize,
}

impl Boxed {
    pub const INT128: u64 = 0;
    pub const FUNCTION: u64 = 1;
    pub const BOUND: u64 = 2;
    pub const FLOAT: u64 = 3;
    pub const SHORT_TEXT: u64 = 4;
    pub const LONG_TEXT: u64 = 5;
    pub const DECIMAL: u64 = 6;

    /// How much it owns outside the heap, if it must be dropped at all. This never changes.
    #[inline]
    pub(crate) fn owned_bytes(&self) -> Option<usize> {
        // The allocator's rounding, and the entry in the list of owners.
        const OVERHEAD: usize = 24;
        let bytes = match self {
            Self::Int128 { .. }
            | Self::Float(_)
            | Self::Decimal { .. }
            | Self::Bound { .. }
            | Self::Big(_)
            | Self::ShortText(_)
            | Self::LongText(_) => {
                return None;
            }
            Self::Function(code) | Self::Native(code) | Self::Unit(code) => code.size(),
            Self::Class(class) => class.size(),
            Self::Opaque(opaque) => size_of::<Opaque>() + opaque.size,
        };
        Some(bytes + OVERHEAD)
    }

    pub(super) fn trace(&self, tracer: &mut Tracer) {
        match self {
            Self::Int128 { .. } | Self::ShortText(_) | Self::Float(_) => {}
            Self::Decimal { digits, .. } => tracer.visit(*digits),
            Self::Big(big) => big.mark(),
            Self::LongText(text) => text.mark(),
            Self::Function(code) | Self::Native(code) | Self::Unit(code) => code.trace(tracer),
            Self::Bound { object, method } => [*object, *method].into_iter().for_each(|value| tracer.visit(value)),
            Self::Class(class) => class.trace(tracer),
            Self::Opaque(opaque) => tracer.visit(opaque.class),
        }
    }
}

impl Code {
    /// Gives the owner of `contents`, and a way to reach them once that is in a cell.
    pub(crate) fn new<T: Traced>(contents: T) -> (Self, Ref<T>) {
        let owned = Box::new(contents);
        let contents = Ref::to(&*owned);
        (Self { address: contents.address(), owned }, contents)
    }

    /// # Safety
    /// It must have been made of a `T`.
    #[inline]
    pub(crate) unsafe fn contents<T: Traced>(&self) -> Ref<T> {
        debug_assert!((&*self.owned as &dyn Any).is::<T>());
        // SAFETY: the caller vouches for the type.
        Ref::to(unsafe { &*with_exposed_provenance(self.address) })
    }
}

impl std::ops::Deref for Code {
    type Target = dyn Traced;

    fn deref(&self) -> &dyn Traced {
        &*self.owned
    }
}

impl Heap {
    #[inline(always)]
    pub(crate) fn boxed(&mut self, boxed: Boxed) -> Value {
        let address = self.cell(size_of::<Boxed>());
        let value = Value::tagged(address, Value::BOXED_TAG);
        if let Some(bytes) = boxed.owned_bytes() {
            self.charge(bytes);
            self.owners.push(value);
        }
        // SAFETY: the cell is ours, large enough, and aligned to a word as a `Boxed` must be.
        unsafe { with_exposed_provenance_mut::<Boxed>(address).write(boxed) };
        value
    }
}

impl Value {
    /// Frees what a boxed value owns outside the heap, and gives its size.
    ///
    /// # Safety
    /// The value must never be read or released again.
    pub(in crate::heap) unsafe fn release(self) -> usize {
        // SAFETY: the caller vouches that this is its last use.
        let Some(boxed) = self.boxed().map(|boxed| unsafe { std::ptr::read(boxed) }) else { return 0 };
        let bytes = boxed.owned_bytes().unwrap_or(0);
        // The host's values are dropped here, and a panic in that must not leave the heap half swept.
        let _ = catch_unwind(AssertUnwindSafe(|| drop(boxed)));
        bytes
    }

    /// Whether it is a method as a class holds it, which wants an object before its arguments.
    /// Scripts only ever get such a method bound to its object.
    #[inline]
    pub fn is_method(self) -> bool {
        matches!(self.boxed(), Some(Boxed::Function(code) | Boxed::Native(code)) if code.is_method())
    }

    /// The object and the method of a bound method, or the captures and the code of a closure.
    #[inline]
    pub fn bound(self) -> Option<(Self, Self)> {
        if let Some(&Boxed::Bound { object, method }) = self.boxed() { Some((object, method)) } else { None }
    }

    /// The name that a function prints with. Anything else has none.
    pub fn function_name(&self) -> &str {
        if let Some(Boxed::Bound { method, .. }) = self.boxed() {
            return method.function_name();
        }
        if let Some(Boxed::Function(code) | Boxed::Native(code)) = self.boxed() { code.name() } else { "" }
    }
}
