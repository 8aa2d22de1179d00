//! Frame states: what the interpreter is given at a side exit.
//!
//! Each names only the registers that the interpreter will need, since every one is kept alive up to the exit.
//! Most resume before the current instruction, which must have had no effect yet. That of a call resumes after it.

use odc_core::bytecode::Registers;
use odc_core::tiering::ExitReason;

use super::{Builder, Frame};
use crate::ir::{FrameState, FrameStateId};

impl Builder<'_> {
    /// How to redo the current instruction in the interpreter. It must have had no effect yet.
    pub(super) fn state(&mut self, reason: ExitReason) -> FrameStateId {
        if let Some(&state) = self.frame.states.iter().find(|&&state| self.graph[state].reason == reason) {
            return state;
        }
        let pc = self.frame.pc;
        let needed =
            if reason == ExitReason::Error { self.needed_to_fail() } else { self.frame.liveness.before(pc).clone() };
        let state = self.state_with(pc, reason, needed);
        self.frame.states.push(state);
        state
    }

    /// The same, for when that is sure to end in an error.
    pub(super) fn error_state(&mut self) -> FrameStateId {
        self.state(ExitReason::Error)
    }

    /// An error needs only the instruction's operands, and what a `catch` or a dynamic binding needs.
    pub(super) fn needed_to_fail(&self) -> Registers {
        let mut needed: Vec<_> = self.frame.needed_on_error().iter().collect();
        self.frame.instruction().each_source(|register| needed.push(register));
        needed.into_iter().collect()
    }

    /// How to fail between instructions, or in a call that the current one makes.
    pub(super) fn unwinding_state(&mut self) -> FrameStateId {
        self.state_with(self.frame.pc, ExitReason::Error, self.frame.needed_on_error())
    }

    /// How to go on once the current instruction has its result, or has failed.
    pub(super) fn state_after(&mut self) -> FrameStateId {
        let (pc, destination) = (self.frame.pc, self.frame.instruction().destination());
        let later = self.frame.liveness.before(pc + 1).iter().filter(|&register| Some(register) != destination);
        let needed = later.chain(self.frame.needed_on_error().iter()).collect();
        self.state_with(pc, ExitReason::Result, needed)
    }

    pub(super) fn state_with(&mut self, pc: u32, reason: ExitReason, needed: Registers) -> FrameStateId {
        let Frame { function, caller, caller_on_error, ref only_assigned, .. } = self.frame;
        let needed =
            needed.iter().filter(|&register| only_assigned.as_ref().is_none_or(|assigned| assigned.contains(register)));
        let registers = needed.map(|register| (register, self.get(register))).collect();
        // After a `catch` in this frame, its callers go on as usual.
        let leaves_frame = reason == ExitReason::Error && function.prototype.handler_at(pc).is_none();
        let caller = if leaves_frame { caller_on_error } else { caller };
        self.graph.add_state(FrameState { caller, function, pc, registers, reason, deferred: Vec::new() })
    }
}
