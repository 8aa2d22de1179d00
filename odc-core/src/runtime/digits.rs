//! The decimal text of the numbers that fit the value word, made without `fmt` and without allocating.

use crate::heap::Value;

/// A sign, a zero, a point and the most places. No integer of 64 bits is longer.
const LONGEST: usize = 3 + Value::MOST_INLINE_PLACES as usize;

pub(super) struct Digits {
    /// They are filled from the end.
    bytes: [u8; LONGEST],
    start: usize,
}

impl Digits {
    /// The text of `value`, if that is an integer or a decimal in the word.
    #[inline]
    pub fn of(value: Value) -> Option<Self> {
        let (digits, places) = value.plain().small().map(|small| (small, 0)).or_else(|| value.small_decimal())?;
        let (mut text, mut rest) = (Self { bytes: [0; LONGEST], start: LONGEST }, digits.unsigned_abs());
        for _ in 0..places {
            text.prepend_last_digit(&mut rest);
        }
        if places > 0 {
            text.prepend(b'.');
        }
        text.prepend_last_digit(&mut rest);
        while rest > 0 {
            text.prepend_last_digit(&mut rest);
        }
        if digits < 0 {
            text.prepend(b'-');
        }
        Some(text)
    }

    #[inline]
    pub fn as_str(&self) -> &str {
        str::from_utf8(&self.bytes[self.start..]).unwrap_or_default()
    }

    #[inline]
    fn prepend_last_digit(&mut self, number: &mut u64) {
        self.prepend(b'0' + (*number % 10) as u8);
        *number /= 10;
    }

    #[inline]
    fn prepend(&mut self, byte: u8) {
        self.start -= 1;
        self.bytes[self.start] = byte;
    }
}
