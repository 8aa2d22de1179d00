//! The insides of the `odc` engine: bytecode, values, the heap and the interpreter.
//!
//! **Depend on `odc`, not on this.** Nothing here is a stable interface, and its [`Value`]s are raw
//! words that stay valid only while the collector can see them.

mod background;
pub mod bytecode;
pub mod heap;
mod ops;
mod signal;
mod vm;

/// What operations mean.
pub mod runtime {
    pub use crate::background::BackgroundTask;
    pub use crate::ops::{Effects, Heaps, as_binary, effects_of, is_usual, on_i128, on_small};
    pub use crate::vm::{Global, Root, Settings};
}

/// Frames, calls and type feedback.
pub mod interpreter {
    pub use crate::heap::{Arguments, Feedback, Function, Native, Receiver};
    pub use crate::vm::{LineReport, Loader, MOST_DIRECT_ARGUMENTS, ModuleContents};
}

/// What a compiler sees.
pub mod tiering {
    pub use crate::vm::{
        Compiled, Compiler, ExitFrame, ExitReason, Helpers, Recovery, Refusal, Request, SideExit, Statistics,
        VirtualObject,
    };
}

pub use heap::Value;
pub use odc_syntax::{ErrorKind, Fault, IBig, Outcome};
pub use vm::Vm;
