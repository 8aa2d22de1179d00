//! The productions that both dialects have.
//!
//! Runs of operators and of `else if`s become one flat node, so that a long one makes a tree no deeper.

use super::Kind::{self, *};
use super::Parser;

pub(crate) type Production = fn(&mut Parser<'_>);

/// Operands joined by any of `operators`, as one flat node.
pub(crate) fn chain(parser: &mut Parser<'_>, operators: &[Kind], first: Production, operand: Production) {
    let start = parser.checkpoint();
    first(parser);
    if operators.contains(&parser.kind()) {
        while operators.contains(&parser.kind()) {
            parser.bump();
            operand(parser);
        }
        parser.wrap(start, Chain);
    }
}

/// A name, a call, an integer or an `expression` in parentheses.
pub(crate) fn primary(parser: &mut Parser<'_>, expression: Production) {
    match parser.kind() {
        Name if parser.second() == OpenParen => parser.node(Call, |parser| {
            parser.bump();
            parenthesized_list(parser, expression);
        }),
        Name | Integer => parser.bump(),
        OpenParen => parser.node(Parenthesized, |parser| {
            parser.bump();
            parser.nested(expression);
            parser.expect(CloseParen, "`)`");
        }),
        _ => parser.expected("an expression", None),
    }
}

/// A sign, and an integer.
pub(crate) fn signed_integer(parser: &mut Parser<'_>) {
    parser.node(Signed, |parser| {
        parser.bump();
        parser.expect(Integer, "an integer after the sign");
    });
}

/// `(item, item)`
pub(crate) fn parenthesized_list(parser: &mut Parser<'_>, item: Production) {
    if parser.expect(OpenParen, "`(`") && !parser.eat(CloseParen) {
        parser.nested(|parser| list(parser, item));
        parser.expect(CloseParen, "`)`");
    }
}

/// `item, item`
pub(crate) fn list(parser: &mut Parser<'_>, item: Production) {
    item(parser);
    while parser.eat(Comma) {
        item(parser);
    }
}

/// `name = expression`
pub(crate) fn assignment(parser: &mut Parser<'_>, expression: Production) {
    parser.node(Assignment, |parser| {
        parser.expect(Name, "a variable");
        if parser.expect(Equals, "`=`") {
            expression(parser);
        }
    });
}

/// A keyword, and what `rest` reads after it.
pub(crate) fn introduced(parser: &mut Parser<'_>, kind: Kind, rest: impl FnOnce(&mut Parser<'_>)) {
    parser.node(kind, |parser| {
        parser.bump();
        rest(parser);
    });
}

/// An `if` with all its `else if`s, as one flat node. `arm` reads a condition and its branch.
pub(crate) fn conditional(parser: &mut Parser<'_>, arm: Production, branch: Production) {
    introduced(parser, IfStatement, |parser| {
        arm(parser);
        while parser.eat(Else) {
            if !parser.eat(If) {
                return branch(parser);
            }
            arm(parser);
        }
    });
}

/// Reads the `;` that ends a statement. After an error, it skips to that or to one of `synchronizing`.
pub(crate) fn semicolon(parser: &mut Parser<'_>, synchronizing: &[Kind], advice: Option<&str>) {
    if !parser.at(Semicolon) {
        let is_forgotten = parser.on_new_line() && !parser.is_recovering();
        parser.missing("`;`", advice.map(String::from));
        if !is_forgotten {
            parser.skip_until(|parser| parser.at(Semicolon) || synchronizing.contains(&parser.kind()));
        }
    }
    if !parser.at(EndOfText) {
        parser.recover();
    }
    parser.eat(Semicolon);
}

/// Reports that `what` was expected, and skips the statement that stands in its place.
pub(crate) fn skip_statement(parser: &mut Parser<'_>, what: &str, synchronizing: &[Kind], advice: Option<&str>) {
    parser.expected(what, advice.map(String::from));
    if !synchronizing.contains(&parser.kind()) {
        semicolon(parser, synchronizing, None);
    }
}

/// Reads `item`s up to a token of the kind `end`. A token that no item takes is skipped.
pub(crate) fn repeat_until(parser: &mut Parser<'_>, end: Kind, mut item: impl FnMut(&mut Parser<'_>)) {
    while !parser.at(end) && !parser.at(EndOfText) {
        let start = parser.span();
        item(parser);
        if parser.span() == start {
            parser.node(Error, Parser::bump);
        }
    }
}
