//! The value word.
//!
//! | low bits | the rest of the word |
//! |---|---|
//! | `....0` | a 63-bit integer, so that zeroed memory is 0 and sums need no untagging |
//! | `..001` | the address of a [`List`] |
//! | `..011` | the address of an [`Object`] or a [`Map`] |
//! | `.0101` | the address of a [`Boxed`], whose cells are aligned to 16 bytes |
//! | `01101` | a *scalar*: five bits of places, and 54 of digits. It is a decimal, a boolean, `null` or a marker |
//! | `11101` | a string of up to seven bytes, and its length |
//! | `..111` | a float |
//!
//! Each value of each kind has one form, the smallest that it fits. Small integers, lists, objects and maps are *plain*:
//! two of those are equal only if their words are, and only the word 0 is false.
//!
//! `true`, `false` and `null` are the integers 1, 0 and 0 to all that asks for an integer of any size, but are not small.
//!
//! **A pointer is valid only while the collector can reach it.** Collections happen only inside functions that take
//! `&mut Runtime` or `&mut Vm`; whoever holds a value across one must keep it in a root. What is borrowed from a
//! value lives no longer than the word that it was read from.
//!
//! Each file of this folder has the layout of one kind of value. They make one module, since any value may hold any other.

mod barrier;
mod boxed;
mod host_class;
mod integer;
mod list;
mod map;
mod number;
mod object;
mod table;
mod text;
mod trace;
mod view;

use std::ops::Deref;
use std::ptr::NonNull;

pub use boxed::{Code, Opaque, Traced};
pub use host_class::{Compare, HostClass, Operation};
pub use integer::BigInteger;
pub use list::List;
pub use map::{Form, Map, Shape};
pub use number::Exact;
pub use object::{Class, Member, Object};
pub use table::Table;
pub use text::{LongText, ShortText};
pub use trace::Tracer;
pub use view::{Kind, View};

/// Any value of the language.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Default)]
#[repr(transparent)]
pub struct Value(i64);

/// The contents of a boxed value's cell. Compiled code reads its kind at 0, and what follows at 8.
#[repr(C, u64)]
pub enum Boxed {
    /// An integer that is not small, but fits 128 bits.
    Int128 {
        low: u64,
        high: i64,
    } = Self::INT128,
    /// A script's function.
    Function(Code) = Self::FUNCTION,
    /// A method, with the object that it was read from. A closure is one too, whose object is the list of its captures.
    Bound {
        object: Value,
        method: Value,
    } = Self::BOUND,
    /// A float that does not fit the value word.
    Float(f64) = Self::FLOAT,
    ShortText(ShortText) = Self::SHORT_TEXT,
    LongText(LongText) = Self::LONG_TEXT,
    /// A decimal that does not fit the value word. Its digits are an integer.
    Decimal {
        digits: Value,
        places: usize,
    } = Self::DECIMAL,
    /// An integer that does not fit 128 bits.
    Big(BigInteger),
    /// A function written in Rust or C.
    Native(Code),
    Class(Box<Class>),
    Opaque(Box<Opaque>),
    /// What the functions of one text share. No script ever holds one.
    Unit(Code),
}

const _: () = assert!(size_of::<Boxed>() == 32 && align_of::<Boxed>() == 8);

/// A pointer to something that a value owns. The rule for values holds for it too.
#[derive(Debug)]
#[repr(transparent)]
pub struct Ref<T: ?Sized>(NonNull<T>);

impl Value {
    pub const TAG_MASK: i64 = 7;
    pub const LIST_TAG: i64 = 1;
    pub const OBJECT_TAG: i64 = 3;
    pub const BOXED_TAG: i64 = 5;
    pub const BOXED_MASK: i64 = 15;
    pub const FLOAT_TAG: i64 = 7;
    /// A bit for each value of the low four bits that a pointer may have: those of lists, objects and boxed values.
    pub const POINTER_TAGS: i64 = 0b0000_1010_0010_1010;
    /// A word is plain unless it has both of these bits.
    pub const NOT_PLAIN: i64 = 5;

    pub const IMMEDIATE_MASK: i64 = 31;
    pub const SCALAR_TAG: i64 = 0b01101;
    pub const PLACES_SHIFT: u32 = 5;
    pub const DIGITS_SHIFT: u32 = 10;
    pub const TINY_TAG: i64 = 0b11101;
    pub const TINY_LENGTH_SHIFT: u32 = 5;

    /// The tag and the places of a scalar, which for a marker are [`Value::MARKER_TAG`].
    pub const SCALAR_MASK: i64 = (1 << Self::DIGITS_SHIFT) - 1;
    pub const MARKER_TAG: i64 = Self::scalar(0, 29).0;
}

impl Value {
    pub const ZERO: Self = Self(0);
    pub const NULL: Self = Self::scalar(0, 30);
    pub const FALSE: Self = Self::scalar(0, 31);
    pub const TRUE: Self = Self::scalar(1, 31);
    /// The least integer that needs no allocation.
    pub const MIN_SMALL: i64 = i64::MIN >> 1;
    /// The greatest.
    pub const MAX_SMALL: i64 = i64::MAX >> 1;

    /// The greatest unsigned integer of 30 bits. The sums and products of those are always small.
    pub const MAX_U30: i64 = (1 << 30) - 1;
    /// The bits that no such integer has. They fit an instruction, so one test tells both that and the tag.
    pub const NOT_U30: i64 = !(Self::MAX_U30 << 1);

    /// The markers, which no script ever sees. This is what a global holds until it is assigned.
    pub const UNSET: Self = Self::scalar(1, 29);
    /// Given to compiled code in place of a result: an error is waiting in the engine.
    pub const FAILED: Self = Self::scalar(2, 29);
    /// Likewise: the result is waiting in the engine, but the code's assumptions may no longer hold.
    pub const LAZY_DEOPT: Self = Self::scalar(3, 29);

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

    #[inline]
    const fn from_word(word: i64) -> Self {
        Self(word)
    }

    #[inline]
    const fn scalar(digits: i64, places: u32) -> Self {
        Self(digits << Self::DIGITS_SHIFT | (places as i64) << Self::PLACES_SHIFT | Self::SCALAR_TAG)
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
        Self::POINTER_TAGS >> (self.0 & 15) & 1 == 1
    }

    /// The address of its cell, if it lives on the heap.
    #[inline]
    pub(super) fn cell(self) -> Option<usize> {
        self.is_pointer().then_some((self.0 & !Self::TAG_MASK) as usize)
    }

    #[inline]
    pub fn is_plain(self) -> bool {
        self.0 & Self::NOT_PLAIN != Self::NOT_PLAIN
    }

    /// Everything is true but the zeros of each kind of number.
    #[inline]
    pub fn is_true(self) -> bool {
        if self.is_plain() {
            return self != Self::ZERO;
        }
        if self.0 & Self::IMMEDIATE_MASK == Self::SCALAR_TAG {
            return self.0 >> Self::DIGITS_SHIFT != 0;
        }
        self.float() != Some(0.0) && !matches!(self.boxed(), Some(Boxed::Decimal { digits: Self::ZERO, .. }))
    }

    /// The small integer that a boolean or `null` stands for. Any other value stays as it is.
    #[inline]
    pub fn plain(self) -> Self {
        if matches!(self, Self::TRUE | Self::FALSE | Self::NULL) {
            Self(self.0 >> Self::DIGITS_SHIFT << 1)
        } else {
            self
        }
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
        self.address(Self::OBJECT_TAG)
            .filter(|_| self.layout().is_some_and(|layout| !layout.is_plain()))
            .map(Object::at)
    }

    #[inline]
    pub fn map(self) -> Option<Map> {
        self.address(Self::OBJECT_TAG).filter(|_| self.layout().is_some_and(Self::is_plain)).map(Map::at)
    }

    /// The first word of an object or a map, by which a member site knows where it keeps its members.
    #[inline]
    pub fn layout(self) -> Option<Self> {
        // SAFETY: each cell with this tag starts with a value, and the rule above keeps it alive.
        self.address(Self::OBJECT_TAG).map(|address| unsafe { *std::ptr::with_exposed_provenance(address) })
    }

    #[inline]
    pub fn boxed(&self) -> Option<&Boxed> {
        // SAFETY: only `Heap::boxed` makes a value with this tag, and the rule above keeps its cell alive.
        (self.0 & Self::BOXED_MASK == Self::BOXED_TAG)
            .then(|| unsafe { &*std::ptr::with_exposed_provenance((self.0 - Self::BOXED_TAG) as usize) })
    }

    #[inline]
    pub fn class(self) -> Option<Ref<Class>> {
        if let Boxed::Class(class) = self.boxed()? { Some(Ref::to(class)) } else { None }
    }

    #[inline]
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
        Self::scalar(truth.into(), 31)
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
