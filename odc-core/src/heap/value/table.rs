//! The ordered hash table of a map, all in one buffer.
//!
//! *Entries* are appended in the order in which their keys are added. Removing one leaves a gap, which is closed when
//! the table is next rebuilt.
//!
//! The index of the entries is open-addressed, in *groups* of six slots, as in a Swiss table. A group has a *tag* of
//! seven bits of hash for each slot, all in one word. So a search tries six slots at once and seldom looks at a wrong
//! entry, which spares it the branches that no processor can predict. An entry that finds its group full goes on to the
//! next, and leaves an *overflow bit* behind, chosen by its hash. A search ends at the first group without its bit.
//!
//! There are more slots than a table ever gets entries. So some group has never been full, and every search ends.
//!
//! The table is told each key's hash, and knows nothing of what makes keys equal.

use std::cell::Cell;
use std::mem::offset_of;
use std::ptr::{with_exposed_provenance, with_exposed_provenance_mut};

use crate::heap::{Heap, PIECE, Value};

/// The key of an entry that has been removed.
const GAP: Value = Value::UNSET;
const SLOTS: usize = 6;
/// There is a group for each so many entries of capacity.
const ENTRIES_PER_GROUP: usize = 4;
const LEAST_CAPACITY: usize = ENTRIES_PER_GROUP;
/// The low bit of each slot's tag, and the high one, which is set while the slot is in use.
const LOW_BITS: u64 = 0x0101_0101_0101;
const USED_BITS: u64 = LOW_BITS << 7;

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

#[repr(C)]
struct Group {
    /// A byte for each slot, and above those the sixteen overflow bits.
    tags: Cell<u64>,
    positions: [Cell<u32>; SLOTS],
}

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
        size_of::<Header>() + capacity_for(entries) * (size_of::<Entry>() + size_of::<Group>() / ENTRIES_PER_GROUP)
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
    #[inline(always)]
    pub(crate) fn find(self, hash: u64, mut is_wanted: impl FnMut(Value) -> bool) -> Option<usize> {
        let (hash, entries) = (stored(hash), self.entries());
        let found = self.search(
            hash,
            #[inline(always)]
            |position| {
                entries.get(position).is_some_and(|entry| entry.hash.get() == hash && is_wanted(entry.key.get()))
            },
        );
        found.map(|(_, _, position)| position)
    }

    /// Appends an entry whose key is not there yet. The table must not be full.
    #[inline]
    pub(crate) fn add(self, hash: u64, key: Value, value: Value) {
        self.append(stored(hash), key, value);
        self.header().version.update(|version| version + 1);
    }

    pub(crate) fn remove(self, position: usize) {
        let (header, entry) = (self.header(), &self.entries()[position]);
        if let Some((group, slot, _)) = self.search(entry.hash.get(), |other| other == position) {
            group.tags.update(|tags| tags & !(0xff << (8 * slot)));
        }
        entry.key.set(GAP);
        entry.value.set(Value::ZERO);
        header.length.update(|length| length - 1);
        header.version.update(|version| version + 1);
        if position == header.start.get() {
            header.start.set(self.seek(position));
        }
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

    /// The group, the slot and the position for which `is_wanted` holds, among those that may have this hash.
    #[inline(always)]
    fn search(&self, hash: Value, mut is_wanted: impl FnMut(usize) -> bool) -> Option<(&Group, usize, usize)> {
        let mut number = first_group(hash);
        loop {
            let group = self.group(number);
            // The slots whose tags differ in no bit. A borrow may add one more, but never one that is free.
            let differences = group.tags.get() ^ (tag(hash) * LOW_BITS);
            let mut candidates = differences.wrapping_sub(LOW_BITS) & !differences & USED_BITS;
            while candidates != 0 {
                let slot = candidates.trailing_zeros() as usize / 8;
                let position = group.positions[slot].get() as usize;
                if is_wanted(position) {
                    return Some((group, slot, position));
                }
                candidates &= candidates - 1;
            }
            if group.tags.get() & overflow_bit(hash) == 0 {
                return None;
            }
            number += 1;
        }
    }

    #[inline(always)]
    fn append(self, hash: Value, key: Value, value: Value) {
        assert!(!self.is_full());
        let header = self.header();
        let position = header.end.replace(header.end.get() + 1);
        header.length.update(|length| length + 1);
        let entry = Entry { hash: hash.into(), key: key.into(), value: value.into() };
        // SAFETY: the position is within the capacity.
        unsafe { with_exposed_provenance_mut::<Entry>(self.0 + size_of::<Header>()).add(position).write(entry) };

        for group in (first_group(hash)..).map(|number| self.group(number)) {
            let free = !group.tags.get() & USED_BITS;
            if free != 0 {
                let slot = free.trailing_zeros() as usize / 8;
                group.tags.update(|tags| tags | tag(hash) << (8 * slot));
                return group.positions[slot].set(position as u32);
            }
            group.tags.update(|tags| tags | overflow_bit(hash));
        }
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

    /// After the last group comes the first again.
    #[inline(always)]
    fn group(&self, number: usize) -> &Group {
        let capacity = self.header().capacity;
        let groups = self.0 + size_of::<Header>() + capacity * size_of::<Entry>();
        // SAFETY: that many groups follow the room for entries, and `Heap::table` has zeroed them.
        unsafe { &*with_exposed_provenance::<Group>(groups).add(number & (capacity / ENTRIES_PER_GROUP - 1)) }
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
                let groups = buffer.address + size_of::<Header>() + capacity * size_of::<Entry>();
                with_exposed_provenance_mut::<Group>(groups).write_bytes(0, capacity / ENTRIES_PER_GROUP);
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
fn first_group(hash: Value) -> usize {
    (hash.bits() >> 1) as u32 as usize
}

#[inline]
fn tag(hash: Value) -> u64 {
    hash.bits() as u64 >> 57 | 0x80
}

#[inline]
fn overflow_bit(hash: Value) -> u64 {
    1 << (8 * SLOTS as i64 + (hash.bits() >> 53 & 15))
}
