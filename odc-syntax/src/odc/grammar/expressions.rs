//! Operators, by precedence climbing, and operands.
//!
//! Assignments, conditionals and loops are operands, which take in all that they can to their right.

use super::lookahead::after_parentheses;
use super::statements::{block, declaration};
use super::*;
use crate::odc::Level;

pub(super) fn expression(parser: &mut Parser<'_>, context: Context) {
    chain(parser, context, None);
}

pub(super) fn starts_expression(kind: Kind) -> bool {
    kind.is_expression()
        || matches!(kind, OpenParen | OpenBracket | OpenBrace | Minus | Bang | Tilde)
        || matches!(kind, If | While | For | Break | Redo | Return | List | New | My)
}

/// The level of the next token, if it is a binary operator here.
pub(super) fn operator(parser: &Parser<'_>, context: Context) -> Option<Level> {
    let after_brace = parser.previous().kind == CloseBrace && !context.in_parentheses;
    parser.kind().level().filter(|_| !(after_brace && parser.at(Minus) && parser.on_new_line()))
}

/// Reads operators that bind tighter than `floor`. All those of one level in a row make one node.
fn chain(parser: &mut Parser<'_>, context: Context, floor: Option<Level>) {
    let start = parser.checkpoint();
    unary(parser, context);
    // Each iteration is of a looser level than the one before, which bounds the depth of the tree.
    let mut ceiling = Level::Power;
    while let Some(level) = operator(parser, context).filter(|&level| Some(level) > floor && level < ceiling) {
        let context = Context { after_logic: context.after_logic || level <= Level::Order, ..context };
        while operator(parser, context) == Some(level) {
            parser.bump();
            chain(parser, context, Some(level));
        }
        parser.wrap(start, ChainExpr);
        ceiling = level;
    }
}

fn unary(parser: &mut Parser<'_>, context: Context) {
    if !matches!(parser.kind(), Minus | Bang | Tilde) {
        return power(parser, context);
    }
    let context = Context { after_logic: context.after_logic || parser.at(Bang), ..context };
    parser.node(UnaryExpr, |parser| {
        parser.bump();
        parser.nested(|parser| unary(parser, context));
    });
}

fn power(parser: &mut Parser<'_>, context: Context) {
    let start = parser.checkpoint();
    operand(parser, context);
    if !parser.at(Caret) {
        return;
    }
    while parser.eat(Caret) {
        if matches!(parser.kind(), Minus | Bang | Tilde) { unary(parser, context) } else { operand(parser, context) }
    }
    parser.wrap(start, PowerExpr);
}

/// An operand with its suffixes, and the assignment to it if there is one.
fn operand(parser: &mut Parser<'_>, context: Context) {
    let start = parser.checkpoint();
    let first = parser.span();
    let starts_with_name = parser.at(Name);
    let takes_suffixes = primary(parser, context);
    let mut is_place = starts_with_name && takes_suffixes;
    if takes_suffixes && matches!(parser.kind(), OpenParen | OpenBracket | Dot) {
        while matches!(parser.kind(), OpenParen | OpenBracket | Dot) {
            is_place = !parser.at(OpenParen);
            suffix(parser);
        }
        parser.wrap(start, PathExpr);
    }
    // An assignment binds to the operand just before it, whatever operators came earlier.
    if !parser.kind().is_assignment() || parser.is_recovering() {
        return;
    }
    if !is_place {
        let error = SyntaxError::from("only a variable, an element or a member can be assigned");
        parser.report(
            first.to(parser.previous().span),
            if parser.text() == "=" { error.with_help("to compare, write `==`") } else { error },
        );
    }
    parser.bump();
    parser.nested(|parser| expression(parser, context));
    parser.wrap(start, AssignExpr);
}

fn suffix(parser: &mut Parser<'_>) {
    match parser.kind() {
        OpenParen => arguments(parser),
        OpenBracket => parser.node(Subscript, |parser| enclosed(parser, OpenBracket)),
        _ => parser.node(Selector, |parser| {
            parser.bump();
            name(parser, "a member's name");
        }),
    }
}

/// Reads an operand, and says whether suffixes may follow it.
fn primary(parser: &mut Parser<'_>, context: Context) -> bool {
    match parser.kind() {
        Name if !context.before_colon && parser.second() == Colon => return control::labelled(parser, context),
        Name | Integer | Text | This => parser.bump(),
        kind if kind.is_keyword() && parser.second().is_assignment() => reserved_word(parser),
        OpenParen => return parenthesized(parser, context),
        OpenBracket => parser.node(ListExpr, |parser| separated(parser, OpenBracket, argument)),
        List => grid(parser),
        New => parser.node(NewExpr, |parser| {
            parser.bump();
            name(parser, "a class's name");
            arguments(parser);
        }),
        Break | Redo => parser.node(JumpExpr, |parser| {
            parser.bump();
            parser.eat(Name);
        }),
        _ => {
            open_ended(parser, context);
            return false;
        }
    }
    true
}

/// The operands that take no suffix.
fn open_ended(parser: &mut Parser<'_>, context: Context) {
    match parser.kind() {
        OpenBrace => block(parser),
        If => control::conditional(parser, context),
        While | For => parser.node(LoopExpr, |parser| control::repetition(parser, context)),
        Return => control::returning(parser, context),
        My if parser.second() != OpenParen => parser.node(Error, declaration),
        My => {
            let error = SyntaxError::from("`my` must be a statement of a block, or the first clause of `for`");
            parser.report(parser.span(), error.with_help("put braces around the statements that use the variable"));
            parser.node(Error, declaration);
        }
        _ => expected(parser, "an expression"),
    }
}

/// `(a)`, or `(a) ? b : c` and any more of those in its last branch.
fn parenthesized(parser: &mut Parser<'_>, context: Context) -> bool {
    let start = parser.checkpoint();
    parser.node(ParenExpr, |parser| enclosed(parser, OpenParen));
    if !parser.at(Question) {
        return true;
    }
    if context.after_logic {
        let error = SyntaxError::from("this `?` tests only the parentheses just before it, unlike in C");
        parser.report(
            parser.span(),
            error.with_help("put parentheses around the whole condition, or around the whole `?:`"),
        );
    }
    // Each iteration reads `? a :`, and then either the last branch or the next condition.
    let context = Context { after_logic: false, ..context };
    loop {
        parser.bump();
        parser.nested(|parser| expression(parser, Context { before_colon: true, ..context }));
        if !parser.eat(Colon) {
            expected(parser, "`:`");
            break;
        }
        if !at_choice(parser) {
            parser.nested(|parser| expression(parser, context));
            break;
        }
        parser.node(ParenExpr, |parser| enclosed(parser, OpenParen));
        if !parser.at(Question) {
            break;
        }
    }
    parser.wrap(start, ChoiceExpr);
    false
}

/// Whether `(condition) ?` comes next. One that is too long to see past is merely nested.
fn at_choice(parser: &Parser<'_>) -> bool {
    parser.at(OpenParen) && after_parentheses(parser.ahead()) == Some(Question)
}

/// `list(n)` or `list(n, list(..))`
fn grid(parser: &mut Parser<'_>) {
    parser.node(GridExpr, |parser| {
        parser.bump();
        bracketed(parser, OpenParen, |parser| {
            argument(parser);
            if !parser.eat(Comma) || parser.at(CloseParen) {
                return;
            }
            if parser.at(List) {
                grid(parser);
                parser.eat(Comma);
            } else {
                parser.expected(
                    "`list(..)`",
                    Some("a new list holds zeros or rows; `[a, b]` makes one of given values".into()),
                );
            }
        });
    });
}

/// One expression between brackets.
pub(super) fn enclosed(parser: &mut Parser<'_>, open: Kind) {
    bracketed(parser, open, argument);
}

fn arguments(parser: &mut Parser<'_>) {
    parser.node(Arguments, |parser| separated(parser, OpenParen, argument));
}

fn argument(parser: &mut Parser<'_>) {
    expression(parser, Context::PARENTHESES);
}
