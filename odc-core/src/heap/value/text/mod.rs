//! Strings. Each has one form, the smallest that it fits: in the value word, in a cell, or in a buffer.
//!
//! A long string is a prefix of its buffer, and several may share one. The longest of them may append into the
//! buffer's spare room, which no other can see. That makes `s += t` take time in proportion to `t`, wherever `s` is kept.
//!
//! A long string knows how many characters it has, and so whether it is ASCII. For any other, finding a character
//! starts from the buffer's *index*, which has the offset of every 64th, and is made when it is first needed.

mod short;

use std::cell::Cell;
use std::ptr::{with_exposed_provenance, with_exposed_provenance_mut};

pub use short::ShortText;

use crate::heap::value::barrier::adopt;
use crate::heap::{Block, Boxed, Heap, PIECE, Value};

/// A word has this many bytes left beside its tag.
const LONGEST_TINY: usize = 7;
const WORD: usize = size_of::<usize>();
/// The characters between two entries of an index.
const STRIDE: usize = 64;

const _: () = assert!(cfg!(target_endian = "little") && size_of::<usize>() <= 8, "a tiny string follows its tag byte");

#[repr(C)]
pub struct LongText {
    buffer: usize,
    length: usize,
    characters: usize,
}

/// What a buffer has before its bytes.
#[repr(C)]
struct Header {
    /// The length of the longest string on it, or its capacity once it is sealed.
    used: Cell<usize>,
    capacity: usize,
    /// The address of its index, or 0.
    index: Cell<usize>,
}

/// What an index has before its offsets.
#[repr(C)]
struct Index {
    /// How many offsets are known.
    known: Cell<usize>,
    /// The position and the offset of the character that was found last, from which the next is near.
    last: Cell<(usize, usize)>,
}

/// For compiled code that reads characters.
impl LongText {
    pub const BUFFER: i32 = std::mem::offset_of!(Self, buffer) as i32;
    pub const LENGTH: i32 = std::mem::offset_of!(Self, length) as i32;
    pub const CHARACTERS: i32 = std::mem::offset_of!(Self, characters) as i32;
    /// The offset of the bytes in the buffer.
    pub const BYTES: i32 = size_of::<Header>() as i32;
}

impl LongText {
    /// The sizes of the cell and of the buffer for a string with room for `capacity` bytes. What it does without is 0.
    #[inline]
    pub(crate) fn sizes(capacity: usize) -> [usize; 2] {
        let buffer = if capacity > ShortText::LONGEST { capacity.saturating_add(size_of::<Header>()) } else { 0 };
        [if capacity > LONGEST_TINY { size_of::<Boxed>() } else { 0 }, buffer]
    }

    #[inline]
    pub fn as_str(&self) -> &str {
        let bytes = with_exposed_provenance(self.buffer + size_of::<Header>());
        // SAFETY: this much of the buffer has been filled with whole strings, and never changes.
        unsafe { std::str::from_utf8_unchecked(std::slice::from_raw_parts(bytes, self.length)) }
    }

    #[inline]
    pub fn characters(&self) -> usize {
        self.characters
    }

    /// Whether `bytes` more can be appended without a copy.
    #[inline]
    pub(crate) fn has_room(&self, bytes: usize) -> bool {
        let header = self.header();
        header.used.get() == self.length && (1..=header.capacity - self.length).contains(&bytes)
    }

    /// Gives up the spare room of its buffer, so that appending to any string on that makes a copy.
    pub(crate) fn seal(&self) {
        self.header().used.set(self.header().capacity);
    }

    /// The size of the index that [`Heap::offset_in`] would allocate, or 0.
    #[inline]
    pub(crate) fn index_size(&self) -> usize {
        let is_needed = self.characters < self.length && self.header().index.get() == 0;
        if is_needed { size_of::<Index>() + (self.header().capacity / STRIDE + 1) * WORD } else { 0 }
    }

    /// The character at `position`, if that can be found without making or extending the index.
    #[inline]
    pub(crate) fn known_character(&self, position: usize) -> Option<Value> {
        let offset = if self.characters == self.length { position } else { self.known_offset(position)? };
        match *self.as_str().as_bytes().get(offset)? {
            ascii @ ..0x80 => Value::tiny(ShortText::of_ascii(ascii.into(), 1)),
            first => Value::tiny_text(&self.as_str()[offset..offset + first.leading_ones() as usize]),
        }
    }

    /// The same for its offset. The neighbours of the character that was found last take no search.
    #[inline]
    fn known_offset(&self, position: usize) -> Option<usize> {
        let ((index, offsets), bytes) =
            (self.index().filter(|_| position < self.characters)?, self.as_str().as_bytes());
        let (last, from) = index.last.get();
        let offset = match position.wrapping_sub(last) as isize {
            0 => from,
            1 if bytes[from].is_ascii() => from + 1,
            1 => from + bytes[from].leading_ones() as usize,
            -1 => bytes[..from].iter().rposition(|&byte| starts_character(byte))?,
            _ if position / STRIDE >= index.known.get() => return None,
            // SAFETY: so many offsets are filled.
            _ => skip(bytes, unsafe { *offsets.add(position / STRIDE) }, position % STRIDE),
        };
        index.last.set((position, offset));
        Some(offset)
    }

    /// The index of its buffer, and the address of the offsets that follow it.
    #[inline]
    fn index(&self) -> Option<(&Index, *mut usize)> {
        let address = self.header().index.get();
        // SAFETY: unless it is 0, it is the address of an index, which the buffer keeps alive.
        let index = unsafe { with_exposed_provenance::<Index>(address).as_ref() }?;
        Some((index, with_exposed_provenance_mut(address + size_of::<Index>())))
    }

    pub(super) fn mark(&self) {
        Block::mark(self.buffer);
        if self.header().index.get() != 0 {
            Block::mark(self.header().index.get());
        }
    }

    /// This string and `parts`, unless `should_stop` says so meanwhile. The buffer must have room after this string.
    #[inline(always)]
    fn extended(&self, parts: &[&str], should_stop: impl Fn() -> bool) -> Option<Self> {
        let Self { buffer, mut length, mut characters } = *self;
        for part in parts {
            for piece in part.as_bytes().chunks(PIECE * WORD) {
                if should_stop() {
                    return None;
                }
                assert!(length + piece.len() <= self.header().capacity);
                let end = with_exposed_provenance_mut::<u8>(buffer + size_of::<Header>() + length);
                // SAFETY: the bytes are within the buffer, and beyond every string on it.
                unsafe { end.copy_from_nonoverlapping(piece.as_ptr(), piece.len()) };
                length += piece.len();
                characters += if short::is_ascii(piece) {
                    piece.len()
                } else {
                    piece.iter().filter(|&&byte| starts_character(byte)).count()
                };
            }
        }
        self.header().used.set(length);
        Some(Self { buffer, length, characters })
    }

    #[inline]
    fn header(&self) -> &Header {
        // SAFETY: `Heap::text` has written it, and this string's cell keeps the buffer alive.
        unsafe { &*with_exposed_provenance(self.buffer) }
    }
}

impl Heap {
    /// The string of these parts, with `spare` bytes of room to append to if it is long. It is `None` if the system
    /// refuses the memory, or if `should_stop` says so meanwhile.
    #[inline]
    pub(crate) fn text(&mut self, parts: &[&str], spare: usize, should_stop: impl Fn() -> bool) -> Option<Value> {
        let length = parts.iter().map(|part| part.len()).sum::<usize>();
        if length <= ShortText::LONGEST {
            let short = parts.iter().try_fold(ShortText::default(), |short, part| short.joined(ShortText::new(part)?));
            return short.map(|short| self.short_text(short));
        }
        let capacity = length + spare;
        let buffer = self.buffer(LongText::sizes(capacity)[1])?.address;
        let header = Header { used: Cell::new(0), capacity, index: Cell::new(0) };
        // SAFETY: the buffer is new, and starts with room for a header.
        unsafe { with_exposed_provenance_mut::<Header>(buffer).write(header) };
        let text = LongText { buffer, length: 0, characters: 0 }.extended(parts, should_stop)?;
        Some(self.text_cell(|| Boxed::LongText(text)))
    }

    #[inline(always)]
    pub(crate) fn short_text(&mut self, short: ShortText) -> Value {
        Value::tiny(short).unwrap_or_else(|| self.text_cell(|| Boxed::ShortText(short)))
    }

    /// `text` and `more` on the same buffer, for which [`LongText::has_room`] must hold.
    #[inline]
    pub(crate) fn append(&mut self, text: &LongText, more: &str, should_stop: impl Fn() -> bool) -> Option<Value> {
        assert!(text.has_room(more.len()));
        text.extended(&[more], should_stop).map(|text| self.text_cell(|| Boxed::LongText(text)))
    }

    /// The same for a short string, which is written with its zeros. So there must be room for the longest.
    #[inline(always)]
    pub(crate) fn append_short(&mut self, text: &LongText, more: ShortText) -> Value {
        assert!(text.has_room(ShortText::LONGEST));
        // SAFETY: the bytes are within the buffer, and beyond every string on it.
        unsafe { more.write_padded(with_exposed_provenance_mut(text.buffer + size_of::<Header>() + text.length)) };
        let (length, characters) = (text.length + more.length(), text.characters + more.characters());
        text.header().used.set(length);
        self.text_cell(|| Boxed::LongText(LongText { buffer: text.buffer, length, characters }))
    }

    /// [`Heap::boxed`] for a string, which owns nothing outside the heap. It is made only once its cell is there, so
    /// that its words go to that from registers: a copy by way of the stack stalls the processor.
    #[inline(always)]
    fn text_cell(&mut self, text: impl FnOnce() -> Boxed) -> Value {
        let address = self.cell(size_of::<Boxed>());
        // SAFETY: the cell is ours, large enough, and aligned to a word as a `Boxed` must be.
        unsafe { with_exposed_provenance_mut::<Boxed>(address).write(text()) };
        Value::tagged(address, Value::BOXED_TAG)
    }

    /// The offset of the character of `text` at `position`, or of its end. It is `None` as for [`Heap::text`].
    pub(crate) fn offset_in(
        &mut self,
        text: &LongText,
        position: usize,
        should_stop: impl Fn() -> bool,
    ) -> Option<usize> {
        if position >= text.characters || text.characters == text.length {
            return Some(if position < text.characters { position } else { text.length });
        }
        if text.index_size() > 0 {
            let index = self.buffer(text.index_size())?.address;
            // SAFETY: the buffer is new, with room for this and at least one offset.
            unsafe {
                with_exposed_provenance_mut::<Index>(index)
                    .write(Index { known: Cell::new(1), last: Cell::new((0, 0)) });
                with_exposed_provenance_mut::<usize>(index + size_of::<Index>()).write(0);
            }
            adopt(text.buffer, index);
            text.header().index.set(index);
        }
        let (index, offsets) = text.index()?;
        while index.known.get() <= position / STRIDE {
            if should_stop() {
                return None;
            }
            let known = index.known.replace(index.known.get() + 1);
            // SAFETY: the index has room for an offset for each stride of the buffer's capacity, and `known` are filled.
            unsafe { offsets.add(known).write(skip(text.as_str().as_bytes(), *offsets.add(known - 1), STRIDE)) };
        }
        text.known_offset(position)
    }
}

impl Value {
    /// The value of `text`, if it needs no allocation.
    #[inline]
    pub fn tiny_text(text: &str) -> Option<Self> {
        if text.len() <= LONGEST_TINY { Self::tiny(ShortText::new(text)?) } else { None }
    }

    /// The same for a short string.
    #[inline(always)]
    pub fn tiny(short: ShortText) -> Option<Self> {
        let tag = Self::TINY_TAG | (short.length() as i64) << Self::TINY_LENGTH_SHIFT;
        (short.length() <= LONGEST_TINY).then_some(Self::from_word(short.words()[0] as i64 & !0xff | tag))
    }

    /// Whether it is a string in the word. Such a string equals only its own word.
    #[inline]
    pub fn is_tiny_text(self) -> bool {
        self.0 & Self::IMMEDIATE_MASK == Self::TINY_TAG
    }

    #[inline]
    pub fn text(&self) -> Option<&str> {
        if self.is_tiny_text() {
            let length = usize::from(self.0 as u8 >> Self::TINY_LENGTH_SHIFT);
            let bytes = std::ptr::from_ref(self).cast::<u8>().wrapping_add(1);
            // SAFETY: the word has a whole string of that many bytes after its first.
            return Some(unsafe { std::str::from_utf8_unchecked(std::slice::from_raw_parts(bytes, length)) });
        }
        if let Boxed::ShortText(text) = self.boxed()? {
            Some(text.as_str())
        } else {
            self.long_text().map(LongText::as_str)
        }
    }

    /// A string that is in the word or in its cell, and so equals no long one.
    #[inline(always)]
    pub fn short_text(self) -> Option<ShortText> {
        if self.is_tiny_text() {
            let length = u64::from(self.0 as u8 >> Self::TINY_LENGTH_SHIFT);
            // SAFETY: the word has a whole string of that many bytes after its first, and then zeros.
            return Some(unsafe { ShortText::of_first_word(self.0 as u64 & !0xff | length) });
        }
        if let Boxed::ShortText(text) = self.boxed()? { Some(*text) } else { None }
    }

    #[inline]
    pub fn long_text(&self) -> Option<&LongText> {
        if let Boxed::LongText(text) = self.boxed()? { Some(text) } else { None }
    }
}

#[inline]
fn starts_character(byte: u8) -> bool {
    byte & 0xc0 != 0x80
}

/// The offset that is `characters` after the one at `offset`.
#[inline]
fn skip(bytes: &[u8], mut offset: usize, mut characters: usize) -> usize {
    while let Some(&word) = bytes[offset..].first_chunk::<WORD>()
        && let starts = WORD - short::continuations_in(u64::from_le_bytes(word))
        && starts <= characters
    {
        (offset, characters) = (offset + WORD, characters - starts);
    }
    (offset..bytes.len()).filter(|&offset| starts_character(bytes[offset])).nth(characters).unwrap_or(bytes.len())
}
