//! Values, and the heap that they live on.
//!
//! The collector marks from the roots and never moves anything, so stores need no barrier and
//! compiled code can embed addresses. Allocation bumps a cursor through the runs of cells that the
//! last collection left unmarked.
//!
//! Nothing in here starts a collection or checks a limit. The engine asks [`Heap::has_room`] before it
//! allocates, at a moment when all its values are in roots.

mod block;
mod boxed;
mod cells;
mod collect;
mod function;
mod memory;
mod text;
mod value;

pub use boxed::{Arguments, Boxed, Class, Member, Native, NativeBody, Opaque};
pub use cells::{List, Object};
pub(crate) use collect::Tracer;
pub use function::{CallSite, Feedback, Function, Hotness, MemberSite, Receiver, Unit};
pub use text::ShortText;
pub use value::{Ref, Value};

use block::Block;

const SIZE_CLASSES: [usize; 25] = [
    16, 24, 32, 40, 48, 56, 64, 72, 80, 88, 96, 104, 112, 120, 128, 160, 192, 256, 320, 384, 512, 768, 1024, 1536, 2048,
];
const LARGEST_CLASS: usize = SIZE_CLASSES[SIZE_CLASSES.len() - 1];
/// A long list is worked on in pieces of this length, with a poll after each.
const PIECE: usize = 4096;

/// All the values of one engine.
pub struct Heap {
    runs: [Run; SIZE_CLASSES.len()],
    /// For each size class, the blocks that may still have free cells.
    open: [Vec<Block>; SIZE_CLASSES.len()],
    blocks: Vec<Block>,
    /// The values that own memory outside their cell, which must be freed when they die.
    owners: Vec<Value>,
    /// The bytes of all blocks, and of all that is charged besides.
    footprint: usize,
    /// How many more bytes may be handed out before the next collection.
    allowance: isize,
    limit: usize,
    /// Whether to collect at every allocation, so that a missing root shows at once.
    stress: bool,
}

/// Free cells in a row. Compiled code takes cells from it too.
#[derive(Debug, Clone, Copy, Default)]
#[repr(C)]
pub struct Run {
    /// The next cell.
    pub cursor: usize,
    /// The address after the last.
    pub end: usize,
}

/// The number of the size class for `bytes`, if it has one, and the size of its cells.
#[inline]
fn size_class(bytes: usize) -> (Option<usize>, usize) {
    let class =
        if bytes <= 128 { bytes.max(16).div_ceil(8) - 2 } else { SIZE_CLASSES.partition_point(|&size| size < bytes) };
    SIZE_CLASSES.get(class).map_or((None, bytes), |&size| (Some(class), size))
}

impl Heap {
    pub(crate) fn new(limit: usize, stress: bool) -> Self {
        let mut heap = Self {
            runs: Default::default(),
            open: Default::default(),
            blocks: Vec::new(),
            owners: Vec::new(),
            footprint: 0,
            allowance: 0,
            limit,
            stress,
        };
        heap.renew_allowance(0);
        heap
    }

    /// Whether `bytes` more may be allocated without collecting first.
    #[inline]
    pub fn has_room(&self, bytes: usize) -> bool {
        isize::try_from(bytes).is_ok_and(|bytes| bytes <= self.allowance)
    }

    /// The bytes that count against the memory limit.
    pub fn footprint(&self) -> usize {
        self.footprint
    }

    /// The address of the [`Run`] for cells of `size`, if they have a size class.
    pub fn run_address(&self, size: usize) -> Option<usize> {
        size_class(size).0.map(|class| std::ptr::from_ref(&self.runs[class]).expose_provenance())
    }

    /// Counts memory that is held outside the blocks.
    #[inline]
    pub(crate) fn charge(&mut self, bytes: usize) {
        self.footprint += bytes;
        self.allowance -= bytes as isize;
    }

    pub(crate) fn discharge(&mut self, bytes: usize) {
        self.footprint -= bytes;
    }

    /// A value for `boxed`.
    #[inline]
    pub(crate) fn boxed(&mut self, boxed: Boxed) -> Value {
        let address = self.cell(size_of::<Boxed>());
        let value = Value::tagged(address, Value::BOXED_TAG);
        if let Some(bytes) = boxed.owned_bytes() {
            self.charge(bytes);
            self.owners.push(value);
        }
        // SAFETY: the cell is ours, large enough, and aligned to a word as a `Boxed` must be.
        unsafe { std::ptr::with_exposed_provenance_mut::<Boxed>(address).write(boxed) };
        value
    }

    /// The address of an unfilled cell of `size`, which must be a size class if there is one for it.
    #[inline]
    pub(crate) fn cell(&mut self, size: usize) -> usize {
        let Some(class) = size_class(size).0 else {
            let block = self.add_block(size);
            self.allowance -= block.size() as isize;
            return block.cells().start;
        };
        if self.runs[class].cursor == self.runs[class].end {
            self.refill(class);
        }
        let cursor = self.runs[class].cursor;
        self.runs[class].cursor += size;
        cursor
    }

    /// Finds the next run: after the one that is used up, in another open block, or in a new block.
    #[cold]
    fn refill(&mut self, class: usize) {
        let (size, used_up) = (SIZE_CLASSES[class], self.runs[class].end);
        let mut run = (used_up != 0).then(|| Block::of(used_up - size).free_run(used_up)).flatten();
        let mut run = loop {
            if let Some(run) = run {
                break run;
            }
            let block = self.open[class].pop().unwrap_or_else(|| self.add_block(size));
            run = block.free_run(block.cells().start);
        };
        if self.stress {
            run.end = run.start + size;
        }
        self.allowance -= run.len() as isize;
        self.runs[class] = Run { cursor: run.start, end: run.end };
    }

    fn add_block(&mut self, cell_size: usize) -> Block {
        let block = Block::new(cell_size);
        self.footprint += block.size();
        self.blocks.push(block);
        block
    }
}
