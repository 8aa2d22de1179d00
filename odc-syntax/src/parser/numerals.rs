//! From digits to numbers, within the limit on their size.
//!
//! Conversion takes more than linear time and cannot be interrupted, so the size is estimated from the count of digits
//! first, and a number that is certain to be too large is refused before any of that work.

use dashu_base::BitTest;
use dashu_int::{IBig, UBig};

use super::Limits;
use crate::diagnostics::{ErrorKind, Fault, Outcome};

#[derive(Debug, Clone, PartialEq)]
pub enum Number {
    Integer(IBig),
    /// `digits / 10^places`
    Decimal {
        digits: IBig,
        places: usize,
    },
    Float(f64),
}

/// A well-formed number with no sign, taken apart but not yet converted. Its digits may hold underscores.
#[derive(Debug, Clone, Copy)]
pub enum Numeral<'a> {
    Integer {
        digits: &'a str,
        radix: u32,
    },
    /// The exponent saturates.
    Decimal {
        whole: &'a str,
        fraction: &'a str,
        exponent: i64,
    },
    /// All that stands before the `f`.
    Float(&'a str),
}

/// The number that all of `text` spells as a literal would, but perhaps with a sign and with space around it.
///
/// It is `None` if the text is malformed, and a `limit` error if its digits or its places need more than `most_bits`.
pub fn parse_number(text: &str, most_bits: usize) -> Outcome<Option<Number>> {
    let text = text.trim();
    let Some(numeral) = Numeral::scan(text.strip_prefix(['+', '-']).unwrap_or(text)) else { return Ok(None) };
    Ok(Some(match numeral.value(most_bits)? {
        number if !text.starts_with('-') => number,
        Number::Integer(value) => Number::Integer(-value),
        Number::Decimal { digits, places } => Number::Decimal { digits: -digits, places },
        Number::Float(value) => Number::Float(-value),
    }))
}

impl<'a> Numeral<'a> {
    /// Takes all of `text` apart, unless it is malformed.
    pub fn scan(text: &'a str) -> Option<Self> {
        for (prefix, radix) in [("0x", 16), ("0o", 8), ("0b", 2)] {
            if let Some(digits) = text.strip_prefix(prefix) {
                let is_valid = digits.chars().all(|digit| digit == '_' || digit.is_digit(radix));
                return (is_valid && digits.contains(|digit| digit != '_')).then_some(Self::Integer { digits, radix });
            }
        }
        let (whole, rest) = split_digits(text);
        if rest.is_empty() {
            return (!whole.is_empty()).then_some(Self::Integer { digits: whole, radix: 10 });
        }
        // In `5.f`, the `f` is a member's name.
        let (fraction, rest) = rest.strip_prefix('.').filter(|&after| after != "f").map_or(("", rest), split_digits);
        if whole.is_empty() && fraction.is_empty() {
            return None;
        }
        let (exponent, rest) = rest.strip_prefix(['e', 'E']).map_or(Some((0, rest)), split_exponent)?;
        match rest {
            "" => Some(Self::Decimal { whole, fraction, exponent }),
            "f" => Some(Self::Float(&text[..text.len() - 1])),
            _ => None,
        }
    }

    /// The bytes that the value may take beyond those of its text, as that of `1e1000000` does.
    pub fn growth(self, most_bits: usize) -> usize {
        match self {
            Self::Decimal { exponent, .. } => match usize::try_from(exponent) {
                Ok(zeros) if fits(zeros, most_bits) => zeros / 2,
                _ => 0,
            },
            Self::Integer { .. } | Self::Float(_) => 0,
        }
    }

    /// Converts it, unless its digits or its places need more than `most_bits`.
    pub fn value(self, most_bits: usize) -> Outcome<Number> {
        match self {
            Self::Integer { digits, radix } => parse_integer(digits, radix, most_bits).map(Number::Integer),
            Self::Decimal { whole, fraction, exponent } => decimal(whole, fraction, exponent, most_bits),
            Self::Float(text) => text.replace('_', "").parse().map(Number::Float).map_err(|_| not_a_number()),
        }
    }
}

fn decimal(whole: &str, fraction: &str, exponent: i64, most_bits: usize) -> Outcome<Number> {
    if let Some(digits) = short_decimal(whole, fraction).filter(|_| exponent == 0) {
        return Ok(Number::Decimal { digits: digits.into(), places: fraction.len() });
    }
    let most_bits = most_bits.max(Limits::LEAST_INTEGER_BITS);
    let too_large = || {
        Fault::new(ErrorKind::Limit, format!("the decimal's digits or places would pass the limit of {most_bits} bits"))
    };
    // The exponent moves the point. Past the last digit, it adds zeros.
    let fraction = fraction.replace('_', "");
    let shift = exponent.saturating_sub(fraction.len() as i64);
    let distance = usize::try_from(shift.unsigned_abs()).unwrap_or(usize::MAX);
    let (places, zeros) = if shift < 0 { (distance, 0) } else { (0, distance) };

    let written = whole.replace('_', "") + &fraction;
    let significant = written.trim_start_matches('0');
    let magnitude = significant.len().checked_sub(1).map_or(0, |length| length.saturating_add(zeros));
    if !fits(places, most_bits) || !fits(magnitude, most_bits) {
        return Err(too_large());
    }
    let mut digits = parse_integer(significant, 10, most_bits).map_err(|_| too_large())?;
    if zeros > 0 && !digits.is_zero() {
        digits *= UBig::from(10_u8).pow(zeros);
    }
    if digits.bit_len() > most_bits { Err(too_large()) } else { Ok(Number::Decimal { digits, places }) }
}

/// The digits of both parts, if they have no underscore and are so few that no limit refuses them.
fn short_decimal(whole: &str, fraction: &str) -> Option<u64> {
    const MOST_DIGITS: usize = 18;
    const _: () = assert!(Limits::LEAST_INTEGER_BITS >= 60);
    let append = |value: u64, digit: u8| digit.is_ascii_digit().then(|| 10 * value + u64::from(digit - b'0'));
    (whole.len() + fraction.len() <= MOST_DIGITS).then(|| whole.bytes().chain(fraction.bytes()).try_fold(0, append))?
}

/// Whether `10^exponent` has no more than `most_bits`.
fn fits(exponent: usize, most_bits: usize) -> bool {
    exponent as f64 * std::f64::consts::LOG2_10 < most_bits as f64
}

/// Splits off the decimal digits that `text` starts with. Underscores may follow the first.
fn split_digits(text: &str) -> (&str, &str) {
    let length = text.bytes().take_while(|&byte| byte.is_ascii_digit() || byte == b'_').count();
    text.split_at(if text.starts_with('_') { 0 } else { length })
}

/// Reads what follows an `e`, and gives the text after it.
fn split_exponent(text: &str) -> Option<(i64, &str)> {
    let (digits, rest) = split_digits(text.strip_prefix(['+', '-']).unwrap_or(text));
    let values = digits.chars().filter_map(|digit| digit.to_digit(10));
    let size = values.fold(0_i64, |size, digit| size.saturating_mul(10).saturating_add(digit.into()));
    (!digits.is_empty()).then_some((if text.starts_with('-') { -size } else { size }, rest))
}

fn not_a_number() -> Fault {
    Fault::new(ErrorKind::Syntax, "this is not a number")
}

/// The integer with these `digits`, unless it has more than `most_bits`.
pub fn parse_integer(digits: &str, radix: u32, most_bits: usize) -> Outcome<IBig> {
    let most_bits = most_bits.max(Limits::LEAST_INTEGER_BITS);
    let significant = digits.trim_start_matches(['0', '_']).replace('_', "");
    if (significant.len() as f64 - 1.0) * f64::from(radix).log2() > most_bits as f64 {
        return Err(Limits::integer_too_large(most_bits));
    }
    let value = UBig::from_str_radix(if significant.is_empty() { "0" } else { &significant }, radix)
        .map_err(|_| not_a_number())?;
    if value.bit_len() > most_bits { Err(Limits::integer_too_large(most_bits)) } else { Ok(value.into()) }
}
