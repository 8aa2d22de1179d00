//! Calls, and the instructions that are delegated to the engine.
//!
//! A callee that is a constant, or that the type feedback names, is inlined or called directly. Any other is called
//! through its entry. A closure is known by its code, and is a method of its captures.
//!
//! A call that may run script code resumes after itself when it exits, since it cannot be redone.

use odc_core::Value;
use odc_core::bytecode::{Op as Instruction, Register};
use odc_core::heap::Ref;
use odc_core::interpreter::{Feedback, Function, Kinds};
use odc_core::tiering::ExitReason;

use odc_syntax::tree::Builtin;

use super::Builder;
use super::control::Case;
use crate::ir::{Condition, Guard, Id, Op, Slot, Target};

/// An object with more fields than this is allocated by the engine.
const MOST_INLINE_FIELDS: usize = 63;

impl Builder<'_> {
    /// `Call` or `New`.
    pub(super) fn call(&mut self, base: Register, site: u32) -> Option<Id> {
        let function = self.frame.function;
        let (callee, feedback) = (self.get(base), &function.calls[site as usize]);
        let count = feedback.count.get();
        if let Some(known) = self.graph.value(callee) {
            return self.call_known(known, count);
        }
        let is_call = matches!(self.frame.instruction(), Instruction::Call { .. });
        if let (Op::NewClosure(code), true) = (self.graph[callee].op, is_call) {
            return self.call_method(code, self.graph[callee].operands[0], count);
        }
        let seen = feedback.callees.iter().map(|callee| callee.get()).filter(|callee| callee.is_true());
        let cases: Vec<_> = seen.map(|constant| Case { constant, detail: () }).collect();
        let has_bound = cases.iter().any(|case| case.constant.is_method());
        if cases.is_empty() || feedback.others.get() || (has_bound && !is_call) {
            return self.without_feedback(count > 0);
        }
        let callee = self.boxed(callee);
        let code = if has_bound { self.emit(Op::Load(Slot::Code), &[callee], None) } else { callee };
        self.switch(code, cases, false, |builder, case, is_tested| {
            if case.constant.is_method() {
                let bound = builder.with_layout([callee, code], case.constant, is_tested, ExitReason::Callee);
                let receiver = builder.emit(Op::Load(Slot::Receiver), &[bound], None);
                return builder.call_method(case.constant, receiver, count);
            }
            if !is_tested {
                builder.require_that(code, Condition::EQUAL, case.constant, ExitReason::Callee);
            }
            builder.call_known(case.constant, count)
        })
    }

    /// Calls `method` on `receiver` and the current instruction's arguments.
    pub(super) fn call_method(&mut self, method: Value, receiver: Id, count: u32) -> Option<Id> {
        let mut operands = self.sources();
        operands[0] = receiver;
        if let Some(function) = taking(method, operands.len() - 1) {
            return self.call_function(function, &operands, count);
        }
        let native = method.native().filter(|native| native.arity.contains(&(operands.len() - 1)));
        let is_member = matches!(self.frame.instruction(), Instruction::CallMember { .. });
        let Some(built_in) = native.and_then(|native| native.method).filter(|_| is_member) else {
            return Some(self.delegate());
        };
        Some(self.method(built_in, &operands).unwrap_or_else(|| self.call_native(method, &operands)))
    }

    /// Leaves the current instruction to the engine.
    pub(super) fn delegate(&mut self) -> Id {
        let (function, pc, mut operands) = (self.frame.function, self.frame.pc, self.sources());
        if let Instruction::Call { .. } = self.frame.instruction() {
            operands.push(operands[0]);
            return self.emit_call(Target::Value(function, pc), &operands);
        }
        self.emit_call(Target::Instruction(function, pc), &operands)
    }

    /// Emits a call that gives the current instruction its result.
    pub(super) fn emit_call(&mut self, target: Target, operands: &[Id]) -> Id {
        let has_feedback =
            matches!(self.frame.instruction(), Instruction::Binary { .. } | Instruction::BinarySmall { .. })
                || matches!(self.frame.instruction(), Instruction::Call { .. } | Instruction::CallMember { .. });
        let guard = (has_feedback && self.feedback().result().are_within(Kinds::SMALL)).then(|| {
            if let Target::Binary(..) = target { Guard::Small } else { self.integer_guard(Feedback::LEFT_NOT_U30) }
        });
        let op = Op::Call { target, guard };
        // Any script that runs meanwhile may change a constant, which deoptimises this code lazily, on return.
        let may_go_on = op.may_run_script() || guard.is_some();
        let state = if may_go_on { self.state_after() } else { self.error_state() };
        self.emit(op, operands, Some(state))
    }

    /// `count` is how often the interpreter has made this call.
    fn call_known(&mut self, callee: Value, count: u32) -> Option<Id> {
        let arguments = &self.sources()[1..];
        if let Instruction::New { .. } = self.frame.instruction() {
            return self.construct(callee, arguments, count);
        }
        if let Some(function) = taking(callee, arguments.len()) {
            return self.call_function(function, arguments, count);
        }
        if let Some((receiver, method)) = callee.bound() {
            let receiver = self.graph.constant(receiver);
            return self.call_method(method, receiver, count);
        }
        let Some(native) = callee.native().filter(|native| native.arity.contains(&arguments.len())) else {
            return Some(self.delegate());
        };
        if native.builtin == Some(Builtin::Throw) {
            // An error leaves compiled code in any case, and this way nothing rejoins.
            self.exit(ExitReason::Error);
            return None;
        }
        let inline = native.builtin.and_then(|builtin| self.builtin(builtin, arguments));
        Some(inline.unwrap_or_else(|| self.call_native(callee, arguments)))
    }

    fn call_native(&mut self, native: Value, operands: &[Id]) -> Id {
        self.spend_fuel();
        self.emit_call(Target::Native(native), operands)
    }

    fn construct(&mut self, callee: Value, arguments: &[Id], count: u32) -> Option<Id> {
        let init = callee
            .class()
            .filter(|class| class.fields.len() <= MOST_INLINE_FIELDS)
            .map(|class| class.init)
            .filter(|&init| taking(init, arguments.len()).is_some() || (!init.is_true() && arguments.is_empty()));
        let Some(init) = init else { return Some(self.delegate()) };
        let state = self.error_state();
        let object = self.emit(Op::NewObject(callee), &[], Some(state));
        if let Some(init) = init.function() {
            self.call_function(init, &[&[object], arguments].concat(), count)?;
        }
        Some(object)
    }

    fn call_function(&mut self, function: Ref<Function>, parameters: &[Id], count: u32) -> Option<Id> {
        match self.inlining_weight(function, count) {
            Some(weight) => self.inline(function, parameters, weight),
            None => Some(self.emit_call(Target::Function(function), parameters)),
        }
    }
}

/// `callee`, if it is a script's function that takes this many arguments.
fn taking(callee: Value, arguments: usize) -> Option<Ref<Function>> {
    callee.function().filter(|function| function.prototype.arity as usize == arguments)
}
