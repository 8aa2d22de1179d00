//! A program that no engine has seen yet, and that therefore has no limit yet.
//!
//! Decoding can multiply a file's size by seven, and a file can have any size. So an [`Input`] does at once only what
//! is cheap, and leaves the rest to [`Input::decode`], which is given the engine's limits. That measures the text before
//! it allocates any of it, and polls as it reads, measures and decodes.

use std::borrow::Cow;
use std::fmt;
use std::io::{self, Read};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use super::decode::{Decoder, Encoding, Piece};
use super::{Place, Source, Span};

/// The bytes that are read or decoded between two polls. A file of no more is decoded at once.
const CHUNK: usize = 64 << 10;

/// A text, or the means to get one. A clone shares its contents.
#[derive(Debug, Clone)]
pub enum Input {
    Text(Arc<Source>),
    Encoded(Encoded),
    /// A line that a stream gave up decoding. The source is empty, and has the line's name and origin.
    Abandoned(Arc<Source>),
}

/// Bytes that are still to be decoded, and perhaps to be read.
#[derive(Clone)]
pub struct Encoded {
    name: Cow<'static, str>,
    declared: Option<Encoding>,
    /// How many bytes there are, as far as that was known at the start.
    length: usize,
    shared: Arc<Shared>,
}

struct Shared {
    bytes: Mutex<Bytes>,
    /// The text, if the host has asked to see it.
    text: OnceLock<String>,
}

struct Bytes {
    read: Vec<u8>,
    rest: Rest,
}

enum Rest {
    Nothing,
    Unread(Box<dyn Read + Send>),
    /// The failure is kept, so that no clone takes the part before it for the whole.
    Unreadable(String),
}

/// What decoding one input may take.
#[derive(Clone, Copy)]
pub struct Allowance {
    /// The length of the text.
    pub text: usize,
    /// The bytes and the [size](Source::size) of their source together, since both are held at once.
    pub memory: usize,
}

/// Why an input gave no text.
#[derive(Debug)]
pub enum Refusal<E> {
    TooLong,
    OutOfMemory,
    Unreadable(String),
    Abandoned,
    /// A poll failed with this error.
    Stopped(E),
}

impl Input {
    pub fn from_bytes(name: Cow<'static, str>, mut bytes: Vec<u8>, declared: Option<Encoding>) -> Self {
        match take_utf8(&mut bytes, declared) {
            Some(text) => Source::new(name, text).into(),
            None if bytes.len() <= CHUNK => Source::decode(name, &bytes, declared).into(),
            None => Self::encoded(name, declared, bytes.len(), Bytes { read: bytes, rest: Rest::Nothing }),
        }
    }

    /// Reads `at_once` bytes now, and keeps the reader if there are more. `length` is 0 if it is not known.
    pub fn from_reader(
        name: Cow<'static, str>,
        mut reader: Box<dyn Read + Send>,
        declared: Option<Encoding>,
        length: usize,
        at_once: usize,
    ) -> io::Result<Self> {
        let mut read = Vec::with_capacity(length.min(at_once) + 1);
        reader.by_ref().take(at_once as u64 + 1).read_to_end(&mut read)?;
        Ok(if read.len() <= at_once {
            Self::from_bytes(name, read, declared)
        } else {
            Self::encoded(name, declared, length.max(read.len()), Bytes { read, rest: Rest::Unread(reader) })
        })
    }

    fn encoded(name: Cow<'static, str>, declared: Option<Encoding>, length: usize, bytes: Bytes) -> Self {
        let shared = Arc::new(Shared { bytes: Mutex::new(bytes), text: OnceLock::new() });
        Self::Encoded(Encoded { name, declared, length, shared })
    }

    pub fn name(&self) -> &str {
        match self {
            Self::Text(source) | Self::Abandoned(source) => &source.name,
            Self::Encoded(encoded) => &encoded.name,
        }
    }

    pub fn rename(&mut self, name: Cow<'static, str>) {
        match self {
            Self::Text(source) | Self::Abandoned(source) => Arc::make_mut(source).name = name,
            Self::Encoded(encoded) => encoded.name = name,
        }
    }

    /// The bytes of its text or, before there is one, of its file. It is an estimate of the work of reading it.
    #[inline]
    pub fn length(&self) -> usize {
        match self {
            Self::Text(source) | Self::Abandoned(source) => source.text.len(),
            Self::Encoded(encoded) => encoded.length,
        }
    }

    /// The place for an error that has no better one.
    pub fn start(&self) -> Place {
        match self {
            Self::Text(source) | Self::Abandoned(source) => source.place(Span::at(0)),
            Self::Encoded(encoded) => Arc::new(Source::new(encoded.name.clone(), "")).place(Span::at(0)),
        }
    }

    /// Its text for the host to look at, under no engine's limits. That of a file ends where reading it
    /// failed, or once it is sure to be longer than `most` bytes.
    pub fn text(&self, most: usize) -> &str {
        match self {
            Self::Text(source) | Self::Abandoned(source) => &source.text,
            Self::Encoded(encoded) => encoded.shared.text.get_or_init(|| {
                let (mut bytes, mut text) = (encoded.bytes(), String::new());
                // The failure is kept, and whoever runs this input is told of it.
                let _ = bytes.read_past(most_encoded(most), encoded.length, &|| Ok::<(), ()>(()));
                Decoder::new(encoded.declared).decode(&bytes.read, true, |piece| text.push_str(piece.text()));
                text
            }),
        }
    }

    /// Its text for an engine to read. One that needs no decoding is given as it is, even if it is too large.
    pub fn decode<E>(self, most: Allowance, poll: &dyn Fn() -> Result<(), E>) -> Result<Arc<Source>, Refusal<E>> {
        match self {
            Self::Text(source) => Ok(source),
            Self::Encoded(encoded) => encoded.decode(most, poll).map(Arc::new),
            Self::Abandoned(_) => Err(Refusal::Abandoned),
        }
    }
}

impl From<Source> for Input {
    #[inline]
    fn from(source: Source) -> Self {
        Self::Text(Arc::new(source))
    }
}

impl Encoded {
    fn bytes(&self) -> MutexGuard<'_, Bytes> {
        // Only the host's reader can panic under the lock, and it leaves `Rest::Unreadable` behind.
        self.shared.bytes.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn decode<E>(self, most: Allowance, poll: &dyn Fn() -> Result<(), E>) -> Result<Source, Refusal<E>> {
        // Read the rest, unless it proves to be too much.
        let (mut bytes, longest) = (self.bytes(), most_encoded(most.text));
        if !bytes.read_past(longest.min(most.memory), self.length, poll)? {
            return Err(if bytes.read.len() > longest { Refusal::TooLong } else { Refusal::OutOfMemory });
        }
        // UTF-8 is its own text, as long as no clone needs the bytes.
        if Arc::strong_count(&self.shared) == 1
            && let Some(text) = take_utf8(&mut bytes.read, self.declared)
        {
            return Ok(Source::new(self.name.clone(), text));
        }

        // Measure first. A text that is too large then takes no memory, and one that fits is never moved as it grows.
        let (mut length, mut undecodable, mut decoder) = (0, 0, Decoder::new(self.declared));
        for (chunk, last) in chunks(&bytes.read) {
            poll().map_err(Refusal::Stopped)?;
            decoder.decode(chunk, last, |piece| {
                length += piece.text().len();
                undecodable += usize::from(matches!(piece, Piece::Undecodable));
            });
            if length > most.text {
                return Err(Refusal::TooLong);
            }
            if bytes.read.len() + length + undecodable * size_of::<u32>() > most.memory {
                return Err(Refusal::OutOfMemory);
            }
        }

        let (mut source, mut decoder) = (Source::new(self.name.clone(), ""), Decoder::new(self.declared));
        source.text.reserve_exact(length);
        source.undecodable.reserve_exact(undecodable);
        for (chunk, last) in chunks(&bytes.read) {
            poll().map_err(Refusal::Stopped)?;
            decoder.decode(chunk, last, |piece| source.push(piece));
        }
        Ok(source)
    }
}

impl fmt::Debug for Encoded {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Encoded").field("name", &self.name).field("length", &self.length).finish_non_exhaustive()
    }
}

impl Bytes {
    /// Reads to the end or until there are more than `most` bytes, and tells whether it reached the end.
    fn read_past<E>(
        &mut self,
        most: usize,
        expected: usize,
        poll: &dyn Fn() -> Result<(), E>,
    ) -> Result<bool, Refusal<E>> {
        loop {
            match &self.rest {
                Rest::Nothing => return Ok(true),
                Rest::Unreadable(problem) => return Err(Refusal::Unreadable(problem.clone())),
                Rest::Unread(_) if self.read.len() > most => return Ok(false),
                Rest::Unread(_) => poll().map_err(Refusal::Stopped)?,
            }
            // Spare capacity is never touched, whereas growing in steps would hold two copies at each step.
            if self.read.capacity() - self.read.len() < CHUNK {
                let total = if expected > self.read.len() { expected.min(most) } else { most };
                let _ = self.read.try_reserve_exact(total - self.read.len() + 2 * CHUNK);
            }
            self.read_chunk();
        }
    }

    fn read_chunk(&mut self) {
        let panicked = Rest::Unreadable("its reader panicked".into());
        self.rest = match std::mem::replace(&mut self.rest, panicked) {
            Rest::Unread(mut reader) => match reader.by_ref().take(CHUNK as u64).read_to_end(&mut self.read) {
                Ok(CHUNK) => Rest::Unread(reader),
                Ok(_) => Rest::Nothing,
                Err(error) => Rest::Unreadable(error.to_string()),
            },
            finished @ (Rest::Nothing | Rest::Unreadable(_)) => finished,
        };
    }
}

/// The most bytes that a text of this length takes in a file: those of UTF-16, with a byte-order mark.
fn most_encoded(length: usize) -> usize {
    length.saturating_mul(2).saturating_add(8)
}

/// Each chunk, with whether it is the last.
fn chunks(bytes: &[u8]) -> impl Iterator<Item = (&[u8], bool)> {
    bytes.chunks(CHUNK).map(|chunk| (chunk, false)).chain([(&[][..], true)])
}

/// Makes a text of `bytes` in place if they are valid UTF-8 and meant as that, and leaves them alone otherwise.
fn take_utf8(bytes: &mut Vec<u8>, declared: Option<Encoding>) -> Option<String> {
    let (encoding, mark_length) = Encoding::detect(bytes, declared);
    if encoding.0 != encoding_rs::UTF_8 {
        return None;
    }
    let mut text = String::from_utf8(std::mem::take(bytes)).map_err(|error| *bytes = error.into_bytes()).ok()?;
    text.drain(..mark_length);
    Some(text)
}
