//! ODC's own syntax, from characters to the resolved tree.
//!
//! [`Kind`], [`Lexer`] and [`literal`] say what the tokens are, `grammar` builds the lossless tree from them, and [`resolve`]
//! turns that into the resolved tree. The grammar finds the errors that need no knowledge of scopes, and the
//! resolver all the others.

mod grammar;
mod kind;
mod lexer;
pub mod literal;
pub mod resolve;
mod scanner;

use std::sync::Arc;

pub use kind::{KEYWORDS, Kind, Level, rest_of_comment};
pub use lexer::{History, Lexer};
pub use scanner::{after_splices, unsplice};

use crate::parser::{self, Options, Parse, Parser};
use crate::source::Source;

pub type Node<'a> = parser::Node<'a, Kind>;

/// Parses ODC. Call it inside [`Options::guard`].
pub fn parse(source: &Arc<Source>, options: &Options<'_>) -> Parse<Kind> {
    Parser::run(source, options, Lexer::new(&source.text, options.desk), |parser| grammar::lines(parser, usize::MAX))
}

/// The same, as one tree after another. Each has whole lines, and all but the last at least `least_bytes`.
pub fn parse_stretches<'a>(
    source: &'a Arc<Source>,
    options: &'a Options<'a>,
    least_bytes: usize,
) -> impl Iterator<Item = Parse<Kind>> {
    let (mut parser, mut has_ended) = (Parser::new(source, options, Lexer::new(&source.text, options.desk)), false);
    std::iter::from_fn(move || {
        (!has_ended).then(|| {
            let parse;
            (parse, has_ended) = next_stretch(&mut parser, least_bytes);
            parse
        })
    })
}

/// One of those trees, and whether it is the last.
#[inline]
fn next_stretch(parser: &mut Parser<'_, Kind>, least_bytes: usize) -> (Parse<Kind>, bool) {
    grammar::lines(parser, least_bytes);
    let is_last = parser.at(Kind::End);
    (parser.take_tree(), is_last)
}
