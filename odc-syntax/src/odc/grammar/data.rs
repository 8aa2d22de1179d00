//! Maps, f-strings and ranges.
//!
//! No statement can start directly inside any of these, so a line break there ends nothing.

use super::lookahead::brace_depth_change;
use super::*;

/// `#{name: 1, "two words": 2, [key]: 3}`
pub(super) fn map(parser: &mut Parser<'_>) {
    parser.node(MapExpr, |parser| {
        parser.bump();
        parser.nested(|parser| {
            while !parser.at(CloseBrace) {
                parser.node(Entry, entry);
                if !parser.eat(Comma) {
                    break;
                }
            }
        });
        if !parser.at(CloseBrace) {
            expected(parser, "`,` or `}`");
            skip_entries(parser);
        }
        parser.eat(CloseBrace);
    });
}

fn entry(parser: &mut Parser<'_>) {
    const KEYS: &str = "a key is a word, a string, a number, or any expression in `[ ]`";
    match parser.kind() {
        Name | Text | Number => parser.bump(),
        kind if kind.is_keyword() => parser.bump_as(Name),
        Minus if parser.second() == Number => parser.node(UnaryExpr, |parser| {
            parser.bump();
            parser.bump();
        }),
        FormatStart => format(parser),
        OpenBracket => parser.node(ComputedKey, |parser| enclosed(parser, OpenBracket)),
        End | OpenComment => return expected(parser, "a key or `}`"),
        _ => return parser.expected("a key", Some(KEYS.into())),
    }
    match parser.kind() {
        Colon => parser.bump(),
        End | OpenComment => return expected(parser, "`:`"),
        Assign | Comma | CloseBrace => return parser.expected("`:`", Some("an entry is written `name: value`".into())),
        _ => return parser.expected("`:`", Some(KEYS.into())),
    }
    argument(parser);
}

/// Skips to the `}` of a malformed map, unless that seems to have been forgotten.
fn skip_entries(parser: &mut Parser<'_>) {
    let mut depth = 0;
    parser.skip_until(|parser| {
        depth += brace_depth_change(parser.kind()) + format_depth_change(parser);
        let key_follows = || parser.ahead().nth(2).is_some_and(|token| token.kind == Colon);
        depth < 0 || (depth == 0 && parser.at(Semicolon) && !key_follows()) || starts_definition(parser)
    });
}

/// `f"text {value:spec}"`. The lexer sees to it that each has its end.
pub(super) fn format(parser: &mut Parser<'_>) {
    parser.node(FormatExpr, |parser| {
        parser.bump();
        loop {
            match parser.kind() {
                FormatText => parser.bump(),
                OpenField => parser.node(Field, field),
                _ => break,
            }
        }
        parser.eat(FormatEnd);
    });
}

fn field(parser: &mut Parser<'_>) {
    parser.bump();
    parser.nested(argument);
    parser.eat(FieldSpec);
    if !parser.at(CloseField) {
        expected(parser, "`}`");
        let mut depth = 0;
        parser.skip_until(|parser| {
            depth += format_depth_change(parser);
            depth < 0 || (depth == 0 && parser.at(CloseField))
        });
    }
    parser.eat(CloseField);
}

fn format_depth_change(parser: &Parser<'_>) -> i32 {
    i32::from(parser.at(FormatStart)) - i32::from(parser.at(FormatEnd))
}

/// Whether a range may leave out its ends, as one in a subscript may.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ends {
    Optional,
    Required,
}

/// Reads an expression or a range, and says whether it was a range.
pub(super) fn value_or_range(parser: &mut Parser<'_>, ends: Ends) -> bool {
    let at_dots = |parser: &Parser<'_>| matches!(parser.kind(), DotDot | DotDotEqual);
    let start = parser.checkpoint();
    if !at_dots(parser) {
        argument(parser);
    } else if ends == Ends::Required {
        parser.expected("the range's start", Some("a loop's range has both ends, as in `0..n`".into()));
    }
    if !at_dots(parser) {
        return false;
    }
    let may_be_open = ends == Ends::Optional && parser.at(DotDot);
    parser.bump();
    if !matches!(parser.kind(), CloseBracket | CloseParen) {
        argument(parser);
    } else if !may_be_open {
        parser.expected("the range's end", Some("only `..` in a subscript can do without one, as in `xs[1..]`".into()));
    }
    parser.wrap(start, Range);
    true
}
