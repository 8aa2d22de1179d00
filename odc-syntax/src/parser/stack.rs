//! Native stacks of our own, so that nothing depends on the size of the host thread's.
//!
//! A stack is only address space until it is used. Each thread keeps its spare ones, which makes
//! switching to one cost a few nanoseconds.

use std::cell::Cell;
use std::ops::Range;

use corosensei::stack::{DefaultStack, Stack};

use crate::diagnostics::{ErrorKind, Fault, Outcome};

/// Room for 100,000 calls that each go through a host function.
const PREFERRED_SIZE: usize = 256 << 20;
/// The least that is accepted where address space is scarce.
const LEAST_SIZE: usize = 8 << 20;

thread_local! {
    /// One to run on, and one to parse on meanwhile. The first is the one that was used last.
    static SPARES: [Cell<Option<Box<Spare>>>; 2] = const { [const { Cell::new(None) }; 2] };
}

struct Spare {
    stack: DefaultStack,
    region: Region,
}

/// The stack that a closure was moved to.
pub struct Region {
    /// Its addresses. It grows from the end towards the start.
    pub addresses: Range<usize>,
    /// Set when much of it was touched, so that the memory goes back to the system afterwards.
    pub is_dirty: Cell<bool>,
}

/// Runs `work` on a large stack. It must end on the thread on which it began, whose spares this refers to.
#[inline(always)]
pub fn switch<T>(work: impl FnOnce(&Region) -> Outcome<T>) -> Outcome<T> {
    let mut spare = match SPARES.try_with(|[first, _]| first.take()) {
        Ok(Some(spare)) => spare,
        _ => another()?,
    };
    let Spare { stack, region } = &mut *spare;
    let region = &*region;
    let outcome = corosensei::on_stack(
        stack,
        #[inline(always)]
        move || work(region),
    );
    // A thread that is ending has no spares any more, and the stack is simply freed.
    if !spare.region.is_dirty.get()
        && let Ok(Some(other)) = SPARES.try_with(|[first, _]| first.replace(Some(spare)))
    {
        keep_second(other);
    }
    outcome
}

/// About where the stack pointer is.
#[inline(always)]
pub fn position() -> usize {
    let marker = std::mem::MaybeUninit::<u8>::uninit();
    (&raw const marker).addr()
}

/// The second spare, or else a new stack.
#[cold]
#[inline(never)]
fn another() -> Outcome<Box<Spare>> {
    let second = SPARES.try_with(|[_, second]| second.take()).ok().flatten();
    second.map_or_else(|| reserve().map(|(stack, region)| Box::new(Spare { stack, region })), Ok)
}

#[cold]
#[inline(never)]
fn keep_second(spare: Box<Spare>) {
    let _ = SPARES.try_with(|[_, second]| second.set(Some(spare)));
}

/// A large stack that belongs to no thread.
pub fn reserve() -> Outcome<(DefaultStack, Region)> {
    std::iter::successors(Some(PREFERRED_SIZE), |size| Some(size / 2))
        .take_while(|&size| size >= LEAST_SIZE)
        .find_map(|size| DefaultStack::new(size).ok())
        .map(|stack| {
            let addresses = stack.limit().get()..stack.base().get();
            (stack, Region { addresses, is_dirty: Cell::new(false) })
        })
        .ok_or_else(|| Fault::new(ErrorKind::Limit, "the system has no memory for a stack"))
}
