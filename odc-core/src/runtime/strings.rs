//! Strings. One may be half as large as the memory limit, so all work on them is done in pieces, with polls between.

use std::cmp::Ordering;
use std::ops::Range;

use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome};

use super::{Budget, Runtime};
use crate::heap::{LongText, ShortText, Value};

/// Even escaping this many bytes takes well under a millisecond.
const PIECE: usize = 64 << 10;

/// No string has more spare room than this share of the memory limit.
const SPARE_SHARE: usize = 32;

/// The string of these parts. Those that are on the heap must be in roots.
#[inline]
pub fn from_parts(runtime: &mut Runtime, parts: &[&str]) -> Outcome<Value> {
    with_spare_room(runtime, parts, 0)
}

#[inline]
fn with_spare_room(runtime: &mut Runtime, parts: &[&str], spare: usize) -> Outcome<Value> {
    if let [only] = parts
        && let Some(tiny) = Value::tiny_text(only)
    {
        return Ok(tiny);
    }
    let sizes = LongText::sizes(parts.iter().map(|part| part.len()).sum::<usize>() + spare);
    if sizes != [0, 0] {
        runtime.make_room_for(sizes)?;
    }
    runtime.heap.text(parts, spare, || runtime.budget.should_stop()).ok_or_else(|| runtime.refused("string"))
}

/// How many characters the string `text` has.
#[inline]
pub fn length(text: Value) -> usize {
    text.long_text().map_or_else(|| text.text().unwrap_or_default().chars().count(), LongText::characters)
}

/// The characters of the string `text` at these positions, which must be in order.
pub(super) fn part(runtime: &mut Runtime, text: Value, positions: Range<usize>) -> Outcome<Value> {
    let bytes = offset(runtime, text, positions.start)?..offset(runtime, text, positions.end)?;
    runtime.budget.work(bytes.len())?;
    from_parts(runtime, &[&text.text().unwrap_or_default()[bytes]])
}

/// Where the character at `position` starts, or the end. An index that this makes was paid for with the string.
#[inline]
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

/// `left + right`, where `left` is a string too.
#[inline]
pub(super) fn concatenate(runtime: &mut Runtime, left: Value, right: &str) -> Outcome<Value> {
    if right.is_empty() {
        // This takes the fuel of a copy, by which hosts have set their limits, but not its time.
        return runtime.budget.work(left.text().map_or(0, str::len)).map(|()| left);
    }
    if let Some(long) = left.long_text().filter(|long| long.has_room(right.len())) {
        runtime.budget.work(right.len())?;
        runtime.make_room_for([LongText::sizes(long.as_str().len())[0]])?;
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

/// UTF-8 orders its bytes as their code points.
#[inline]
pub(super) fn compare(budget: &mut Budget, left: &str, right: &str) -> Outcome<Ordering> {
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
