//! What a computation may take: fuel, memory, and the size of its result.
//!
//! A decimal is within the size limit if both its digits and `10^places` are. A result that is sure to be
//! past it is refused before the work is done. So whatever is computed on the way is within a
//! small multiple of the limit.

use std::f64::consts::LOG2_10;

use super::decimal::{Decimal, DecimalRef, Magnitude, bits};
use crate::{ErrorKind, Fault, Outcome};

/// Whoever pays for a computation, and may stop it.
pub trait Meter {
    /// Takes fuel for work on so many bytes, and polls for interrupts.
    fn work(&mut self, bytes: usize) -> Outcome<()>;

    /// Fails unless so much transient memory fits the memory limit. Calls do not add up.
    fn reserve(&mut self, bytes: usize) -> Outcome<()>;

    /// The integer size limit, which is at least 128.
    fn most_bits(&self) -> usize;
}

/// Charges nothing and never interrupts. It refuses only sizes of 2^32 bits or more.
#[derive(Clone, Copy, Debug)]
pub struct Unlimited;

impl Meter for Unlimited {
    fn work(&mut self, _: usize) -> Outcome<()> {
        Ok(())
    }

    fn reserve(&mut self, _: usize) -> Outcome<()> {
        Ok(())
    }

    fn most_bits(&self) -> usize {
        u32::MAX as usize
    }
}

/// The size limit, capped so that sums and small multiples of sizes cannot overflow.
pub(super) fn most_bits(meter: &dyn Meter) -> usize {
    const CAP: u64 = if usize::BITS >= 64 { 1 << 36 } else { 1 << 27 };
    meter.most_bits().min(CAP as usize)
}

/// Fails if the digits or the places are past the size limit.
pub fn check_size(number: DecimalRef<'_>, meter: &dyn Meter) -> Outcome<()> {
    check_bits(bits(number.digits) as f64, meter)?;
    check_places(number.places, meter)
}

/// Fails if so many places, or such a scale, are past the size limit.
pub fn check_places(places: usize, meter: &dyn Meter) -> Outcome<()> {
    if places as f64 * LOG2_10 > most_bits(meter) as f64 { Err(too_many_places(meter)) } else { Ok(()) }
}

pub(super) fn check_bits(least_bits: f64, meter: &dyn Meter) -> Outcome<()> {
    if least_bits > most_bits(meter) as f64 { Err(too_large(meter)) } else { Ok(()) }
}

/// Fails if a result of this magnitude is too large or too small for the size limit, however it is rounded.
pub(super) fn check_magnitude(magnitude: Magnitude, meter: &dyn Meter) -> Outcome<()> {
    // Rounding keeps a significant digit, so it cannot double a number.
    if -magnitude.most - 1.0 > most_bits(meter) as f64 {
        return Err(too_many_places(meter));
    }
    check_bits(magnitude.least, meter)
}

pub(super) fn checked(result: Decimal, meter: &dyn Meter) -> Outcome<Decimal> {
    check_size(result.view(), meter)?;
    Ok(result)
}

/// Pays for one step that cannot be interrupted, and whose largest number has so many bits.
#[inline]
pub(super) fn charge(bits: usize, meter: &mut dyn Meter) -> Outcome<()> {
    /// A product or quotient needs scratch space, of a few times its own size.
    const COPIES: usize = 4;
    meter.work(bits / 8)?;
    reserve(bits, COPIES, meter)
}

/// Makes sure of room for `count` numbers of so many bits.
#[inline]
pub(super) fn reserve(bits: usize, count: usize, meter: &mut dyn Meter) -> Outcome<()> {
    /// Asking may start a collection, which less than this is not worth.
    const LEAST_BYTES: usize = 4096;
    let bytes = (bits / 8).saturating_mul(count);
    if bytes < LEAST_BYTES { Ok(()) } else { meter.reserve(bytes) }
}

#[cold]
pub(super) fn too_large(meter: &dyn Meter) -> Fault {
    Fault::new(ErrorKind::Limit, format!("the number would be larger than the limit of {} bits", most_bits(meter)))
}

#[cold]
fn too_many_places(meter: &dyn Meter) -> Fault {
    let most_places = (most_bits(meter) as f64 / LOG2_10) as usize;
    too_large(meter).with_help(format!("a decimal's places count too, and the limit allows {most_places}"))
}

#[cold]
pub(super) fn undefined(message: &str) -> Fault {
    Fault::new(ErrorKind::Arithmetic, message)
}
