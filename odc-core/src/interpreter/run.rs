//! A run: one call from the host, with its native stack, its fuel and its time.
//!
//! Whatever ends a run, be it a panic of the host's, the engine is left ready for the next.

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome};
use odc_syntax::parser::stack::{self, Region};

use super::native_stack::Reentry;
use super::{HandedOut, Vm};
use crate::heap::Value;
use crate::runtime::Runtime;

impl Vm {
    /// Runs `work` under the limits. If a run is under way, it becomes a part of that.
    #[inline(always)]
    pub fn run<T>(&mut self, work: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        // A leaked run counts as under way, so it is looked for only there.
        if self.budget.is_running() && self.is_still_running() {
            std::hint::cold_path();
            // Were `work` itself passed by its address, it would be built in memory for an outermost run too.
            return self.run_inside(&mut Some(work));
        }
        stack::switch(
            #[inline(always)]
            move |region| {
                self.begin(region);
                if let Err(fault) = self.budget.start_clock() {
                    return self.abandon(region, fault);
                }
                self.restoring(
                    work,
                    #[inline(always)]
                    |vm| {
                        vm.budget.stop_clock();
                        vm.end(region);
                    },
                )
            },
        )
    }

    /// Runs `work`, which may allocate but runs no script. Outside a run it is free of fuel and time.
    #[inline]
    pub fn access<T>(&mut self, work: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        self.for_host();
        self.restoring(work, |_| {})
    }

    /// The runtime, made ready for the host to allocate in. Outside a run that is free of fuel and time.
    #[inline(always)]
    pub fn for_host(&mut self) -> &mut Runtime {
        #[cfg(feature = "async")]
        self.cancel_leaked_run();
        self.budget.lift();
        self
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

    /// Keeps `first` and then `arguments` likewise, as the window of a call.
    pub fn keep_window(&mut self, first: Value, arguments: &[Value]) -> usize {
        let window = self.keep(first);
        arguments.iter().for_each(|&argument| _ = self.keep(argument));
        window
    }

    /// Calls `callee` within a run. It and the arguments must be in roots.
    ///
    /// Machine code takes its arguments in the processor's registers, so only other callees need a window.
    #[inline(always)]
    pub fn call(&mut self, callee: Value, arguments: &[Value]) -> Outcome<Value> {
        match self.enter_callee(callee, arguments) {
            Some(outcome) => outcome,
            None => {
                std::hint::cold_path();
                self.call_in_window(callee, arguments)
            }
        }
    }

    #[inline(never)]
    fn call_in_window(&mut self, callee: Value, arguments: &[Value]) -> Outcome<Value> {
        let window = self.keep_window(callee, arguments);
        self.call_kept(window)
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

    /// Ends a run that could not have its time limit.
    #[cold]
    fn abandon<T>(&mut self, region: &Region, fault: Fault) -> Outcome<T> {
        self.budget.stop_clock();
        self.end(region);
        Err(fault)
    }

    /// Ends the run under way if it was leaked, and says whether there is one after that.
    #[inline]
    fn is_still_running(&mut self) -> bool {
        #[cfg(feature = "async")]
        self.cancel_leaked_run();
        self.budget.is_running()
    }

    #[inline(never)]
    fn run_inside<T>(&mut self, work: &mut Option<impl FnOnce(&mut Self) -> Outcome<T>>) -> Outcome<T> {
        let work = work.take().expect("it is given once");
        let outcome = self.budget.follow_fork().and_then(|()| match self.native_stack.reentry() {
            Reentry::Fits => self.run_part(work, None),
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
        stack::switch(|region| {
            self.move_to(&region.addresses);
            self.run_part(work, Some(outer))
        })
    }

    /// Runs `work` as a part of the run under way, and then goes back to the `outer` stack, if it has left one.
    #[inline(never)]
    fn run_part<T>(&mut self, work: impl FnOnce(&mut Self) -> Outcome<T>, outer: Option<Range<usize>>) -> Outcome<T> {
        self.restoring(work, |vm| outer.iter().for_each(|outer| vm.move_to(outer)))
    }

    fn move_to(&mut self, addresses: &Range<usize>) {
        self.runtime.budget.signal.move_stack_limit(self.native_stack.enter(addresses));
    }

    /// Runs `work` and then `finish`, and leaves the engine usable even if the host's code panics.
    #[inline(always)]
    fn restoring<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Outcome<T>,
        finish: impl FnOnce(&mut Self),
    ) -> Outcome<T> {
        let height = self.stack().height();
        #[cfg(feature = "async")]
        self.enter_host_frame();
        let outcome = catch_unwind(AssertUnwindSafe(
            #[inline(always)]
            || work(self),
        ));
        #[cfg(feature = "async")]
        self.leave_host_frame();
        self.stack().cut_back(height);
        finish(self);
        outcome.unwrap_or_else(|panic| resume_unwind(panic))
    }
}
