//! Shortcuts: the usual cases of some instructions and built-in functions, for compiled code to call directly.
//!
//! A shortcut never allocates, fails or takes fuel, so its caller needs no root frame. It gives just what the full
//! operation would. For any other case it does nothing and gives [`Value::UNSET`], and the caller takes the long way.
//! Each takes the engine and three operands, of which those that are missing are `null`.

use odc_syntax::tree::{BinaryOp, Builtin};

use crate::bytecode::{Op, Part};
use crate::heap::Value;
use crate::interpreter::{Native, Vm};
use crate::runtime::exact::{Rounding, small};
use crate::runtime::{Method, elements, maps, numbers, on_immediates, strings};

/// Work on no more bytes than this takes no fuel.
const SHORT: usize = 256;

/// The address of a shortcut with this body.
macro_rules! shortcut {
    (|$vm:pat_param, $first:pat_param, $second:pat_param, $third:pat_param| $body:expr) => {{
        extern "C" fn shortcut(vm: &Vm, first: Value, second: Value, third: Value) -> Value {
            let body: fn(&Vm, Value, Value, Value) -> Option<Value> = |$vm, $first, $second, $third| $body;
            body(vm, first, second, third).unwrap_or(Value::UNSET)
        }
        Some(shortcut as *const () as usize)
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
pub fn for_instruction(instruction: Op) -> Option<usize> {
    match instruction {
        Op::GetElement { is_update: false, .. } => shortcut!(|vm, owner, index, _| element(vm, owner, index)?),
        Op::GetElement { is_update: true, .. } => {
            shortcut!(|vm, owner, index, _| Some(element(vm, owner, index)?.unwrap_or(Value::ZERO)))
        }
        Op::SetElement { .. } => {
            shortcut!(|vm, map, key, value| maps::try_set(vm, map.map()?, key, value).then_some(Value::ZERO))
        }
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

/// The shortcut for calling `native` on `count` operands, among which the object of a method counts.
pub fn for_native(native: &Native, count: usize) -> Option<usize> {
    match (native.builtin, native.signature.method, count) {
        (Some(Builtin::Len), _, _) | (_, Some(Method::MapLen), _) => shortcut!(|_, value, _, _| length(value)),
        (_, Some(Method::StringLen), _) => shortcut!(|_, text, _, _| Some(Value::from_count(strings::length(text)))),
        (_, Some(Method::MapHas), _) => {
            shortcut!(|vm, map, key, _| Some(maps::try_find(vm, map.map()?, key)?.is_some().into()))
        }
        (_, Some(Method::MapGet), _) => {
            shortcut!(|vm, map, key, otherwise| Some(element(vm, map, key)?.unwrap_or(otherwise)))
        }
        (_, Some(Method::MapGetOrAdd), _) => shortcut!(|vm, map, key, _| element(vm, map, key)?),
        (Some(Builtin::Ord), _, _) => shortcut!(|_, text, _, _| code_point(text)),
        (Some(Builtin::Round), _, 2) => shortcut!(|_, number, places, _| round(number, places, Rounding::HalfAway)),
        (Some(Builtin::RoundEven), _, 2) => shortcut!(|_, number, places, _| round(number, places, Rounding::HalfEven)),
        (Some(Builtin::Floor), _, 2) => shortcut!(|_, number, places, _| round(number, places, Rounding::Floor)),
        (Some(Builtin::Ceil), _, 2) => shortcut!(|_, number, places, _| round(number, places, Rounding::Ceiling)),
        (Some(Builtin::Trunc), _, 2) => shortcut!(|_, number, places, _| round(number, places, Rounding::Truncate)),
        _ => None,
    }
}

/// The shortcut for the binary operators, whose third operand is the operator.
pub extern "C" fn binary(vm: &Vm, left: Value, right: Value, op: BinaryOp) -> Value {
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

/// `owner[index]`, within which a map's missing key is `None`.
#[inline(always)]
fn element(vm: &Vm, owner: Value, index: Value) -> Option<Option<Value>> {
    let Some(map) = owner.map() else { return at(owner, index).map(Some) };
    Some(maps::try_find(vm, map, index)?.and_then(|position| map.entry(position)).map(|(_, value)| value))
}

#[inline]
fn entry(map: Value, cursor: Value) -> Option<(Value, Value)> {
    map.map()?.entry(cursor.small()? as usize)
}

/// An element of a list, or a character of a string that needs no index to find it.
#[inline]
fn at(owner: Value, index: Value) -> Option<Value> {
    if let Some(list) = owner.list() {
        return Some(list.element(index)?.get());
    }
    let (text, position) = (owner.text()?, usize::try_from(index.small()?).ok()?);
    match owner.long_text() {
        Some(long) if long.characters() < text.len() => None,
        Some(_) => Value::tiny_text(text.get(position..=position)?),
        None => Value::tiny_text(text.chars().nth(position)?.encode_utf8(&mut [0; 4])),
    }
}

fn length(value: Value) -> Option<Value> {
    let of_text = || value.text().filter(|text| text.len() <= SHORT).map(|_| strings::length(value));
    let length = value.map().map(|map| map.length()).or(value.list().map(|list| list.length()));
    length.or_else(of_text).map(Value::from_count)
}

fn code_point(text: Value) -> Option<Value> {
    let mut characters = text.text()?.chars();
    characters.next().filter(|_| characters.next().is_none()).map(|character| Value::from_count(character as usize))
}

#[inline(always)]
fn round(number: Value, places: Value, mode: Rounding) -> Option<Value> {
    let (digits, places) = small::round_to(number.small_exact()?, places.small()?, mode)?;
    Value::inline_decimal(digits, places)
}
