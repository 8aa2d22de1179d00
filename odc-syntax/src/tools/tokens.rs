//! What an editor can learn from the tokens alone, which is cheap enough for every key stroke.
//!
//! The text is usually unfinished, so nothing here needs it to parse.

use std::ops::Range;

use crate::odc::{Kind, Lexer};
use crate::parser::{Token, Vocabulary};

/// What a piece of text is, for colouring it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum TokenClass {
    Space,
    Comment,
    /// A reserved word, or a word such as `in` or `try` where it is a keyword.
    Keyword,
    Name,
    /// A name that is followed by `(`.
    Function,
    Number,
    /// A string, or what is not an expression in an f-string.
    String,
    Operator,
    /// A bracket or a separator.
    Punctuation,
    /// Something that is wrong wherever it stands.
    Invalid,
}

/// The pieces of `text`, in order and with nothing left out.
pub fn highlight(text: &str, desk: bool) -> Vec<(Range<usize>, TokenClass)> {
    let mut tokens = visible_tokens(text, desk);
    mark_keywords(&mut tokens, text, desk);
    let classify = |token: Token<Kind>| match token.kind {
        _ if token.disguised => TokenClass::Invalid,
        Kind::Error | Kind::SlashSlash => TokenClass::Invalid,
        Kind::Number | Kind::FieldSpec if token.kind.error_in(&text[token.span.range()]).is_some() => {
            TokenClass::Invalid
        }
        Kind::Space | Kind::Splice => TokenClass::Space,
        Kind::Name if text[token.span.end as usize..].starts_with('(') => TokenClass::Function,
        Kind::Name => TokenClass::Name,
        Kind::Number => TokenClass::Number,
        Kind::OpenField | Kind::CloseField => TokenClass::Punctuation,
        kind if kind.is_among(Kind::Text, Kind::FormatEnd) => TokenClass::String,
        kind if kind.is_comment() => TokenClass::Comment,
        kind if kind.is_keyword() || kind.is_among(Kind::Catch, Kind::Try) => TokenClass::Keyword,
        kind if kind.is_among(Kind::OpenParen, Kind::Dot) => TokenClass::Punctuation,
        _ => TokenClass::Operator,
    };
    tokens.into_iter().map(|token| (token.span.range(), classify(token))).collect()
}

/// The tokens without the empty ends of unclosed f-strings.
fn visible_tokens(text: &str, desk: bool) -> Vec<Token<Kind>> {
    Lexer::new(text, desk).filter(|token| token.span.start < token.span.end).collect()
}

/// Judges by their neighbours which names are keywords, and which reserved words are only keys of a map.
fn mark_keywords(tokens: &mut [Token<Kind>], text: &str, desk: bool) {
    use Kind::*;
    let mut words = tokens.iter_mut().filter(|token| !token.kind.is_trivia()).peekable();
    let (mut before, mut open_tries, mut braces) = ([End; 5], 0_usize, 0_usize);
    while let Some(token) = words.next() {
        let (next, ends_line) = words.peek().map_or((End, true), |next| (next.kind, next.starts_line));
        let previous = before[4];
        token.kind = match (token.kind, &text[token.span.range()]) {
            (Name, "in") if matches!(before, [.., For, OpenParen, Name] | [For, OpenParen, Name, Comma, Name]) => In,
            (Name, "try") if next == OpenBrace && previous != Class => Try,
            (Name, "catch") if previous == CloseBrace && open_tries > 0 => Catch,
            (Name, "quit") if desk && braces == 0 && (ends_line || next == Semicolon) => {
                let starts_line =
                    matches!(previous, End | Semicolon | CloseBrace) || (token.starts_line && previous.ends_operand());
                if starts_line { Quit } else { Name }
            }
            (kind, _) if kind.is_keyword() && next == Colon && matches!(previous, OpenMap | Comma) => Name,
            (kind, _) => kind,
        };
        match token.kind {
            Try => open_tries += 1,
            Catch => open_tries -= 1,
            OpenBrace | OpenMap => braces += 1,
            CloseBrace => braces = braces.saturating_sub(1),
            _ => {}
        }
        before.rotate_left(1);
        before[4] = token.kind;
    }
}

/// The names in the `a.b.c` that `text` ends with. The last is the one being typed, and may be empty.
///
/// It is `None` where no name can be completed: in a string, a number or a comment, or in a member of
/// something that would have to be evaluated.
pub fn path_before(text: &str, desk: bool) -> Option<Vec<&str>> {
    let mut tokens = visible_tokens(text, desk);
    let is_literal = |kind: Kind| kind.is_among(Kind::Number, Kind::FormatEnd) && kind != Kind::OpenField;
    if tokens.last().is_some_and(|last| last.kind.is_comment() || is_literal(last.kind)) {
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
