//! What an editor can learn from the tokens alone, which is cheap enough for every key stroke.
//!
//! The text is usually unfinished, so nothing here needs it to parse.

use std::ops::Range;

use crate::odc::Kind;
use crate::parser::{Token, Vocabulary, tokenize};

/// What a piece of text is, for colouring it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TokenClass {
    Space,
    Comment,
    Keyword,
    Name,
    /// A name that is followed by `(`.
    Function,
    Number,
    String,
    Operator,
    /// A bracket or a separator.
    Punctuation,
    /// Something that is wrong wherever it stands.
    Invalid,
}

/// The pieces of `text`, in order and with nothing left out.
pub fn highlight(text: &str) -> Vec<(Range<usize>, TokenClass)> {
    let classify = |token: Token<Kind>| match token.kind {
        _ if token.disguised => TokenClass::Invalid,
        Kind::Error => TokenClass::Invalid,
        Kind::Space => TokenClass::Space,
        Kind::Name if text[token.span.end as usize..].starts_with('(') => TokenClass::Function,
        Kind::Name => TokenClass::Name,
        Kind::Integer if token.kind.error_in(&text[token.span.range()]).is_some() => TokenClass::Invalid,
        Kind::Integer => TokenClass::Number,
        Kind::Text => TokenClass::String,
        kind if kind.is_comment() => TokenClass::Comment,
        kind if kind.is_keyword() => TokenClass::Keyword,
        kind if kind.is_among(Kind::OpenParen, Kind::Dot) => TokenClass::Punctuation,
        _ => TokenClass::Operator,
    };
    tokenize(text).map(|token| (token.span.range(), classify(token))).collect()
}

/// The names in the `a.b.c` that `text` ends with. The last is the one being typed, and may be empty.
///
/// It is `None` where no name can be completed: in a string, a number or a comment, or in a member of
/// something that would have to be evaluated.
pub fn path_before(text: &str) -> Option<Vec<&str>> {
    let mut tokens: Vec<Token<Kind>> = tokenize(text).collect();
    if tokens.last().is_some_and(|last| last.kind.is_comment() || matches!(last.kind, Kind::Text | Kind::Integer)) {
        return None;
    }
    let typed = tokens.pop_if(|last| last.kind == Kind::Name || last.kind.is_keyword());
    let mut path = vec![typed.map_or("", |token| &text[token.span.range()])];
    while tokens.pop_if(|last| last.kind == Kind::Dot).is_some() {
        path.push(&text[tokens.pop_if(|last| last.kind == Kind::Name)?.span.range()]);
    }
    path.reverse();
    Some(path)
}
