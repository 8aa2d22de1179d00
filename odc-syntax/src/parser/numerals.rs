//! From digits to numbers, within the limit on their size.
//!
//! Conversion takes more than linear time and cannot be interrupted, so the size is estimated from the count of digits
//! first, and a number that is certain to be too large is refused before any of that work.

use dashu_base::BitTest;
use dashu_int::{IBig, UBig};

use super::Limits;
use crate::diagnostics::{ErrorKind, Fault, Outcome};

/// The integer with these `digits`, unless it has more than `most_bits`.
pub fn parse_integer(digits: &str, radix: u32, most_bits: usize) -> Outcome<IBig> {
    let most_bits = most_bits.max(Limits::LEAST_INTEGER_BITS);
    let significant = digits.trim_start_matches(['0', '_']).replace('_', "");
    if (significant.len() as f64 - 1.0) * f64::from(radix).log2() > most_bits as f64 {
        return Err(Limits::integer_too_large(most_bits));
    }
    let value = UBig::from_str_radix(if significant.is_empty() { "0" } else { &significant }, radix)
        .map_err(|_| Fault::new(ErrorKind::Syntax, "this is not a number"))?;
    if value.bit_len() > most_bits { Err(Limits::integer_too_large(most_bits)) } else { Ok(value.into()) }
}
