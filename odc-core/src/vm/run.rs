//! A run: one call from the host, with its stack, its fuel and its time.

use std::cell::Cell;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use super::Vm;
use crate::signal::Timer;
use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome};
use odc_syntax::parser::stack::{self, Region};

/// Compiled code uses at most this much stack. Deeper calls are interpreted, which needs none.
const COMPILED_STACK: usize = 16 << 20;
/// What is always left for a host function or the compiler: twice what a Rust thread starts with.
const SPARE_STACK: usize = 4 << 20;
/// The stack is not on the heap, so it gets its own share of the memory limit, but at least this.
const LEAST_STACK: usize = 1 << 20;
const STACK_SHARE: usize = 4;
/// Work on up to this many bytes is covered by the call or the turn that it is part of.
const BYTES_PER_UNIT: usize = 1024;

#[derive(Default)]
pub(super) struct State {
    is_running: bool,
    /// The stack of the run under way, or of the last one.
    stack: Range<usize>,
    /// Below this address, compiled code is not entered.
    stack_limit: usize,
    /// Below this one, the host may not call the engine again.
    floor: usize,
    /// Whether more of the stack was touched than is worth keeping.
    pub is_dirty: Cell<bool>,
    /// The fuel that each run starts with, and what the last one ended with.
    full_tank: i64,
    fuel_left: i64,
    /// Set when the fuel runs out, for whoever has cleared it to see.
    pub has_run_dry: bool,
    /// The last error that was handed to a host function, and how many host errors it wraps.
    pub handed_out: Option<(ErrorKind, u32)>,
}

impl State {
    pub fn new(fuel: Option<u64>) -> Self {
        let full_tank = fuel.map_or(i64::MAX, |fuel| fuel.min(i64::MAX as u64) as i64);
        Self { full_tank, fuel_left: full_tank, ..Self::default() }
    }
}

impl Vm {
    /// Runs `work` under the limits. If a run is under way, it becomes a part of that.
    #[inline]
    pub fn run<T>(&mut self, work: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        if self.is_running() {
            return self.run_inside(work);
        }
        stack::switch(|room| {
            self.begin(room);
            let timer = self.start_timer();
            self.restoring(
                |vm| timer.and_then(|()| work(vm)),
                |vm| {
                    vm.timer.iter().for_each(|timer| timer.cancel(&vm.signal));
                    vm.end(room);
                },
            )
        })
    }

    /// The same for `work` that cannot panic and keeps nothing, unless a run is under way or needs a timer.
    #[inline(always)]
    pub(super) fn run_briefly<T>(&mut self, work: impl FnOnce(&mut Self) -> T) -> Option<Outcome<T>> {
        (!self.is_running() && self.settings.limits.time.is_none()).then(|| {
            stack::switch(|room| {
                self.begin(room);
                let result = work(self);
                self.end(room);
                Ok(result)
            })
        })
    }

    /// Runs `work`, which may allocate but runs no script. Outside a run it is free of fuel and time.
    #[inline]
    pub fn access<T>(&mut self, work: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        if !self.is_running() {
            self.signal.reset(0);
            self.fuel = i64::MAX;
        }
        self.restoring(work, |_| {})
    }

    /// The fuel that the last finished run took, if fuel is limited.
    pub fn fuel_used(&self) -> Option<u64> {
        self.settings.limits.fuel.map(|_| (self.run.full_tank - self.run.fuel_left) as u64)
    }

    /// Accounts for work on values of this size.
    #[inline]
    pub fn work(&mut self, bytes: usize) -> Outcome<()> {
        if bytes > BYTES_PER_UNIT { self.spend((bytes / BYTES_PER_UNIT) as i64) } else { Ok(()) }
    }

    /// Fails if a run is under way and should stop. Between runs, the signal is left over from the last one.
    #[inline]
    pub fn poll(&self) -> Outcome<()> {
        if self.is_running() { self.signal.poll() } else { Ok(()) }
    }

    /// Takes fuel, and polls.
    #[inline]
    pub(super) fn spend(&mut self, units: i64) -> Outcome<()> {
        self.signal.poll()?;
        self.fuel -= units;
        if self.fuel < 0 { self.run_dry() } else { Ok(()) }
    }

    /// Whether there is stack for compiled code, and no request to stop.
    #[inline]
    pub(super) fn can_enter_compiled(&self) -> bool {
        let has_room = stack::position() > self.signal.stack_limit();
        if !has_room && !self.signal.is_raised() {
            self.run.is_dirty.set(true);
        }
        has_room
    }

    #[inline(always)]
    fn begin(&mut self, room: &Region) {
        if self.run.stack != room.addresses {
            self.move_to(room);
        }
        self.signal.reset(self.run.stack_limit);
        (self.run.is_running, self.fuel) = (true, self.run.full_tank);
    }

    #[inline(always)]
    fn end(&mut self, room: &Region) {
        (self.run.is_running, self.run.fuel_left) = (false, self.fuel);
        room.is_dirty.set(self.run.is_dirty.take());
        self.shrink_stack();
    }

    #[inline]
    fn is_running(&self) -> bool {
        self.run.is_running
    }

    #[cold]
    fn run_dry(&mut self) -> Outcome<()> {
        let Some(limit) = self.settings.limits.fuel else {
            self.fuel = i64::MAX;
            return Ok(());
        };
        (self.fuel, self.run.has_run_dry) = (0, true);
        Err(Fault::new(ErrorKind::Limit, format!("the fuel ran out after {limit} units")))
    }

    fn run_inside<T>(&mut self, work: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        let position = stack::position();
        let outcome = if !self.run.stack.contains(&position) {
            self.run_on_another_stack(work)
        } else if position < self.run.floor {
            Err(Fault::new(ErrorKind::Limit, "the call depth limit was reached, in calls through the host"))
        } else {
            self.run.is_dirty.update(|is_dirty| is_dirty || self.run.stack.end - position > COMPILED_STACK);
            self.restoring(work, |_| {})
        };
        if let Err(fault) = &outcome {
            let wraps = if fault.cause.is_some() { self.run.handed_out.map_or(0, |(_, wraps)| wraps + 1) } else { 0 };
            self.run.handed_out = Some((fault.kind, wraps));
        }
        outcome
    }

    /// The host has called back from a stack of its own, whose size is unknown.
    #[cold]
    fn run_on_another_stack<T>(&mut self, work: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        let outer = Region { addresses: self.run.stack.clone(), is_dirty: Cell::new(false) };
        let move_to = |vm: &mut Self, room: &Region| {
            vm.move_to(room);
            vm.signal.move_stack_limit(vm.run.stack_limit);
        };
        stack::switch(|room| {
            move_to(self, room);
            self.restoring(work, |vm| move_to(vm, &outer))
        })
    }

    #[cold]
    fn move_to(&mut self, room: &Region) {
        let share = (self.settings.limits.memory / STACK_SHARE).max(LEAST_STACK);
        let usable = share.min(room.addresses.len() - SPARE_STACK);
        self.run.stack = room.addresses.clone();
        self.run.floor = room.addresses.end - usable;
        self.run.stack_limit = room.addresses.end - usable.min(COMPILED_STACK);
    }

    #[inline]
    fn start_timer(&mut self) -> Outcome<()> {
        let Some(limit) = self.settings.limits.time else { return Ok(()) };
        let timer = self.timer.take().map_or_else(Timer::shared, Ok)?;
        self.timer.insert(timer).start(&self.signal, limit);
        Ok(())
    }

    /// Runs `work` and then `finish`, and leaves the engine usable even if the host's code panics.
    #[inline]
    fn restoring<T>(
        &mut self,
        work: impl FnOnce(&mut Self) -> Outcome<T>,
        finish: impl FnOnce(&mut Self),
    ) -> Outcome<T> {
        let before = (self.reserved, self.frames.len(), self.depth_left);
        let outcome = catch_unwind(AssertUnwindSafe(|| work(self)));
        self.frames.truncate(before.1);
        (self.reserved, _, self.depth_left) = before;
        finish(self);
        outcome.unwrap_or_else(|panic| resume_unwind(panic))
    }
}
