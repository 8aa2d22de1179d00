//! The functions and methods that every engine has. This file says where the code of each is.
//!
//! A method that calls back into a script is written in ODC. So it takes no native stack, can be interrupted, and is
//! compiled together with its callback. It names no global, since a script may have assigned any.

mod conversions;
mod equality;
mod json;
mod lists;
mod maps;
mod mathematics;
mod ordering;
mod predefined;
mod scripts;
mod search;
mod strings;

use std::cmp::Ordering;
use std::ops::RangeInclusive;

use odc_syntax::diagnostics::Outcome;
use odc_syntax::tree::{BinaryOp, Builtin};

use super::exact::{self, Rounding};
use super::{Arguments, Method, Runtime, errors, names};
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
        Builtin::TypeError => (1..=1, predefined::type_error),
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
        Builtin::Equal => (2..=2, equality::equal),
        Builtin::ParseJson => (1..=1, json::parse_json),
        Builtin::ToJson => (1..=2, json::to_json),
    }
}

/// The code of `method`. Its first argument is always of its owner's kind.
pub(crate) fn method(method: Method) -> Implementation {
    use Implementation::{Rust, Script};
    match method {
        Method::ListLen | Method::MapLen => Rust(predefined::len),
        Method::StringLen => Rust(predefined::characters),
        Method::ListPush => Rust(predefined::push),
        Method::ListPop => Rust(predefined::pop),
        Method::ListRemove => Rust(lists::remove),
        Method::ListInsert => Rust(lists::insert),
        Method::ListClear => Rust(lists::clear),
        Method::ListFill => Rust(lists::fill),
        Method::ListExtend => Rust(lists::extend),
        Method::ListReverse => Rust(lists::reverse),
        Method::ListContains => Rust(lists::contains),
        Method::ListFind => Rust(lists::find),
        Method::ListCopy => Rust(lists::copy),
        Method::ListJoin => Rust(lists::join),
        Method::ListSum => Rust(lists::sum),
        Method::ListReplace => Rust(lists::replace),
        Method::ListExpectFunction => Rust(lists::expect_function),
        Method::ListMin => Rust(|runtime, arguments| ordering::extreme(runtime, arguments, Ordering::Less)),
        Method::ListMax => Rust(|runtime, arguments| ordering::extreme(runtime, arguments, Ordering::Greater)),
        Method::ListSort | Method::ListSortByKeys => Rust(ordering::sort),
        Method::ListSortByKey => Script(scripts::SORT_BY_KEY),
        Method::ListSortWith => Script(scripts::SORT_WITH),
        Method::ListMap => Script(scripts::MAP),
        Method::ListFilter => Script(scripts::FILTER),
        Method::ListFold => Script(scripts::FOLD),
        Method::ListAny => Script(scripts::ANY),
        Method::ListAll => Script(scripts::ALL),

        Method::StringContains => Rust(strings::contains),
        Method::StringFind => Rust(strings::find),
        Method::StringStartsWith => Rust(strings::starts_with),
        Method::StringEndsWith => Rust(strings::ends_with),
        Method::StringSplit => Rust(strings::split),
        Method::StringLines => Rust(strings::lines),
        Method::StringChars => Rust(strings::chars),
        Method::StringReplace => Rust(strings::replace),
        Method::StringRepeat => Rust(strings::repeat),
        Method::StringTrim => Rust(|runtime, arguments| strings::trim(runtime, arguments, strings::Side::Both)),
        Method::StringTrimStart => Rust(|runtime, arguments| strings::trim(runtime, arguments, strings::Side::Start)),
        Method::StringTrimEnd => Rust(|runtime, arguments| strings::trim(runtime, arguments, strings::Side::End)),
        Method::StringUpper => {
            Rust(|runtime, arguments| strings::change_case(runtime, arguments, strings::Case::Upper))
        }
        Method::StringLower => {
            Rust(|runtime, arguments| strings::change_case(runtime, arguments, strings::Case::Lower))
        }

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
