//! Strings. Most are short, and those stay inside their cell, where they need no freeing.

use std::fmt;

use super::Boxed;

/// A string of up to 23 bytes.
#[derive(Default, Clone, Copy)]
pub struct ShortText {
    length: u8,
    bytes: [u8; 23],
}

impl ShortText {
    /// Its text.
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

impl Boxed {
    /// The string of these pieces, if it is short.
    #[inline]
    pub(crate) fn short_text(pieces: &[&str]) -> Option<Self> {
        let mut short = ShortText::default();
        pieces.iter().try_for_each(|piece| fmt::Write::write_str(&mut short, piece)).ok()?;
        Some(Self::ShortText(short))
    }

    /// A string, in whichever form fits.
    pub(crate) fn text(text: impl AsRef<str> + Into<Box<str>>) -> Self {
        Self::short_text(&[text.as_ref()]).unwrap_or_else(|| Self::Text(text.into()))
    }
}
