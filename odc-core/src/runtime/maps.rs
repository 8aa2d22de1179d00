//! Maps: what makes keys equal, and finding, adding and removing them.
//!
//! Integers, decimals and strings are keys by value, and objects, functions and classes by identity. Scripts choose the
//! keys, so each engine seeds its hashes at random. Neither that nor a map's form shows in its order or its fuel.

use std::cmp::Ordering;
use std::hash::{BuildHasher, Hasher};

use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome, clip};

use super::exact::DecimalRef;
use super::{Runtime, exact, integers, numbers, operators, strings};
use crate::bytecode::{LONGEST_RECORD_KEY, MOST_RECORD_KEYS};
use crate::heap::{Boxed, Form, List, Map, Shape, ShortText, Table, Value, View};

/// What copying an entry counts for as work.
const ENTRY_BYTES: usize = 32;

/// An empty map.
pub fn new(runtime: &mut Runtime) -> Outcome<Map> {
    runtime.make_room_for([Map::cell_size(0)])?;
    let empty = runtime.shapes.empty(&mut runtime.heap);
    Ok(runtime.heap.record(empty, &[]))
}

/// `#{a: 1, b: 2}`
#[inline]
pub(crate) fn record(runtime: &mut Runtime, shape: Shape, values: &[Value]) -> Outcome<Value> {
    runtime.make_room_for([Map::cell_size(values.len())])?;
    Ok(runtime.heap.record(shape, values).value())
}

/// `#{[k]: v, ..}`, from its keys and values in turn.
pub(crate) fn of(runtime: &mut Runtime, parts: &[Value]) -> Outcome<Value> {
    runtime.budget.work(parts.len() / 2 * ENTRY_BYTES)?;
    let map = new(runtime)?;
    runtime.holding(map.value(), |runtime| {
        rebuild(runtime, map, map, parts.len() / 2)?;
        for &[key, value] in parts.as_chunks().0 {
            if !try_set(runtime, map, key, value) {
                set(runtime, map, key, value)?;
            }
        }
        Ok(map.value())
    })
}

/// The position of `key` in `map`.
#[inline]
pub fn find(runtime: &mut Runtime, map: Map, key: Value) -> Outcome<Option<usize>> {
    match try_find(runtime, map, key) {
        Some(position) => Ok(position),
        None => Ok(find_hashed(map, key, hash(runtime, key)?)),
    }
}

/// The same for the usual keys, which take no fuel and cannot fail. For any other it is `None`.
#[inline(always)]
pub fn try_find(runtime: &Runtime, map: Map, key: Value) -> Option<Option<usize>> {
    match map.form() {
        Form::Record(shape) if is_usual(key) => Some(position_in(shape, key)),
        Form::Record(_) => None,
        Form::Table(table) => try_search(runtime, table, key).map(|(_, position)| position),
    }
}

/// The position of the string `name` in `map`.
pub fn find_name(runtime: &Runtime, map: Map, name: &str) -> Option<usize> {
    if let Some(tiny) = Value::tiny_text(name) {
        return try_find(runtime, map, tiny).flatten();
    }
    let is_name = |key: Value| key.text() == Some(name);
    match map.form() {
        Form::Record(shape) => shape.elements().iter().position(|key| is_name(key.get())),
        Form::Table(table) => {
            let hash = match ShortText::new(name) {
                Some(short) => hash_short(runtime, short),
                None => hash_text(runtime, name, || Ok(())).unwrap_or(0),
            };
            table.find(hash, is_name)
        }
    }
}

/// The value of `key`, if `map` has that.
#[inline]
pub fn get(runtime: &mut Runtime, map: Map, key: Value) -> Outcome<Option<Value>> {
    Ok(find(runtime, map, key)?.and_then(|position| map.entry(position)).map(|(_, value)| value))
}

/// `map[key] = value`. A key that is new to a record makes it a table: a script that computes keys may have many.
pub fn set(runtime: &mut Runtime, map: Map, key: Value, value: Value) -> Outcome<()> {
    let hash = hash(runtime, key)?;
    match find_hashed(map, key, hash) {
        Some(position) => map.set(position, value),
        None => map.add(with_room(runtime, map)?, hash, key, value),
    }
    Ok(())
}

/// The same for the usual keys, if that needs no allocation. Otherwise it does nothing, and says so.
#[inline(always)]
pub(crate) fn try_set(runtime: &Runtime, map: Map, key: Value, value: Value) -> bool {
    let Form::Table(table) = map.form() else {
        return try_find(runtime, map, key).flatten().map(|position| map.set(position, value)).is_some();
    };
    match try_search(runtime, table, key) {
        Some((_, Some(position))) => map.set(position, value),
        Some((hash, None)) if !table.is_full() => map.add(table, hash, key, value),
        Some((_, None)) | None => return false,
    }
    true
}

/// [`set`] for a string that names a field, as in `map.name = value`. A record stays one if it can.
pub fn set_field(runtime: &mut Runtime, map: Map, key: Value, value: Value) -> Outcome<()> {
    if let Form::Record(shape) = map.form()
        && position_in(shape, key).is_none()
    {
        runtime.make_room_for([List::cell_size(shape.length().min(MOST_RECORD_KEYS) + 1), map.growth()])?;
        if let Some(shape) = runtime.shapes.extend(&mut runtime.heap, shape, key) {
            runtime.heap.extend_record(map, shape, value);
            return Ok(());
        }
    }
    set(runtime, map, key, value)
}

/// The same for a name that is no value yet. It gives the entry's position.
pub fn set_name(runtime: &mut Runtime, map: Map, name: &str, value: Value) -> Outcome<usize> {
    if let Some(position) = find_name(runtime, map, name) {
        map.set(position, value);
        return Ok(position);
    }
    let key = strings::from_parts(runtime, &[name])?;
    runtime.holding(key, |runtime| set_field(runtime, map, key, value)).map(|()| map.end() - 1)
}

/// Gives a record the `shape` that follows its own, and `value` for the new key.
#[inline]
pub fn extend(runtime: &mut Runtime, map: Map, shape: Value, value: Value) -> Outcome<()> {
    if map.growth() > 0 {
        runtime.make_room_for([map.growth()])?;
    }
    shape.list().inspect(|&shape| runtime.heap.extend_record(map, shape, value));
    Ok(())
}

/// Removes `key`, and gives the value that it had.
pub fn remove(runtime: &mut Runtime, map: Map, key: Value) -> Outcome<Option<Value>> {
    let Some(position) = find(runtime, map, key)? else { return Ok(None) };
    // A record's entries keep their positions in its table.
    let table = match map.form() {
        Form::Table(table) => table,
        Form::Record(_) => rebuild(runtime, map, map, map.length())?,
    };
    let value = map.entry(position).map_or(Value::ZERO, |(_, value)| value);
    table.remove(position);
    if table.is_sparse() {
        // The key is gone in any case, and a map is emptied just when memory is short.
        let _ = runtime.holding(value, |runtime| rebuild(runtime, map, map, 2 * table.length()));
    }
    Ok(Some(value))
}

pub fn clear(runtime: &mut Runtime, map: Map) -> Outcome<()> {
    if map.length() > 0 {
        // This must work when memory is full, and takes less than it frees.
        map.set_table(runtime.heap.table(0, map.version() + 1).ok_or_else(|| runtime.refused("map"))?);
    }
    Ok(())
}

pub fn copy(runtime: &mut Runtime, map: Map) -> Outcome<Value> {
    runtime.budget.work(map.length() * ENTRY_BYTES)?;
    if let Form::Record(shape) = map.form() {
        let mut values = [Value::ZERO; MOST_RECORD_KEYS];
        values.iter_mut().zip(map.values()).for_each(|(copy, value)| *copy = value.get());
        return record(runtime, shape, &values[..shape.length()]);
    }
    let copy = new(runtime)?;
    runtime.holding(copy.value(), |runtime| rebuild(runtime, copy, map, map.length()))?;
    Ok(copy.value())
}

/// The error for a key that `map` does not have.
#[cold]
pub(super) fn missing(map: Map, key: Value) -> Fault {
    if let Some(name) = key.text() {
        return missing_name(map, name);
    }
    let decimal = key.small_decimal().and(key.decimal()).map(|decimal| DecimalRef::from(&decimal).to_string());
    let shown = decimal.or_else(|| Some(key.as_i128()?.to_string()));
    let shown = shown.unwrap_or_else(|| format!("for {}", key.kind()));
    Fault::new(ErrorKind::Index, format!("the map has no key {shown}")).with_help(USE_GET)
}

#[cold]
pub fn missing_name(map: Map, name: &str) -> Fault {
    // A script may catch this in a loop, so only the first few keys are looked at.
    const MOST_SEARCHED: usize = 200;
    let keys: Vec<_> = map.entries().take(MOST_SEARCHED).map(|(key, _)| key).collect();
    let fault = Fault::new(ErrorKind::Index, format!("the map has no key {:?}", clip(name))).with_help(USE_GET);
    fault.suggesting(name, keys.iter().filter_map(Value::text))
}

const USE_GET: &str = "`m.get(key, otherwise)` and `m.has(key)` allow for a missing key";

/// The table of `map`, with room for one more entry.
#[inline]
fn with_room(runtime: &mut Runtime, map: Map) -> Outcome<Table> {
    match map.form() {
        Form::Table(table) if !table.is_full() => Ok(table),
        // Room for half as many again makes the time for rebuilding constant on average, however many were removed.
        Form::Table(_) | Form::Record(_) => rebuild(runtime, map, map, map.length() * 3 / 2 + 1),
    }
}

/// Gives `map` a new table with the entries of `source`, and with room for `entries` in all.
fn rebuild(runtime: &mut Runtime, map: Map, source: Map, entries: usize) -> Outcome<Table> {
    runtime.make_room_for([Table::size_for(entries)])?;
    // Each key that is added counts as a new version, which leaves a record with the one that it had.
    let version = if let Form::Table(_) = source.form() { source.version() } else { 0 };
    let table = runtime.heap.table(entries, version).ok_or_else(|| runtime.refused("map"))?;
    match source.form() {
        Form::Table(old) => {
            table.take_over(old, || runtime.budget.should_stop()).ok_or_else(|| runtime.refused("map"))?
        }
        Form::Record(_) => source.entries().for_each(|(key, value)| table.add(quick_hash(runtime, key), key, value)),
    }
    map.set_table(table);
    Ok(table)
}

#[inline(always)]
fn is_usual(key: Value) -> bool {
    key.is_small() || key.short_text().is_some() || key.text().is_some_and(|text| text.len() <= LONGEST_RECORD_KEY)
}

/// The hash of one of the usual keys, and its position. Each form of key has a search of its own, with no call in it.
#[inline(always)]
fn try_search(runtime: &Runtime, table: Table, key: Value) -> Option<(u64, Option<usize>)> {
    if key.is_small() || key.is_tiny_text() {
        let hash = hash_word(runtime, key);
        return Some((hash, table.find(hash, |other| other == key || is_equal(key, other))));
    }
    if let Some(short) = key.short_text() {
        let hash = hash_short(runtime, short);
        return Some((hash, table.find(hash, |other| other == key || other.short_text() == Some(short))));
    }
    search_others(runtime, table, key)
}

/// The same for an object, a boolean, `null` or a long string.
#[inline(never)]
fn search_others(runtime: &Runtime, table: Table, key: Value) -> Option<(u64, Option<usize>)> {
    let hash = if key.object().is_some() || key.plain().is_small() {
        hash_word(runtime, key.plain())
    } else {
        is_usual(key).then(|| quick_hash(runtime, key))?
    };
    Some((hash, table.find(hash, |other| other == key || is_equal(key, other))))
}

#[inline]
fn find_hashed(map: Map, key: Value, hash: u64) -> Option<usize> {
    match map.form() {
        Form::Record(shape) => position_in(shape, key),
        Form::Table(table) => table.find(hash, |other| other == key || is_equal(key, other)),
    }
}

#[inline(always)]
fn position_in(shape: Shape, key: Value) -> Option<usize> {
    let mut keys = shape.elements().iter();
    match key.boxed() {
        Some(Boxed::ShortText(short)) => {
            keys.position(|other| matches!(other.get().boxed(), Some(Boxed::ShortText(other)) if other == short))
        }
        Some(Boxed::LongText(long)) => keys.position(|other| other.get().text() == Some(long.as_str())),
        Some(_) | None => keys.position(|other| other.get() == key),
    }
}

/// Whether two keys that are different words are equal all the same.
#[inline(never)]
fn is_equal(key: Value, other: Value) -> bool {
    match key.text() {
        Some(text) => other.text() == Some(text),
        None => operators::is_same(key, other) || numbers::compare_exactly(key, other).is_some_and(Ordering::is_eq),
    }
}

/// The hash of a string of no more than a piece, or of a key that equals only its own word.
#[inline]
fn quick_hash(runtime: &Runtime, key: Value) -> u64 {
    match key.boxed() {
        Some(&Boxed::ShortText(short)) => hash_short(runtime, short),
        Some(Boxed::LongText(long)) => runtime.hasher.hash_one((0_u64, long.as_str())),
        Some(_) | None => hash_word(runtime, key),
    }
}

#[inline(always)]
fn hash_word(runtime: &Runtime, key: Value) -> u64 {
    runtime.hasher.hash_one(key.bits())
}

#[inline(always)]
fn hash_short(runtime: &Runtime, short: ShortText) -> u64 {
    if let Some(tiny) = Value::tiny(short) {
        return hash_word(runtime, tiny);
    }
    let (mut hasher, [first, second, third]) = (runtime.hasher.build_hasher(), short.words());
    hasher.write_u64(first);
    hasher.write_u64(second);
    hasher.write_u64(third);
    hasher.finish()
}

fn hash_text(runtime: &Runtime, text: &str, mut poll: impl FnMut() -> Outcome<()>) -> Outcome<u64> {
    strings::pieces(text).try_fold(0_u64, |hash, piece| poll().map(|()| runtime.hasher.hash_one((hash, piece))))
}

/// The hash of any key, which is the same for equal numbers whatever their places.
#[inline]
fn hash(runtime: &mut Runtime, key: Value) -> Outcome<u64> {
    if key.is_small() || key.short_text().is_some() {
        return Ok(quick_hash(runtime, key));
    }
    let no_key =
        |help: &str| Err(Fault::new(ErrorKind::Type, format!("{} cannot be a key", key.kind())).with_help(help));
    match key.view() {
        View::String(text) => {
            runtime.budget.work(text.len())?;
            hash_text(runtime, text, || runtime.budget.poll())
        }
        View::Bool(_) | View::Null => Ok(quick_hash(runtime, key.plain())),
        View::Integer(integer) => hash_number(runtime, &integer, 0),
        View::Decimal(decimal) => {
            let normal = exact::normalized((&decimal).into(), &mut numbers::meter(runtime))?;
            hash_number(runtime, &normal.digits, normal.places)
        }
        View::Function if let Some(Boxed::Bound { object, method }) = key.boxed() => {
            Ok(runtime.hasher.hash_one((object, method)))
        }
        View::Object(_) | View::HostObject(_) | View::Function | View::Class(_) => Ok(quick_hash(runtime, key)),
        View::Float(_) => no_key("floats are seldom exactly equal: use `decimal(x)` or `round(x, places)`"),
        View::List(_) => no_key(r#"make a string of its elements, as in `f"{x},{y}"`"#),
        View::Map(_) => no_key("use one of its values, or `to_json(m)`"),
    }
}

fn hash_number(runtime: &mut Runtime, digits: &dashu_int::IBig, places: usize) -> Outcome<u64> {
    if let Some(small) = i64::try_from(digits).ok().and_then(Value::from_small).filter(|_| places == 0) {
        return Ok(quick_hash(runtime, small));
    }
    runtime.budget.work(integers::bytes(digits))?;
    Ok(runtime.hasher.hash_one((digits, places)))
}
