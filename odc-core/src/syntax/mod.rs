//! ODC's own syntax: its tokens and its grammar.

mod grammar;
mod habits;
mod kind;
pub mod literal;

use std::sync::Arc;

pub use kind::{KEYWORDS, Kind, Level};

use crate::parsing::{self, Options, Parse, Parser, tokenize};
use crate::source::Source;

/// A node or token of ODC.
pub type Node<'a> = parsing::Node<'a, Kind>;

/// Parses ODC. Call it inside [`Options::guard`].
pub fn parse(source: &Arc<Source>, options: &Options<'_>) -> Parse<Kind> {
    Parser::run(source, options, tokenize(&source.text), grammar::program)
}
