//! Checks, and the states with which they exit.

use odc_core::Value;
use odc_core::bytecode::Registers;
use odc_core::tiering::ExitReason;

use super::{Builder, Frame};
use crate::ir::{Check, Condition, Id, Op, State, StateId};

impl Builder<'_> {
    /// Checks the kind of `value`, unless that is known. The registers that hold it then hold the checked form.
    pub(super) fn require(&mut self, check: Check, value: Id, reason: ExitReason) -> Id {
        if self.graph.kind(value).passes(check) {
            return value;
        }
        let checked = self.check(check, &[value], reason);
        self.refine(value, checked);
        checked
    }

    pub(super) fn refine(&mut self, value: Id, refined: Id) {
        self.frame.registers.iter_mut().filter(|held| **held == value).for_each(|held| *held = refined);
    }

    /// Checks how `value` compares with a constant.
    pub(super) fn require_that(
        &mut self,
        value: Id,
        condition: Condition,
        constant: impl Into<Value>,
        reason: ExitReason,
    ) -> Id {
        let constant = constant.into();
        if self.graph.value(value).is_some_and(|value| condition.holds(value.bits(), constant.bits())) {
            return value;
        }
        let constant = self.graph.constant(constant);
        self.check(Check::Holds(condition), &[value, constant], reason)
    }

    pub(super) fn check(&mut self, check: Check, operands: &[Id], reason: ExitReason) -> Id {
        let state = self.state(reason);
        self.emit(Op::Check(check), operands, Some(state))
    }

    /// How to redo the current instruction in the interpreter. It must have had no effect yet.
    pub(super) fn state(&mut self, reason: ExitReason) -> StateId {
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
    pub(super) fn failure(&mut self) -> StateId {
        self.state(ExitReason::Error)
    }

    /// An error needs only the instruction's operands, and the old values of dynamic bindings.
    pub(super) fn needed_to_fail(&self) -> Registers {
        let mut needed: Vec<_> =
            self.frame.function.prototype.rebindings_at(self.frame.pc).map(|rebinding| rebinding.saved).collect();
        self.frame.instruction().each_source(|register| needed.push(register));
        needed.into_iter().collect()
    }

    /// How to go on once the current instruction has its result.
    pub(super) fn state_after(&mut self) -> StateId {
        let (pc, destination) = (self.frame.pc, self.frame.instruction().destination());
        let needed =
            self.frame.liveness.before(pc + 1).iter().filter(|&register| Some(register) != destination).collect();
        self.state_with(pc, ExitReason::Result, needed)
    }

    pub(super) fn state_with(&mut self, pc: u32, reason: ExitReason, needed: Registers) -> StateId {
        let Frame { function, mut caller, ref only_assigned, .. } = self.frame;
        let needed =
            needed.iter().filter(|&register| only_assigned.as_ref().is_none_or(|assigned| assigned.contains(register)));
        let registers = needed.map(|register| (register, self.get(register))).collect();
        if reason == ExitReason::Error {
            caller = caller.map(|caller| self.waiting_to_fail(caller));
        }
        self.graph.add_state(State { caller, function, pc, registers, reason })
    }

    /// The callers of a failing frame need nothing but the old values of their dynamic bindings.
    fn waiting_to_fail(&mut self, state: StateId) -> StateId {
        let mut state = self.graph[state].clone();
        let (function, pc) = (state.function, state.pc);
        state
            .registers
            .retain(|&(register, _)| function.prototype.rebindings_at(pc).any(|rebinding| rebinding.saved == register));
        state.caller = state.caller.map(|caller| self.waiting_to_fail(caller));
        self.graph.add_state(state)
    }
}
