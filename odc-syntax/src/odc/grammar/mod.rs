//! ODC's grammar, by recursive descent with one function for each production. This file has the pieces that they all
//! use. Among those are [`expression`] and [`block`], through which the grammar comes back on itself, so that the other
//! files use each other in one direction only.
//!
//! A run of operators of one level, of `else if`s or of suffixes makes one flat node, so the tree is only as deep as
//! the text is nested. After an error, the grammar finds its place again at a closing bracket or the next statement.

mod control;
mod data;
mod desk;
mod expressions;
mod habits;
mod lookahead;
mod statements;

pub(super) use statements::lines;

use super::Kind::{self, *};
use super::Level;
use super::scanner::unsplice;
use crate::parser::{SyntaxError, Token};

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

fn expression(parser: &mut Parser<'_>, context: Context) {
    expressions::chain(parser, context, None);
}

fn block(parser: &mut Parser<'_>) {
    parser.node(BlockExpr, statements::block_contents);
}

/// `my(a, b = 1)`
fn declaration(parser: &mut Parser<'_>) {
    parser.node(Declaration, |parser| {
        parser.bump();
        if parser.at(Name) {
            return parser.expected("`(`", Some("write `my(x)` or `my(x = 1)`".into()));
        }
        separated(parser, OpenParen, |parser| {
            parser.node(Declared, |parser| {
                name(parser, "a variable's name");
                if parser.eat(Assign) {
                    expression(parser, Context::PARENTHESES);
                }
            });
        });
    });
}

/// Whether a line break before the next token ends the statement, although that token could go on with it.
///
/// In desk mode any line break does, once the statement is complete. Otherwise only one after a `}` does, and only
/// before what could just as well start a statement.
fn ends_line(parser: &Parser<'_>, context: Context) -> bool {
    if context.in_parentheses {
        false
    } else if parser.is_desk() {
        parser.starts_line() && !context.before_colon
    } else {
        parser.previous().kind == CloseBrace
            && matches!(parser.kind(), Minus | OpenParen | OpenBracket)
            && parser.on_new_line()
    }
}

/// Whether `token` is the name `word`, which is a keyword only in some places.
fn is_word(parser: &Parser<'_>, token: Token<Kind>, word: &str) -> bool {
    token.kind == Name && unsplice(parser.text_of(token.span)) == word
}

fn at_word(parser: &Parser<'_>, word: &str) -> bool {
    parser.at(Name) && unsplice(parser.text()) == word
}

/// Whether skipping within brackets must stop here, because a statement, braces or an f-string start or end.
fn at_boundary(parser: &Parser<'_>) -> bool {
    matches!(parser.kind(), Semicolon | OpenBrace | OpenMap | CloseBrace)
        || parser.kind().is_among(FormatStart, FormatEnd)
        || (parser.is_desk() && parser.starts_line() && parser.previous().kind.ends_operand())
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
            depth < 0 || at_boundary(parser) || starts_definition(parser)
        });
    }
    parser.eat(close);
}

/// Reads items between brackets, separated by commas. The last may have one too.
fn separated(parser: &mut Parser<'_>, open: Kind, mut item: impl FnMut(&mut Parser<'_>)) {
    bracketed(parser, open, |parser| {
        while !matches!(parser.kind(), CloseParen | CloseBracket) {
            item(parser);
            desk::refuse_thousands(parser);
            if !parser.eat(Comma) {
                break;
            }
        }
    });
}

/// Whether a `def` with a name, a `class` or an `import` comes next.
fn at_definition(parser: &Parser<'_>) -> bool {
    matches!(parser.kind(), Class | Import) || (parser.at(Def) && !at_closure(parser))
}

/// A `def` at the end of the text counts, since more text could make it a closure.
fn at_closure(parser: &Parser<'_>) -> bool {
    parser.at(Def) && matches!(parser.second(), OpenParen | OpenComment | End)
}

fn starts_definition(parser: &Parser<'_>) -> bool {
    at_definition(parser) && parser.on_new_line()
}

fn starts_expression(kind: Kind) -> bool {
    kind.is_expression()
        || matches!(kind, OpenParen | OpenBracket | OpenBrace | OpenMap | FormatStart | Minus | Bang | Tilde)
        || matches!(kind, If | While | For | Break | Redo | Return | List | New | My | Def)
}

/// The level of the next token, if it is a binary operator here.
fn operator(parser: &Parser<'_>, context: Context) -> Option<Level> {
    parser.kind().level().filter(|_| !ends_line(parser, context))
}

/// One expression between brackets.
fn enclosed(parser: &mut Parser<'_>, open: Kind) {
    bracketed(parser, open, argument);
}

fn argument(parser: &mut Parser<'_>) {
    expression(parser, Context::PARENTHESES);
}

fn parameters(parser: &mut Parser<'_>) {
    parser.node(Parameters, |parser| separated(parser, OpenParen, |parser| name(parser, "a parameter's name")));
}
