//! Shortcuts: the usual cases of some instructions and built-in functions, for either tier to call directly.
//!
//! A shortcut never allocates, fails or takes fuel, so its caller needs no root frame. It gives just what the full
//! operation would. For any other case it does nothing and gives [`Value::UNSET`], and the caller takes the long way.
//! Each takes the engine and three operands, of which those that are missing are `null`.

use std::sync::Arc;

use odc_syntax::tree::{BinaryOp, Builtin};

use super::{Function, Native, Place, Vm};
use crate::bytecode::{Op, Part};
use crate::heap::Value;
use crate::runtime::exact::{Rounding, small};
use crate::runtime::{
    BYTES_PER_UNIT, Method, digits, elements, maps, number_theory, numbers, on_immediates, on_small, strings,
};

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

/// The address of a function of two floats, which is as pure as this body.
macro_rules! on_floats {
    (|$first:pat_param, $second:pat_param| $body:expr) => {{
        extern "C" fn function($first: f64, $second: f64) -> f64 {
            $body
        }
        function as *const () as usize
    }};
}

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

/// The shortcut for calling `native` on `count` operands, among which the object of a method counts.
#[inline]
pub fn for_native(native: &Native, count: usize) -> Option<Shortcut> {
    match native.signature.method {
        Some(method) => for_method(method, count.checked_sub(1)?),
        None => for_builtin(native.builtin?, count),
    }
}

fn for_builtin(builtin: Builtin, arguments: usize) -> Option<Shortcut> {
    match (builtin, arguments) {
        (Builtin::Len, 1) => shortcut!(|vm, value, _, _| length(vm, value)),
        (Builtin::Push, 2) => shortcut!(|vm, list, value, _| push(vm, list, value)),
        (Builtin::Pop, 1) => shortcut!(|vm, list, _, _| mutable(vm, list)?.list()?.pop()),
        (Builtin::Bool, 1) => shortcut!(|_, value, _, _| Some(value.is_true().into())),
        (Builtin::Assert, 1 | 2) => shortcut!(|_, condition, _, _| condition.is_true().then_some(condition)),
        (Builtin::Type, 1) => shortcut!(|_, value, _, _| type_name(value)),
        (Builtin::Ord, 1) => shortcut!(|_, text, _, _| code_point(text)),
        (Builtin::Chr, 1) => shortcut!(|_, code, _, _| character(code)),
        (Builtin::Str, 1) => shortcut!(|_, value, _, _| Value::tiny(digits::of(value)?)),
        (Builtin::Abs, 1) => shortcut!(|_, number, _, _| on_number(number, |small| Some(small.abs()), f64::abs)),
        (Builtin::Sqrt, 1) => shortcut!(|_, number, _, _| on_number(number, i64::checked_isqrt, libm::sqrt)),
        (Builtin::Min, 2) => shortcut!(|vm, first, second, _| pick(vm, first, second, BinaryOp::Less)),
        (Builtin::Max, 2) => shortcut!(|vm, first, second, _| pick(vm, first, second, BinaryOp::Greater)),
        (Builtin::Xor, 2) => shortcut!(|_, left, right, _| on_small(BinaryOp::Xor, left, right)),
        (Builtin::Div, 2) => shortcut!(|_, left, right, _| on_small(BinaryOp::Divide, left, right)),
        (Builtin::Gcd, 2) => shortcut!(|_, first, second, _| gcd(first, second)),
        (Builtin::Float, 1) => shortcut!(|_, number, _, _| Value::inline_float(numbers::quick_float(number)?)),
        (Builtin::Int | Builtin::Trunc, 1) => shortcut!(|_, number, _, _| whole(number, Rounding::Truncate)),
        (Builtin::Round, 1) => shortcut!(|_, number, _, _| whole(number, Rounding::HalfAway)),
        (Builtin::RoundEven, 1) => shortcut!(|_, number, _, _| whole(number, Rounding::HalfEven)),
        (Builtin::Floor, 1) => shortcut!(|_, number, _, _| whole(number, Rounding::Floor)),
        (Builtin::Ceil, 1) => shortcut!(|_, number, _, _| whole(number, Rounding::Ceiling)),
        (Builtin::Round, 2) => shortcut!(|_, number, places, _| round(number, places, Rounding::HalfAway)),
        (Builtin::RoundEven, 2) => shortcut!(|_, number, places, _| round(number, places, Rounding::HalfEven)),
        (Builtin::Floor, 2) => shortcut!(|_, number, places, _| round(number, places, Rounding::Floor)),
        (Builtin::Ceil, 2) => shortcut!(|_, number, places, _| round(number, places, Rounding::Ceiling)),
        (Builtin::Trunc, 2) => shortcut!(|_, number, places, _| round(number, places, Rounding::Truncate)),
        _ => None,
    }
}

fn for_method(method: Method, arguments: usize) -> Option<Shortcut> {
    match (method, arguments) {
        (Method::ListLen | Method::MapLen, 0) => for_builtin(Builtin::Len, 1),
        (Method::ListPush, 1) => for_builtin(Builtin::Push, 2),
        (Method::ListPop, 0) => for_builtin(Builtin::Pop, 1),
        (Method::ListContains, 1) => shortcut!(|_, list, wanted, _| Some(position(list, wanted)?.is_some().into())),
        (Method::ListFind, 1) => {
            shortcut!(|_, list, wanted, _| Some(position(list, wanted)?.map_or(Value::from(-1), Value::from_count)))
        }
        (Method::ListExpectFunction, 2) => shortcut!(|_, _, callback, _| callback.is_callable().then_some(callback)),
        (Method::StringLen, 0) => shortcut!(|_, text, _, _| Some(Value::from_count(strings::length(text)))),
        (Method::StringStartsWith, 1) => {
            shortcut!(|_, text, start, _| Some(text.text()?.starts_with(short_text(&start)?).into()))
        }
        (Method::StringEndsWith, 1) => {
            shortcut!(|_, text, end, _| Some(text.text()?.ends_with(short_text(&end)?).into()))
        }
        (Method::StringContains, 1) => shortcut!(|_, text, wanted, _| contains_byte(text, wanted)),
        (Method::MapHas, 1) => shortcut!(|vm, map, key, _| Some(maps::try_find(vm, map.map()?, key)?.is_some().into())),
        (Method::MapGet, 1 | 2) => {
            shortcut!(|vm, map, key, otherwise| Some(element(vm, map, key)?.unwrap_or(otherwise)))
        }
        (Method::MapGetOrAdd, 2) => shortcut!(|vm, map, key, _| element(vm, mutable(vm, map)?, key)?),
        _ => None,
    }
}

/// The shortcut for the binary operators, whose third operand is the operator.
pub extern "C" fn binary(vm: &Vm, left: Value, right: Value, op: BinaryOp) -> Value {
    if let Some((left, right)) = left.short_text().zip(right.short_text()).filter(|_| op.is_comparison()) {
        return op.holds(left.cmp(&right)).into();
    }
    let result = match (left.text(), right.text()) {
        (Some(left), Some(right)) => {
            (op.is_comparison() && left.len().min(right.len()) <= SHORT).then(|| op.holds(left.cmp(right)).into())
        }
        (Some(_), None) | (None, Some(_)) => op.is_equality().then(|| (op == BinaryOp::NotEqual).into()),
        (None, None) => on_immediates(op, left, right, vm.scale),
    };
    result.unwrap_or(Value::UNSET)
}

/// Writes the nearest float, and gives 1, if `number` is a number for which that takes no work.
pub extern "C" fn to_float(number: Value, float: &mut f64) -> u64 {
    numbers::quick_float(number).map(|nearest| *float = nearest).is_some().into()
}

/// The address of `(f64, f64) -> f64` for `%`, or else for `^`.
pub fn float_operator(op: BinaryOp) -> usize {
    if op == BinaryOp::Remainder { on_floats!(|x, y| libm::fmod(x, y)) } else { on_floats!(|x, y| libm::pow(x, y)) }
}

/// The same for a mathematical function that the machine has no instruction for. Most ignore their second float.
#[expect(clippy::wildcard_enum_match_arm, reason = "having no shortcut is always right")]
pub fn float_function(builtin: Builtin) -> Option<usize> {
    Some(match builtin {
        Builtin::Exp => on_floats!(|x, _| libm::exp(x)),
        Builtin::Ln => on_floats!(|x, _| libm::log(x)),
        Builtin::Log2 => on_floats!(|x, _| libm::log2(x)),
        Builtin::Log10 => on_floats!(|x, _| libm::log10(x)),
        Builtin::Cbrt => on_floats!(|x, _| libm::cbrt(x)),
        Builtin::Sin => on_floats!(|x, _| libm::sin(x)),
        Builtin::Cos => on_floats!(|x, _| libm::cos(x)),
        Builtin::Tan => on_floats!(|x, _| libm::tan(x)),
        Builtin::Asin => on_floats!(|x, _| libm::asin(x)),
        Builtin::Acos => on_floats!(|x, _| libm::acos(x)),
        Builtin::Atan => on_floats!(|x, _| libm::atan(x)),
        Builtin::Sinh => on_floats!(|x, _| libm::sinh(x)),
        Builtin::Cosh => on_floats!(|x, _| libm::cosh(x)),
        Builtin::Tanh => on_floats!(|x, _| libm::tanh(x)),
        Builtin::Atan2 => on_floats!(|y, x| libm::atan2(y, x)),
        _ => return None,
    })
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

fn length(vm: &Vm, value: Value) -> Option<Value> {
    let is_free = |text: &&str| text.len() <= SHORT || vm.settings.limits.fuel.is_none();
    let of_text = || value.text().filter(is_free).map(|_| strings::length(value));
    let length = value.list().map(|list| list.length()).or_else(|| Some(value.map()?.length()));
    length.or_else(of_text).map(Value::from_count)
}

fn push(vm: &Vm, list: Value, value: Value) -> Option<Value> {
    let list = mutable(vm, list)?.list()?;
    list.try_push(value).then(|| Value::from_count(list.length()))
}

/// Where a short list has `wanted`, if its words can tell.
fn position(list: Value, wanted: Value) -> Option<Option<usize>> {
    let list = list.list().filter(|list| size_of_val(list.elements()) <= SHORT)?;
    let equals_only_itself = |value: Value| value.is_plain() || value.is_tiny_text();
    for (position, element) in list.elements().iter().map(|element| element.get()).enumerate() {
        if !equals_only_itself(element) || !equals_only_itself(wanted) {
            return None;
        }
        if element == wanted {
            return Some(Some(position));
        }
    }
    Some(None)
}

fn short_text(text: &Value) -> Option<&str> {
    text.text().filter(|text| text.len() <= SHORT)
}

fn contains_byte(text: Value, wanted: Value) -> Option<Value> {
    let &[byte] = wanted.text()?.as_bytes() else { return None };
    Some(short_text(&text)?.bytes().any(|other| other == byte).into())
}

/// The name of an object's class, and the word "function", need a cell.
fn type_name(value: Value) -> Option<Value> {
    Value::tiny_text(value.kind().name()?)
}

fn character(code: Value) -> Option<Value> {
    Value::tiny_text(char::from_u32(code.small()?.try_into().ok()?)?.encode_utf8(&mut [0; 4]))
}

#[inline(always)]
fn on_number(number: Value, on_small: fn(i64) -> Option<i64>, on_float: fn(f64) -> f64) -> Option<Value> {
    match number.small() {
        Some(small) => Value::from_small(on_small(small)?),
        None => Value::inline_float(on_float(number.float()?)),
    }
}

/// `first`, unless `second` `beats` it.
#[inline(always)]
fn pick(vm: &Vm, first: Value, second: Value, beats: BinaryOp) -> Option<Value> {
    let is_number = |value: Value| value.is_small() || value.float().is_some() || value.small_decimal().is_some();
    let is_beaten =
        (is_number(first) && is_number(second)).then(|| on_immediates(beats, second, first, vm.scale))??;
    Some(if is_beaten == Value::TRUE { second } else { first })
}

fn gcd(first: Value, second: Value) -> Option<Value> {
    let (first, second) = (first.small()?.unsigned_abs(), second.small()?.unsigned_abs());
    Value::from_small(number_theory::small_gcd(first, second) as i64)
}

#[inline(always)]
fn whole(number: Value, mode: Rounding) -> Option<Value> {
    numbers::inline_integer(number, mode)
        .or_else(|| Value::try_small(small::round_to(number.small_decimal()?, 0, mode)?.0))
}

fn code_point(text: Value) -> Option<Value> {
    let mut characters = text.text()?.chars();
    characters.next().filter(|_| characters.next().is_none()).map(|character| Value::from_count(character as usize))
}

#[inline(always)]
fn round(number: Value, places: Value, mode: Rounding) -> Option<Value> {
    let (digits, places) = numbers::round_inline(number, places.small()?, mode)?;
    Value::inline_decimal(digits, places)
}

#[cfg(test)]
mod tests;
