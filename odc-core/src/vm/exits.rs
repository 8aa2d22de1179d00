//! Leaving compiled code for the interpreter.
//!
//! This is the only way in which compiled code deals with anything unexpected: a failed guess, an
//! error, an interrupt, the end of a loop. It hands over its live values, and an [`SideExit`] says which
//! frames to make of them. The interpreter then redoes the instruction, which has had no effect yet,
//! or else finishes the call that has just returned. So errors and their call stacks are the
//! interpreter's own, inlined frames included.

use super::{Frame, Vm};
use crate::bytecode::{Op, Register};
use crate::heap::{Feedback, Function, Ref, Value};
use odc_syntax::diagnostics::Outcome;

/// One way out of a piece of compiled code.
#[derive(Debug)]
pub struct SideExit {
    /// Why it is taken.
    pub reason: ExitReason,
    /// The calls under way, outermost first. All but the last wait at a call instruction.
    pub frames: Box<[ExitFrame]>,
    /// The objects that compiled code has done without.
    pub objects: Box<[VirtualObject]>,
    /// The result of the last frame's call instruction, if that has been run.
    pub result: Option<Recovery>,
    /// How many words are handed over.
    pub words: usize,
}

/// A call that is under way at an exit.
pub struct ExitFrame {
    /// Its function.
    pub function: Ref<Function>,
    /// Its instruction.
    pub pc: u32,
    /// Its live registers. A loop leaves out those that it never assigns.
    pub registers: Box<[(Register, Recovery)]>,
}

/// An object or a short list that is allocated only if an exit needs it.
#[derive(Debug)]
pub struct VirtualObject {
    /// Its class, or 0 for a list.
    pub class: Value,
    /// Its fields or elements. They refer to no later object.
    pub fields: Box<[Recovery]>,
}

/// Where an exit finds a value.
#[derive(Debug, Clone, Copy)]
pub enum Recovery {
    /// It is always this one.
    Constant(Value),
    /// It is this word of those handed over.
    Word(u32),
    /// It is the unsigned integer in this word and the next.
    U128(u32),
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
    /// The object was of another class.
    Member,
    /// The callee was another, or an argument of a predefined function was unusual.
    Callee,
    /// A call's result was no small integer.
    Result,
    /// The instruction had never run, so there was nothing to guess from.
    Unreached,
    /// A guess failed that had been moved to before its loop.
    Hoisted,
    /// The loop that was compiled has ended.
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
            + self.frames.iter().map(|frame| size_of_val(frame) + size_of_val(&*frame.registers)).sum::<usize>()
    }
}

impl ExitReason {
    /// Every reason, in order.
    pub const ALL: [Self; 11] = {
        use ExitReason::*;
        [Arithmetic, U128, Member, Callee, Result, Unreached, Hoisted, LoopEnd, Poll, Error, Invalidated]
    };

    /// Its name in statistics and dumps.
    pub fn name(self) -> &'static str {
        const NAMES: [&str; ExitReason::ALL.len()] = [
            "arithmetic",
            "wide",
            "member",
            "callee",
            "result",
            "unreached",
            "hoisted",
            "loop end",
            "poll",
            "error",
            "invalidated",
        ];
        NAMES[self as usize]
    }

    /// Whether the code could have been compiled better.
    pub fn is_guard_failure(self) -> bool {
        (self as u8) < Self::LoopEnd as u8
    }
}

impl std::fmt::Debug for ExitFrame {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{}@{} {:?}", self.function.prototype.name, self.pc, self.registers)
    }
}

impl Vm {
    /// Makes the frames of `exit`, and readies the innermost to go on. For a loop, the outermost is
    /// the frame that entered it. Nothing collects until the words are in registers.
    pub(super) fn take_exit(&mut self, exit: &SideExit, words: &[Value], is_loop: bool) -> (ExitReason, Outcome<()>) {
        let mut objects = Vec::new();
        for VirtualObject { class, fields } in &exit.objects {
            let fields: Vec<_> = fields.iter().map(|&field| self.fetch(field, words, &objects)).collect();
            objects.push(self.heap.filled(*class, &fields));
        }
        let mut base = if is_loop { self.pop_frame() } else { self.top() };
        for (depth, &ExitFrame { function, pc, ref registers }) in exit.frames.iter().enumerate() {
            self.cover(base + function.prototype.registers as usize);
            self.push_frame(Frame { function, base, pc });
            for &(register, origin) in registers {
                self.registers[base + register as usize] = self.fetch(origin, words, &objects);
            }
            if depth + 1 < exit.frames.len() {
                base += function.prototype.ops[pc as usize].destination().unwrap_or(0) as usize;
            }
        }
        let result = exit.result.map(|origin| self.fetch(origin, words, &objects));
        self.resume(exit.reason, result)
    }

    fn resume(&mut self, reason: ExitReason, result: Option<Value>) -> (ExitReason, Outcome<()>) {
        if let Some(fault) = self.pending_fault.take() {
            return (ExitReason::Error, Err(fault));
        }
        let Frame { function, pc, .. } = *self.frame();
        match (result, function.prototype.ops[pc as usize]) {
            (Some(Value::LAZY_DEOPT), _) => {
                let result = std::mem::take(&mut self.pending_value);
                self.finish_call(result);
                (ExitReason::Invalidated, Ok(()))
            }
            (Some(result), _) => {
                self.finish_call(result);
                (reason, Ok(()))
            }
            // The turn starts here, or the same code would be entered again with nothing done.
            (None, Op::LoopHeader { .. }) => (reason, self.start_turn()),
            (None, _) => {
                function.note(pc, Feedback::NOT_U128.when(reason == ExitReason::U128));
                (reason, Ok(()))
            }
        }
    }

    /// Gives the base of the frame.
    fn pop_frame(&mut self) -> usize {
        self.depth_left += 1;
        self.frames.pop().map_or(0, |frame| frame.base)
    }

    fn fetch(&mut self, origin: Recovery, words: &[Value], objects: &[Value]) -> Value {
        match origin {
            Recovery::Constant(value) => value,
            Recovery::Word(index) => words[index as usize],
            Recovery::U128(index) => {
                let (low, high) = (words[index as usize].bits(), words[index as usize + 1].bits());
                self.unsigned_without_collecting(low as u64, high as u64)
            }
            Recovery::Object(index) => objects[index as usize],
        }
    }
}
