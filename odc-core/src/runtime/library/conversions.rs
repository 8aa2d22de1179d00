//! From one kind of value to another, and rounding.
//!
//! Wherever a float must become exact, it is taken as it prints: `round(2.675f, 2)` is 2.68, as its reader expects.

use dashu_base::{Sign, UnsignedAbs};
use dashu_int::IBig;
use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome, clip};
use odc_syntax::parser::parse_integer;

use crate::heap::{Kind, Value};
use crate::runtime::exact::{self, Decimal, Rounding, small};
use crate::runtime::numbers::with_exact;
use crate::runtime::{Arguments, Runtime, integers, numbers, strings};

pub(super) fn int(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    if arguments.values.len() == 2 {
        return int_in_base(runtime, arguments);
    }
    let number = as_number(runtime, arguments)?;
    match numbers::inline_integer(number, Rounding::Truncate) {
        Some(integer) => Ok(integer),
        None => runtime.holding(number, |runtime| to_integer(runtime, number, Rounding::Truncate)),
    }
}

pub(super) fn decimal(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let number = as_number(runtime, arguments)?;
    runtime.holding(number, |runtime| with_exact(runtime, number, numbers::from_decimal))
}

pub(super) fn float(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    if let Some(float) = numbers::quick_float(arguments.values[0]) {
        return numbers::from_float(runtime, float);
    }
    // These are not written in source, but a float prints as them. Nor does a decimal have a sign of zero.
    let printed =
        arguments.values[0].text().map(str::trim).filter(|text| text.len() < 64 && !text.starts_with(['.', '+']));
    let is_special = |float: &f64| *float == 0.0 || printed.is_some_and(|text| ["inf", "-inf", "NaN"].contains(&text));
    if let Some(float) = printed.and_then(|text| text.parse().ok()).filter(is_special) {
        return numbers::from_float(runtime, float);
    }
    let number = as_number(runtime, arguments)?;
    let float = runtime.holding(number, |runtime| numbers::to_float(runtime, number))?;
    numbers::from_float(runtime, float.unwrap_or_default())
}

/// `round` and its kin: an integer, or with a second argument a decimal of that many places.
#[inline]
pub(super) fn round(runtime: &mut Runtime, arguments: Arguments<'_>, mode: Rounding) -> Outcome<Value> {
    let number = arguments.number(0)?;
    if arguments.values.len() == 1 {
        return numbers::inline_integer(number, mode).map_or_else(|| to_integer(runtime, number, mode), Ok);
    }
    to_places(runtime, number, arguments.saturated(1)?, mode)
}

fn to_places(runtime: &mut Runtime, number: Value, places: i64, mode: Rounding) -> Outcome<Value> {
    if let Some(rounded) = numbers::round_inline(number, places, mode) {
        return numbers::from_wide(runtime, rounded);
    }
    let rounded = with_exact(runtime, number, |runtime, number| {
        exact::round_to(number, places, mode, &mut numbers::meter(runtime))
    })?;
    numbers::from_decimal(runtime, rounded.view())
}

/// `hex` and its kin, whose bases are powers of two.
pub(super) fn in_base(runtime: &mut Runtime, arguments: Arguments<'_>, prefix: &str, base: u8) -> Outcome<Value> {
    if let Some(small @ 0..) = arguments.values[0].small() {
        let (mut digits, bits) = ([0; i64::BITS as usize], base.ilog2());
        let digits = &mut digits[..=((small | 1).ilog2() / bits) as usize];
        for (place, digit) in (0..).zip(digits.iter_mut().rev()) {
            *digit = b"0123456789abcdef"[(small >> (place * bits)) as usize & usize::from(base - 1)];
        }
        return strings::from_parts(runtime, &[prefix, str::from_utf8(digits).unwrap_or_default()]);
    }
    let integer = arguments.integer(0)?;
    let length = integers::bits(&integer) / base.ilog2() as usize;
    runtime.budget.work(length)?;
    runtime.make_transient_room(length)?;
    let digits = (&*integer).unsigned_abs().in_radix(base).to_string();
    strings::from_parts(runtime, &[if integer.sign() == Sign::Negative { "-" } else { "" }, prefix, &digits])
}

pub(super) fn ord(_: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let mut characters = arguments.text(0)?.chars();
    if let (Some(character), None) = (characters.next(), characters.next()) {
        return Ok(Value::from_count(character as usize));
    }
    let length = strings::length(arguments.values[0]);
    Err(Fault::new(ErrorKind::Type, format!("{} must be one character, but has {length}", arguments.describe(0))))
}

pub(super) fn chr(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let character = u32::try_from(arguments.saturated(0)?).ok().and_then(char::from_u32);
    let character = character
        .ok_or_else(|| integers::arithmetic("`chr` takes a code point: 0 to 0xd7ff, or 0xe000 to 0x10ffff"))?;
    strings::from_parts(runtime, &[character.encode_utf8(&mut [0; 4])])
}

pub(super) fn type_name(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let class = arguments.values[0].class_of();
    let name = arguments.values[0].kind().name().unwrap_or_else(|| class.as_ref().map_or("", |class| &class.name));
    runtime.budget.work(name.len())?;
    strings::from_parts(runtime, &[name])
}

/// The integer that any other number rounds to.
fn to_integer(runtime: &mut Runtime, number: Value, mode: Rounding) -> Outcome<Value> {
    if number.plain().kind() == Kind::Integer {
        return Ok(number.plain());
    }
    if let Some((digits, _)) = number.small_decimal().and_then(|number| small::round_to(number, 0, mode)) {
        return integers::from_i128(runtime, digits);
    }
    let Decimal { digits, .. } =
        with_exact(runtime, number, |runtime, number| exact::round_to(number, 0, mode, &mut numbers::meter(runtime)))?;
    integers::from_big(runtime, &digits)
}

/// The first argument if it is a number, or the one that it spells. The result is in no root.
#[inline]
fn as_number(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let Some(text) = arguments.values[0].text() else {
        return arguments.number(0).map_err(|_| arguments.wrong(0, "a number or a string"));
    };
    numbers::read(runtime, text)?.ok_or_else(|| not_a_number(text, "a number"))
}

fn int_in_base(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let (text, base) = (arguments.text(0)?, arguments.integer(1)?);
    let base = u32::try_from(&*base).ok().filter(|base| (2..=36).contains(base));
    let base = base.ok_or_else(|| integers::arithmetic("the base of `int` must be from 2 to 36"))?;
    let most_bits = numbers::prepare_to_read(runtime, text)?;
    let signed = text.trim();
    let unsigned = signed.strip_prefix(['+', '-']).unwrap_or(signed);
    let prefix = [(16, "0x"), (8, "0o"), (2, "0b")].into_iter().find(|&(radix, _)| radix == base);
    let digits = prefix.and_then(|(_, prefix)| unsigned.strip_prefix(prefix)).unwrap_or(unsigned);
    if !digits.starts_with(|first: char| first.is_digit(base))
        || !digits.chars().all(|digit| digit == '_' || digit.is_digit(base))
    {
        return Err(not_a_number(text, &format!("an integer in base {base}")));
    }
    let magnitude = parse_integer(digits, base, most_bits)?;
    integers::from_big(runtime, &if signed.starts_with('-') { IBig::ZERO - magnitude } else { magnitude })
}

#[cold]
fn not_a_number(text: &str, wanted: &str) -> Fault {
    let fault = Fault::new(ErrorKind::Type, format!("{:?} is not {wanted}", clip(text)));
    match clip(text).chars().find(|character| ",%$€£¥".contains(*character)) {
        Some(',') => fault.with_help("write a point before the fraction, and no commas between thousands"),
        Some('%') => fault.with_help("leave the `%` out, and divide by 100"),
        Some(_) => fault.with_help("leave the currency sign out"),
        None => fault,
    }
}
