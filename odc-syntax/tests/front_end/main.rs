//! ODC's front end and its tools, with no runtime. `UPDATE_EXPECT=1` rewrites the files in `snapshots`.

mod errors;
mod generate;
mod lines;
mod numerals;
mod properties;
mod tools;
mod trees;
mod warnings;

use std::sync::Arc;

use odc_syntax::Outcome;
use odc_syntax::odc::{parse, resolve::resolve};
use odc_syntax::parser::Options;
use odc_syntax::source::Source;
use odc_syntax::tools::LineSplitter;

const PLAIN: bool = false;
const DESK: bool = true;

fn source(text: &str) -> Arc<Source> {
    Arc::new(Source::new("a", text))
}

fn options(desk: bool) -> Options<'static> {
    Options { desk, ..Options::default() }
}

/// The dump of the resolved tree.
fn meaning_with(text: &str, options: Options<'_>) -> Outcome<String> {
    let source = source(text);
    options.guard(&source, |options| Ok(resolve(&source, &parse(&source, options), options)?.to_string()))
}

fn meaning(text: &str, desk: bool) -> Outcome<String> {
    meaning_with(text, options(desk))
}

fn format(text: &str, desk: bool) -> Outcome<String> {
    odc_syntax::tools::format(&source(text), &options(desk))
}

/// The lines of a stream that arrives in pieces of `size` bytes, and then ends.
fn split(text: &str, desk: bool, size: usize) -> Vec<String> {
    let (mut splitter, mut lines) = (LineSplitter::new("a".into(), None, desk), Vec::new());
    for piece in text.as_bytes().chunks(size).chain([&[][..]]) {
        splitter.push(piece);
        lines.extend(std::iter::from_fn(|| splitter.next_line()).map(|line| line.text(usize::MAX).to_owned()));
    }
    lines
}

/// What `describe` says of each line of `texts`, under that line. A `⏎` in one stands for a line break.
fn gallery(texts: &str, describe: impl Fn(&str) -> String) -> String {
    let entries = texts.lines().map(str::trim).filter(|text| !text.is_empty());
    entries.map(|text| ["=== ", text, "\n", &describe(&text.replace('⏎', "\n"))].concat()).collect()
}
