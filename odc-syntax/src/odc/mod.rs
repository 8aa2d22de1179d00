//! ODC's own syntax, from characters to the resolved tree.
//!
//! [`Kind`] and [`literal`] say what the tokens are, `grammar` builds the lossless tree from them, and [`resolve`]
//! turns that into the resolved tree. The grammar finds the errors that need no knowledge of scopes, and the
//! resolver all the others.

mod grammar;
mod kind;
pub mod literal;
pub mod resolve;

use std::sync::Arc;

pub use kind::{KEYWORDS, Kind, Level};

use crate::parser::{self, Options, Parse, Parser, tokenize};
use crate::source::Source;

pub type Node<'a> = parser::Node<'a, Kind>;

/// Parses ODC. Call it inside [`Options::guard`].
pub fn parse(source: &Arc<Source>, options: &Options<'_>) -> Parse<Kind> {
    Parser::run(source, options, tokenize(&source.text), |parser| grammar::lines(parser, usize::MAX))
}

/// The same, as one tree after another. Each has whole lines, and all but the last at least `least_bytes`.
pub fn parse_stretches<'a>(
    source: &'a Arc<Source>,
    options: &'a Options<'a>,
    least_bytes: usize,
) -> impl Iterator<Item = Parse<Kind>> {
    let (mut parser, mut has_ended) = (Parser::new(source, options, tokenize(&source.text)), false);
    std::iter::from_fn(move || {
        (!has_ended).then(|| {
            grammar::lines(&mut parser, least_bytes);
            has_ended = parser.at(Kind::End);
            parser.take_tree()
        })
    })
}
