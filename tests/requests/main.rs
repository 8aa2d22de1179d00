//! One script, many requests: `freeze`, `isolated`, `expression_only` and `formula`.

#[path = "../support/mod.rs"]
mod support;

mod formulas;
mod freezing;
mod isolation;

use odc::{Context, Source};

fn desk(text: &str) -> Source {
    Source::new(text).desk_mode(true)
}

/// How often anything has been compiled.
fn compilations(context: &Context) -> u64 {
    let stats = context.stats();
    stats.functions_compiled + stats.loops_compiled
}
