//! Finding the end of a word, a number or a string, one character at a time.
//!
//! In desk mode a backslash and a line break, a *splice*, vanish. The scanner steps over splices, but only to reach a
//! character that it takes. So a token may hold splices, and never starts or ends with one.

use std::borrow::Cow;

use unicode_ident::{is_xid_continue, is_xid_start};

use crate::source::is_line_break;

const SPLICES: [&str; 3] = ["\\\r\n", "\\\n", "\\\r"];

/// What is left of `text` after the splices that it starts with.
pub fn after_splices(mut text: &str) -> &str {
    while text.starts_with('\\')
        && let Some(rest) = SPLICES.iter().find_map(|splice| text.strip_prefix(splice))
    {
        text = rest;
    }
    text
}

/// The text of a word, a number or a string without its splices.
pub fn unsplice(token: &str) -> Cow<'_, str> {
    if !token.bytes().any(|byte| is_line_break(byte.into())) {
        return token.into();
    }
    SPLICES.iter().fold(token.to_owned(), |text, splice| text.replace(splice, "")).into()
}

pub(super) fn starts_word(character: char) -> bool {
    character == '_' || is_xid_start(character)
}

/// The length of the digits that `text` starts with, and of a point and more digits after them. Most numbers are no more.
pub(super) fn plain_digits(text: &str) -> usize {
    let digits = |bytes: &[u8]| bytes.iter().take_while(|byte| byte.is_ascii_digit()).count();
    let whole = digits(text.as_bytes());
    match &text.as_bytes()[whole..] {
        [b'.', fraction @ ..] if digits(fraction) > 0 => whole + 1 + digits(fraction),
        _ => whole,
    }
}

fn ends_number(byte: u8) -> bool {
    byte.is_ascii() && !byte.is_ascii_alphanumeric() && !matches!(byte, b'_' | b'.' | b'\\')
}

/// A position in a text. Copy it to look ahead.
#[derive(Clone, Copy)]
pub(super) struct Scanner<'a> {
    pub rest: &'a str,
    pub desk: bool,
}

impl Scanner<'_> {
    pub fn peek(mut self) -> Option<char> {
        self.take_if(|_| true)
    }

    #[inline]
    pub fn take_if(&mut self, accept: impl FnOnce(char) -> bool) -> Option<char> {
        let mut characters = if self.desk { after_splices(self.rest) } else { self.rest }.chars();
        let character = characters.next().filter(|&character| accept(character))?;
        self.rest = characters.as_str();
        Some(character)
    }

    pub fn eat(&mut self, expected: char) -> bool {
        self.take_if(|character| character == expected).is_some()
    }

    /// Reads the characters that may go on in a name, and gives the last.
    pub fn word(&mut self) -> Option<char> {
        // To Unicode, the middle dot is part of a name. In desk mode it multiplies.
        let desk = self.desk;
        std::iter::from_fn(|| self.take_if(|next| is_xid_continue(next) && !(desk && next == '·'))).last()
    }

    /// Reads a number. Letters that touch it are taken too, so that `2x` is one mistake.
    ///
    /// `starts_name` is asked about the text after a point that has no digit and no word straight after it.
    pub fn number(&mut self, starts_name: impl FnOnce(&str) -> bool) {
        let length = plain_digits(self.rest);
        if self.rest.as_bytes().get(length).is_none_or(|&next| ends_number(next)) {
            self.rest = &self.rest[length..];
            return;
        }
        let mut prefix = *self;
        let is_hexadecimal = prefix.eat('0') && prefix.eat('x');
        self.digits();
        let mut last = self.word();

        // A point belongs to the number unless it starts a `..` or a member's name.
        let mut after_point = *self;
        if after_point.eat('.')
            && match after_point.peek() {
                Some('0'..='9') => true,
                _ if last.is_some() => false,
                Some('.') => false,
                Some(next) if starts_word(next) => after_point.is_exponent(),
                _ => !starts_name(after_point.rest),
            }
        {
            *self = after_point;
            last = self.word();
        }

        // In `0x1e+3`, the `e` is a digit and the `+` adds.
        let mut exponent = *self;
        if matches!(last, Some('e' | 'E')) && !is_hexadecimal && exponent.sign() && exponent.digits() {
            *self = exponent;
            self.word();
        }
    }

    /// Reads what is left of a string, and says whether it is closed on its line.
    pub fn string(&mut self) -> bool {
        loop {
            let plain = self.rest.bytes().take_while(|byte| !matches!(byte, b'"' | b'\\' | b'\n' | b'\r')).count();
            self.rest = &self.rest[plain..];
            match self.within_line() {
                None => return false,
                Some('"') => return true,
                Some('\\') => drop(self.within_line()),
                Some(_) => {}
            }
        }
    }

    /// Reads the text of an f-string, up to a field, the closing quote or the end of the line.
    pub fn format_text(&mut self) {
        loop {
            let mut next = *self;
            match next.within_line() {
                None | Some('"') => return,
                Some('{') if !next.eat('{') => return,
                // The brace of `\u{..}` opens no field.
                Some('\\') if next.within_line() == Some('u') => drop(next.eat('{')),
                Some(_) => {}
            }
            *self = next;
        }
    }

    /// Reads a field's `:` and its specification.
    pub fn format_spec(&mut self) {
        while self.take_if(|next| !matches!(next, '}' | '"') && !is_line_break(next)).is_some() {}
    }

    fn within_line(&mut self) -> Option<char> {
        self.take_if(|next| !is_line_break(next))
    }

    fn digits(&mut self) -> bool {
        let has_digits = self.take_if(|next| next.is_ascii_digit()).is_some();
        while has_digits && self.take_if(|next| next.is_ascii_digit() || next == '_').is_some() {}
        has_digits
    }

    fn sign(&mut self) -> bool {
        self.eat('+') || self.eat('-') || (self.desk && self.eat('−'))
    }

    /// Whether the word that comes next is all an exponent, as in `1.e3` and `1.e-3f`.
    fn is_exponent(mut self) -> bool {
        if !self.eat('e') && !self.eat('E') {
            return false;
        }
        self.sign();
        let has_digits = self.digits();
        self.eat('f');
        has_digits && self.word().is_none()
    }
}
