//! ODC's tokens, where they depend on what has come before.
//!
//! [`Kind`]'s patterns give the plain tokens. This adds numbers, the pieces of f-strings, reserved words after a `.`,
//! and the signs and comments of desk mode.
//!
//! An f-string is not one token, so that the expressions in it have tokens and nodes like any others. Each
//! [`Kind::FormatStart`] gets its [`Kind::FormatEnd`] on the same line, an empty one if need be. So no mistake in an
//! f-string reaches the next line, and that is the only kind of token that can be empty.

use super::kind::Kind;
use super::scanner::{Scanner, after_splices, starts_word, unsplice};
use crate::parser::{Numeral, Token, Vocabulary, token_at};
use crate::source::{Span, is_line_break};

/// The tokens of a text, white space and comments among them.
pub struct Lexer<'a> {
    text: &'a str,
    offset: usize,
    desk: bool,
    history: History,
    /// One for each f-string that is open, innermost last.
    formats: Vec<Format>,
    /// Whether those f-strings have been given up, and only wait for their empty ends.
    is_unwinding: bool,
}

/// All that the next token depends on, outside an f-string.
#[derive(Debug, Clone, Copy, Default)]
pub struct History {
    /// The last token that was not trivia.
    previous: Option<Kind>,
    has_line_break: bool,
}

/// How far an f-string has come.
#[derive(Clone, Copy, Default)]
struct Format {
    in_field: bool,
    // What is open in the field decides whether a `}` or a `:` is the field's own.
    braces: u32,
    brackets: u32,
    questions: u32,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str, desk: bool) -> Self {
        Self::resume(text, desk, 0, History::default())
    }

    /// Goes on at an `offset` that is in no f-string, where another lexer had this `history`.
    pub fn resume(text: &'a str, desk: bool, offset: usize, history: History) -> Self {
        Self { text, offset, desk, history, formats: Vec::new(), is_unwinding: false }
    }

    pub fn history(&self) -> History {
        self.history
    }

    fn scanner(&self) -> Scanner<'a> {
        Scanner { rest: &self.text[self.offset..], desk: self.desk }
    }

    fn token(&self, kind: Kind, length: usize) -> Token<Kind> {
        Token::new(kind, Span { start: self.offset as u32, end: (self.offset + length) as u32 })
    }

    /// The token that ends where `scanner` has come to.
    fn scanned(&self, kind: Kind, scanner: Scanner<'_>) -> Token<Kind> {
        self.token(kind, self.text.len() - self.offset - scanner.rest.len())
    }

    /// A token outside any f-string, or in an expression within one.
    fn code(&self) -> Option<Token<Kind>> {
        self.desk.then(|| self.desk_token()).flatten().or_else(|| self.common_token())
    }

    /// Such a token, of those that both modes read alike.
    #[inline(always)]
    fn common_token(&self) -> Option<Token<Kind>> {
        match self.text.as_bytes()[self.offset..] {
            [] => None,
            // A single space is the commonest token of all.
            [b' ', b'!'..=b'~', ..] => Some(self.token(Kind::Space, 1)),
            [b'"', ..] => Some(self.string()),
            [b'0'..=b'9', ..] => Some(self.number()),
            [b'.', ..] if self.has_digit_after_point() => Some(self.number()),
            _ => token_at(self.text, self.offset),
        }
    }

    fn has_digit_after_point(&self) -> bool {
        let mut scanner = self.scanner();
        scanner.eat('.') && scanner.peek().is_some_and(|next| next.is_ascii_digit())
    }

    #[inline(always)]
    fn string(&self) -> Token<Kind> {
        let mut scanner = self.scanner();
        scanner.eat('"');
        scanner.string();
        self.scanned(Kind::Text, scanner)
    }

    #[inline(always)]
    fn number(&self) -> Token<Kind> {
        let mut scanner = self.scanner();
        // `5. name` was a member of 5 before there were decimals, and still is.
        scanner.number(|rest| !self.desk && self.formats.is_empty() && starts_with_name(rest));
        self.scanned(Kind::Number, scanner)
    }

    /// The token that comes next, if desk mode reads it in a way of its own.
    fn desk_token(&self) -> Option<Token<Kind>> {
        let mut scanner = self.scanner();
        let rest = scanner.rest;
        let first = rest.chars().next()?;
        let sign = |alone, with_equals| match rest[first.len_utf8()..].starts_with('=') {
            true => self.token(with_equals, first.len_utf8() + 1),
            false => self.token(alone, first.len_utf8()),
        };
        Some(match first {
            '×' | '·' | '⋅' => sign(Kind::Star, Kind::StarAssign),
            '÷' => sign(Kind::Slash, Kind::SlashAssign),
            '−' => sign(Kind::Minus, Kind::MinusAssign),
            '*' if rest.starts_with("**") => self.token(Kind::Caret, 2),
            '/' if rest.starts_with("//") && self.history.is_floor_division(self.text, self.offset) => {
                self.token(Kind::SlashSlash, 2)
            }
            '#' if !rest.starts_with("#{") && self.formats.is_empty() => {
                self.token(Kind::LineComment, rest.find(is_line_break).unwrap_or(rest.len()))
            }
            '\\' => self.splices()?,
            _ if starts_word(first) && !rest.starts_with("f\"") => {
                scanner.word();
                let word = unsplice(&rest[..rest.len() - scanner.rest.len()]);
                let keyword = token_at::<Kind>(&word, 0)
                    .filter(|token| token.kind.is_keyword() && token.span.range().len() == word.len());
                self.scanned(keyword.map_or(Kind::Name, |token| token.kind), scanner)
            }
            _ => return None,
        })
    }

    /// All the splices that come next, as one token, so that no scanner has to step over them again.
    fn splices(&self) -> Option<Token<Kind>> {
        let rest = &self.text[self.offset..];
        let length = rest.len() - after_splices(rest).len();
        (self.desk && length > 0).then(|| self.token(Kind::Splice, length))
    }

    /// A token of an f-string that is not in a field.
    fn format_piece(&mut self, format: &mut Format) -> Token<Kind> {
        let mut scanner = self.scanner();
        scanner.format_text();
        let text = self.scanned(Kind::FormatText, scanner);
        match scanner.rest.as_bytes().first() {
            _ if text.span.start < text.span.end => text,
            Some(b'"') => self.token(Kind::FormatEnd, 1),
            Some(b'{') => {
                *format = Format { in_field: true, ..Format::default() };
                self.token(Kind::OpenField, 1)
            }
            _ => self.splices().unwrap_or_else(|| self.give_up(0)),
        }
    }

    /// A token in a field of an f-string.
    fn field_piece(&mut self, field: &mut Format) -> Token<Kind> {
        let (mut scanner, is_outermost) = (self.scanner(), field.braces == 0 && field.brackets == 0);
        match scanner.rest.as_bytes() {
            [b'}', ..] if field.braces == 0 => {
                field.in_field = false;
                return self.token(Kind::CloseField, 1);
            }
            [b':', ..] if is_outermost && field.questions == 0 => {
                scanner.format_spec();
                return self.scanned(Kind::FieldSpec, scanner);
            }
            // A quote that opens no string was meant to close the f-string.
            [b'"', ..] if scanner.eat('"') && !scanner.string() => return self.give_up(1),
            // A field has no comments, which would hide its end.
            [b'/', b'/' | b'*', ..] => return self.token(Kind::Slash, 1),
            _ => {}
        }
        let Some(token) = self.code().filter(|token| !self.breaks_line(*token)) else { return self.give_up(0) };
        match token.kind {
            Kind::OpenBrace | Kind::OpenMap => field.braces += 1,
            Kind::CloseBrace => field.braces = field.braces.saturating_sub(1),
            Kind::OpenParen | Kind::OpenBracket => field.brackets += 1,
            Kind::CloseParen | Kind::CloseBracket => field.brackets = field.brackets.saturating_sub(1),
            Kind::Question if is_outermost => field.questions += 1,
            Kind::Colon if is_outermost => field.questions = field.questions.saturating_sub(1),
            _ => {}
        }
        token
    }

    /// Ends the innermost f-string with a token of `length`, and then all those around it.
    fn give_up(&mut self, length: usize) -> Token<Kind> {
        self.is_unwinding = true;
        self.token(Kind::FormatEnd, length)
    }

    fn in_format(&mut self, mut format: Format) -> Token<Kind> {
        let token = match format.in_field {
            _ if self.is_unwinding => self.token(Kind::FormatEnd, 0),
            true => self.field_piece(&mut format),
            false => self.format_piece(&mut format),
        };
        self.formats.pop();
        self.formats.extend((token.kind != Kind::FormatEnd).then_some(format));
        self.is_unwinding &= !self.formats.is_empty();
        token
    }

    /// A line break in a comment or a splice does not count.
    fn breaks_line(&self, token: Token<Kind>) -> bool {
        token.kind == Kind::Space
            && self.text.as_bytes()[token.span.range()].iter().any(|&byte| is_line_break(byte.into()))
    }

    #[inline(never)]
    fn next_in_format_or_desk_mode(&mut self) -> Option<Token<Kind>> {
        let token = match self.formats.last() {
            Some(&format) => self.in_format(format),
            None => self.code()?,
        };
        Some(self.advance(token))
    }

    /// Moves past `token`, and adds to it what the history says.
    #[inline(always)]
    fn advance(&mut self, mut token: Token<Kind>) -> Token<Kind> {
        self.offset = token.span.end as usize;
        if token.kind.is_trivia() {
            self.history.has_line_break |= self.breaks_line(token);
            return token;
        }
        token.starts_line = self.history.has_line_break;
        if token.kind == Kind::FormatStart {
            self.formats.push(Format::default());
        } else if self.history.previous == Some(Kind::Dot) && token.kind.is_keyword() && !token.starts_line {
            token.kind = Kind::Name;
        }
        self.history = History { previous: Some(token.kind), has_line_break: false };
        token
    }
}

impl Iterator for Lexer<'_> {
    type Item = Token<Kind>;

    /// The common case is kept apart from the others, so that its token stays in registers.
    #[inline(always)]
    fn next(&mut self) -> Option<Token<Kind>> {
        if self.desk || !self.formats.is_empty() {
            // Copied whole, its padding would keep every token in memory.
            let Token { kind, span, disguised, starts_line } = self.next_in_format_or_desk_mode()?;
            return Some(Token { kind, span, disguised, starts_line });
        }
        let token = self.common_token()?;
        Some(self.advance(token))
    }
}

impl History {
    /// Whether the `//` at `offset`, which comes next, was probably meant to divide and not to start a comment.
    ///
    /// It was if an operand is before it on its line, and only a number or a calculation in brackets after it. Where
    /// it has no space on either side, as in `7//2+1`, the calculation needs no brackets.
    pub fn is_floor_division(self, text: &str, offset: usize) -> bool {
        if self.has_line_break || !self.previous.is_some_and(|last| last.ends_operand() || last == Kind::Bang) {
            return false;
        }
        // Stopping at the next `//` keeps a line of them linear.
        let rest = &text[offset + 2..];
        let is_end = |&(index, next): &(usize, char)| {
            is_line_break(next) || matches!(next, ';' | '#') || rest[index..].starts_with("//")
        };
        let rest = &rest[..rest.char_indices().find(is_end).map_or(rest.len(), |(index, _)| index)];
        let is_joined = !text[..offset].ends_with(char::is_whitespace) && !rest.starts_with(char::is_whitespace);

        let divisor = rest.trim().trim_start_matches(['-', '−']);
        let is_number = |text: &str| Numeral::scan(text).is_some();
        let starts_with_number = divisor.split(|next| !is_in_word(next)).next().is_some_and(is_number);
        let is_bracketed = divisor.starts_with('(') && (is_joined || divisor.ends_with(')'));
        is_number(divisor.trim_end_matches([')', ']', '}', ' ']))
            || ((is_bracketed || (is_joined && starts_with_number)) && is_calculation(divisor))
    }
}

/// Whether `text` reads as arithmetic, and not as prose such as `(see below)` or `(roughly)`.
fn is_calculation(text: &str) -> bool {
    let is_operator = |character| "+-*/%^×·⋅÷−".contains(character);
    let words = text.split_whitespace();
    let has_two_words_in_a_row = words
        .clone()
        .zip(words.skip(1))
        .any(|(left, right)| left.ends_with(is_in_word) && right.starts_with(is_in_word));
    !has_two_words_in_a_row
        && text.contains(|next: char| next.is_ascii_digit() || is_operator(next))
        && text.chars().all(|next| is_in_word(next) || is_operator(next) || "()[], \t".contains(next))
}

fn is_in_word(character: char) -> bool {
    character.is_alphanumeric() || matches!(character, '_' | '.')
}

/// Whether the first token of `text` that is not trivia is a name.
fn starts_with_name(text: &str) -> bool {
    crate::parser::tokenize::<Kind>(text)
        .find(|token| !token.kind.is_trivia())
        .is_some_and(|token| token.kind == Kind::Name)
}
