//! The functions that are about no number: output, lengths, `push` and `pop`, assertions and settings.

use std::sync::Arc;

use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome, clip_to};

use crate::heap::Value;
use crate::runtime::{Arguments, Runtime, digits, display, lists, numbers, strings, text_buffer};

pub(super) fn print(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let (mut line, base) = (String::with_capacity(display::USUAL_LENGTH), runtime.output.base);
    for (index, &value) in arguments.values.iter().enumerate() {
        if index > 0 {
            line.push(' ');
        }
        display::write_value(runtime, &mut line, value, base)?;
    }
    line.push('\n');
    runtime.output.writer.write_all(line.as_bytes()).map_err(|error| {
        let mut fault = Fault::new(ErrorKind::Host, format!("`print` could not write: {error}"));
        fault.cause = Some(Arc::new(error));
        fault
    })?;
    Ok(Value::ZERO)
}

pub(super) fn len(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    if let Some(list) = arguments.values[0].list() {
        return Ok(Value::from_count(list.length()));
    }
    if let Some(map) = arguments.values[0].map() {
        return Ok(Value::from_count(map.length()));
    }
    let text = arguments.values[0].text().ok_or_else(|| arguments.wrong(0, "a list, a string or a map"))?;
    // Hosts have set their fuel limits by this charge. The method `len` has none.
    runtime.budget.work(text.len())?;
    Ok(Value::from_count(strings::length(arguments.values[0])))
}

pub(super) fn push(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let list = arguments.list(0)?;
    lists::push(runtime, list, arguments.values[1])?;
    Ok(Value::from_count(list.length()))
}

pub(super) fn pop(_: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    arguments.list(0)?.pop().ok_or_else(|| Fault::new(ErrorKind::Index, "cannot `pop` from a list of length 0"))
}

pub(super) fn str(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let value = arguments.values[0];
    match digits::of(value) {
        Some(digits) => strings::from_short(runtime, digits),
        None if value.text().is_some() => Ok(value),
        None => text_buffer::build(runtime, |runtime, out| out.show(runtime, value)),
    }
}

pub(super) fn assert(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    const LONGEST_MESSAGE: usize = 1000;
    let message = match *arguments.values {
        [condition, ..] if condition.is_true() => return Ok(condition),
        [_, message] => {
            format!("assertion failed: {}", clip_to(&display::text_of(runtime, message, 10)?, LONGEST_MESSAGE))
        }
        _ => "assertion failed".into(),
    };
    Err(Fault::new(ErrorKind::Assertion, message))
}

pub(super) fn type_error(_: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    Err(Fault::new(ErrorKind::Type, arguments.text(0)?))
}

/// Gives the old scale.
pub(super) fn set_scale(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let old = Value::from_count(runtime.scale);
    numbers::set_scale(runtime, &*arguments.integer(0)?).map(|()| old)
}

pub(super) fn assign_output_base(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    runtime.output.set_base(&*arguments.integer(0)?).map(|()| arguments.values[0])
}

pub(super) fn characters(_: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    Ok(Value::from_count(strings::length(arguments.values[0])))
}
