//! Making, indexing and growing lists.

use std::cell::Cell;

use dashu_base::Sign;
use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome};

use super::Runtime;
use crate::heap::{Heap, List, PIECE, Value};

const WORD: usize = size_of::<Value>();
/// A list of up to this many elements takes no fuel to make.
const LONGEST_FREE: i64 = 64;

/// The position that `index` stands for in `what`, which is of this length.
pub(super) fn position(index: Value, length: usize, what: &str) -> Outcome<usize> {
    if let Some(position) = index.plain().small().map(|small| small as usize).filter(|&position| position < length) {
        return Ok(position);
    }
    if index.integer().is_none() {
        let fault = Fault::new(ErrorKind::Type, format!("an index must be an integer, and this is {}", index.kind()));
        return Err(if index.kind().is_number() {
            fault.with_help("`int(x)` and `div(a, b)` give integers")
        } else {
            fault
        });
    }
    let index = index.as_i128().map_or("a huge index".into(), |index| format!("index {index}"));
    Err(Fault::new(ErrorKind::Index, format!("{index} is outside {what} of length {length}")))
}

/// `list[index]`
pub fn get(list: List, index: Value) -> Outcome<Value> {
    position(index, list.length(), "a list").map(|position| list.elements()[position].get())
}

/// `list[index] = value`
pub fn set(list: List, index: Value, value: Value) -> Outcome<()> {
    position(index, list.length(), "a list").map(|position| list.set(position, value))
}

/// A new list of these parts of other lists, which must be in roots.
pub(super) fn copy(runtime: &mut Runtime, parts: &[&[Cell<Value>]]) -> Outcome<Value> {
    let length = parts.iter().map(|part| part.len()).sum();
    runtime.budget.work(length * WORD)?;
    let list = zeros(runtime, length)?;
    let mut rest = list.elements();
    for part in parts {
        for piece in part.chunks(PIECE) {
            runtime.budget.poll()?;
            let (slots, later) = rest.split_at(piece.len());
            slots.iter().zip(piece).for_each(|(slot, element)| slot.set(element.get()));
            rest = later;
        }
    }
    Ok(list.value())
}

/// `left + right`
pub(super) fn concatenate(runtime: &mut Runtime, left: List, right: List) -> Outcome<Value> {
    copy(runtime, &[left.elements(), right.elements()])
}

#[inline]
pub fn zeros(runtime: &mut Runtime, length: usize) -> Outcome<List> {
    runtime.make_room_for(List::sizes(length))?;
    runtime.heap.list(length).ok_or_else(|| runtime.refused("list"))
}

/// `[a, b]`
pub(crate) fn of(runtime: &mut Runtime, elements: &[Value]) -> Outcome<Value> {
    runtime.budget.work(size_of_val(elements))?;
    let list = zeros(runtime, elements.len())?;
    list.elements().iter().zip(elements).for_each(|(slot, &element)| slot.set(element));
    Ok(list.value())
}

/// A list of the values that are held from `start` on, which are then let go.
#[inline]
pub(super) fn of_held(runtime: &mut Runtime, start: usize) -> Outcome<Value> {
    let length = runtime.held.len() - start;
    if length > PIECE {
        runtime.make_transient_room((runtime.held.len() + length) * WORD)?;
    }
    let list = zeros(runtime, length)?;
    for (slots, piece) in list.elements().chunks(PIECE).zip(runtime.held[start..].chunks(PIECE)) {
        runtime.budget.poll()?;
        slots.iter().zip(piece).for_each(|(slot, &element)| slot.set(element));
    }
    runtime.held.truncate(start);
    Ok(list.value())
}

/// `list(n, list(m))`
pub(crate) fn grid(runtime: &mut Runtime, sizes: &[Value]) -> Outcome<Value> {
    if let [size] = *sizes
        && let Some(length @ 0..=LONGEST_FREE) = size.small()
    {
        return zeros(runtime, length as usize).map(List::value);
    }
    // The whole is paid for first, so that one which is too large fails at once.
    let (mut bytes, mut footprint, mut rows) = (0_usize, 0_usize, 1_usize);
    for &size in sizes {
        let length = length(size)?;
        let [cell, buffer] = List::sizes(length);
        let row = Heap::footprint_of(cell).saturating_add(Heap::footprint_of(buffer));
        bytes = bytes.saturating_add(rows.saturating_mul(cell.saturating_add(buffer.saturating_sub(WORD))));
        footprint = footprint.saturating_add(rows.saturating_mul(row));
        rows = rows.saturating_mul(length);
    }
    runtime.refuse_beyond_limit(footprint)?;
    runtime.budget.work(bytes)?;
    if let [size] = *sizes {
        return zeros(runtime, length(size)?).map(List::value);
    }
    runtime.make_room(footprint)?;

    // There is room for all of it, so nothing collects from here on and nothing needs a root.
    let mut new_row = |level: usize| {
        runtime.budget.poll()?;
        runtime.heap.list(length(sizes[level])?).ok_or_else(|| runtime.refused("list"))
    };
    let outermost = new_row(0)?;
    let mut unfilled = vec![(outermost, 0..outermost.length())];
    while let Some((outer, positions)) = unfilled.last_mut() {
        let (outer, Some(position)) = (*outer, positions.next()) else {
            unfilled.pop();
            continue;
        };
        let row = new_row(unfilled.len())?;
        outer.set(position, row.value());
        if unfilled.len() + 1 < sizes.len() {
            unfilled.push((row, 0..row.length()));
        }
    }
    Ok(outermost.value())
}

/// `push(list, value)`
pub fn push(runtime: &mut Runtime, list: List, value: Value) -> Outcome<()> {
    while !list.try_push(value) {
        reserve(runtime, list, list.length() + 1)?;
    }
    Ok(())
}

/// Gives `list` room for `length` elements in all. It at least doubles, so that growing takes constant time on average.
pub(super) fn reserve(runtime: &mut Runtime, list: List, length: usize) -> Outcome<()> {
    if length > list.capacity() {
        let capacity = (2 * list.length()).max(length).max(8);
        runtime.make_room_for([List::buffer_size(capacity)])?;
        runtime.heap.grow(list, capacity, || runtime.budget.should_stop()).ok_or_else(|| runtime.refused("list"))?;
    }
    Ok(())
}

fn length(size: Value) -> Outcome<usize> {
    match size.integer() {
        None => {
            Err(Fault::new(ErrorKind::Type, format!("a list's size must be an integer, and this is {}", size.kind())))
        }
        Some(size) if size.sign() == Sign::Negative => {
            Err(Fault::new(ErrorKind::Index, "a list's size cannot be negative"))
        }
        Some(size) => Ok(usize::try_from(&*size).unwrap_or(usize::MAX)),
    }
}
