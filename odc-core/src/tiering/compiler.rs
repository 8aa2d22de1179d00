//! The one interface that a compiler sees: what it is asked, and what it gives back.

use std::any::Any;

use odc_syntax::parser::Signal;

use super::exits::SideExit;
use crate::heap::{Heap, Ref, Value};
use crate::interpreter::Function;
use crate::runtime::{Global, Settings};

/// Turns bytecode and its type feedback into machine code.
pub trait Compiler: Send {
    /// Starts on a function, or one of its loops. It may read the heap, which does not change meanwhile.
    fn compile(&mut self, request: &Request<'_>) -> Result<(Compiled, Job), Refusal>;
}

/// What to compile, and for which engine.
pub struct Request<'a> {
    pub function: Ref<Function>,
    /// The site of the loop or the checkpoint to compile from, which is then entered in mid-run. Without it, the whole function.
    pub loop_site: Option<u32>,
    /// The number that the code must give when it exits.
    pub id: u32,
    pub settings: &'a Settings,
    pub heap: &'a Heap,
    /// Raised if the run should stop.
    pub signal: &'a Signal,
    /// The addresses that the code may use.
    pub helpers: Helpers,
}

/// The rest of a compilation. It needs nothing of the engine, so any thread can do it.
pub struct Job {
    /// It never panics, and cannot be stopped.
    pub finish: Box<dyn FnOnce() -> Result<MachineCode, Refusal> + Send>,
    /// Whether it takes long enough to hold up an interrupt, and to be worth another thread.
    pub is_long: bool,
}

pub struct MachineCode {
    /// Where it starts.
    pub entry: usize,
    /// The bytes that it takes.
    pub size: usize,
    /// Frees the code when it is dropped.
    pub memory: Box<dyn Any + Send>,
}

/// What the engine must know about a piece of machine code.
pub struct Compiled {
    /// Its ways back into the interpreter.
    pub exits: Vec<SideExit>,
    /// The values that it embeds.
    pub constants: Vec<Value>,
    /// The globals that it takes for constants.
    pub assumed: Vec<Ref<Global>>,
    /// The globals that it assigns, with plain stores.
    pub assigned: Vec<Ref<Global>>,
}

/// Why something stays interpreted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Refusal {
    /// Compiling it would take too much time and memory.
    TooLarge,
    /// There is no room for it within the memory limit.
    NoMemory,
    /// The engine, or the process, holds as many pieces of code as it may.
    TooMany,
    /// The run was asked to stop meanwhile.
    Interrupted,
    /// This machine has no back end, or refuses executable memory. Nothing more is tried.
    Unavailable,
    /// The compiler failed, which is a bug in it.
    Failed,
}

/// The addresses that compiled code uses. Each helper takes the engine and `roots` first.
#[derive(Debug, Clone, Copy, Default)]
pub struct Helpers {
    pub vm: usize,
    /// The fuel that is left.
    pub fuel: usize,
    /// The places to which decimals are rounded.
    pub scale: usize,
    /// How many more calls may start.
    pub depth_left: usize,
    /// The lowest address that the stack may reach, which is negative if the run should stop or yield.
    pub stack_limit: usize,
    /// A word that is 1 while stores need the write barrier, and else 0.
    pub barrier: usize,
    /// Lets other tasks run, and fails if the run should stop. Only an engine that has had an async run has this.
    pub yield_if_asked: Option<usize>,
    /// `(code << 32 | exit, words)`: leaves compiled code, and gives the function's result.
    pub exit: usize,
    /// `(op, left, right)`: any binary operation. The operands must be among the roots.
    pub binary: usize,
    /// `(function, pc)`: does that instruction with the registers that it reads as operands.
    pub perform: usize,
    /// `(function, pc)`: takes the pending error through that frame, and gives what its `catch` gets, if anything.
    pub unwind: usize,
    /// `(size)`: gives the address of an unfilled cell, once its run is used up.
    pub allocate: usize,
    /// Appends the second operand to the first, a list that is full.
    pub push: usize,
    /// `(low, high)`: gives the value of an unsigned integer, or of a signed one.
    pub box_u128: usize,
    pub box_i128: usize,
    /// `(bits)`: gives the value of a float, which is old from the start.
    pub box_float: usize,
    /// `(shape)`: gives the first operand, a record that is full, that shape and the second operand as its last value.
    pub extend: usize,
}

impl Request<'_> {
    /// What dumps and profilers call the code.
    pub fn label(&self) -> String {
        self.function.label(self.loop_site)
    }
}

impl Refusal {
    /// What to tell someone whose code stays interpreted for this reason.
    pub(super) fn explanation(self) -> &'static str {
        match self {
            Self::TooLarge => "it has too large an expression, or too many variables",
            Self::NoMemory => "its machine code would not fit the memory limit",
            Self::TooMany => "there is too much machine code already",
            Self::Interrupted => "compiling it was interrupted",
            Self::Unavailable => "this system cannot run machine code",
            Self::Failed => "the compiler failed, which is a bug in it",
        }
    }

    /// Its name in statistics.
    pub fn name(self) -> &'static str {
        match self {
            Self::TooLarge => "too large",
            Self::NoMemory => "no memory",
            Self::TooMany => "too many",
            Self::Interrupted => "interrupted",
            Self::Unavailable => "unavailable",
            Self::Failed => "failed",
        }
    }
}
