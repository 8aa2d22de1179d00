//! How values print.
//!
//! A value may be nested a million deep, or share so much that its text would fill any memory. So
//! this keeps its own stack, and takes fuel, polls and checks the memory limit as it goes.

use std::fmt::Write;

use foldhash::HashSet;

use super::Runtime;
use super::integers::bits;
use super::{digits, exact, host_values, numbers, scan, strings};
use crate::heap::{Kind, ShortText, Value, View};
use odc_syntax::diagnostics::Outcome;

/// How much text is written between two looks at the limits.
const STRIDE: usize = 16 << 10;
/// What an open list or object takes, on the stack and in the set.
const BYTES_PER_LEVEL: usize = 40;
/// So many levels are searched one by one, which spares most values the set.
const SEARCHED_LEVELS: usize = 8;
/// Most texts fit this, and so never grow.
pub(super) const USUAL_LENGTH: usize = 64;

struct Writer<'a> {
    text: &'a mut String,
    base: u8,
    /// The lists, maps and objects that are being written, each with how many of its parts are done.
    open: Vec<(Value, usize)>,
    /// Those of them after the first [`SEARCHED_LEVELS`].
    inside: Option<HashSet<Value>>,
    /// How much of the text has been paid for in fuel.
    paid: usize,
}

/// The text of `value`, with integers and decimals in `base`.
pub fn text_of(runtime: &mut Runtime, value: Value, base: u8) -> Outcome<String> {
    let mut text = String::with_capacity(USUAL_LENGTH);
    write_value(runtime, &mut text, value, base)?;
    Ok(text)
}

pub(super) fn write_value(runtime: &mut Runtime, text: &mut String, value: Value, base: u8) -> Outcome<()> {
    if let Some(string) = value.text().filter(|string| text.len() + string.len() <= STRIDE) {
        text.push_str(string);
        return runtime.budget.work(string.len());
    }
    let mut writer = Writer { paid: text.len(), text, base, open: Vec::new(), inside: None };
    let mut next = Some(value);
    while let Some(value) = next {
        if let Some(short) = value.short_text().filter(|&short| writer.can_quote(short)) {
            writer.text.push('"');
            short.push_to(writer.text);
            writer.text.push('"');
        } else if let Some(string) = value.text() {
            write_string(runtime, &mut writer, string)?;
        } else if let Some(digits) = digits::of(value).filter(|_| base == 10) {
            prepare_to_write(runtime, &mut writer, 0)?;
            digits.push_to(writer.text);
        } else if matches!(value.kind(), Kind::List | Kind::Map) || value.object().is_some() {
            prepare_to_write(runtime, &mut writer, 0)?;
            writer.enter(value);
        } else if let Some(decimal) = value.decimal() {
            let text = exact::to_text((&decimal).into(), base, &mut numbers::meter(runtime))?;
            // The fuel for a decimal in the word does not depend on whether its text is short.
            let is_inline = base == 10 && value.small_decimal().is_some();
            prepare_to_write(runtime, &mut writer, if is_inline { 0 } else { text.len() })?;
            writer.text.push_str(&text);
        } else if let Some(text) = host_values::text_of(value)? {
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
    let is_quoted = !writer.open.is_empty();
    prepare_to_write(runtime, writer, string.len())?;
    writer.text.extend(is_quoted.then_some('"'));
    for piece in strings::pieces(string) {
        prepare_to_write(runtime, writer, piece.len())?;
        if is_quoted { write_escaped(writer.text, piece) } else { writer.text.push_str(piece) }
    }
    writer.text.extend(is_quoted.then_some('"'));
    Ok(())
}

/// Looks at the limits, if it is time to, before about `ahead` more bytes are written.
#[inline(always)]
fn prepare_to_write(runtime: &mut Runtime, writer: &mut Writer<'_>, ahead: usize) -> Outcome<()> {
    if writer.text.len() + ahead > writer.paid + STRIDE { look_at_limits(runtime, writer, ahead) } else { Ok(()) }
}

#[cold]
fn look_at_limits(runtime: &mut Runtime, writer: &mut Writer<'_>, ahead: usize) -> Outcome<()> {
    let length = writer.text.len();
    runtime.budget.poll()?;
    runtime.budget.work(length - writer.paid)?;
    runtime.make_transient_room(length + ahead + writer.open.len() * BYTES_PER_LEVEL)?;
    writer.text.try_reserve(ahead + 2 * STRIDE).map_err(|_| strings::refused())?;
    writer.paid = length;
    Ok(())
}

impl Writer<'_> {
    /// Whether `short` is a part that needs only its quotes, and no look at the limits.
    #[inline(always)]
    fn can_quote(&self, short: ShortText) -> bool {
        !self.open.is_empty()
            && self.text.len() + short.length() < self.paid + STRIDE
            && !scan::any(short, needs_escape)
    }

    /// Writes all of a value that has no parts, or the start of one that has.
    fn start(&mut self, value: Value) {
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
            View::List(_) | View::Map(_) | View::Object(_) => return self.enter(value),
        };
    }

    /// Writes the start of a list, a map or an object.
    #[inline]
    fn enter(&mut self, container: Value) {
        let is_open = self.open.iter().take(SEARCHED_LEVELS).any(|&(outer, _)| outer == container)
            || (self.open.len() >= SEARCHED_LEVELS && !self.inside.get_or_insert_default().insert(container));
        if is_open {
            return self.text.push_str("...");
        }
        self.open.push((container, container.map().map_or(0, |map| 2 * map.seek(0))));
        if let Some(class) = container.class_of() {
            self.text.push_str(&class.name);
        } else if container.map().is_some() {
            self.text.push('#');
        }
        self.text.push(if container.list().is_some() { '[' } else { '{' });
    }

    /// Writes the punctuation up to the next part, and gives that.
    #[inline]
    fn next_part(&mut self) -> Option<Value> {
        loop {
            let (container, done) = self.open.last_mut()?;
            if let Some(map) = container.map() {
                // Each position of a map stands for two parts: its key and its value.
                let (position, is_value) = (map.seek(*done / 2), *done % 2 == 1);
                if let Some((key, value)) = map.entry(position) {
                    if is_value {
                        self.text.push_str(": ");
                    } else if position > map.seek(0) {
                        self.text.push_str(", ");
                    }
                    *done = 2 * position + 1 + usize::from(is_value);
                    return Some(if is_value { value } else { key });
                }
            }
            let class = container.class_of();
            let label = class.as_ref().and_then(|class| class.fields.get(*done));
            let part = match container.object() {
                Some(object) => label.map(|_| object.field(*done as u32)),
                None => container.list().and_then(|list| list.elements().get(*done).map(|element| element.get())),
            };
            if part.is_some() {
                if *done > 0 {
                    self.text.push_str(", ");
                }
                if let Some(label) = label {
                    self.text.push_str(label);
                    self.text.push_str(": ");
                }
                *done += 1;
                return part;
            }
            self.text.push(if container.list().is_some() { ']' } else { '}' });
            if let Some(inside) = &mut self.inside {
                inside.remove(container);
            }
            self.open.pop();
        }
    }
}

#[inline(always)]
fn needs_escape(word: u64) -> u64 {
    b"\n\t\\\"".iter().fold(0, |found, &byte| found | scan::equal_to(word, byte))
}

fn write_escaped(text: &mut String, mut rest: &str) {
    while let Some(offset) = scan::position(rest.as_bytes(), needs_escape) {
        text.push_str(&rest[..offset]);
        text.push('\\');
        text.push(match rest.as_bytes()[offset] {
            b'\n' => 'n',
            b'\t' => 't',
            itself => itself.into(),
        });
        rest = &rest[offset + 1..];
    }
    text.push_str(rest);
}
