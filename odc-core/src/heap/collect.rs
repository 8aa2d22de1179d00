//! A collection: clearing the marks, and sweeping once the [`Tracer`] has set them.
//!
//! An interrupt abandons a collection at any point. Half-made marks then do no harm: a block is opened
//! for allocation only once it has been swept, and the next collection starts afresh.

use odc_syntax::Outcome;
use odc_syntax::parser::Signal;

use super::block::{Block, size_class};
use super::value::{Tracer, Value};
use super::{Heap, Run};

/// Allocating this much between collections keeps their fixed cost small, and stays in the cache.
const LEAST_ALLOWANCE: usize = 512 << 10;
/// Up to this size, the heap may grow by twice what is live, which halves the time spent marking.
const SMALL_HEAP: usize = 32 << 20;

impl Heap {
    /// Starts a collection. Show the tracer every root, and let it finish.
    pub(crate) fn start_collection(&mut self, signal: &Signal) -> Tracer {
        self.blocks.iter().take_while(|_| !signal.is_raised()).for_each(|block| block.clear_marks());
        (self.runs, self.scattered) = ([Run::default(); _], 0);
        self.open.iter_mut().for_each(Vec::clear);
        Tracer::default()
    }

    /// Between marking and sweeping: whether `value` lives.
    pub(crate) fn survives(value: Value) -> bool {
        value.cell().is_none_or(Block::is_marked)
    }

    /// Frees all that is not marked, unless the run should stop. `wanted` bytes are about to be allocated.
    pub(crate) fn sweep(&mut self, wanted: usize, signal: &Signal) -> Outcome<()> {
        for owner in self.owners.extract_if(.., |owner| !Self::survives(*owner)) {
            // SAFETY: it is dead, and this takes it off the list.
            self.footprint -= unsafe { owner.release() };
            signal.poll()?;
        }
        self.sweep_frozen();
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
                self.pages.free(block.address(), block.size());
            } else if let Some(class) = size_class(block.cell_size()).0.filter(|_| marked < block.cells().len()) {
                self.scattered += block.cells().len() - marked;
                self.open[class].push(block);
            }
            marked > 0
        });
        signal.poll()?;
        self.collections += 1;

        // Only as much stays resident as will be allocated before the next collection. The last runs overshoot the
        // allowance a little, and without some slack for that, each collection would give back a whole chunk.
        self.renew_allowance();
        let needed = wanted.saturating_add(self.next_growth());
        self.pages.trim(needed.saturating_add(needed / 8), || signal.is_raised());
        Ok(())
    }

    pub(super) fn renew_allowance(&mut self) {
        let room = self.limit.saturating_sub(self.footprint);
        self.allowance = if self.stress { -1 } else { self.next_growth().min(room) as isize };
    }

    /// Collecting once the heap has grown in proportion to what is live keeps the total work linear.
    fn next_growth(&self) -> usize {
        let live = self.footprint - self.scattered;
        LEAST_ALLOWANCE.max(live + live.min(SMALL_HEAP))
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
        heap.start_collection(&signal);
        heap.sweep(0, &signal).unwrap();
        // Only memory that comes fresh from the system is known to be zeroed.
        assert!((0..40).all(|_| !heap.buffer(16_000).unwrap().is_zeroed));
    }

    #[test]
    fn marking_stops_at_an_interrupt() {
        let (mut heap, shared) = (Heap::new(usize::MAX, false), Arc::<(Signal, AtomicUsize)>::default());
        let link = |next, _| heap.boxed(Boxed::Unit(Code::new(Link(next, Arc::clone(&shared))).0));
        let chain = (0..100).fold(Value::ZERO, link);
        let mut tracer = heap.start_collection(&shared.0);
        tracer.visit(chain);
        assert!(tracer.finish(&shared.0).is_err());
        assert_eq!(shared.1.load(Ordering::Relaxed), 1);
    }
}
