//! Sorting, `min` and `max`, by `<` and for lists lexicographically.
//!
//! The order may fail, as between a string and a number, or be inconsistent, as with NaN. So sorting is a merge sort of
//! positions, which gives a permutation whatever it is told, and the list changes only once that has succeeded.
//!
//! When the keys are all of one simple kind, each is *abbreviated* to a machine integer that orders as it does. Only
//! keys whose abbreviations are equal are then looked at, and not even those if the abbreviations lose nothing.

use std::cell::Cell;
use std::cmp::Ordering;
use std::hint::select_unpredictable;

use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome};
use odc_syntax::tree::BinaryOp;

use crate::heap::{List, PIECE, Value};
use crate::runtime::budget::Tally;
use crate::runtime::{Arguments, Runtime, numbers, operators, strings};

/// What one comparison counts for as work.
const COMPARISON_BYTES: usize = 16;

#[derive(Clone, Copy)]
struct Entry {
    abbreviation: i64,
    position: usize,
}

/// The kinds of key that have abbreviations. Those of different kinds cannot be compared.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Family {
    Exact { places: u32 },
    Float,
    String,
}

/// Compares keys, which must be in roots.
struct Comparer<'a> {
    /// The method that errors name.
    method: &'a str,
    tally: Tally,
    /// The pairs of lists that are being compared, each with the position that is next.
    open: Vec<(List, List, usize)>,
}

/// `xs.min()` and `xs.max()`: the first element that no other is `beyond`.
pub(super) fn extreme(runtime: &mut Runtime, arguments: Arguments<'_>, beyond: Ordering) -> Outcome<Value> {
    let (list, method) = (arguments.list(0)?, &*arguments.callee.name);
    let (mut rest, mut comparer) = (list.elements(), Comparer::new(method));
    let empty = || Fault::new(ErrorKind::Index, format!("a list of length 0 has no `{method}`"));
    let mut best = rest.split_off_first().ok_or_else(empty)?.get();
    loop {
        let tally = &mut comparer.tally;
        rest = match best.float_in_word() {
            Some(_) => extreme_of_run(tally, rest, &mut best, beyond, Value::float_in_word),
            None => extreme_of_run(tally, rest, &mut best, beyond, Value::small),
        };
        let Some(other) = rest.split_off_first().map(Cell::get) else { return Ok(best) };
        if let Some(ordering) = numbers::compare_alike(other, best) {
            comparer.tally.add(&mut runtime.budget, COMPARISON_BYTES)?;
            best = if ordering == beyond { other } else { best };
        } else if comparer.compare(runtime, other, best)? == beyond {
            best = other;
        }
    }
}

/// Goes on while `best` and the `elements` are all of the kind that `number` reads, and gives the rest of those.
#[inline(always)]
fn extreme_of_run<'a, T: PartialOrd + Copy>(
    tally: &mut Tally,
    elements: &'a [Cell<Value>],
    best: &mut Value,
    beyond: Ordering,
    number: impl Fn(Value) -> Option<T>,
) -> &'a [Cell<Value>] {
    let Some(mut bound) = number(*best) else { return elements };
    tally.add_while(COMPARISON_BYTES, elements, |other| {
        let Some(own) = number(other) else { return false };
        if (beyond.is_lt() && own < bound) || (beyond.is_gt() && own > bound) {
            (*best, bound) = (other, own);
        }
        true
    })
}

/// Sorts a list by its own elements, or by the argument, which has a key for each.
pub(super) fn sort(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let (list, keys) = (arguments.list(0)?, arguments.list(arguments.values.len() - 1)?);
    let (elements, keys) = (list.elements(), keys.elements());
    runtime.budget.work(size_of_val(keys))?;
    if keys.len() > PIECE {
        runtime.make_transient_room(2 * keys.len() * size_of::<Entry>())?;
    }
    let (mut entries, is_lossless) = abbreviate_all(runtime, keys)?;
    let mut comparer = Comparer::new("sort");
    if is_lossless {
        // Integers have a total order, so the standard sort is safe for the pieces.
        for piece in entries.chunks_mut(PIECE) {
            runtime.budget.work(piece.len() * piece.len().ilog2() as usize * COMPARISON_BYTES)?;
            piece.sort_by_key(|entry| entry.abbreviation);
        }
        merge_runs(runtime, &mut entries, PIECE, |runtime, left, right| {
            comparer.tally.add(&mut runtime.budget, COMPARISON_BYTES)?;
            Ok(left.abbreviation < right.abbreviation)
        })?;
    } else {
        merge_runs(runtime, &mut entries, 1, |runtime, left, right| {
            if left.abbreviation == right.abbreviation {
                return Ok(comparer.compare(runtime, keys[left.position].get(), keys[right.position].get())?.is_lt());
            }
            comparer.tally.add(&mut runtime.budget, COMPARISON_BYTES)?;
            Ok(left.abbreviation < right.abbreviation)
        })?;
    }

    let mut sorted = with_capacity(runtime, entries.len())?;
    for piece in entries.chunks(PIECE) {
        runtime.budget.poll()?;
        sorted.extend(piece.iter().map(|entry| elements[entry.position].get()));
    }
    elements.iter().zip(sorted).for_each(|(slot, element)| slot.set(element));
    Ok(list.value())
}

/// An entry for each key, and whether their abbreviations alone decide the order.
fn abbreviate_all(runtime: &Runtime, keys: &[Cell<Value>]) -> Outcome<(Vec<Entry>, bool)> {
    let family = keys.first().and_then(|key| abbreviate(key.get())).map(|(family, _)| family);
    let (mut entries, mut is_lossless) = (with_capacity(runtime, keys.len())?, true);
    for (position, key) in keys.iter().map(Cell::get).enumerate() {
        runtime.budget.poll()?;
        let Some((_, abbreviation)) = abbreviate(key).filter(|&(own, _)| Some(own) == family) else {
            entries.clear();
            for position in 0..keys.len() {
                runtime.budget.poll()?;
                entries.push(Entry { abbreviation: 0, position });
            }
            return Ok((entries, false));
        };
        is_lossless &= family != Some(Family::String) || key.is_tiny_text();
        entries.push(Entry { abbreviation, position });
    }
    Ok((entries, is_lossless))
}

#[inline]
fn abbreviate(key: Value) -> Option<(Family, i64)> {
    if let Some((digits, places)) = key.plain().small().map(|small| (small, 0)).or_else(|| key.small_decimal()) {
        return Some((Family::Exact { places }, digits));
    }
    if let Some(float) = key.float() {
        // Magnitudes order as their bits. Both zeros become 0, and NaN goes last.
        let magnitude = float.abs().to_bits() as i64;
        return Some((Family::Float, if float < 0.0 { -magnitude } else { magnitude }));
    }
    // The first seven bytes, and then the length, which tells a zero byte from the end of the string.
    let text = key.text()?.as_bytes();
    let mut bytes = text.first_chunk().copied().or_else(|| Some(key.short_text()?.text_words()[0].to_le_bytes()))?;
    bytes[7] = text.len().min(8) as u8;
    Some((Family::String, i64::from_be_bytes(bytes) ^ i64::MIN))
}

/// Merges the sorted runs of `width` entries into one. An entry passes an earlier one only if it `is_before` that.
#[inline(always)]
fn merge_runs(
    runtime: &mut Runtime,
    entries: &mut Vec<Entry>,
    mut width: usize,
    mut is_before: impl FnMut(&mut Runtime, Entry, Entry) -> Outcome<bool>,
) -> Outcome<()> {
    let mut merged = with_capacity(runtime, if width < entries.len() { entries.len() } else { 0 })?;
    while width < entries.len() {
        for pair in entries.chunks(2 * width) {
            let (mut left, mut right) = pair.split_at(width.min(pair.len()));
            // Runs that are in order already take one comparison.
            if width == 1 || (!right.is_empty() && is_before(runtime, right[0], left[width - 1])?) {
                while let ([first, ..], [second, ..]) = (left, right) {
                    // A branch on this would be mispredicted every other time.
                    let passes = is_before(runtime, *second, *first)?;
                    merged.push(*select_unpredictable(passes, second, first));
                    (left, right) = (&left[usize::from(!passes)..], &right[usize::from(passes)..]);
                }
            }
            for piece in left.chunks(PIECE).chain(right.chunks(PIECE)) {
                runtime.budget.poll()?;
                merged.extend_from_slice(piece);
            }
        }
        std::mem::swap(entries, &mut merged);
        merged.clear();
        width *= 2;
    }
    Ok(())
}

fn with_capacity<T>(runtime: &Runtime, capacity: usize) -> Outcome<Vec<T>> {
    let mut items = Vec::new();
    items.try_reserve_exact(capacity).map_err(|_| runtime.refused("sort"))?;
    Ok(items)
}

impl<'a> Comparer<'a> {
    fn new(method: &'a str) -> Self {
        Self { method, tally: Tally::default(), open: Vec::new() }
    }

    /// Keys of which neither is less count as equal.
    fn compare(&mut self, runtime: &mut Runtime, mut left: Value, mut right: Value) -> Outcome<Ordering> {
        self.open.clear();
        loop {
            self.tally.add(&mut runtime.budget, COMPARISON_BYTES)?;
            match left.list().zip(right.list()) {
                // A part that two keys share needs no order.
                _ if left == right && !self.open.is_empty() => {}
                Some(_) if self.open.len() >= runtime.settings.limits.nesting => {
                    return Err(runtime.too_deep(&format!("a list that `{}` compares", self.method)));
                }
                Some((left, right)) => self.open.push((left, right, 0)),
                None => match self.compare_scalars(runtime, left, right)? {
                    Ordering::Equal => {}
                    unequal @ (Ordering::Less | Ordering::Greater) => return Ok(unequal),
                },
            }
            (left, right) = loop {
                let Some((left, right, next)) = self.open.last_mut() else { return Ok(Ordering::Equal) };
                if let Some((left, right)) = left.elements().get(*next).zip(right.elements().get(*next)) {
                    *next += 1;
                    break (left.get(), right.get());
                }
                if left.length() != right.length() {
                    return Ok(left.length().cmp(&right.length()));
                }
                self.open.pop();
            };
        }
    }

    #[inline]
    fn compare_scalars(&self, runtime: &mut Runtime, left: Value, right: Value) -> Outcome<Ordering> {
        if let Some(ordering) = numbers::compare_alike(left, right) {
            return Ok(ordering);
        }
        if left.text().is_some() && right.text().is_some() {
            return strings::compare(&mut runtime.budget, left, right);
        }
        if let Some((left, right)) = left.float().zip(right.float()) {
            return Ok(left.partial_cmp(&right).unwrap_or(Ordering::Equal));
        }
        if !left.kind().is_number() || !right.kind().is_number() {
            let message = format!("`{}` cannot compare {} with {}", self.method, right.kind(), left.kind());
            let help =
                "it compares numbers, strings and lists, each with their own kind; `xs.sort(key)` takes any element";
            return Err(Fault::new(ErrorKind::Type, message).with_help(help));
        }
        let mut holds = |op| operators::binary(runtime, op, left, right).map(Value::is_true);
        Ok(if holds(BinaryOp::Less)? { Ordering::Less } else { holds(BinaryOp::Greater)?.cmp(&false) })
    }
}
