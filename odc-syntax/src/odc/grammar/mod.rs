//! ODC's grammar, by recursive descent with one function for each production. This file has the pieces that they all
//! use.
//!
//! A run of operators of one level, of `else if`s or of suffixes makes one flat node, so the tree is only as deep as
//! the text is nested. After an error, the grammar finds its place again at a closing bracket or the next statement.

mod control;
mod expressions;
mod habits;
mod lookahead;
mod statements;

pub(super) use statements::lines;

use super::Kind::{self, *};
use crate::parser::SyntaxError;

type Parser<'a> = crate::parser::Parser<'a, Kind>;

/// What the text around an expression, up to the nearest bracket, means for it.
#[derive(Clone, Copy, Default)]
struct Context {
    /// The nearest bracket is not a brace, so no new statement can start here.
    in_parentheses: bool,
    /// A `:` would end the first branch of a `?`, so it cannot follow a label.
    before_colon: bool,
    /// This is the right operand of `!`, a comparison, `&&` or `||`, where `?` is not allowed.
    after_logic: bool,
}

impl Context {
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
    let error = SyntaxError::from(format!("`{}` is a reserved word", parser.text())).with_help("choose another name");
    parser.error(parser.span(), error);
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
        // Skip to the matching bracket, but not past anything that shows that it was forgotten.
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

fn starts_definition(parser: &Parser<'_>) -> bool {
    matches!(parser.kind(), Def | Class | Import) && parser.on_new_line()
}
