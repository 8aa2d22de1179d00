//! The memory that a heap is made of: chunks that it maps itself, and gives back.
//!
//! A general allocator keeps what is freed for the thread that allocated it, so an engine that moved between
//! threads would leave its full size behind on each. These chunks move with the engine, and end with it.
//!
//! Memory is handed out in *spans*, which start at a multiple of [`BLOCK`]. Free memory that has been used is
//! *retained*: it is still resident, which makes reusing it cheap. [`Pages::trim`] returns it to the system.

use std::alloc::Layout;
use std::mem::MaybeUninit;

use foldhash::HashMap;
use memmap2::MmapMut;

/// Small enough that a new engine is cheap, and large enough that a block's header is 2% of it.
pub(super) const BLOCK: usize = 16 << 10;
/// A chunk has a bit for each of its blocks.
const CHUNK_BLOCKS: usize = u128::BITS as usize;
/// Most engines need no more than this. It comes from the host's allocator, which saves them the system calls.
const FIRST_CHUNK_BLOCKS: usize = 6;
/// A larger span is a mapping of its own.
const LARGEST_IN_CHUNK: usize = CHUNK_BLOCKS / 2 * BLOCK;
/// Zeroing a larger mapping for reuse would hold up an interrupt. The system zeroes a new one page by page.
const LARGEST_REUSED: usize = 32 << 20;

#[derive(Default)]
pub(super) struct Pages {
    /// In the order of their addresses.
    chunks: Vec<Chunk>,
    /// No chunk before this one has a free block.
    first_open: usize,
    /// The spans that are mappings of their own, by address.
    huge: HashMap<usize, MmapMut>,
    /// Such mappings that are free.
    spares: Vec<MmapMut>,
    retained: usize,
}

pub(super) struct Span {
    pub address: usize,
    pub is_zeroed: bool,
}

struct Chunk {
    memory: Memory,
    start: usize,
    free: u128,
    /// The blocks that have been used since the system last had them.
    dirty: u128,
}

enum Memory {
    Allocated(#[expect(dead_code, reason = "it is held only to be freed")] Vec<MaybeUninit<u8>>),
    Mapped(MmapMut),
}

impl Pages {
    /// Gives `None` if the system refuses.
    pub fn allocate(&mut self, bytes: usize) -> Option<Span> {
        if bytes > LARGEST_IN_CHUNK {
            return self.allocate_huge(bytes);
        }
        let blocks = bytes.div_ceil(BLOCK);
        while self.chunks.get(self.first_open).is_some_and(|chunk| chunk.free == 0) {
            self.first_open += 1;
        }
        let mut open = self.chunks.iter().enumerate().skip(self.first_open);
        let found = open.find_map(|(index, chunk)| Some((index, first_run(chunk.free, blocks)?)));
        let (index, first) = found.or_else(|| Some((self.add_chunk(blocks)?, 0)))?;

        let (chunk, taken) = (&mut self.chunks[index], bits(first, blocks));
        let reused = chunk.dirty & taken;
        self.retained -= reused.count_ones() as usize * BLOCK;
        (chunk.free, chunk.dirty) = (chunk.free & !taken, chunk.dirty | taken);
        Some(Span { address: chunk.start + first * BLOCK, is_zeroed: reused == 0 })
    }

    /// Takes back a span that was allocated with this size.
    pub fn free(&mut self, address: usize, bytes: usize) {
        if bytes > LARGEST_IN_CHUNK {
            let spare = self.huge.remove(&address).filter(|mapping| mapping.len() <= LARGEST_REUSED);
            self.retained += spare.as_ref().map_or(0, |spare| spare.len());
            return self.spares.extend(spare);
        }
        let (index, blocks) = (self.chunks.partition_point(|chunk| chunk.start <= address) - 1, bytes.div_ceil(BLOCK));
        let chunk = &mut self.chunks[index];
        chunk.free |= bits((address - chunk.start) / BLOCK, blocks);
        self.retained += blocks * BLOCK;
        self.first_open = self.first_open.min(index);
    }

    /// Gives free memory back to the system, until no more than `kept` bytes of it are resident.
    pub fn trim(&mut self, kept: usize, should_stop: impl Fn() -> bool) {
        while self.retained > kept
            && !should_stop()
            && let Some(spare) = self.spares.pop()
        {
            self.retained -= spare.len();
        }
        // Allocation prefers the first chunks, so the last ones are the least missed.
        for index in (0..self.chunks.len()).rev() {
            if self.retained <= kept || should_stop() {
                return;
            }
            let chunk = &mut self.chunks[index];
            if chunk.free == u128::MAX {
                self.retained -= chunk.dirty.count_ones() as usize * BLOCK;
                self.chunks.remove(index);
                self.first_open = self.first_open.min(index);
            } else {
                self.retained -= chunk.decommit();
            }
        }
    }

    fn allocate_huge(&mut self, bytes: usize) -> Option<Span> {
        let length = bytes.checked_add(BLOCK)?;
        let fitting = self.spares.iter().position(|spare| (length..length + length / 8).contains(&spare.len()));
        let mut mapping = match fitting {
            Some(index) => {
                self.retained -= self.spares[index].len();
                self.spares.swap_remove(index)
            }
            None => MmapMut::map_anon(length).ok()?,
        };
        let address = first_block(mapping.as_mut_ptr());
        self.huge.insert(address, mapping);
        Some(Span { address, is_zeroed: fitting.is_none() })
    }

    /// Adds a chunk that starts with at least this many free blocks, and gives its index.
    fn add_chunk(&mut self, blocks: usize) -> Option<usize> {
        let chunk = if self.chunks.is_empty() && blocks <= FIRST_CHUNK_BLOCKS {
            let mut memory = Vec::<MaybeUninit<u8>>::with_capacity((FIRST_CHUNK_BLOCKS + 1) * BLOCK);
            let (start, all) = (first_block(memory.as_mut_ptr().cast()), bits(0, FIRST_CHUNK_BLOCKS));
            self.retained += FIRST_CHUNK_BLOCKS * BLOCK;
            Chunk { memory: Memory::Allocated(memory), start, free: all, dirty: all }
        } else {
            let mut mapping = MmapMut::map_anon((CHUNK_BLOCKS + 1) * BLOCK).ok()?;
            Chunk {
                start: first_block(mapping.as_mut_ptr()),
                memory: Memory::Mapped(mapping),
                free: u128::MAX,
                dirty: 0,
            }
        };
        let index = self.chunks.partition_point(|other| other.start < chunk.start);
        self.chunks.insert(index, chunk);
        self.first_open = self.first_open.min(index);
        Some(index)
    }
}

impl Chunk {
    /// Gives the system the pages of the free blocks, and says how many bytes that was.
    fn decommit(&mut self) -> usize {
        let Memory::Mapped(mapping) = &self.memory else { return 0 };
        let (mut idle, mut bytes) = (self.free & self.dirty, 0);
        while idle != 0 {
            let first = idle.trailing_zeros() as usize;
            let blocks = (idle >> first).trailing_ones() as usize;
            idle &= !bits(first, blocks);
            if discard(mapping, self.start + first * BLOCK - mapping.as_ptr().addr(), blocks * BLOCK) {
                self.dirty &= !bits(first, blocks);
                bytes += blocks * BLOCK;
            }
        }
        bytes
    }
}

/// Makes whole free blocks read as zeros and take no memory, and says whether that was possible.
#[cfg(target_os = "linux")]
fn discard(mapping: &MmapMut, offset: usize, bytes: usize) -> bool {
    // SAFETY: nothing refers to free blocks. If pages are no larger than blocks, no other block is touched.
    unsafe {
        libc::sysconf(libc::_SC_PAGESIZE) as usize <= BLOCK
            && mapping.unchecked_advise_range(memmap2::UncheckedAdvice::DontNeed, offset, bytes).is_ok()
    }
}

/// Other systems do not promise zeros afterwards, so they get back only whole chunks.
#[cfg(not(target_os = "linux"))]
fn discard(_: &MmapMut, _offset: usize, _bytes: usize) -> bool {
    false
}

/// Ends the process as a `Box` would, when the system refuses even a small amount.
pub(super) fn refused() -> ! {
    std::alloc::handle_alloc_error(Layout::new::<[u8; BLOCK]>())
}

fn first_block(memory: *mut u8) -> usize {
    memory.expose_provenance().next_multiple_of(BLOCK)
}

/// `count` bits from `first` on. There must be at least one.
fn bits(first: usize, count: usize) -> u128 {
    u128::MAX >> (CHUNK_BLOCKS - count) << first
}

/// Where the first `count` set bits in a row start.
fn first_run(set: u128, count: usize) -> Option<usize> {
    let starts = (1..count).try_fold(set, |starts, _| (starts != 0).then_some(starts & starts >> 1))?;
    (starts != 0).then_some(starts.trailing_zeros() as usize)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spans_never_overlap_and_are_zeroed_when_they_say_so() {
        let (mut pages, mut rng, mut held) = (Pages::default(), fastrand::Rng::with_seed(1), Vec::new());
        let bytes_at = |address| std::ptr::with_exposed_provenance_mut::<u8>(address);
        for round in 0..3000 {
            let size = rng.usize(1..[BLOCK, 8 * BLOCK, 80 * BLOCK][round % 3]);
            let Span { address, is_zeroed } = pages.allocate(size).unwrap();
            assert!(address.is_multiple_of(BLOCK));
            assert!(held.iter().all(|&(other, length)| address + size <= other || other + length <= address));
            for offset in (0..size).step_by(BLOCK) {
                // SAFETY: the span is ours.
                unsafe {
                    assert!(!is_zeroed || bytes_at(address + offset).read() == 0);
                    bytes_at(address + offset).write(1);
                }
            }
            held.push((address, size));
            if held.len() > 40 {
                let (address, size) = held.swap_remove(rng.usize(..held.len()));
                // SAFETY: likewise. No trimming may have taken it.
                assert!((0..size).step_by(BLOCK).all(|offset| unsafe { bytes_at(address + offset).read() } == 1));
                pages.free(address, size);
            }
            if round % 50 == 0 {
                pages.trim(rng.usize(..1 << 20), || false);
            }
        }
        held.into_iter().for_each(|(address, size)| pages.free(address, size));
        pages.trim(0, || false);
        assert_eq!((pages.chunks.len(), pages.retained), (1, FIRST_CHUNK_BLOCKS * BLOCK));
    }
}
