//! Time limits and time slices. One thread raises each run's signal at its deadline, so running code never reads a clock.
//!
//! A run reads the clock when it starts, and takes the timer's lock to set its deadline and again to cancel it. That
//! would be most of the cost of a short call, so an engine whose runs come thick is *sampled* instead: see `sampling`.
//!
//! A signal is raised only under that lock, and a run that has a deadline takes the lock before it ends. So a time-out
//! never reaches a later run.

mod sampling;
#[cfg(test)]
mod tests;
mod thread;

use std::sync::Arc;
use std::time::{Duration, Instant};

use odc_syntax::diagnostics::Outcome;
use odc_syntax::parser::Signal;

use sampling::{Pace, Sample};
use thread::Timer;

/// One engine's time limit, or its time slice.
pub(crate) struct Alarm {
    limit: Duration,
    purpose: Purpose,
    /// The deadline of the run under way, unless that is sampled.
    deadline: Option<Instant>,
    timer: Option<Arc<Timer>>,
    /// Where runs are counted, while they are sampled.
    sample: Option<Arc<Sample>>,
    pace: Pace,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    TimeOut,
    #[cfg_attr(not(feature = "async"), allow(dead_code, reason = "only async runs yield"))]
    Yield,
}

impl Alarm {
    pub fn new(limit: Duration, purpose: Purpose) -> Self {
        Self { limit, purpose, deadline: None, timer: None, sample: None, pace: Pace::default() }
    }

    /// Has `signal` raised when the limit has passed, counted from now.
    #[inline(always)]
    pub fn set(&mut self, signal: &Arc<Signal>) -> Outcome<()> {
        if self.sample.as_ref().is_some_and(|sample| sample.begin_run()) {
            return Ok(());
        }
        self.set_with_lock(signal)
    }

    /// A time limit that was set must be cancelled once, and only once, before it is set again.
    #[inline(always)]
    pub fn cancel(&mut self, signal: &Arc<Signal>) {
        if !self.sample.as_ref().is_some_and(|sample| sample.end_run()) {
            self.withdraw(signal);
        }
    }

    /// Sets the same deadline again, if the run under way has been carried into a child process.
    #[inline(always)]
    pub fn follow_fork(&mut self, signal: &Arc<Signal>) -> Outcome<()> {
        if self.timer.as_ref().is_none_or(|timer| timer.is_in_this_process()) { Ok(()) } else { self.set_again(signal) }
    }

    #[cold]
    fn set_with_lock(&mut self, signal: &Arc<Signal>) -> Outcome<()> {
        self.withdraw(signal);
        let now = Instant::now();
        if self.purpose == Purpose::TimeOut && self.pace.is_worth_sampling(now, self.limit) {
            let sample = Arc::new(Sample::of_run_under_way(self.limit, Arc::clone(signal)));
            self.timer()?.start_sampling(Arc::clone(&sample), now);
            self.sample = Some(sample);
            return Ok(());
        }
        self.deadline = now.checked_add(self.limit);
        self.register(signal)
    }

    /// Takes back all that the timer has of this alarm.
    #[cold]
    fn withdraw(&mut self, signal: &Arc<Signal>) {
        let (deadline, sample) = (self.deadline.take(), self.sample.take());
        if (deadline.is_some() || sample.is_some())
            && let Some(timer) = self.timer.as_ref().filter(|timer| timer.is_in_this_process())
        {
            timer.remove(self.purpose, signal, sample.as_ref());
        }
    }

    #[cold]
    fn set_again(&mut self, signal: &Arc<Signal>) -> Outcome<()> {
        if let Some(sample) = self.sample.take() {
            self.deadline = sample.deadline();
        }
        self.register(signal)
    }

    fn register(&mut self, signal: &Arc<Signal>) -> Outcome<()> {
        let (Some(deadline), purpose) = (self.deadline, self.purpose) else { return Ok(()) };
        self.timer().map(|timer| timer.add(deadline, purpose, Arc::clone(signal)))
    }

    fn timer(&mut self) -> Outcome<&Timer> {
        let timer = self.timer.take().filter(|timer| timer.is_in_this_process()).map_or_else(Timer::shared, Ok)?;
        Ok(self.timer.insert(timer))
    }
}
