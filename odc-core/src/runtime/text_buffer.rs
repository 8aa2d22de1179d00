//! Text that is being put together outside the heap, within the limits.
//!
//! A few short operands can make a text that would fill any memory. So the buffer takes fuel, polls and checks the
//! memory limit once in each stride, before it grows. Checking may collect: what is written must be in a root.

use odc_syntax::Outcome;

use super::exact::DecimalRef;
use super::{Runtime, digits, display, strings};
use crate::heap::{ShortText, Value};

/// How much is written between two looks at the limits.
const STRIDE: usize = 16 << 10;
/// The engine keeps a buffer of up to this size for the next text.
const MOST_KEPT: usize = 4 * STRIDE;

pub(super) struct TextBuffer {
    text: String,
    /// How much of the text has been paid for in fuel.
    paid: usize,
}

/// The string of all that `write` writes.
#[inline]
pub(super) fn build(
    runtime: &mut Runtime,
    write: impl FnOnce(&mut Runtime, &mut TextBuffer) -> Outcome<()>,
) -> Outcome<Value> {
    let mut buffer = TextBuffer { text: std::mem::take(&mut runtime.spare_text), paid: 0 };
    write(runtime, &mut buffer)?;
    let TextBuffer { mut text, paid } = buffer;
    runtime.budget.work(text.len() - paid)?;
    if text.len() > STRIDE {
        // For a moment there are two copies.
        runtime.make_transient_room(2 * text.len())?;
    }
    let string = strings::from_parts(runtime, &[&text])?;
    if text.capacity() <= MOST_KEPT {
        text.clear();
        runtime.spare_text = text;
    }
    Ok(string)
}

impl TextBuffer {
    #[inline(always)]
    pub fn push(&mut self, runtime: &mut Runtime, text: &str) -> Outcome<()> {
        if self.text.len() + text.len() > self.paid + STRIDE {
            return self.push_in_pieces(runtime, text);
        }
        self.text.push_str(text);
        Ok(())
    }

    #[inline(always)]
    pub fn push_short(&mut self, runtime: &mut Runtime, short: ShortText) -> Outcome<()> {
        match self.within_stride(short.length()) {
            Some(text) => short.push_to(text),
            None => self.push_short_in_new_stride(runtime, short)?,
        }
        Ok(())
    }

    /// Writes `text`, and then lets `change` at it.
    #[inline]
    pub fn push_changed(&mut self, runtime: &mut Runtime, text: &str, change: fn(&mut str)) -> Outcome<()> {
        let start = self.text.len();
        self.push(runtime, text).map(|()| change(&mut self.text[start..]))
    }

    /// The text itself, if up to `bytes` more can be written to it before the next look at the limits.
    ///
    /// Fuel is rounded down at each look. So only here may several writes be made into one without changing it.
    #[inline(always)]
    pub fn within_stride(&mut self, bytes: usize) -> Option<&mut String> {
        (self.text.len() + bytes <= self.paid + STRIDE).then_some(&mut self.text)
    }

    /// Writes `text` so many times.
    pub fn repeat(&mut self, runtime: &mut Runtime, text: &str, count: usize) -> Outcome<()> {
        let (start, length) = (self.text.len(), text.len().saturating_mul(count));
        if length == 0 {
            return Ok(());
        }
        if let &[byte] = text.as_bytes()
            && let Some(short) = ShortText::repeated(byte.into(), count)
            && let Some(text) = self.within_stride(2 * length)
        {
            short.push_to(text);
            return Ok(());
        }
        runtime.refuse_beyond_limit(length)?;
        if text.len() > STRIDE {
            return (0..count).try_for_each(|_| self.push(runtime, text));
        }
        self.push(runtime, text)?;
        // What is there is doubled, up to a stride at a time.
        let mut step = text.len();
        while let rest @ 1.. = start + length - self.text.len() {
            if self.text.len() + step > self.paid + STRIDE {
                self.prepare(runtime, rest)?;
            }
            self.text.extend_from_within(start..start + step.min(rest));
            step = if step < STRIDE { 2 * step } else { step };
        }
        Ok(())
    }

    /// Writes `str(value)`.
    #[inline(always)]
    pub fn show(&mut self, runtime: &mut Runtime, value: Value) -> Outcome<()> {
        if let Some(short) = value.short_text() {
            return self.push_short(runtime, short);
        }
        match digits::of(value) {
            Some(digits) => self.push_short(runtime, digits),
            None => self.show_long(runtime, value),
        }
    }

    fn show_long(&mut self, runtime: &mut Runtime, value: Value) -> Outcome<()> {
        if let Some(text) = value.text() {
            return self.push(runtime, text);
        }
        if let Some(decimal) = value.small_decimal().and(value.decimal()) {
            return self.push(runtime, &DecimalRef::from(&decimal).to_string());
        }
        display::write_value(runtime, &mut self.text, value, 10)?;
        self.push(runtime, "")
    }

    #[cold]
    fn push_short_in_new_stride(&mut self, runtime: &mut Runtime, short: ShortText) -> Outcome<()> {
        self.push_in_pieces(runtime, short.as_str())
    }

    #[cold]
    fn push_in_pieces(&mut self, runtime: &mut Runtime, text: &str) -> Outcome<()> {
        self.prepare(runtime, text.len())?;
        strings::pieces(text).try_for_each(|piece| runtime.budget.poll().map(|()| self.text.push_str(piece)))
    }

    /// Pays for what has been written, and makes room for `ahead` more bytes.
    #[cold]
    fn prepare(&mut self, runtime: &mut Runtime, ahead: usize) -> Outcome<()> {
        runtime.budget.work(self.text.len() - self.paid)?;
        self.paid = self.text.len();
        runtime.make_transient_room(self.text.len().saturating_add(ahead))?;
        self.text.try_reserve(ahead + STRIDE).map_err(|_| strings::refused())
    }
}
