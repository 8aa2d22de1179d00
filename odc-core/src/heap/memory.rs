//! Raw memory for blocks and for the elements of long lists.
//!
//! It comes from mimalloc, whatever the host's global allocator is. Sanitizers cannot see into
//! mimalloc, so under `--cfg fuzzing` it comes from the system. So do the largest buffers.

use std::alloc::{GlobalAlloc, Layout, System};
use std::ptr::with_exposed_provenance_mut;

use libmimalloc_sys::{mi_free, mi_malloc_aligned, mi_zalloc};

const WORD: usize = size_of::<u64>();
/// mimalloc zeroes memory that it reuses, and from this size on that would hold up an interrupt.
/// The system gives fresh pages.
const HUGE: usize = 32 << 20;

fn is_the_systems(size: usize) -> bool {
    cfg!(fuzzing) || size >= HUGE
}

/// Like a `Box`, it ends the process if even this small amount is refused.
pub(super) fn allocate(size: usize, alignment: usize) -> usize {
    let layout = Layout::from_size_align(size, alignment).expect("a block is far smaller than the address space");
    // SAFETY: the size is not 0 and the alignment is a power of two.
    let memory =
        unsafe { if is_the_systems(size) { System.alloc(layout) } else { mi_malloc_aligned(size, alignment).cast() } };
    if memory.is_null() {
        std::alloc::handle_alloc_error(layout);
    }
    memory.expose_provenance()
}

/// Gives `None` if the system refuses.
pub(super) fn allocate_zeroed(size: usize) -> Option<usize> {
    let layout = Layout::from_size_align(size.max(1), WORD).ok()?;
    // SAFETY: the size is not 0, and mimalloc aligns everything to a word.
    let memory = unsafe { if is_the_systems(size) { System.alloc_zeroed(layout) } else { mi_zalloc(size).cast() } };
    (!memory.is_null()).then(|| memory.expose_provenance())
}

/// # Safety
/// The memory must have come from this module with this size and alignment, and not be used again.
pub(super) unsafe fn free(address: usize, size: usize, alignment: usize) {
    let memory = with_exposed_provenance_mut::<u8>(address);
    // SAFETY: the caller vouches for it.
    unsafe {
        if is_the_systems(size) {
            System.dealloc(memory, Layout::from_size_align_unchecked(size, alignment))
        } else {
            mi_free(memory.cast())
        }
    }
}
