//! Conditionals, loops and `return`.

use super::expressions::{enclosed, expression, operator};
use super::statements::{block, declaration};
use super::*;

/// An `if`, with all its `else if`s in the same node.
pub(super) fn conditional(parser: &mut Parser<'_>, around: Around) {
    parser.node(IfExpr, |parser| {
        loop {
            parser.bump();
            condition(parser, around);
            body(parser, around);
            if habits::at_elif(parser) {
                parser.report(
                    parser.span(),
                    Flaw::from(format!("there is no `{}`", parser.text())).with_help("write `else if`"),
                );
                continue;
            }
            if parser.at(Semicolon) && parser.second() == Else {
                parser.report(
                    parser.span(),
                    Flaw::from("this `;` ends the `if` before its `else`").with_help("remove the `;`"),
                );
                parser.bump();
            }
            if !parser.eat(Else) {
                return;
            }
            if !parser.at(If) {
                return body(parser, around);
            }
        }
    });
}

/// `name: loop`. Like every operand, it says whether suffixes may follow.
pub(super) fn labelled(parser: &mut Parser<'_>, around: Around) -> bool {
    if !parser.ahead().nth(2).is_some_and(|token| matches!(token.kind, While | For)) {
        parser.bump();
        parser.error(parser.span(), "only a loop can have a label");
        return false;
    }
    parser.node(LoopExpr, |parser| {
        parser.bump();
        parser.bump();
        repetition(parser, around);
    });
    false
}

/// `while (test) body` or `for (first; test; step) body`
pub(super) fn repetition(parser: &mut Parser<'_>, around: Around) {
    if parser.eat(While) {
        condition(parser, around);
    } else {
        parser.bump();
        if !parser.at(OpenParen) {
            return parser.expected("`(`", Some("write `for (my(i = 0); i < n; i += 1) body`".into()));
        }
        parser.node(Clauses, |parser| bracketed(parser, OpenParen, clauses));
    }
    body(parser, around);
}

pub(super) fn returning(parser: &mut Parser<'_>, around: Around) {
    parser.node(ReturnExpr, |parser| {
        parser.bump();
        if !at_nothing(parser) {
            parser.nested(|parser| expression(parser, around));
        }
    });
}

/// What a conditional, a loop or a function runs: nothing, a block and no more, or an expression.
pub(super) fn body(parser: &mut Parser<'_>, around: Around) {
    if parser.at(End) {
        parser.note_unfinished();
    }
    if at_nothing(parser) {
        return parser.empty_node(Body);
    }
    if !parser.at(OpenBrace) {
        return parser.node(Body, |parser| parser.nested(|parser| expression(parser, around)));
    }
    parser.node(Body, block);
    if operator(parser, around).is_some() {
        let flaw = Flaw::from(format!("`{}` cannot follow a body in braces", parser.text()));
        parser.error(
            parser.span(),
            flaw.with_help("end the statement with `;`, or put it in parentheses to use its value"),
        );
    }
}

fn at_nothing(parser: &Parser<'_>) -> bool {
    matches!(parser.kind(), Semicolon | CloseBrace | CloseParen | Else | End)
}

fn condition(parser: &mut Parser<'_>, around: Around) {
    parser.node(Condition, |parser| {
        if parser.at(OpenParen) {
            return enclosed(parser, OpenParen);
        }
        parser.expected("`(`", Some("a condition stands in parentheses".into()));
        parser.nested(|parser| expression(parser, around));
    });
}

fn clauses(parser: &mut Parser<'_>) {
    for clause in 0..3 {
        match parser.kind() {
            Semicolon | CloseParen => parser.empty_node(Body),
            My if clause == 0 => parser.node(Body, declaration),
            _ => parser.node(Body, |parser| expression(parser, Around::PARENTHESES)),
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
