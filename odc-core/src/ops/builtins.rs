//! The predefined functions.

use std::borrow::Cow;
use std::fmt;
use std::io::Write;
use std::ops::RangeInclusive;
use std::sync::Arc;

use dashu_base::{Abs, Gcd, Sign, SquareRoot, UnsignedAbs};
use dashu_int::IBig;

use super::integers::{arithmetic, bytes};
use super::on_small;
use crate::heap::{Arguments, Boxed, List, Native, ShortText, Value};
use crate::vm::Vm;
use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome, clip_to};
use odc_syntax::tree::{BinaryOp, Builtin};

type Body = fn(&mut Vm, Arguments<'_>) -> Outcome<Value>;

/// In the order of the enum.
static TABLE: [(Builtin, &str, RangeInclusive<usize>, Body); 13] = [
    (Builtin::Print, "print", 0..=usize::MAX, print),
    (Builtin::Len, "len", 1..=1, len),
    (Builtin::Push, "push", 2..=2, push),
    (Builtin::Pop, "pop", 1..=1, pop),
    (Builtin::Str, "str", 1..=1, str),
    (Builtin::Abs, "abs", 1..=1, abs),
    (Builtin::Min, "min", 2..=2, |vm, arguments| pick(vm, arguments, BinaryOp::Less)),
    (Builtin::Max, "max", 2..=2, |vm, arguments| pick(vm, arguments, BinaryOp::Greater)),
    (Builtin::Gcd, "gcd", 2..=2, gcd),
    (Builtin::Xor, "xor", 2..=2, |vm, arguments| operate(vm, arguments, BinaryOp::Xor)),
    (Builtin::Sqrt, "sqrt", 1..=1, sqrt),
    (Builtin::Powmod, "powmod", 3..=3, powmod),
    (Builtin::Assert, "assert", 1..=2, assert),
];

pub(crate) fn native(builtin: Builtin) -> Native {
    let (_, name, arity, body) = &TABLE[builtin as usize];
    let mut native = Native::new(*name, arity.clone(), *body);
    native.builtin = Some(builtin);
    native
}

impl<'a> Arguments<'a> {
    fn integer(self, index: usize) -> Outcome<Cow<'a, IBig>> {
        self.values[index].integer().ok_or_else(|| self.wrong(index, "an integer"))
    }

    fn list(self, index: usize) -> Outcome<List> {
        self.values[index].list().ok_or_else(|| self.wrong(index, "a list"))
    }
}

fn print(vm: &mut Vm, arguments: Arguments<'_>) -> Outcome<Value> {
    let mut line = String::new();
    for (index, &value) in arguments.values.iter().enumerate() {
        if index > 0 {
            line.push(' ');
        }
        vm.write_value(&mut line, value, vm.base)?;
    }
    line.push('\n');
    vm.output.write_all(line.as_bytes()).map_err(|error| {
        let mut fault = Fault::new(ErrorKind::Host, format!("`print` could not write: {error}"));
        fault.cause = Some(Arc::new(error));
        fault
    })?;
    Ok(Value::ZERO)
}

fn len(vm: &mut Vm, arguments: Arguments<'_>) -> Outcome<Value> {
    if let Some(list) = arguments.values[0].list() {
        return Ok(Value::from_count(list.length()));
    }
    let text = arguments.values[0].text().ok_or_else(|| arguments.wrong(0, "a list or a string"))?;
    vm.code_points(text).map(Value::from_count)
}

fn push(vm: &mut Vm, arguments: Arguments<'_>) -> Outcome<Value> {
    let list = arguments.list(0)?;
    vm.push(list, arguments.values[1])?;
    Ok(Value::from_count(list.length()))
}

fn pop(_: &mut Vm, arguments: Arguments<'_>) -> Outcome<Value> {
    arguments.list(0)?.pop().ok_or_else(|| Fault::new(ErrorKind::Index, "cannot `pop` from a list of length 0"))
}

fn str(vm: &mut Vm, arguments: Arguments<'_>) -> Outcome<Value> {
    let mut short = ShortText::default();
    if arguments.values[0]
        .small()
        .is_some_and(|small| fmt::Write::write_fmt(&mut short, format_args!("{small}")).is_ok())
    {
        return vm.allocate(Boxed::ShortText(short));
    }
    let text = vm.display(arguments.values[0], 10)?;
    vm.text(text)
}

fn abs(vm: &mut Vm, arguments: Arguments<'_>) -> Outcome<Value> {
    let integer = arguments.integer(0)?;
    if integer.sign() == Sign::Positive {
        return Ok(arguments.values[0]);
    }
    vm.work(bytes(&integer))?;
    vm.integer(integer.into_owned().abs())
}

/// Applies `op` to two arguments, which must be integers.
fn operate(vm: &mut Vm, arguments: Arguments<'_>, op: BinaryOp) -> Outcome<Value> {
    let (left, right) = (arguments.values[0], arguments.values[1]);
    if let Some(result) = on_small(op, left, right) {
        return Ok(result);
    }
    arguments.integer(0)?;
    arguments.integer(1)?;
    vm.binary(op, left, right)
}

fn pick(vm: &mut Vm, arguments: Arguments<'_>, first_wins: BinaryOp) -> Outcome<Value> {
    Ok(arguments.values[usize::from(!operate(vm, arguments, first_wins)?.is_true())])
}

fn gcd(vm: &mut Vm, arguments: Arguments<'_>) -> Outcome<Value> {
    if let [Some(first @ 1..), Some(second)] =
        [0, 1].map(|index| arguments.values[index].small().map(i64::unsigned_abs))
    {
        return vm.wide(first.gcd(second).into());
    }
    let magnitude = |index| arguments.integer(index).map(|integer| (&*integer).unsigned_abs());
    let divisor = vm.gcd(magnitude(0)?, magnitude(1)?)?;
    vm.integer(divisor.into())
}

fn sqrt(vm: &mut Vm, arguments: Arguments<'_>) -> Outcome<Value> {
    if let Some(small @ 0..) = arguments.values[0].small() {
        return vm.wide(small.isqrt().into());
    }
    let integer = arguments.integer(0)?;
    let magnitude = integer.as_ubig().ok_or_else(|| arithmetic("`sqrt` of a negative number"))?;
    vm.work(bytes(&integer))?;
    let root = magnitude.sqrt();
    vm.signal.poll()?;
    vm.integer(root.into())
}

fn powmod(vm: &mut Vm, arguments: Arguments<'_>) -> Outcome<Value> {
    let (base, exponent, modulus) = (arguments.integer(0)?, arguments.integer(1)?, arguments.integer(2)?);
    let exponent = exponent.as_ubig().ok_or_else(|| arithmetic("the exponent of `powmod` is negative"))?;
    let modulus = modulus
        .as_ubig()
        .filter(|modulus| !modulus.is_zero())
        .ok_or_else(|| arithmetic("the modulus of `powmod` is not positive"))?;
    let power = vm.powmod(&base, exponent, modulus.clone())?;
    vm.integer(power.into())
}

fn assert(vm: &mut Vm, arguments: Arguments<'_>) -> Outcome<Value> {
    const LONGEST_MESSAGE: usize = 1000;
    let message = match *arguments.values {
        [condition, ..] if condition.is_true() => return Ok(condition),
        [_, message] => format!("assertion failed: {}", clip_to(&vm.display(message, 10)?, LONGEST_MESSAGE)),
        _ => "assertion failed".into(),
    };
    Err(Fault::new(ErrorKind::Assertion, message))
}
