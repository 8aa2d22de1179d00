//! The roots, when to collect, and the memory limit.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use super::{Frame, Vm};
use crate::heap::{Boxed, Tracer, Value};
use odc_syntax::diagnostics::describe_size;
use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome};

/// This much stack is kept between runs, and is allowed even when memory is full.
const KEPT_STACK_BYTES: usize = 64 << 10;

/// A value that the host holds. It lives as long as any clone of this does.
#[derive(Debug, Clone)]
pub struct Root(Arc<Held>);

#[derive(Debug)]
struct Held {
    value: Value,
    engine: u64,
}

/// All the roots that were given out. One that only this list holds has been dropped by the host.
pub(super) struct Handles {
    engine: u64,
    roots: RefCell<Vec<Root>>,
}

impl Handles {
    pub fn new() -> Self {
        static ENGINES: AtomicU64 = AtomicU64::new(0);
        Self { engine: ENGINES.fetch_add(1, Ordering::Relaxed), roots: RefCell::default() }
    }

    fn forget_dropped(&self) {
        self.roots.borrow_mut().retain(|root| Arc::strong_count(&root.0) > 1);
    }
}

impl PartialEq for Root {
    fn eq(&self, other: &Self) -> bool {
        (self.0.engine, self.0.value) == (other.0.engine, other.0.value)
    }
}

impl Eq for Root {}

impl Vm {
    /// Keeps `value` alive for the host.
    pub fn root(&self, value: Value) -> Root {
        let Handles { engine, roots } = &self.handles;
        if roots.borrow().len() == roots.borrow().capacity() {
            self.handles.forget_dropped();
            let live = roots.borrow().len();
            roots.borrow_mut().reserve(live);
        }
        let root = Root(Arc::new(Held { value, engine: *engine }));
        roots.borrow_mut().push(root.clone());
        root
    }

    /// The value of `root`, which must be this engine's.
    #[inline]
    pub fn value_of(&self, root: &Root) -> Outcome<Value> {
        if root.0.engine == self.handles.engine {
            Ok(root.0.value)
        } else {
            Err(Fault::new(ErrorKind::Type, "this handle belongs to another engine"))
        }
    }

    /// Keeps `value` alive until the innermost [`Vm::run`] or [`Vm::access`] ends, and gives its register.
    #[inline]
    pub fn keep(&mut self, value: Value) -> usize {
        let register = self.top();
        self.cover(register + 1);
        self.registers[register] = value;
        self.reserved = register + 1;
        register
    }

    /// Makes sure that `bytes` more can be allocated, by collecting if it is time to.
    #[inline]
    pub fn make_room(&mut self, bytes: usize) -> Outcome<()> {
        if self.heap.has_room(bytes) { Ok(()) } else { self.collect_for(bytes, 0) }
    }

    /// Makes sure that `bytes` fit within the limit, for something that is held only for a moment.
    pub fn make_passing_room(&mut self, bytes: usize) -> Outcome<()> {
        if self.heap.footprint().saturating_add(bytes) <= self.settings.limits.memory {
            Ok(())
        } else {
            self.collect_for(bytes, 0)
        }
    }

    /// Frees everything that can no longer be reached.
    pub fn collect(&mut self) -> Outcome<()> {
        self.handles.forget_dropped();
        self.scripts.forget_dropped();
        self.free_retired_code();
        let mut tracer = self.heap.start_collection(&self.signal);
        self.trace_roots(&mut tracer);
        tracer.finish(&self.signal)?;
        self.free_dead_code();
        self.free_unused_globals();
        self.heap.sweep(&self.signal)?;
        self.tiers.statistics.collections += 1;
        Ok(())
    }

    /// The value of `boxed`. The values inside it must be in roots.
    pub(crate) fn allocate(&mut self, boxed: Boxed) -> Outcome<Value> {
        let size = size_of::<Boxed>() + boxed.owned_bytes().unwrap_or(0);
        self.work(size)?;
        self.make_room(size)?;
        Ok(self.heap.boxed(boxed))
    }

    /// Fails at once for a request that no collection could make room for.
    pub fn refuse_beyond_limit(&self, bytes: usize) -> Outcome<()> {
        if bytes > self.settings.limits.memory { Err(self.out_of_memory()) } else { Ok(()) }
    }

    /// Collects, and then requires that `bytes` fit within the limit and `grace` bytes more.
    #[cold]
    pub(super) fn collect_for(&mut self, bytes: usize, grace: usize) -> Outcome<()> {
        self.refuse_beyond_limit(bytes.saturating_sub(grace))?;
        self.collect()?;
        self.refuse_beyond_limit(self.heap.footprint().saturating_add(bytes).saturating_sub(grace))
    }

    /// The first register that is not in use.
    #[inline]
    pub(super) fn top(&self) -> usize {
        let height = |frame: &Frame| frame.base + frame.function.prototype.notes[frame.pc as usize].height as usize;
        self.frames.last().map_or(0, height).max(self.reserved)
    }

    /// Makes room for one more frame, and for the registers below `end`, within the memory limit.
    #[inline]
    pub(super) fn make_stack_room(&mut self, end: usize) -> Outcome<()> {
        if end > self.registers.len() || self.frames.len() == self.frames.capacity() {
            let growth = self.stack_bytes + end.saturating_sub(self.registers.len()) * size_of::<Value>();
            if self.stack_bytes + growth > KEPT_STACK_BYTES {
                self.make_room(growth)?;
            }
            self.grow_stack(end);
        }
        Ok(())
    }

    /// Makes the registers below `end` exist. This never collects.
    #[inline]
    pub(super) fn cover(&mut self, end: usize) {
        if end > self.registers.len() {
            self.grow_stack(end);
        }
    }

    #[inline]
    pub(super) fn shrink_stack(&mut self) {
        if self.stack_bytes > KEPT_STACK_BYTES {
            self.free_stack();
        }
    }

    #[cold]
    fn free_stack(&mut self) {
        self.registers.truncate(self.reserved);
        self.registers.shrink_to_fit();
        self.frames.shrink_to_fit();
        self.count_stack();
    }

    #[cold]
    fn grow_stack(&mut self, end: usize) {
        if end > self.registers.len() {
            self.registers.resize(end.max(2 * self.registers.len()).max(32), Value::ZERO);
        }
        self.frames.reserve(1);
        self.count_stack();
    }

    fn count_stack(&mut self) {
        self.heap.discharge(self.stack_bytes);
        self.stack_bytes = self.registers.capacity() * size_of::<Value>() + self.frames.capacity() * size_of::<Frame>();
        self.heap.charge(self.stack_bytes);
    }

    fn trace_roots(&mut self, tracer: &mut Tracer) {
        // What is not traced is cleared, so that no register ever points to a freed cell.
        let top = self.top().min(self.registers.len());
        let (used, unused) = self.registers.split_at_mut(top);
        unused.fill(Value::ZERO);
        let values = used.iter().copied().chain(self.frames.iter().map(|frame| frame.function.value()));
        let values = values.chain(self.handles.roots.get_mut().iter().map(|root| root.0.value));
        let values = values.chain(self.modules.values().flatten().chain(self.host_classes.values()).copied());
        values.chain([self.pending_value]).for_each(|value| tracer.visit(value));
        self.globals.trace(tracer);
        self.scripts.trace(tracer);
        self.trace_compiled_frames(tracer);
        self.tiers.trace(tracer);
    }

    fn out_of_memory(&self) -> Fault {
        Fault::new(
            ErrorKind::Limit,
            format!("this needs more than the memory limit of {}", describe_size(self.settings.limits.memory)),
        )
    }
}
