//! Isshiki: PL/0 with functions, `return`, `for` and `else`.
//!
//! Its document has three grammars that disagree. This follows the one in its compiler's source.

mod grammar;

use std::sync::Arc;

use odc_syntax::Outcome;
use odc_syntax::parser::{Options, Parse};
use odc_syntax::source::Source;
use odc_syntax::tree::Deliver;

use crate::shared::{self, Entry, Kind, Parser};

/// Isshiki's front end. Call it inside [`Options::guard`].
pub fn front_end(source: &Arc<Source>, options: &Options<'_>, deliver: &mut Deliver<'_>) -> Outcome<()> {
    shared::front_end(source, options, parse, Entry::Statement, deliver)
}

/// Parses Isshiki. Call it inside [`Options::guard`].
pub fn parse(source: &Arc<Source>, options: &Options<'_>) -> Parse<Kind> {
    Parser::run(source, options, shared::tokens(&source.text, grammar::reserved_word), grammar::program)
}
