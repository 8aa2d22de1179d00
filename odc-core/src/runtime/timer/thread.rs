//! The thread that waits for deadlines and ticks.
//!
//! All engines with an alarm share it. The last of them to be dropped ends it, so that no thread outlives a plugin
//! that embeds the engine. A child of `fork` leaves its parent's timer alone, and starts its own.

use std::panic::catch_unwind;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, Weak};
use std::thread::JoinHandle;
use std::time::Instant;

use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome};
use odc_syntax::parser::Signal;

use super::Purpose;
use super::sampling::{Sample, TICK};
use crate::runtime::fork::Process;

pub(super) struct Timer {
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
pub(super) struct State {
    pub deadlines: Vec<(Instant, Purpose, Arc<Signal>)>,
    samples: Vec<Arc<Sample>>,
    /// When to look at the samples, while there are any.
    pub next_tick: Option<Instant>,
    /// When the thread will look again without being woken.
    next_look: Option<Instant>,
    has_ended: bool,
}

impl Timer {
    pub fn shared() -> Outcome<Arc<Self>> {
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

    #[inline(always)]
    pub fn is_in_this_process(&self) -> bool {
        self.process.is_current()
    }

    pub fn add(&self, deadline: Instant, purpose: Purpose, signal: Arc<Signal>) {
        let mut state = self.shared.lock();
        state.deadlines.push((deadline, purpose, signal));
        self.look_by(&mut state, deadline);
    }

    pub fn start_sampling(&self, sample: Arc<Sample>, now: Instant) {
        let mut state = self.shared.lock();
        state.samples.push(sample);
        let tick = *state.next_tick.get_or_insert(now + TICK);
        self.look_by(&mut state, tick);
    }

    /// Forgets an alarm's `sample` if it still has that, and else its deadline.
    pub fn remove(&self, purpose: Purpose, signal: &Arc<Signal>, sample: Option<&Arc<Sample>>) {
        let State { deadlines, samples, .. } = &mut *self.shared.lock();
        if let Some(place) = sample.and_then(|sample| samples.iter().position(|other| Arc::ptr_eq(other, sample))) {
            samples.swap_remove(place);
            return;
        }
        // Thousands of runs may be waiting, but a time slice is among the last to have been set.
        let place = deadlines.iter().rposition(|(_, its, other)| *its == purpose && Arc::ptr_eq(other, signal));
        place.map(|place| deadlines.swap_remove(place));
    }

    fn look_by(&self, state: &mut State, time: Instant) {
        if state.next_look.is_none_or(|look| time < look) {
            state.next_look = Some(time);
            self.shared.changed.notify_one();
        }
    }
}

#[cfg(test)]
impl Timer {
    /// A timer whose ticks are given by hand.
    pub fn without_thread() -> Self {
        Self { shared: Arc::default(), thread: None, process: Process::current() }
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.shared.lock()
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

impl State {
    pub fn tick(&mut self) {
        for sample in self.samples.extract_if(.., |sample| !sample.look()) {
            self.deadlines.extend(sample.deadline().map(|time| (time, Purpose::TimeOut, Arc::clone(&sample.signal))));
        }
        // It is counted from after the looks, since a whole tick must pass between a dismissal and the next look.
        self.next_tick = (!self.samples.is_empty()).then(|| Instant::now() + TICK);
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
            if state.next_tick.is_some_and(|tick| tick <= now) {
                state.tick();
            }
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
            let deadlines = state.deadlines.iter().map(|&(deadline, ..)| deadline);
            state.next_look = deadlines.chain(planned).chain(state.next_tick).min();
            state = match state.next_look {
                Some(look) => self.changed.wait_timeout(state, look - now).unwrap_or_else(PoisonError::into_inner).0,
                None => self.changed.wait(state).unwrap_or_else(PoisonError::into_inner),
            };
        }
    }
}
