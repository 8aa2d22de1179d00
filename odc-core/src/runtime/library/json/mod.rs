//! JSON, as RFC 8259 has it. Both directions keep their own stack, which the nesting limit bounds.

mod read;
mod write;

pub(super) use read::parse_json;
pub(super) use write::to_json;

use crate::runtime::scan;

/// The test for the bytes that do not stand for themselves in a string.
#[inline(always)]
fn needs_escape(word: u64) -> u64 {
    scan::below(word, b' ') | scan::equal_to(word, b'"') | scan::equal_to(word, b'\\')
}
