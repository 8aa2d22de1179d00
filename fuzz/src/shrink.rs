//! Cuts a failing program down to one that a person can read.

use std::cmp::Reverse;
use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use odc_syntax::parser::Options;
use odc_syntax::source::Source;

/// Less than the time after which a fuzzer takes a run for hung.
const PATIENCE: Duration = Duration::from_secs(40);

/// Drops parts of `text`, or puts 1 in their place, for as long as it stays valid and `still_fails`.
pub fn shrink(text: &str, desk: bool, still_fails: impl Fn(&str) -> bool) -> String {
    let (mut text, started) = (text.to_owned(), Instant::now());
    // Large parts go first. Each pass runs backwards, so that a cut moves nothing that is still to be tried.
    for least in [256, 32, 8, 3] {
        let mut parts = parts_of(&text, desk).unwrap_or_default();
        parts.retain(|part| part.len() >= least);
        parts.sort_by_key(|part| (Reverse(part.end), part.start));
        parts.dedup();
        let mut intact = text.len();
        for part in parts.into_iter().take_while(|_| started.elapsed() < PATIENCE) {
            if part.end > intact {
                continue;
            }
            let mut candidates =
                ["", "1"].into_iter().map(|filler| [&text[..part.start], filler, &text[part.end..]].concat());
            if let Some(shorter) = candidates.find(|text| parts_of(text, desk).is_some() && still_fails(text)) {
                (text, intact) = (shorter, part.start);
            }
        }
    }
    text
}

/// Where the nodes of its syntax tree are, unless it has errors.
fn parts_of(text: &str, desk: bool) -> Option<Vec<Range<usize>>> {
    let source = Arc::new(Source::new("input", text));
    let parts = Options { desk, ..Options::default() }.guard(&source, |options| {
        let (parse, mut parts) = (odc_syntax::odc::parse(&source, options), Vec::new());
        odc_syntax::odc::resolve::resolve(&source, &parse, options)?;
        parse.root().walk(&mut |node| {
            if node.children_with_trivia().next().is_some() {
                parts.push(node.span().start as usize..node.span().end as usize);
            }
        });
        Ok(parts)
    });
    parts.ok()
}
