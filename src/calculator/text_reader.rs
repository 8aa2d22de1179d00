//! Reading data as sources are read, so that a script need not know how its input was saved.

use std::collections::VecDeque;
use std::fmt;

use odc_core::Fault;
use odc_syntax::parser::Options;
use odc_syntax::source::Stream;

use crate::{Encoding, Error, ErrorKind, Result};

/// The bytes that are decoded at once, which keeps what the stream holds far below its own limit.
const CHUNK: usize = 64 << 10;

/// Decodes a stream of text as [`Source::from_bytes`](crate::Source::from_bytes) would, and makes each CRLF or CR an LF.
///
/// ```
/// let mut reader = odc::TextReader::new("names.txt", None);
/// reader.push(b"\xef\xbb\xbfAda\r\nAl");
/// assert_eq!(reader.next_line()?.as_deref(), Some("Ada"));
/// assert_eq!(reader.next_line()?, None);
/// reader.finish();
/// assert_eq!(reader.next_line()?.as_deref(), Some("Al"));
/// # Ok::<(), odc::Error>(())
/// ```
pub struct TextReader {
    name: String,
    stream: Stream,
    /// What is before `start` has been taken, and there is no line break between that and `searched`.
    text: String,
    start: usize,
    searched: usize,
    /// The offset in `text` of the first undecodable bytes of each line that has any.
    undecodable: VecDeque<usize>,
    is_line_damaged: bool,
    follows_carriage_return: bool,
    lines_taken: usize,
}

impl TextReader {
    /// A reader for the stream that errors call `name`.
    pub fn new(name: &str, encoding: Option<Encoding>) -> Self {
        Self {
            name: name.into(),
            stream: Stream::new("".into(), encoding.map(|encoding| encoding.0)),
            text: String::new(),
            start: 0,
            searched: 0,
            undecodable: VecDeque::new(),
            is_line_damaged: false,
            follows_carriage_return: false,
            lines_taken: 0,
        }
    }

    /// Adds the bytes that have arrived.
    pub fn push(&mut self, bytes: &[u8]) {
        let taken = std::mem::take(&mut self.start);
        if taken > 0 {
            self.text.drain(..taken);
            self.searched -= taken;
            self.undecodable.iter_mut().for_each(|offset| *offset -= taken);
        }
        bytes.chunks(CHUNK).for_each(|chunk| self.decode(chunk));
    }

    /// Says that no more will arrive, so that the last line needs no line break.
    pub fn finish(&mut self) {
        self.decode(&[]);
    }

    /// Whether [`TextReader::finish`] has been called.
    pub fn is_finished(&self) -> bool {
        self.stream.has_ended()
    }

    /// The bytes that it holds for what has not been taken.
    pub fn waiting(&self) -> usize {
        self.text.len() - self.start + self.undecodable.len() * size_of::<usize>()
    }

    /// The next line without its line break, if all of it has arrived.
    ///
    /// A line with bytes that do not decode is a `host` error, after which the next line can be read.
    pub fn next_line(&mut self) -> Result<Option<String>> {
        let line_break = self.text[self.searched..].find('\n').map(|length| self.searched + length);
        let is_last = self.is_finished() && self.start < self.text.len();
        let Some(end) = line_break.or(is_last.then_some(self.text.len())) else {
            self.searched = self.text.len();
            return Ok(None);
        };
        let line = match self.undecodable.pop_front_if(|offset| *offset < end) {
            Some(offset) => Err(self.undecodable_at(offset)),
            None => Ok(Some(self.text[self.start..end].to_owned())),
        };
        self.start = self.text.len().min(end + 1);
        (self.searched, self.lines_taken) = (self.start, self.lines_taken + 1);
        line
    }

    /// All that has arrived and has not been taken. If any of that does not decode, it is a `host` error and stays.
    pub fn rest(&mut self) -> Result<String> {
        if let Some(&offset) = self.undecodable.front() {
            return Err(self.undecodable_at(offset));
        }
        let mut rest = std::mem::take(&mut self.text);
        rest.drain(..self.start);
        (self.start, self.searched) = (0, 0);
        self.lines_taken += rest.bytes().filter(|&byte| byte == b'\n').count();
        Ok(rest)
    }

    fn decode(&mut self, chunk: &[u8]) {
        self.stream.push(chunk);
        let piece = Options::default().decode(self.stream.take(self.stream.text().len()));
        let piece = piece.expect("a chunk is far smaller than the limit for a source");
        let mut start = 0;
        for &offset in &piece.undecodable {
            self.append(&piece.text[start..offset as usize]);
            if !std::mem::replace(&mut self.is_line_damaged, true) {
                self.undecodable.push_back(self.text.len());
            }
            start = offset as usize;
        }
        self.append(&piece.text[start..]);
    }

    fn append(&mut self, text: &str) {
        for piece in text.split_inclusive('\r') {
            let piece = piece.strip_prefix('\n').filter(|_| self.follows_carriage_return).unwrap_or(piece);
            self.follows_carriage_return = piece.ends_with('\r');
            match piece.strip_suffix('\r') {
                Some(line) => self.text.extend([line, "\n"]),
                None => self.text.push_str(piece),
            }
            self.is_line_damaged &= !piece.contains(['\r', '\n']);
        }
    }

    fn undecodable_at(&self, offset: usize) -> Error {
        let before = &self.text[self.start..offset];
        let line = self.lines_taken + before.matches('\n').count() + 1;
        let column = before.chars().rev().take_while(|&character| character != '\n').count() + 1;
        let message =
            format!("{} has bytes that are not valid in its encoding, at line {line}, column {column}", self.name);
        Error(
            Fault::new(ErrorKind::Host, message)
                .with_help("save it as UTF-8, or name its encoding (`--encoding latin1`)"),
        )
    }
}

impl fmt::Debug for TextReader {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("TextReader")
            .field("name", &self.name)
            .field("waiting", &self.waiting())
            .finish_non_exhaustive()
    }
}
