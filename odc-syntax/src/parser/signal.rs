//! The word through which another thread stops a run, be it reading a text or running one.

use std::sync::atomic::{AtomicUsize, Ordering};

use crate::diagnostics::{ErrorKind, Fault, Outcome};

/// One word that long work polls.
///
/// Normally it holds the lowest stack address that compiled code may use. To stop the run it is
/// set to an address above every stack, so a function's stack check is its poll as well.
#[derive(Debug, Default)]
#[repr(transparent)]
pub struct Signal(AtomicUsize);

const INTERRUPTED: usize = usize::MAX;
const TIMED_OUT: usize = usize::MAX - 1;

impl Signal {
    /// Asks the current run to stop.
    pub fn interrupt(&self) {
        self.0.store(INTERRUPTED, Ordering::Relaxed);
    }

    /// The same, with the time limit as the reason.
    pub fn time_out(&self) {
        self.0.store(TIMED_OUT, Ordering::Relaxed);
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
        self.0.load(Ordering::Relaxed)
    }

    /// Starts a run, and forgets what was meant for an earlier one.
    #[inline]
    pub fn reset(&self, stack_limit: usize) {
        self.0.store(stack_limit, Ordering::Relaxed);
    }

    /// Changes the limit in mid-run, without losing a request to stop.
    pub fn move_stack_limit(&self, stack_limit: usize) {
        let _ =
            self.0.fetch_update(Ordering::Relaxed, Ordering::Relaxed, |old| (old < TIMED_OUT).then_some(stack_limit));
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
