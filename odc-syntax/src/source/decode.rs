//! From bytes as people save them to text, and back.
//!
//! A byte-order mark decides the encoding. Without one it is the encoding that the user declared,
//! else UTF-16 if the text starts as only UTF-16 would, else UTF-8. Bytes that do not decode become
//! U+FFFD and are remembered: the parser accepts them in comments, and [`Saved`] puts them back.

use std::borrow::Cow;

use encoding_rs::{DecoderResult, UTF_8, UTF_16BE, UTF_16LE};

use super::Source;

/// A character encoding.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Encoding(&'static encoding_rs::Encoding);

impl Encoding {
    /// The encoding with this WHATWG label, such as `shift_jis`.
    pub fn named(label: &str) -> Option<Self> {
        let find = |label: &str| encoding_rs::Encoding::for_label_no_replacement(label.as_bytes());
        let windows_name = || label.to_ascii_lowercase().replace("cp932", "windows-31j");
        find(label).or_else(|| find(&label.replace(['-', '_'], ""))).or_else(|| find(&windows_name())).map(Self)
    }
}

/// Decodes a stream piece by piece.
pub struct Decoder {
    declared: Option<Encoding>,
    /// The first bytes, until there are enough to tell the encoding.
    start: Vec<u8>,
    decoder: Option<encoding_rs::Decoder>,
    saved: Saved,
}

/// How a text was stored, so that a changed text can be stored the same way.
#[derive(Debug, Clone)]
pub struct Saved {
    encoding: &'static encoding_rs::Encoding,
    mark: Vec<u8>,
}

impl Source {
    /// Decodes a whole file.
    pub fn decode(name: impl Into<Cow<'static, str>>, bytes: &[u8], declared: Option<Encoding>) -> (Self, Saved) {
        let mut source = Self::new(name, String::new());
        source.text.reserve(bytes.len());
        let mut decoder = Decoder::new(declared);
        decoder.decode(bytes, true, &mut source);
        (source, decoder.saved)
    }
}

impl Decoder {
    /// A decoder for a stream in the `declared` encoding, or else one that the stream shows.
    pub fn new(declared: Option<Encoding>) -> Self {
        Self { declared, start: Vec::new(), decoder: None, saved: Saved { encoding: UTF_8, mark: Vec::new() } }
    }

    /// Appends the text of `bytes` to `source`.
    pub fn decode(&mut self, bytes: &[u8], last: bool, source: &mut Source) {
        if let Some(decoder) = &mut self.decoder {
            return append(decoder, bytes, last, source);
        }
        let earlier = std::mem::take(&mut self.start);
        let start = if earlier.is_empty() { Cow::from(bytes) } else { [&earlier, bytes].concat().into() };
        if !last && matches!(start[..], [] | [_] | [0xef, 0xbb]) {
            self.start = start.into();
            return;
        }
        let (encoding, mark_length) = encoding_rs::Encoding::for_bom(&start).unwrap_or_else(|| {
            // No program holds a NUL, and nearly all start with an ASCII character.
            let encoding = match (self.declared, &start[..]) {
                (Some(declared), _) => declared.0,
                (None, [1..0x80, 0, ..]) => UTF_16LE,
                (None, [0, 1..0x80, ..]) => UTF_16BE,
                (None, _) => UTF_8,
            };
            (encoding, 0)
        });
        self.saved = Saved { encoding, mark: start[..mark_length].to_vec() };
        let decoder = self.decoder.insert(encoding.new_decoder_without_bom_handling());
        append(decoder, &start[mark_length..], last, source);
    }
}

fn append(decoder: &mut encoding_rs::Decoder, mut bytes: &[u8], last: bool, source: &mut Source) {
    // Decoding straight into the string would touch its spare capacity at each bad byte.
    let mut buffer = String::with_capacity(4096);
    loop {
        buffer.clear();
        let (result, read) = decoder.decode_to_string_without_replacement(bytes, &mut buffer, last);
        bytes = &bytes[read..];
        source.text.push_str(&buffer);
        match result {
            DecoderResult::InputEmpty => return,
            DecoderResult::OutputFull => {}
            DecoderResult::Malformed(..) => {
                source.undecodable.push(source.text.len() as u32);
                source.text.push(char::REPLACEMENT_CHARACTER);
            }
        }
    }
}

impl Saved {
    /// Stores `text` as `original` was stored, or gives `None` if that would lose something.
    ///
    /// `text` must hold the same U+FFFD characters, in the same order, as the original's text.
    pub fn encode(&self, text: &str, original: &[u8]) -> Option<Vec<u8>> {
        let original = &original[self.mark.len()..];
        let mut bytes = self.mark.clone();
        if self.encoding == UTF_8 {
            let mut replaced = original.utf8_chunks().flat_map(|chunk| {
                let written = chunk.valid().matches(char::REPLACEMENT_CHARACTER).map(str::as_bytes);
                written.chain(Some(chunk.invalid()).filter(|invalid| !invalid.is_empty()))
            });
            for (index, piece) in text.split(char::REPLACEMENT_CHARACTER).enumerate() {
                if index > 0 {
                    bytes.extend(replaced.next()?);
                }
                bytes.extend(piece.as_bytes());
            }
            return Some(bytes);
        }
        self.encoding.decode_without_bom_handling_and_without_replacement(original)?;
        if [UTF_16LE, UTF_16BE].contains(&self.encoding) {
            // Without a mark, UTF-16 is known only by starting with an ASCII character.
            let needs_mark = self.mark.is_empty() && text.starts_with(|first: char| !first.is_ascii());
            let units = needs_mark.then_some(0xfeff).into_iter().chain(text.encode_utf16());
            bytes.extend(units.flat_map(if self.encoding == UTF_16LE { u16::to_le_bytes } else { u16::to_be_bytes }));
        } else {
            let (encoded, _, lossy) = self.encoding.encode(text);
            if lossy {
                return None;
            }
            bytes.extend(&*encoded);
        }
        Some(bytes)
    }
}
