//! Maps, in two forms that no script can tell apart.
//!
//! A *record* has a [`Shape`], which lists its keys, and an array of values. Records with the same keys in the same
//! order share their shape, so a member site caches a position as it does for an object. Any other map has a
//! [`Table`]. A record may become a table, but never the other way round.
//!
//! Maps have the tag of objects. Their first word tells them apart: an object has its class there, which is boxed; a
//! record its shape, which is a list; and a map with a table has 0.

use std::cell::Cell;
use std::mem::offset_of;
use std::ptr::{with_exposed_provenance, with_exposed_provenance_mut};

use super::barrier::{adopt, remember};
use crate::bytecode::MOST_RECORD_KEYS;
use crate::heap::{Block, Heap, List, Table, Tracer, Value, size_class};

const WORD: usize = size_of::<Value>();

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Map(usize);

/// The keys of a record, which are strings. No script ever holds this list, and it never changes.
pub type Shape = List;

#[derive(Clone, Copy)]
pub enum Form {
    Record(Shape),
    Table(Table),
}

#[repr(C)]
struct Header {
    shape: Cell<Value>,
    /// The address of a record's values, which follow in the cell until they outgrow it, or of the table.
    storage: Cell<usize>,
}

/// Offsets in the cell.
impl Map {
    pub const STORAGE: i32 = offset_of!(Header, storage) as i32;
    pub const INLINE_VALUES: i32 = size_of::<Header>() as i32;
    /// The size of the cell that holds a record's values is this far from their address, once that is masked.
    pub const STORAGE_SIZE: (i64, i32) = (Block::MASK, Block::CELL_SIZE);
}

impl Map {
    #[inline]
    pub(super) fn at(address: usize) -> Self {
        Self(address)
    }

    /// The size of the cell for a new record with this many keys. An empty one is likely to be added to.
    pub fn cell_size(keys: usize) -> usize {
        size_class(size_of::<Header>() + WORD * if keys == 0 { 4 } else { keys }).1
    }

    #[inline]
    pub fn value(self) -> Value {
        Value::tagged(self.0, Value::OBJECT_TAG)
    }

    #[inline]
    pub fn form(self) -> Form {
        let header = self.header();
        header.shape.get().list().map_or_else(|| Form::Table(Table::at(header.storage.get())), Form::Record)
    }

    #[inline]
    pub fn length(self) -> usize {
        match self.form() {
            Form::Record(shape) => shape.length(),
            Form::Table(table) => table.length(),
        }
    }

    /// A number that changes whenever a key is added or removed. A record only ever gains keys.
    #[inline]
    pub fn version(self) -> usize {
        match self.form() {
            Form::Record(shape) => shape.length(),
            Form::Table(table) => table.version(),
        }
    }

    /// The position after the last entry. A table has gaps among its positions.
    #[inline]
    pub fn end(self) -> usize {
        match self.form() {
            Form::Record(shape) => shape.length(),
            Form::Table(table) => table.end(),
        }
    }

    /// The first position from `position` on that is no gap.
    #[inline]
    pub fn seek(self, position: usize) -> usize {
        if let Form::Table(table) = self.form() { table.seek(position) } else { position }
    }

    /// The key and the value at `position`, unless that is a gap or beyond the end.
    #[inline]
    pub fn entry(self, position: usize) -> Option<(Value, Value)> {
        match self.form() {
            Form::Record(shape) => Some((shape.elements().get(position)?.get(), self.values()[position].get())),
            Form::Table(table) => table.entry(position),
        }
    }

    /// The keys and values in order. No key may be added or removed meanwhile.
    pub fn entries(self) -> impl Iterator<Item = (Value, Value)> {
        (self.seek(0)..self.end()).filter_map(move |position| self.entry(position))
    }

    /// Replaces the value of the entry at `position`.
    #[inline(always)]
    pub fn set(self, position: usize, value: Value) {
        remember(self.0, value);
        match self.form() {
            Form::Record(_) => self.values()[position].set(value),
            Form::Table(table) => table.set(position, value),
        }
    }

    /// A record's values. A map with a table has none here.
    #[inline]
    pub fn values(&self) -> &[Cell<Value>] {
        let header = self.header();
        let length = header.shape.get().list().map_or(0, List::length);
        // SAFETY: a record's storage has a value for each key of its shape.
        unsafe { std::slice::from_raw_parts(with_exposed_provenance(header.storage.get()), length) }
    }

    /// The size of the buffer that a record needs to take one more key, or 0 if it has room.
    #[inline]
    pub(crate) fn growth(self) -> usize {
        let (storage, length) = (self.header().storage.get(), self.values().len());
        let capacity = (Block::of(storage).cell_size() - if self.is_inline() { size_of::<Header>() } else { 0 }) / WORD;
        if length < capacity { 0 } else { (2 * length).max(4) * WORD }
    }

    /// Appends an entry to `table`, which is its own, is not full and does not have the key.
    #[inline]
    pub(crate) fn add(self, table: Table, hash: u64, key: Value, value: Value) {
        remember(self.0, key);
        remember(self.0, value);
        table.add(hash, key, value);
    }

    /// The entries of `table` go through no write barrier, so they must be its own, or no younger than it is.
    pub(crate) fn set_table(self, table: Table) {
        adopt(self.0, table.address());
        self.header().shape.set(Value::ZERO);
        self.header().storage.set(table.address());
    }

    pub(super) fn trace(self, tracer: &mut Tracer) {
        if !self.is_inline() {
            Block::mark(self.header().storage.get());
        }
        match self.form() {
            Form::Record(shape) => {
                tracer.visit(shape.value());
                tracer.visit_all(self.values());
            }
            Form::Table(table) => tracer.visit_in_pieces(table.words()),
        }
    }

    #[inline]
    fn is_inline(self) -> bool {
        self.header().storage.get() == self.0 + size_of::<Header>()
    }

    #[inline]
    fn header(&self) -> &Header {
        // SAFETY: a map is made only by `Heap::record` and its twin in compiled code, which fill the header.
        unsafe { &*with_exposed_provenance(self.0) }
    }
}

impl Heap {
    /// A record with a value for each key of `shape`.
    #[inline]
    pub(crate) fn record(&mut self, shape: Shape, values: &[Value]) -> Map {
        assert!(values.len() == shape.length() && values.len() <= MOST_RECORD_KEYS);
        let map = Map(self.cell(Map::cell_size(values.len())));
        let storage = map.0 + size_of::<Header>();
        // SAFETY: the cell is ours, with room for a header and the values.
        unsafe {
            with_exposed_provenance_mut::<Header>(map.0)
                .write(Header { shape: shape.value().into(), storage: storage.into() });
            with_exposed_provenance_mut::<Value>(storage).copy_from_nonoverlapping(values.as_ptr(), values.len());
        }
        map
    }

    /// Gives the record `map` a `shape` that has one more key, and `value` for that.
    #[inline]
    pub(crate) fn extend_record(&mut self, map: Map, shape: Shape, value: Value) {
        let (header, length) = (map.header(), map.values().len());
        assert!(header.shape.get() != Value::ZERO && shape.length() == length + 1 && length < MOST_RECORD_KEYS);
        if map.growth() > 0 {
            let buffer = self.cell(size_class(map.growth()).1);
            // SAFETY: the buffer is new, and longer than the values.
            unsafe {
                with_exposed_provenance_mut::<Cell<Value>>(buffer)
                    .copy_from_nonoverlapping(map.values().as_ptr(), length)
            };
            adopt(map.0, buffer);
            header.storage.set(buffer);
        }
        remember(map.0, shape.value());
        remember(map.0, value);
        header.shape.set(shape.value());
        map.values()[length].set(value);
    }
}
