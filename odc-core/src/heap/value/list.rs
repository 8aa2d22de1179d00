//! Lists. Compiled code reads, writes and allocates them itself.
//!
//! A short list keeps its elements in its own cell. Once it outgrows that they are in a buffer, and the word
//! before the first element holds that buffer's address.

use std::cell::Cell;
use std::mem::offset_of;
use std::ptr::{with_exposed_provenance, with_exposed_provenance_mut};

use super::barrier::{adopt, remember};
use crate::heap::{Heap, PIECE, Value, size_class};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct List(usize);

/// The length and the capacity are value words, so an index is compared without untagging.
#[repr(C)]
struct Header {
    length: Cell<Value>,
    capacity: Cell<Value>,
    elements: Cell<usize>,
}

const WORD: usize = size_of::<Value>();

/// Offsets in the cell.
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

    /// The size of the buffer for this many elements.
    pub(crate) fn buffer_size(capacity: usize) -> usize {
        capacity.saturating_add(1).saturating_mul(WORD)
    }

    /// The sizes of the cell and of the buffer for a new list of `length`.
    #[inline]
    pub(crate) fn sizes(length: usize) -> [usize; 2] {
        [Self::cell_size(length), if length > Self::MOST_INLINE { Self::buffer_size(length) } else { 0 }]
    }

    #[inline]
    pub fn value(self) -> Value {
        Value::tagged(self.0, Value::LIST_TAG)
    }

    #[inline]
    pub fn length(self) -> usize {
        count(self.header().length.get())
    }

    /// Its elements. The slice must not be kept while the list may grow. Only [`List::set`] may give the list a value
    /// that it does not hold yet, unless nothing can have collected since the list was made.
    #[inline]
    pub fn elements(&self) -> &[Cell<Value>] {
        // SAFETY: the header points to `capacity` words, of which the first `length` are values.
        unsafe { std::slice::from_raw_parts(with_exposed_provenance(self.header().elements.get()), self.length()) }
    }

    /// The element at `index`, if that is a small integer within the list.
    #[inline]
    pub fn element(&self, index: Value) -> Option<&Cell<Value>> {
        self.elements().get(index.small()? as usize)
    }

    /// Replaces the element at `position`, which must be there.
    #[inline(always)]
    pub fn set(self, position: usize, value: Value) {
        remember(self.0, value);
        self.elements()[position].set(value);
    }

    /// Appends `value`, if there is room for it.
    #[inline]
    pub fn try_push(self, value: Value) -> bool {
        let (header, length) = (self.header(), self.length());
        let has_room = length < self.capacity();
        if has_room {
            remember(self.0, value);
            // SAFETY: the word is within the capacity.
            unsafe { with_exposed_provenance_mut::<Value>(header.elements.get()).add(length).write(value) };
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

    /// Cuts it to no more than `length` elements.
    pub fn truncate(self, length: usize) {
        self.header().length.set(Value::from_count(self.length().min(length)));
    }

    /// Removes the first element in constant time, by starting one word further into the buffer.
    pub fn pop_front(self) -> Option<Value> {
        let (header, elements) = (self.header(), self.elements());
        let first = elements.first()?.get();
        match self.buffer() {
            Some(buffer) => {
                // SAFETY: the word is the first element, which is none any more.
                unsafe { with_exposed_provenance_mut::<usize>(header.elements.get()).write(buffer) };
                header.elements.update(|address| address + WORD);
                header.capacity.set(Value::from_count(self.capacity() - 1));
            }
            None => elements.windows(2).for_each(|pair| pair[0].set(pair[1].get())),
        }
        self.truncate(self.length() - 1);
        Some(first)
    }

    pub(crate) fn capacity(self) -> usize {
        count(self.header().capacity.get())
    }

    /// The address of its buffer, if it has one.
    #[inline]
    pub(super) fn buffer(self) -> Option<usize> {
        let elements = self.header().elements.get();
        // SAFETY: elements that are not in the cell have the buffer's address before them.
        (elements != self.0 + size_of::<Header>()).then(|| unsafe { *with_exposed_provenance(elements - WORD) })
    }

    #[inline]
    fn header(&self) -> &Header {
        // SAFETY: a list is made only by `Heap::list` and its twin in compiled code, which fill the header.
        unsafe { &*with_exposed_provenance(self.0) }
    }
}

impl Heap {
    /// A list of zeros, unless the system refuses the memory.
    #[inline]
    pub(crate) fn list(&mut self, length: usize) -> Option<List> {
        let size = List::cell_size(length);
        let list = List(self.cell(size));
        let header = Header {
            length: Cell::new(Value::ZERO),
            capacity: Cell::new(Value::from_count((size - size_of::<Header>()) / WORD)),
            elements: Cell::new(list.0 + size_of::<Header>()),
        };
        // SAFETY: the cell is ours, and starts with room for a header.
        unsafe { with_exposed_provenance_mut::<Header>(list.0).write(header) };
        let is_zeroed = length > List::MOST_INLINE && self.grow(list, length, || false)?;
        if !is_zeroed {
            // SAFETY: the capacity is at least `length`.
            unsafe { with_exposed_provenance_mut::<Value>(list.header().elements.get()).write_bytes(0, length) };
        }
        list.header().length.set(Value::from_count(length));
        Some(list)
    }

    /// A list of at most [`List::MOST_INLINE`] elements.
    pub(crate) fn short_list(&mut self, elements: &[Value]) -> List {
        let list = self.list(elements.len()).expect("a short list needs no buffer");
        list.elements().iter().zip(elements).for_each(|(slot, &element)| slot.set(element));
        list
    }

    /// Moves the elements of `list` to a buffer with more room, and says whether that room is zeroed. If the system
    /// refuses the memory, or if `should_stop` says so meanwhile, the list stays as it is.
    pub(crate) fn grow(&mut self, list: List, capacity: usize, should_stop: impl Fn() -> bool) -> Option<bool> {
        let capacity = Some(capacity.max(list.length())).filter(|&capacity| capacity <= List::MOST_ELEMENTS)?;
        let buffer = self.buffer(List::buffer_size(capacity))?;
        let words = with_exposed_provenance_mut::<usize>(buffer.address);
        for (index, piece) in list.elements().chunks(PIECE).enumerate() {
            if should_stop() {
                return None;
            }
            // SAFETY: the buffer is new, and has room for one word and all the elements.
            unsafe { words.add(1 + index * PIECE).copy_from_nonoverlapping(piece.as_ptr().cast(), piece.len()) };
        }
        // SAFETY: likewise.
        unsafe { words.write(buffer.address) };
        adopt(list.0, buffer.address);
        list.header().elements.set(buffer.address + WORD);
        list.header().capacity.set(Value::from_count(buffer.size / WORD - 1));
        Some(buffer.is_zeroed)
    }
}

#[inline]
fn count(value: Value) -> usize {
    (value.bits() >> 1) as usize
}
