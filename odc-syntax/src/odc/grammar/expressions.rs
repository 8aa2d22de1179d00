//! Operators, by precedence climbing, and operands.
//!
//! Assignments, conditionals and loops are operands, which take in all that they can to their right.

use super::data::{Ends, value_or_range};
use super::lookahead::after_parentheses;
use super::*;

/// Reads operators that bind tighter than `floor`. All those of one level in a row make one node.
pub(super) fn chain(parser: &mut Parser<'_>, context: Context, floor: Option<Level>) {
    let start = parser.checkpoint();
    unary(parser, context);
    // Each iteration is of a looser level than the one before, which bounds the depth of the tree.
    let mut ceiling = Level::Power;
    while let Some(level) = operator(parser, context).filter(|&level| Some(level) > floor && level < ceiling) {
        let context = Context { after_logic: context.after_logic || level <= Level::Order, ..context };
        while operator(parser, context) == Some(level) {
            // What follows a refused operator may be the next line, which must not be taken for its operand.
            if desk::refuse_operator(parser) {
                return parser.wrap(start, Error);
            }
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
        desk::refuse_operator(parser);
        parser.bump();
        parser.nested(|parser| unary(parser, context));
    });
}

fn power(parser: &mut Parser<'_>, context: Context) {
    let start = parser.checkpoint();
    operand(parser, context);
    let at_caret = |parser: &Parser<'_>| parser.at(Caret) && !ends_line(parser, context);
    if !at_caret(parser) {
        return;
    }
    while at_caret(parser) {
        parser.bump();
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
    let at_suffix =
        |parser: &Parser<'_>| matches!(parser.kind(), OpenParen | OpenBracket | Dot) && !ends_line(parser, context);
    if takes_suffixes && at_suffix(parser) {
        desk::refuse_implied_product(parser);
        while at_suffix(parser) {
            is_place = suffix(parser);
        }
        parser.wrap(start, PathExpr);
    }
    if takes_suffixes && desk::factorial_sign(parser, context) {
        parser.wrap(start, FactorialExpr);
        is_place = false;
    }

    // An assignment binds to the operand just before it, whatever operators came earlier.
    if !parser.kind().is_assignment() || parser.is_recovering() || ends_line(parser, context) {
        return;
    }
    if !is_place {
        let (message, help) = ("only a variable, an element or a member can be assigned", habits::no_place(parser));
        parser.report(first.to(parser.previous().span), SyntaxError { message: message.into(), help });
    }
    parser.bump();
    if !is_place && parser.at(Greater) && parser.is_joined() {
        // That was the arrow of `(x) => x`, and one error is enough.
        parser.bump();
    }
    parser.nested(|parser| expression(parser, context));
    parser.wrap(start, AssignExpr);
}

/// Reads a suffix, and says whether a path that ends in it can be assigned.
fn suffix(parser: &mut Parser<'_>) -> bool {
    let mut is_place = !parser.at(OpenParen);
    match parser.kind() {
        OpenParen => arguments(parser),
        OpenBracket => parser.node(Subscript, |parser| {
            bracketed(parser, OpenBracket, |parser| is_place = !value_or_range(parser, Ends::Optional));
        }),
        _ => parser.node(Selector, |parser| {
            parser.bump();
            name(parser, "a member's name");
        }),
    }
    is_place
}

/// Reads an operand, and says whether suffixes may follow it.
fn primary(parser: &mut Parser<'_>, context: Context) -> bool {
    match parser.kind() {
        Name if !context.before_colon && parser.second() == Colon => return control::labelled(parser, context),
        Name if control::at_try(parser, context) => {
            control::attempt(parser);
            return false;
        }
        Name | Number | Text | This => parser.bump(),
        FormatStart => data::format(parser),
        OpenMap => data::map(parser),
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
            if !ends_line(parser, context) {
                parser.eat(Name);
            }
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
        Def if at_closure(parser) => control::closure(parser, context),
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
    if !parser.at(Question) || ends_line(parser, context) {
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
        if !parser.at(Question) || ends_line(parser, context) {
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

fn arguments(parser: &mut Parser<'_>) {
    parser.node(Arguments, |parser| separated(parser, OpenParen, argument));
}
