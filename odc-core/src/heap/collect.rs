//! A collection: clearing the marks, and sweeping once the [`Tracer`] has set them.
//!
//! An interrupt abandons a collection at any point. Half-made marks then do no harm: a block is opened
//! for allocation only once it has been swept, and the next collection is a major one, which starts afresh.

use odc_syntax::Outcome;
use odc_syntax::parser::Signal;

use super::block::{Block, size_class};
use super::value::{Tracer, Value};
use super::{Heap, Run};

/// Allocating this much between collections keeps their fixed cost small, and stays in the cache.
const LEAST_ALLOWANCE: usize = 512 << 10;
/// Up to this size, the heap may grow by twice what is live, which halves the time spent marking.
const SMALL_HEAP: usize = 32 << 20;

/// The young cells between two minor collections, at the least. They fit the cache, and few are still in use.
const NURSERY: usize = 4 << 20;
/// Visiting a root takes about as long as filling this many bytes of cells.
const BYTES_PER_ROOT: usize = 32;
/// A heap has generations once this much of it is live.
const LARGE_HEAP: usize = NURSERY;

/// What a collection marks: see [`super::generations`].
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Extent {
    Minor,
    Major,
}

impl Heap {
    /// The least that will do to make room for `bytes`. Near the limit, all garbage must go.
    pub(crate) fn extent_for(&self, bytes: usize) -> Extent {
        let is_enough = if self.stress {
            // A minor collection shows a missing barrier, and a major one a missing root. No loop keeps step with this.
            self.collections.count_ones().is_multiple_of(2)
        } else {
            self.live().saturating_add(bytes) < self.generations.old_limit
        };
        let is_far_from_limit = self.footprint.saturating_add(bytes).saturating_add(NURSERY) <= self.limit;
        if self.has_generations() && is_enough && is_far_from_limit { Extent::Minor } else { Extent::Major }
    }

    /// Starts a collection. Show the tracer every root, and let it finish.
    pub(crate) fn start_collection(&mut self, extent: Extent, signal: &Signal) -> Tracer {
        let remembered = self.generations.remembered.take();
        self.generations.barrier.set(0);
        self.runs = [Run::default(); _];
        if extent == Extent::Minor {
            let mut tracer = Tracer::resuming(remembered);
            self.owners.iter().filter(|&&owner| Self::survives(owner)).for_each(|&owner| tracer.revisit(owner));
            return tracer;
        }
        self.blocks.iter().take_while(|_| !signal.is_raised()).for_each(|block| block.clear_marks());
        self.open.iter_mut().for_each(Vec::clear);
        self.generations.reopened.clear();
        (self.scattered, self.generations.reopened_room, self.generations.old_blocks) = (0, 0, 0);
        Tracer::default()
    }

    /// Between marking and sweeping: whether `value` lives.
    pub(crate) fn survives(value: Value) -> bool {
        value.cell().is_none_or(Block::is_marked)
    }

    /// Frees all that is not marked, unless the run should stop. `wanted` bytes are about to be allocated, and the
    /// collection has had so many `roots`.
    pub(crate) fn sweep(&mut self, extent: Extent, wanted: usize, roots: usize, signal: &Signal) -> Outcome<()> {
        let before = self.live() + self.generations.reopened_room;
        for owner in self.owners.extract_if(.., |owner| !Self::survives(*owner)) {
            // SAFETY: it is dead, and this takes it off the list.
            self.footprint -= unsafe { owner.release() };
            signal.poll()?;
        }
        self.sweep_frozen();
        self.scattered -= std::mem::take(&mut self.generations.reopened_room);
        std::mem::take(&mut self.generations.reopened).into_iter().for_each(|block| _ = self.sweep_block(block));
        let first_young = self.generations.old_blocks;
        let mut young = self.blocks.split_off(first_young);
        young.retain(|&block| signal.is_raised() || self.sweep_block(block));
        self.blocks.append(&mut young);
        signal.poll()?;
        self.collections += 1;

        let nursery = NURSERY.max(roots * BYTES_PER_ROOT);
        let has_generations = match extent {
            Extent::Major => {
                self.generations.old_limit = self.live() + self.next_growth();
                self.live() >= LARGE_HEAP.max(nursery)
            }
            Extent::Minor => before.saturating_sub(self.live()) >= nursery / 2,
        };
        self.promote(first_young, has_generations || self.stress);

        // Only as much stays resident as will be allocated before the next collection. That needs some slack, or each
        // collection would give back a whole chunk: the last runs overshoot the allowance, and a large cell may fill
        // only half of its span.
        let until_major = self.generations.old_limit.saturating_sub(self.live());
        let growth = if has_generations { nursery } else { until_major };
        self.allow(growth);
        let needed = wanted.saturating_add(growth.max(until_major));
        self.pages.trim(needed.saturating_add(needed.min(NURSERY).max(needed / 8)), || signal.is_raised());
        Ok(())
    }

    pub(super) fn renew_allowance(&mut self) {
        self.allow(self.next_growth());
    }

    /// Frees `block` if it is empty, and else opens it if it has room. It says whether the block stays.
    fn sweep_block(&mut self, block: Block) -> bool {
        if self.stress {
            block.poison();
        }
        let marked = block.marked_bytes();
        if marked == 0 {
            self.footprint -= block.size();
            self.pages.free(block.address(), block.size());
        } else if let Some(class) = size_class(block.cell_size()).0.filter(|_| marked < block.cells().len()) {
            self.scattered += block.cells().len() - marked;
            self.open[class].push(block);
        }
        marked > 0
    }

    /// Makes the blocks from `first` on old ones, and turns the barrier on or off.
    fn promote(&mut self, first: usize, has_generations: bool) {
        let set = has_generations.then_some(&*self.generations.remembered);
        // SAFETY: the set is in a box that lives as long as the blocks do.
        self.blocks[if has_generations { first } else { 0 }..]
            .iter()
            .for_each(|block| unsafe { block.set_remembered(set) });
        self.generations.old_blocks = self.blocks.len();
        self.generations.barrier.set(has_generations.into());
    }

    fn allow(&mut self, growth: usize) {
        let room = self.limit.saturating_sub(self.footprint);
        self.allowance = if self.stress { -1 } else { growth.max(LEAST_ALLOWANCE).min(room) as isize };
    }

    fn live(&self) -> usize {
        self.footprint - self.scattered
    }

    /// Collecting once the heap has grown in proportion to what is live keeps the total work linear.
    fn next_growth(&self) -> usize {
        LEAST_ALLOWANCE.max(self.live() + self.live().min(SMALL_HEAP))
    }
}

impl Drop for Heap {
    fn drop(&mut self) {
        for owner in &self.owners {
            // SAFETY: values do not outlive their engine, and each owner is listed once.
            unsafe { owner.release() };
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;
    use std::sync::atomic::{AtomicUsize, Ordering};

    use super::*;
    use crate::heap::{Boxed, Code, Traced};

    /// A link of a chain, which interrupts the collection that reaches it.
    struct Link(Value, Arc<(Signal, AtomicUsize)>);

    impl Traced for Link {
        fn trace(&self, tracer: &mut Tracer) {
            self.1.0.interrupt();
            self.1.1.fetch_add(1, Ordering::Relaxed);
            tracer.visit(self.0);
        }

        fn size(&self) -> usize {
            0
        }

        fn name(&self) -> &str {
            "link"
        }

        fn is_method(&self) -> bool {
            false
        }
    }

    #[test]
    fn a_steady_heap_keeps_its_pages() {
        let (mut heap, signal) = (Heap::new(usize::MAX, false), Signal::default());
        heap.charge(700_000);
        heap.renew_allowance();
        while heap.has_room(32) {
            heap.cell(32);
        }
        heap.start_collection(Extent::Major, &signal);
        heap.sweep(Extent::Major, 0, 0, &signal).unwrap();
        // Only memory that comes fresh from the system is known to be zeroed.
        assert!((0..40).all(|_| !heap.buffer(16_000).unwrap().is_zeroed));
    }

    #[test]
    fn marking_stops_at_an_interrupt() {
        let (mut heap, shared) = (Heap::new(usize::MAX, false), Arc::<(Signal, AtomicUsize)>::default());
        let link = |next, _| heap.boxed(Boxed::Unit(Code::new(Link(next, Arc::clone(&shared))).0));
        let chain = (0..100).fold(Value::ZERO, link);
        let mut tracer = heap.start_collection(Extent::Major, &shared.0);
        tracer.visit(chain);
        assert!(tracer.finish(&shared.0).is_err());
        assert_eq!(shared.1.load(Ordering::Relaxed), 1);
    }
}
