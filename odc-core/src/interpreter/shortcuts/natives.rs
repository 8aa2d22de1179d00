//! The shortcuts for predefined functions and built-in methods.

use std::cell::Cell;

use odc_syntax::tree::{BinaryOp, Builtin};

use super::{SHORT, Shortcut, element, mutable, shortcut};
use crate::heap::{List, ShortText, Value};
use crate::interpreter::{Native, Vm};
use crate::runtime::exact::{Rounding, small};
use crate::runtime::{Method, digits, maps, number_theory, numbers, on_immediates, on_small, strings};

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
        (Builtin::Equal, 2) => shortcut!(|_, left, right, _| are_equal(left, right)),
        (Builtin::Int, 1) => shortcut!(|_, value, _, _| integer(value)),
        (Builtin::Trunc, 1) => shortcut!(|_, number, _, _| whole(number, Rounding::Truncate)),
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
            shortcut!(|_, text, start, _| has_end(text, start, |text, length| text.get(..length)))
        }
        (Method::StringEndsWith, 1) => {
            shortcut!(|_, text, end, _| has_end(text, end, |text, length| text.get(text.len().checked_sub(length)?..)))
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
    for (position, element) in list.elements().iter().map(|element| element.get()).enumerate() {
        if !(element.is_tiny_text() || wanted.is_tiny_text() || (element.is_plain() && wanted.is_plain())) {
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

/// Whether `wanted` is what `cut` takes from one end of `text`, given its length.
#[inline(always)]
fn has_end(text: Value, wanted: Value, cut: fn(&str, usize) -> Option<&str>) -> Option<Value> {
    let (text, wanted) = (text.text()?, wanted.short_text()?);
    Some((cut(text, wanted.length()).and_then(ShortText::new) == Some(wanted)).into())
}

fn contains_byte(text: Value, wanted: Value) -> Option<Value> {
    let &[byte] = wanted.text()?.as_bytes() else { return None };
    Some(short_text(&text)?.bytes().any(|other| other == byte).into())
}

fn type_name(value: Value) -> Option<Value> {
    value.kind().name().map_or_else(|| Value::tiny_text(&value.class_of()?.name), Value::tiny_text)
}

/// `int(value)`, which also reads a string.
fn integer(value: Value) -> Option<Value> {
    whole(value.text().map_or(Some(value), numbers::read_inline)?, Rounding::Truncate)
}

/// `equal` for two short lists, if their words can tell.
fn are_equal(left: Value, right: Value) -> Option<Value> {
    const LONGEST: usize = 16;
    let (left, right) = (left.list()?, right.list()?);
    let equals_only_itself = |element: &Cell<Value>| element.get().is_small() || element.get().is_tiny_text();
    let is_flat = |list: List| list.length() <= LONGEST && list.elements().iter().all(equals_only_itself);
    (is_flat(left) && is_flat(right)).then(|| (left.elements() == right.elements()).into())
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
