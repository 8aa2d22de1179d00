//! The tools for texts in [desk mode](Source::desk_mode), where they differ from those for other ODC.
//!
//! [`Context::check`] and [`Source::format`] take the mode from their source, and a stream is read with
//! [`LineReader::desk_mode`](crate::LineReader::desk_mode).

use std::ops::Range;

use odc_syntax::tools;

use crate::{Completions, Context, Encoding, Result, Source, TokenClass};

/// Like [`is_complete`](crate::is_complete). A backslash at the end also asks for another line.
///
/// ```
/// assert!(odc::desk::is_complete("5!") && !odc::desk::is_complete("2 ×"));
/// ```
pub fn is_complete(text: &str) -> bool {
    tools::is_complete(text, true)
}

/// Like [`highlight`](crate::highlight).
pub fn highlight(text: &str) -> Vec<(Range<usize>, TokenClass)> {
    tools::highlight(text, true)
}

/// Like [`Context::complete`], with desk mode's own names, such as `scale` and `ans`.
pub fn complete(context: &Context, text: &str) -> Completions {
    super::completion::complete(context, text, true)
}

/// Like [`Source::format_bytes`].
pub fn format_bytes(name: &str, bytes: &[u8], encoding: Option<Encoding>) -> Result<Vec<u8>> {
    Source::reformat(name, bytes, encoding, true)
}
