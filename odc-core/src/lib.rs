//! The insides of the `odc` engine: syntax, the resolved tree, values, the heap and the interpreter.
//!
//! **Depend on `odc`, not on this.** Nothing here is a stable interface, and its [`Value`]s are raw
//! words that stay valid only while the collector can see them.

pub mod aside;
pub mod bytecode;
pub mod fault;
pub mod heap;
pub mod limits;
pub mod ops;
pub mod parsing;
pub mod render;
pub mod resolve;
pub mod signal;
pub mod source;
mod stack;
pub mod syntax;
pub mod tools;
pub mod tree;
pub mod vm;

pub use dashu_int::IBig;
pub use fault::{ErrorKind, Fault, Outcome};
pub use heap::Value;
pub use vm::Vm;
