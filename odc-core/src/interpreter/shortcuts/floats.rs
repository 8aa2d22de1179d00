//! The functions on unboxed floats that machine code calls. They are the engine's own, so every tier gives the same bits.

use odc_syntax::tree::{BinaryOp, Builtin};

use crate::heap::Value;
use crate::runtime::numbers;

/// The address of a function of two floats, which is as pure as this body.
macro_rules! on_floats {
    (|$first:pat_param, $second:pat_param| $body:expr) => {{
        extern "C" fn function($first: f64, $second: f64) -> f64 {
            $body
        }
        function as *const () as usize
    }};
}

/// Writes the nearest float, and gives 1, if `number` is a number for which that takes no work.
pub extern "C" fn to_float(number: Value, float: &mut f64) -> u64 {
    numbers::quick_float(number).map(|nearest| *float = nearest).is_some().into()
}

/// The address of `(f64, f64) -> f64` for `%`, or else for `^`.
pub fn float_operator(op: BinaryOp) -> usize {
    if op == BinaryOp::Remainder { on_floats!(|x, y| libm::fmod(x, y)) } else { on_floats!(|x, y| libm::pow(x, y)) }
}

/// The same for a mathematical function that the machine has no instruction for. Most ignore their second float.
#[expect(clippy::wildcard_enum_match_arm, reason = "having no shortcut is always right")]
pub fn float_function(builtin: Builtin) -> Option<usize> {
    Some(match builtin {
        Builtin::Exp => on_floats!(|x, _| libm::exp(x)),
        Builtin::Ln => on_floats!(|x, _| libm::log(x)),
        Builtin::Log2 => on_floats!(|x, _| libm::log2(x)),
        Builtin::Log10 => on_floats!(|x, _| libm::log10(x)),
        Builtin::Cbrt => on_floats!(|x, _| libm::cbrt(x)),
        Builtin::Sin => on_floats!(|x, _| libm::sin(x)),
        Builtin::Cos => on_floats!(|x, _| libm::cos(x)),
        Builtin::Tan => on_floats!(|x, _| libm::tan(x)),
        Builtin::Asin => on_floats!(|x, _| libm::asin(x)),
        Builtin::Acos => on_floats!(|x, _| libm::acos(x)),
        Builtin::Atan => on_floats!(|x, _| libm::atan(x)),
        Builtin::Sinh => on_floats!(|x, _| libm::sinh(x)),
        Builtin::Cosh => on_floats!(|x, _| libm::cosh(x)),
        Builtin::Tanh => on_floats!(|x, _| libm::tanh(x)),
        Builtin::Atan2 => on_floats!(|y, x| libm::atan2(y, x)),
        _ => return None,
    })
}
