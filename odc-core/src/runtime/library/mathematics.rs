//! The mathematical functions. Each gives a float if an argument is one, and is otherwise exact to the scale.

use std::hint::select_unpredictable;

use dashu_base::{SquareRoot, UnsignedAbs};
use dashu_int::IBig;
use odc_syntax::Outcome;
use odc_syntax::tree::{BinaryOp, UnaryOp};

use crate::heap::{Kind, Value};
use crate::runtime::exact::{self, Decimal, DecimalRef, Meter};
use crate::runtime::integers::{self, arithmetic, bytes};
use crate::runtime::numbers::with_exact;
use crate::runtime::{Arguments, Runtime, number_theory, numbers, operators};

type ExactFunction = fn(DecimalRef<'_>, usize, &mut dyn Meter) -> Outcome<Decimal>;

/// A function of one number, by its forms for decimals and for floats.
#[inline]
pub(super) fn real(
    runtime: &mut Runtime,
    arguments: Arguments<'_>,
    on_exact: ExactFunction,
    on_float: fn(f64) -> f64,
) -> Outcome<Value> {
    if let Some(float) = arguments.values[0].float() {
        return numbers::from_float(runtime, on_float(float));
    }
    let number = arguments.values[0].exact().ok_or_else(|| arguments.wrong(0, "a number"))?;
    let result = on_exact((&number).into(), runtime.scale, &mut numbers::meter(runtime))?;
    numbers::from_decimal(runtime, result.view())
}

pub(super) fn atan2(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let (y, x) = (arguments.number(0)?, arguments.number(1)?);
    if let Some((y, x)) = y.exact().zip(x.exact()) {
        let angle = exact::atan2((&y).into(), (&x).into(), runtime.scale, &mut numbers::meter(runtime))?;
        return numbers::from_decimal(runtime, angle.view());
    }
    let (y, x) = numbers::to_float(runtime, y)?.zip(numbers::to_float(runtime, x)?).unwrap_or_default();
    numbers::from_float(runtime, libm::atan2(y, x))
}

pub(super) fn abs(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let number = arguments.number(0)?.plain();
    if let Some(small) = number.small() {
        return integers::from_i128(runtime, small.abs().into());
    }
    if let Some(float) = number.float() {
        return numbers::from_float(runtime, float.abs());
    }
    let is_negative = number.exact().is_some_and(|exact| *exact.digits < IBig::ZERO);
    if is_negative { operators::unary(runtime, UnaryOp::Negate, number) } else { Ok(number) }
}

/// The first argument that none after it `beats`.
#[inline(always)]
pub(super) fn pick(runtime: &mut Runtime, arguments: Arguments<'_>, beats: BinaryOp) -> Outcome<Value> {
    runtime.budget.work(size_of_val(arguments.values))?;
    let mut best = arguments.number(0)?;
    for index in 1..arguments.values.len() {
        let other = arguments.number(index)?;
        let verdict = match operators::on_immediates(beats, other, best, runtime.scale) {
            Some(verdict) => verdict,
            None => operators::binary(runtime, beats, other, best)?,
        };
        best = select_unpredictable(verdict == Value::TRUE, other, best);
    }
    Ok(best)
}

pub(super) fn xor(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    arguments.saturated(0)?;
    arguments.saturated(1)?;
    operators::binary(runtime, BinaryOp::Xor, arguments.values[0], arguments.values[1])
}

pub(super) fn div(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let (left, right) = (arguments.number(0)?, arguments.number(1)?);
    if left.plain().kind() == Kind::Integer && right.plain().kind() == Kind::Integer {
        return operators::binary(runtime, BinaryOp::Divide, left, right);
    }
    let quotient = with_exact(runtime, left, |runtime, left| {
        with_exact(runtime, right, |runtime, right| exact::whole_quotient(left, right, &mut numbers::meter(runtime)))
    })?;
    integers::from_big(runtime, &quotient)
}

pub(super) fn factorial(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let product = exact::factorial(&*arguments.integer(0)?, &mut numbers::meter(runtime))?;
    integers::from_big(runtime, &product)
}

pub(super) fn binomial(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let count = exact::binomial(&*arguments.integer(0)?, &*arguments.integer(1)?, &mut numbers::meter(runtime))?;
    integers::from_big(runtime, &count)
}

pub(super) fn lcm(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    if let Some((first @ 1.., second)) = small_magnitudes(arguments) {
        return integers::from_i128(
            runtime,
            i128::from(first / number_theory::small_gcd(first, second)) * i128::from(second),
        );
    }
    let (first, second) = ((&*arguments.integer(0)?).unsigned_abs(), (&*arguments.integer(1)?).unsigned_abs());
    if first.is_zero() || second.is_zero() {
        return Ok(Value::ZERO);
    }
    let divisor = number_theory::gcd(&mut runtime.budget, first.clone(), second.clone())?;
    Ok(integers::binary(runtime, BinaryOp::Multiply, &(first / divisor).into(), &second.into())?.unwrap_or_default())
}

/// Desk mode's root, which is an integer only if it is exact.
pub(super) fn true_sqrt(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    if let Some(square) = arguments.values[0].integer().as_deref().and_then(IBig::as_ubig) {
        runtime.budget.work(bytes(square.as_ibig()))?;
        let root = square.sqrt();
        if root.sqr() == *square {
            return integers::from_big(runtime, &root.into());
        }
    }
    real(runtime, arguments, exact::sqrt, libm::sqrt)
}

pub(super) fn gcd(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    if let Some((first, second)) = small_magnitudes(arguments) {
        return integers::from_i128(runtime, number_theory::small_gcd(first, second).into());
    }
    let magnitude = |index| arguments.integer(index).map(|integer| (&*integer).unsigned_abs());
    let divisor = number_theory::gcd(&mut runtime.budget, magnitude(0)?, magnitude(1)?)?;
    integers::from_big(runtime, &divisor.into())
}

pub(super) fn sqrt(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    if let Some(small @ 0..) = arguments.values[0].small() {
        let root = if small < numbers::LARGEST_SQUARE_BY_FLOAT { (small as f64).sqrt() as i64 } else { small.isqrt() };
        return integers::from_i128(runtime, root.into());
    }
    let Some(integer) = arguments.values[0].integer() else { return real(runtime, arguments, exact::sqrt, libm::sqrt) };
    let magnitude = integer.as_ubig().ok_or_else(|| arithmetic("`sqrt` of a negative number"))?;
    runtime.budget.work(bytes(&integer))?;
    let root = magnitude.sqrt();
    runtime.budget.poll()?;
    integers::from_big(runtime, &root.into())
}

pub(super) fn powmod(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    if let [Some(base), Some(exponent @ 0..), Some(modulus @ 1..)] =
        [0, 1, 2].map(|index| arguments.values[index].small())
    {
        let power = number_theory::small_powmod(base.rem_euclid(modulus) as u64, exponent as u64, modulus as u64);
        return integers::from_i128(runtime, power.into());
    }
    let (base, exponent, modulus) = (arguments.integer(0)?, arguments.integer(1)?, arguments.integer(2)?);
    let exponent = exponent.as_ubig().ok_or_else(|| arithmetic("the exponent of `powmod` is negative"))?;
    let modulus = modulus
        .as_ubig()
        .filter(|modulus| !modulus.is_zero())
        .ok_or_else(|| arithmetic("the modulus of `powmod` is not positive"))?;
    let power = number_theory::powmod(&mut runtime.budget, &base, exponent, modulus.clone())?;
    integers::from_big(runtime, &power.into())
}

#[inline]
fn small_magnitudes(arguments: Arguments<'_>) -> Option<(u64, u64)> {
    Some((arguments.values[0].small()?.unsigned_abs(), arguments.values[1].small()?.unsigned_abs()))
}
