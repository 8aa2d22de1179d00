//! Which cells are frozen: a second bitmap for each block that has any, laid out as its marks are.
//!
//! A block's header has the address of its bitmap. All the blocks without frozen cells share an empty one, so the test
//! has no branch, and a heap that never freezes has no bitmaps of its own. A sweep clears the bits of dead cells before
//! they can be used again, so a new cell is never frozen.

use std::rc::Rc;

use foldhash::HashMap;

use super::block::{Bitmap, Block};
use super::{Heap, Value};

#[derive(Default)]
pub(super) struct FrozenCells {
    /// By the addresses of their blocks.
    bitmaps: HashMap<usize, Rc<Bitmap>>,
    is_in_use: bool,
}

/// How compiled code tests a cell. Its bit is the one for its first word.
impl Heap {
    /// The bits that a cell's address shares with its block's.
    pub const BLOCK_MASK: i64 = Block::MASK;
    /// The offset in a block of the address of its bitmap.
    pub const FROZEN_BITMAP: i32 = Block::FROZEN;
    /// The offset in a block of its own marks, which are laid out the same way.
    pub const MARKS: i32 = Block::MARKS;
}

impl Heap {
    /// Whether anything may be frozen. Once it holds, it always does.
    #[inline]
    pub fn is_frozen(&self) -> bool {
        self.frozen.is_in_use
    }

    pub(crate) fn start_freezing(&mut self) {
        self.frozen.is_in_use = true;
    }

    /// Freezes the cell of `value` alone, and says whether it has one that was not frozen yet. This never collects.
    pub(crate) fn freeze(&mut self, value: Value) -> bool {
        let Some(cell) = value.cell().filter(|&cell| !Block::is_frozen(cell)) else { return false };
        let block = Block::of(cell);
        if !self.frozen.bitmaps.contains_key(&block.address()) {
            self.charge(size_of::<Bitmap>());
        }
        let bitmap = self.frozen.bitmaps.entry(block.address()).or_default();
        // SAFETY: only `sweep_frozen` frees a bitmap, and it first takes it from its block.
        unsafe { block.set_frozen(Some(bitmap)) };
        bitmap.insert(cell);
        true
    }

    /// Between marking and freeing: forgets the frozen cells that have died.
    pub(super) fn sweep_frozen(&mut self) {
        let unused = self.frozen.bitmaps.extract_if(|&address, bitmap| !Block::of(address).keep_marked(bitmap));
        for (address, _) in unused {
            // SAFETY: the empty bitmap lives for ever.
            unsafe { Block::of(address).set_frozen(None) };
            self.footprint -= size_of::<Bitmap>();
        }
    }
}

impl Value {
    #[inline]
    pub fn is_frozen(self) -> bool {
        self.cell().is_some_and(Block::is_frozen)
    }
}
