//! What each operation means. The interpreter, compiled code's slow paths and the constant folder
//! all come here, so the tiers cannot disagree.
//!
//! Operands must be in roots, since most operations may collect.

mod builtins;
mod display;
mod effects;
mod integers;
mod lists;
mod members;
mod number_theory;
mod operators;
mod strings;

pub(crate) use builtins::native;
pub use effects::{Effects, Heaps, effects_of};
pub use integers::on_i128;
pub use operators::{as_binary, is_usual, on_small};
