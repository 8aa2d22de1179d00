//! What names stand for while nothing has assigned them: library functions, and desk mode's constants.

use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome};
use odc_syntax::tree::Builtin;

use super::{Runtime, exact, numbers};
use crate::heap::Value;

/// `pi`, at the engine's scale.
pub(crate) fn pi(runtime: &mut Runtime) -> Outcome<Value> {
    let pi = exact::pi(runtime.scale, &mut numbers::meter(runtime))?;
    numbers::from_decimal(runtime, pi.view())
}

/// `e`, likewise.
pub(crate) fn e(runtime: &mut Runtime) -> Outcome<Value> {
    let e = exact::exp((&dashu_int::IBig::ONE).into(), runtime.scale, &mut numbers::meter(runtime))?;
    numbers::from_decimal(runtime, e.view())
}

/// The error for using the unassigned global `name`, with advice if other calculators know it.
#[cold]
pub(crate) fn undefined(runtime: &Runtime, kind: ErrorKind, name: &str, is_called: bool) -> Fault {
    let fault = runtime.globals.undefined(kind, name);
    let advice = match name {
        _ if !is_called && Builtin::library(name).is_some() => {
            return fault.with_help(format!("`{name}` is a library function, which must be called: `{name}(..)`"));
        }
        _ if !is_called => return fault,
        "s" => "the sine is `sin(x)`",
        "c" => "the cosine is `cos(x)`",
        "a" => "the arctangent is `atan(x)`",
        "l" => "the natural logarithm is `ln(x)`",
        "e" => "the exponential function is `exp(x)`",
        "log" => "write `ln(x)`, `log10(x)` or `log2(x)`",
        "length" => "write `len(x)`; the digits of a number are `len(str(x))`",
        "pow" => "a power is written with `^`, as in `2^10`",
        _ => return fault,
    };
    fault.with_help(advice)
}
