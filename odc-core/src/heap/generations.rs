//! Generational marking, by *sticky* marks: a cell that has survived a collection stays marked, and is *old*.
//!
//! A *minor* collection keeps the marks, so it visits only the young cells that live. Nothing moves. For that to find
//! them all, an old cell must never be the only way to a young one. So each store goes through a *write barrier*, which
//! marks a young value that is given to an old owner, and remembers to visit its parts. Code has no barrier, and is
//! traced anew by each collection.
//!
//! A small heap is marked quickly anyway, and so is one in which most young cells survive, for each byte that is freed.
//! Both have only *major* collections, and their barrier is one test.

use std::cell::Cell;

use super::block::{Block, Remembered};
use super::{Heap, Value};

#[derive(Default)]
pub(super) struct Generations {
    /// It is boxed, since blocks point to it.
    pub remembered: Box<Remembered>,
    /// 1 while the next collection may be a minor one, and else 0. Compiled code tests it against a value's tag.
    pub barrier: Cell<i64>,
    /// The blocks before this position have been through a collection.
    pub old_blocks: usize,
    /// Those of them that have been allocated in since, and the free bytes that they had.
    pub reopened: Vec<Block>,
    pub reopened_room: usize,
    /// How large the old generation may grow before it is marked again.
    pub old_limit: usize,
}

impl Heap {
    /// Whether stores must be remembered.
    #[inline]
    pub fn has_generations(&self) -> bool {
        self.generations.barrier.get() != 0
    }

    /// The address of a word that is 1 while that holds, and else 0.
    pub fn barrier_address(&self) -> usize {
        self.generations.barrier.as_ptr().expose_provenance()
    }

    /// Whether a store of `value` needs no barrier for as long as it lives.
    pub fn is_old(value: Value) -> bool {
        value.cell().is_none_or(Block::is_marked)
    }

    /// Makes a new value that has no parts old at once, so that a store of it needs no barrier.
    pub(crate) fn tenure(&self, value: Value) {
        value.cell().filter(|_| self.has_generations()).inspect(|&cell| _ = Block::mark(cell));
    }
}
