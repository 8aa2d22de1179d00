//! Which lines a calculator shows no value for. This depends on how they are written.
//!
//! So it is decided on the lossless tree, where `(x = 1)` still differs from `x = 1`.

use super::{branches, last_statement, operands};
use crate::odc::{Kind, Node, unsplice};

pub(super) fn is_quiet(node: Node<'_>) -> bool {
    match node.kind() {
        Kind::AssignExpr | Kind::LoopExpr | Kind::Declaration => true,
        Kind::PathExpr => {
            let mut parts = node.children();
            parts.next().is_some_and(|callee| unsplice(callee.text()) == "print")
                && parts.map(Node::kind).eq([Kind::Arguments])
        }
        Kind::BlockExpr => last_statement(node).is_none_or(is_quiet),
        Kind::IfExpr | Kind::ChoiceExpr => branches(node).all(is_quiet),
        Kind::TryExpr => operands(node).all(is_quiet),
        _ => false,
    }
}
