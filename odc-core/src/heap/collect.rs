//! Marking and sweeping. Nothing here recurses: what is still to be visited waits in a list.
//!
//! An interrupt abandons a collection at any point. Half-made marks then do no harm: a block is opened
//! for allocation only once it has been swept, and the next collection starts afresh.

use std::cell::Cell;
use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::block::Block;
use super::{Boxed, Heap, PIECE, Value, size_class};
use odc_syntax::diagnostics::Outcome;
use odc_syntax::parser::Signal;

/// Allocating this much between collections keeps their fixed cost small, and stays in the cache.
const LEAST_ALLOWANCE: usize = 512 << 10;
/// Up to this size, the heap may grow by twice what is live, which halves the time spent marking.
const SMALL_HEAP: usize = 32 << 20;

/// Marking a large heap waits for memory, unless about this many loads are under way at once.
const FETCHED_AHEAD: usize = 8;

/// Marks all that it is shown, and all that can be reached from that.
pub(crate) struct Tracer {
    pending: Vec<Value>,
}

impl Tracer {
    #[inline]
    pub fn visit(&mut self, value: Value) {
        if value.is_pointer() && Block::mark(address(value)) {
            self.pending.push(value);
        }
    }

    #[inline]
    pub fn visit_all(&mut self, values: &[Cell<Value>]) {
        values.iter().for_each(|value| self.visit(value.get()));
    }

    /// Marks everything that lives, unless the run should stop.
    pub fn finish(mut self, signal: &Signal) -> Outcome<()> {
        // Each value waits here for a few steps while the processor fetches it.
        let mut fetching = VecDeque::with_capacity(FETCHED_AHEAD);
        loop {
            signal.poll()?;
            while fetching.len() < FETCHED_AHEAD
                && let Some(value) = self.pending.pop()
            {
                prefetch(address(value));
                fetching.push_back(value);
            }
            let Some(value) = fetching.pop_front() else { return Ok(()) };
            if let Some(object) = value.object() {
                self.visit_all(object.words());
            } else if let Some(list) = value.list() {
                list.elements()
                    .chunks(PIECE)
                    .take_while(|_| !signal.is_raised())
                    .filter(|piece| !is_all_small(piece))
                    .for_each(|piece| self.visit_all(piece));
            } else if let Some(boxed) = value.boxed() {
                boxed.trace(&mut self);
            }
        }
    }
}

impl Heap {
    /// Starts a collection. Show the tracer every root, and let it finish.
    pub(crate) fn start_collection(&mut self, signal: &Signal) -> Tracer {
        self.blocks.iter().take_while(|_| !signal.is_raised()).for_each(|block| block.clear_marks());
        self.runs = Default::default();
        self.open.iter_mut().for_each(Vec::clear);
        Tracer { pending: Vec::new() }
    }

    /// Between marking and sweeping: whether `value` lives.
    pub(crate) fn survives(value: Value) -> bool {
        !value.is_pointer() || Block::is_marked(address(value))
    }

    /// Frees all that is not marked, unless the run should stop.
    pub(crate) fn sweep(&mut self, signal: &Signal) -> Outcome<()> {
        for owner in self.owners.extract_if(.., |owner| !Self::survives(*owner)) {
            self.footprint -= release(owner);
            signal.poll()?;
        }
        let mut free_bytes = 0;
        self.blocks.retain(|&block| {
            if signal.is_raised() {
                return true;
            }
            if self.stress {
                block.poison();
            }
            let marked = block.marked_bytes();
            if marked == 0 {
                self.footprint -= block.size();
                // SAFETY: nothing in it can be reached.
                unsafe { block.free() };
            } else if let Some(class) = size_class(block.cell_size()).0.filter(|_| marked < block.cells().len()) {
                free_bytes += block.cells().len() - marked;
                self.open[class].push(block);
            }
            marked > 0
        });
        signal.poll().map(|()| self.renew_allowance(self.footprint - free_bytes))
    }

    /// Collecting once the heap has grown in proportion to `live` keeps the total work linear.
    pub(super) fn renew_allowance(&mut self, live: usize) {
        let wanted = LEAST_ALLOWANCE.max(live + live.min(SMALL_HEAP));
        self.allowance = if self.stress { -1 } else { wanted.min(self.limit.saturating_sub(self.footprint)) as isize };
    }
}

impl Drop for Heap {
    fn drop(&mut self) {
        for &owner in &self.owners {
            release(owner);
        }
        // SAFETY: values do not outlive their engine.
        self.blocks.iter().for_each(|block| unsafe { block.free() });
    }
}

/// Long lists are mostly of integers, and this passes over those several at a time.
#[inline]
fn is_all_small(values: &[Cell<Value>]) -> bool {
    values.iter().fold(0, |bits, value| bits | value.get().bits()) & 1 == 0
}

#[inline]
#[cfg_attr(not(target_arch = "x86_64"), allow(unused_variables, reason = "stable Rust has no prefetch elsewhere"))]
fn prefetch(address: usize) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch is only a hint, and every such processor has it.
    unsafe {
        use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
        _mm_prefetch::<_MM_HINT_T0>(std::ptr::without_provenance(address));
    }
}

#[inline]
fn address(value: Value) -> usize {
    (value.bits() & !Value::TAG_MASK) as usize
}

/// Frees what a dead value owns outside its cell, and gives its size.
fn release(owner: Value) -> usize {
    if let Some(list) = owner.list() {
        return list.release();
    }
    // SAFETY: an owner that is no list is boxed, is listed once, and is never read again.
    let boxed = unsafe { std::ptr::with_exposed_provenance::<Boxed>(address(owner)).read() };
    let bytes = boxed.owned_bytes().unwrap_or(0);
    // The host's values are dropped here, and a panic in that must not leave the heap half swept.
    let _ = catch_unwind(AssertUnwindSafe(|| drop(boxed)));
    bytes
}
