//! Strings. Most are short, and those stay inside their cell. A longer one has a buffer.

use std::fmt;
use std::ptr::{with_exposed_provenance, with_exposed_provenance_mut};

use crate::heap::{Block, Boxed, Heap, Value};

/// A string of up to 23 bytes.
#[derive(Default, Clone, Copy)]
pub struct ShortText {
    length: u8,
    bytes: [u8; Self::LONGEST],
}

pub struct LongText {
    buffer: usize,
    length: usize,
}

impl ShortText {
    const LONGEST: usize = 23;

    #[inline]
    pub fn as_str(&self) -> &str {
        // SAFETY: only whole strings are ever appended.
        unsafe { std::str::from_utf8_unchecked(&self.bytes[..usize::from(self.length)]) }
    }
}

impl fmt::Write for ShortText {
    /// Fails if there is no room.
    #[inline]
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let room = self.bytes[usize::from(self.length)..].get_mut(..text.len()).ok_or(fmt::Error)?;
        room.copy_from_slice(text.as_bytes());
        self.length += text.len() as u8;
        Ok(())
    }
}

impl LongText {
    /// The size of the buffer for a string of `length` bytes, or 0 if it is short.
    #[inline]
    pub(crate) fn buffer_size(length: usize) -> usize {
        if length > ShortText::LONGEST { length } else { 0 }
    }

    #[inline]
    pub fn as_str(&self) -> &str {
        // SAFETY: `Heap::text` has filled this much of the buffer with whole strings.
        unsafe {
            std::str::from_utf8_unchecked(std::slice::from_raw_parts(with_exposed_provenance(self.buffer), self.length))
        }
    }

    pub(super) fn mark(&self) {
        Block::mark(self.buffer);
    }
}

impl Heap {
    /// The string of these parts, unless the system refuses the memory or `should_stop` says so meanwhile.
    #[inline]
    pub(crate) fn text(&mut self, parts: &[&str], should_stop: impl Fn() -> bool) -> Option<Value> {
        let mut short = ShortText::default();
        if parts.iter().try_for_each(|part| fmt::Write::write_str(&mut short, part)).is_ok() {
            return Some(self.boxed(Boxed::ShortText(short)));
        }
        let (buffer, mut length) = (self.buffer(parts.iter().map(|part| part.len()).sum())?.address, 0);
        for piece in parts.iter().flat_map(|part| part.as_bytes().chunks(crate::heap::PIECE * size_of::<Value>())) {
            if should_stop() {
                return None;
            }
            // SAFETY: the buffer is new, and as long as all the parts.
            unsafe {
                with_exposed_provenance_mut::<u8>(buffer + length).copy_from_nonoverlapping(piece.as_ptr(), piece.len())
            };
            length += piece.len();
        }
        Some(self.boxed(Boxed::LongText(LongText { buffer, length })))
    }
}

impl Value {
    #[inline]
    pub fn text(&self) -> Option<&str> {
        let boxed = self.boxed()?;
        if let Boxed::ShortText(text) = boxed {
            return Some(text.as_str());
        }
        if let Boxed::LongText(text) = boxed { Some(text.as_str()) } else { None }
    }
}
