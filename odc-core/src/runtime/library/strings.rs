//! The methods of strings.

use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome};

use super::search::{self, Needle};
use crate::heap::Value;
use crate::runtime::budget::Tally;
use crate::runtime::{Arguments, Budget, Runtime, lists, strings, text_buffer};

/// What making one more part of a string counts for as work.
const PART_BYTES: usize = 32;

/// Where white space is trimmed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    Start,
    End,
    Both,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Case {
    Upper,
    Lower,
}

pub(super) fn contains(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    Ok(text_before(runtime, arguments)?.is_some().into())
}

pub(super) fn find(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let Some(before) = text_before(runtime, arguments)? else { return Ok(Value::from(-1)) };
    if strings::is_ascii(arguments.values[0]) {
        return Ok(Value::from_count(before.len()));
    }
    Ok(Value::from_count(strings::first_characters(&runtime.budget, before, usize::MAX)?.1))
}

pub(super) fn starts_with(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let (text, start) = (arguments.text(0)?, arguments.text(1)?);
    has_at(runtime, text, Some(0), start)
}

pub(super) fn ends_with(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let (text, end) = (arguments.text(0)?, arguments.text(1)?);
    has_at(runtime, text, text.len().checked_sub(end.len()), end)
}

pub(super) fn split(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let text = arguments.text(0)?;
    if arguments.values.len() == 1 {
        return words(runtime, text);
    }
    let separator = arguments.text(1)?;
    if separator.is_empty() {
        let fault = Fault::new(ErrorKind::Type, "the separator of `split` cannot be empty");
        return Err(fault.with_help("`s.chars()` gives the characters of a string"));
    }
    let (needle, mut rest) = (Needle::new(separator), Some(text));
    list_of_parts(runtime, text, |runtime| {
        let Some(text) = rest else { return Ok(None) };
        let end = needle.find(runtime, text)?;
        rest = end.map(|end| &text[end + separator.len()..]);
        Ok(Some(&text[..end.unwrap_or(text.len())]))
    })
}

/// A line ends with `\n` or `\r\n`, which the last one may lack.
pub(super) fn lines(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let (needle, mut rest) = (Needle::new("\n"), arguments.text(0)?);
    list_of_parts(runtime, rest, |runtime| {
        let Some(end) = needle.find(runtime, rest)? else {
            return Ok(Some(std::mem::take(&mut rest)).filter(|last| !last.is_empty()));
        };
        let line = &rest[..end];
        rest = &rest[end + 1..];
        Ok(Some(line.strip_suffix('\r').unwrap_or(line)))
    })
}

pub(super) fn chars(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let text = arguments.text(0)?;
    let mut characters = each_character(text);
    list_of_parts(runtime, text, |_| Ok(characters.next()))
}

pub(super) fn trim(runtime: &mut Runtime, arguments: Arguments<'_>, side: Side) -> Outcome<Value> {
    let whole = arguments.text(0)?;
    let mut text = if side != Side::End { skip(&runtime.budget, whole, char::is_whitespace)? } else { whole };
    if side != Side::Start {
        text = strings::trim_end(&runtime.budget, text)?;
    }
    if text.len() == whole.len() {
        return Ok(arguments.values[0]);
    }
    runtime.budget.work(whole.len())?;
    strings::from_parts(runtime, &[text])
}

pub(super) fn replace(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let (mut rest, old, new) = (arguments.text(0)?, arguments.text(1)?, arguments.text(2)?);
    runtime.budget.work(rest.len())?;
    text_buffer::build(runtime, |runtime, out| {
        // The empty string occurs before each character, and at the end.
        if old.is_empty() {
            let mut parts = each_character(rest).chain([""]);
            return parts.try_for_each(|part| out.push(runtime, new).and_then(|()| out.push(runtime, part)));
        }
        let needle = Needle::new(old);
        while let Some(offset) = needle.find(runtime, rest)? {
            out.push(runtime, &rest[..offset])?;
            out.show(runtime, arguments.values[2])?;
            rest = &rest[offset + old.len()..];
        }
        out.push(runtime, rest)
    })
}

/// `upper` and `lower`
pub(super) fn change_case(runtime: &mut Runtime, arguments: Arguments<'_>, case: Case) -> Outcome<Value> {
    /// The lower case of `Σ` depends on the letters around it, so each piece is changed with its neighbours in view.
    const CONTEXT: usize = 256;
    let is_upper = case == Case::Upper;
    if let Some(short) = arguments.values[0].short_text().filter(|short| short.is_ascii()) {
        let changed = if is_upper { short.to_ascii_uppercase() } else { short.to_ascii_lowercase() };
        return strings::from_short(runtime, changed);
    }
    let change = if is_upper { str::to_uppercase } else { str::to_lowercase };
    let change_ascii = if is_upper { str::make_ascii_uppercase } else { str::make_ascii_lowercase };
    let (text, mut end) = (arguments.text(0)?, 0);
    text_buffer::build(runtime, |runtime, out| {
        strings::pieces(text).try_for_each(|piece| {
            let start: usize = end;
            end += piece.len();
            if piece.is_ascii() {
                return out.push_changed(runtime, piece, change_ascii);
            }
            let from = text.floor_char_boundary(start.saturating_sub(CONTEXT));
            let to = text.floor_char_boundary(end + CONTEXT);
            let changed = change(&text[from..to]);
            let own = change(&text[from..start]).len()..changed.len() - change(&text[end..to]).len();
            out.push(runtime, &changed[own])
        })
    })
}

/// A negative count is as 0, so that padding by a difference needs no test.
pub(super) fn repeat(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let (text, count) = (arguments.text(0)?, arguments.saturated(1)?);
    let count = usize::try_from(count.max(0)).unwrap_or(usize::MAX);
    text_buffer::build(runtime, |runtime, out| out.repeat(runtime, text, count))
}

/// What comes before the first occurrence of the argument.
#[inline(always)]
fn text_before<'a>(runtime: &mut Runtime, arguments: Arguments<'a>) -> Outcome<Option<&'a str>> {
    let (text, wanted) = (arguments.text(0)?, arguments.text(1)?);
    let offset = if wanted.len() > text.len() { None } else { Needle::new(wanted).find(runtime, text)? };
    runtime.budget.work(offset.map_or(text.len(), |offset| offset + wanted.len()))?;
    Ok(offset.map(|offset| &text[..offset]))
}

#[inline]
fn has_at(runtime: &mut Runtime, text: &str, offset: Option<usize>, wanted: &str) -> Outcome<Value> {
    let Some(part) = offset.and_then(|offset| text.as_bytes().get(offset..offset + wanted.len())) else {
        return Ok(Value::FALSE);
    };
    runtime.budget.work(part.len())?;
    search::is_equal(&runtime.budget, part, wanted.as_bytes()).map(Value::from)
}

fn words(runtime: &mut Runtime, mut rest: &str) -> Outcome<Value> {
    list_of_parts(runtime, rest, |runtime| {
        let start = skip(&runtime.budget, rest, char::is_whitespace)?;
        rest = skip(&runtime.budget, start, |character| !character.is_whitespace())?;
        Ok((!start.is_empty()).then(|| &start[..start.len() - rest.len()]))
    })
}

/// The list of the parts of `whole` that `next` gives.
#[inline]
fn list_of_parts<'a>(
    runtime: &mut Runtime,
    whole: &'a str,
    mut next: impl FnMut(&Runtime) -> Outcome<Option<&'a str>>,
) -> Outcome<Value> {
    runtime.budget.work(whole.len())?;
    runtime.gathering(|runtime| {
        let (start, mut tally) = (runtime.held.len(), Tally::default());
        while let Some(part) = next(runtime)? {
            tally.add(&mut runtime.budget, PART_BYTES)?;
            let part = strings::from_parts(runtime, &[part])?;
            runtime.hold(part)?;
        }
        lists::of_held(runtime, start)
    })
}

/// `text` from its first character for which `is_skipped` does not hold.
#[inline]
fn skip<'a>(budget: &Budget, mut text: &'a str, is_skipped: impl Fn(char) -> bool) -> Outcome<&'a str> {
    for piece in strings::pieces(text) {
        if let Some(offset) = piece.find(|character| !is_skipped(character)) {
            return Ok(&text[offset..]);
        }
        budget.poll()?;
        text = &text[piece.len()..];
    }
    Ok(text)
}

fn each_character(text: &str) -> impl Iterator<Item = &str> {
    text.char_indices().map(|(offset, character)| &text[offset..offset + character.len_utf8()])
}
