//! Lines, definitions and blocks: everything that `;` separates.
//!
//! Statements are where the parser recovers: each reports at most one error of its own, and always reads a token.

use super::control::body;
use super::lookahead::brace_depth_change;
use super::*;
use crate::source::{Span, is_line_break};

/// Reads whole lines, until they make up `least_bytes` or the text ends.
pub(in crate::odc) fn lines(parser: &mut Parser<'_>, least_bytes: usize) {
    let start = parser.span().start;
    while !parser.at(End) && ((parser.span().start - start) as usize) < least_bytes {
        parser.node(Line, |parser| {
            statement(parser, false, |parser| match parser.kind() {
                _ if at_definition(parser) => definition(parser),
                Name if desk::at_quit(parser) => {
                    parser.node(QuitLine, |parser| parser.bump_as(Quit));
                    parser.ignore_rest();
                }
                _ => expression(parser, Context::default()),
            });
        });
        parser.end_line();
    }
}

/// `{`, the statements of a block, and `}`.
pub(super) fn block_contents(parser: &mut Parser<'_>) {
    braced(parser, |parser| match parser.kind() {
        My => declaration(parser),
        kind if at_definition(parser) => {
            let message = format!("`{}` is allowed only at top level", parser.text());
            let help = (kind == Def).then(|| "a local function is a closure: `my(f); f = def (x) body`".into());
            parser.report(parser.span(), SyntaxError { message, help });
            parser.node(Error, definition);
        }
        _ => expression(parser, Context::default()),
    });
}

fn definition(parser: &mut Parser<'_>) {
    if parser.second().is_assignment() {
        return reserved_word(parser);
    }
    match parser.kind() {
        Def => parser.node(FunctionLine, |parser| {
            parser.bump();
            name(parser, "the function's name");
            function(parser);
        }),
        Class => parser.node(ClassLine, |parser| {
            parser.bump();
            name(parser, "the class's name");
            if parser.at(OpenBrace) {
                parser.node(Members, |parser| braced(parser, member));
            } else {
                expected(parser, "`{`");
            }
        }),
        _ => parser.node(ImportLine, |parser| {
            parser.bump();
            name(parser, "the module's name");
        }),
    }
}

/// The parameters and the body.
fn function(parser: &mut Parser<'_>) {
    parameters(parser);
    body(parser, Context::default());
}

fn member(parser: &mut Parser<'_>) {
    const FORMS: &str = "a member is `val x`, `val f(..) body` or `init(..) body`";
    parser.node(Member, |parser| {
        if parser.eat(Init) {
            return function(parser);
        }
        if !parser.at(Name) {
            return parser.expected("a member", Some(FORMS.into()));
        }
        parser.bump();
        // Two bare names on two lines were meant as two fields, and must not be read as one with its class.
        if ends_line(parser, Context::default()) {
            return parser.missing("the member's name", Some(FORMS.into()));
        }
        if !parser.at(Name) && !parser.kind().is_keyword() {
            return parser.expected("the member's name", Some(FORMS.into()));
        }
        name(parser, "the member's name");
        if parser.at(OpenParen) && !ends_line(parser, Context::default()) {
            function(parser);
        } else if parser.at(Assign) {
            parser.expected("`;`", Some("a field starts at 0: give it its first value in `init`".into()));
        }
    });
}

/// Reads `{`, statements or members, and `}`.
fn braced(parser: &mut Parser<'_>, mut item: impl FnMut(&mut Parser<'_>)) {
    let open = parser.span();
    parser.bump();
    parser.recover();
    parser.nested(|parser| {
        while !matches!(parser.kind(), CloseBrace | FormatEnd | End) && !brace_was_forgotten(parser) {
            statement(parser, true, &mut item);
        }
    });
    // An open comment or string has swallowed the brace, or an inner block was blamed for it.
    let explained = parser.is_recovering() || parser.previous().kind == OpenComment;
    if !parser.eat(CloseBrace) && !explained {
        parser.note_unfinished();
        parser.error(open, "this `{` is never closed");
    }
}

/// Whether a definition starts in the first column, as it does at top level.
fn brace_was_forgotten(parser: &Parser<'_>) -> bool {
    if !starts_definition(parser)
        || !parser.text_of(Span { start: 0, end: parser.span().start }).ends_with(is_line_break)
    {
        return false;
    }
    // A stray `}` soon after would show that the definition is nested after all.
    let mut depth = 0;
    parser.ahead().all(|token| {
        depth += brace_depth_change(token.kind);
        depth >= 0
    })
}

/// Reads an `item`, which may be empty, and its end. This always reads at least one token.
fn statement(parser: &mut Parser<'_>, in_braces: bool, item: impl FnOnce(&mut Parser<'_>)) {
    let start = parser.span();
    if !parser.at(Semicolon) {
        item(parser);
    }
    // If the item could not even start, skip it, so that the caller's loop makes progress.
    if parser.span() == start && !parser.at(Semicolon) {
        parser.node(Error, |parser| {
            skip_part(parser);
            skip_statement(parser, in_braces);
        });
        return resume(parser, in_braces);
    }
    end_statement(parser, in_braces);
}

/// Reads the `;` after a statement where one is needed, and finds the next statement after an error.
fn end_statement(parser: &mut Parser<'_>, in_braces: bool) {
    let at_end = |parser: &Parser<'_>| (in_braces && parser.at(CloseBrace)) || at_desk_line(parser);
    let after_brace = parser.previous().kind == CloseBrace;
    let may_follow =
        |parser: &Parser<'_>| starts_expression(parser.kind()) || matches!(parser.kind(), Class | Import | Init);

    if parser.at(End) {
        return;
    }
    if !(parser.at(Semicolon) || at_end(parser) || after_brace && may_follow(parser)) {
        let reported = parser.is_recovering();
        if parser.at(OpenComment) {
            parser.note_unfinished();
        }
        if !reported {
            let what = if parser.is_desk() { "an operator or the end of the line" } else { "`;`" };
            parser.missing(what, habits::advice(parser).filter(|_| !parser.on_new_line()));
        }
        // If only the `;` was forgotten, or an open string took it, the next line is a statement of its own.
        let line_was_swallowed = matches!(parser.previous().kind, Text | FormatEnd);
        if !(parser.on_new_line() && may_follow(parser) && (!reported || line_was_swallowed)) {
            parser.node(Error, |parser| skip_statement(parser, in_braces));
        }
    }
    resume(parser, in_braces);
}

fn resume(parser: &mut Parser<'_>, in_braces: bool) {
    // After a missing `}`, the blocks around it are left without more errors.
    let is_unwinding = in_braces && parser.is_recovering() && brace_was_forgotten(parser);
    if !parser.at(End) && !is_unwinding {
        parser.recover();
    }
    parser.eat(Semicolon);
}

/// Skips what is left of a malformed statement, but still looks for errors in its blocks.
fn skip_statement(parser: &mut Parser<'_>, in_braces: bool) {
    loop {
        match parser.kind() {
            End | Semicolon => return,
            CloseBrace | FormatEnd if in_braces => return,
            CloseBrace => return parser.bump(),
            _ if at_desk_line(parser) => return,
            _ if starts_definition(parser) && !in_braces => return,
            OpenBrace => {
                block(parser);
                if parser.on_new_line() && !parser.at(Else) {
                    return;
                }
                // The statement has had its error, and this silences the rest of it.
                parser.resume_recovering();
            }
            _ => skip_part(parser),
        }
    }
}

/// Skips a token, or all of a map or an f-string, since their braces and `;`s are not the statement's.
fn skip_part(parser: &mut Parser<'_>) {
    match parser.kind() {
        OpenBrace | CloseBrace => {}
        OpenMap => data::map(parser),
        FormatStart => data::format(parser),
        _ => parser.bump(),
    }
}

/// Whether a new statement starts here because, in desk mode, a line does.
///
/// After an error, a line that plainly belongs to the malformed statement does not count, lest it run by itself.
fn at_desk_line(parser: &Parser<'_>) -> bool {
    let goes_on = || {
        matches!(parser.kind(), Else | OpenBrace)
            || matches!(parser.previous().kind, Else | Comma | OpenParen | OpenBracket)
    };
    parser.is_desk() && parser.starts_line() && !(parser.is_recovering() && goes_on())
}
