//! The decimal text of the numbers that fit the value word, made in registers and two digits at a time.

use crate::heap::{ShortText, Value};

/// The digits that a word holds, and the least number that has more.
const GROUP: usize = 8;
const BEYOND_GROUP: u64 = 10_u64.pow(GROUP as u32);

/// The values of the two digits of each number below 100, with the tens in the low byte.
static PAIRS: [u16; 100] = {
    let (mut pairs, mut number) = ([0; _], 0);
    while number < pairs.len() {
        pairs[number] = u16::from_le_bytes([number as u8 / 10, number as u8 % 10]);
        number += 1;
    }
    pairs
};

/// The text of `value`, if that is an integer or a decimal in the word, and the text has no more than 23 bytes.
#[inline(always)]
pub fn of(value: Value) -> Option<ShortText> {
    let text = match value.small().filter(|small| small.unsigned_abs() < BEYOND_GROUP) {
        Some(small) => signed(small, group(small.unsigned_abs(), 1))?,
        None => of_unusual(value)?,
    };
    Some(text)
}

fn of_unusual(value: Value) -> Option<ShortText> {
    if let Some(small) = value.plain().small() {
        return signed(small, unsigned(small.unsigned_abs(), 1)?);
    }
    let (digits, places) = value.small_decimal()?;
    let magnitude = digits.unsigned_abs();
    let (whole, fraction) = 10_u64.checked_pow(places).map_or((0, magnitude), |one| (magnitude / one, magnitude % one));
    let whole = signed(digits, unsigned(whole, 1)?)?;
    if places == 0 {
        return Some(whole);
    }
    whole.joined(ShortText::of_ascii(b'.'.into(), 1))?.joined(unsigned(fraction, places as usize)?)
}

#[inline(always)]
fn signed(number: i64, magnitude: ShortText) -> Option<ShortText> {
    if number < 0 { ShortText::of_ascii(b'-'.into(), 1).joined(magnitude) } else { Some(magnitude) }
}

/// With zeros before it, if it has fewer than the `least` digits.
#[inline(always)]
fn unsigned(number: u64, least: usize) -> Option<ShortText> {
    let is_one_group = number < BEYOND_GROUP && least <= GROUP;
    Some(if is_one_group { group(number, least) } else { several_groups(number, least)? })
}

fn several_groups(number: u64, least: usize) -> Option<ShortText> {
    unsigned(number / BEYOND_GROUP, least.saturating_sub(GROUP).max(1))?.joined(group(number % BEYOND_GROUP, GROUP))
}

/// The same for one to eight digits.
#[inline(always)]
fn group(number: u64, least: usize) -> ShortText {
    let four = |number: u32| u64::from(PAIRS[number as usize / 100]) | u64::from(PAIRS[number as usize % 100]) << 16;
    let digits = match number as u32 {
        number @ ..10_000 => four(number) << 32,
        number => four(number / 10_000) | four(number % 10_000) << 32,
    };
    let dropped_zeros = (digits.trailing_zeros() as usize / 8).min(GROUP - least);
    ShortText::of_ascii((digits | u64::from_le_bytes([b'0'; GROUP])) >> (8 * dropped_zeros), GROUP - dropped_zeros)
}
