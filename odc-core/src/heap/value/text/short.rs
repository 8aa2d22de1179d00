//! Strings of up to 23 bytes, as three words: a byte of length, the text, and then zeros.
//!
//! Thanks to the zeros, such a string is compared, hashed and joined a word at a time, with no loop and no call of
//! `memcpy`. That is faster only while the words stay in registers, which is why so much here is always inlined.

use std::cmp::Ordering;

const WORD: usize = size_of::<u64>();
/// The low bit of each byte, and the high one.
const LOW_BITS: u64 = u64::MAX / 0xff;
const HIGH_BITS: u64 = LOW_BITS << 7;

/// As a value in a cell, it has at least 8 bytes.
#[derive(Default, Clone, Copy, Eq)]
#[repr(C)]
pub struct ShortText([u64; 3]);

impl ShortText {
    pub const LONGEST: usize = 23;

    /// `text`, if it fits.
    #[inline(always)]
    pub fn new(text: &str) -> Option<Self> {
        let (bytes, length) = (text.as_bytes(), text.len());
        let (Some(&first), Some(&last)) = (bytes.first_chunk(), bytes.last_chunk()) else {
            return Some(Self([partial_word(bytes) << 8 | length as u64, 0, 0]));
        };
        let (first, last) = (u64::from_le_bytes(first) << 8 | length as u64, u64::from_le_bytes(last));
        match length {
            ..16 => Some(Self([first, last >> (8 * (15 - length)), 0])),
            16..=Self::LONGEST => {
                Some(Self([first, u64::from_le_bytes(*bytes[7..].first_chunk()?), last >> (8 * (23 - length))]))
            }
            _ => None,
        }
    }

    /// The `length` ASCII characters in the low bytes of `word`, whose other bytes must be zero.
    #[inline(always)]
    pub(crate) fn of_ascii(word: u64, length: usize) -> Self {
        debug_assert!(word & HIGH_BITS == 0 && u128::from(word) >> (8 * length) == 0);
        let word = word & !HIGH_BITS;
        Self([word << 8 | length.min(WORD) as u64, word >> 56, 0])
    }

    /// So many copies of `character`, if that is ASCII and they fit.
    #[inline(always)]
    pub(crate) fn repeated(character: char, count: usize) -> Option<Self> {
        /// For each length, the bytes that a text of that length takes.
        static MASKS: [[u64; 3]; ShortText::LONGEST + 1] = {
            let (mut masks, mut length) = ([[0; 3]; _], 1);
            while length <= ShortText::LONGEST {
                masks[length] = masks[length - 1];
                masks[length][length / WORD] |= 0xff << (length % WORD * 8);
                length += 1;
            }
            masks
        };
        let [first, second, third] = *MASKS.get(count).filter(|_| character.is_ascii())?;
        let word = character as u64 * LOW_BITS;
        Some(Self([word & first | count as u64, word & second, word & third]))
    }

    /// # Safety
    /// `word` must be a length of up to 7, a string of so many bytes, and zeros.
    #[inline(always)]
    pub(super) unsafe fn of_first_word(word: u64) -> Self {
        Self([word, 0, 0])
    }

    /// Its words, which are equal only for equal strings.
    #[inline(always)]
    pub fn words(self) -> [u64; 3] {
        self.0
    }

    /// Its bytes in words, without the length. At least the last byte is zero.
    #[inline(always)]
    pub(crate) fn text_words(self) -> [u64; 3] {
        let [first, second, third] = self.0;
        [first >> 8 | second << 56, second >> 8 | third << 56, third >> 8]
    }

    #[inline(always)]
    pub fn as_str(&self) -> &str {
        let bytes = std::ptr::from_ref(self).cast::<u8>().wrapping_add(1);
        // SAFETY: whatever makes one in this file puts that many bytes of whole characters after the length.
        unsafe { std::str::from_utf8_unchecked(std::slice::from_raw_parts(bytes, self.length())) }
    }

    /// How many bytes it has.
    #[inline(always)]
    pub fn length(self) -> usize {
        usize::from(self.0[0] as u8)
    }

    #[inline(always)]
    pub fn is_ascii(self) -> bool {
        (self.0[0] | self.0[1] | self.0[2]) & HIGH_BITS == 0
    }

    #[inline(always)]
    pub fn characters(self) -> usize {
        if self.is_ascii() {
            return self.length();
        }
        let [first, second, third] = self.0.map(continuation_bytes);
        self.length() - sum_of_bytes(first + second + third)
    }

    /// This and then `more`, if they fit.
    #[inline(always)]
    pub fn joined(self, more: Self) -> Option<Self> {
        let (length, bits) = (self.length() + more.length(), self.length() % WORD * 8);
        if length < WORD {
            return Some(Self([(self.0[0] | (more.0[0] & !0xff) << bits) + more.length() as u64, 0, 0]));
        }
        if length > Self::LONGEST {
            return None;
        }
        let shifted = |high: u64, low: u64| ((u128::from(high) << 64 | u128::from(low)) << bits >> 64) as u64;
        let (first, second, third) = (more.0[0] & !0xff, more.0[1], more.0[2]);
        let moved = match self.length() / WORD {
            0 => [first << bits, shifted(second, first), shifted(third, second)],
            1 => [0, first << bits, shifted(second, first)],
            _ => [0, 0, first << bits],
        };
        Some(Self([(self.0[0] | moved[0]) + more.length() as u64, self.0[1] | moved[1], self.0[2] | moved[2]]))
    }

    #[inline]
    pub(crate) fn to_ascii_uppercase(self) -> Self {
        Self(self.0.map(|word| flip_case(word, b'a')))
    }

    #[inline]
    pub(crate) fn to_ascii_lowercase(self) -> Self {
        Self(self.0.map(|word| flip_case(word, b'A')))
    }

    #[inline(always)]
    pub(crate) fn push_to(self, text: &mut String) {
        text.reserve(Self::LONGEST);
        // SAFETY: the room has just been reserved, and the string grows by whole characters that have been written.
        unsafe {
            let bytes = text.as_mut_vec();
            let end = bytes.len();
            self.write_padded(bytes.as_mut_ptr().add(end));
            bytes.set_len(end + self.length());
        }
    }

    /// Writes its text and the zeros after that.
    ///
    /// # Safety
    /// There must be room for [`ShortText::LONGEST`] bytes at `target`.
    #[inline(always)]
    pub(super) unsafe fn write_padded(self, target: *mut u8) {
        // SAFETY: the last word ends at 23.
        unsafe {
            target.cast::<u64>().write_unaligned(self.0[0] >> 8);
            target.add(7).cast::<u64>().write_unaligned(self.0[1]);
            target.add(15).cast::<u64>().write_unaligned(self.0[2]);
        }
    }
}

impl PartialEq for ShortText {
    /// Comparing the arrays would put them in memory.
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        (self.0[0] ^ other.0[0]) | (self.0[1] ^ other.0[1]) | (self.0[2] ^ other.0[2]) == 0
    }
}

impl Ord for ShortText {
    /// The order of `str`. The length comes last, and tells a zero byte from the end.
    #[inline(always)]
    fn cmp(&self, other: &Self) -> Ordering {
        let key = |&Self([first, second, third]): &Self| {
            ((first >> 8).swap_bytes(), second.swap_bytes(), third.swap_bytes(), first as u8)
        };
        key(self).cmp(&key(other))
    }
}

impl PartialOrd for ShortText {
    #[inline(always)]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// The same as [`slice::is_ascii`], which takes the last bytes one by one.
#[inline]
pub(super) fn is_ascii(bytes: &[u8]) -> bool {
    let last = bytes.last_chunk().map_or_else(|| partial_word(bytes), |&last| u64::from_le_bytes(last));
    bytes.as_chunks().0.iter().fold(last, |all, &word| all | u64::from_le_bytes(word)) & HIGH_BITS == 0
}

/// How many of the bytes of `word` continue a character.
#[inline(always)]
pub(super) fn continuations_in(word: u64) -> usize {
    sum_of_bytes(continuation_bytes(word))
}

/// 1 in each byte that starts with the bits 10, and else 0.
#[inline(always)]
fn continuation_bytes(word: u64) -> u64 {
    (word & !(word << 1) & HIGH_BITS) >> 7
}

/// The product has that sum in its highest byte.
#[inline(always)]
fn sum_of_bytes(word: u64) -> usize {
    (word.wrapping_mul(LOW_BITS) >> 56) as usize
}

/// Fewer than eight bytes, by loads that may overlap.
#[inline(always)]
fn partial_word(bytes: &[u8]) -> u64 {
    if let (Some(&first), Some(&last)) = (bytes.first_chunk(), bytes.last_chunk()) {
        return u64::from(u32::from_le_bytes(first)) | u64::from(u32::from_le_bytes(last)) << (8 * (bytes.len() - 4));
    }
    let byte = |offset: usize| u64::from(bytes[offset]) << (8 * offset);
    if bytes.is_empty() { 0 } else { byte(0) | byte(bytes.len() / 2) | byte(bytes.len() - 1) }
}

/// Changes the case of the 26 letters from `first` on.
#[inline(always)]
fn flip_case(word: u64, first: u8) -> u64 {
    let at_least = |byte: u8| (word & !HIGH_BITS) + u64::from(0x80 - byte) * LOW_BITS;
    word ^ (at_least(first) & !at_least(first + 26) & !word & HIGH_BITS) >> 2
}
