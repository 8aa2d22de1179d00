//! o3: Yasushi Kuno's language in which inheritance, mixins and aspects are libraries.
//!
//! A program is parsed, expanded and checked whole. `grammar` builds the lossless tree and `syntax` reads it. `types`
//! knows what each type consists of, and runs the metaclusters to find out. `lower` checks each body for each type
//! that has it, and builds the resolved tree. Nothing of the meta layer is left by then.

mod grammar;
mod kind;
mod lower;
mod pattern;
mod syntax;
mod types;

use std::sync::Arc;

use odc_syntax::Outcome;
use odc_syntax::parser::{Options, Parse, Parser, reject, tokenize};
use odc_syntax::source::Source;
use odc_syntax::tree::Deliver;

pub use kind::Kind;

/// What errors call the text of [`Options::entry_point`].
const ENTRY_POINT: &str = "<entry point>";

/// o3's front end. Call it inside [`Options::guard`].
pub fn front_end(source: &Arc<Source>, options: &Options<'_>, deliver: &mut Deliver<'_>) -> Outcome<()> {
    let options = &Options { recover: false, ..*options };
    let parse = parse(source, options);
    reject(parse.all_faults())?;
    let entry_text = options.entry_point.map(|text| Arc::new(Source::new(ENTRY_POINT, text)));
    let entry = entry_text.as_ref().map(|text| parse_entry_point(text, options)).transpose()?;

    let types = types::Types::declare(source, options, parse.root())?;
    let program = lower::program(types, entry_text.as_ref().zip(entry.as_ref().map(Parse::root)))?;
    drop(parse);
    deliver(program)
}

/// Parses o3. Call it inside [`Options::guard`].
pub fn parse(source: &Arc<Source>, options: &Options<'_>) -> Parse<Kind> {
    Parser::run(source, options, tokenize(&source.text), grammar::program)
}

fn parse_entry_point(text: &Arc<Source>, options: &Options<'_>) -> Outcome<Parse<Kind>> {
    let parse = Parser::run(text, options, tokenize(&text.text), grammar::entry_point);
    reject(parse.all_faults()).map(|()| parse)
}
