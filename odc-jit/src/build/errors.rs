//! Errors that have happened before. Such a call has a cold path, which goes to the `catch` or out of the function.
//!
//! That path takes the pending error through one frame after another, inlined or not, as the interpreter would. Any
//! other error is a side exit, so `try` costs nothing until something is thrown.

use odc_core::Value;
use odc_core::interpreter::Feedback;
use odc_core::tiering::ExitReason;

use super::Builder;
use crate::ir::{Condition, End, Expected, Id, Op, Target};

impl Builder<'_> {
    /// A call of the `native` function `throw`. Nothing follows it.
    pub(super) fn throw(&mut self, native: Value, arguments: &[Id]) {
        if !self.has_seen(Feedback::FAILED) {
            return self.exit(ExitReason::Error);
        }
        self.spend_fuel();
        self.go_cold();
        let state = self.error_state();
        self.emit(Op::Call { target: Target::Native(native), gives: Expected::ValueOrError }, arguments, Some(state));
        self.unwind();
    }

    /// Goes on only if the `result` of the current instruction is a value.
    pub(super) fn unwind_if_failed(&mut self, result: Id) {
        let marker = self.graph.constant(Value::FAILED);
        let next;
        [next, self.block] = self.branch(Condition::NOT_EQUAL, [result, marker]);
        self.unwind();
        self.block = next;
    }

    /// Ends the block, in which the current instruction has failed.
    pub(super) fn unwind(&mut self) {
        let (function, pc) = (self.frame.function, self.frame.pc);
        let (handler, state) = (function.prototype.handler_at(pc), self.unwinding_state());
        // The frame of an OSR entry is the interpreter's to leave, and only that undoes dynamic bindings.
        let is_osr_frame = self.frame.caller.is_none() && self.request.loop_site.is_some();
        let can_go_on = handler.map_or(!is_osr_frame, |handler| self.frame.ops.contains(&handler.target));
        if !can_go_on || function.prototype.rebindings_at(pc).next().is_some() {
            return self.close(End::Exit(state));
        }
        self.go_cold();
        let error =
            self.emit(Op::Call { target: Target::Unwind(function, pc), gives: Expected::Value }, &[], Some(state));
        if let Some(handler) = handler {
            let registers = self.frame.registers.clone();
            handler.error.inspect(|&register| self.set(register, error));
            self.jump(handler.target);
            self.frame.registers = registers;
        } else if self.frame.caller.is_some() {
            let edge = self.leave_block(Vec::new());
            self.frame.failures.extend(edge);
        } else {
            let marker = self.graph.constant(Value::FAILED);
            self.close(End::Return(marker));
        }
    }

    /// Goes on in a block that seldom runs, so that its calls do not disturb the registers of the others.
    fn go_cold(&mut self) {
        let cold = self.graph.add_block();
        self.graph[cold].is_cold = true;
        self.close(End::Jump(cold));
        self.block = Some(cold);
    }
}
