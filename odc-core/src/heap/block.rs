//! A block: cells of one size, and a mark bit for each word at which one may start.
//!
//! Blocks are aligned to their size, so a cell finds its block by masking its address. The marks of
//! the last collection also say which cells are free, so there is no sweep over cells.

use std::cell::Cell;
use std::ops::Range;

use super::memory;

/// Small enough that a new engine is cheap, and large enough that the header is 2% of it.
const SIZE: usize = 16 << 10;
const WORD: usize = size_of::<u64>();
const MARK_WORDS: usize = SIZE / WORD / 64;

#[derive(Clone, Copy)]
pub(super) struct Block(usize);

#[repr(C)]
struct Header {
    marks: [Cell<u64>; MARK_WORDS],
    cell_size: usize,
    /// The address after the last whole cell.
    end: usize,
}

impl Block {
    /// A block of unmarked cells. A cell too large for a size class gets a block to itself.
    pub fn new(cell_size: usize) -> Self {
        let size = Self::size_for(cell_size);
        let address = memory::allocate(size, SIZE);
        let end = address + size - (size - size_of::<Header>()) % cell_size;
        let header = Header { marks: [const { Cell::new(0) }; MARK_WORDS], cell_size, end };
        // SAFETY: the memory is new, aligned and large enough.
        unsafe { std::ptr::with_exposed_provenance_mut::<Header>(address).write(header) };
        Self(address)
    }

    fn size_for(cell_size: usize) -> usize {
        if cell_size > super::LARGEST_CLASS { SIZE.max(size_of::<Header>() + cell_size) } else { SIZE }
    }

    /// The block of the cell at `address`.
    #[inline]
    pub fn of(address: usize) -> Self {
        Self(address & !(SIZE - 1))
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
        let (word, bit) = Self::mark_of(address);
        word.replace(word.get() | bit) & bit == 0
    }

    #[inline]
    pub fn is_marked(address: usize) -> bool {
        let (word, bit) = Self::mark_of(address);
        word.get() & bit != 0
    }

    pub fn clear_marks(self) {
        self.header().marks.iter().for_each(|word| word.set(0));
    }

    pub fn marked_bytes(self) -> usize {
        self.header().marks.iter().map(|word| word.get().count_ones() as usize).sum::<usize>() * self.cell_size()
    }

    /// The first stretch of unmarked cells from the cell at `start` on. The block must have a size class.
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

    /// # Safety
    /// None of its cells may be used again.
    pub unsafe fn free(self) {
        // SAFETY: `new` allocated it like this, and the caller vouches for the rest.
        unsafe { memory::free(self.0, self.size(), SIZE) }
    }

    #[inline]
    fn mark_of<'a>(address: usize) -> (&'a Cell<u64>, u64) {
        let index = address % SIZE / WORD;
        (&Self::of(address).header().marks[index / 64], 1 << (index % 64))
    }

    #[inline]
    fn header<'a>(self) -> &'a Header {
        // SAFETY: every cell starts within the first `SIZE` bytes of a block that `new` made.
        unsafe { &*std::ptr::with_exposed_provenance(self.0) }
    }
}
