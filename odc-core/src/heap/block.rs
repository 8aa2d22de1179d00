//! A block: cells of one size, and a mark bit for each word at which one may start.
//!
//! Blocks are aligned, so a cell finds its block by masking its address. The marks of the last collection also
//! say which cells are free, so there is no sweep over cells. A cell too large for a size class has a block to
//! itself, which may be of any length.

use std::cell::{Cell, RefCell};
use std::ops::Range;
use std::ptr::NonNull;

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
    marks: Bitmap,
    cell_size: usize,
    /// Which cells are frozen. The heap owns this, unless it is [`NONE_FROZEN`].
    frozen: Cell<*const Bitmap>,
    /// The heap's remembered set, if this block has old cells and the next collection may be a minor one.
    remembered: Cell<Option<NonNull<Remembered>>>,
}

/// The words of the young values that have been marked by the write barrier, and whose parts have not.
#[derive(Default)]
pub(super) struct Remembered(pub RefCell<Vec<i64>>);

/// A bit for each word of a block.
#[derive(Default)]
#[repr(transparent)]
pub(super) struct Bitmap([Cell<u64>; MARK_WORDS]);

/// The words of an empty bitmap, which are never written.
static NONE_FROZEN: [u64; MARK_WORDS] = [0; _];

impl Bitmap {
    /// Sets the bit of the cell at `address`, and says whether it was clear.
    #[inline]
    pub fn insert(&self, address: usize) -> bool {
        let (word, bit) = Self::position(address);
        self.0[word].replace(self.0[word].get() | bit) & bit == 0
    }

    #[inline]
    fn position(address: usize) -> (usize, u64) {
        let index = address % BLOCK / WORD;
        (index / 64, 1 << (index % 64))
    }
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
    pub const MARKS: i32 = std::mem::offset_of!(Header, marks) as i32;
    pub const FROZEN: i32 = std::mem::offset_of!(Header, frozen) as i32;

    /// Makes a block of unmarked cells.
    ///
    /// # Safety
    /// `address` must start a span of [`Block::size_for`] bytes, which stays allocated while the block is used.
    pub unsafe fn new(address: usize, cell_size: usize) -> Self {
        let frozen = Cell::new(NONE_FROZEN.as_ptr().cast());
        let header = Header { marks: Bitmap::default(), cell_size, frozen, remembered: Cell::new(None) };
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
        let (start, room) = (self.0 + size_of::<Header>(), self.size() - size_of::<Header>());
        start..start + room - room % self.cell_size()
    }

    /// Marks the cell at `address`, and says whether it was unmarked.
    #[inline]
    pub fn mark(address: usize) -> bool {
        Self::of(address).header().marks.insert(address)
    }

    #[inline]
    pub fn is_marked(address: usize) -> bool {
        let (word, bit) = Bitmap::position(address);
        Self::of(address).header().marks.0[word].get() & bit != 0
    }

    #[inline]
    pub fn is_frozen(address: usize) -> bool {
        let (word, bit) = Bitmap::position(address);
        // SAFETY: the bitmap has that word, and lives as long as the block points to it.
        unsafe { *Self::of(address).header().frozen.get().cast::<u64>().add(word) & bit != 0 }
    }

    /// Makes `bitmap` say which of its cells are frozen.
    ///
    /// # Safety
    /// The bitmap must neither move nor be freed while the block has it.
    pub unsafe fn set_frozen(self, bitmap: Option<&Bitmap>) {
        self.header().frozen.set(bitmap.map_or(NONE_FROZEN.as_ptr().cast(), std::ptr::from_ref));
    }

    /// # Safety
    /// The set must neither move nor be freed while the block has it.
    pub unsafe fn set_remembered(self, set: Option<&Remembered>) {
        self.header().remembered.set(set.map(NonNull::from_ref));
    }

    #[inline]
    pub fn remembered(&self) -> Option<&Remembered> {
        // SAFETY: whoever has set it keeps it alive.
        self.header().remembered.get().map(|set| unsafe { set.as_ref() })
    }

    /// Clears the bits of its unmarked cells in `bitmap`, and says whether any are left.
    pub fn keep_marked(self, bitmap: &Bitmap) -> bool {
        bitmap.0.iter().zip(&self.header().marks.0).for_each(|(word, marks)| word.set(word.get() & marks.get()));
        bitmap.0.iter().any(|word| word.get() != 0)
    }

    pub fn clear_marks(self) {
        self.header().marks.0.iter().for_each(|word| word.set(0));
    }

    pub fn marked_bytes(self) -> usize {
        self.header().marks.0.iter().map(|word| word.get().count_ones() as usize).sum::<usize>() * self.cell_size()
    }

    /// The first run of unmarked cells from the cell at `start` on. The block must have a size class.
    pub fn free_run(self, mut start: usize) -> Option<Range<usize>> {
        let header = self.header();
        let last_start = self.0 + BLOCK - header.cell_size;
        while start <= last_start && Self::is_marked(start) {
            start += header.cell_size;
        }
        if start > last_start {
            return None;
        }
        let index = (start - self.0) / WORD;
        let mut words = (index / 64..MARK_WORDS).map(|number| {
            let ignored = if number == index / 64 { index % 64 } else { 0 };
            (number, header.marks.0[number].get() >> ignored << ignored)
        });
        let next_marked =
            words.find(|&(_, word)| word != 0).map(|(number, word)| number * 64 + word.trailing_zeros() as usize);
        Some(start..next_marked.map_or_else(|| self.cells().end, |index| self.0 + index * WORD))
    }

    /// Fills the unmarked cells with words that crash or give wrong answers if anything still reads them.
    pub fn poison(self) {
        for cell in self.cells().step_by(self.cell_size()).filter(|&cell| !Self::is_marked(cell)) {
            // SAFETY: the cell is in this block, and dead.
            unsafe { std::ptr::with_exposed_provenance_mut::<u8>(cell).write_bytes(0xd9, self.cell_size()) };
        }
    }

    #[inline]
    fn header(&self) -> &Header {
        // SAFETY: every cell starts within the first `BLOCK` bytes of a block that `new` made.
        unsafe { &*std::ptr::with_exposed_provenance(self.0) }
    }
}
