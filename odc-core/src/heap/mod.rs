//! Values, and the heap that they live on.
//!
//! The collector marks from the roots and never moves anything, so compiled code can
//! embed addresses. Allocation bumps a cursor through the runs of cells that the last collection left unmarked.
//!
//! All that a script can make large is in cells: the elements of lists, the bytes of strings and the digits of
//! integers are in *buffers*, which are cells that no value points to and that their owners mark. Only code, classes
//! and the host's values own memory from the host's allocator.
//!
//! Nothing in here starts a collection or checks a limit. The runtime asks [`Heap::has_room`] before it allocates,
//! at a moment when all its values are in roots.

mod block;
mod collect;
mod frozen;
mod generations;
mod pages;
mod value;

use std::time::Duration;

use block::{Block, Remembered, SIZE_CLASSES, size_class};
pub(crate) use collect::Extent;
use generations::Generations;
use pages::{BLOCK, Pages};
pub use value::*;

/// Long data is worked on in pieces of this many words, with a poll after each.
pub(crate) const PIECE: usize = 4096;

/// All the values of one engine.
pub struct Heap {
    runs: [Run; SIZE_CLASSES.len()],
    /// For each size class, the blocks that may still have free cells.
    open: [Vec<Block>; SIZE_CLASSES.len()],
    blocks: Vec<Block>,
    /// The values that own memory outside the heap, which must be freed when they die.
    owners: Vec<Value>,
    /// The bytes of all blocks, and of all that is charged besides.
    footprint: usize,
    /// The bytes of the free cells that the last collection left in blocks which are in use.
    scattered: usize,
    /// How many more bytes may be handed out before the next collection. Using them up cannot break the limit.
    allowance: isize,
    limit: usize,
    /// Whether to collect at every allocation, so that a missing root shows at once.
    stress: bool,
    pages: Pages,
    collections: u64,
    /// How long the longest of them took.
    pub(crate) longest_pause: Duration,
    generations: Generations,
    frozen: frozen::FrozenCells,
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

/// A new cell for the contents of a value.
struct Buffer {
    address: usize,
    /// At least as many bytes as were asked for.
    size: usize,
    is_zeroed: bool,
}

impl Heap {
    pub(crate) fn new(limit: usize, stress: bool) -> Self {
        let mut heap = Self {
            runs: [Run::default(); _],
            open: [const { Vec::new() }; _],
            blocks: Vec::new(),
            owners: Vec::new(),
            footprint: 0,
            scattered: 0,
            allowance: 0,
            limit,
            stress,
            pages: Pages::default(),
            collections: 0,
            longest_pause: Duration::ZERO,
            generations: Generations::default(),
            frozen: Default::default(),
        };
        heap.renew_allowance();
        heap
    }

    /// Whether `bytes` more may be allocated without collecting first.
    #[inline]
    pub fn has_room(&self, bytes: usize) -> bool {
        isize::try_from(bytes).is_ok_and(|bytes| bytes <= self.allowance)
    }

    /// Whether a heap that may not grow has a free cell of each of these sizes in the blocks that it has.
    ///
    /// A few survivors can hold every block. Reuse counts only while it is worth a collection, so that a heap
    /// which is really full fails and does not collect for each cell.
    pub(crate) fn can_reuse(&self, sizes: &[usize]) -> bool {
        const LEAST_SHARE: usize = 64;
        let has_free_cell =
            |class: usize| self.runs[class].cursor < self.runs[class].end || !self.open[class].is_empty();
        !self.stress
            && self.footprint.saturating_add(BLOCK) > self.limit
            && self.scattered >= self.limit / LEAST_SHARE
            && sizes.iter().all(|&size| size == 0 || size_class(size).0.is_some_and(has_free_cell))
    }

    /// The bytes that count against the memory limit.
    pub fn footprint(&self) -> usize {
        self.footprint
    }

    /// How many collections have run to their end.
    pub fn collections(&self) -> u64 {
        self.collections
    }

    pub fn longest_pause(&self) -> Duration {
        self.longest_pause
    }

    /// What many cells of `size` add to the footprint, each.
    pub(crate) fn footprint_of(size: usize) -> usize {
        if size == 0 { 0 } else { Block::share_of(size_class(size).1) }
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

    /// The address of an unfilled cell of `size`, which must be a size class if there is one for it.
    #[inline]
    pub(crate) fn cell(&mut self, size: usize) -> usize {
        match size_class(size).0 {
            Some(class) => self.small_cell(class).unwrap_or_else(|| pages::refused()),
            None => self.buffer(size).unwrap_or_else(|| pages::refused()).address,
        }
    }

    /// A cell of at least `bytes`, unless the system refuses the memory.
    #[inline]
    fn buffer(&mut self, bytes: usize) -> Option<Buffer> {
        let (class, size) = size_class(bytes);
        if let Some(class) = class {
            return Some(Buffer { address: self.small_cell(class)?, size, is_zeroed: false });
        }
        let (block, is_zeroed) = self.add_block(size)?;
        self.allowance -= size as isize;
        Some(Buffer { address: block.cells().start, size, is_zeroed })
    }

    #[inline]
    fn small_cell(&mut self, class: usize) -> Option<usize> {
        if self.runs[class].cursor == self.runs[class].end {
            self.refill(class)?;
        }
        let cursor = self.runs[class].cursor;
        self.runs[class].cursor += SIZE_CLASSES[class];
        Some(cursor)
    }

    /// Finds the next run: after the one that is used up, in another open block, or in a new block.
    #[cold]
    fn refill(&mut self, class: usize) -> Option<()> {
        let (size, used_up) = (SIZE_CLASSES[class], self.runs[class].end);
        let mut run = (used_up != 0).then(|| Block::of(used_up - size).free_run(used_up)).flatten();
        let mut run = loop {
            if let Some(run) = run {
                break run;
            }
            let block = self.reopen(class).or_else(|| Some(self.add_block(size)?.0))?;
            run = block.free_run(block.cells().start);
        };
        if self.stress {
            run.end = run.start + size;
        }
        self.allowance -= run.len() as isize;
        self.runs[class] = Run { cursor: run.start, end: run.end };
        Some(())
    }

    fn reopen(&mut self, class: usize) -> Option<Block> {
        let block = self.open[class].pop()?;
        if self.has_generations() {
            self.generations.reopened.push(block);
            self.generations.reopened_room += block.cells().len() - block.marked_bytes();
        }
        Some(block)
    }

    /// Gives a new block, and whether its cells are zeroed. They come off the allowance as they are handed out.
    fn add_block(&mut self, cell_size: usize) -> Option<(Block, bool)> {
        let size = Block::size_for(cell_size);
        let span = self.pages.allocate(size)?;
        // SAFETY: the span is of that size, and only the sweep that forgets the block frees it.
        let block = unsafe { Block::new(span.address, cell_size) };
        self.blocks.push(block);
        self.footprint += size;
        self.allowance -= (size - block.cells().len()) as isize;
        // What is in use and what is retained must fit the limit together.
        self.pages.trim(self.limit.saturating_sub(self.footprint), || false);
        Some((block, span.is_zeroed))
    }
}
