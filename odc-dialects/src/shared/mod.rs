//! What MiniC and Isshiki have in common.
//!
//! The two differ in their syntax alone. So each has a grammar, both grammars build the same kinds of node, and one
//! checker turns those into the resolved tree. The checker sees only trees that have no syntax error.

mod check;
pub(crate) mod grammar;
mod kind;

use std::sync::Arc;

use odc_syntax::Outcome;
use odc_syntax::parser::{Options, Parse, reject};
use odc_syntax::source::Source;
use odc_syntax::tree::Deliver;

pub use kind::Kind;
pub(crate) use kind::tokens;

type Node<'a> = odc_syntax::parser::Node<'a, Kind>;
pub(crate) type Parser<'a> = odc_syntax::parser::Parser<'a, Kind>;

/// Where a program starts to run.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Entry {
    /// In its function `main`.
    Main,
    /// In the statement after its declarations.
    Statement,
}

/// These programs are checked as a whole, so no line of one runs if any has an error.
pub(crate) fn front_end(
    source: &Arc<Source>,
    options: &Options<'_>,
    parse: fn(&Arc<Source>, &Options<'_>) -> Parse<Kind>,
    entry: Entry,
    deliver: &mut Deliver<'_>,
) -> Outcome<()> {
    let options = &Options { recover: false, ..*options };
    let parse = parse(source, options);
    reject(parse.all_faults())?;
    let program = check::program(source, options, parse.root(), entry)?;
    drop(parse);
    deliver(program)
}
