//! Questions about the tokens that are still to come.
//!
//! Each looks only a bounded way ahead, which keeps parsing linear.

use crate::odc::Kind::{self, *};
use crate::parser::Token;

/// The kind of the token after the parentheses that `tokens` start with, unless it is far ahead.
pub(super) fn after_parentheses(tokens: impl Iterator<Item = Token<Kind>>) -> Option<Kind> {
    const LOOK_AHEAD: usize = 200;
    let mut depth = 0;
    let mut rest = tokens.take(LOOK_AHEAD).map(|token| token.kind).skip_while(|&kind| {
        depth += i32::from(kind == OpenParen) - i32::from(kind == CloseParen);
        depth > 0
    });
    rest.nth(1)
}
