//! Lists and objects: the two kinds of cell that compiled code reads, writes and allocates itself.

use std::cell::Cell;
use std::mem::offset_of;
use std::ptr::with_exposed_provenance;

use super::{Heap, PIECE, Value, block, memory, size_class};

/// A list. Short ones keep their elements in the same cell, until they outgrow it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct List(usize);

/// An object: its class, then its fields.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Object(usize);

/// The length and the capacity are value words, so an index is compared without untagging.
#[repr(C)]
struct Header {
    length: Cell<Value>,
    capacity: Cell<Value>,
    elements: Cell<usize>,
}

const WORD: usize = size_of::<Value>();

#[allow(missing_docs, reason = "these are offsets in the cell")]
impl List {
    pub const LENGTH: i32 = offset_of!(Header, length) as i32;
    pub const CAPACITY: i32 = offset_of!(Header, capacity) as i32;
    pub const ELEMENTS: i32 = offset_of!(Header, elements) as i32;
    pub const INLINE_ELEMENTS: i32 = size_of::<Header>() as i32;
}

impl List {
    /// The most elements that are kept in the list's own cell.
    pub const MOST_INLINE: usize = 61;
    /// No list is longer, which lets compiled code do sums of indices without overflow checks.
    pub const MOST_ELEMENTS: usize = 1 << 40;

    #[inline]
    pub(super) fn at(address: usize) -> Self {
        Self(address)
    }

    /// The size of the cell for a new list of `length`. An empty one is likely to be pushed to.
    pub fn cell_size(length: usize) -> usize {
        let inline = match length {
            0 => 5,
            1..=Self::MOST_INLINE => length,
            _ => 1,
        };
        size_class(size_of::<Header>() + inline * WORD).1
    }

    /// The bytes that a new list of `length` takes.
    pub fn size(length: usize) -> usize {
        Self::cell_size(length).saturating_add(if length > Self::MOST_INLINE { length.saturating_mul(WORD) } else { 0 })
    }

    /// The list as a value.
    #[inline]
    pub fn value(self) -> Value {
        Value::tagged(self.0, Value::LIST_TAG)
    }

    /// How many elements it has.
    #[inline]
    pub fn length(self) -> usize {
        count(self.header().length.get())
    }

    /// Its elements. The slice must not be kept while the list may grow.
    #[inline]
    pub fn elements<'a>(self) -> &'a [Cell<Value>] {
        // SAFETY: the header points to `capacity` words, of which the first `length` are values.
        unsafe { words(self.header().elements.get(), self.length()) }
    }

    /// The element at `index`, if that is a small integer within the list.
    #[inline]
    pub fn element<'a>(self, index: Value) -> Option<&'a Cell<Value>> {
        self.elements().get(index.small()? as usize)
    }

    /// Appends `value`, if there is room for it.
    #[inline]
    pub fn try_push(self, value: Value) -> bool {
        let (header, length) = (self.header(), self.length());
        let has_room = length < self.capacity();
        if has_room {
            // SAFETY: the word is within the capacity.
            unsafe { std::ptr::with_exposed_provenance_mut::<Value>(header.elements.get()).add(length).write(value) };
            header.length.set(Value::from_count(length + 1));
        }
        has_room
    }

    /// Removes the last element.
    pub fn pop(self) -> Option<Value> {
        let last = self.elements().last()?.get();
        self.header().length.set(Value::from_count(self.length() - 1));
        Some(last)
    }

    pub(crate) fn capacity(self) -> usize {
        count(self.header().capacity.get())
    }

    /// The address of its elements, if they are outside its cell.
    fn buffer(self) -> Option<usize> {
        Some(self.header().elements.get()).filter(|&elements| elements != self.0 + size_of::<Header>())
    }

    /// Frees the buffer of a list that is dead, and gives its size.
    pub(super) fn release(self) -> usize {
        let bytes = self.capacity() * WORD;
        if let Some(buffer) = self.buffer() {
            // SAFETY: the buffer was allocated with this size, and nothing else points to it.
            unsafe { memory::free(buffer, bytes, WORD) };
        }
        bytes
    }

    #[inline]
    fn header<'a>(self) -> &'a Header {
        // SAFETY: a list is made only by `Heap::list` and its twin in compiled code, which fill the header.
        unsafe { &*with_exposed_provenance(self.0) }
    }
}

impl Object {
    /// The offset of the first field in the cell. The class is at 0.
    pub const FIELDS: i32 = WORD as i32;

    #[inline]
    pub(super) fn at(address: usize) -> Self {
        Self(address)
    }

    /// The size of the cell for an object with this many fields.
    pub fn cell_size(fields: usize) -> usize {
        size_class((1 + fields) * WORD).1
    }

    /// Its class.
    #[inline]
    pub fn class(self) -> Value {
        self.word(0).get()
    }

    pub(crate) fn set_class(self, class: Value) {
        self.word(0).set(class);
    }

    /// The field that its class keeps at `index`.
    #[inline]
    pub fn field<'a>(self, index: u32) -> &'a Cell<Value> {
        debug_assert!((index as usize) < self.words().len() - 1);
        self.word(1 + index as usize)
    }

    /// All the words of its cell. Those after the last field are 0.
    #[inline]
    pub(super) fn words<'a>(self) -> &'a [Cell<Value>] {
        // SAFETY: every word of an object's cell is filled when it is made.
        unsafe { words(self.0, block::Block::of(self.0).cell_size() / WORD) }
    }

    #[inline]
    fn word<'a>(self, index: usize) -> &'a Cell<Value> {
        // SAFETY: the cell has a word for the class and for each field, and an index comes only from that class.
        unsafe { &*with_exposed_provenance(self.0 + index * WORD) }
    }
}

impl Heap {
    /// A list of zeros, unless the system refuses the memory.
    pub(crate) fn list(&mut self, length: usize) -> Option<List> {
        let size = List::cell_size(length);
        let list = List(self.zeroed(size));
        let header = list.header();
        header.elements.set(list.0 + size_of::<Header>());
        header.capacity.set(Value::from_count((size - size_of::<Header>()) / WORD));
        if length > List::MOST_INLINE {
            self.grow(list, length, || false)?;
        }
        header.length.set(Value::from_count(length));
        Some(list)
    }

    /// Moves the elements of `list` to a buffer with more room. If the system refuses the memory, or if
    /// `should_stop` says so meanwhile, the list stays as it is.
    pub(crate) fn grow(&mut self, list: List, capacity: usize, should_stop: impl Fn() -> bool) -> Option<()> {
        let header = list.header();
        let buffer =
            memory::allocate_zeroed(Some(capacity).filter(|&capacity| capacity <= List::MOST_ELEMENTS)? * WORD)?;
        // SAFETY: the new buffer holds at least as many words, all zero.
        let moved = unsafe { words(buffer, list.length()) };
        for (to, from) in moved.chunks(PIECE).zip(list.elements().chunks(PIECE)) {
            if should_stop() {
                // SAFETY: the buffer was just allocated with this size, and nothing points to it.
                unsafe { memory::free(buffer, capacity * WORD, WORD) };
                return None;
            }
            to.iter().zip(from).for_each(|(to, from)| to.set(from.get()));
        }
        match list.buffer() {
            Some(_) => self.discharge(list.release()),
            None => self.owners.push(list.value()),
        }
        self.charge(capacity * WORD);
        header.elements.set(buffer);
        header.capacity.set(Value::from_count(capacity));
        Some(())
    }

    /// An object of `class`, with this many fields of 0.
    #[inline]
    pub(crate) fn object(&mut self, class: Value, fields: usize) -> Value {
        let object = Object(self.zeroed(Object::cell_size(fields)));
        object.set_class(class);
        Value::tagged(object.0, Value::OBJECT_TAG)
    }

    /// An object of `class` with these fields, or if that is 0, a list of at most [`List::MOST_INLINE`].
    pub(crate) fn filled(&mut self, class: Value, parts: &[Value]) -> Value {
        let list = (class == Value::ZERO).then(|| self.list(parts.len())).flatten();
        let value = list.map_or_else(|| self.object(class, parts.len()), List::value);
        let slots = value.object().map(|object| &object.words()[1..]).or(list.map(List::elements));
        slots.into_iter().flatten().zip(parts).for_each(|(slot, &part)| slot.set(part));
        value
    }

    #[inline]
    fn zeroed(&mut self, size: usize) -> usize {
        let address = self.cell(size);
        // SAFETY: the cell is ours, and this large.
        unsafe { std::ptr::with_exposed_provenance_mut::<u8>(address).write_bytes(0, size) };
        address
    }
}

#[inline]
fn count(value: Value) -> usize {
    (value.bits() >> 1) as usize
}

/// # Safety
/// There must be `length` values at `address`.
#[inline]
unsafe fn words<'a>(address: usize, length: usize) -> &'a [Cell<Value>] {
    // SAFETY: the caller vouches for it.
    unsafe { std::slice::from_raw_parts(with_exposed_provenance(address), length) }
}
