//! Decimals and floats, and arithmetic that mixes them with integers.
//!
//! An operation with a float operand turns the other into the nearest float, and follows IEEE 754. Otherwise an integer
//! counts as a decimal of no places, and [`exact`] does the mathematics. Floats go through `libm`, and so have the same
//! bits on every platform.

use std::cmp::Ordering;

use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome};
use odc_syntax::parser::{Limits, Number, parse_number};
use odc_syntax::tree::BinaryOp;

use super::Runtime;
use super::budget::Tally;
use super::exact::{self, Decimal, DecimalRef, Meter, Rounding, small};
use super::integers::{self, comparisons};
use crate::heap::{BigInteger, Boxed, Exact, Value};

/// Below this, a float and the decimal that it prints as lie between the same halves of integers.
pub const LARGEST_PLAIN_FLOAT: f64 = (1_u64 << 51) as f64;
/// Below this, the float root of a number just under a square is not rounded up to that of the square.
pub const LARGEST_SQUARE_BY_FLOAT: i64 = 1 << 52;

/// The places to which results are rounded, unless that is set.
pub const DEFAULT_SCALE: usize = 20;
/// So many digits always make a small integer.
pub(super) const MOST_SMALL_DIGITS: usize = 18;

/// Holds a computation of [`exact`] to the engine's limits. Its operands must be in roots.
pub(super) struct Metered<'a> {
    runtime: &'a mut Runtime,
    tally: Tally,
}

impl Meter for Metered<'_> {
    fn work(&mut self, bytes: usize) -> Outcome<()> {
        self.tally.add(&mut self.runtime.budget, bytes)
    }

    fn reserve(&mut self, bytes: usize) -> Outcome<()> {
        self.runtime.make_transient_room(bytes)
    }

    fn most_bits(&self) -> usize {
        self.runtime.settings.limits.integer_bits.max(Limits::LEAST_INTEGER_BITS)
    }
}

pub(super) fn meter(runtime: &mut Runtime) -> Metered<'_> {
    Metered { runtime, tally: Tally::default() }
}

impl<'a> From<&'a Exact<'_>> for DecimalRef<'a> {
    fn from(number: &'a Exact<'_>) -> Self {
        Self { digits: &number.digits, places: number.places }
    }
}

#[inline]
pub fn from_float(runtime: &mut Runtime, float: f64) -> Outcome<Value> {
    Value::inline_float(float).map_or_else(|| runtime.allocate(Boxed::Float(float)), Ok)
}

/// The value of `decimal`, unless that is over the limit.
pub fn from_decimal(runtime: &mut Runtime, decimal: DecimalRef<'_>) -> Outcome<Value> {
    if let Some(inline) = i128::try_from(decimal.digits).ok().zip(decimal.places.try_into().ok()).and_then(inline) {
        return Ok(inline);
    }
    check_size(runtime, decimal)?;
    runtime.make_room_for([size_of::<Boxed>(), size_of::<Boxed>(), BigInteger::buffer_size(decimal.digits)])?;
    runtime.heap.decimal(decimal.digits, decimal.places).ok_or_else(|| runtime.refused("decimal"))
}

#[inline]
pub(super) fn from_wide(runtime: &mut Runtime, (digits, places): small::Wide) -> Outcome<Value> {
    inline((digits, places))
        .map_or_else(|| from_decimal(runtime, DecimalRef { digits: &digits.into(), places: places as usize }), Ok)
}

/// The number that `text` spells as a literal would, if it spells one.
pub(super) fn read(runtime: &mut Runtime, text: &str) -> Outcome<Option<Value>> {
    if let Some(value) = read_inline(text) {
        return Ok(Some(value));
    }
    let most_bits = prepare_to_read(runtime, text)?;
    let value = parse_number(text, most_bits)?.map(|number| match number {
        Number::Integer(integer) => integers::from_big(runtime, &integer),
        Number::Decimal { digits, places } => {
            // A short text may spell a long number.
            runtime.budget.work(integers::bytes(&digits))?;
            from_decimal(runtime, DecimalRef { digits: &digits, places })
        }
        Number::Float(float) => from_float(runtime, float),
    });
    value.transpose()
}

/// The same for a number in the word that is only digits, but for a `-` and a point between two of them.
#[inline]
pub(crate) fn read_inline(text: &str) -> Option<Value> {
    let unsigned = text.strip_prefix('-').unwrap_or(text).as_bytes();
    if !(1..=MOST_SMALL_DIGITS).contains(&unsigned.len()) {
        return None;
    }
    let (mut magnitude, mut places) = (0, 0);
    for (offset, &byte) in unsigned.iter().enumerate() {
        match byte {
            b'0'..=b'9' => magnitude = 10 * magnitude + i64::from(byte - b'0'),
            b'.' if places == 0 && (1..unsigned.len() - 1).contains(&offset) => places = unsigned.len() - 1 - offset,
            _ => return None,
        }
    }
    let digits = if unsigned.len() < text.len() { -magnitude } else { magnitude };
    if places == 0 { Value::from_small(digits) } else { Value::inline_decimal(digits.into(), places as u32) }
}

/// Pays for reading `text`, which is copied twice on the way, and gives the limit on the number's bits.
pub(super) fn prepare_to_read(runtime: &mut Runtime, text: &str) -> Outcome<usize> {
    runtime.budget.work(text.len())?;
    runtime.make_transient_room(if text.len() > 1024 { 2 * text.len() } else { 0 })?;
    Ok(meter(runtime).most_bits())
}

/// Does `work` on the digits of a number of any kind.
pub(super) fn with_exact<T>(
    runtime: &mut Runtime,
    number: Value,
    work: impl FnOnce(&mut Runtime, DecimalRef<'_>) -> Outcome<T>,
) -> Outcome<T> {
    match number.exact() {
        Some(number) => work(runtime, (&number).into()),
        None => work(runtime, as_printed(number.float().unwrap_or_default())?.view()),
    }
}

pub(crate) fn check_size(runtime: &mut Runtime, decimal: DecimalRef<'_>) -> Outcome<()> {
    exact::check_size(decimal, &meter(runtime))
}

/// The nearest float, if `number` is a number.
pub(super) fn to_float(runtime: &mut Runtime, number: Value) -> Outcome<Option<f64>> {
    match quick_float(number) {
        Some(float) => Ok(Some(float)),
        None => number.exact().map(|number| exact::to_f64((&number).into(), &mut meter(runtime))).transpose(),
    }
}

/// The same, where that takes no work.
#[inline(always)]
pub fn quick_float(number: Value) -> Option<f64> {
    match number.plain().small() {
        Some(small) => Some(small as f64),
        None => number.float().or_else(|| small::to_f64(number.small_decimal()?)),
    }
}

/// `number` at so many places, where that takes no work.
#[inline]
pub(crate) fn round_inline(number: Value, places: i64, mode: Rounding) -> Option<small::Wide> {
    match number.float() {
        Some(float) => round_float(float, places.try_into().ok()?, mode),
        None => small::round_to(number.small_exact()?, places, mode),
    }
}

/// Rounds the decimal that `float` prints as without printing it, unless it is too close to call.
fn round_float(float: f64, places: u32, mode: Rounding) -> Option<small::Wide> {
    // Below `LARGEST`, the scaled float and the scaled decimal differ by less than a quarter of `MARGIN`.
    const LARGEST: f64 = 1e12;
    const MARGIN: f64 = 1e-3;
    const MOST_PLACES: u32 = 15;
    if places > MOST_PLACES || Value::inline_float(float).is_none() {
        return None;
    }
    let scaled = float * 10_i64.pow(places) as f64;
    let rounded = |float| float_to_integer(float, mode);
    (scaled.abs() < LARGEST && rounded(scaled - MARGIN) == rounded(scaled + MARGIN))
        .then(|| (rounded(scaled).into(), places))
}

/// The small integer that a small integer or one of the usual floats rounds to.
#[inline(always)]
pub(crate) fn inline_integer(number: Value, mode: Rounding) -> Option<Value> {
    if number.is_small() {
        return Some(number);
    }
    let float = number.float().filter(|float| float.abs() < LARGEST_PLAIN_FLOAT)?;
    Value::from_small(float_to_integer(float, mode))
}

/// The integer that `float` rounds to, which must fit.
#[inline]
fn float_to_integer(float: f64, mode: Rounding) -> i64 {
    let whole = float as i64;
    let fraction = float - whole as f64;
    match mode {
        Rounding::HalfAway => whole + i64::from(fraction >= 0.5) - i64::from(fraction <= -0.5),
        Rounding::HalfEven => libm::rint(float) as i64,
        Rounding::Floor => whole - i64::from(fraction < 0.0),
        Rounding::Ceiling => whole + i64::from(fraction > 0.0),
        Rounding::Truncate => whole,
    }
}

/// The decimal that `float` prints as.
pub(super) fn as_printed(float: f64) -> Outcome<Decimal> {
    exact::from_f64(float).ok_or_else(|| integers::arithmetic(&format!("{float:?} has no digits")))
}

/// Sets the places to which results are rounded. `scale` must be an integer.
pub fn set_scale(runtime: &mut Runtime, scale: &dashu_int::IBig) -> Outcome<()> {
    if *scale < dashu_int::IBig::ONE {
        let help = "for whole results, use `div(a, b)` or `trunc(x)`";
        return Err(Fault::new(ErrorKind::Arithmetic, "the scale must be at least 1").with_help(help));
    }
    let scale = usize::try_from(scale).unwrap_or(usize::MAX);
    exact::check_places(scale, &meter(runtime))?;
    runtime.scale = scale;
    Ok(())
}

/// `left op right`, unless `op` takes integers only.
#[inline]
pub fn on_floats(op: BinaryOp, left: f64, right: f64) -> Option<Result<f64, bool>> {
    Some(Ok(match op {
        BinaryOp::Add => left + right,
        BinaryOp::Subtract => left - right,
        BinaryOp::Multiply => left * right,
        BinaryOp::Divide | BinaryOp::TrueDivide => left / right,
        BinaryOp::Remainder => libm::fmod(left, right),
        BinaryOp::Power | BinaryOp::TruePower => libm::pow(left, right),
        comparisons!() => {
            return Some(Err(left.partial_cmp(&right).map_or(op == BinaryOp::NotEqual, |ordering| op.holds(ordering))));
        }
        BinaryOp::ShiftLeft | BinaryOp::ShiftRight | BinaryOp::And | BinaryOp::Or | BinaryOp::Xor => return None,
    }))
}

/// `left op right` for numbers of which one is a float or a decimal, if all three are in their words and there is no error.
#[inline]
pub(super) fn on_inline(op: BinaryOp, left: Value, right: Value, scale: usize) -> Option<Value> {
    if left.float().or(right.float()).is_some() {
        return on_floats(op, quick_float(left)?, quick_float(right)?)?
            .map_or_else(|truth| Some(truth.into()), Value::inline_float);
    }
    left.small_decimal().or(right.small_decimal())?;
    on_small_decimals(op, left.small_exact()?, right.small_exact()?, scale)?
        .map_or_else(|truth| Some(truth.into()), inline)
}

/// The order of two numbers in the word that are of one kind, and if they are decimals, have the same places.
#[inline(always)]
pub(super) fn compare_alike(left: Value, right: Value) -> Option<Ordering> {
    if let Some((left, right)) = left.small().zip(right.small()) {
        return Some(left.cmp(&right));
    }
    if let Some((left, right)) = left.float_in_word().zip(right.float_in_word()) {
        return left.partial_cmp(&right);
    }
    let ((left, places), (right, other_places)) = left.small_decimal().zip(right.small_decimal())?;
    (places == other_places).then(|| left.cmp(&right))
}

/// `left op right` for numbers of which one is a float or a decimal, unless `op` takes integers only.
pub(super) fn binary(runtime: &mut Runtime, op: BinaryOp, left: Value, right: Value) -> Outcome<Option<Value>> {
    if left.float().or(right.float()).is_some() {
        let operands = to_float(runtime, left)?.zip(to_float(runtime, right)?);
        let result = operands.and_then(|(left, right)| on_floats(op, left, right));
        return result
            .map(|result| result.map_or_else(|truth| Ok(truth.into()), |float| from_float(runtime, float)))
            .transpose();
    }
    let scale = runtime.scale;
    if let Some(Ok(wide)) =
        left.small_exact().zip(right.small_exact()).and_then(|(left, right)| on_small_decimals(op, left, right, scale))
    {
        return from_wide(runtime, wide).map(Some);
    }
    let Some((left, right)) = left.exact().zip(right.exact()) else { return Ok(None) };
    let (left, right, meter) = ((&left).into(), (&right).into(), &mut meter(runtime));
    let result = match op {
        BinaryOp::Add => exact::add(left, right, meter),
        BinaryOp::Subtract => exact::subtract(left, right, meter),
        BinaryOp::Multiply => exact::multiply(left, right, scale, meter),
        BinaryOp::Divide | BinaryOp::TrueDivide => exact::divide(left, right, scale, meter),
        BinaryOp::Remainder => exact::remainder(left, right, meter),
        BinaryOp::Power | BinaryOp::TruePower => exact::power(left, right, scale, meter),
        comparisons!() => return Ok(Some(op.holds(exact::compare(left, right, meter)?).into())),
        BinaryOp::ShiftLeft | BinaryOp::ShiftRight | BinaryOp::And | BinaryOp::Or | BinaryOp::Xor => return Ok(None),
    };
    from_decimal(runtime, result?.view()).map(Some)
}

/// `-number` for a float or a decimal. Subtracting from zero would lose a float's sign of zero.
pub(super) fn negate(runtime: &mut Runtime, number: Value) -> Outcome<Value> {
    match number.float() {
        Some(float) => from_float(runtime, -float),
        None => Ok(binary(runtime, BinaryOp::Subtract, Value::ZERO, number)?.unwrap_or(number)),
    }
}

/// How two decimals or integers compare, where that cannot be refused. Making them has paid for it.
pub(super) fn compare_exactly(left: Value, right: Value) -> Option<Ordering> {
    exact::compare((&left.exact()?).into(), (&right.exact()?).into(), &mut exact::Unlimited).ok()
}

#[inline]
fn on_small_decimals(
    op: BinaryOp,
    left: small::Operand,
    right: small::Operand,
    scale: usize,
) -> Option<Result<small::Wide, bool>> {
    match op {
        BinaryOp::Add => small::add(left, right).map(Ok),
        BinaryOp::Subtract => small::subtract(left, right).map(Ok),
        BinaryOp::Multiply => small::multiply(left, right, scale).map(Ok),
        BinaryOp::Divide | BinaryOp::TrueDivide => small::divide(left, right, scale).map(Ok),
        BinaryOp::Remainder => small::remainder(left, right).map(Ok),
        comparisons!() => Some(Err(op.holds(small::compare(left, right)))),
        BinaryOp::Power
        | BinaryOp::TruePower
        | BinaryOp::ShiftLeft
        | BinaryOp::ShiftRight
        | BinaryOp::And
        | BinaryOp::Or
        | BinaryOp::Xor => None,
    }
}

#[inline]
fn inline((digits, places): small::Wide) -> Option<Value> {
    Value::inline_decimal(digits, places)
}
