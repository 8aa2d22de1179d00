//! Shortcuts: the usual cases of some instructions and built-in functions, for either tier to call directly.
//!
//! A shortcut never allocates, fails or takes fuel, so its caller needs no root frame. It gives just what the full
//! operation would. For any other case it does nothing and gives [`Value::UNSET`], and the caller takes the long way.
//! Each takes the engine and three operands, of which those that are missing are `null`.

mod floats;
mod natives;

use std::sync::Arc;

pub use floats::{float_function, float_operator, to_float};
pub use natives::for_native;
use odc_syntax::tree::BinaryOp;

use super::{Function, Place, Vm};
use crate::bytecode::{Op, Part};
use crate::heap::Value;
use crate::runtime::{BYTES_PER_UNIT, elements, maps, on_immediates, on_small, strings};

/// Work on no more bytes than this takes no fuel.
const SHORT: usize = BYTES_PER_UNIT;

pub type Shortcut = extern "C" fn(&Vm, Value, Value, Value) -> Value;

/// A shortcut with this body.
macro_rules! shortcut {
    (|$vm:pat_param, $first:pat_param, $second:pat_param, $third:pat_param| $body:expr) => {{
        extern "C" fn shortcut(vm: &Vm, first: Value, second: Value, third: Value) -> Value {
            let body: fn(&Vm, Value, Value, Value) -> Option<Value> = |$vm, $first, $second, $third| $body;
            body(vm, first, second, third).unwrap_or(Value::UNSET)
        }
        Some(shortcut as Shortcut)
    }};
}
use shortcut;

/// The shortcut for `instruction`, whose operands are the registers that it reads.
#[expect(clippy::wildcard_enum_match_arm, reason = "having no shortcut is always right")]
pub fn for_instruction(instruction: Op) -> Option<Shortcut> {
    match instruction {
        Op::GetElement { is_update: false, .. } => shortcut!(|vm, owner, index, _| element(vm, owner, index)?),
        Op::GetElement { is_update: true, .. } => {
            shortcut!(|vm, owner, index, _| Some(element(vm, owner, index)?.unwrap_or(Value::ZERO)))
        }
        Op::SetElement { .. } => {
            shortcut!(
                |vm, map, key, value| maps::try_set(vm, mutable(vm, map)?.map()?, key, value).then_some(Value::ZERO)
            )
        }
        Op::Slice { has_end: true, is_inclusive: false, .. } => shortcut!(|_, text, start, end| part(text, start, end)),
        Op::Iterate { .. } => shortcut!(|_, source, _, _| elements::stamp(source)),
        Op::Advance { .. } => shortcut!(|_, source, cursor, _| Some(elements::advance(source, cursor))),
        Op::JumpIfItem { .. } => {
            shortcut!(|_, source, stamp, cursor| elements::has_item(source, stamp, cursor).ok().map(Value::from))
        }
        Op::GetItem { part: Part::First, .. } => {
            shortcut!(|_, source, cursor, _| Some(entry(source, cursor).map_or(cursor, |(key, _)| key)))
        }
        Op::GetItem { part: Part::Only, .. } => {
            shortcut!(|_, source, cursor, _| entry(source, cursor).map(|(key, _)| key).or_else(|| at(source, cursor)))
        }
        Op::GetItem { part: Part::Second, .. } => {
            shortcut!(|_, source, cursor, _| entry(source, cursor)
                .map(|(_, value)| value)
                .or_else(|| at(source, cursor)))
        }
        _ => None,
    }
}

/// The address of the shortcut for an instruction of `function` that names a member, and its last operand, which is
/// the address of that name. It serves the owners that no inline cache can: tables, and layouts beyond its count.
#[expect(clippy::wildcard_enum_match_arm, reason = "having no shortcut is always right")]
pub fn for_member(function: &Function, instruction: Op) -> Option<(usize, usize)> {
    extern "C" fn get(vm: &Vm, owner: Value, _: usize, name: &Arc<str>) -> Value {
        let held = place_of(vm, owner, name).and_then(|place| match place {
            Place::Entry(position) => Some(owner.map()?.entry(position as usize)?.1),
            Place::Member(_) | Place::Transition(_) => place.get(owner),
        });
        held.unwrap_or(Value::UNSET)
    }
    extern "C" fn set(vm: &Vm, owner: Value, value: Value, name: &Arc<str>) -> Value {
        let place = mutable(vm, owner).and_then(|owner| place_of(vm, owner, name));
        place.and_then(|place| place.set(owner, value)).map_or(Value::UNSET, |()| Value::ZERO)
    }
    let (shortcut, site) = match instruction {
        Op::GetMember { site, .. } => (get as *const () as usize, site),
        Op::SetMember { site, .. } => (set as *const () as usize, site),
        _ => return None,
    };
    let name = &function.prototype.members[site as usize];
    (name.len() <= SHORT).then(|| (shortcut, std::ptr::from_ref(name).expose_provenance()))
}

/// The shortcut for the binary operators, whose third operand is the operator.
pub extern "C" fn binary(vm: &Vm, left: Value, right: Value, op: BinaryOp) -> Value {
    if let Some(result) = on_small(op, left, right) {
        return result;
    }
    if let Some((left, right)) = left.short_text().zip(right.short_text()).filter(|_| op.is_comparison()) {
        return op.holds(left.cmp(&right)).into();
    }
    let result = match (left.text(), right.text()) {
        (Some(left), Some(right)) if left.len().min(right.len()) > SHORT => None,
        (Some(left), Some(right)) if op.is_equality() => Some(((left == right) == (op == BinaryOp::Equal)).into()),
        (Some(left), Some(right)) => op.is_comparison().then(|| op.holds(left.cmp(right)).into()),
        (Some(_), None) | (None, Some(_)) => op.is_equality().then(|| (op == BinaryOp::NotEqual).into()),
        (None, None) => on_immediates(op, left, right, vm.scale),
    };
    result.unwrap_or(Value::UNSET)
}

/// Every operation that may change its owner must decline a frozen one, even where it would change nothing.
#[inline(always)]
fn mutable(vm: &Vm, owner: Value) -> Option<Value> {
    (!vm.heap.is_frozen() || !owner.is_frozen()).then_some(owner)
}

/// `owner[index]`, within which a map's missing key is `None`.
#[inline(always)]
fn element(vm: &Vm, owner: Value, index: Value) -> Option<Option<Value>> {
    let Some(map) = owner.map() else { return at(owner, index).map(Some) };
    Some(maps::try_find(vm, map, index)?.and_then(|position| map.entry(position)).map(|(_, value)| value))
}

#[inline(always)]
fn place_of(vm: &Vm, owner: Value, name: &str) -> Option<Place> {
    match owner.map() {
        Some(map) => Some(Place::Entry(maps::find_name(vm, map, name)?.try_into().ok()?)),
        None => owner.object()?.class().class()?.member(name).map(Place::Member),
    }
}

#[inline]
fn entry(map: Value, cursor: Value) -> Option<(Value, Value)> {
    map.map()?.entry(cursor.small()? as usize)
}

/// An element of a list, or a character of a string that takes no work to find.
#[inline]
fn at(owner: Value, index: Value) -> Option<Value> {
    if let Some(list) = owner.list() {
        return Some(list.element(index)?.get());
    }
    let position = usize::try_from(index.small()?).ok()?;
    match owner.long_text() {
        Some(long) => long.known_character(position),
        None => Value::tiny_text(owner.text()?.chars().nth(position)?.encode_utf8(&mut [0; 4])),
    }
}

/// A slice of an ASCII string that lies within it, and fits the word.
fn part(text: Value, start: Value, end: Value) -> Option<Value> {
    let [start, end] = [start, end].map(|bound| usize::try_from(bound.small()?).ok());
    Value::tiny_text(text.text().filter(|_| strings::is_ascii(text))?.get(start?..end?)?)
}

#[cfg(test)]
mod tests;
