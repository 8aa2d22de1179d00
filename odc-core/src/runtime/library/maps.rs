//! The methods of maps.

use odc_syntax::Outcome;

use crate::heap::{Form, PIECE, Value};
use crate::runtime::{Arguments, Runtime, lists, maps};

pub(super) fn has(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    Ok(maps::find(runtime, arguments.map(0)?, arguments.values[1])?.is_some().into())
}

pub(super) fn get(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let found = maps::get(runtime, arguments.map(0)?, arguments.values[1])?;
    Ok(found.or(arguments.values.get(2).copied()).unwrap_or(Value::NULL))
}

pub(super) fn get_or_add(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let (map, key, value) = (arguments.map(0)?, arguments.values[1], arguments.values[2]);
    maps::get(runtime, map, key)?.map_or_else(|| maps::set(runtime, map, key, value).map(|()| value), Ok)
}

pub(super) fn remove(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    Ok(maps::remove(runtime, arguments.map(0)?, arguments.values[1])?.unwrap_or(Value::NULL))
}

pub(super) fn copy(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    maps::copy(runtime, arguments.map(0)?)
}

pub(super) fn clear(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    maps::clear(runtime, arguments.map(0)?).map(|()| arguments.values[0])
}

/// A list of one `part` of each entry.
pub(super) fn list_of(
    runtime: &mut Runtime,
    arguments: Arguments<'_>,
    part: impl Fn((Value, Value)) -> Value,
) -> Outcome<Value> {
    let map = arguments.map(0)?;
    runtime.budget.work(map.length() * size_of::<Value>())?;
    let list = lists::zeros(runtime, map.length())?;
    if let Form::Record(shape) = map.form() {
        let entries = shape.elements().iter().zip(map.values()).map(|(key, value)| (key.get(), value.get()));
        list.elements().iter().zip(entries).for_each(|(slot, entry)| slot.set(part(entry)));
        return Ok(list.value());
    }
    let mut parts = map.entries().map(part);
    for piece in list.elements().chunks(PIECE) {
        runtime.budget.poll()?;
        piece.iter().zip(&mut parts).for_each(|(slot, part)| slot.set(part));
    }
    Ok(list.value())
}
