//! Time limits and time slices. One thread raises each run's signal at its deadline, so running code never reads a clock.
//!
//! All engines with an alarm share that thread. The last of them to be dropped ends it, so that no thread
//! outlives a plugin that embeds the engine. A child of `fork` leaves its parent's timer alone, and starts its own.

use std::panic::catch_unwind;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, Weak};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome};
use odc_syntax::parser::Signal;

use super::fork::Process;

/// One engine's time limit, or its time slice.
pub(crate) struct Alarm {
    limit: Duration,
    purpose: Purpose,
    deadline: Option<Instant>,
    timer: Option<Arc<Timer>>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    TimeOut,
    #[cfg_attr(not(feature = "async"), allow(dead_code, reason = "only async runs yield"))]
    Yield,
}

struct Timer {
    shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
    process: Process,
}

#[derive(Default)]
struct Shared {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    deadlines: Vec<(Instant, Purpose, Arc<Signal>)>,
    /// When the thread will look again without being woken.
    next_look: Option<Instant>,
    has_ended: bool,
}

impl Alarm {
    pub fn new(limit: Duration, purpose: Purpose) -> Self {
        Self { limit, purpose, deadline: None, timer: None }
    }

    /// Has `signal` raised when the limit has passed, counted from now.
    pub fn set(&mut self, signal: &Arc<Signal>) -> Outcome<()> {
        self.deadline = Instant::now().checked_add(self.limit);
        self.register(signal)
    }

    pub fn cancel(&mut self, signal: &Arc<Signal>) {
        if self.deadline.take().is_some()
            && let Some(timer) = self.timer.as_ref().filter(|timer| timer.process.is_current())
        {
            // Thousands of runs may be waiting, but a time slice is among the last to have been set.
            let deadlines = &mut timer.shared.lock().deadlines;
            let place = deadlines
                .iter()
                .rposition(|(_, purpose, other)| *purpose == self.purpose && Arc::ptr_eq(other, signal));
            place.map(|place| deadlines.swap_remove(place));
        }
    }

    /// Sets the same deadline again, if the run under way has been carried into a child process.
    #[inline(always)]
    pub fn follow_fork(&mut self, signal: &Arc<Signal>) -> Outcome<()> {
        if self.timer.as_ref().is_none_or(|timer| timer.process.is_current()) { Ok(()) } else { self.register(signal) }
    }

    fn register(&mut self, signal: &Arc<Signal>) -> Outcome<()> {
        let Some(deadline) = self.deadline else { return Ok(()) };
        let timer = self.timer.take().filter(|timer| timer.process.is_current()).map_or_else(Timer::shared, Ok)?;
        let shared = &self.timer.insert(timer).shared;
        let mut state = shared.lock();
        state.deadlines.push((deadline, self.purpose, Arc::clone(signal)));
        if state.next_look.is_none_or(|look| deadline < look) {
            state.next_look = Some(deadline);
            shared.changed.notify_one();
        }
        Ok(())
    }
}

impl Timer {
    fn shared() -> Outcome<Arc<Self>> {
        static CURRENT: Mutex<Weak<Timer>> = Mutex::new(Weak::new());
        let process = Process::current();
        // A thread that did not survive a fork may hold the lock for ever. The engine then has a timer to itself.
        let mut current = if process.is_forked() { CURRENT.try_lock().ok() } else { CURRENT.lock().ok() };
        if let Some(timer) = current.as_deref().and_then(Weak::upgrade).filter(|timer| timer.process == process) {
            return Ok(timer);
        }
        let shared = Arc::<Shared>::default();
        let watched = Arc::clone(&shared);
        let thread = std::thread::Builder::new()
            .name("odc timer".into())
            .spawn(move || watched.watch())
            .map_err(|error| Fault::new(ErrorKind::Host, format!("the timer's thread did not start: {error}")))?;
        let timer = Arc::new(Self { shared, thread: Some(thread), process });
        current.iter_mut().for_each(|current| **current = Arc::downgrade(&timer));
        Ok(timer)
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        let thread = self.thread.take();
        if !self.process.is_current() {
            // Even dropping the handle would detach a thread, whose number may be another's by now.
            return std::mem::forget(thread);
        }
        self.shared.lock().has_ended = true;
        self.shared.changed.notify_one();
        // Waking a task may drop it, and its engine, on the timer's own thread.
        let _ = thread.filter(|thread| thread.thread().id() != std::thread::current().id()).map(JoinHandle::join);
    }
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn watch(&self) {
        let mut state = self.lock();
        while !state.has_ended {
            let now = Instant::now();
            let mut timed_out = Vec::new();
            for (_, purpose, signal) in state.deadlines.extract_if(.., |(deadline, ..)| *deadline <= now) {
                match purpose {
                    Purpose::TimeOut => timed_out.push_mut(signal).time_out(),
                    Purpose::Yield => signal.request_yield(),
                }
            }
            // A waker is the host's code, which may use an engine or panic.
            if !timed_out.is_empty() {
                drop(state);
                timed_out.into_iter().for_each(|signal| _ = catch_unwind(move || signal.wake()));
                state = self.lock();
                continue;
            }
            // Keeping a look that is still ahead spares each short run from waking this thread.
            let planned = state.next_look.filter(|&look| look > now);
            state.next_look = state.deadlines.iter().map(|&(deadline, ..)| deadline).chain(planned).min();
            state = match state.next_look {
                Some(look) => self.changed.wait_timeout(state, look - now).unwrap_or_else(PoisonError::into_inner).0,
                None => self.changed.wait(state).unwrap_or_else(PoisonError::into_inner),
            };
        }
    }
}
