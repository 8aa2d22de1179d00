//! Native stacks of our own, so that nothing depends on the size of the host thread's.
//!
//! A stack is only address space until it is used. Each thread keeps its spare ones, which makes
//! switching to one cost a few nanoseconds.

use std::cell::{Cell, RefCell};
use std::ops::Range;

use corosensei::stack::{DefaultStack, Stack};

use crate::fault::{ErrorKind, Fault, Outcome};

/// Room for 100,000 calls that each go through a host function.
const PREFERRED_SIZE: usize = 256 << 20;
/// The least that is accepted where address space is scarce.
const LEAST_SIZE: usize = 8 << 20;
/// One to run on, and one to parse on meanwhile.
const MOST_SPARES: usize = 2;

thread_local! {
    static SPARES: RefCell<Vec<DefaultStack>> = const { RefCell::new(Vec::new()) };
}

/// The stack that a closure was moved to.
pub struct Room {
    /// Its addresses. It grows from the end towards the start.
    pub addresses: Range<usize>,
    /// Set when much of it was touched, so that the memory goes back to the system afterwards.
    pub worn: Cell<bool>,
}

/// Runs `work` on a large stack.
#[inline]
pub fn switch<T>(work: impl FnOnce(&Room) -> Outcome<T>) -> Outcome<T> {
    let mut stack = match SPARES.try_with(|spares| spares.borrow_mut().pop()) {
        Ok(Some(stack)) => stack,
        _ => allocate()?,
    };
    let room = Room { addresses: stack.limit().get()..stack.base().get(), worn: Cell::new(false) };
    let outcome = corosensei::on_stack(&mut stack, || work(&room));
    // A thread that is ending has no spares any more, and the stack is simply freed.
    let _ = SPARES.try_with(|spares| {
        let mut spares = spares.borrow_mut();
        if spares.len() < MOST_SPARES && !room.worn.get() {
            spares.push(stack);
        }
    });
    outcome
}

/// About where the stack pointer is.
#[inline(always)]
pub fn position() -> usize {
    let marker = std::mem::MaybeUninit::<u8>::uninit();
    std::hint::black_box(&raw const marker).addr()
}

#[cold]
fn allocate() -> Outcome<DefaultStack> {
    std::iter::successors(Some(PREFERRED_SIZE), |size| Some(size / 2))
        .take_while(|&size| size >= LEAST_SIZE)
        .find_map(|size| DefaultStack::new(size).ok())
        .ok_or_else(|| Fault::new(ErrorKind::Limit, "the system has no memory for a stack"))
}
