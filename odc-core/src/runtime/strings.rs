//! Strings. One may be half as large as the memory limit, so all work on them is done in pieces, with polls between.

use std::cmp::Ordering;
use std::ops::Range;

use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome};

use super::{Budget, Runtime};
use crate::heap::{Boxed, LongText, ShortText, Value};

/// Even escaping this many bytes takes well under a millisecond.
const PIECE: usize = 64 << 10;

/// No string has more spare room than this share of the memory limit.
const SPARE_SHARE: usize = 32;

/// The string of these parts. Those that are on the heap must be in roots.
#[inline(always)]
pub fn from_parts(runtime: &mut Runtime, parts: &[&str]) -> Outcome<Value> {
    if let [only] = parts { from_text(runtime, only) } else { with_spare_room(runtime, parts, 0) }
}

#[inline]
fn from_text(runtime: &mut Runtime, text: &str) -> Outcome<Value> {
    match ShortText::new(text) {
        Some(short) => from_short(runtime, short),
        None => with_spare_room(runtime, &[text], 0),
    }
}

#[inline(always)]
pub(super) fn from_short(runtime: &mut Runtime, short: ShortText) -> Outcome<Value> {
    if let Some(tiny) = Value::tiny(short) {
        return Ok(tiny);
    }
    runtime.make_room_for([size_of::<Boxed>()])?;
    Ok(runtime.heap.short_text(short))
}

fn with_spare_room(runtime: &mut Runtime, parts: &[&str], spare: usize) -> Outcome<Value> {
    let sizes = LongText::sizes(parts.iter().map(|part| part.len()).sum::<usize>() + spare);
    if sizes != [0, 0] {
        runtime.make_room_for(sizes)?;
    }
    runtime.heap.text(parts, spare, || runtime.budget.should_stop()).ok_or_else(|| runtime.refused("string"))
}

/// How many characters the string `text` has.
#[inline]
pub fn length(text: Value) -> usize {
    match text.long_text() {
        Some(long) => long.characters(),
        None => text.short_text().map_or(0, ShortText::characters),
    }
}

/// Whether the positions in the string `text` are its offsets.
#[inline]
pub(crate) fn is_ascii(text: Value) -> bool {
    match text.long_text() {
        Some(long) => long.characters() == long.as_str().len(),
        None => text.short_text().is_some_and(ShortText::is_ascii),
    }
}

/// The characters of the string `text` at these positions, which must be in order and within it.
#[inline]
pub(super) fn part(runtime: &mut Runtime, text: Value, positions: Range<usize>) -> Outcome<Value> {
    let bytes = if is_ascii(text) {
        positions
    } else {
        offset(runtime, text, positions.start)?..offset(runtime, text, positions.end)?
    };
    runtime.budget.work(bytes.len())?;
    from_parts(runtime, &[&text.text().unwrap_or_default()[bytes]])
}

/// Where the character at `position` starts, or the end. An index that this makes was paid for with the string.
fn offset(runtime: &mut Runtime, text: Value, position: usize) -> Outcome<usize> {
    let Some(long) = text.long_text() else {
        let short = text.text().unwrap_or_default();
        return Ok(short.char_indices().nth(position).map_or(short.len(), |(offset, _)| offset));
    };
    if long.index_size() > 0 {
        runtime.make_room_for([long.index_size()])?;
    }
    runtime.heap.offset_in(long, position, || runtime.budget.should_stop()).ok_or_else(|| runtime.refused("string"))
}

/// A copy of `text` outside the heap.
pub fn copy(budget: &Budget, text: &str) -> Outcome<String> {
    let mut copy = String::new();
    copy.try_reserve_exact(text.len()).map_err(|_| refused())?;
    pieces(text).try_for_each(|piece| budget.poll().map(|()| copy.push_str(piece)))?;
    Ok(copy)
}

/// `left + right`, for two strings that are in roots.
#[inline]
pub(crate) fn concatenate(runtime: &mut Runtime, left: Value, right: Value) -> Outcome<Value> {
    if let Some(more) = right.short_text() {
        if let Some(joined) = left.short_text().and_then(|short| short.joined(more)) {
            return from_short(runtime, joined);
        }
        if let Some(long) = left.long_text().filter(|long| more.length() > 0 && long.has_room(ShortText::LONGEST)) {
            runtime.make_room_for([size_of::<Boxed>()])?;
            return Ok(runtime.heap.append_short(long, more));
        }
    }
    concatenate_long(runtime, left, right.text().unwrap_or_default())
}

fn concatenate_long(runtime: &mut Runtime, left: Value, right: &str) -> Outcome<Value> {
    if right.is_empty() {
        // This takes the fuel of a copy, by which hosts have set their limits, but not its time.
        return runtime.budget.work(left.text().map_or(0, str::len)).map(|()| left);
    }
    if let Some(long) = left.long_text().filter(|long| long.has_room(right.len())) {
        runtime.budget.work(right.len())?;
        runtime.make_room_for([size_of::<Boxed>()])?;
        return runtime
            .heap
            .append(long, right, || runtime.budget.should_stop())
            .ok_or_else(|| runtime.refused("string"));
    }
    let left = left.text().unwrap_or_default();
    let length = left.len() + right.len();
    runtime.budget.work(length)?;
    // A little after a lot is likely to be followed by more. Near the limit, the room is better left to others.
    let is_growing = right.len() < left.len() && length > ShortText::LONGEST;
    let spare = if is_growing { (length / 2).min(runtime.settings.limits.memory / SPARE_SHARE) } else { 0 };
    with_spare_room(runtime, &[left, right], spare)
}

/// How two strings compare. UTF-8 orders its bytes as their code points.
#[inline]
pub(super) fn compare(budget: &mut Budget, left: Value, right: Value) -> Outcome<Ordering> {
    match (left.short_text(), right.short_text()) {
        (Some(left), Some(right)) => Ok(left.cmp(&right)),
        (None, _) | (_, None) => {
            compare_long(budget, left.text().unwrap_or_default(), right.text().unwrap_or_default())
        }
    }
}

fn compare_long(budget: &mut Budget, left: &str, right: &str) -> Outcome<Ordering> {
    budget.work(left.len().min(right.len()))?;
    let (mut left, mut right) = (left.as_bytes(), right.as_bytes());
    while left.len().min(right.len()) > PIECE && left[..PIECE] == right[..PIECE] {
        budget.poll()?;
        (left, right) = (&left[PIECE..], &right[PIECE..]);
    }
    Ok(left.cmp(right))
}

/// As much of `text` as has no more than `most` characters, and how many that has.
#[inline]
pub(super) fn first_characters<'a>(budget: &Budget, text: &'a str, most: usize) -> Outcome<(&'a str, usize)> {
    let (mut end, mut count) = (0, 0);
    for piece in pieces(text) {
        budget.poll()?;
        if most - count < piece.len()
            && let Some((offset, _)) = piece.char_indices().nth(most - count)
        {
            return Ok((&text[..end + offset], most));
        }
        (end, count) = (end + piece.len(), count + piece.chars().count());
    }
    Ok((text, count))
}

pub(super) fn trim_end<'a>(budget: &Budget, mut text: &'a str) -> Outcome<&'a str> {
    loop {
        let start = text.floor_char_boundary(text.len().saturating_sub(PIECE));
        text = &text[..start + text[start..].trim_end().len()];
        if start == 0 || text.len() > start {
            return Ok(text);
        }
        budget.poll()?;
    }
}

/// `text`, cut between characters.
#[inline]
pub(super) fn pieces(mut text: &str) -> impl Iterator<Item = &str> {
    std::iter::from_fn(move || {
        let piece;
        (piece, text) = text.split_at(text.floor_char_boundary(PIECE));
        (!piece.is_empty()).then_some(piece)
    })
}

pub(super) fn refused() -> Fault {
    Fault::new(ErrorKind::Limit, "the system has no memory for the string")
}
