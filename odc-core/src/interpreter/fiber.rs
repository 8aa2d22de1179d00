//! The native stack of an async run, and the two ways in which that run suspends: to wait for a future, and to yield.
//!
//! Interpreted and compiled frames stay where they are, on a *fiber*, which each poll resumes. Four rules make it sound
//! to resume that on another thread, or long after its future was leaked.
//!
//! - **No frame of the host's is on a suspended fiber.** It might hold something that is not `Send`. The host's code
//!   reaches a script only through [`Vm::run`], so those calls are counted, and nothing suspends beneath one.
//! - **The fiber borrows nothing but the engine, which owns it.** Arguments and results are converted, and the host's
//!   futures are polled, on the stack of whoever polls the run.
//! - **No thread-local's address lives across a suspension.** A compiler may compute one once for a whole function.
//!   The only functions that go on to other work after a suspension are the loops over instructions and over lines.
//!   They use no thread-local, and `step` and `import`, which lead to the parser's and the hashers', are not inlined
//!   into them. The host's code is called through pointers, and `catch_unwind` keeps no state until a panic.
//! - **A fiber always runs to its end.** To cancel it is to resume it with an error that no script can catch, so
//!   nothing unwinds and nothing is leaked.

use std::pin::Pin;
use std::ptr::{NonNull, from_mut, with_exposed_provenance_mut};
use std::time::Duration;

use corosensei::stack::DefaultStack;
use corosensei::{Coroutine, CoroutineResult, Yielder};
use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome, clip};
use odc_syntax::parser::stack::{self, Region};

use super::Vm;
use super::function::Function;
use super::stack::Height;
use crate::heap::{Ref, Value};
use crate::runtime::timer::{Alarm, Purpose};

/// How long a run may keep its thread from other tasks.
pub(super) const TIME_SLICE: Duration = Duration::from_millis(1);

/// What an async host function has returned.
pub type HostFuture = Pin<Box<dyn Future<Output = Answer> + Send>>;

/// Converts the output of a [`HostFuture`]. It is called in the poll in which that has finished.
pub type Answer = Box<dyn FnOnce(&mut Vm) -> Outcome<Value>>;

/// What a fiber is resumed with: an answer if it has been waiting, or the reason why it must stop.
pub(super) type Resumption = Outcome<Option<Answer>>;

/// What an async run executes. All its values have been kept.
#[derive(Clone, Copy)]
pub enum Entry {
    /// The call in the window that starts at this register.
    Call(usize),
    /// The lines of this main function.
    Script(Ref<Function>),
}

/// Why a fiber has given control back.
pub(super) enum Suspension {
    Wait(HostFuture),
    Yield,
}

/// What an engine needs for its async runs.
pub(super) struct Fiber {
    /// The stack, while no coroutine has it. It is kept for the next run, unless it is dirty.
    stack: Option<DefaultStack>,
    /// The addresses of that stack.
    region: Option<Region>,
    /// How high the interpreter's stack was when the async run under way began.
    height: Option<Height>,
    /// The coroutine, while it is not executing.
    coroutine: Option<Coroutine<Resumption, Suspension, Outcome<Value>>>,
    /// The way out of the coroutine, while it is executing.
    yielder: Option<NonNull<Yielder<Resumption, Suspension>>>,
    /// How many runs and accesses by synchronous code are under way.
    host_frames: usize,
    /// Whether the time slice has ended beneath one of those.
    owes_yield: bool,
    /// Whether there has been an async run. From then on, compiled loops are able to yield.
    is_used: bool,
    pub time_slice: Alarm,
    /// How long async runs have taken since one last let the executor go on.
    pub busy_time: Duration,
}

impl Fiber {
    pub fn new() -> Self {
        Self {
            stack: None,
            region: None,
            height: None,
            coroutine: None,
            yielder: None,
            host_frames: 0,
            owes_yield: false,
            is_used: false,
            time_slice: Alarm::new(TIME_SLICE, Purpose::Yield),
            busy_time: Duration::ZERO,
        }
    }

    fn can_suspend(&self) -> bool {
        self.yielder.is_some() && self.host_frames == 0
    }
}

impl Entry {
    pub(super) fn execute(self, vm: &mut Vm) -> Outcome<Value> {
        match self {
            Self::Call(window) => vm.call_kept(window),
            Self::Script(main) => vm.run_script(main),
        }
    }
}

/// What is done on the fiber.
impl Vm {
    /// Calls the async host function `name`, whose future `start` makes, and suspends the run until that has finished.
    pub fn wait_for(&mut self, name: &str, start: &dyn Fn(&mut Self) -> Outcome<HostFuture>) -> Outcome<Value> {
        if !self.fiber.can_suspend() {
            return Err(self.cannot_wait(name));
        }
        // An optimiser that saw which function this is could inline the host's code into a frame that suspends.
        let future = std::hint::black_box(start)(self)?;
        let answer = self.suspend(Suspension::Wait(future))?;
        answer.expect("a fiber that waits is resumed with an answer or an error")(self)
    }

    /// Lets other tasks run if the time slice has ended. This takes no fuel and never collects, and it fails only if
    /// the run should stop.
    #[inline]
    pub(crate) fn yield_if_asked(&mut self) -> Outcome<()> {
        if self.budget.signal.has_request() { self.yield_now() } else { Ok(()) }
    }

    #[cold]
    fn yield_now(&mut self) -> Outcome<()> {
        self.budget.signal.poll()?;
        if self.fiber.can_suspend() {
            return self.suspend(Suspension::Yield).map(drop);
        }
        self.clear_yield();
        self.fiber.owes_yield = true;
        Ok(())
    }

    #[inline(always)]
    pub(super) fn enter_host_frame(&mut self) {
        self.fiber.host_frames += 1;
    }

    #[inline(always)]
    pub(super) fn leave_host_frame(&mut self) {
        self.fiber.host_frames -= 1;
        if self.fiber.owes_yield && self.fiber.host_frames == 0 {
            std::hint::cold_path();
            self.budget.signal.request_yield();
        }
    }

    fn suspend(&mut self, suspension: Suspension) -> Resumption {
        let yielder = self.fiber.yielder.take().expect("only a fiber suspends");
        // The engine is used from outside meanwhile, and the optimiser must know that.
        std::hint::black_box(from_mut(self).expose_provenance());
        // SAFETY: the yielder is set only while its coroutine executes, and lives at the base of that one's stack. With
        // no host frame in between, that is the stack which this code is on.
        let resumption = unsafe { yielder.as_ref() }.suspend(suspension);
        self.fiber.yielder = Some(yielder);
        resumption
    }

    #[cold]
    fn cannot_wait(&self, name: &str) -> Fault {
        let (place, help) = if self.fiber.height.is_some() {
            ("beneath a synchronous call from the host", "call it from the script itself, and not from a callback")
        } else {
            ("in a run that is not async", "start the run with `call_async`, `eval_async` or `run_async`")
        };
        Fault::new(ErrorKind::Host, format!("`{}` is async, and cannot be called {place}", clip(name))).with_help(help)
    }
}

/// What is done from outside it.
impl Vm {
    /// Whether compiled loops must be able to yield.
    pub(crate) fn may_yield(&self) -> bool {
        self.fiber.is_used
    }

    /// Whether synchronous code is using the engine, and so is the one that would start a run now.
    pub(super) fn is_in_use(&self) -> bool {
        self.budget.is_running() || self.fiber.host_frames > 0
    }

    /// Begins a run on the fiber's stack. Unless this fails, [`Vm::end_async_run`] must follow.
    pub(super) fn begin_async_run(&mut self) -> Outcome<()> {
        let (stack, region) = self.fiber.stack.take().zip(self.fiber.region.take()).map_or_else(stack::reserve, Ok)?;
        // The loops that have been compiled so far would take a request to yield for one to stop.
        if !std::mem::replace(&mut self.fiber.is_used, true) {
            self.runtime.executor.tier.invalidate_all();
        }
        self.begin(&region);
        (self.fiber.stack, self.fiber.region) = (Some(stack), Some(region));
        self.fiber.height = Some(self.stack().height());
        Ok(())
    }

    /// Makes the coroutine that will execute `entry` when it is first resumed.
    pub(super) fn spawn(&mut self, entry: Entry) {
        let stack = self.fiber.stack.take().expect("a run has its stack from the beginning, and spawns once");
        let address = from_mut(self).expose_provenance();
        self.fiber.coroutine = Some(Coroutine::with_stack(stack, move |yielder, first: Resumption| {
            // SAFETY: an engine is boxed, and ends its coroutine before it is dropped. Whoever else refers to it is
            // waiting in `resume` whenever this executes.
            let vm = unsafe { &mut *with_exposed_provenance_mut::<Self>(address) };
            vm.fiber.yielder = Some(yielder.into());
            let outcome = first.and_then(|_| entry.execute(vm));
            vm.fiber.yielder = None;
            outcome
        }));
    }

    /// Executes the coroutine until it suspends or ends.
    pub(super) fn resume(&mut self, resumption: Resumption) -> CoroutineResult<Suspension, Outcome<Value>> {
        let mut coroutine = self.fiber.coroutine.take().expect("a run is not resumed after its end");
        // The coroutine reaches the engine through an address of its own, and the optimiser must know that.
        std::hint::black_box(from_mut(self).expose_provenance());
        let result = coroutine.resume(resumption);
        if coroutine.done() {
            self.fiber.stack = Some(coroutine.into_stack());
        } else {
            self.fiber.coroutine = Some(coroutine);
        }
        result
    }

    /// Forgets that a time slice has ended.
    pub(super) fn clear_yield(&mut self) {
        self.fiber.owes_yield = false;
        self.budget.signal.clear_yield(self.native_stack.limit());
    }

    /// Ends the async run under way, if any, and cancels it first if it has not finished.
    pub(super) fn end_async_run(&mut self) {
        self.budget.is_suspended = false;
        self.budget.signal.set_waker(None);
        self.fiber.time_slice.cancel(&self.runtime.budget.signal);
        while self.fiber.coroutine.is_some() {
            self.budget.signal.interrupt();
            self.resume(Err(Fault::new(ErrorKind::Interrupted, "the run was cancelled")));
        }
        let Some((height, region)) = self.fiber.height.take().zip(self.fiber.region.take()) else { return };
        // A coroutine that has panicked has left its yielder behind.
        (self.fiber.yielder, self.fiber.owes_yield) = (None, false);
        self.stack().cut_back(height);
        self.budget.stop_clock();
        self.end(&region);
        self.fiber.stack.take_if(|_| region.is_dirty.get());
        self.fiber.region = Some(region);
    }

    /// The future of a run borrows its engine. So if anyone else finds the run suspended, that future was leaked.
    #[inline(always)]
    pub fn cancel_leaked_run(&mut self) {
        if self.budget.is_suspended {
            self.end_async_run();
        }
    }
}

impl Drop for Vm {
    fn drop(&mut self) {
        self.cancel_leaked_run();
    }
}
