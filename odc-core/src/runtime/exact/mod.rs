//! Exact mathematics: decimals of any size, their functions, and combinatorics.
//!
//! Sums and remainders are exact. Products, quotients, powers and functions give the true result,
//! rounded once by the rule in `rounding`. A rational result is found with integers. An irrational one
//! is enclosed in a `ball`, at rising precision, until all of the ball rounds to the same decimal.
//!
//! This module knows no value, heap or engine: it answers to a [`Meter`] alone. It keeps no cache and
//! calls none of the platform's mathematics, so the same call takes the same fuel at any time, on any machine.

mod arithmetic;
mod ball;
mod combinatorics;
mod convert;
mod decimal;
mod elementary;
mod functions;
mod integers;
mod meter;
mod powers;
mod rounding;
mod series;
pub mod small;
#[cfg(test)]
mod tests;

pub use arithmetic::{add, compare, divide, multiply, normalized, remainder, subtract, whole_quotient};
pub use combinatorics::{binomial, factorial};
pub use convert::{from_f64, to_f64, to_text};
pub use decimal::{Decimal, DecimalRef};
pub use functions::{acos, asin, atan, atan2, cos, cosh, exp, ln, log2, log10, pi, sin, sinh, tan, tanh};
pub use meter::{Meter, Unlimited, check_places, check_size};
pub use powers::{cbrt, power, sqrt};
pub use rounding::{Rounding, round_to};
