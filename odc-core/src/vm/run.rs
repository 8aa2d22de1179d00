//! A run: one call from the host, with its stack, its fuel and its time.

use std::cell::Cell;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use super::Vm;
use crate::fault::{ErrorKind, Fault, Outcome};
use crate::signal::Timer;
use crate::stack::{self, Room};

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
    /// The stack of the run under way. It is empty between runs.
    stack: Range<usize>,
    /// Below this address, the host may not call the engine again.
    floor: usize,
    /// Whether more of the stack was touched than is worth keeping.
    pub worn: Cell<bool>,
    fuel_used: u64,
    /// The last error that was handed to a host function, and how many host errors it wraps.
    pub handed_out: Option<(ErrorKind, u32)>,
}

impl Vm {
    /// Runs `work` under the limits. If a run is under way, it becomes a part of that.
    #[inline]
    pub fn run<T>(&mut self, work: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        if self.is_running() {
            return self.run_inside(work);
        }
        let fuel = self.settings.limits.fuel.map_or(i64::MAX, |fuel| fuel.min(i64::MAX as u64) as i64);
        stack::switch(|room| {
            let stack_limit = self.move_to(room);
            self.signal.reset(stack_limit);
            if let Err(fault) = self.start_timer() {
                self.run.stack = 0..0;
                return Err(fault);
            }
            self.fuel = fuel;
            self.restoring(work, |vm| {
                if let Some(timer) = &vm.timer {
                    timer.cancel(&vm.signal);
                }
                vm.run.fuel_used = (fuel - vm.fuel) as u64;
                vm.run.stack = 0..0;
                room.worn.set(vm.run.worn.take());
                vm.shrink_stack();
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
        self.settings.limits.fuel.map(|_| self.run.fuel_used)
    }

    /// Accounts for work on values of this size.
    #[inline]
    pub fn work(&mut self, bytes: usize) -> Outcome<()> {
        if bytes > BYTES_PER_UNIT { self.spend((bytes / BYTES_PER_UNIT) as i64) } else { Ok(()) }
    }

    /// Takes fuel, and polls.
    #[inline]
    pub(super) fn spend(&mut self, units: i64) -> Outcome<()> {
        self.signal.poll()?;
        self.fuel -= units;
        if self.fuel < 0 { self.run_dry() } else { Ok(()) }
    }

    pub(super) fn is_out_of_fuel(&self) -> bool {
        self.fuel == 0
    }

    /// Whether there is stack for compiled code, and no request to stop.
    #[inline]
    pub(super) fn can_enter_compiled(&self) -> bool {
        let has_room = stack::position() > self.signal.stack_limit();
        if !has_room && !self.signal.is_raised() {
            self.run.worn.set(true);
        }
        has_room
    }

    #[inline]
    fn is_running(&self) -> bool {
        !self.run.stack.is_empty()
    }

    #[cold]
    fn run_dry(&mut self) -> Outcome<()> {
        let Some(limit) = self.settings.limits.fuel else {
            self.fuel = i64::MAX;
            return Ok(());
        };
        self.fuel = 0;
        Err(Fault::new(ErrorKind::Limit, format!("the fuel ran out after {limit} units")))
    }

    fn run_inside<T>(&mut self, work: impl FnOnce(&mut Self) -> Outcome<T>) -> Outcome<T> {
        let position = stack::position();
        let outcome = if !self.run.stack.contains(&position) {
            self.run_on_another_stack(work)
        } else if position < self.run.floor {
            Err(Fault::new(ErrorKind::Limit, "the call depth limit was reached, in calls through the host"))
        } else {
            self.run.worn.update(|worn| worn || self.run.stack.end - position > COMPILED_STACK);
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
        let (outer, floor, limit) = (self.run.stack.clone(), self.run.floor, self.signal.stack_limit());
        stack::switch(|room| {
            let inner_limit = self.move_to(room);
            self.signal.move_stack_limit(inner_limit);
            self.restoring(work, |vm| {
                (vm.run.stack, vm.run.floor) = (outer, floor);
                vm.signal.move_stack_limit(limit);
            })
        })
    }

    /// Notes the bounds of `room`, and gives the stack limit for compiled code.
    #[inline]
    fn move_to(&mut self, room: &Room) -> usize {
        let share = (self.settings.limits.memory / STACK_SHARE).max(LEAST_STACK);
        let usable = share.min(room.addresses.len() - SPARE_STACK);
        self.run.stack = room.addresses.clone();
        self.run.floor = room.addresses.end - usable;
        room.addresses.end - usable.min(COMPILED_STACK)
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
