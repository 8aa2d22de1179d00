//! The kinds of tokens and nodes, and the lexer.
//!
//! Characters fall into four classes: space, punctuation, symbols and all the rest. A token is one piece of punctuation,
//! or a run of one of the last two classes. Whether a run is an operator or a variable is not the lexer's business.

use odc_syntax::odc::literal::never_closed;
use odc_syntax::parser::{SyntaxError, Token, Vocabulary};
use odc_syntax::source::{Span, is_line_break};

odc_syntax::vocabulary! {
    pub enum Kind {
        Space, LineComment, BlockComment, OpenComment,
        Name, Number, Text, OpenText, Character, OpenCharacter,
        Dot, Null, Operator, Function, Local, Return, Revision, Isolate,
        OpenParen, CloseParen, OpenBrace, CloseBrace, OpenBracket, CloseBracket, Comma, Semicolon,
        EndOfText, Error,
        Root, Statement, Parentheses, Subscript, Block,
    }
}

impl Kind {
    /// Whether it is a word that can name a member, but no variable and no operator.
    pub(super) fn is_reserved_word(self) -> bool {
        (Self::Null as u16..=Self::Isolate as u16).contains(&self.into())
    }
}

impl Vocabulary for Kind {
    const ALL: &'static [Self] = Self::KINDS;
    const END: Self = Self::EndOfText;
    const ERROR: Self = Self::Error;
    const ROOT: Self = Self::Root;

    fn is_trivia(self) -> bool {
        matches!(self, Self::Space | Self::LineComment | Self::BlockComment)
    }

    /// A malformed constant is not reported here, since one in a block fails only when that runs.
    fn error_in(self, _: &str) -> Option<SyntaxError> {
        match self {
            Self::OpenComment => Some("this comment is never closed".into()),
            Self::OpenText => Some(never_closed()),
            Self::OpenCharacter => Some("this character constant is never closed".into()),
            _ => None,
        }
    }
}

pub(super) fn tokens(text: &str) -> impl Iterator<Item = Token<Kind>> {
    let mut start = 0;
    std::iter::from_fn(move || {
        let (kind, length) = first_token(&text[start..])?;
        start += length;
        Some(Token::new(kind, Span { start: (start - length) as u32, end: start as u32 }))
    })
}

/// The kind and the length of the token that `text` starts with.
fn first_token(text: &str) -> Option<(Kind, usize)> {
    let run = |belongs: fn(char) -> bool| text.find(|next| !belongs(next)).unwrap_or(text.len());
    let name = |length: usize| (kind_of_run(&text[..length]), length);
    Some(match text.chars().next()? {
        first if let Some(kind) = punctuation(first) => (kind, 1),
        first if is_space(first) => (Kind::Space, run(is_space)),
        '/' if text.starts_with("//") => (Kind::LineComment, run(|next| !is_line_break(next))),
        '/' if text.starts_with("/*") => block_comment(text),
        '"' => quoted(text, Kind::Text, Kind::OpenText),
        '\'' => quoted(text, Kind::Character, Kind::OpenCharacter),
        '0'..='9' => (Kind::Number, run(|next| next == '.' || is_in_word(next))),
        first if is_symbol(first) => {
            let ends = |&(at, next): &(usize, char)| {
                !is_symbol(next) || text[at..].starts_with("//") || text[at..].starts_with("/*")
            };
            name(text.char_indices().find(ends).map_or(text.len(), |(at, _)| at))
        }
        _ => name(run(is_in_word)),
    })
}

fn kind_of_run(run: &str) -> Kind {
    match run {
        "." => Kind::Dot,
        "null" => Kind::Null,
        "operator" => Kind::Operator,
        "function" => Kind::Function,
        "local" => Kind::Local,
        "return" => Kind::Return,
        "revision" => Kind::Revision,
        "isolate" => Kind::Isolate,
        _ => Kind::Name,
    }
}

fn punctuation(character: char) -> Option<Kind> {
    Some(match character {
        '(' => Kind::OpenParen,
        ')' => Kind::CloseParen,
        '{' => Kind::OpenBrace,
        '}' => Kind::CloseBrace,
        '[' => Kind::OpenBracket,
        ']' => Kind::CloseBracket,
        ',' => Kind::Comma,
        ';' => Kind::Semicolon,
        _ => return None,
    })
}

/// Files that were joined have byte-order marks inside.
pub(super) fn is_space(character: char) -> bool {
    character.is_whitespace() || character == '\u{feff}'
}

fn is_symbol(character: char) -> bool {
    matches!(character, '!' | '%' | '&' | '-' | '=' | '^' | '~' | '|' | '+' | '*' | ':' | '.' | '<' | '>' | '/')
}

fn is_in_word(character: char) -> bool {
    !is_space(character)
        && !is_symbol(character)
        && punctuation(character).is_none()
        && !matches!(character, '"' | '\'')
}

/// These nest.
fn block_comment(text: &str) -> (Kind, usize) {
    let (mut depth, mut at) = (0_usize, 0);
    while let Some(pair) = text.as_bytes().get(at..at + 2) {
        (depth, at) = match pair {
            b"/*" => (depth + 1, at + 2),
            b"*/" if depth == 1 => return (Kind::BlockComment, at + 2),
            b"*/" => (depth - 1, at + 2),
            _ => (depth, at + 1),
        };
    }
    (Kind::OpenComment, text.len())
}

/// A constant ends on its own line, at the quote that it starts with.
fn quoted(text: &str, closed: Kind, open: Kind) -> (Kind, usize) {
    let (quote, mut is_escaped) = (char::from(text.as_bytes()[0]), false);
    for (at, character) in text.char_indices().skip(1) {
        if is_line_break(character) {
            return (open, at);
        }
        if character == quote && !is_escaped {
            return (closed, at + 1);
        }
        is_escaped = character == '\\' && !is_escaped;
    }
    (open, text.len())
}
