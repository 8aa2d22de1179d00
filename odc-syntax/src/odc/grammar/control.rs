//! Conditionals, loops, closures, `try` and `return`.
//!
//! A body may be empty, and one that opens with a brace ends at the matching one.

use super::data::{Ends, value_or_range};
use super::lookahead::from_closing_brace;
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
    let after_colon = parser.ahead().nth(2).map_or(End, |token| token.kind);
    if !matches!(after_colon, While | For) {
        if matches!(after_colon, End | OpenComment) {
            parser.note_unfinished();
        }
        let help = habits::misplaced_colon(parser.previous().kind).map(String::from);
        parser.bump();
        parser.error(parser.span(), SyntaxError { message: "only a loop can have a label".into(), help });
        return false;
    }
    parser.node(LoopExpr, |parser| {
        parser.bump();
        parser.bump();
        repetition(parser, context);
    });
    false
}

/// `while (test) body`, `for (first; test; step) body` or `for (x in xs) body`
pub(super) fn repetition(parser: &mut Parser<'_>, context: Context) {
    if parser.eat(While) {
        condition(parser, context);
    } else {
        parser.bump();
        if !parser.at(OpenParen) {
            return parser.expected("`(`", Some(habits::FOR_LOOPS.into()));
        }
        if at_iteration(parser) {
            parser.node(Iteration, |parser| bracketed(parser, OpenParen, iteration));
        } else {
            parser.node(Clauses, |parser| bracketed(parser, OpenParen, clauses));
        }
    }
    body(parser, context);
}

/// Whether `(x in` or `(k, v` comes next. No first clause starts like either.
fn at_iteration(parser: &Parser<'_>) -> bool {
    let mut tokens = parser.ahead().skip(1);
    // The reserved words that people take for names are let in, to be told so.
    tokens.next().is_some_and(|first| matches!(first.kind, Name | List | Class))
        && tokens.next().is_some_and(|second| second.kind == Comma || is_word(parser, second, "in"))
}

fn iteration(parser: &mut Parser<'_>) {
    name(parser, "a variable's name");
    if parser.eat(Comma) {
        name(parser, "a variable's name");
    }
    if !at_word(parser, "in") {
        return parser.expected("`in`", Some("write `for (x in xs)` or `for (key, value in xs)`".into()));
    }
    parser.bump_as(In);
    value_or_range(parser, Ends::Required);
}

/// `def (a, b) body`
pub(super) fn closure(parser: &mut Parser<'_>, context: Context) {
    parser.node(ClosureExpr, |parser| {
        parser.bump();
        parameters(parser);
        let is_braced = parser.at(OpenBrace);
        body(parser, Context { after_logic: false, ..context });
        // These brackets would silently be a statement of their own.
        if is_braced && parser.at(OpenParen) && !parser.on_new_line() {
            let error = SyntaxError::from("`(` cannot follow a body in braces");
            parser.error(parser.span(), error.with_help("to call a closure at once, write `(def (x) { x })(1)`"));
        }
    });
}

/// Whether the name that comes next starts a `try`. Before a `{`, it can be nothing else within one statement.
pub(super) fn at_try(parser: &Parser<'_>, context: Context) -> bool {
    if parser.second() != OpenBrace || !at_word(parser, "try") {
        return false;
    }
    // In desk mode, a variable `try` may end a line and a block start the next. Only a `catch` tells them apart.
    if !parser.is_desk() || context.in_parentheses || !parser.ahead().nth(1).is_some_and(|brace| brace.starts_line) {
        return true;
    }
    let mut rest = from_closing_brace(parser.ahead().skip(1));
    rest.next().is_none() || rest.next().is_some_and(|next| is_word(parser, next, "catch"))
}

/// `try { .. } catch (e) { .. }`, or the same with no `(e)`.
pub(super) fn attempt(parser: &mut Parser<'_>) {
    const FORM: &str = "write `try { .. } catch (e) { .. }`, or leave out the `(e)`";
    let missing = |parser: &mut Parser<'_>, what| match parser.kind() {
        OpenComment => expected(parser, what),
        _ => parser.missing(what, Some(FORM.into())),
    };
    parser.node(TryExpr, |parser| {
        parser.bump_as(Try);
        block(parser);
        // As with `else`, two common slips are reported and then read as what they meant.
        if parser.at(Semicolon) && parser.ahead().nth(1).is_some_and(|next| is_word(parser, next, "catch")) {
            let error = SyntaxError::from("this `;` ends the `try` before its `catch`");
            parser.report(parser.span(), error.with_help("remove the `;`"));
            parser.bump();
        }
        if at_word(parser, "except") {
            parser.report(parser.span(), SyntaxError::from("there is no `except`").with_help("write `catch`"));
        } else if !at_word(parser, "catch") {
            return missing(parser, "`catch`");
        }
        parser.bump_as(Catch);
        if parser.at(OpenParen) {
            parser.node(Caught, |parser| bracketed(parser, OpenParen, |parser| name(parser, "a name for the error")));
        }
        if parser.at(OpenBrace) { block(parser) } else { missing(parser, "`{`") }
    });
}

pub(super) fn returning(parser: &mut Parser<'_>, context: Context) {
    parser.node(ReturnExpr, |parser| {
        parser.bump();
        if !at_nothing(parser) && !ends_line(parser, context) {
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
            parser.skip_until(|parser| parser.at(CloseParen) || at_boundary(parser));
            if !parser.eat(Semicolon) {
                return;
            }
        }
    }
}
