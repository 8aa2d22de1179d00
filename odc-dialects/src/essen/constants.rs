//! The values of numbers, strings and character constants.
//!
//! A real is rounded here once, exactly, to the form that `support/reals.dc` computes with.

use odc_syntax::IBig;
use odc_syntax::diagnostics::clip;
use odc_syntax::odc::literal;
use odc_syntax::parser::{Options, SyntaxError};

/// The bits of a positive integer, beside its sign.
const INTEGER_BITS: usize = 255;
// The format of IEEE binary256. A real is `significand * 2^exponent`.
const PRECISION: i64 = 237;
const LEAST_EXPONENT: i64 = -262_378;
const MOST_EXPONENT: i64 = 261_907;
/// Every real but zero lies between 10 to the power of this, and of its negative.
const MOST_DECIMAL_EXPONENT: i64 = 79_000;
/// No point halfway between two reals has this many significant digits. So of later digits it only matters that they are there.
const MOST_DIGITS: usize = 200_000;

pub(super) enum Number {
    Integer(IBig),
    Real { significand: IBig, exponent: i32 },
}

pub(super) fn number(token: &str, options: &Options<'_>) -> Result<Number, SyntaxError> {
    let are_digits = |text: &str, radix| !text.is_empty() && text.chars().all(|digit| digit.is_digit(radix));
    let (digits, radix) = token.strip_prefix("0x").map_or((token, 10), |digits| (digits, 16));
    let number = if are_digits(digits, radix) {
        integer(digits, radix)
    } else if let Some((whole, rest)) = token.split_once('.')
        && let (fraction, exponent) = rest.split_once('e').unwrap_or((rest, "0"))
        && [whole, fraction, exponent].iter().all(|digits| are_digits(digits, 10))
    {
        let exponent = i64::from(exponent.parse().unwrap_or(u32::MAX));
        real(&[whole, fraction].concat(), exponent - fraction.len() as i64, options)
    } else {
        let error = SyntaxError::from(format!("`{}` is not a number", clip(token)));
        return Err(
            error.with_help("numbers are written as `12`, `0xff`, `1.5` or `1.5e30`, with no sign after the `e`")
        );
    };
    number.ok_or_else(|| format!("the number `{}` is out of range", clip(token)).into())
}

fn integer(digits: &str, radix: u32) -> Option<Number> {
    let digits = digits.trim_start_matches('0');
    let value =
        IBig::from_str_radix(&format!("0{}", Some(digits).filter(|_| digits.len() <= INTEGER_BITS)?), radix).ok()?;
    (bits(&value) <= INTEGER_BITS as i64).then_some(Number::Integer(value))
}

/// The real that is nearest to `digits * 10^power`, unless that is too large, or so small that it would be zero.
fn real(digits: &str, power: i64, options: &Options<'_>) -> Option<Number> {
    let digits = digits.trim_start_matches('0');
    if digits.is_empty() {
        return Some(Number::Real { significand: IBig::ZERO, exponent: 0 });
    }
    let magnitude = Some(power + digits.len() as i64).filter(|magnitude| magnitude.abs() <= MOST_DECIMAL_EXPONENT)?;
    let digits = digits.trim_end_matches('0');
    let digits = if digits.len() > MOST_DIGITS { format!("{}1", &digits[..MOST_DIGITS]) } else { digits.to_owned() };
    let power = magnitude - digits.len() as i64;
    // A short constant can take long to convert. This keeps a text from having very many of those.
    options.charge(power.unsigned_abs() as usize);
    let scale = |power: i64| IBig::from(10).pow(power.max(0) as usize);
    let (numerator, denominator) = (IBig::from_str_radix(&digits, 10).ok()? * scale(power), scale(-power));

    // The sizes tell the exponent to within one. Rounding may then carry into one more bit.
    let estimate = (bits(&numerator) - bits(&denominator) - PRECISION).max(LEAST_EXPONENT);
    (estimate..=MOST_EXPONENT)
        .map(|exponent| {
            let (up, down) = ((-exponent).max(0) as usize, exponent.max(0) as usize);
            (rounded_quotient(&numerator << up, &denominator << down), exponent as i32)
        })
        .find(|(significand, _)| bits(significand) <= PRECISION)
        .filter(|(significand, _)| !significand.is_zero())
        .map(|(significand, exponent)| Number::Real { significand, exponent })
}

/// A tie goes to the even one.
fn rounded_quotient(numerator: IBig, denominator: IBig) -> IBig {
    let quotient = &numerator / &denominator;
    let twice_the_rest = (numerator - &quotient * &denominator) << 1;
    let is_odd = !(&quotient & IBig::ONE).is_zero();
    quotient + IBig::from(twice_the_rest > denominator || (twice_the_rest == denominator && is_odd))
}

fn bits(integer: &IBig) -> i64 {
    let words = integer.as_sign_words().1;
    words.last().map_or(0, |last| 8 * size_of_val(words) as i64 - i64::from(last.leading_zeros()))
}

/// The text between the quotes of `token`, of either kind.
pub(super) fn text(token: &str) -> Result<String, SyntaxError> {
    // ODC's strings have no `\'`, and no bare `"`.
    let (mut string, mut characters) = (String::from('"'), token[1..token.len() - 1].chars());
    while let Some(character) = characters.next() {
        match character {
            '"' => string.push_str("\\\""),
            '\\' => match characters.next() {
                Some('\'') => string.push('\''),
                letter => string.extend(['\\'].into_iter().chain(letter)),
            },
            plain => string.push(plain),
        }
    }
    literal::unquote(&(string + "\""))
}

/// The code point of a character constant.
pub(super) fn character(token: &str) -> Result<IBig, SyntaxError> {
    let only: char = text(token)?.parse().map_err(|_| {
        SyntaxError::from("a character constant holds exactly one character").with_help("a string has double quotes")
    })?;
    Ok(u32::from(only).into())
}
