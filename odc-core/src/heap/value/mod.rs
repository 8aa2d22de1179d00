//! The value word.
//!
//! | low bits | the rest of the word |
//! |---|---|
//! | `..0` | a 63-bit integer, so that zeroed memory is 0 and sums need no untagging |
//! | `001` | the address of a [`List`] |
//! | `011` | the address of an [`Object`] |
//! | `101` | the address of a [`Boxed`]: everything else |
//! | `111` | a marker, which no script ever sees |
//!
//! Each integer has one form, the smallest that it fits. So equal words are equal values, and
//! unequal words are unequal values unless both are boxed.
//!
//! **A pointer is valid only while the collector can reach it.** Collections happen only inside functions that take
//! `&mut Runtime` or `&mut Vm`; whoever holds a value across one must keep it in a root. What is borrowed from a
//! value lives no longer than the word that it was read from.
//!
//! Each file of this folder has the layout of one kind of value. They make one module, since any value may hold any other.

mod boxed;
mod integer;
mod list;
mod object;
mod text;
mod trace;
mod view;

use std::ops::Deref;
use std::ptr::NonNull;

pub use boxed::{Boxed, Code, Opaque, Traced};
pub use integer::BigInteger;
pub use list::List;
pub use object::{Class, Member, Object};
pub use text::{LongText, ShortText};
pub use trace::Tracer;
pub use view::{Kind, View};

/// Any value of the language.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[repr(transparent)]
pub struct Value(i64);

/// A pointer to something that a value owns. The rule for values holds for it too.
#[derive(Debug)]
#[repr(transparent)]
pub struct Ref<T: ?Sized>(NonNull<T>);

impl Value {
    pub const TAG_MASK: i64 = 7;
    pub const LIST_TAG: i64 = 1;
    pub const OBJECT_TAG: i64 = 3;
    pub const BOXED_TAG: i64 = 5;
    pub const MARKER_TAG: i64 = 7;
}

impl Value {
    pub const ZERO: Self = Self(0);
    /// The least integer that needs no allocation.
    pub const MIN_SMALL: i64 = i64::MIN >> 1;
    /// The greatest.
    pub const MAX_SMALL: i64 = i64::MAX >> 1;

    /// The greatest unsigned integer of 30 bits. The sums and products of those are always small.
    pub const MAX_U30: i64 = (1 << 30) - 1;
    /// The bits that no such integer has. They fit an instruction, so one test tells both that and the tag.
    pub const NOT_U30: i64 = !(Self::MAX_U30 << 1);

    /// What a global holds until it is assigned.
    pub const UNSET: Self = Self(Self::MARKER_TAG);
    /// Given to compiled code in place of a result: an error is waiting in the engine.
    pub const FAILED: Self = Self(8 | Self::MARKER_TAG);
    /// Likewise: the result is waiting in the engine, but the code's assumptions may no longer hold.
    pub const LAZY_DEOPT: Self = Self(16 | Self::MARKER_TAG);

    /// The value of an integer, if it needs no allocation.
    #[inline]
    pub fn from_small(integer: i64) -> Option<Self> {
        integer.checked_mul(2).map(Self)
    }

    #[inline]
    pub const fn bits(self) -> i64 {
        self.0
    }

    /// The small integer whose word is `bits`, but for the tag.
    #[inline]
    pub(crate) const fn from_even_bits(bits: i64) -> Self {
        Self(bits & !1)
    }

    #[inline]
    pub(super) fn tagged(address: usize, tag: i64) -> Self {
        Self(address as i64 | tag)
    }

    /// The address of its cell, if it has this tag.
    #[inline]
    fn address(self, tag: i64) -> Option<usize> {
        (self.0 & Self::TAG_MASK == tag).then(|| (self.0 - tag) as usize)
    }

    /// Whether it is an integer that needs no allocation.
    #[inline]
    pub fn is_small(self) -> bool {
        self.0 & 1 == 0
    }

    /// Whether it lives on the heap.
    #[inline]
    pub fn is_pointer(self) -> bool {
        !self.is_small() && self.0 & Self::TAG_MASK != Self::MARKER_TAG
    }

    /// The address of its cell, if it lives on the heap.
    #[inline]
    pub(super) fn cell(self) -> Option<usize> {
        self.is_pointer().then_some((self.0 & !Self::TAG_MASK) as usize)
    }

    /// Everything but 0 is true.
    #[inline]
    pub fn is_true(self) -> bool {
        self != Self::ZERO
    }

    #[inline]
    pub fn small(self) -> Option<i64> {
        self.is_small().then_some(self.0 >> 1)
    }

    #[inline]
    pub fn list(self) -> Option<List> {
        self.address(Self::LIST_TAG).map(List::at)
    }

    #[inline]
    pub fn object(self) -> Option<Object> {
        self.address(Self::OBJECT_TAG).map(Object::at)
    }

    #[inline]
    pub fn boxed(&self) -> Option<&Boxed> {
        // SAFETY: only `Heap::boxed` makes a value with this tag, and the rule above keeps its cell alive.
        self.address(Self::BOXED_TAG).map(|address| unsafe { &*std::ptr::with_exposed_provenance(address) })
    }

    #[inline]
    pub fn class(self) -> Option<Ref<Class>> {
        if let Boxed::Class(class) = self.boxed()? { Some(Ref::to(class)) } else { None }
    }

    pub fn opaque(self) -> Option<Ref<Opaque>> {
        if let Boxed::Opaque(opaque) = self.boxed()? { Some(Ref::to(opaque)) } else { None }
    }

    pub fn is_callable(self) -> bool {
        matches!(self.boxed(), Some(Boxed::Function(_) | Boxed::Native(_) | Boxed::Bound { .. }))
    }

    /// The class that holds its members, if it has any.
    pub fn class_of(self) -> Option<Ref<Class>> {
        self.object().map(Object::class).or_else(|| Some(self.opaque()?.class))?.class()
    }
}

impl From<i32> for Value {
    #[inline]
    fn from(integer: i32) -> Self {
        Self(i64::from(integer) << 1)
    }
}

impl From<bool> for Value {
    #[inline]
    fn from(truth: bool) -> Self {
        i32::from(truth).into()
    }
}

impl Value {
    /// A length or a position. No such number comes near the end of the small integers.
    #[inline]
    pub fn from_count(count: usize) -> Self {
        Self((count as i64) << 1)
    }
}

impl<T: ?Sized> Ref<T> {
    #[inline]
    pub(crate) fn to(target: &T) -> Self {
        Self(NonNull::from_ref(target))
    }

    /// The address, for compiled code to embed.
    pub fn address(self) -> usize {
        self.0.cast::<u8>().as_ptr().expose_provenance()
    }
}

impl<T: ?Sized> Deref for Ref<T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        // SAFETY: the target is in a box that its value owns, and the rule above keeps that alive.
        unsafe { self.0.as_ref() }
    }
}

impl<T: ?Sized> Clone for Ref<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T: ?Sized> Copy for Ref<T> {}

impl<T: ?Sized> PartialEq for Ref<T> {
    fn eq(&self, other: &Self) -> bool {
        self.address() == other.address()
    }
}

impl<T: ?Sized> Eq for Ref<T> {}

impl<T: ?Sized> std::hash::Hash for Ref<T> {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.address().hash(state);
    }
}
