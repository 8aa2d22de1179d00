//! Text that is being put together outside the heap, within the limits.
//!
//! A few short operands can make a text that would fill any memory. So the buffer takes fuel, polls and checks the
//! memory limit once in each stride, before it grows. Checking may collect: what is written must be in a root.

use odc_syntax::Outcome;

use super::digits::Digits;
use super::{Runtime, display, strings};
use crate::heap::Value;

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

    /// Writes `text` so many times.
    pub fn repeat(&mut self, runtime: &mut Runtime, text: &str, count: usize) -> Outcome<()> {
        let (start, length) = (self.text.len(), text.len().saturating_mul(count));
        if length == 0 {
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
    #[inline]
    pub fn show(&mut self, runtime: &mut Runtime, value: Value) -> Outcome<()> {
        if let Some(text) = value.text() {
            return self.push(runtime, text);
        }
        if let Some(digits) = Digits::of(value) {
            return self.push(runtime, digits.as_str());
        }
        display::write_value(runtime, &mut self.text, value, 10)?;
        self.push(runtime, "")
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
