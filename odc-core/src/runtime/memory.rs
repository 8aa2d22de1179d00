//! When to collect, and the memory limit.
//!
//! Whatever allocates first makes room, at a moment when all its values are in roots. Between that and the
//! allocation nothing collects. The limit is looked at only when the heap's allowance is used up.

use std::time::Instant;

use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome, describe_size};

use super::Runtime;
use crate::heap::{Boxed, Extent, PIECE, Value};

impl Runtime {
    /// Makes sure that `bytes` more can be allocated, by collecting if it is time to.
    #[inline]
    pub fn make_room(&mut self, bytes: usize) -> Outcome<()> {
        if self.heap.has_room(bytes) { Ok(()) } else { self.collect_for(bytes, 0) }
    }

    /// The same for cells of these sizes, which a full heap may still have free. A size of 0 stands for no cell.
    #[inline]
    pub(crate) fn make_room_for<const N: usize>(&mut self, sizes: [usize; N]) -> Outcome<()> {
        let bytes = sizes.into_iter().fold(0, usize::saturating_add);
        if self.heap.has_room(bytes) { Ok(()) } else { self.find_cells(&sizes, bytes) }
    }

    /// Makes sure that `bytes` fit within the limit, for something that is held only for a moment.
    pub fn make_transient_room(&mut self, bytes: usize) -> Outcome<()> {
        let fits = self.heap.footprint().saturating_add(bytes) <= self.settings.limits.memory;
        if fits { Ok(()) } else { self.collect_for(bytes, 0) }
    }

    /// Frees everything that can no longer be reached.
    pub fn collect(&mut self) -> Outcome<()> {
        self.collect_before(Extent::Major, 0)
    }

    /// Keeps `value` alive during `work`.
    #[inline]
    pub fn holding<T>(&mut self, value: Value, work: impl FnOnce(&mut Self) -> T) -> T {
        let before = self.held.len();
        self.held.push(value);
        let result = work(self);
        self.held.truncate(before);
        result
    }

    /// Runs `work`, which may [`Runtime::hold`] any number of values, and then lets go of them.
    #[inline]
    pub(super) fn gathering<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> T {
        let result = self.holding(Value::ZERO, work);
        self.held.shrink_to(PIECE);
        result
    }

    /// Keeps `value` alive until the [`Runtime::gathering`] under way ends. What is held counts against the limit.
    #[inline]
    pub(super) fn hold(&mut self, value: Value) -> Outcome<()> {
        self.held.push(value);
        if self.held.len().is_multiple_of(PIECE) {
            self.make_transient_room(size_of_val(&self.held[..]))?;
            self.held.try_reserve(PIECE).map_err(|_| self.refused("list"))?;
        }
        Ok(())
    }

    /// The value of `boxed`. The values inside it must be in roots.
    #[inline]
    pub(crate) fn allocate(&mut self, boxed: Boxed) -> Outcome<Value> {
        match boxed.owned_bytes() {
            Some(owned) => {
                self.budget.work(size_of::<Boxed>() + owned)?;
                self.make_room(size_of::<Boxed>() + owned)?;
            }
            None => self.make_room_for([size_of::<Boxed>()])?,
        }
        Ok(self.heap.boxed(boxed))
    }

    /// Fails at once for a request that no collection could make room for.
    pub fn refuse_beyond_limit(&self, bytes: usize) -> Outcome<()> {
        let limit = self.settings.limits.memory;
        if bytes <= limit {
            return Ok(());
        }
        Err(Fault::new(ErrorKind::Limit, format!("this needs more than the memory limit of {}", describe_size(limit))))
    }

    /// Collects, and then requires that `bytes` fit within the limit and `grace` bytes more.
    #[cold]
    pub(crate) fn collect_for(&mut self, bytes: usize, grace: usize) -> Outcome<()> {
        self.refuse_beyond_limit(bytes.saturating_sub(grace))?;
        self.collect_before(self.heap.extent_for(bytes), bytes)?;
        self.refuse_beyond_limit(self.heap.footprint().saturating_add(bytes).saturating_sub(grace))
    }

    /// The error for an allocation of `what` that the heap gave up although there was room.
    #[cold]
    pub(crate) fn refused(&self, what: &str) -> Fault {
        let refusal = || Fault::new(ErrorKind::Limit, format!("the system has no memory for the {what}"));
        self.budget.poll().err().unwrap_or_else(refusal)
    }

    /// The error for data that is nested past the limit.
    #[cold]
    pub(super) fn too_deep(&self, what: &str) -> Fault {
        let most = self.settings.limits.nesting;
        Fault::new(ErrorKind::Limit, format!("{what} is nested more deeply than the limit of {most} levels"))
    }

    #[cold]
    fn find_cells(&mut self, sizes: &[usize], bytes: usize) -> Outcome<()> {
        if self.heap.can_reuse(sizes) {
            return Ok(());
        }
        self.collect_for(bytes, 0).or_else(|fault| if self.heap.can_reuse(sizes) { Ok(()) } else { Err(fault) })
    }

    fn collect_before(&mut self, extent: Extent, wanted: usize) -> Outcome<()> {
        let (signal, started) = (&self.budget.signal, Instant::now());
        let mut tracer = self.heap.start_collection(extent, signal);
        self.templates.trace(&mut tracer);
        self.handles.trace(&mut tracer);
        self.globals.trace(&mut tracer);
        self.journal.trace(&mut tracer);
        self.executor.trace(&mut tracer);
        self.held.iter().chain([&self.last]).for_each(|&value| tracer.visit(value));
        let roots = tracer.roots();
        // Two tables keep something alive only for as long as something else lives.
        loop {
            tracer.finish(signal)?;
            self.caught.trace(&mut tracer);
            self.shapes.trace(&mut tracer);
            if !tracer.has_work() {
                break;
            }
        }

        self.shapes.sweep();
        self.journal.sweep();
        self.heap.discharge(self.executor.sweep() + self.globals.sweep() + self.caught.sweep());
        self.heap.sweep(extent, wanted, roots, signal)?;
        self.heap.longest_pause = self.heap.longest_pause.max(started.elapsed());
        Ok(())
    }
}
