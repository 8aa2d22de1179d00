//! From text to tokens that cover all of it.
//!
//! Lexing never fails. A character that starts no token is an error token, unless it only looks like one that does.

use logos::{Lexer, Logos};

use super::Vocabulary;
use super::lookalike::{plain_text, plain_twin};
use crate::source::{Span, is_line_break};

/// A piece of text of one kind.
#[derive(Debug, Clone, Copy)]
pub struct Token<K> {
    pub kind: K,
    pub span: Span,
    /// Whether it is written with look-alikes. Its kind is then that of what was meant, so that
    /// the one mistake makes one error.
    pub disguised: bool,
    /// Whether a line break comes between it and the token before, trivia aside. Only the lexer of a language whose
    /// grammar asks needs to set this.
    pub starts_line: bool,
}

impl<K> Token<K> {
    pub fn new(kind: K, span: Span) -> Self {
        Self { kind, span, disguised: false, starts_line: false }
    }
}

/// The tokens of `text`, white space and comments among them.
pub fn tokenize<'a, K>(text: &'a str) -> impl Iterator<Item = Token<K>> + 'a
where
    K: Vocabulary + for<'b> Logos<'b, Source = str, Extras = ()>,
{
    std::iter::successors(token_at(text, 0), |last| token_at(text, last.span.end as usize))
}

/// The token that starts at `offset`, unless the text ends there.
#[inline(always)]
pub fn token_at<K>(text: &str, offset: usize) -> Option<Token<K>>
where
    K: Vocabulary + for<'b> Logos<'b, Source = str, Extras = ()>,
{
    let mut lexer = K::lexer(text);
    lexer.bump(offset);
    let span = |end: usize| Span { start: offset as u32, end: end as u32 };
    Some(match lexer.next()? {
        Ok(kind) => Token::new(kind, span(lexer.span().end)),
        Err(_) => {
            let (kind, length) = intended_token(&text[offset..]);
            Token { disguised: kind != K::ERROR, ..Token::new(kind, span(offset + length)) }
        }
    })
}

/// A lexer's callback that reads up to the end of the line.
pub fn rest_of_line<'a, K: Logos<'a, Source = str>>(lexer: &mut Lexer<'a, K>) {
    lexer.bump(lexer.remainder().find(is_line_break).unwrap_or(lexer.remainder().len()));
}

/// A lexer's callback that reads up to the closing quote, or the end of the line if there is none.
pub fn rest_of_string<'a, K: Logos<'a, Source = str>>(lexer: &mut Lexer<'a, K>) {
    let mut escaped = false;
    let rest = lexer.remainder();
    let end = rest.find(|character| {
        let ends = is_line_break(character) || (character == '"' && !escaped);
        escaped = character == '\\' && !escaped;
        ends
    });
    lexer.bump(end.map_or(rest.len(), |end| end + usize::from(rest[end..].starts_with('"'))));
}

/// The kind and the length of the token meant by the start of `text`, where the lexer gave up.
fn intended_token<K>(text: &str) -> (K, usize)
where
    K: Vocabulary + for<'b> Logos<'b, Source = str, Extras = ()>,
{
    let first = text.chars().next().unwrap_or_default();
    let rest = &text[first.len_utf8()..];
    let is_quote = |character| character == '"' || plain_twin(character) == Some('"');
    // Find the ASCII that was meant, and how much more of the text belongs to it: a string's rest, or more digits.
    let (plain, more) = match plain_text(first) {
        Some(_) if is_quote(first) => {
            match rest.char_indices().find(|&(_, next)| is_quote(next) || is_line_break(next)) {
                Some((index, closing)) if is_quote(closing) => ("\"\"".into(), index + closing.len_utf8()),
                _ => return (K::ERROR, first.len_utf8()),
            }
        }
        Some(plain) if first.is_numeric() => (plain, rest.len() - rest.trim_start_matches(char::is_numeric).len()),
        Some(plain) => (plain, 0),
        None => return (K::ERROR, first.len_utf8()),
    };
    (K::lexer(&plain).next().and_then(Result::ok).unwrap_or(K::ERROR), first.len_utf8() + more)
}
