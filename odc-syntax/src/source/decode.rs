//! From bytes as people save them to text.
//!
//! A byte-order mark decides the encoding. Without one it is the encoding that the user declared,
//! else UTF-16 if the text starts as only UTF-16 would, else UTF-8. Bytes that do not decode become
//! U+FFFD and are remembered, so that the parser can accept them in comments and nowhere else.
//!
//! One byte can thus become seven: three of text, and four for its offset. Nothing here sets a limit,
//! so bytes of any number go through an [`Input`](super::Input).

use std::borrow::Cow;

use encoding_rs::{DecoderResult, UTF_8, UTF_16BE, UTF_16LE};

use super::Source;

/// One of the encodings of the WHATWG standard.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Encoding(pub(super) &'static encoding_rs::Encoding);

impl Encoding {
    /// The encoding with this WHATWG label, such as `shift_jis`.
    pub fn named(label: &str) -> Option<Self> {
        let find = |label: &str| encoding_rs::Encoding::for_label_no_replacement(label.as_bytes());
        let windows_name = || label.to_ascii_lowercase().replace("cp932", "windows-31j");
        find(label).or_else(|| find(&label.replace(['-', '_'], ""))).or_else(|| find(&windows_name())).map(Self)
    }

    /// The encoding of the text that has this `start`, and the length of its byte-order mark.
    pub(super) fn detect(start: &[u8], declared: Option<Self>) -> (Self, usize) {
        let (encoding, mark_length) = encoding_rs::Encoding::for_bom(start).unwrap_or(match (declared, start) {
            (Some(declared), _) => (declared.0, 0),
            // No program holds a NUL, and nearly all start with an ASCII character.
            (None, [1..0x80, 0, ..]) => (UTF_16LE, 0),
            (None, [0, 1..0x80, ..]) => (UTF_16BE, 0),
            (None, _) => (UTF_8, 0),
        });
        (Self(encoding), mark_length)
    }
}

/// What a run of bytes decodes to.
#[derive(Clone, Copy)]
pub(super) enum Piece<'a> {
    Text(&'a str),
    /// One malformed sequence.
    Undecodable,
}

impl<'a> Piece<'a> {
    pub fn text(self) -> &'a str {
        match self {
            Self::Text(text) => text,
            Self::Undecodable => "\u{fffd}",
        }
    }
}

/// Decodes a stream, which may be cut anywhere, even inside a character.
pub(super) struct Decoder {
    declared: Option<Encoding>,
    /// The first bytes, until there are enough to tell the encoding.
    start: Vec<u8>,
    decoder: Option<encoding_rs::Decoder>,
}

impl Decoder {
    pub fn new(declared: Option<Encoding>) -> Self {
        Self { declared, start: Vec::new(), decoder: None }
    }

    /// Decodes the next `bytes` of the stream, which ends with them if they are the `last`.
    pub fn decode(&mut self, bytes: &[u8], last: bool, receive: impl FnMut(Piece<'_>)) {
        if let Some(decoder) = &mut self.decoder {
            return pieces(decoder, bytes, last, receive);
        }
        let earlier = std::mem::take(&mut self.start);
        let start = if earlier.is_empty() { Cow::from(bytes) } else { [&earlier, bytes].concat().into() };
        if !last && matches!(start[..], [] | [_] | [0xef, 0xbb]) {
            self.start = start.into();
            return;
        }
        let (encoding, mark_length) = Encoding::detect(&start, self.declared);
        let decoder = self.decoder.insert(encoding.0.new_decoder_without_bom_handling());
        pieces(decoder, &start[mark_length..], last, receive);
    }
}

fn pieces(decoder: &mut encoding_rs::Decoder, mut bytes: &[u8], last: bool, mut receive: impl FnMut(Piece<'_>)) {
    // The decoder touches all of its string's spare capacity at each call, and each bad byte takes a call.
    let mut buffer = String::with_capacity(4096);
    loop {
        buffer.clear();
        let (result, read) = decoder.decode_to_string_without_replacement(bytes, &mut buffer, last);
        bytes = &bytes[read..];
        receive(Piece::Text(&buffer));
        match result {
            DecoderResult::InputEmpty => return,
            DecoderResult::OutputFull => {}
            DecoderResult::Malformed(..) => receive(Piece::Undecodable),
        }
    }
}

impl Source {
    /// Decodes all of a file at once, whatever that takes.
    pub fn decode(name: impl Into<Cow<'static, str>>, bytes: &[u8], declared: Option<Encoding>) -> Self {
        let mut source = Self::new(name, String::with_capacity(bytes.len()));
        Decoder::new(declared).decode(bytes, true, |piece| source.push(piece));
        source
    }

    pub(super) fn push(&mut self, piece: Piece<'_>) {
        if let Piece::Undecodable = piece {
            self.undecodable.push(self.text.len() as u32);
        }
        self.text.push_str(piece.text());
    }
}
