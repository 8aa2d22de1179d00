//! Side exits: the descriptions by which compiled frames become the interpreter's.
//!
//! A side exit is how compiled code deals with anything unexpected: a guard that fails, an error, an interrupt, the end of
//! a loop. It hands over its live values, and a [`SideExit`] says which frames to make of them.

use crate::bytecode::Register;
use crate::heap::{Ref, Value};
use crate::interpreter::Function;
use crate::runtime::Global;

/// One way out of a piece of compiled code.
pub struct SideExit {
    pub reason: ExitReason,
    /// The calls under way, outermost first. All but the last wait at a call instruction.
    pub frames: Box<[ExitFrame]>,
    /// The stores that compiled code has put off.
    pub stores: Box<[(Location, Recovery)]>,
    /// The objects that compiled code has done without.
    pub objects: Box<[VirtualObject]>,
    /// The result of the last frame's call instruction, if that has been run.
    pub result: Option<Recovery>,
    /// Whether that instruction was known to fail when the code was compiled.
    pub expects_error: bool,
    /// How many words are handed over.
    pub words: usize,
}

/// A call that is under way at an exit.
pub struct ExitFrame {
    pub function: Ref<Function>,
    pub pc: u32,
    /// Its live registers. A loop leaves out those that it never assigns.
    pub registers: Box<[(Register, Recovery)]>,
}

/// An object, a record, a short list, a closure or a bound method that is allocated only if an exit needs it.
pub struct VirtualObject {
    /// Its class, its shape or its code, or 0 for a list.
    pub class: Value,
    /// Its fields or elements. They refer to no later object.
    pub fields: Box<[Recovery]>,
}

/// Where an exit stores a value.
#[derive(Clone, Copy)]
pub enum Location {
    Global(Ref<Global>),
    /// An object, and the position of its field.
    Field(Recovery, u32),
    /// A record, and the position of its value.
    Entry(Recovery, u32),
    /// A list and an index.
    Element(Recovery, Recovery),
}

/// Where an exit finds a value.
#[derive(Clone, Copy)]
pub enum Recovery {
    /// It is always this one.
    Constant(Value),
    /// It is this word of those handed over.
    Word(u32),
    /// It is the unsigned integer in this word and the next.
    U128(u32),
    /// It is the signed one.
    I128(u32),
    /// It is `true` unless this word is 0.
    Bool(u32),
    /// It is the float with the bits of this word.
    Float(u32),
    /// It is this one of the exit's objects.
    Object(u32),
}

/// Why compiled code is left.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum ExitReason {
    /// An operand was no small integer, or the result overflowed.
    Arithmetic,
    /// An operand or the result was negative, or did not fit 128 bits.
    U128,
    /// An operand or the result did not fit 128 bits with its sign.
    I128,
    /// An operand was of the right kind, but beyond what the inline form takes.
    Range,
    /// An operand was of another kind than the instruction had met.
    Operand,
    /// The object was of another class, or the record of another shape.
    Member,
    /// The callee was another, or an argument of a predefined function was unusual.
    Callee,
    /// A call's result was no small integer.
    Result,
    /// The instruction had never run, so there was nothing to speculate on.
    Unreached,
    /// A guard failed that had been moved to before its loop.
    Hoisted,
    /// Two lists, objects or records that were taken for different ones are the same.
    Alias,
    /// The loop that was compiled has ended, or the part of a long function.
    LoopEnd,
    /// The stack or the fuel is used up, or the run should stop.
    Poll,
    /// The instruction has failed, or is bound to.
    Error,
    /// A constant changed during a call.
    Invalidated,
}

impl SideExit {
    /// About how many bytes it takes.
    pub fn size(&self) -> usize {
        size_of::<Self>()
            + size_of_val(&*self.stores)
            + self.frames.iter().map(|frame| size_of_val(frame) + size_of_val(&*frame.registers)).sum::<usize>()
    }
}

impl ExitReason {
    /// Every reason, in order.
    pub const ALL: [Self; 15] = {
        use ExitReason::*;
        [
            Arithmetic,
            U128,
            I128,
            Range,
            Operand,
            Member,
            Callee,
            Result,
            Unreached,
            Hoisted,
            Alias,
            LoopEnd,
            Poll,
            Error,
            Invalidated,
        ]
    };

    /// Its name in statistics and dumps.
    pub fn name(self) -> &'static str {
        const NAMES: [&str; ExitReason::ALL.len()] = [
            "arithmetic",
            "u128",
            "i128",
            "range",
            "operand",
            "member",
            "callee",
            "result",
            "unreached",
            "hoisted",
            "alias",
            "loop end",
            "poll",
            "error",
            "invalidated",
        ];
        NAMES[self as usize]
    }

    /// What to tell someone whose code keeps leaving for this reason.
    pub(super) fn explanation(self) -> &'static str {
        match self {
            Self::Arithmetic => "a number was no small integer",
            Self::U128 | Self::I128 => "an integer did not fit 128 bits",
            Self::Range => "an operand was outside the usual range",
            Self::Operand => "an operand was of a new kind",
            Self::Member => "an object was of a new class, or a map had other keys",
            Self::Callee => "a call met a new function, or an unusual argument",
            Self::Result => "a call gave a new kind of result",
            Self::Unreached => "code ran that had not run before",
            Self::Hoisted => "a check that was moved out of the loop failed",
            Self::Alias => "a list, an object or a map was reached by two names",
            Self::LoopEnd => "the loop ended",
            Self::Poll => "the native stack was used up",
            Self::Error => "an error was thrown",
            Self::Invalidated => "a global changed that had been constant",
        }
    }

    /// Whether the code could have been compiled better.
    pub fn is_guard_failure(self) -> bool {
        (self as u8) < Self::LoopEnd as u8
    }
}
