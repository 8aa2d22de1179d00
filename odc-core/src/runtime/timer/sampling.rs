//! Time limits for runs that come thick: the engine only counts its runs, and the timer looks at that count each tick.
//!
//! The count is odd while a run is under way. As long as it keeps changing, no run is long, and there is nothing to do.
//! Once it has stood still for a tick, the engine is idle or in a long run, and the timer *dismisses* it. A long run
//! then gets an ordinary deadline, counted from when the timer first saw it, which is never early and at most a tick
//! late. An idle engine is forgotten, so that it causes no wake-ups.
//!
//! The engine stores the count and then loads the flag of dismissal, and the timer stores that flag and then loads the
//! count. One of the two must see the other's store, or a run could get no deadline, or that of an earlier run. A fence
//! on each side would see to that, but the engine's two would cost more than all the rest of a call. So the timer alone
//! has one, and waits a whole tick between its store and its load. This relies on a processor not holding back a store
//! for that long: it takes microseconds at most, and none is held across a switch of threads. No memory's safety
//! depends on it.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering, compiler_fence, fence};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use odc_syntax::parser::Signal;

use crate::runtime::fork::Process;

/// The least time between two looks at a count.
pub(super) const TICK: Duration = Duration::from_millis(1);
/// Setting and cancelling this many deadlines costs about as much as waking the timer for a tick.
pub(super) const RUNS_PER_TICK: u32 = 100;
/// A run gets its deadline two ticks after it was first seen, which would be too late for a shorter limit.
const LEAST_LIMIT: Duration = TICK.saturating_mul(2);

/// How thick the runs of an engine come, while it is not sampled.
#[derive(Default)]
pub(super) struct Pace {
    since: Option<Instant>,
    runs: u32,
}

/// What a sampled engine shares with the timer, from when sampling starts until it is dismissed.
pub(super) struct Sample {
    /// The starts and the ends of runs. Only the engine changes it.
    count: AtomicU64,
    is_dismissed: AtomicBool,
    process: Process,
    limit: Duration,
    pub signal: Arc<Signal>,
    /// The count that the timer saw last, and when it first saw that.
    seen: Mutex<Option<(u64, Instant)>>,
}

impl Pace {
    /// Counts a run that starts `now`, and says whether to sample from this one on.
    pub fn is_worth_sampling(&mut self, now: Instant, limit: Duration) -> bool {
        if self.runs == RUNS_PER_TICK || self.since.is_none_or(|since| now - since > TICK) {
            *self = Self { since: Some(now), runs: 0 };
        }
        self.runs += 1;
        self.runs == RUNS_PER_TICK && limit >= LEAST_LIMIT
    }
}

#[cfg(test)]
impl Pace {
    /// One for which the next run is the last that is needed, however late it comes.
    pub fn about_to_sample() -> Self {
        Self { since: Some(Instant::now() + Duration::from_secs(3600)), runs: RUNS_PER_TICK - 1 }
    }
}

/// The engine's side.
impl Sample {
    pub fn of_run_under_way(limit: Duration, signal: Arc<Signal>) -> Self {
        let (count, is_dismissed) = (1.into(), false.into());
        Self { count, is_dismissed, process: Process::current(), limit, signal, seen: Mutex::new(None) }
    }

    /// Says whether the timer will see to this run. If not, the engine must withdraw, and set a deadline itself.
    #[inline(always)]
    pub fn begin_run(&self) -> bool {
        self.advance() && self.process.is_current()
    }

    /// Says whether this run is certain to have no deadline. If not, the engine must withdraw.
    #[inline(always)]
    pub fn end_run(&self) -> bool {
        self.advance()
    }

    #[inline(always)]
    fn advance(&self) -> bool {
        self.count.store(self.count.load(Ordering::Relaxed) + 1, Ordering::Release);
        compiler_fence(Ordering::SeqCst);
        !self.is_dismissed.load(Ordering::Relaxed)
    }
}

/// The timer's side.
impl Sample {
    /// Takes the look of one tick, and says whether another must follow. If not, [`Sample::deadline`] is final.
    pub fn look(&self) -> bool {
        if self.is_dismissed.load(Ordering::Relaxed) {
            return false;
        }
        let count = self.count.load(Ordering::Acquire);
        let mut seen = self.seen.lock().unwrap_or_else(PoisonError::into_inner);
        if seen.is_some_and(|(last, _)| last == count) {
            self.is_dismissed.store(true, Ordering::Relaxed);
            fence(Ordering::SeqCst);
        } else {
            // The clock is read after the count, so that this is not before the run's start.
            *seen = Some((count, Instant::now()));
        }
        true
    }

    /// The deadline of the run under way, if there is one.
    pub fn deadline(&self) -> Option<Instant> {
        let count = Some(self.count.load(Ordering::Acquire)).filter(|count| count % 2 == 1)?;
        // A child of `fork` asks too, and there the lock may be held for ever.
        let seen = self.seen.try_lock().ok().and_then(|seen| *seen).filter(|&(last, _)| last == count);
        seen.map_or_else(Instant::now, |(_, since)| since).checked_add(self.limit)
    }
}
