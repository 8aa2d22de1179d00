//! Making, indexing and growing lists.

use dashu_base::Sign;
use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome};

use super::Runtime;
use crate::heap::{Heap, List, Value};

const WORD: usize = size_of::<Value>();

/// The list and the position that `owner[index]` stands for.
pub fn locate(owner: Value, index: Value) -> Outcome<(List, usize)> {
    let Some(list) = owner.list() else {
        return Err(Fault::new(ErrorKind::Type, format!("only a list can be indexed, and this is {}", owner.kind())));
    };
    if let Some(position) = index.small().map(|small| small as usize).filter(|&position| position < list.length()) {
        return Ok((list, position));
    }
    if index.integer().is_none() {
        return Err(Fault::new(ErrorKind::Type, format!("an index must be an integer, and this is {}", index.kind())));
    }
    let index = index.as_i128().map_or("a huge index".into(), |index| format!("index {index}"));
    Err(Fault::new(ErrorKind::Index, format!("{index} is outside a list of length {}", list.length())))
}

/// `owner[index]`
pub fn get(owner: Value, index: Value) -> Outcome<Value> {
    locate(owner, index).map(|(list, position)| list.elements()[position].get())
}

/// `owner[index] = value`
pub fn set(owner: Value, index: Value, value: Value) -> Outcome<()> {
    locate(owner, index).map(|(list, position)| list.elements()[position].set(value))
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

/// `list(n, list(m))`
pub(crate) fn grid(runtime: &mut Runtime, sizes: &[Value]) -> Outcome<Value> {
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
        outer.elements()[position].set(row.value());
        if unfilled.len() + 1 < sizes.len() {
            unfilled.push((row, 0..row.length()));
        }
    }
    Ok(outermost.value())
}

/// `push(list, value)`
pub fn push(runtime: &mut Runtime, list: List, value: Value) -> Outcome<()> {
    while !list.try_push(value) {
        let capacity = (2 * list.length()).max(8);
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
