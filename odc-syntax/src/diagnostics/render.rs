//! Errors and warnings as text for people: short whatever the input, and safe for a terminal.
//!
//! Messages, names and excerpts all come from scripts. Each is clipped and has its control characters escaped before
//! it is shown, and the work for one error does not grow with the length of its line.

use std::fmt::Write;
use std::ops::Range;

use annotate_snippets::renderer::DEFAULT_LINE_NUM_STYLE;
use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::diagnostics::{Call, Details, clip, clip_to};
use crate::source::{Place, is_line_break};

/// Characters shown on each side of a marked span, and of the span itself.
const CONTEXT: usize = 40;
/// The bytes that are looked at on each side. A line may be as long as its text, and have any number of errors.
const SEARCHED: usize = 1024;
const LONGEST_MESSAGE: usize = 600;
const MOST_CALLS_SHOWN: usize = 12;

/// Renders an error, and those attached to it.
pub fn error(fault: &Details, colour: bool) -> String {
    let reports = std::iter::once(fault).chain(fault.others.iter().map(|other| &**other)).map(|fault| {
        let report = Report {
            level: Level::ERROR,
            id: &fault.kind.to_string(),
            message: &fault.message,
            place: fault.place.as_ref(),
            help: fault.help.as_deref(),
        };
        report.render(colour) + &call_stack(fault)
    });
    reports.collect::<Vec<_>>().join("\n\n")
}

pub fn warning(id: &str, message: &str, place: &Place, help: &str, colour: bool) -> String {
    Report { level: Level::WARNING, id, message, place: Some(place), help: Some(help) }.render(colour)
}

/// Shows a stage of compiling on standard error. If that is closed, so be it.
pub fn dump(stage: impl std::fmt::Display) {
    let _ = std::io::Write::write_all(&mut std::io::stderr(), stage.to_string().as_bytes());
}

/// `file:line:column`.
pub fn location(place: &Place) -> String {
    let position = place.position();
    format!("{}:{}:{}", printable(&place.source.name), position.line, position.column)
}

/// `text`, shortened and with its control characters escaped.
pub fn printable(text: &str) -> String {
    escape(&clip_to(text, LONGEST_MESSAGE))
}

struct Report<'a> {
    level: Level<'a>,
    id: &'a str,
    message: &'a str,
    place: Option<&'a Place>,
    help: Option<&'a str>,
}

impl Report<'_> {
    fn render(self, colour: bool) -> String {
        let mut group = Group::with_title(self.level.primary_title(printable(self.message)).id(self.id));
        if let Some(place) = self.place {
            let (line, marked) = excerpt(place);
            let snippet = Snippet::source(line).line_start(place.position().line);
            group = group.element(snippet.annotation(AnnotationKind::Primary.span(marked)));
        }
        if let Some(help) = self.help {
            group = group.element(Level::HELP.message(printable(help)));
        }
        let renderer = if colour { Renderer::styled() } else { Renderer::plain() };
        // The excerpt is short already, so the renderer must not cut it again.
        let text = renderer.term_width(usize::from(u16::MAX)).render(&[group]);
        // The renderer would count the column within the excerpt, so the place is put in here.
        let Some((place, (title, rest))) = self.place.zip(text.split_once('\n')) else { return text };
        let margin = " ".repeat(place.position().line.to_string().len());
        let arrow =
            if colour { format!("{DEFAULT_LINE_NUM_STYLE}-->{DEFAULT_LINE_NUM_STYLE:#}") } else { "-->".into() };
        format!("{title}\n{margin}{arrow} {}\n{rest}", location(place))
    }
}

/// The part of the first line of `place` that is worth showing, and the span within it.
fn excerpt(place: &Place) -> (String, Range<usize>) {
    // Find the line, looking no further than can be shown.
    let (before, rest) = place.source.text.split_at(place.span.start as usize);
    let (before, rest) = (
        &before[before.ceil_char_boundary(before.len().saturating_sub(SEARCHED))..],
        &rest[..rest.floor_char_boundary(SEARCHED)],
    );
    let before = before.rsplit(is_line_break).next().unwrap_or_default().trim_start_matches('\u{feff}');
    let rest = rest.split(is_line_break).next().unwrap_or_default();
    let (marked, after) = rest.split_at(place.span.range().len().min(rest.len()));

    // Clipping and escaping change lengths, so the span is measured as the line is put together.
    let mut line = match before.char_indices().nth_back(2 * CONTEXT) {
        Some((start, _)) => format!("...{}", escape(&before[start..])),
        None => escape(before),
    };
    let start = line.len();
    line += &escape(&clip_to(marked, 2 * CONTEXT));
    let end = line.len();
    line += &escape(&clip_to(after, CONTEXT));
    (line, start..end)
}

fn call_stack(fault: &Details) -> String {
    let mut text = String::new();
    // An error at top level has no calls worth listing.
    if let [only] = &fault.trace[..]
        && &*only.function == super::TOP_LEVEL
    {
        return text;
    }
    let (shown, hidden) = fault.trace.split_at(fault.trace.len().min(MOST_CALLS_SHOWN));
    for Call { function, place, count } in shown {
        let place = place.as_ref().map_or("host function".into(), location);
        let times = if *count > 1 { format!(", {count} times") } else { String::new() };
        let _ = write!(text, "\n  in {} ({place}){times}", escape(&clip(function)));
    }
    let more = fault.omitted_calls + hidden.iter().map(|call| call.count).sum::<usize>();
    if more > 0 {
        let _ = write!(text, "\n  and {more} more");
    }
    text
}

/// Spells out the characters that could move a terminal's cursor or reorder its text.
fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for character in text.chars() {
        let reorders = matches!(character, '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if reorders || (character.is_control() && character != '\t') {
            escaped.extend(character.escape_default());
        } else {
            escaped.push(character);
        }
    }
    escaped
}
