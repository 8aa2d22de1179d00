//! The predefined functions.

use std::fmt::Write as _;
use std::ops::RangeInclusive;
use std::sync::Arc;

use dashu_base::{Abs, Gcd, Sign, SquareRoot, UnsignedAbs};
use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome, clip_to};
use odc_syntax::tree::{BinaryOp, Builtin};

use super::integers::{self, arithmetic, bytes, on_small};
use super::{Arguments, Runtime, display, lists, number_theory, operators, strings};
use crate::heap::{Boxed, ShortText, Value};

pub(crate) type Body = fn(&mut Runtime, Arguments<'_>) -> Outcome<Value>;

/// How many arguments `builtin` takes, and its code.
pub(crate) fn definition(builtin: Builtin) -> (RangeInclusive<usize>, Body) {
    match builtin {
        Builtin::Print => (0..=usize::MAX, print),
        Builtin::Len => (1..=1, len),
        Builtin::Push => (2..=2, push),
        Builtin::Pop => (1..=1, pop),
        Builtin::Str => (1..=1, str),
        Builtin::Abs => (1..=1, abs),
        Builtin::Min => (2..=2, |runtime, arguments| pick(runtime, arguments, BinaryOp::Less)),
        Builtin::Max => (2..=2, |runtime, arguments| pick(runtime, arguments, BinaryOp::Greater)),
        Builtin::Gcd => (2..=2, gcd),
        Builtin::Xor => (2..=2, |runtime, arguments| operate(runtime, arguments, BinaryOp::Xor)),
        Builtin::Sqrt => (1..=1, sqrt),
        Builtin::Powmod => (3..=3, powmod),
        Builtin::Assert => (1..=2, assert),
    }
}

fn print(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let (mut line, base) = (String::new(), runtime.output.base);
    for (index, &value) in arguments.values.iter().enumerate() {
        if index > 0 {
            line.push(' ');
        }
        display::write_value(runtime, &mut line, value, base)?;
    }
    line.push('\n');
    runtime.output.writer.write_all(line.as_bytes()).map_err(|error| {
        let mut fault = Fault::new(ErrorKind::Host, format!("`print` could not write: {error}"));
        fault.cause = Some(Arc::new(error));
        fault
    })?;
    Ok(Value::ZERO)
}

fn len(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    if let Some(list) = arguments.values[0].list() {
        return Ok(Value::from_count(list.length()));
    }
    let text = arguments.values[0].text().ok_or_else(|| arguments.wrong(0, "a list or a string"))?;
    strings::code_points(&mut runtime.budget, text).map(Value::from_count)
}

fn push(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let list = arguments.list(0)?;
    lists::push(runtime, list, arguments.values[1])?;
    Ok(Value::from_count(list.length()))
}

fn pop(_: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    arguments.list(0)?.pop().ok_or_else(|| Fault::new(ErrorKind::Index, "cannot `pop` from a list of length 0"))
}

fn str(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let mut short = ShortText::default();
    if arguments.values[0].small().is_some_and(|small| write!(short, "{small}").is_ok()) {
        return runtime.allocate(Boxed::ShortText(short));
    }
    let text = display::text_of(runtime, arguments.values[0], 10)?;
    strings::from_parts(runtime, &[&text])
}

fn abs(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let integer = arguments.integer(0)?;
    if integer.sign() == Sign::Positive {
        return Ok(arguments.values[0]);
    }
    runtime.budget.work(bytes(&integer))?;
    integers::from_big(runtime, &integer.into_owned().abs())
}

/// Applies `op` to two arguments, which must be integers.
fn operate(runtime: &mut Runtime, arguments: Arguments<'_>, op: BinaryOp) -> Outcome<Value> {
    let (left, right) = (arguments.values[0], arguments.values[1]);
    if let Some(result) = on_small(op, left, right) {
        return Ok(result);
    }
    arguments.integer(0)?;
    arguments.integer(1)?;
    operators::binary(runtime, op, left, right)
}

fn pick(runtime: &mut Runtime, arguments: Arguments<'_>, first_wins: BinaryOp) -> Outcome<Value> {
    Ok(arguments.values[usize::from(!operate(runtime, arguments, first_wins)?.is_true())])
}

fn gcd(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    if let [Some(first @ 1..), Some(second)] =
        [0, 1].map(|index| arguments.values[index].small().map(i64::unsigned_abs))
    {
        return integers::from_i128(runtime, first.gcd(second).into());
    }
    let magnitude = |index| arguments.integer(index).map(|integer| (&*integer).unsigned_abs());
    let divisor = number_theory::gcd(&mut runtime.budget, magnitude(0)?, magnitude(1)?)?;
    integers::from_big(runtime, &divisor.into())
}

fn sqrt(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    if let Some(small @ 0..) = arguments.values[0].small() {
        return integers::from_i128(runtime, small.isqrt().into());
    }
    let integer = arguments.integer(0)?;
    let magnitude = integer.as_ubig().ok_or_else(|| arithmetic("`sqrt` of a negative number"))?;
    runtime.budget.work(bytes(&integer))?;
    let root = magnitude.sqrt();
    runtime.budget.poll()?;
    integers::from_big(runtime, &root.into())
}

fn powmod(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    let (base, exponent, modulus) = (arguments.integer(0)?, arguments.integer(1)?, arguments.integer(2)?);
    let exponent = exponent.as_ubig().ok_or_else(|| arithmetic("the exponent of `powmod` is negative"))?;
    let modulus = modulus
        .as_ubig()
        .filter(|modulus| !modulus.is_zero())
        .ok_or_else(|| arithmetic("the modulus of `powmod` is not positive"))?;
    let power = number_theory::powmod(&mut runtime.budget, &base, exponent, modulus.clone())?;
    integers::from_big(runtime, &power.into())
}

fn assert(runtime: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    const LONGEST_MESSAGE: usize = 1000;
    let message = match *arguments.values {
        [condition, ..] if condition.is_true() => return Ok(condition),
        [_, message] => {
            format!("assertion failed: {}", clip_to(&display::text_of(runtime, message, 10)?, LONGEST_MESSAGE))
        }
        _ => "assertion failed".into(),
    };
    Err(Fault::new(ErrorKind::Assertion, message))
}
