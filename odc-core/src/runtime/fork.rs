//! Telling a process from the child that `fork` makes of it.
//!
//! A child has a copy of every handle and lock, but none of the other threads. So whatever owns a thread remembers
//! the process in which it started that, and elsewhere neither waits for the thread nor takes a lock shared with it.

use std::sync::atomic::{AtomicUsize, Ordering};

/// How many forks lie between this process and the one that first started a thread of ours.
static FORKS: AtomicUsize = AtomicUsize::new(0);

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Process(usize);

impl Process {
    pub fn current() -> Self {
        #[cfg(unix)]
        count_forks();
        Self(FORKS.load(Ordering::Relaxed))
    }

    /// Unlike asking for the process's number, this needs no system call.
    #[inline(always)]
    pub fn is_current(self) -> bool {
        self.0 == FORKS.load(Ordering::Relaxed)
    }

    pub fn is_forked(self) -> bool {
        self.0 > 0
    }
}

#[cfg(unix)]
fn count_forks() {
    use std::sync::atomic::AtomicBool;

    extern "C" fn in_child() {
        FORKS.fetch_add(1, Ordering::Relaxed);
    }
    // A `Once` could be forked while it is held. Should two threads race here, each fork merely counts twice.
    static IS_COUNTING: AtomicBool = AtomicBool::new(false);
    if !IS_COUNTING.load(Ordering::Acquire) {
        // SAFETY: the handler only changes an atomic. The C library forgets it when a plugin is unloaded.
        IS_COUNTING.store(unsafe { libc::pthread_atfork(None, None, Some(in_child)) } == 0, Ordering::Release);
    }
}
