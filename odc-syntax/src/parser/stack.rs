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
/// One to run on, and one to parse on meanwhile.
const MOST_SPARES: usize = 2;

thread_local! {
    static SPARES: [Cell<Option<Box<Spare>>>; MOST_SPARES] = const { [const { Cell::new(None) }; MOST_SPARES] };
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
    let mut spare = match SPARES
        .try_with(|spares| spares.iter().enumerate().find_map(|(place, spare)| Some((place, spare.take()?))))
    {
        Ok(Some(found)) => found,
        _ => allocate()?,
    };
    let (place, Spare { stack, region }) = (spare.0, &mut *spare.1);
    let outcome = corosensei::on_stack(stack, || work(region));
    if !region.is_dirty.get() {
        // A thread that is ending has no spares any more, and the stack is simply freed.
        let _ = SPARES.try_with(|spares| keep(spares, place, spare.1));
    }
    outcome
}

/// Puts a stack back in its place, and whatever has taken that meanwhile in the next.
#[inline(always)]
fn keep(spares: &[Cell<Option<Box<Spare>>>; MOST_SPARES], place: usize, spare: Box<Spare>) {
    if let Some(other) = spares[place].replace(Some(spare)) {
        spares[MOST_SPARES - 1].set(Some(other));
    }
}

/// About where the stack pointer is.
#[inline(always)]
pub fn position() -> usize {
    let marker = std::mem::MaybeUninit::<u8>::uninit();
    std::hint::black_box(&raw const marker).addr()
}

#[cold]
fn allocate() -> Outcome<(usize, Box<Spare>)> {
    reserve().map(|(stack, region)| (0, Box::new(Spare { stack, region })))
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
