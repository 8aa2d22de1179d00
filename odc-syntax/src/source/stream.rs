//! The text of a stream that has arrived, and is not yet handed on.
//!
//! A stream belongs to no engine, so no memory limit applies to it. Its host sees how much it has pushed, but not what
//! decoding makes of that. So decoding pauses once the text has outgrown its bytes by [`MOST_GROWTH`], and goes on
//! when some of the text has been taken. A stream thus holds little more than that, beyond what was pushed.

use std::borrow::Cow;
use std::collections::VecDeque;
use std::sync::Arc;

use super::{Decoder, Encoding, Input, Source, Span};

/// It takes five million undecodable bytes in one line to reach this.
pub const MOST_GROWTH: usize = 32 << 20;
/// The bytes that are decoded between two looks at the growth.
const CHUNK: usize = 64 << 10;
/// From this length on, the text grows in few large steps.
const LARGE: usize = 16 << 20;

pub struct Stream {
    decoder: Decoder,
    /// The text so far. What is before `start` has been taken, and the origin is the position of `start`.
    decoded: Source,
    start: usize,
    /// At least the amount by which `decoded` is larger than the bytes that it came from.
    growth: usize,
    /// The chunks that arrived while decoding was paused. An empty one marks the end.
    backlog: VecDeque<Box<[u8]>>,
    is_closed: bool,
}

impl Stream {
    pub fn new(name: Cow<'static, str>, declared: Option<Encoding>) -> Self {
        let (decoder, decoded) = (Decoder::new(declared), Source::new(name, ""));
        Self { decoder, decoded, start: 0, growth: 0, backlog: VecDeque::new(), is_closed: false }
    }

    /// Adds the next bytes. None at all mark the end, after which any more are ignored.
    pub fn push(&mut self, bytes: &[u8]) {
        if self.is_closed {
            return;
        }
        self.is_closed = bytes.is_empty();
        self.forget_taken();
        for chunk in bytes.chunks(CHUNK).chain(bytes.is_empty().then_some(bytes)) {
            if self.is_paused() || self.growth > MOST_GROWTH {
                self.backlog.push_back(chunk.into());
            } else {
                self.decode(chunk);
            }
        }
    }

    /// The text that has been decoded and not taken.
    pub fn text(&self) -> &str {
        &self.decoded.text[self.start..]
    }

    /// The bytes of that text, and those that are not decoded yet.
    pub fn waiting(&self) -> usize {
        self.text().len() + self.backlog.iter().map(|chunk| chunk.len()).sum::<usize>()
    }

    /// Whether bytes have arrived that are not in the text.
    pub fn is_paused(&self) -> bool {
        !self.backlog.is_empty()
    }

    /// Whether the text is all that there will be.
    pub fn has_ended(&self) -> bool {
        self.is_closed && !self.is_paused()
    }

    /// Decodes more of what has arrived, and tells whether there was room for any.
    pub fn resume(&mut self) -> bool {
        self.forget_taken();
        let chunks = self.backlog.len();
        while self.growth <= MOST_GROWTH
            && let Some(chunk) = self.backlog.pop_front()
        {
            self.decode(&chunk);
        }
        self.backlog.len() < chunks
    }

    /// Takes the first `length` bytes of the text, as a source that knows where in the stream it starts.
    pub fn take(&mut self, length: usize) -> Input {
        let span = Span { start: self.start as u32, end: (self.start + length) as u32 };
        // Of a long line and what follows it, copy the shorter.
        let mut taken = if length > CHUNK && length > self.decoded.text.len() / 2 {
            let rest = self.decoded.copy(Span { start: span.end, end: self.decoded.text.len() as u32 });
            let mut taken = std::mem::replace(&mut self.decoded, rest);
            taken.narrow(span);
            self.start = 0;
            taken
        } else {
            self.start += length;
            self.decoded.copy(span)
        };
        taken.origin = self.decoded.origin;
        self.decoded.origin = taken.origin.after(&taken.text);
        taken.into()
    }

    /// Ends the stream, drops all that it holds, and gives an input that fails in the place of that.
    pub fn abandon(&mut self) -> Input {
        self.decoded = self.decoded.copy(Span::at(0));
        (self.start, self.growth, self.backlog, self.is_closed) = (0, 0, VecDeque::new(), true);
        Input::Abandoned(Arc::new(self.decoded.clone()))
    }

    fn decode(&mut self, chunk: &[u8]) {
        let text = &mut self.decoded.text;
        if text.len() > LARGE && text.capacity() - text.len() < 4 * CHUNK {
            // Growing may hold two copies for a moment, whereas spare capacity is never touched.
            let _ = text.try_reserve(7 * text.len());
        }
        let size = self.decoded.size();
        self.decoder.decode(chunk, chunk.is_empty(), |piece| self.decoded.push(piece));
        self.growth += (self.decoded.size() - size).saturating_sub(chunk.len());
    }

    fn forget_taken(&mut self) {
        if self.start > 0 {
            self.decoded.narrow(Span { start: self.start as u32, end: self.decoded.text.len() as u32 });
            self.start = 0;
        }
        self.growth = self.growth.min(self.decoded.size());
    }
}

impl Source {
    /// The text in `span`, with the name and the origin of the whole.
    fn copy(&self, span: Span) -> Self {
        let undecodable = self.undecodable_in(span).iter().map(|offset| offset - span.start).collect();
        Self { undecodable, origin: self.origin, ..Self::new(self.name.clone(), &self.text[span.range()]) }
    }

    /// The same as [`Source::copy`], in place.
    fn narrow(&mut self, span: Span) {
        self.text.truncate(span.end as usize);
        self.text.drain(..span.start as usize);
        self.undecodable.retain(|offset| (span.start..span.end).contains(offset));
        self.undecodable.iter_mut().for_each(|offset| *offset -= span.start);
    }
}
