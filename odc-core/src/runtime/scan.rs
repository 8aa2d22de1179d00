//! Looking for bytes eight at a time.
//!
//! A *test* takes a word of text and sets the high bit of the first byte that it looks for. It may set those of later
//! bytes too, whatever they are, since a borrow runs on from one byte to the next.

use crate::heap::ShortText;

const WORD: usize = size_of::<u64>();
const LOW_BITS: u64 = u64::MAX / 0xff;

/// The test for bytes that are less than `limit`, which must be ASCII.
#[inline(always)]
pub(super) fn below(word: u64, limit: u8) -> u64 {
    word.wrapping_sub(u64::from(limit) * LOW_BITS) & !word & LOW_BITS << 7
}

/// The test for `byte`.
#[inline(always)]
pub(super) fn equal_to(word: u64, byte: u8) -> u64 {
    below(word ^ (u64::from(byte) * LOW_BITS), 1)
}

/// The offset of the first byte that `test` looks for.
#[inline(always)]
pub(super) fn position(bytes: &[u8], test: impl Fn(u64) -> u64) -> Option<usize> {
    let (words, rest) = bytes.as_chunks();
    for (index, &word) in words.iter().enumerate() {
        if let Some(offset) = first(test(u64::from_le_bytes(word))) {
            return Some(index * WORD + offset);
        }
    }
    match bytes.last_chunk() {
        // This overlaps bytes that have been looked at, among which there was none.
        Some(&last) => first(test(u64::from_le_bytes(last))).map(|offset| bytes.len() - WORD + offset),
        None => rest.iter().position(|&byte| test(byte.into()) & 0x80 != 0),
    }
}

/// Whether `text` has a byte that `test` looks for.
#[inline(always)]
pub(super) fn any(text: ShortText, test: impl Fn(u64) -> u64) -> bool {
    for (index, word) in text.text_words().into_iter().enumerate() {
        if let Some(offset) = first(test(word)) {
            return index * WORD + offset < text.length();
        }
    }
    false
}

#[inline(always)]
fn first(high_bits: u64) -> Option<usize> {
    (high_bits != 0).then(|| high_bits.trailing_zeros() as usize / 8)
}
