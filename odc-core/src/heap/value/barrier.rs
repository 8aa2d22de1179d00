//! The write barrier, which `heap/generations.rs` explains.

use crate::heap::{Block, Remembered, Value};

/// The write barrier for giving `value` to the cell at `owner`.
#[inline(always)]
pub(super) fn remember(owner: usize, value: Value) {
    if !value.is_small()
        && let Some(remembered) = Block::of(owner).remembered()
    {
        remembered.add_if_young(owner, value);
    }
}

/// The same for a new buffer, whose contents have been through the barrier already.
#[inline]
pub(super) fn adopt(owner: usize, buffer: usize) {
    if Block::of(owner).remembered().is_some() && Block::is_marked(owner) {
        Block::mark(buffer);
    }
}

impl Value {
    /// The write barrier for a store into this value that goes around the methods of its kind.
    pub(crate) fn will_hold(self, value: Self) {
        self.cell().inspect(|&owner| remember(owner, value));
    }
}

impl Remembered {
    /// It is apart so that a store is small enough to be inlined.
    #[inline(never)]
    fn add_if_young(&self, owner: usize, value: Value) {
        if Block::is_marked(owner) && value.cell().is_some_and(Block::mark) {
            self.0.borrow_mut().push(value.0);
        }
    }

    pub(in crate::heap) fn take(&self) -> Vec<Value> {
        self.0.take().into_iter().map(Value::from_word).collect()
    }
}
