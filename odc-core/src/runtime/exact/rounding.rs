//! Rounding: to a given place, and by the rule for the results of `*`, `/`, `^` and functions.
//!
//! The rule rounds halves away from zero, to *L* places. *L* is the scale, plus the number of zeros between
//! the true result's point and its first other digit. Trailing zeros are then dropped, down to the most places
//! that an operand has, or to *L* if that is fewer. For zero, *L* is the scale.
//!
//! Neither *L* nor the direction of rounding depends on any digit after place *L* + 1. So a
//! result that was cut towards zero, there or later, rounds just as the true one does.

use std::cmp::Ordering;
use std::f64::consts::{LOG2_10, LOG10_2};

use dashu_base::{AbsOrd, BitTest, Sign};
use dashu_int::IBig;

use super::decimal::{Decimal, DecimalRef, Magnitude};
use super::integers::{count_digits, divide_with_remainder, drop_zeros, power_of_ten, shift_digits};
use super::meter::{Meter, check_bits, check_magnitude, check_places, checked};
use crate::Outcome;

/// Which of its two neighbours a number becomes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rounding {
    /// The nearer, or else the one further from zero.
    HalfAway,
    /// The nearer, or else the even one.
    HalfEven,
    /// The lower.
    Floor,
    /// The higher.
    Ceiling,
    /// The one nearer to zero.
    Truncate,
}

impl Rounding {
    /// Whether a number that lost something when it was cut towards zero should have gone the other way.
    #[inline]
    pub(super) fn goes_away(self, is_negative: bool, lost_against_half: Ordering, cut_is_odd: bool) -> bool {
        match self {
            Self::HalfAway => lost_against_half.is_ge(),
            Self::HalfEven => lost_against_half.is_gt() || (lost_against_half.is_eq() && cut_is_odd),
            Self::Floor => is_negative,
            Self::Ceiling => !is_negative,
            Self::Truncate => false,
        }
    }
}

/// The number with exactly so many places. If they are negative it has none, and is a multiple of `10^-places`.
pub fn round_to(number: DecimalRef<'_>, places: i64, mode: Rounding, meter: &mut dyn Meter) -> Outcome<Decimal> {
    let kept = usize::try_from(places.max(0)).unwrap_or(usize::MAX);
    check_places(kept, meter)?;
    let (digits, zeros) = match usize::try_from(number.places as i128 - i128::from(places)) {
        Err(_) if places > 0 => (number.digits.clone(), (kept - number.places) as u64),
        dropped => {
            (drop_digits(number.digits, dropped.unwrap_or(usize::MAX), mode, meter)?, places.min(0).unsigned_abs())
        }
    };
    let digits = append_zeros(digits, zeros, meter)?;
    checked(Decimal { digits, places: kept }, meter)
}

/// `digits * 10^zeros`, unless that is sure to be past the size limit.
pub(super) fn append_zeros(digits: IBig, zeros: u64, meter: &mut dyn Meter) -> Outcome<IBig> {
    if zeros == 0 || digits.is_zero() {
        return Ok(digits);
    }
    check_bits(Magnitude::of(&digits).times_ten_to(zeros as f64).least, meter)?;
    shift_digits(&digits, zeros as i64, meter)
}

/// `digits / 10^count`, rounded.
fn drop_digits(digits: &IBig, count: usize, mode: Rounding, meter: &mut dyn Meter) -> Outcome<IBig> {
    let (cut, lost_against_half) = if digits.is_zero() {
        return Ok(IBig::ZERO);
    } else if Magnitude::of(digits).times_ten_to(-(count as f64)).most < -1.0 {
        (IBig::ZERO, Ordering::Less)
    } else {
        let unit = power_of_ten(count, meter)?;
        let (cut, lost) = divide_with_remainder(digits, &unit, meter)?;
        if lost.is_zero() {
            return Ok(cut);
        }
        (cut, (lost << 1).abs_cmp(&unit))
    };
    let goes_away = mode.goes_away(digits.sign() == Sign::Negative, lost_against_half, cut.bit(0));
    Ok(if goes_away { cut + digits.signum() } else { cut })
}

/// The rounding rule, for one operation.
#[derive(Clone, Copy)]
pub(super) struct Rule {
    pub scale: usize,
    operand_places: usize,
}

impl Rule {
    pub fn new(scale: usize, operands: &[DecimalRef<'_>]) -> Self {
        Self { scale: scale.max(1), operand_places: operands.iter().map(|operand| operand.places).max().unwrap_or(0) }
    }

    /// For an operation whose work grows with the scale, which must therefore be within the size limit.
    pub fn checked(scale: usize, operands: &[DecimalRef<'_>], meter: &dyn Meter) -> Outcome<Self> {
        check_places(scale, meter)?;
        Ok(Self::new(scale, operands))
    }

    /// About how many significant bits a result keeps, if it has so many before the point.
    pub fn significant_bits(self, whole_bits: f64) -> usize {
        (self.scale as f64 * LOG2_10 + whole_bits.max(0.0)) as usize + 1
    }

    /// A place past *L* at which to cut a result of this magnitude, unless that is past the size limit.
    pub fn places_to_cut(self, magnitude: Magnitude, meter: &dyn Meter) -> Outcome<usize> {
        check_magnitude(magnitude, meter)?;
        let most_zeros = (0.001 - magnitude.least * LOG10_2) as usize;
        Ok(self.scale + most_zeros + 1)
    }

    pub fn round_integer(self, integer: impl Into<IBig>, meter: &mut dyn Meter) -> Outcome<Decimal> {
        self.round(integer.into(), 0, meter)
    }

    /// Rounds a result that is exact, or was cut towards zero at a place past *L*.
    pub fn round(self, digits: IBig, places: usize, meter: &mut dyn Meter) -> Outcome<Decimal> {
        checked(self.round_unchecked(digits, places, meter)?, meter)
    }

    /// As [`Self::round`], for the end of an interval, which may be past the size limit when the result is not.
    pub fn round_unchecked(self, mut digits: IBig, mut places: usize, meter: &mut dyn Meter) -> Outcome<Decimal> {
        let has_no_zeros = digits.is_zero() || (DecimalRef { digits: &digits, places }).magnitude().least > -3.0;
        let zeros = if has_no_zeros { 0 } else { places.saturating_sub(count_digits(&digits, meter)?) };
        let most_places = self.scale.saturating_add(zeros);
        if places > most_places {
            digits = drop_digits(&digits, places - most_places, Rounding::HalfAway, meter)?;
            places = most_places;
        }
        let least_places = self.operand_places.min(most_places);
        if places <= least_places {
            let digits = append_zeros(digits, (least_places - places) as u64, meter)?;
            return Ok(Decimal { digits, places: least_places });
        }
        let (digits, dropped) = drop_zeros(digits, places - least_places, meter)?;
        Ok(Decimal { digits, places: places - dropped })
    }
}
