//! How much of the native stack a run may use. Compiled code and calls through the host need it; the interpreter does not.
//!
//! A run is on a stack of the engine's own, which its thread keeps for the next run. One that has been used deeply is
//! *dirty*, and is freed instead, so that the threads of a pool do not each hold on to its pages. To notice that, the
//! stack limit starts near the top, and moves down once it has been reached.

use std::ops::Range;

use odc_syntax::parser::stack::{self, Region};
use odc_syntax::parser::{Limits, Signal};

/// Compiled code uses at most this much stack. Deeper calls are interpreted.
const COMPILED_STACK: usize = 16 << 20;
/// What is always left for a host function or the compiler: twice what a Rust thread starts with.
const SPARE_STACK: usize = 4 << 20;
/// The stack is not on the heap, so it gets its own share of the memory limit, but at least [`CLEAN_STACK`].
const STACK_SHARE: usize = 4;
/// Using this much leaves a stack clean.
const CLEAN_STACK: usize = 1 << 20;

pub(super) struct NativeStack {
    share: usize,
    /// The stack of the run under way, or of the last one.
    addresses: Range<usize>,
    /// Below this address, the host may not call the engine again.
    floor: usize,
    is_dirty: bool,
}

/// Where a call from the host's code into a running engine comes from.
pub(super) enum Reentry {
    Fits,
    TooDeep,
    /// The host has switched to a stack of its own, whose size is unknown.
    Elsewhere,
}

impl NativeStack {
    pub fn new(limits: &Limits) -> Self {
        Self { share: (limits.memory / STACK_SHARE).max(CLEAN_STACK), addresses: 0..0, floor: 0, is_dirty: false }
    }

    /// Moves to `addresses`, and gives the lowest one that compiled code may use at first.
    #[inline(always)]
    pub fn enter(&mut self, addresses: &Range<usize>) -> usize {
        if self.addresses != *addresses {
            std::hint::cold_path();
            self.addresses = addresses.clone();
            self.floor = addresses.end - self.share.min(addresses.len() - SPARE_STACK);
        }
        addresses.end - CLEAN_STACK
    }

    #[inline(always)]
    pub fn leave(&mut self, region: &Region) {
        if self.is_dirty {
            std::hint::cold_path();
            self.is_dirty = false;
            region.is_dirty.set(true);
        }
    }

    pub fn addresses(&self) -> Range<usize> {
        self.addresses.clone()
    }

    /// Whether there is stack for compiled code, and no request to stop or yield.
    #[inline]
    pub fn can_enter_compiled(&mut self, signal: &Signal) -> bool {
        stack::position() > signal.stack_limit() || self.deepen(signal)
    }

    pub fn reentry(&mut self) -> Reentry {
        let position = stack::position();
        if !self.addresses.contains(&position) {
            return Reentry::Elsewhere;
        }
        self.is_dirty |= self.addresses.end - position > CLEAN_STACK;
        if position < self.floor { Reentry::TooDeep } else { Reentry::Fits }
    }

    /// The lowest address that compiled code may use now.
    pub fn limit(&self) -> usize {
        let end = self.addresses.end;
        if self.is_dirty { self.floor.max(end - COMPILED_STACK) } else { end - CLEAN_STACK }
    }

    #[cold]
    fn deepen(&mut self, signal: &Signal) -> bool {
        self.is_dirty |= !signal.has_request();
        signal.move_stack_limit(self.limit());
        stack::position() > signal.stack_limit()
    }
}
