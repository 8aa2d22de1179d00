//! MiniC's productions, by recursive descent.
//!
//! A production that meets an error reports it and skips ahead, so every text gives a tree. Whatever can nest goes
//! through `Parser::nested`, which bounds the depth.

use crate::shared::Kind::{self, *};
use crate::shared::Parser;
use crate::shared::grammar::*;

/// The tokens besides `;` at which parsing resumes after an error.
const SYNCHRONIZING: &[Kind] = &[OpenBrace, CloseBrace];

pub(super) fn reserved_word(kind: Kind, text: &str) -> Kind {
    match text {
        "bool" => Bool,
        "else" => Else,
        "false" => False,
        "if" => If,
        "int" => Int,
        "print" | "show" => Print,
        "return" => Return,
        "true" => True,
        "while" => While,
        _ => kind,
    }
}

pub(super) fn program(parser: &mut Parser<'_>) {
    repeat_until(parser, EndOfText, |parser| match parser.kind() {
        Int | Bool => declaration(parser),
        Semicolon => parser.bump(),
        _ => {
            parser.expected("`int` or `bool`", Some("every variable and function is declared with its type".into()));
            parser.skip_until(|parser| matches!(parser.kind(), OpenBrace | Semicolon));
            if parser.at(OpenBrace) {
                block(parser);
            }
        }
    });
}

fn declaration(parser: &mut Parser<'_>) {
    let start = parser.checkpoint();
    typed_name(parser);
    if parser.at(OpenParen) {
        parser.node(Parameters, |parser| {
            parenthesized_list(parser, |parser| parser.node(VariableDeclaration, typed_name))
        });
        branch(parser);
        return parser.wrap(start, FunctionDeclaration);
    }
    parser.wrap(start, VariableDeclaration);
    let advice =
        matches!(parser.kind(), Equals | Comma).then_some("a declaration names one variable, and gives it no value");
    semicolon(parser, SYNCHRONIZING, advice);
}

fn typed_name(parser: &mut Parser<'_>) {
    if parser.eat(Bool) || parser.expect(Int, "`int` or `bool`") {
        parser.expect(Name, "a name");
    }
}

fn block(parser: &mut Parser<'_>) {
    introduced(parser, Block, |parser| {
        parser.recover();
        let mut has_statements = false;
        parser.nested(|parser| {
            repeat_until(parser, CloseBrace, |parser| match parser.kind() {
                Int | Bool => {
                    if has_statements {
                        parser.report(parser.span(), "a block's declarations come before its statements");
                    }
                    declaration(parser);
                }
                kind => {
                    has_statements |= kind != Semicolon;
                    statement(parser);
                }
            });
        });
        parser.expect(CloseBrace, "`}`");
    });
}

/// A statement inside another. A block counts its own level of nesting.
fn branch(parser: &mut Parser<'_>) {
    if parser.at(OpenBrace) { block(parser) } else { parser.nested(statement) }
}

fn statement(parser: &mut Parser<'_>) {
    match parser.kind() {
        OpenBrace => return block(parser),
        If => return conditional(parser, guarded, branch),
        While => return introduced(parser, WhileStatement, guarded),
        Semicolon => parser.node(Block, |_| {}),
        Print => introduced(parser, PrintStatement, expression),
        Return => introduced(parser, ReturnStatement, expression),
        Name if parser.second() != OpenParen => assignment(parser, expression),
        Name => {
            return skip_statement(
                parser,
                "a statement",
                SYNCHRONIZING,
                Some("a call is an expression: assign or print its result"),
            );
        }
        _ => return skip_statement(parser, "a statement", SYNCHRONIZING, None),
    }
    semicolon(parser, SYNCHRONIZING, None);
}

fn guarded(parser: &mut Parser<'_>) {
    expression(parser);
    branch(parser);
}

fn expression(parser: &mut Parser<'_>) {
    chain(parser, &[DoubleEquals], comparison, comparison);
    if matches!(parser.kind(), Minus | Slash | LessOrEqual | GreaterOrEqual | ForeignOperator) {
        let error = odc_syntax::parser::SyntaxError::from(format!("MiniC has no operator `{}`", parser.text()));
        parser.error(
            parser.span(),
            error.with_help("it has `+ * < > ==`; to subtract, add a negative number, as in `n + -1`"),
        );
        parser.skip_until(|parser| matches!(parser.kind(), CloseParen | Semicolon | OpenBrace | CloseBrace));
    }
}

fn comparison(parser: &mut Parser<'_>) {
    chain(parser, &[Less, Greater], sum, sum);
}

fn sum(parser: &mut Parser<'_>) {
    chain(parser, &[Plus], product, product);
}

fn product(parser: &mut Parser<'_>) {
    chain(parser, &[Star], operand, operand);
}

fn operand(parser: &mut Parser<'_>) {
    match parser.kind() {
        True | False => parser.bump(),
        Minus => signed_integer(parser),
        _ => primary(parser, expression),
    }
}
