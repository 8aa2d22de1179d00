//! Which instructions one piece of code is made of.
//!
//! Code that is too long to compile whole ends at a checkpoint or at a loop. The interpreter goes on from there, and
//! soon finds that hot in turn. So a function of any length gets machine code, in pieces that each take bounded time.

use std::ops::Range;

use odc_core::bytecode::Prototype;

/// All that could be compiled of a function, or from its loop or checkpoint at `site`.
pub(super) fn wanted(prototype: &Prototype, site: Option<u32>) -> Range<u32> {
    let end = prototype.ops.len() as u32;
    match site.map(|site| (prototype.loops[site as usize].clone(), prototype.is_checkpoint(site))) {
        Some((checkpoint, true)) => checkpoint.start..end,
        Some((body, false)) => body,
        None => 0..end,
    }
}

/// As much of `ops` as has no more than `most` instructions, and ends where other machine code can start.
pub(super) fn cut(prototype: &Prototype, ops: Range<u32>, most: u32) -> Option<Range<u32>> {
    if ops.len() <= most as usize {
        return Some(ops);
    }
    // The sites are in the order in which they start.
    let [first, after] =
        [ops.start, ops.start + most].map(|pc| prototype.loops.partition_point(|site| site.start <= pc));
    let sites = &prototype.loops[first..after];
    // A loop is better off whole, in a piece of its own.
    let last = sites.last()?.start;
    sites.iter().find(|site| site.contains(&last)).map(|outermost| ops.start..outermost.start)
}
