//! A large text is read on another thread, so that an interrupt need not wait for it.
//!
//! The allocator holds that thread in the middle of its work. This test has a process to itself, in which no other
//! thread allocates meanwhile.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use odc::{Engine, ErrorKind, InterruptHandle};

/// The reader is held at this allocation of its own.
const HELD_AT: usize = 1000;

static HANDLE: OnceLock<InterruptHandle> = OnceLock::new();
static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);
static IS_RELEASED: AtomicBool = AtomicBool::new(false);

thread_local!(static IS_THE_HOST: Cell<bool> = const { Cell::new(false) });

struct Holding;

#[global_allocator]
static ALLOCATOR: Holding = Holding;

// SAFETY: the system does all the work.
unsafe impl GlobalAlloc for Holding {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if let Some(handle) = HANDLE.get().filter(|_| !IS_THE_HOST.get())
            && ALLOCATIONS.fetch_add(1, Ordering::Relaxed) == HELD_AT
        {
            handle.interrupt();
            while !IS_RELEASED.load(Ordering::Acquire) {
                std::thread::yield_now();
            }
        }
        // SAFETY: the caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, memory: *mut u8, layout: Layout) {
        // SAFETY: likewise.
        unsafe { System.dealloc(memory, layout) }
    }
}

#[test]
fn an_interrupt_does_not_wait_for_the_reader_and_stops_it_too() {
    let (mut engine, text) = (Engine::new(), "n = n + 1;\n".repeat(20_000));
    IS_THE_HOST.set(true);
    HANDLE.set(engine.interrupt_handle()).unwrap();

    let outcome = engine.eval::<()>(&text);
    IS_RELEASED.store(true, Ordering::Release);
    assert_eq!(outcome.unwrap_err().kind(), ErrorKind::Interrupted);

    // Reading it again waits for the first reader to end.
    assert_eq!(engine.eval::<i64>(&text).unwrap(), 20_000);
    let with_both = ALLOCATIONS.swap(HELD_AT + 1, Ordering::Relaxed);
    engine.eval::<()>(&text).unwrap();
    let for_one = ALLOCATIONS.load(Ordering::Relaxed) - HELD_AT;
    assert!(with_both < for_one + 2 * HELD_AT, "{with_both} allocations, of which a whole reading takes {for_one}");
}
