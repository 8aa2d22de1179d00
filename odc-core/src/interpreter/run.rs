//! A run: one call from the host, with its native stack, its fuel and its time.
//!
//! Whatever ends a run, be it a panic of the host's, the engine is left ready for the next.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome};
use odc_syntax::parser::stack::{self, Region};

use super::native_stack::Reentry;
use super::{HandedOut, Vm};
use crate::heap::Value;

impl Vm {
    /// Runs `work` under the limits. If a run is under way, it becomes a part of that.
    #[inline]
    pub fn run<T>(&mut self, work: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        #[cfg(feature = "async")]
        self.cancel_leaked_run();
        if self.budget.is_running() {
            return self.run_inside(work);
        }
        stack::switch(|region| {
            self.begin(region);
            let started = self.budget.start_clock();
            self.restoring(
                |vm| started.and_then(|()| work(vm)),
                |vm| {
                    vm.budget.stop_clock();
                    vm.end(region);
                },
            )
        })
    }

    /// The same for `work` that cannot panic and keeps nothing, unless a run is under way or needs a timer.
    #[inline(always)]
    pub(super) fn run_briefly<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> Option<Outcome<T>> {
        (!self.budget.is_running() && self.settings.limits.time.is_none()).then(|| {
            stack::switch(|region| {
                self.begin(region);
                let result = work(self);
                self.end(region);
                Ok(result)
            })
        })
    }

    /// Runs `work`, which may allocate but runs no script. Outside a run it is free of fuel and time.
    #[inline]
    pub fn access<T>(&mut self, work: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        #[cfg(feature = "async")]
        self.cancel_leaked_run();
        self.budget.lift();
        self.restoring(work, |_| {})
    }

    /// Whether the caller is on the large stack of a run. Whoever polls or has leaked an async run is not.
    #[inline]
    pub fn is_on_stack_of_run(&self) -> bool {
        self.budget.is_running() && self.native_stack.addresses().contains(&stack::position())
    }

    /// Keeps `value` alive until the innermost [`Vm::run`] or [`Vm::access`] ends, and gives its register.
    #[inline]
    pub fn keep(&mut self, value: Value) -> usize {
        self.runtime.executor.stack.keep(&mut self.runtime.heap, value)
    }

    #[inline(always)]
    pub(super) fn begin(&mut self, region: &Region) {
        self.runtime.budget.begin(self.native_stack.enter(&region.addresses));
    }

    #[inline(always)]
    pub(super) fn end(&mut self, region: &Region) {
        self.budget.end();
        self.native_stack.leave(region);
        self.runtime.executor.stack.shrink(&mut self.runtime.heap);
    }

    fn run_inside<T>(&mut self, work: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        let outcome = self.budget.follow_fork().and_then(|()| match self.native_stack.reentry() {
            Reentry::Fits => self.restoring(work, |_| {}),
            Reentry::Elsewhere => self.run_on_another_stack(work),
            Reentry::TooDeep => {
                Err(Fault::new(ErrorKind::Limit, "the call depth limit was reached, in calls through the host"))
            }
        });
        if let Err(fault) = &outcome {
            let wraps = if fault.cause.is_some() { self.host.handed_out.map_or(0, |last| last.wraps + 1) } else { 0 };
            self.host.handed_out = Some(HandedOut { kind: fault.kind, is_fatal: fault.is_fatal, wraps });
        }
        outcome
    }

    #[cold]
    fn run_on_another_stack<T>(&mut self, work: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        let outer = self.native_stack.addresses();
        let move_to = |vm: &mut Self, addresses: &_| {
            vm.runtime.budget.signal.move_stack_limit(vm.native_stack.enter(addresses));
        };
        stack::switch(|region| {
            move_to(self, &region.addresses);
            self.restoring(work, |vm| move_to(vm, &outer))
        })
    }

    /// Runs `work` and then `finish`, and leaves the engine usable even if the host's code panics.
    #[inline]
    fn restoring<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Outcome<T>,
        finish: impl FnOnce(&mut Self),
    ) -> Outcome<T> {
        let height = self.stack().height();
        #[cfg(feature = "async")]
        self.enter_host_frame();
        let outcome = catch_unwind(AssertUnwindSafe(|| work(self)));
        #[cfg(feature = "async")]
        self.leave_host_frame();
        self.stack().cut_back(height);
        finish(self);
        outcome.unwrap_or_else(|panic| resume_unwind(panic))
    }
}
