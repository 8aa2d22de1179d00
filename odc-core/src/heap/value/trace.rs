//! Marking. Nothing here recurses: what is still to be visited waits in a list.

use std::cell::Cell;
use std::collections::VecDeque;

use odc_syntax::Outcome;
use odc_syntax::parser::Signal;

use crate::heap::{Block, Boxed, PIECE, Value};

/// Marking a large heap waits for memory, unless about this many loads are under way at once.
const FETCHED_AHEAD: usize = 8;

/// Marks all that it is shown, and all that can be reached from that.
#[derive(Default)]
pub struct Tracer {
    /// The values that are marked, and whose parts are not.
    pending: Vec<Value>,
    /// What is left of long arrays of values. Taking them in pieces keeps `pending` short.
    unfinished: Vec<*const [Cell<Value>]>,
    /// How many values it has been shown from outside the heap.
    roots: usize,
}

impl Tracer {
    /// A tracer that has yet to visit the parts of these values, which are marked.
    pub(in crate::heap) fn resuming(pending: Vec<Value>) -> Self {
        Self { pending, ..Self::default() }
    }

    /// Visits the parts of a value that is marked already.
    pub(in crate::heap) fn revisit(&mut self, value: Value) {
        self.roots += value.boxed().and_then(Boxed::owned_bytes).unwrap_or(0) / size_of::<Boxed>();
        self.pending.push(value);
    }

    #[inline]
    pub fn visit(&mut self, value: Value) {
        self.roots += 1;
        self.visit_part(value);
    }

    /// The work that each collection has, however few cells are young.
    pub(crate) fn roots(&self) -> usize {
        self.roots
    }

    #[inline]
    fn visit_part(&mut self, value: Value) {
        if value.cell().is_some_and(Block::mark) {
            self.pending.push(value);
        }
    }

    #[inline]
    pub fn visit_all(&mut self, values: &[Cell<Value>]) {
        values.iter().for_each(|value| self.visit_part(value.get()));
    }

    /// Whether anything has been shown whose parts are not marked yet.
    pub(crate) fn has_work(&self) -> bool {
        !self.pending.is_empty()
    }

    /// Marks everything that lives, unless the run should stop.
    pub(crate) fn finish(&mut self, signal: &Signal) -> Outcome<()> {
        // Each value waits here for a few steps while the processor fetches it.
        let mut fetching = VecDeque::with_capacity(FETCHED_AHEAD);
        loop {
            signal.poll()?;
            while fetching.len() < FETCHED_AHEAD
                && let Some(value) = self.pending.pop()
            {
                prefetch(value);
                fetching.push_back(value);
            }
            if let Some(value) = fetching.pop_front() {
                self.visit_parts(value);
            } else if let Some(rest) = self.unfinished.pop() {
                // SAFETY: it is in a buffer that has been marked, and nothing changes during a collection.
                self.visit_in_pieces(unsafe { &*rest });
            } else {
                return Ok(());
            }
        }
    }

    #[inline(always)]
    fn visit_parts(&mut self, value: Value) {
        if let Some(object) = value.object() {
            self.visit_all(object.words());
        } else if let Some(list) = value.list() {
            match list.buffer() {
                None => self.visit_all(list.elements()),
                Some(buffer) => {
                    Block::mark(buffer);
                    self.visit_in_pieces(list.elements());
                }
            }
        } else if let Some(map) = value.map() {
            map.trace(self);
        } else if let Some(boxed) = value.boxed() {
            boxed.trace(self);
        }
    }

    /// Visits an array in a buffer that has been marked.
    pub(super) fn visit_in_pieces(&mut self, values: &[Cell<Value>]) {
        let (piece, rest) = values.split_at(values.len().min(PIECE));
        // Long lists are mostly of integers, and this passes over those several at a time.
        if piece.iter().fold(0, |bits, value| bits | value.get().bits()) & 1 != 0 {
            self.visit_all(piece);
        }
        if !rest.is_empty() {
            self.unfinished.push(rest);
        }
    }
}

#[inline]
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables, reason = "stable Rust has no prefetch elsewhere"))]
fn prefetch(value: Value) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch is only a hint, and every such processor has it.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(std::ptr::without_provenance(value.bits() as usize));
    }
}
