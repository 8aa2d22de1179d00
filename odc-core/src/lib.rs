//! The engine: bytecode, values, what operations mean, the interpreter, and the way to and from machine code.
//! It knows no grammar, and nothing of Cranelift.
//!
//! **Depend on `odc`, not on this.** Nothing here is a stable interface, and its [`Value`]s are raw
//! words that stay valid only while the collector can see them.
//!
//! The modules are layers, and each uses only those before it: [`bytecode`], [`heap`], [`runtime`], [`interpreter`]
//! and [`tiering`].

// A new kind of value or instruction must not slip through a match unnoticed.
#![deny(clippy::wildcard_enum_match_arm, clippy::match_wildcard_for_single_variants)]
#![allow(missing_docs, reason = "a comment that would only repeat a name is left out")]

pub mod bytecode;
pub mod heap;
pub mod interpreter;
pub mod runtime;
pub mod tiering;

pub use heap::Value;
pub use interpreter::Vm;
pub use odc_syntax::{ErrorKind, Fault, IBig, Outcome};
