//! Conditionals, loops and `return`.
//!
//! A body may be empty, and one that opens with a brace ends at the matching one.

use super::expressions::{enclosed, expression, operator};
use super::statements::{block, declaration};
use super::*;

/// An `if`, with all its `else if`s in the same node.
pub(super) fn conditional(parser: &mut Parser<'_>, context: Context) {
    parser.node(IfExpr, |parser| {
        loop {
            parser.bump();
            condition(parser, context);
            body(parser, context);
            // Two common slips are reported and then read as what they meant.
            if habits::at_elif(parser) {
                parser.report(
                    parser.span(),
                    SyntaxError::from(format!("there is no `{}`", parser.text())).with_help("write `else if`"),
                );
                continue;
            }
            if parser.at(Semicolon) && parser.second() == Else {
                parser.report(
                    parser.span(),
                    SyntaxError::from("this `;` ends the `if` before its `else`").with_help("remove the `;`"),
                );
                parser.bump();
            }
            if !parser.eat(Else) {
                return;
            }
            if !parser.at(If) {
                return body(parser, context);
            }
        }
    });
}

/// `name: loop`. Like every operand, it says whether suffixes may follow.
pub(super) fn labelled(parser: &mut Parser<'_>, context: Context) -> bool {
    if !parser.ahead().nth(2).is_some_and(|token| matches!(token.kind, While | For)) {
        parser.bump();
        parser.error(parser.span(), "only a loop can have a label");
        return false;
    }
    parser.node(LoopExpr, |parser| {
        parser.bump();
        parser.bump();
        repetition(parser, context);
    });
    false
}

/// `while (test) body` or `for (first; test; step) body`
pub(super) fn repetition(parser: &mut Parser<'_>, context: Context) {
    if parser.eat(While) {
        condition(parser, context);
    } else {
        parser.bump();
        if !parser.at(OpenParen) {
            return parser.expected("`(`", Some("write `for (my(i = 0); i < n; i += 1) body`".into()));
        }
        parser.node(Clauses, |parser| bracketed(parser, OpenParen, clauses));
    }
    body(parser, context);
}

pub(super) fn returning(parser: &mut Parser<'_>, context: Context) {
    parser.node(ReturnExpr, |parser| {
        parser.bump();
        if !at_nothing(parser) {
            parser.nested(|parser| expression(parser, context));
        }
    });
}

/// What a conditional, a loop or a function runs: nothing, a block and no more, or an expression.
pub(super) fn body(parser: &mut Parser<'_>, context: Context) {
    if parser.at(End) {
        parser.note_unfinished();
    }
    if at_nothing(parser) {
        return parser.empty_node(Body);
    }
    if !parser.at(OpenBrace) {
        return parser.node(Body, |parser| parser.nested(|parser| expression(parser, context)));
    }
    parser.node(Body, block);
    if operator(parser, context).is_some() {
        let error = SyntaxError::from(format!("`{}` cannot follow a body in braces", parser.text()));
        parser.error(
            parser.span(),
            error.with_help("end the statement with `;`, or put it in parentheses to use its value"),
        );
    }
}

fn at_nothing(parser: &Parser<'_>) -> bool {
    matches!(parser.kind(), Semicolon | CloseBrace | CloseParen | Else | End)
}

fn condition(parser: &mut Parser<'_>, context: Context) {
    parser.node(Condition, |parser| {
        if parser.at(OpenParen) {
            return enclosed(parser, OpenParen);
        }
        parser.expected("`(`", Some("a condition stands in parentheses".into()));
        parser.nested(|parser| expression(parser, context));
    });
}

fn clauses(parser: &mut Parser<'_>) {
    for clause in 0..3 {
        match parser.kind() {
            Semicolon | CloseParen => parser.empty_node(Body),
            My if clause == 0 => parser.node(Body, declaration),
            _ => parser.node(Body, |parser| expression(parser, Context::PARENTHESES)),
        }
        if clause < 2 && !parser.eat(Semicolon) {
            expected(parser, "`;`");
            parser.skip_until(|parser| matches!(parser.kind(), Semicolon | CloseParen | OpenBrace | CloseBrace));
            if !parser.eat(Semicolon) {
                return;
            }
        }
    }
}
