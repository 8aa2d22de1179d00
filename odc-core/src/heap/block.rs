//! A block: cells of one size, and a mark bit for each word at which one may start.
//!
//! Blocks are aligned, so a cell finds its block by masking its address. The marks of the last collection also
//! say which cells are free, so there is no sweep over cells. A cell too large for a size class has a block to
//! itself, which may be of any length.

use std::cell::Cell;
use std::ops::Range;

use super::pages::BLOCK;

const WORD: usize = size_of::<u64>();
const MARK_WORDS: usize = BLOCK / WORD / 64;
/// The rest of a large cell's last block is never touched, so only whole pages of this size count.
const PAGE: usize = 4 << 10;

/// Each of the larger ones divides a block with little left over.
pub(super) const SIZE_CLASSES: [usize; 35] = [
    16, 24, 32, 40, 48, 56, 64, 72, 80, 88, 96, 104, 112, 120, 128, 160, 192, 256, 320, 384, 512, 640, 768, 888, 1072,
    1232, 1464, 1784, 2008, 2296, 2680, 3216, 4024, 5368, 8056,
];

#[derive(Clone, Copy)]
pub(super) struct Block(usize);

#[repr(C, align(16))]
struct Header {
    marks: [Cell<u64>; MARK_WORDS],
    cell_size: usize,
    /// The address after the last whole cell.
    end: usize,
}

/// The number of the size class for `bytes`, if it has one, and the size of its cells.
#[inline]
pub(super) fn size_class(bytes: usize) -> (Option<usize>, usize) {
    let class =
        if bytes <= 128 { bytes.max(16).div_ceil(8) - 2 } else { SIZE_CLASSES.partition_point(|&size| size < bytes) };
    SIZE_CLASSES.get(class).map_or((None, bytes), |&size| (Some(class), size))
}

impl Block {
    /// The bits that a cell's address shares with its block's, and where the block keeps the size of its cells.
    pub const MASK: i64 = !(BLOCK as i64 - 1);
    pub const CELL_SIZE: i32 = std::mem::offset_of!(Header, cell_size) as i32;

    /// Makes a block of unmarked cells.
    ///
    /// # Safety
    /// `address` must start a span of [`Block::size_for`] bytes, which stays allocated while the block is used.
    pub unsafe fn new(address: usize, cell_size: usize) -> Self {
        let size = Self::size_for(cell_size);
        let end = address + size - (size - size_of::<Header>()) % cell_size;
        let header = Header { marks: [const { Cell::new(0) }; MARK_WORDS], cell_size, end };
        // SAFETY: the caller vouches for the memory.
        unsafe { std::ptr::with_exposed_provenance_mut::<Header>(address).write(header) };
        Self(address)
    }

    /// The bytes of a block with cells of this size.
    pub fn size_for(cell_size: usize) -> usize {
        if cell_size <= SIZE_CLASSES[SIZE_CLASSES.len() - 1] {
            return BLOCK;
        }
        cell_size.saturating_add(size_of::<Header>() + PAGE - 1) / PAGE * PAGE
    }

    /// The block of the cell at `address`.
    #[inline]
    pub fn of(address: usize) -> Self {
        Self(address & !(BLOCK - 1))
    }

    /// How much of the heap a cell of this size takes, with its share of its block's header and of what is left over.
    pub fn share_of(cell_size: usize) -> usize {
        let size = Self::size_for(cell_size);
        size.div_ceil(((size - size_of::<Header>()) / cell_size).max(1))
    }

    pub fn address(self) -> usize {
        self.0
    }

    #[inline]
    pub fn cell_size(self) -> usize {
        self.header().cell_size
    }

    pub fn size(self) -> usize {
        Self::size_for(self.cell_size())
    }

    pub fn cells(self) -> Range<usize> {
        self.0 + size_of::<Header>()..self.header().end
    }

    /// Marks the cell at `address`, and says whether it was unmarked.
    #[inline]
    pub fn mark(address: usize) -> bool {
        let block = Self::of(address);
        let (word, bit) = block.mark_of(address);
        word.replace(word.get() | bit) & bit == 0
    }

    #[inline]
    pub fn is_marked(address: usize) -> bool {
        let block = Self::of(address);
        let (word, bit) = block.mark_of(address);
        word.get() & bit != 0
    }

    pub fn clear_marks(self) {
        self.header().marks.iter().for_each(|word| word.set(0));
    }

    pub fn marked_bytes(self) -> usize {
        self.header().marks.iter().map(|word| word.get().count_ones() as usize).sum::<usize>() * self.cell_size()
    }

    /// The first run of unmarked cells from the cell at `start` on. The block must have a size class.
    pub fn free_run(self, mut start: usize) -> Option<Range<usize>> {
        let header = self.header();
        while start < header.end && Self::is_marked(start) {
            start += header.cell_size;
        }
        if start >= header.end {
            return None;
        }
        let index = (start - self.0) / WORD;
        let mut words = (index / 64..MARK_WORDS).map(|number| {
            let ignored = if number == index / 64 { index % 64 } else { 0 };
            (number, header.marks[number].get() >> ignored << ignored)
        });
        let next_marked =
            words.find(|&(_, word)| word != 0).map(|(number, word)| number * 64 + word.trailing_zeros() as usize);
        Some(start..next_marked.map_or(header.end, |index| self.0 + index * WORD))
    }

    /// Fills the unmarked cells with words that crash or give wrong answers if anything still reads them.
    pub fn poison(self) {
        for cell in self.cells().step_by(self.cell_size()).filter(|&cell| !Self::is_marked(cell)) {
            // SAFETY: the cell is in this block, and dead.
            unsafe { std::ptr::with_exposed_provenance_mut::<u8>(cell).write_bytes(0xd9, self.cell_size()) };
        }
    }

    #[inline]
    fn mark_of(&self, address: usize) -> (&Cell<u64>, u64) {
        let index = address % BLOCK / WORD;
        (&self.header().marks[index / 64], 1 << (index % 64))
    }

    #[inline]
    fn header(&self) -> &Header {
        // SAFETY: every cell starts within the first `BLOCK` bytes of a block that `new` made.
        unsafe { &*std::ptr::with_exposed_provenance(self.0) }
    }
}
