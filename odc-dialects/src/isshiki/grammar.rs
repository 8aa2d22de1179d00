//! Isshiki's productions, by recursive descent.
//!
//! A production that meets an error reports it and skips ahead, so every text gives a tree. Whatever can nest goes
//! through `Parser::nested`, which bounds the depth.

use crate::shared::Kind::{self, *};
use crate::shared::Parser;
use crate::shared::grammar::*;

/// The tokens besides `;` at which parsing resumes after an error.
const SYNCHRONIZING: &[Kind] = &[Begin, End, Function];

pub(super) fn reserved_word(kind: Kind, text: &str) -> Kind {
    match text {
        "begin" => Begin,
        "const" => Const,
        "do" => Do,
        "else" => Else,
        "end" => End,
        "for" => For,
        "function" => Function,
        "if" => If,
        "odd" => Odd,
        "print" => Print,
        "return" => Return,
        "then" => Then,
        "var" => Var,
        "while" => While,
        _ if kind == BlockComment => ForeignComment,
        _ => kind,
    }
}

pub(super) fn program(parser: &mut Parser<'_>) {
    block(parser);
    // PL/0 ends with a full stop, and Isshiki's compiler reads no further than the last statement.
    let _ = parser.eat(Dot) || parser.eat(Semicolon);
    if !parser.at(EndOfText) {
        parser.expected("the end of the program", Some("its statements stand between one `begin` and `end`".into()));
    }
}

fn block(parser: &mut Parser<'_>) {
    if parser.eat(Const) {
        list(parser, constant);
        semicolon(parser, SYNCHRONIZING, None);
    }
    if parser.eat(Var) {
        list(parser, variable);
        semicolon(parser, SYNCHRONIZING, None);
    }
    while parser.at(Function) {
        introduced(parser, FunctionDeclaration, |parser| {
            parser.expect(Name, "the function's name");
            parser.node(Parameters, |parser| parenthesized_list(parser, variable));
            semicolon(parser, SYNCHRONIZING, None);
            parser.node(Block, |parser| parser.nested(block));
        });
        stray_semicolon(parser);
    }
    statement(parser);
}

fn constant(parser: &mut Parser<'_>) {
    parser.node(ConstantDeclaration, |parser| {
        parser.expect(Name, "the constant's name");
        parser.expect(Equals, "`=`");
        if matches!(parser.kind(), Plus | Minus) {
            return signed_integer(parser);
        }
        parser.expect(Integer, "an integer");
    });
}

fn variable(parser: &mut Parser<'_>) {
    parser.node(VariableDeclaration, |parser| {
        parser.expect(Name, "a variable's name");
    });
}

fn statement(parser: &mut Parser<'_>) {
    match parser.kind() {
        Begin => return compound(parser),
        If => return conditional(parser, |parser| guarded(parser, Then, "`then`"), branch),
        While => return introduced(parser, WhileStatement, |parser| guarded(parser, Do, "`do`")),
        For => return introduced(parser, ForStatement, counted_loop),
        Print => introduced(parser, PrintStatement, printed),
        Return => introduced(parser, ReturnStatement, expression),
        Name if parser.second() == OpenParen => primary(parser, expression),
        Name => assignment(parser, expression),
        Const | Var | Function => {
            return skip_statement(
                parser,
                "a statement",
                SYNCHRONIZING,
                Some("a block has one `const`, one `var`, its functions, and then its statement"),
            );
        }
        _ => return skip_statement(parser, "a statement", SYNCHRONIZING, None),
    }
    semicolon(parser, SYNCHRONIZING, None);
}

fn compound(parser: &mut Parser<'_>) {
    introduced(parser, Block, |parser| {
        parser.recover();
        parser.nested(|parser| {
            repeat_until(parser, End, |parser| {
                statement(parser);
                stray_semicolon(parser);
            });
        });
        parser.expect(End, "`end`");
    });
}

fn stray_semicolon(parser: &mut Parser<'_>) {
    if parser.at(Semicolon) && parser.previous().kind == End {
        parser.report(parser.span(), "`end` takes no `;`");
        parser.bump();
    }
}

/// A statement inside another. A `begin` counts its own level of nesting.
fn branch(parser: &mut Parser<'_>) {
    if parser.at(Begin) { compound(parser) } else { parser.nested(statement) }
}

fn guarded(parser: &mut Parser<'_>, keyword: Kind, spelling: &str) {
    condition(parser);
    body_after(parser, keyword, spelling);
}

fn counted_loop(parser: &mut Parser<'_>) {
    assignment(parser, expression);
    parser.expect(Semicolon, "`;`");
    condition(parser);
    parser.expect(Semicolon, "`;`");
    assignment(parser, expression);
    body_after(parser, Do, "`do`");
}

fn body_after(parser: &mut Parser<'_>, keyword: Kind, spelling: &str) {
    if !parser.expect(keyword, spelling) {
        parser.skip_until(|parser| matches!(parser.kind(), Then | Do | Begin | End | Semicolon));
        let _ = parser.eat(Then) || parser.eat(Do);
    }
    branch(parser);
}

fn printed(parser: &mut Parser<'_>) {
    if !parser.at(Semicolon) {
        list(parser, |parser| if parser.at(Text) { parser.bump() } else { expression(parser) });
    }
}

fn condition(parser: &mut Parser<'_>) {
    if parser.at(Odd) {
        return introduced(parser, OddTest, expression);
    }
    parser.node(Chain, |parser| {
        expression(parser);
        if !matches!(parser.kind(), Equals | Hash | Less | LessOrEqual | Greater | GreaterOrEqual) {
            return parser.expected(
                "a comparison",
                Some("the comparisons are `= # < <= > >=`, and a condition has no parentheses".into()),
            );
        }
        parser.bump();
        expression(parser);
    });
}

fn expression(parser: &mut Parser<'_>) {
    let first = |parser: &mut Parser<'_>| {
        if matches!(parser.kind(), Plus | Minus) { introduced(parser, Signed, term) } else { term(parser) }
    };
    chain(parser, &[Plus, Minus], first, term);
}

fn term(parser: &mut Parser<'_>) {
    chain(parser, &[Star, Slash], factor, factor);
}

fn factor(parser: &mut Parser<'_>) {
    if matches!(parser.kind(), Plus | Minus) { signed_integer(parser) } else { primary(parser, expression) }
}
