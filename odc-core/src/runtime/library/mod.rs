//! The functions and methods that every engine has. This file says where the code of each is.
//!
//! A method that calls back into a script is written in ODC. So it takes no native stack, can be interrupted, and is
//! compiled together with its callback. It names no global, since a script may have assigned any.

mod conversions;
mod maps;
mod mathematics;
mod predefined;

use std::ops::RangeInclusive;

use odc_syntax::diagnostics::Outcome;
use odc_syntax::tree::{BinaryOp, Builtin};

use super::exact::{self, Rounding};
use super::{Arguments, Method, Runtime, errors, names, strings};
use crate::heap::Value;

pub(crate) type Body = fn(&mut Runtime, Arguments<'_>) -> Outcome<Value>;

/// How a method is written.
pub(crate) enum Implementation {
    Rust(Body),
    /// The parameters and the body of a method, as they follow its name in a class.
    Script(&'static str),
}

/// A function of one number, by its forms for decimals and for floats.
macro_rules! real {
    ($exact:ident, $float:ident) => {
        (1..=1, |runtime, arguments| mathematics::real(runtime, arguments, exact::$exact, libm::$float))
    };
}

/// How many arguments `builtin` takes, and its code.
pub(crate) fn function(builtin: Builtin) -> (RangeInclusive<usize>, Body) {
    use conversions::round;
    match builtin {
        Builtin::Print => (0..=usize::MAX, predefined::print),
        Builtin::Len => (1..=1, predefined::len),
        Builtin::Push => (2..=2, predefined::push),
        Builtin::Pop => (1..=1, predefined::pop),
        Builtin::Str => (1..=1, predefined::str),
        Builtin::Assert => (1..=2, predefined::assert),
        Builtin::Abs => (1..=1, mathematics::abs),
        Builtin::Min => (1..=usize::MAX, |runtime, arguments| mathematics::pick(runtime, arguments, BinaryOp::Less)),
        Builtin::Max => (1..=usize::MAX, |runtime, arguments| mathematics::pick(runtime, arguments, BinaryOp::Greater)),
        Builtin::Gcd => (2..=2, mathematics::gcd),
        Builtin::Lcm => (2..=2, mathematics::lcm),
        Builtin::Xor => (2..=2, mathematics::xor),
        Builtin::Sqrt => (1..=1, mathematics::sqrt),
        Builtin::TrueSqrt => (1..=1, mathematics::true_sqrt),
        Builtin::Powmod => (3..=3, mathematics::powmod),
        Builtin::AreSmall => (1..=2, |_, arguments| Ok(arguments.values.iter().all(|value| value.is_small()).into())),
        Builtin::BitLength => {
            (1..=1, |_, arguments| Ok(Value::from_count(super::integers::bits(&*arguments.integer(0)?))))
        }
        Builtin::Div => (2..=2, mathematics::div),
        Builtin::Factorial => (1..=1, mathematics::factorial),
        Builtin::Binomial => (2..=2, mathematics::binomial),
        Builtin::Exp => real!(exp, exp),
        Builtin::Ln => real!(ln, log),
        Builtin::Log2 => real!(log2, log2),
        Builtin::Log10 => real!(log10, log10),
        Builtin::Cbrt => real!(cbrt, cbrt),
        Builtin::Sin => real!(sin, sin),
        Builtin::Cos => real!(cos, cos),
        Builtin::Tan => real!(tan, tan),
        Builtin::Asin => real!(asin, asin),
        Builtin::Acos => real!(acos, acos),
        Builtin::Atan => real!(atan, atan),
        Builtin::Sinh => real!(sinh, sinh),
        Builtin::Cosh => real!(cosh, cosh),
        Builtin::Tanh => real!(tanh, tanh),
        Builtin::Atan2 => (2..=2, mathematics::atan2),
        Builtin::Pi => (0..=0, |runtime, _| names::pi(runtime)),
        Builtin::Int => (1..=2, conversions::int),
        Builtin::Decimal => (1..=1, conversions::decimal),
        Builtin::Float => (1..=1, conversions::float),
        Builtin::Bool => (1..=1, |_, arguments| Ok(arguments.values[0].is_true().into())),
        Builtin::Round => (1..=2, |runtime, arguments| round(runtime, arguments, Rounding::HalfAway)),
        Builtin::RoundEven => (1..=2, |runtime, arguments| round(runtime, arguments, Rounding::HalfEven)),
        Builtin::Floor => (1..=2, |runtime, arguments| round(runtime, arguments, Rounding::Floor)),
        Builtin::Ceil => (1..=2, |runtime, arguments| round(runtime, arguments, Rounding::Ceiling)),
        Builtin::Trunc => (1..=2, |runtime, arguments| round(runtime, arguments, Rounding::Truncate)),
        Builtin::Hex => (1..=1, |runtime, arguments| conversions::in_base(runtime, arguments, "0x", 16)),
        Builtin::Oct => (1..=1, |runtime, arguments| conversions::in_base(runtime, arguments, "0o", 8)),
        Builtin::Bin => (1..=1, |runtime, arguments| conversions::in_base(runtime, arguments, "0b", 2)),
        Builtin::Ord => (1..=1, conversions::ord),
        Builtin::Chr => (1..=1, conversions::chr),
        Builtin::Type => (1..=1, conversions::type_name),
        Builtin::SetScale => (1..=1, predefined::set_scale),
        Builtin::Scale => (0..=0, |runtime, _| Ok(Value::from_count(runtime.scale))),
        Builtin::AssignScale => {
            (1..=1, |runtime, arguments| predefined::set_scale(runtime, arguments).map(|_| arguments.values[0]))
        }
        Builtin::OutputBase => (0..=0, |runtime, _| Ok(Value::from_count(runtime.output.base.into()))),
        Builtin::AssignOutputBase => (1..=1, predefined::assign_output_base),
        Builtin::Throw => (1..=1, |runtime, arguments| Err(errors::throw(runtime, arguments.values[0])?)),
        Builtin::Equal => (2..=2, unwritten),
        Builtin::ParseJson => (1..=1, unwritten),
        Builtin::ToJson => (1..=2, unwritten),
    }
}

/// The code of `method`. Its first argument is always of its owner's kind.
pub(crate) fn method(method: Method) -> Implementation {
    use Implementation::{Rust, Script};
    match method {
        Method::ListLen | Method::MapLen => Rust(predefined::len),
        Method::ListPush => Rust(predefined::push),
        Method::ListPop => Rust(predefined::pop),
        Method::ListMap => Script("(f) { this._expect_function(f); my(ys = []); for (x in this) ys.push(f(x)); ys }"),
        Method::ListFilter => {
            Script("(f) { this._expect_function(f); my(ys = []); for (x in this) if (f(x)) ys.push(x); ys }")
        }
        Method::ListFold => Script("(y, f) { this._expect_function(f); for (x in this) y = f(y, x); y }"),
        Method::ListAny => Script("(f) { this._expect_function(f); for (x in this) if (f(x)) return !0; !1 }"),
        Method::ListAll => Script("(f) { this._expect_function(f); for (x in this) if (!f(x)) return !1; !0 }"),
        Method::ListExpectFunction => Rust(predefined::expect_function),
        Method::ListRemove
        | Method::ListInsert
        | Method::ListClear
        | Method::ListFill
        | Method::ListExtend
        | Method::ListReverse
        | Method::ListSort
        | Method::ListSortWith
        | Method::ListContains
        | Method::ListFind
        | Method::ListCopy
        | Method::ListJoin
        | Method::ListSum
        | Method::ListMin
        | Method::ListMax
        | Method::ListSortByKey
        | Method::ListSortByKeys
        | Method::ListReplace => Rust(unwritten),

        Method::StringLen => Rust(|_, arguments| Ok(Value::from_count(strings::length(arguments.values[0])))),
        Method::StringContains
        | Method::StringFind
        | Method::StringStartsWith
        | Method::StringEndsWith
        | Method::StringSplit
        | Method::StringLines
        | Method::StringChars
        | Method::StringTrim
        | Method::StringTrimStart
        | Method::StringTrimEnd
        | Method::StringReplace
        | Method::StringUpper
        | Method::StringLower
        | Method::StringRepeat => Rust(unwritten),

        Method::MapHas => Rust(maps::has),
        Method::MapGet => Rust(maps::get),
        Method::MapGetOrAdd => Rust(maps::get_or_add),
        Method::MapRemove => Rust(maps::remove),
        Method::MapKeys => Rust(|runtime, arguments| maps::list_of(runtime, arguments, |(key, _)| key)),
        Method::MapValues => Rust(|runtime, arguments| maps::list_of(runtime, arguments, |(_, value)| value)),
        Method::MapCopy => Rust(maps::copy),
        Method::MapClear => Rust(maps::clear),
    }
}

fn unwritten(_: &mut Runtime, arguments: Arguments<'_>) -> Outcome<Value> {
    Err(odc_syntax::Fault::new(odc_syntax::ErrorKind::Host, format!("`{}` is UNWRITTEN", arguments.callee.name)))
}
