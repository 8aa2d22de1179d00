//! Formatted strings.
//!
//! A value is first made into text, by its places and its style. That text is then laid out: signed, grouped and padded.
//! The usual fields are short, and for those all of that is done in registers.

use std::borrow::Cow;

use dashu_base::{Sign, UnsignedAbs};
use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome};
use odc_syntax::tree::{Align, FormatSpec, Style};

use super::exact::{self, DecimalRef, Rounding};
use super::text_buffer::{self, TextBuffer};
use super::{Runtime, digits, display, numbers, strings};
use crate::bytecode::Piece;
use crate::heap::{ShortText, Value};

/// The digits between two commas.
const GROUP: usize = 3;

/// The string of `pieces`, with one of `values` for each piece that is no text.
pub(crate) fn fill(runtime: &mut Runtime, mut pieces: &[Piece], mut values: &[Value]) -> Outcome<Value> {
    // The string needs no buffer for as long as it is short.
    let mut start = ShortText::default();
    while let [piece, rest @ ..] = pieces {
        let value = values.first().copied().unwrap_or_default();
        let Some(longer) = short_piece(piece, value).and_then(|short| start.joined(short)) else {
            return fill_long(runtime, start, pieces, values);
        };
        if let Piece::Value(_) = piece {
            values.split_off_first();
        }
        (start, pieces) = (longer, rest);
    }
    strings::from_short(runtime, start)
}

fn fill_long(runtime: &mut Runtime, start: ShortText, pieces: &[Piece], values: &[Value]) -> Outcome<Value> {
    let mut values = values.iter().copied();
    text_buffer::build(runtime, |runtime, out| {
        out.push_short(runtime, start)?;
        for piece in pieces {
            let value = if let Piece::Value(_) = piece { values.next().unwrap_or_default() } else { Value::ZERO };
            // Padding looks ahead by up to twice its length.
            match (short_piece(piece, value), out.within_stride(2 * ShortText::LONGEST), piece) {
                (Some(short), Some(text), _) => short.push_to(text),
                (_, _, Piece::Text(text)) => out.push(runtime, text)?,
                (_, _, Piece::Value(spec)) => write(runtime, out, value, spec)?,
            }
        }
        Ok(())
    })
}

/// The text of `piece`, if it is short and of the usual sort.
#[inline(always)]
fn short_piece(piece: &Piece, value: Value) -> Option<ShortText> {
    let spec = match piece {
        Piece::Text(text) => return ShortText::new(text),
        Piece::Value(spec) if spec.has_plus || spec.is_grouped || spec.style.is_some() => return None,
        Piece::Value(spec) => spec,
    };
    let (text, usual) = match value.short_text() {
        Some(_) if spec.pads_with_zeros || spec.places.is_some() => return None,
        Some(text) => (text, Align::Left),
        None => (small_digits(value, spec.places)?, Align::Right),
    };
    if spec.width == 0 {
        return Some(text);
    }
    let padding = spec.width.saturating_sub(text.characters());
    let (fill, align) =
        if spec.pads_with_zeros { ('0', Align::Right) } else { (spec.fill, spec.align.unwrap_or(usual)) };
    match align {
        // Zeros would have to go after the sign.
        Align::Right if spec.pads_with_zeros && text.text_words()[0] as u8 == b'-' => None,
        Align::Right => ShortText::repeated(fill, padding)?.joined(text),
        Align::Left => text.joined(ShortText::repeated(fill, padding)?),
        Align::Center => None,
    }
}

fn write(runtime: &mut Runtime, out: &mut TextBuffer, value: Value, spec: &FormatSpec) -> Outcome<()> {
    if *spec == FormatSpec::default() {
        return out.show(runtime, value);
    }
    if let Some(digits) = small_digits(value, spec.places).filter(|_| spec.style.is_none()) {
        return lay_out_number(runtime, out, digits.as_str(), spec);
    }
    if value.kind().is_number() {
        let text = number_text(runtime, value, spec)?;
        return lay_out_number(runtime, out, &text, spec);
    }

    let flags = [(spec.has_plus, '+'), (spec.pads_with_zeros, '0'), (spec.is_grouped, ',')];
    let flag = flags.into_iter().find_map(|(is_set, symbol)| is_set.then_some(symbol));
    if let Some(symbol) = spec.style.map(Style::symbol).or(flag) {
        return Err(unfit(symbol, "a number", value));
    }
    let whole = match value.text() {
        Some(text) => Cow::Borrowed(text),
        None => Cow::Owned(display::text_of(runtime, value, 10)?),
    };
    // For what is no number, the places are the most characters to show.
    let (text, length) = strings::first_characters(&runtime.budget, &whole, spec.places.unwrap_or(usize::MAX))?;
    padded(runtime, out, spec, Align::Left, length, |runtime, out| out.push(runtime, text))
}

/// The text of a number that is in the word, and stays there when it is rounded.
#[inline(always)]
fn small_digits(number: Value, places: Option<usize>) -> Option<ShortText> {
    digits::of(places.map_or(Some(number), |places| rounded_inline(number, places))?)
}

fn rounded_inline(number: Value, places: usize) -> Option<Value> {
    let (digits, places) = numbers::round_inline(number, places.try_into().ok()?, Rounding::HalfAway)?;
    Value::inline_decimal(digits, places)
}

/// The text of any number, with its `-`.
fn number_text(runtime: &mut Runtime, number: Value, spec: &FormatSpec) -> Outcome<String> {
    let base = match spec.style {
        Some(style @ (Style::LowerHex | Style::UpperHex)) => Some((style, 16)),
        Some(style @ Style::Octal) => Some((style, 8)),
        Some(style @ Style::Binary) => Some((style, 2)),
        Some(Style::Exponent) | None => None,
    };
    if let Some((style, base)) = base {
        number.integer().ok_or_else(|| unfit(style.symbol(), "an integer", number))?;
        if spec.is_grouped || spec.places.is_some() {
            let message = format!("the format `{}` goes with neither `,` nor places", style.symbol());
            return Err(Fault::new(ErrorKind::Type, message));
        }
        let text = display::text_of(runtime, number, base)?;
        return Ok(if style == Style::UpperHex { text.to_ascii_uppercase() } else { text });
    }
    let has_digits = number.float().is_none_or(f64::is_finite);
    match (spec.style, spec.places) {
        (Some(_), places) if has_digits => {
            numbers::with_exact(runtime, number, |runtime, number| scientific(runtime, number, places))
        }
        (None, Some(places)) if has_digits => {
            numbers::with_exact(runtime, number, |runtime, number| rounded(runtime, number, places))
        }
        _ => display::text_of(runtime, number, 10),
    }
}

fn rounded(runtime: &mut Runtime, number: DecimalRef<'_>, places: usize) -> Outcome<String> {
    let meter = &mut numbers::meter(runtime);
    exact::check_places(places, meter)?;
    let rounded = exact::round_to(number, places as i64, Rounding::HalfAway, meter)?;
    exact::to_text(rounded.view(), 10, meter)
}

/// As `1.25e3`. Without `places`, it has the fewest digits that are exact.
fn scientific(runtime: &mut Runtime, number: DecimalRef<'_>, places: Option<usize>) -> Outcome<String> {
    let magnitude = number.digits.unsigned_abs().into();
    let digits = exact::to_text(DecimalRef::from(&magnitude), 10, &mut numbers::meter(runtime))?;
    let mut exponent = if digits == "0" { 0 } else { digits.len() as i64 - 1 - number.places as i64 };
    let places = places.unwrap_or_else(|| digits[1..].trim_end_matches('0').len());
    let mut mantissa = rounded(runtime, DecimalRef { digits: &magnitude, places: digits.len() - 1 }, places)?;
    // Rounding has made 10.0 of 9.99.
    if mantissa.starts_with("10") {
        mantissa.remove(1);
        exponent += 1;
    }
    Ok(format!("{}{mantissa}e{exponent}", if number.digits.sign() == Sign::Negative { "-" } else { "" }))
}

fn lay_out_number(runtime: &mut Runtime, out: &mut TextBuffer, text: &str, spec: &FormatSpec) -> Outcome<()> {
    let plus = if spec.has_plus && text != "NaN" { "+" } else { "" };
    let (sign, unsigned) = text.strip_prefix('-').map_or((plus, text), |unsigned| ("-", unsigned));
    let (whole, rest) = unsigned.split_at(unsigned.bytes().take_while(u8::is_ascii_digit).count());
    let is_grouped = spec.is_grouped && !whole.is_empty();

    // Zeros count as digits, and are grouped with them. No text starts with a comma, so it may be one too wide.
    let room = if spec.pads_with_zeros { spec.width.saturating_sub(sign.len() + rest.len()) } else { 0 };
    runtime.refuse_beyond_limit(room)?;
    let digits = whole.len().max(if is_grouped { room - room.saturating_sub(1) / (GROUP + 1) } else { room });
    let (zeros, commas) = (digits - whole.len(), if is_grouped { (digits - 1) / GROUP } else { 0 });
    padded(runtime, out, spec, Align::Right, sign.len() + digits + commas + rest.len(), |runtime, out| {
        out.push(runtime, sign)?;
        if is_grouped {
            for position in 0..digits {
                out.push(runtime, if position > 0 && (digits - position) % GROUP == 0 { "," } else { "" })?;
                out.push(runtime, position.checked_sub(zeros).map_or("0", |position| &whole[position..=position]))?;
            }
            return out.push(runtime, rest);
        }
        out.repeat(runtime, "0", zeros)?;
        out.push(runtime, unsigned)
    })
}

/// Puts the fill around the `length` characters that `write` writes.
#[inline]
fn padded(
    runtime: &mut Runtime,
    out: &mut TextBuffer,
    spec: &FormatSpec,
    usual: Align,
    length: usize,
    write: impl FnOnce(&mut Runtime, &mut TextBuffer) -> Outcome<()>,
) -> Outcome<()> {
    let (padding, bytes) = (spec.width.saturating_sub(length), &mut [0; 4]);
    let fill = spec.fill.encode_utf8(bytes);
    let before = match spec.align.unwrap_or(usual) {
        Align::Left => 0,
        Align::Center => padding / 2,
        Align::Right => padding,
    };
    out.repeat(runtime, fill, before)?;
    write(runtime, out)?;
    out.repeat(runtime, fill, padding - before)
}

#[cold]
fn unfit(symbol: char, wanted: &str, value: Value) -> Fault {
    Fault::new(ErrorKind::Type, format!("the format `{symbol}` takes {wanted}, and this is {}", value.kind()))
}
