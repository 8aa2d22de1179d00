//! How values print.
//!
//! A value may be nested a million deep, or share so much that its text would fill any memory. So
//! this keeps its own stack, and takes fuel, polls and checks the memory limit as it goes.

use std::fmt::Write;

use foldhash::HashSet;

use super::Runtime;
use super::digits::Digits;
use super::integers::bits;
use super::{exact, numbers, strings};
use crate::heap::{Value, View};
use odc_syntax::diagnostics::Outcome;

/// How much text is written between two looks at the limits.
const STRIDE: usize = 16 << 10;
/// What an open list or object takes, on the stack and in the set.
const BYTES_PER_LEVEL: usize = 40;
/// So many levels are searched one by one, which spares most values the set.
const SEARCHED_LEVELS: usize = 8;

struct Writer<'a> {
    text: &'a mut String,
    base: u8,
    /// The lists, maps and objects that are being written, each with how many of its parts are done.
    open: Vec<(Value, usize)>,
    /// Those of them after the first [`SEARCHED_LEVELS`].
    inside: HashSet<Value>,
    /// How much of the text has been paid for in fuel.
    paid: usize,
}

/// The text of `value`, with integers and decimals in `base`.
pub fn text_of(runtime: &mut Runtime, value: Value, base: u8) -> Outcome<String> {
    let mut text = String::new();
    write_value(runtime, &mut text, value, base)?;
    Ok(text)
}

pub(super) fn write_value(runtime: &mut Runtime, text: &mut String, value: Value, base: u8) -> Outcome<()> {
    if let Some(string) = value.text().filter(|string| text.len() + string.len() <= STRIDE) {
        text.push_str(string);
        return runtime.budget.work(string.len());
    }
    let mut writer = Writer { paid: text.len(), text, base, open: Vec::new(), inside: HashSet::default() };
    let mut next = Some(value);
    while let Some(value) = next {
        if let Some(string) = value.text() {
            write_string(runtime, &mut writer, string)?;
        } else if let Some(digits) = Digits::of(value).filter(|_| base == 10) {
            prepare_to_write(runtime, &mut writer, 0)?;
            writer.text.push_str(digits.as_str());
        } else if let Some(decimal) = value.decimal() {
            let text = exact::to_text((&decimal).into(), base, &mut numbers::meter(runtime))?;
            prepare_to_write(runtime, &mut writer, text.len())?;
            writer.text.push_str(&text);
        } else {
            let bits = value.integer().map_or(0, |integer| bits(&integer));
            runtime.budget.work(bits / 8)?;
            prepare_to_write(runtime, &mut writer, bits / base.ilog2() as usize)?;
            writer.start(value);
        }
        next = writer.next_part();
    }
    if writer.text.len() > STRIDE {
        runtime.make_transient_room(writer.text.len())?;
    }
    runtime.budget.work(writer.text.len() - writer.paid)
}

/// A string is quoted when it is a part of something.
fn write_string(runtime: &mut Runtime, writer: &mut Writer<'_>, string: &str) -> Outcome<()> {
    let quote = if writer.open.is_empty() { "" } else { "\"" };
    prepare_to_write(runtime, writer, string.len())?;
    writer.text.push_str(quote);
    for piece in strings::pieces(string) {
        prepare_to_write(runtime, writer, piece.len())?;
        if quote.is_empty() { writer.text.push_str(piece) } else { write_escaped(writer.text, piece) }
    }
    writer.text.push_str(quote);
    Ok(())
}

/// Looks at the limits, if it is time to, before about `ahead` more bytes are written.
fn prepare_to_write(runtime: &mut Runtime, writer: &mut Writer<'_>, ahead: usize) -> Outcome<()> {
    let length = writer.text.len();
    if length + ahead > writer.paid + STRIDE {
        runtime.budget.poll()?;
        runtime.budget.work(length - writer.paid)?;
        runtime.make_transient_room(length + ahead + writer.open.len() * BYTES_PER_LEVEL)?;
        writer.text.try_reserve(ahead + 2 * STRIDE).map_err(|_| strings::refused())?;
        writer.paid = length;
    }
    Ok(())
}

impl Writer<'_> {
    /// Writes all of a value that has no parts, or the start of a list or an object.
    fn start(&mut self, value: Value) {
        let is_open = |container| {
            self.open.iter().take(SEARCHED_LEVELS).any(|&(outer, _)| outer == container)
                || self.inside.contains(&container)
        };
        let text = &mut *self.text;
        // Writing to a string cannot fail.
        let _ = match value.view() {
            View::Integer(integer) => write!(text, "{}", integer.in_radix(self.base)),
            View::Decimal(decimal) => write!(text, "{}", exact::DecimalRef::from(&decimal)),
            View::Float(float) => write!(text, "{float:?}"),
            View::Bool(truth) => write!(text, "{}", u8::from(truth)),
            View::Null => text.write_str("0"),
            View::String(string) => text.write_str(string),
            View::Function if value.function_name().is_empty() => text.write_str("<function>"),
            View::Function => write!(text, "<function {}>", value.function_name()),
            View::Class(class) => write!(text, "<class {}>", class.name),
            View::HostObject(_) => write!(text, "<{}>", value.class_of().as_ref().map_or("", |class| &class.name)),
            View::List(_) | View::Map(_) | View::Object(_) if is_open(value) => text.write_str("..."),
            View::Map(map) => {
                self.open.push((value, 2 * map.seek(0)));
                text.write_str("#{")
            }
            View::List(_) | View::Object(_) => {
                self.open.push((value, 0));
                match value.class_of() {
                    Some(class) => write!(text, "{}{{", class.name),
                    None => text.write_str("["),
                }
            }
        };
        if let Some(&(innermost, _)) = self.open.get(SEARCHED_LEVELS..).and_then(<[_]>::last) {
            self.inside.insert(innermost);
        }
    }

    /// Writes the punctuation up to the next part, and gives that.
    fn next_part(&mut self) -> Option<Value> {
        loop {
            let (container, done) = self.open.last_mut()?;
            if let Some(map) = container.map() {
                // Each position of a map stands for two parts: its key and its value.
                let (position, is_value) = (map.seek(*done / 2), *done % 2 == 1);
                if let Some((key, value)) = map.entry(position) {
                    self.text.push_str(if is_value {
                        ": "
                    } else if position > map.seek(0) {
                        ", "
                    } else {
                        ""
                    });
                    *done = 2 * position + 1 + usize::from(is_value);
                    return Some(if is_value { value } else { key });
                }
            }
            let class = container.class_of();
            let label = class.as_ref().and_then(|class| class.fields.get(*done));
            let part = match container.object() {
                Some(object) => label.map(|_| object.field(*done as u32).get()),
                None => container.list().and_then(|list| list.elements().get(*done).map(|element| element.get())),
            };
            if part.is_some() {
                self.text.push_str(if *done > 0 { ", " } else { "" });
                self.text.extend(label.into_iter().flat_map(|label| [label, ": "]));
                *done += 1;
                return part;
            }
            self.text.push(if container.list().is_some() { ']' } else { '}' });
            self.inside.remove(container);
            self.open.pop();
        }
    }
}

fn write_escaped(text: &mut String, plain: &str) {
    for character in plain.chars() {
        match character {
            '\n' => text.push_str("\\n"),
            '\t' => text.push_str("\\t"),
            '\\' | '"' => text.extend(['\\', character]),
            _ => text.push(character),
        }
    }
}
