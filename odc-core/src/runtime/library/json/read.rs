//! `parse_json`.
//!
//! The parts of each open array and object wait on the runtime's stack of held values, so that it can be allocated at
//! its final size. An object follows the transitions between shapes as its keys are read, and so a key that has been
//! seen there before is never allocated. Where no transition leads on, it becomes a map at once and is added to.

use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome};

use super::needs_escape;
use crate::bytecode::MOST_RECORD_KEYS;
use crate::heap::{List, Map, PIECE, Shape, Value};
use crate::runtime::numbers::MOST_SMALL_DIGITS;
use crate::runtime::{Arguments, Runtime, lists, maps, numbers, scan, strings, text_buffer};

/// Reading a byte takes about as long as copying this many.
const WORK_PER_BYTE: usize = 4;

/// An array or an object that is being read.
#[derive(Clone, Copy)]
enum Open {
    /// Its elements are held from `start` on.
    Array { start: usize },
    /// Its shape is held at `start`, and then its values. The shape has the key of the value that is being read.
    Record { start: usize, shape: Shape },
    /// It is held, and then the key of the value that is being read.
    Map(Map),
}

/// A string that has been read. One without escapes is still a part of the text.
#[derive(Clone, Copy)]
enum Literal<'a> {
    Plain(&'a str),
    Unescaped(Value),
}

struct Reader<'a> {
    runtime: &'a mut Runtime,
    text: &'a str,
    offset: usize,
}

pub(in crate::runtime::library) fn parse_json(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let text = arguments.text(0)?;
    runtime.budget.work(text.len().saturating_mul(WORK_PER_BYTE))?;
    let text = text.strip_prefix('\u{feff}').unwrap_or(text);
    runtime.gathering(|runtime| Reader { runtime, text, offset: 0 }.document())
}

impl<'a> Reader<'a> {
    fn document(&mut self) -> Outcome<Value> {
        let mut open = Vec::new();
        loop {
            self.runtime.budget.poll()?;
            let mut value = match self.next_token()? {
                Some(b'[' | b'{') if open.len() >= self.runtime.settings.limits.nesting => {
                    return Err(self.runtime.too_deep(&format!("the JSON at {}", self.place()?)));
                }
                Some(bracket @ (b'[' | b'{')) => {
                    self.offset += 1;
                    let container = self.start(bracket)?;
                    if self.next_token()? != Some(container.closer()) {
                        open.push(self.before_part(container)?);
                        continue;
                    }
                    self.finish(container)?
                }
                Some(b'"') => {
                    let string = self.string()?;
                    self.value_of(string)?
                }
                Some(b'-' | b'0'..=b'9') => self.number()?,
                _ => self.word()?,
            };

            // The value goes into its container, which may be complete in turn.
            loop {
                let Some(container) = open.last_mut() else {
                    return self.next_token()?.map_or(Ok(value), |_| Err(self.expected("the end")));
                };
                self.add(*container, value)?;
                match self.next_token()? {
                    Some(b',') => {
                        self.offset += 1;
                        *container = self.before_part(*container)?;
                        break;
                    }
                    Some(byte) if byte == container.closer() => value = self.finish(*container)?,
                    _ => return Err(self.expected(&format!("`,` or `{}`", char::from(container.closer())))),
                }
                open.pop();
            }
        }
    }

    #[inline(always)]
    fn start(&mut self, bracket: u8) -> Outcome<Open> {
        let start = self.runtime.held.len();
        if bracket == b'[' {
            return Ok(Open::Array { start });
        }
        let shape = self.runtime.shapes.empty(&mut self.runtime.heap);
        self.runtime.hold(shape.value()).map(|()| Open::Record { start, shape })
    }

    /// Reads an object's next key and its colon.
    #[inline(always)]
    fn before_part(&mut self, container: Open) -> Outcome<Open> {
        let container = match container {
            Open::Array { .. } => return Ok(container),
            Open::Record { start, shape } => {
                let key = self.key()?;
                self.add_key(start, shape, key)?
            }
            Open::Map(_) => {
                let key = self.key().and_then(|key| self.value_of(key))?;
                self.runtime.hold(key).map(|()| container)?
            }
        };
        if self.next_token()? != Some(b':') {
            return Err(self.expected("`:`"));
        }
        self.offset += 1;
        Ok(container)
    }

    #[inline(always)]
    fn add_key(&mut self, start: usize, shape: Shape, key: Literal<'_>) -> Outcome<Open> {
        if let Literal::Plain(key) = key
            && let Some(shape) = self.runtime.shapes.follow(shape, key)
        {
            return Ok(self.take_shape(start, shape));
        }
        self.add_new_key(start, shape, key)
    }

    fn add_new_key(&mut self, start: usize, shape: Shape, key: Literal<'_>) -> Outcome<Open> {
        let key = self.value_of(key)?;
        let size = List::cell_size(shape.length().min(MOST_RECORD_KEYS) + 1);
        self.runtime.holding(key, |runtime| runtime.make_room_for([size]))?;
        let is_new = shape.elements().iter().all(|other| other.get().text() != key.text());
        match is_new.then(|| self.runtime.shapes.extend(&mut self.runtime.heap, shape, key)).flatten() {
            Some(shape) => Ok(self.take_shape(start, shape)),
            None => self.give_up_shape(start, shape, key),
        }
    }

    #[inline(always)]
    fn take_shape(&mut self, start: usize, shape: Shape) -> Open {
        self.runtime.held[start] = shape.value();
        Open::Record { start, shape }
    }

    /// Makes a map of what a record has so far, with `key` to come next.
    #[cold]
    fn give_up_shape(&mut self, start: usize, shape: Shape, key: Value) -> Outcome<Open> {
        let map = self.runtime.holding(key, |runtime| record_of_held(runtime, start, shape))?;
        self.runtime.held.extend([map.value(), key]);
        Ok(Open::Map(map))
    }

    #[inline(always)]
    fn add(&mut self, container: Open, value: Value) -> Outcome<()> {
        self.runtime.hold(value)?;
        if let Open::Map(map) = container {
            let position = self.runtime.held.len() - 2;
            let key = self.runtime.held[position];
            maps::set(self.runtime, map, key, value)?;
            self.runtime.held.truncate(position);
        }
        Ok(())
    }

    /// Takes the closing bracket. The result is in no root.
    #[inline]
    fn finish(&mut self, container: Open) -> Outcome<Value> {
        self.offset += 1;
        match container {
            Open::Array { start } => lists::of_held(self.runtime, start),
            Open::Record { start, shape } => record_of_held(self.runtime, start, shape).map(Map::value),
            Open::Map(_) => Ok(self.runtime.held.pop().unwrap_or_default()),
        }
    }

    #[inline(always)]
    fn key(&mut self) -> Outcome<Literal<'a>> {
        if self.next_token()? == Some(b'"') { self.string() } else { Err(self.expected("a key in double quotes")) }
    }

    #[inline(always)]
    fn value_of(&mut self, string: Literal<'_>) -> Outcome<Value> {
        match string {
            Literal::Plain(text) => strings::from_parts(self.runtime, &[text]),
            Literal::Unescaped(value) => Ok(value),
        }
    }

    #[inline(always)]
    fn string(&mut self) -> Outcome<Literal<'a>> {
        self.offset += 1;
        let start = self.plain_text()?;
        if self.take(b'"') { Ok(Literal::Plain(start)) } else { self.unescape(start).map(Literal::Unescaped) }
    }

    /// Reads the characters that stand for themselves.
    #[inline(always)]
    fn plain_text(&mut self) -> Outcome<&'a str> {
        let start = self.offset;
        for piece in self.text.as_bytes()[start..].chunks(PIECE) {
            if let Some(length) = scan::position(piece, needs_escape) {
                self.offset += length;
                break;
            }
            self.offset += piece.len();
            self.runtime.budget.poll()?;
        }
        Ok(&self.text[start..self.offset])
    }

    /// Reads the rest of a string that begins with `start`.
    fn unescape(&mut self, start: &str) -> Outcome<Value> {
        let Self { runtime, text, offset } = self;
        text_buffer::build(runtime, |runtime, out| {
            let mut reader = Reader { runtime, text, offset: *offset };
            out.push(reader.runtime, start)?;
            while !reader.take(b'"') {
                let escaped = reader.escape()?;
                let plain = reader.plain_text()?;
                out.push(reader.runtime, escaped.encode_utf8(&mut [0; 4]))?;
                out.push(reader.runtime, plain)?;
            }
            *offset = reader.offset;
            Ok(())
        })
    }

    fn escape(&mut self) -> Outcome<char> {
        if !self.take(b'\\') {
            let fault = self.expected("the closing `\"`");
            let help = r"a line break or another control character in a string needs an escape, such as `\n`";
            return Err(if self.peek().is_some() { fault.with_help(help) } else { fault });
        }
        let character = match self.peek() {
            Some(byte @ (b'"' | b'\\' | b'/')) => byte.into(),
            Some(b'b') => '\x08',
            Some(b'f') => '\x0c',
            Some(b'n') => '\n',
            Some(b'r') => '\r',
            Some(b't') => '\t',
            Some(b'u') => return self.code_point(),
            _ => return Err(self.expected(r#"one of `"\/bfnrtu` after the backslash"#)),
        };
        self.offset += 1;
        Ok(character)
    }

    /// Reads `u00e9`, or `ud83d\ude00`.
    fn code_point(&mut self) -> Outcome<char> {
        let (backslash, first) = (self.offset - 1, self.code_unit()?);
        let has_second = (0xd800..0xdc00).contains(&first) && self.take(b'\\') && self.peek() == Some(b'u');
        let second = has_second.then(|| self.code_unit()).transpose()?;
        char::decode_utf16([first].into_iter().chain(second)).next().and_then(Result::ok).ok_or_else(|| {
            self.offset = backslash;
            self.malformed(&format!(r"`\u{first:04x}` is half of a surrogate pair, and so no character"))
        })
    }

    fn code_unit(&mut self) -> Outcome<u16> {
        self.offset += 1;
        (0..4).try_fold(0, |unit, _| {
            let digit = self.peek().and_then(|byte| char::from(byte).to_digit(16));
            let digit = digit.ok_or_else(|| self.expected("a hexadecimal digit"))?;
            self.offset += 1;
            Ok(unit << 4 | digit as u16)
        })
    }

    #[inline(always)]
    fn number(&mut self) -> Outcome<Value> {
        let (start, is_negative) = (self.offset, self.take(b'-'));
        let (has_zero, mut magnitude) = (self.peek() == Some(b'0'), 0);
        let whole = self.digits(&mut magnitude)?;
        if has_zero && whole > 1 {
            self.offset = start;
            return Err(self.malformed("a number cannot have a leading zero"));
        }
        let places = if self.take(b'.') { self.digits(&mut magnitude)? } else { 0 };
        if self.take(b'e') || self.take(b'E') {
            let _ = self.take(b'+') || self.take(b'-');
            self.digits(&mut 0)?;
        } else if whole + places <= MOST_SMALL_DIGITS {
            let digits = if is_negative { -magnitude } else { magnitude };
            return match Value::from_small(digits) {
                Some(integer) if places == 0 => Ok(integer),
                _ => numbers::from_wide(self.runtime, (digits.into(), places as u32)),
            };
        }
        numbers::read(self.runtime, &self.text[start..self.offset])?.ok_or_else(|| self.expected("a number"))
    }

    /// Appends digits to `number`, which wraps around if they are too many, and gives their count.
    #[inline(always)]
    fn digits(&mut self, number: &mut i64) -> Outcome<usize> {
        let count = self.take_while(|byte| {
            if byte.is_ascii_digit() {
                *number = number.wrapping_mul(10).wrapping_add((byte - b'0').into());
            }
            byte.is_ascii_digit()
        })?;
        if count == 0 { Err(self.expected("a digit")) } else { Ok(count) }
    }

    #[inline]
    fn word(&mut self) -> Outcome<Value> {
        let (length, value) = match self.text.as_bytes()[self.offset..] {
            [b't', b'r', b'u', b'e', ..] => (4, Value::TRUE),
            [b'f', b'a', b'l', b's', b'e', ..] => (5, Value::FALSE),
            [b'n', b'u', b'l', b'l', ..] => (4, Value::NULL),
            _ => return Err(self.expected("a value")),
        };
        self.offset += length;
        Ok(value)
    }

    /// Skips white space, and gives the byte after it without taking that.
    #[inline(always)]
    fn next_token(&mut self) -> Outcome<Option<u8>> {
        if self.peek().is_some_and(|byte| byte <= b' ') {
            self.take_while(|byte| matches!(byte, b' ' | b'\n' | b'\r' | b'\t'))?;
        }
        Ok(self.peek())
    }

    #[inline]
    fn peek(&self) -> Option<u8> {
        self.text.as_bytes().get(self.offset).copied()
    }

    #[inline]
    fn take(&mut self, byte: u8) -> bool {
        let is_next = self.peek() == Some(byte);
        if is_next {
            self.offset += 1;
        }
        is_next
    }

    /// Gives how many bytes it took. `is_taken` must hold for ASCII alone.
    #[inline(always)]
    fn take_while(&mut self, mut is_taken: impl FnMut(u8) -> bool) -> Outcome<usize> {
        let (bytes, mut end) = (self.text.as_bytes(), self.offset);
        while bytes.get(end).is_some_and(|&byte| is_taken(byte)) {
            end += 1;
            if end.is_multiple_of(PIECE) {
                self.runtime.budget.poll()?;
            }
        }
        Ok(end - std::mem::replace(&mut self.offset, end))
    }

    #[cold]
    fn expected(&self, wanted: &str) -> Fault {
        let next = self.text[self.offset..].chars().next();
        let found = match next {
            Some(quote @ ('"' | '\'' | '\\')) => format!("`{quote}`"),
            Some(character) => format!("`{}`", character.escape_debug()),
            None => "the end".into(),
        };
        let fault = self.malformed(&format!("expected {wanted}, but found {found}"));
        match next {
            Some('\'') => fault.with_help("JSON's strings are in double quotes"),
            Some('/' | '#') => fault.with_help("JSON has no comments"),
            Some(']' | '}') if wanted.starts_with("a value") || wanted.starts_with("a key") => {
                fault.with_help("a value must follow each `,` and each `:`")
            }
            _ => fault,
        }
    }

    #[cold]
    fn malformed(&self, problem: &str) -> Fault {
        let describe = |place| Fault::new(ErrorKind::Type, format!("the JSON is malformed at {place}: {problem}"));
        self.place().map_or_else(|interruption| interruption, describe)
    }

    #[cold]
    fn place(&self) -> Outcome<String> {
        let (mut line, mut column) = (1_usize, 1_usize);
        for character in self.text[..self.offset].chars() {
            self.runtime.budget.poll()?;
            (line, column) = if character == '\n' { (line + 1, 1) } else { (line, column + 1) };
        }
        Ok(format!("line {line}, column {column}"))
    }
}

impl Open {
    fn closer(self) -> u8 {
        match self {
            Self::Array { .. } => b']',
            Self::Record { .. } | Self::Map(_) => b'}',
        }
    }
}

/// The record of the shape that is held at `start`, and of the values after it. All are then let go.
#[inline]
fn record_of_held(runtime: &mut Runtime, start: usize, shape: Shape) -> Outcome<Map> {
    runtime.make_room_for([Map::cell_size(shape.length())])?;
    let record = runtime.heap.record(shape, &runtime.held[start + 1..][..shape.length()]);
    runtime.held.truncate(start);
    Ok(record)
}
