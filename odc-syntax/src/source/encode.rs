//! From a changed text back to bytes, stored as the original's were.
//!
//! An encoder does not invert its decoder. Shift_JIS has two codes for some characters, Big5 has characters that can be
//! read but not written, and ISO-2022-JP widens half-width katakana. So nothing is assumed of an encoding: the original
//! text must encode to the original bytes, and the new bytes must decode to the new text. Otherwise nothing is written.

use encoding_rs::{UTF_8, UTF_16BE, UTF_16LE};

use super::{Decoder, Encoding, Source, Span};

/// The first character that storing a text would change.
#[derive(Debug)]
pub struct Loss {
    /// Where it is in the original text.
    pub span: Span,
    /// Whether it stands for bytes that are not valid in the encoding.
    pub is_undecodable: bool,
    pub encoding: &'static str,
}

impl Source {
    /// Stores `text` as this source was stored in the `original` bytes that it was decoded from.
    ///
    /// `text` must differ from this source's in white space alone.
    pub fn encode_like(&self, text: &str, original: &[u8], declared: Option<Encoding>) -> Result<Vec<u8>, Loss> {
        if text == self.text {
            return Ok(original.to_vec());
        }
        let (encoding, mark_length) = Encoding::detect(original, declared);
        let (mark, body) = original.split_at(mark_length);

        // The characters that stay must keep their bytes.
        if let Some(difference) = first_difference(&encode(&self.text, encoding, body), body) {
            // All that was decoded before that byte is intact, so the next character is the one to blame.
            let mut intact = 0;
            let before = &original[..mark_length + difference];
            Decoder::new(Some(encoding)).decode(before, false, |piece| intact += piece.text().len());
            return Err(self.loss_at(intact, encoding));
        }

        // Without a mark, UTF-16 is known only by starting with an ASCII character.
        let mut bytes = [mark, &encode(text, encoding, body)].concat();
        if is_utf16(encoding) && Encoding::detect(&bytes, declared).0 != encoding && !text.is_empty() {
            bytes.splice(..0, encode("\u{feff}", encoding, &[]));
        }

        // This can fail too: once the white space before it is gone, `ÿþ` in Latin-1 reads as a byte-order mark.
        if Self::decode("", &bytes, declared).text != text {
            return Err(self.loss_at(self.text.len() - self.text.trim_start().len(), encoding));
        }
        Ok(bytes)
    }

    fn loss_at(&self, offset: usize, encoding: Encoding) -> Loss {
        let start = self.text.floor_char_boundary(offset);
        let span = Span { start: start as u32, end: self.text.ceil_char_boundary(start + 1) as u32 };
        Loss { span, is_undecodable: !self.undecodable_in(span).is_empty(), encoding: encoding.0.name() }
    }
}

fn encode(text: &str, encoding: Encoding, original: &[u8]) -> Vec<u8> {
    if encoding.0 == UTF_8 {
        restore_undecodable(text, original)
    } else if is_utf16(encoding) {
        text.encode_utf16().flat_map(if encoding.0 == UTF_16LE { u16::to_le_bytes } else { u16::to_be_bytes }).collect()
    } else {
        encoding.0.encode(text).0.into()
    }
}

/// Gives each U+FFFD of `text` the bytes that its counterpart had, which keeps comments in other encodings intact.
fn restore_undecodable(text: &str, original: &[u8]) -> Vec<u8> {
    let mut replaced = original.utf8_chunks().flat_map(|chunk| {
        let written = chunk.valid().matches(char::REPLACEMENT_CHARACTER).map(str::as_bytes);
        written.chain(Some(chunk.invalid()).filter(|invalid| !invalid.is_empty()))
    });
    let mut bytes = Vec::with_capacity(text.len());
    for piece in text.split(char::REPLACEMENT_CHARACTER) {
        bytes.extend(piece.as_bytes());
        bytes.extend(replaced.next().unwrap_or_default());
    }
    bytes
}

fn is_utf16(encoding: Encoding) -> bool {
    [UTF_16LE, UTF_16BE].contains(&encoding.0)
}

fn first_difference(left: &[u8], right: &[u8]) -> Option<usize> {
    (left != right).then(|| left.iter().zip(right).take_while(|(left, right)| left == right).count())
}
