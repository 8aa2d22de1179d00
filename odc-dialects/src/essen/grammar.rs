//! The lossless tree: statements, and the three kinds of bracket.
//!
//! A statement is a flat row of tokens and brackets, whatever operators it has. So the only errors here are brackets,
//! quotes and comments that do not close, which are also the only ones that a block cannot put off until it runs.

use odc_syntax::parser::Parser;

use super::{Kind, Node};

pub(super) fn program(parser: &mut Parser<'_, Kind>) {
    statements(parser);
    while !parser.at(Kind::EndOfText) {
        parser.error(parser.span(), format!("this `{}` closes nothing", parser.text()));
        parser.node(Kind::Error, Parser::bump);
        statements(parser);
    }
}

/// Reads up to a closing bracket of any kind. A `;` belongs to no statement, and an empty statement makes no node.
fn statements(parser: &mut Parser<'_, Kind>) {
    while !is_at_end(parser) {
        if !parser.eat(Kind::Semicolon) {
            parser.node(Kind::Statement, |parser| {
                while !is_at_end(parser) && !parser.at(Kind::Semicolon) {
                    item(parser);
                }
            });
        }
    }
}

fn items(parser: &mut Parser<'_, Kind>) {
    while !is_at_end(parser) {
        item(parser);
    }
}

fn item(parser: &mut Parser<'_, Kind>) {
    let (kind, inside, closer, wanted): (_, fn(&mut Parser<'_, Kind>), _, _) = match parser.kind() {
        Kind::OpenParen => (Kind::Parentheses, items, Kind::CloseParen, "`)`"),
        Kind::OpenBracket => (Kind::Subscript, items, Kind::CloseBracket, "`]`"),
        Kind::OpenBrace => (Kind::Block, statements, Kind::CloseBrace, "`}`"),
        _ => return parser.bump(),
    };
    parser.node(kind, |parser| {
        parser.bump();
        parser.nested(inside);
        parser.expect(closer, wanted);
    });
}

fn is_at_end(parser: &Parser<'_, Kind>) -> bool {
    matches!(parser.kind(), Kind::EndOfText | Kind::CloseParen | Kind::CloseBracket | Kind::CloseBrace)
}

/// What stands between the brackets of `node`, in a tree that has no error.
pub(super) fn contents(node: Node<'_>) -> Vec<Node<'_>> {
    let mut contents: Vec<_> = node.children().skip(1).collect();
    contents.pop();
    contents
}

/// The parts of `contents` between its commas. Nothing at all has no parts.
pub(super) fn parts<'a, 'b>(contents: &'b [Node<'a>]) -> impl Iterator<Item = &'b [Node<'a>]> {
    contents.split(|node| node.kind() == Kind::Comma).filter(|_| !contents.is_empty())
}
