//! Text on its way to becoming a program. This crate knows no value, and runs nothing.
//!
//! **Depend on `odc`, not on this.** Nothing here is a stable interface.
//!
//! The modules are layers, and each uses only those before it: [`source`], [`diagnostics`], [`parser`], [`tree`],
//! [`odc`] and [`tools`].

#![allow(missing_docs, reason = "an item whose name says all has no comment")]

pub mod diagnostics;
pub mod odc;
pub mod parser;
pub mod source;
pub mod tools;
pub mod tree;

pub use dashu_int::IBig;
pub use diagnostics::{ErrorKind, Fault, Outcome};
