//! Subscripts, slices and `for .. in`, each of which takes several kinds of value.

use dashu_base::Sign;
use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome};

use super::{Runtime, lists, maps, strings};
use crate::bytecode::Part;
use crate::heap::{Kind, List, Map, Value};

/// A value that has elements.
#[derive(Clone, Copy)]
enum Container {
    List(List),
    String,
    Map(Map),
}

impl Container {
    /// `done` says what was to be done with it, for the error.
    #[inline(always)]
    fn of(value: Value, done: &str) -> Outcome<Self> {
        let container = match value.kind() {
            Kind::List => value.list().map(Self::List),
            Kind::String => Some(Self::String),
            Kind::Map => value.map().map(Self::Map),
            Kind::Integer
            | Kind::Decimal
            | Kind::Float
            | Kind::Bool
            | Kind::Null
            | Kind::Object
            | Kind::Function
            | Kind::Class => None,
        };
        container.ok_or_else(|| no_container(value, done))
    }
}

#[cold]
fn no_container(value: Value, done: &str) -> Fault {
    Fault::new(ErrorKind::Type, format!("only a list, a string or a map can be {done}, and this is {}", value.kind()))
}

/// `owner[index]`. For an update such as `+=`, a map's missing key reads as 0.
pub(crate) fn get(runtime: &mut Runtime, owner: Value, index: Value, is_update: bool) -> Outcome<Value> {
    match Container::of(owner, "indexed")? {
        Container::List(list) => lists::get(list, index),
        Container::String => {
            let position = lists::position(index, strings::length(owner), "a string")?;
            strings::part(runtime, owner, position..position + 1)
        }
        Container::Map(map) => {
            let found = maps::get(runtime, map, index)?.or(is_update.then_some(Value::ZERO));
            found.ok_or_else(|| maps::missing(map, index))
        }
    }
}

/// `owner[index] = value`
pub(crate) fn set(runtime: &mut Runtime, owner: Value, index: Value, value: Value) -> Outcome<()> {
    match Container::of(owner, "indexed")? {
        Container::List(list) => lists::set(list, index, value),
        Container::String => Err(Fault::new(ErrorKind::Type, "a string cannot be changed")
            .with_help("make a new one of its parts, as in `s[..i] + t + s[i + 1..]`")),
        Container::Map(map) => maps::set(runtime, map, index, value),
    }
}

/// `owner[start..end]`
pub(crate) fn slice(
    runtime: &mut Runtime,
    owner: Value,
    start: Value,
    end: Option<Value>,
    is_inclusive: bool,
) -> Outcome<Value> {
    let within = |length: usize| -> Outcome<_> {
        let start = bound(start)?.min(length);
        let end = end.map_or(Ok(length), bound)?.saturating_add(is_inclusive.into()).min(length);
        Ok(start..end.max(start))
    };
    match Container::of(owner, "sliced") {
        Ok(Container::List(list)) => lists::copy(runtime, &[&list.elements()[within(list.length())?]]),
        Ok(Container::String) => strings::part(runtime, owner, within(strings::length(owner))?),
        Ok(Container::Map(_)) | Err(_) => Err(Fault::new(
            ErrorKind::Type,
            format!("only a list or a string can be sliced, and this is {}", owner.kind()),
        )),
    }
}

/// An end of a range, as a plain integer.
pub(crate) fn range_end(end: Value) -> Outcome<Value> {
    if end.plain().kind() == Kind::Integer {
        return Ok(end.plain());
    }
    Err(Fault::new(ErrorKind::Type, format!("an end of a range must be an integer, and this is {}", end.kind())))
}

/// Starts a `for .. in`, and gives its stamp.
pub(crate) fn iterate(source: Value) -> Outcome<Value> {
    match Container::of(source, "gone through") {
        Ok(_) => Ok(stamp(source).unwrap_or_default()),
        Err(fault) if source.kind().is_number() => Err(fault.with_help("to count, write a range: `for (i in 0..n)`")),
        Err(fault) => Err(fault),
    }
}

/// What a loop over a list, a string or a map remembers, to notice that keys have come or gone.
#[inline]
pub(crate) fn stamp(source: Value) -> Option<Value> {
    let of_sequence = || (source.list().is_some() || source.text().is_some()).then_some(0);
    source.map().map(|map| map.version()).or_else(of_sequence).map(Value::from_count)
}

/// The cursor for the next item.
#[inline]
pub fn advance(source: Value, cursor: Value) -> Value {
    let next = count(cursor).wrapping_add(1);
    Value::from_count(source.map().map_or(next, |map| map.seek(next)))
}

/// Whether the cursor is at an item.
#[inline]
pub fn has_item(source: Value, stamp: Value, cursor: Value) -> Outcome<bool> {
    let end = match source.map() {
        Some(map) if map.version() == count(stamp) => map.end(),
        Some(_) => {
            let fault =
                Fault::new(ErrorKind::Index, "a key was added to or removed from the map that this loop goes through");
            return Err(fault.with_help("go through a copy of its keys: `for (k in m.keys())`"));
        }
        None => source.list().or(stamp.list()).map_or_else(|| strings::length(source), List::length),
    };
    Ok(count(cursor) < end)
}

/// A part of the item at the cursor.
pub(crate) fn item(runtime: &mut Runtime, source: Value, cursor: Value, part: Part) -> Outcome<Value> {
    match (source.map().and_then(|map| map.entry(count(cursor))), part) {
        (Some((key, _)), Part::Only | Part::First) => Ok(key),
        (Some((_, value)), Part::Second) => Ok(value),
        (None, Part::First) => Ok(cursor),
        (None, Part::Only | Part::Second) => get(runtime, source, cursor, false),
    }
}

/// An end of a slice, which may be beyond any length.
#[inline]
fn bound(end: Value) -> Outcome<usize> {
    end.small().and_then(|end| end.try_into().ok()).map_or_else(|| unusual_bound(end), Ok)
}

#[cold]
fn unusual_bound(end: Value) -> Outcome<usize> {
    let end = range_end(end)?;
    match end.integer().filter(|end| end.sign() == Sign::Positive) {
        Some(end) => Ok(usize::try_from(&*end).unwrap_or(usize::MAX)),
        None => Err(Fault::new(ErrorKind::Index, "an end of a slice cannot be negative")
            .with_help("count from the length, as in `xs[..xs.len() - 1]`")),
    }
}

#[inline]
fn count(value: Value) -> usize {
    (value.bits() >> 1) as usize
}
