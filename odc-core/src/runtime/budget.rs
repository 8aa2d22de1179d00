//! What one run may spend: its fuel and its time.
//!
//! Fuel is a count of calls, iterations and work on large values, and is the same in every tier. Taking fuel also
//! polls the signal, so whatever is charged for can be interrupted.

use std::cell::Cell;
use std::sync::Arc;

use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome};
use odc_syntax::parser::{Limits, Signal};

use super::timer::{Alarm, Purpose};
use crate::heap::Value;

/// Work on up to this many bytes is covered by the call or the iteration that it is part of.
pub(crate) const BYTES_PER_UNIT: usize = 1024;

pub struct Budget {
    /// Polled by running code.
    pub signal: Arc<Signal>,
    /// The fuel that is left. Compiled code counts it down too.
    pub(crate) fuel: i64,
    fuel_limit: Option<u64>,
    /// The fuel that each run starts with, and what the last one ended with.
    full_tank: i64,
    fuel_left: i64,
    /// Set when the fuel runs out, for whoever has cleared it to see.
    pub(crate) has_run_dry: bool,
    is_running: bool,
    /// How many pieces of code this run has compiled.
    pub(crate) compilations: u32,
    /// Whether the run is an async one that is between two polls.
    pub(crate) is_suspended: bool,
    alarm: Option<Alarm>,
}

/// Adds up small steps of work, each of which would be free by itself.
#[derive(Default)]
pub(super) struct Tally {
    unpaid: usize,
}

impl Tally {
    #[inline]
    pub fn add(&mut self, budget: &mut Budget, bytes: usize) -> Outcome<()> {
        self.unpaid = self.unpaid.saturating_add(bytes);
        if self.unpaid > BYTES_PER_UNIT { budget.work(std::mem::take(&mut self.unpaid)) } else { Ok(()) }
    }

    /// Counts `bytes` for each of the first `items` that `step` deals with, and gives the rest. It stops before anything
    /// is due, so the loop has no call in it.
    #[inline(always)]
    pub fn add_while<'a>(
        &mut self,
        bytes: usize,
        items: &'a [Cell<Value>],
        mut step: impl FnMut(Value) -> bool,
    ) -> &'a [Cell<Value>] {
        let free = &items[..items.len().min((BYTES_PER_UNIT - self.unpaid) / bytes)];
        let done = free.iter().position(|item| !step(item.get())).unwrap_or(free.len());
        self.unpaid += done * bytes;
        &items[done..]
    }
}

impl Budget {
    pub(super) fn new(limits: &Limits) -> Self {
        let full_tank = limits.fuel.map_or(i64::MAX, |fuel| fuel.min(i64::MAX as u64) as i64);
        Self {
            signal: Arc::default(),
            fuel: i64::MAX,
            fuel_limit: limits.fuel,
            full_tank,
            fuel_left: full_tank,
            has_run_dry: false,
            is_running: false,
            compilations: 0,
            is_suspended: false,
            alarm: limits.time.map(|limit| Alarm::new(limit, Purpose::TimeOut)),
        }
    }

    /// The fuel that the last finished run took, if fuel is limited.
    pub fn fuel_used(&self) -> Option<u64> {
        self.fuel_limit.map(|_| (self.full_tank - self.fuel_left) as u64)
    }

    /// Accounts for work on values of this size.
    #[inline]
    pub fn work(&mut self, bytes: usize) -> Outcome<()> {
        if bytes > BYTES_PER_UNIT { self.spend((bytes / BYTES_PER_UNIT) as i64) } else { Ok(()) }
    }

    /// Fails if a run is under way and should stop. Between runs, the signal is left over from the last one.
    #[inline]
    pub fn poll(&self) -> Outcome<()> {
        if self.should_stop() { self.signal.poll() } else { Ok(()) }
    }

    /// Whether [`Budget::poll`] would fail.
    #[inline]
    pub(crate) fn should_stop(&self) -> bool {
        self.is_running && self.signal.is_raised() && !self.is_suspended
    }

    /// Takes fuel, and polls.
    #[inline]
    pub(crate) fn spend(&mut self, units: i64) -> Outcome<()> {
        self.signal.poll()?;
        self.fuel -= units;
        if self.fuel < 0 { self.run_dry() } else { Ok(()) }
    }

    /// Whether a unit of fuel can be taken without an error or a yield.
    #[inline(always)]
    pub(crate) fn can_spend(&self) -> bool {
        self.fuel > 0 && !self.signal.has_request()
    }

    #[inline]
    pub fn is_running(&self) -> bool {
        self.is_running
    }

    /// Starts a run in which compiled code may use the stack down to `stack_limit`.
    #[inline(always)]
    pub(crate) fn begin(&mut self, stack_limit: usize) {
        self.signal.reset(stack_limit);
        (self.is_running, self.fuel, self.compilations) = (true, self.full_tank, 0);
    }

    #[inline(always)]
    pub(crate) fn end(&mut self) {
        (self.is_running, self.fuel_left) = (false, self.fuel);
    }

    /// Makes what the host does between runs free of fuel and time.
    #[inline]
    pub(crate) fn lift(&mut self) {
        if !self.is_running {
            self.signal.reset(0);
            self.fuel = i64::MAX;
        }
    }

    #[inline(always)]
    pub(crate) fn start_clock(&mut self) -> Outcome<()> {
        let Some(alarm) = &mut self.alarm else { return Ok(()) };
        alarm.set(&self.signal)
    }

    #[inline(always)]
    pub(crate) fn stop_clock(&mut self) {
        if let Some(alarm) = &mut self.alarm {
            alarm.cancel(&self.signal);
        }
    }

    /// Call this when the host's code returns, which may be in a child that it has forked.
    #[inline(always)]
    pub(crate) fn follow_fork(&mut self) -> Outcome<()> {
        self.alarm.as_mut().map_or(Ok(()), |alarm| alarm.follow_fork(&self.signal))
    }

    #[cold]
    fn run_dry(&mut self) -> Outcome<()> {
        let Some(limit) = self.fuel_limit else {
            self.fuel = i64::MAX;
            return Ok(());
        };
        (self.fuel, self.has_run_dry) = (0, true);
        Err(Fault::new(ErrorKind::Limit, format!("the fuel ran out after {limit} units")))
    }
}
