//! Strings. One may be half as large as the memory limit, so all work on them is done in pieces, with polls between.

use std::cmp::Ordering;

use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome};

use super::{Budget, Runtime};
use crate::heap::{Boxed, LongText, Value};

/// Even escaping this many bytes takes well under a millisecond.
const PIECE: usize = 64 << 10;

/// The string of these parts. Those that are on the heap must be in roots.
#[inline]
pub fn from_parts(runtime: &mut Runtime, parts: &[&str]) -> Outcome<Value> {
    runtime.make_room_for([size_of::<Boxed>(), LongText::buffer_size(parts.iter().map(|part| part.len()).sum())])?;
    runtime.heap.text(parts, || runtime.budget.should_stop()).ok_or_else(|| runtime.refused("string"))
}

/// A copy of `text` outside the heap.
pub fn copy(budget: &Budget, text: &str) -> Outcome<String> {
    let mut copy = String::new();
    copy.try_reserve_exact(text.len()).map_err(|_| refused())?;
    pieces(text).try_for_each(|piece| budget.poll().map(|()| copy.push_str(piece)))?;
    Ok(copy)
}

/// `left + right`
#[inline]
pub(super) fn concatenate(runtime: &mut Runtime, left: &str, right: &str) -> Outcome<Value> {
    runtime.budget.work(left.len() + right.len())?;
    from_parts(runtime, &[left, right])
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

pub(super) fn code_points(budget: &mut Budget, text: &str) -> Outcome<usize> {
    budget.work(text.len())?;
    pieces(text).map(|piece| budget.poll().map(|()| piece.chars().count())).sum()
}

/// `text`, cut between characters.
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
