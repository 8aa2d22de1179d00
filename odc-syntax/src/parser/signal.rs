//! The word through which another thread stops a run, be it reading a text or running one.

use std::sync::atomic::{AtomicUsize, Ordering, fence};
use std::sync::{Mutex, PoisonError};
use std::task::Waker;

use crate::diagnostics::{ErrorKind, Fault, Outcome};

/// One word that long work polls.
///
/// Normally it holds the lowest stack address that compiled code may use. To stop the run it is
/// set to an address above every stack, so a function's stack check is its poll as well. A request to yield is such an
/// address too, but only calls and loops heed it. Compiled code takes the address of the signal for that of the word.
#[derive(Debug, Default)]
#[repr(C)]
pub struct Signal {
    word: AtomicUsize,
    /// The task of an async run that is waiting, and so does not poll.
    waker: Mutex<Option<Waker>>,
}

const INTERRUPTED: usize = usize::MAX;
const TIMED_OUT: usize = usize::MAX - 1;
const YIELD: usize = usize::MAX - 2;

impl Signal {
    /// Asks the current run to stop.
    pub fn interrupt(&self) {
        self.word.store(INTERRUPTED, Ordering::Relaxed);
        self.wake();
    }

    /// The same, with the time limit as the reason. The timer holds a lock, and so calls [`Signal::wake`] later.
    pub fn time_out(&self) {
        self.word.store(TIMED_OUT, Ordering::Relaxed);
    }

    /// Asks the current run to let other tasks have its thread, unless it should stop.
    pub fn request_yield(&self) {
        self.move_stack_limit(YIELD);
    }

    /// Takes back a request to yield, if there is one.
    pub fn clear_yield(&self, stack_limit: usize) {
        let _ = self.word.compare_exchange(YIELD, stack_limit, Ordering::Relaxed, Ordering::Relaxed);
    }

    /// Sets the task to wake when the run should stop. A request may have just come, so poll after this.
    pub fn set_waker(&self, waker: Option<Waker>) {
        let _dropped_after_unlocking =
            std::mem::replace(&mut *self.waker.lock().unwrap_or_else(PoisonError::into_inner), waker);
        fence(Ordering::SeqCst);
    }

    /// Wakes the task that waits, if any.
    ///
    /// This never blocks, since it may be in a signal handler. Whoever has the lock either wakes the task, or is the
    /// task and polls next; the two fences make sure that it then sees the word.
    pub fn wake(&self) {
        fence(Ordering::SeqCst);
        if let Some(waker) = self.waker.try_lock().ok().and_then(|mut waker| waker.take()) {
            waker.wake();
        }
    }

    /// Whether the run should stop or yield.
    #[inline]
    pub fn has_request(&self) -> bool {
        self.stack_limit() >= YIELD
    }

    /// Whether the run should stop.
    #[inline]
    pub fn is_raised(&self) -> bool {
        self.stack_limit() >= TIMED_OUT
    }

    /// Fails if the run should stop.
    #[inline]
    pub fn poll(&self) -> Outcome<()> {
        if self.is_raised() { Err(self.fault()) } else { Ok(()) }
    }

    /// The word itself, which is above every stack once it is raised.
    #[inline]
    pub fn stack_limit(&self) -> usize {
        self.word.load(Ordering::Relaxed)
    }

    /// Starts a run, and forgets what was meant for an earlier one.
    #[inline]
    pub fn reset(&self, stack_limit: usize) {
        self.word.store(stack_limit, Ordering::Relaxed);
    }

    /// Changes the limit in mid-run, without losing a request.
    pub fn move_stack_limit(&self, stack_limit: usize) {
        let _ =
            self.word.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |old| (old < YIELD).then_some(stack_limit));
    }

    #[cold]
    fn fault(&self) -> Fault {
        let timed_out = self.stack_limit() == TIMED_OUT;
        Fault::new(
            ErrorKind::Interrupted,
            if timed_out { "the time limit was reached" } else { "the run was interrupted" },
        )
    }
}
