//! Operators and operands.

use super::statements::{block, declaration};
use super::*;
use crate::odc::Level;

pub(super) fn expression(parser: &mut Parser<'_>, around: Around) {
    chain(parser, around, None);
}

pub(super) fn starts_expression(kind: Kind) -> bool {
    kind.is_expression()
        || matches!(kind, OpenParen | OpenBracket | OpenBrace | Minus | Bang | Tilde)
        || matches!(kind, If | While | For | Break | Redo | Return | List | New | My)
}

/// The level of the next token, if it is a binary operator here.
pub(super) fn operator(parser: &Parser<'_>, around: Around) -> Option<Level> {
    let after_brace = parser.previous().kind == CloseBrace && !around.in_parentheses;
    parser.kind().level().filter(|_| !(after_brace && parser.at(Minus) && parser.on_new_line()))
}

/// Reads operators that bind tighter than `floor`. All those of one level in a row make one node.
fn chain(parser: &mut Parser<'_>, around: Around, floor: Option<Level>) {
    let start = parser.checkpoint();
    unary(parser, around);
    // Each turn is of a looser level than the one before, which bounds the depth of the tree.
    let mut ceiling = Level::Power;
    while let Some(level) = operator(parser, around).filter(|&level| Some(level) > floor && level < ceiling) {
        let around = Around { after_logic: around.after_logic || level <= Level::Order, ..around };
        while operator(parser, around) == Some(level) {
            parser.bump();
            chain(parser, around, Some(level));
        }
        parser.wrap(start, ChainExpr);
        ceiling = level;
    }
}

fn unary(parser: &mut Parser<'_>, around: Around) {
    if !matches!(parser.kind(), Minus | Bang | Tilde) {
        return power(parser, around);
    }
    let around = Around { after_logic: around.after_logic || parser.at(Bang), ..around };
    parser.node(UnaryExpr, |parser| {
        parser.bump();
        parser.nested(|parser| unary(parser, around));
    });
}

fn power(parser: &mut Parser<'_>, around: Around) {
    let start = parser.checkpoint();
    operand(parser, around);
    if !parser.at(Caret) {
        return;
    }
    while parser.eat(Caret) {
        if matches!(parser.kind(), Minus | Bang | Tilde) { unary(parser, around) } else { operand(parser, around) }
    }
    parser.wrap(start, PowerExpr);
}

/// An operand with its suffixes, and the assignment to it if there is one.
fn operand(parser: &mut Parser<'_>, around: Around) {
    let start = parser.checkpoint();
    let first = parser.span();
    let starts_with_name = parser.at(Name);
    let takes_suffixes = primary(parser, around);
    let mut is_place = starts_with_name && takes_suffixes;
    if takes_suffixes && matches!(parser.kind(), OpenParen | OpenBracket | Dot) {
        while matches!(parser.kind(), OpenParen | OpenBracket | Dot) {
            is_place = !parser.at(OpenParen);
            suffix(parser);
        }
        parser.wrap(start, PathExpr);
    }
    if !parser.kind().is_assignment() || parser.is_recovering() {
        return;
    }
    if !is_place {
        let flaw = Flaw::from("only a variable, an element or a member can be assigned");
        parser.report(
            first.to(parser.previous().span),
            if parser.text() == "=" { flaw.with_help("to compare, write `==`") } else { flaw },
        );
    }
    parser.bump();
    parser.nested(|parser| expression(parser, around));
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
fn primary(parser: &mut Parser<'_>, around: Around) -> bool {
    match parser.kind() {
        Name if !around.before_colon && parser.second() == Colon => return control::labelled(parser, around),
        Name | Integer | Text | This => parser.bump(),
        kind if kind.is_keyword() && parser.second().is_assignment() => reserved_word(parser),
        OpenParen => return parenthesized(parser, around),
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
            open_ended(parser, around);
            return false;
        }
    }
    true
}

/// The operands that take no suffix.
fn open_ended(parser: &mut Parser<'_>, around: Around) {
    match parser.kind() {
        OpenBrace => block(parser),
        If => control::conditional(parser, around),
        While | For => parser.node(LoopExpr, |parser| control::repetition(parser, around)),
        Return => control::returning(parser, around),
        My if parser.second() != OpenParen => parser.node(Error, declaration),
        My => {
            let flaw = Flaw::from("`my` must be a statement of a block, or the first clause of `for`");
            parser.report(parser.span(), flaw.with_help("put braces around the statements that use the variable"));
            parser.node(Error, declaration);
        }
        _ => expected(parser, "an expression"),
    }
}

/// `(a)`, or `(a) ? b : c` and any more of those in its last branch.
fn parenthesized(parser: &mut Parser<'_>, around: Around) -> bool {
    let start = parser.checkpoint();
    parser.node(ParenExpr, |parser| enclosed(parser, OpenParen));
    if !parser.at(Question) {
        return true;
    }
    if around.after_logic {
        let flaw = Flaw::from("this `?` tests only the parentheses just before it, unlike in C");
        parser.report(
            parser.span(),
            flaw.with_help("put parentheses around the whole condition, or around the whole `?:`"),
        );
    }
    let around = Around { after_logic: false, ..around };
    loop {
        parser.bump();
        parser.nested(|parser| expression(parser, Around { before_colon: true, ..around }));
        if !parser.eat(Colon) {
            expected(parser, "`:`");
            break;
        }
        if !at_choice(parser) {
            parser.nested(|parser| expression(parser, around));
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
    expression(parser, Around::PARENTHESES);
}
