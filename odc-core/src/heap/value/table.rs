//! The ordered hash table of a map, all in one buffer.
//!
//! *Entries* are appended in the order in which their keys are added. *Buckets* are an open-addressed index of them,
//! with linear probing, and at most half full. Removing an entry leaves a gap, which is closed when the table is next
//! rebuilt; until then its bucket is a tombstone, which a new key may take.
//!
//! The table is told each key's hash, and knows nothing of what makes keys equal.

use std::cell::Cell;
use std::mem::offset_of;
use std::ptr::{with_exposed_provenance, with_exposed_provenance_mut};

use crate::heap::{Heap, PIECE, Value};

/// The key of an entry that has been removed.
const GAP: Value = Value::UNSET;
const LEAST_CAPACITY: usize = 4;

#[derive(Clone, Copy)]
pub struct Table(usize);

#[repr(C)]
struct Header {
    /// How many entries there is room for, which is a power of two.
    capacity: usize,
    /// How many entries there are with the gaps, and without them.
    end: Cell<usize>,
    length: Cell<usize>,
    /// There are only gaps before this, so that a map which serves as a queue finds its first key at once.
    start: Cell<usize>,
    version: Cell<usize>,
}

/// The hash is kept as a small integer, so that the collector can take all the entries for an array of values.
#[repr(C)]
struct Entry {
    hash: Cell<Value>,
    key: Cell<Value>,
    value: Cell<Value>,
}

/// The position of an entry plus one, or 0 for none.
type Bucket = Cell<u32>;

/// For compiled code that goes through a table: offsets in the buffer, and then in an entry.
impl Table {
    pub const END: i32 = offset_of!(Header, end) as i32;
    pub const VERSION: i32 = offset_of!(Header, version) as i32;
    pub const ENTRIES: i32 = size_of::<Header>() as i32;
    pub const ENTRY_SIZE: i32 = size_of::<Entry>() as i32;
    pub const KEY: i32 = offset_of!(Entry, key) as i32;
    pub const VALUE: i32 = offset_of!(Entry, value) as i32;
    pub const GAP: Value = GAP;
}

impl Table {
    #[inline]
    pub(super) fn at(address: usize) -> Self {
        Self(address)
    }

    pub(super) fn address(self) -> usize {
        self.0
    }

    /// The size of the buffer for a table with room for this many entries.
    pub(crate) fn size_for(entries: usize) -> usize {
        size_of::<Header>() + capacity_for(entries) * (size_of::<Entry>() + 2 * size_of::<Bucket>())
    }

    #[inline]
    pub fn length(self) -> usize {
        self.header().length.get()
    }

    #[inline]
    pub(super) fn end(self) -> usize {
        self.header().end.get()
    }

    #[inline]
    pub(super) fn version(self) -> usize {
        self.header().version.get()
    }

    #[inline]
    pub(crate) fn is_full(self) -> bool {
        self.end() == self.header().capacity
    }

    /// Whether it is so empty that going through it would take far longer than its length.
    #[inline]
    pub(crate) fn is_sparse(self) -> bool {
        self.header().capacity > 16 * (self.length() + LEAST_CAPACITY)
    }

    #[inline]
    pub(super) fn seek(self, position: usize) -> usize {
        let position = position.max(self.header().start.get());
        position + self.entries().iter().skip(position).take_while(|entry| entry.key.get() == GAP).count()
    }

    #[inline]
    pub(super) fn entry(self, position: usize) -> Option<(Value, Value)> {
        self.entries().get(position).map(|entry| (entry.key.get(), entry.value.get())).filter(|&(key, _)| key != GAP)
    }

    #[inline]
    pub(super) fn set(self, position: usize, value: Value) {
        self.entries()[position].value.set(value);
    }

    /// The position of the entry with this hash for whose key `is_wanted` holds.
    #[inline]
    pub(crate) fn find(self, hash: u64, mut is_wanted: impl FnMut(Value) -> bool) -> Option<usize> {
        let (hash, entries, buckets) = (stored(hash), self.entries(), self.buckets());
        let mut bucket = first_bucket(hash);
        loop {
            let position = (buckets[bucket & (buckets.len() - 1)].get() as usize).checked_sub(1)?;
            let entry = &entries[position];
            if entry.hash.get() == hash && entry.key.get() != GAP && is_wanted(entry.key.get()) {
                return Some(position);
            }
            bucket += 1;
        }
    }

    /// Appends an entry whose key is not there yet. The table must not be full.
    #[inline]
    pub(crate) fn add(self, hash: u64, key: Value, value: Value) {
        self.append(stored(hash), key, value);
        self.header().version.update(|version| version + 1);
    }

    pub(crate) fn remove(self, position: usize) {
        let (header, entry) = (self.header(), &self.entries()[position]);
        entry.key.set(GAP);
        entry.value.set(Value::ZERO);
        header.length.update(|length| length - 1);
        header.version.update(|version| version + 1);
        header.start.set(self.seek(0));
    }

    /// Adds the entries of `other`, for which there must be room, unless `should_stop` says so meanwhile.
    pub(crate) fn take_over(self, other: Self, should_stop: impl Fn() -> bool) -> Option<()> {
        for piece in other.entries().chunks(PIECE) {
            if should_stop() {
                return None;
            }
            let kept = piece.iter().filter(|entry| entry.key.get() != GAP);
            kept.for_each(|entry| self.append(entry.hash.get(), entry.key.get(), entry.value.get()));
        }
        Some(())
    }

    pub(super) fn words(&self) -> &[Cell<Value>] {
        let entries = self.entries();
        // SAFETY: an entry is three values.
        unsafe { std::slice::from_raw_parts(entries.as_ptr().cast(), 3 * entries.len()) }
    }

    #[inline]
    fn append(self, hash: Value, key: Value, value: Value) {
        assert!(!self.is_full());
        let (header, buckets) = (self.header(), self.buckets());
        let position = header.end.replace(header.end.get() + 1);
        header.length.update(|length| length + 1);
        let entry = Entry { hash: hash.into(), key: key.into(), value: value.into() };
        // SAFETY: the position is within the capacity.
        unsafe { with_exposed_provenance_mut::<Entry>(self.0 + size_of::<Header>()).add(position).write(entry) };

        // Without reusing tombstones, adding and removing one key would make its chain ever longer.
        let is_free = |bucket: &&Bucket| {
            bucket.get().checked_sub(1).is_none_or(|other| self.entries()[other as usize].key.get() == GAP)
        };
        let mut probed = (first_bucket(hash)..).map(|bucket| &buckets[bucket & (buckets.len() - 1)]);
        probed.find(is_free).expect("half of the buckets are empty").set(position as u32 + 1);
    }

    #[inline]
    fn header(&self) -> &Header {
        // SAFETY: only `Heap::table` makes a table, and it writes the header.
        unsafe { &*with_exposed_provenance(self.0) }
    }

    #[inline]
    fn entries(&self) -> &[Entry] {
        // SAFETY: the entries follow the header, and are filled up to the end.
        unsafe { std::slice::from_raw_parts(with_exposed_provenance(self.0 + size_of::<Header>()), self.end()) }
    }

    #[inline]
    fn buckets(&self) -> &[Bucket] {
        let capacity = self.header().capacity;
        let address = self.0 + size_of::<Header>() + capacity * size_of::<Entry>();
        // SAFETY: the buckets follow the room for entries, and `Heap::table` has zeroed them.
        unsafe { std::slice::from_raw_parts(with_exposed_provenance(address), 2 * capacity) }
    }
}

impl Heap {
    /// An empty table with room for this many entries, unless the system refuses the memory.
    pub(crate) fn table(&mut self, entries: usize, version: usize) -> Option<Table> {
        let capacity = Some(capacity_for(entries)).filter(|&capacity| u32::try_from(capacity).is_ok())?;
        let buffer = self.buffer(Table::size_for(entries))?;
        let [end, length, start, version] = [0, 0, 0, version].map(Cell::new);
        // SAFETY: the buffer is new, and of the size for this capacity.
        unsafe {
            with_exposed_provenance_mut::<Header>(buffer.address).write(Header {
                capacity,
                end,
                length,
                start,
                version,
            });
            if !buffer.is_zeroed {
                let buckets = buffer.address + size_of::<Header>() + capacity * size_of::<Entry>();
                with_exposed_provenance_mut::<u32>(buckets).write_bytes(0, 2 * capacity);
            }
        }
        Some(Table(buffer.address))
    }
}

fn capacity_for(entries: usize) -> usize {
    entries.max(LEAST_CAPACITY).next_power_of_two()
}

#[inline]
fn stored(hash: u64) -> Value {
    Value::from_even_bits(hash as i64)
}

#[inline]
fn first_bucket(hash: Value) -> usize {
    (hash.bits() >> 1) as u32 as usize
}
