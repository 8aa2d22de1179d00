//! The methods of lists that call no script and need no order.
//!
//! One that moves elements pays first, and does not poll while an element is in two places or in none.

use std::cell::Cell;

use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome};
use odc_syntax::tree::BinaryOp;

use crate::heap::{List, PIECE, Value};
use crate::runtime::budget::Tally;
use crate::runtime::{Arguments, Runtime, integers, lists, numbers, operators, text_buffer};

const WORD: usize = size_of::<Value>();

pub(super) fn remove(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let list = arguments.list(0)?;
    let position = lists::position(arguments.values[1], list.length(), "a list")?;
    let (before, after) = list.elements().split_at(position + 1);
    let removed = before[position].get();
    // The shorter side closes the gap.
    runtime.budget.work(position.min(after.len()) * WORD)?;
    if position < after.len() {
        move_up(before);
        list.pop_front();
    } else {
        list.elements()[position..].windows(2).for_each(|pair| pair[0].set(pair[1].get()));
        list.pop();
    }
    Ok(removed)
}

pub(super) fn insert(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let (list, index, value) = (arguments.list(0)?, arguments.values[1], arguments.values[2]);
    let is_at_end = index.plain() == Value::from_count(list.length());
    let position = if is_at_end { list.length() } else { lists::position(index, list.length(), "a list")? };
    runtime.budget.work((list.length() - position) * WORD)?;
    lists::push(runtime, list, value)?;
    move_up(&list.elements()[position..]);
    list.set(position, value);
    Ok(list.value())
}

pub(super) fn clear(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let list = arguments.list(0)?;
    list.truncate(0);
    if list.capacity() > PIECE {
        // This must work when memory is full, and takes less than it frees. If it fails, the old buffer serves.
        runtime.heap.grow(list, List::MOST_INLINE, || false);
    }
    Ok(list.value())
}

pub(super) fn fill(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let list = arguments.list(0)?;
    list.value().will_hold(arguments.values[1]);
    for piece in list.elements().chunks(PIECE) {
        runtime.budget.work(size_of_val(piece))?;
        piece.iter().for_each(|slot| slot.set(arguments.values[1]));
    }
    Ok(list.value())
}

pub(super) fn extend(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let (list, more) = (arguments.list(0)?, arguments.list(1)?);
    // The two may be one list, whose elements must not move while they are read.
    lists::reserve(runtime, list, list.length() + more.length())?;
    for piece in more.elements().chunks(PIECE) {
        runtime.budget.work(size_of_val(piece))?;
        append(list, piece);
    }
    Ok(list.value())
}

/// Gives the list the elements of another, or fails and leaves it as it was.
pub(super) fn replace(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let (list, source) = (arguments.list(0)?, arguments.list(1)?);
    runtime.budget.work(source.length() * WORD)?;
    lists::reserve(runtime, list, source.length())?;
    list.truncate(0);
    append(list, source.elements());
    Ok(list.value())
}

pub(super) fn reverse(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let list = arguments.list(0)?;
    let (front, back) = list.elements().split_at(list.length() / 2);
    for (front, back) in front.chunks(PIECE).zip(back.rchunks(PIECE)) {
        runtime.budget.work(2 * size_of_val(front))?;
        front.iter().zip(back.iter().rev()).for_each(|(front, back)| front.swap(back));
    }
    Ok(list.value())
}

pub(super) fn contains(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    Ok(position_of(runtime, arguments)?.is_some().into())
}

pub(super) fn find(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    Ok(position_of(runtime, arguments)?.map_or(Value::from(-1), Value::from_count))
}

pub(super) fn copy(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    lists::copy(runtime, &[arguments.list(0)?.elements()])
}

pub(super) fn join(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let (list, separator) = (arguments.list(0)?, arguments.text(1).map(|_| arguments.values[1])?);
    let mut tally = Tally::default();
    text_buffer::build(runtime, |runtime, out| {
        list.elements().iter().enumerate().try_for_each(|(position, element)| {
            tally.add(&mut runtime.budget, WORD)?;
            if position > 0 {
                out.show(runtime, separator)?;
            }
            out.show(runtime, element.get())
        })
    })
}

pub(super) fn sum(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let (list, mut tally, mut total) = (arguments.list(0)?, Tally::default(), Value::ZERO);
    let mut rest = list.elements();
    while let [element, later @ ..] = rest {
        let element = element.get();
        tally.add(&mut runtime.budget, WORD)?;
        let inline = || operators::on_immediates(BinaryOp::Add, total, element, runtime.scale);
        total = match integers::on_small(BinaryOp::Add, total, element).or_else(inline) {
            Some(total) => total,
            None if element.kind().is_number() => {
                runtime.holding(total, |runtime| operators::binary(runtime, BinaryOp::Add, total, element))?
            }
            None => {
                let position = list.length() - rest.len();
                let message = format!("`sum` takes numbers, but element {position} is {}", element.kind());
                return Err(Fault::new(ErrorKind::Type, message));
            }
        };
        if let Some(mut float) = total.float() {
            rest = tally.add_while(WORD, later, |next| next.float_in_word().map(|next| float += next).is_some());
            total = numbers::from_float(runtime, float)?;
        } else {
            let add = |next| integers::on_small(BinaryOp::Add, total, next).map(|sum| total = sum).is_some();
            rest = tally.add_while(WORD, later, add);
        }
    }
    Ok(total)
}

/// Refuses a wrong callback even if the list is empty. The second argument is the name of the method that got it.
pub(super) fn expect_function(_: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let callback = arguments.values[1];
    if callback.is_callable() {
        return Ok(callback);
    }
    let method = arguments.text(2)?;
    let example = match method {
        "fold" => "xs.fold(0, def (total, x) total + x)".into(),
        "sort_with" => "xs.sort_with(def (a, b) a > b)".into(),
        "map" | "sort" => format!("xs.{method}(def (x) -x)"),
        _ => format!("xs.{method}(def (x) x > 0)"),
    };
    let message = format!("the callback of `{method}` must be a function, but is {}", callback.kind());
    Err(Fault::new(ErrorKind::Type, message).with_help(format!("write one as in `{example}`")))
}

/// The position of the first element that is `==` to the argument.
#[inline]
fn position_of(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Option<usize>> {
    let (list, wanted, mut tally) = (arguments.list(0)?, arguments.values[1], Tally::default());
    let mut rest = list.elements();
    loop {
        rest = match wanted.float() {
            Some(float) => tally.add_while(WORD, rest, |next| next.float_in_word().is_some_and(|next| next != float)),
            None if wanted.is_plain() => tally.add_while(WORD, rest, |next| next != wanted && next.is_plain()),
            None => tally.add_while(WORD, rest, |next| next != wanted && next.is_tiny_text()),
        };
        let Some(element) = rest.split_off_first() else { return Ok(None) };
        tally.add(&mut runtime.budget, WORD)?;
        if operators::is_equal(runtime, element.get(), wanted)? {
            return Ok(Some(list.length() - rest.len() - 1));
        }
    }
}

/// Moves each element but the last to the next slot.
fn move_up(slots: &[Cell<Value>]) {
    slots.windows(2).rev().for_each(|pair| pair[1].set(pair[0].get()));
}

fn append(list: List, elements: &[Cell<Value>]) {
    let fitted = elements.iter().all(|element| list.try_push(element.get()));
    debug_assert!(fitted, "the room has been reserved");
}
