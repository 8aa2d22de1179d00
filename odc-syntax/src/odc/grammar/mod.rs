//! ODC's grammar, one function for each production. This file has the pieces that they all use.

mod control;
mod expressions;
mod statements;

pub(super) use statements::lines;

use super::Kind::{self, *};
use super::habits;
use crate::parser::{Flaw, Token};

type Parser<'a> = crate::parser::Parser<'a, Kind>;

/// What the text around an expression, up to the nearest bracket, means for it.
#[derive(Clone, Copy, Default)]
struct Around {
    /// The nearest bracket is not a brace, so no new statement can start here.
    in_parentheses: bool,
    /// A `:` would end the first branch of a `?`, so it cannot follow a label.
    before_colon: bool,
    /// This is the right operand of `!`, a comparison, `&&` or `||`, where `?` is not allowed.
    after_logic: bool,
}

impl Around {
    const PARENTHESES: Self = Self { in_parentheses: true, before_colon: false, after_logic: false };
}

/// Reports that `what` should have come next, with any advice that fits.
fn expected(parser: &mut Parser<'_>, what: &str) {
    if parser.is_recovering() {
        return;
    }
    if parser.at(OpenComment) {
        parser.note_unfinished();
    }
    parser.expected(what, habits::advice(parser));
}

/// Reads a name, and says `what` it is if there is none.
fn name(parser: &mut Parser<'_>, what: &str) {
    if parser.kind().is_keyword() && !parser.on_new_line() {
        reserved_word(parser);
    } else if !parser.eat(Name) {
        expected(parser, what);
    }
}

fn reserved_word(parser: &mut Parser<'_>) {
    let flaw = Flaw::from(format!("`{}` is a reserved word", parser.text())).with_help("choose another name");
    parser.error(parser.span(), flaw);
    parser.node(Error, Parser::bump);
}

/// Reads `(`, `inside` and `)`, or the same with square brackets.
fn bracketed(parser: &mut Parser<'_>, open: Kind, inside: impl FnOnce(&mut Parser<'_>)) {
    let (close, opening, closing) =
        if open == OpenParen { (CloseParen, "`(`", "`)`") } else { (CloseBracket, "`[`", "`]`") };
    if !parser.eat(open) {
        return expected(parser, opening);
    }
    parser.nested(inside);
    if !parser.at(close) {
        expected(parser, closing);
        let mut depth = 0;
        parser.skip_until(|parser| {
            depth += i32::from(parser.at(open)) - i32::from(parser.at(close));
            depth < 0 || matches!(parser.kind(), Semicolon | OpenBrace | CloseBrace) || starts_definition(parser)
        });
    }
    parser.eat(close);
}

/// Reads items between brackets, separated by commas. The last may have one too.
fn separated(parser: &mut Parser<'_>, open: Kind, mut item: impl FnMut(&mut Parser<'_>)) {
    bracketed(parser, open, |parser| {
        while !matches!(parser.kind(), CloseParen | CloseBracket) {
            item(parser);
            if !parser.eat(Comma) {
                break;
            }
        }
    });
}

/// The kind of the token after the parentheses that `tokens` start with, unless it is far ahead.
pub(super) fn after_parentheses(tokens: impl Iterator<Item = Token<Kind>>) -> Option<Kind> {
    const LOOK_AHEAD: usize = 200;
    let mut depth = 0;
    let mut rest = tokens.take(LOOK_AHEAD).map(|token| token.kind).skip_while(|&kind| {
        depth += i32::from(kind == OpenParen) - i32::from(kind == CloseParen);
        depth > 0
    });
    rest.nth(1)
}

fn starts_definition(parser: &Parser<'_>) -> bool {
    matches!(parser.kind(), Def | Class | Import) && parser.on_new_line()
}
