//! Stopping a run from outside: the host's interrupt, and the timer behind time limits.

use odc_syntax::parser::Signal;
use std::sync::{Arc, Weak};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome};

/// The thread that raises signals at their deadlines.
///
/// All engines with a time limit share one. The last of them to be dropped ends it, so that no
/// thread outlives a plugin that embeds the engine.
pub(crate) struct Timer {
    shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
}

#[derive(Default)]
struct Shared {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    deadlines: Vec<(Instant, Arc<Signal>)>,
    /// When the thread will look again without being woken.
    next_look: Option<Instant>,
    ended: bool,
}

impl Timer {
    pub(crate) fn shared() -> Outcome<Arc<Self>> {
        static CURRENT: Mutex<Weak<Timer>> = Mutex::new(Weak::new());
        let mut current = CURRENT.lock();
        if let Some(timer) = current.upgrade() {
            return Ok(timer);
        }
        let shared = Arc::<Shared>::default();
        let watched = Arc::clone(&shared);
        let thread =
            std::thread::Builder::new().name("odc timer".into()).spawn(move || watched.watch()).map_err(|error| {
                Fault::new(ErrorKind::Host, format!("the timer for the time limit did not start: {error}"))
            })?;
        let timer = Arc::new(Self { shared, thread: Some(thread) });
        *current = Arc::downgrade(&timer);
        Ok(timer)
    }

    pub(crate) fn start(&self, signal: &Arc<Signal>, limit: Duration) {
        let Some(deadline) = Instant::now().checked_add(limit) else { return };
        let mut state = self.shared.state.lock();
        state.deadlines.push((deadline, Arc::clone(signal)));
        if state.next_look.is_none_or(|look| deadline < look) {
            state.next_look = Some(deadline);
            self.shared.changed.notify_one();
        }
    }

    pub(crate) fn cancel(&self, signal: &Arc<Signal>) {
        self.shared.state.lock().deadlines.retain(|(_, other)| !Arc::ptr_eq(other, signal));
    }
}

impl Drop for Timer {
    fn drop(&mut self) {
        self.shared.state.lock().ended = true;
        self.shared.changed.notify_one();
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}

impl Shared {
    fn watch(&self) {
        let mut state = self.state.lock();
        while !state.ended {
            let now = Instant::now();
            for (_, signal) in state.deadlines.extract_if(.., |(deadline, _)| *deadline <= now) {
                signal.time_out();
            }
            // Keeping a look that is still ahead spares each short run from waking this thread.
            let planned = state.next_look.filter(|&look| look > now);
            state.next_look = state.deadlines.iter().map(|&(deadline, _)| deadline).chain(planned).min();
            match state.next_look {
                Some(look) => drop(self.changed.wait_until(&mut state, look)),
                None => self.changed.wait(&mut state),
            }
        }
    }
}
