//! Calls, and the instructions that are delegated to the engine.
//!
//! A callee that is a constant, or that the type feedback names, is inlined or called directly. Any other is called
//! through its entry. A closure is known by its code, and is a method of its captures.
//!
//! A call that may run script code resumes after itself when it exits, since it cannot be redone.

use odc_core::Value;
use odc_core::bytecode::{Op as Instruction, Register};
use odc_core::heap::Ref;
use odc_core::interpreter::{CallSite, Feedback, Function, Kinds, Native};
use odc_core::tiering::ExitReason;

use odc_syntax::tree::Builtin;

use super::Builder;
use super::control::Case;
use crate::ir::{Condition, Expected, Guard, Id, Op, Slot, Target};

/// An object with more fields than this is allocated by the engine.
const MOST_INLINE_FIELDS: usize = 63;

impl Builder<'_> {
    /// `Call` or `New`.
    pub(super) fn call(&mut self, base: Register, site: u32) -> Option<Id> {
        let function = self.frame.function;
        self.call_value(self.get(base), &function.calls[site as usize])
    }

    /// Calls `callee` on the current instruction's arguments.
    pub(super) fn call_value(&mut self, callee: Id, feedback: &CallSite) -> Option<Id> {
        let (count, made) = (feedback.count.get(), self.graph.unguarded(callee));
        if let Some(known) = self.graph.value(callee) {
            return self.call_known(known, count);
        }
        let is_new = matches!(self.frame.instruction(), Instruction::New { .. });
        if let (Op::NewClosure(code), false) = (self.graph[made].op, is_new) {
            return self.call_method(code, self.graph[made].operands[0], count);
        }
        let seen = feedback.callees.iter().map(|callee| callee.get()).filter(|callee| callee.is_true());
        let cases: Vec<_> = seen.map(|constant| Case { constant, detail: () }).collect();
        let has_bound = cases.iter().any(|case| case.constant.is_method());
        if count == 0 || (has_bound && is_new) {
            return self.without_feedback(count > 0);
        }
        if cases.is_empty() || feedback.others.get() {
            return Some(self.call_unknown(callee));
        }
        let callee = self.boxed(callee);
        let code = if has_bound { self.emit(Op::Load(Slot::Code), &[callee], None) } else { callee };
        // How the calls were shared among the callees is not known.
        let count = count.div_ceil(cases.len() as u32);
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
        let fits = |native: Ref<Native>| native.method.is_some() && native.arity.contains(&(operands.len() - 1));
        Some(if method.native().is_some_and(fits) { self.call_native(method, &operands) } else { self.delegate() })
    }

    /// The same for a built-in method, on the list, string or map that a guard has shown `owner` to be.
    pub(super) fn call_built_in(&mut self, method: Value, owner: Id, count: u32) -> Option<Id> {
        let operands = [&[owner], &self.sources()[1..]].concat();
        let inline = method.native().and_then(|native| self.method(native.method?, &operands));
        inline.or_else(|| self.call_method(method, owner, count))
    }

    /// Whether `node` is a function whose code the builder can see.
    pub(super) fn is_known_function(&self, node: Id) -> bool {
        self.graph.value(node).is_some_and(Value::is_callable)
            || matches!(self.graph[self.graph.unguarded(node)].op, Op::NewClosure(_))
    }

    fn call_unknown(&mut self, callee: Id) -> Id {
        if let Instruction::New { .. } = self.frame.instruction() {
            return self.delegate();
        }
        let operands = [self.sources(), vec![callee]].concat();
        self.emit_call(Target::Value(self.frame.function, self.frame.pc), &operands)
    }

    /// Leaves the current instruction to the engine.
    pub(super) fn delegate(&mut self) -> Id {
        let operands = self.sources();
        if let Instruction::Call { .. } = self.frame.instruction() {
            return self.call_unknown(operands[0]);
        }
        self.emit_call(Target::Instruction(self.frame.function, self.frame.pc), &operands)
    }

    /// Emits a call that gives the current instruction its result.
    pub(super) fn emit_call(&mut self, target: Target, operands: &[Id]) -> Id {
        let has_feedback =
            matches!(self.frame.instruction(), Instruction::Binary { .. } | Instruction::BinarySmall { .. })
                || matches!(self.frame.instruction(), Instruction::Call { .. } | Instruction::CallMember { .. });
        let gives = if self.has_seen(Feedback::FAILED) {
            Expected::ValueOrError
        } else if !has_feedback || !self.feedback().result().are_within(Kinds::SMALL) {
            Expected::Value
        } else if let Target::Binary(..) = target {
            Expected::Integer(Guard::Small)
        } else {
            Expected::Integer(self.integer_guard(Feedback::LEFT_NOT_U30))
        };
        let op = Op::Call { target, gives };
        // Any script that runs meanwhile may change a constant, which deoptimises this code lazily, on return.
        let may_go_on = op.may_run_script() || matches!(gives, Expected::Integer(_));
        let state = if may_go_on { self.state_after() } else { self.error_state() };
        let result = self.emit(op, operands, Some(state));
        if gives == Expected::ValueOrError {
            self.unwind_if_failed(result);
        }
        result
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
            self.throw(callee, arguments);
            return None;
        }
        // Only `Call` records the arguments of such a function.
        let has_feedback = matches!(self.frame.instruction(), Instruction::Call { .. });
        let inline = native.builtin.filter(|_| has_feedback).and_then(|builtin| self.builtin(builtin, arguments));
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
        match self.inlining_weight(function, parameters, count) {
            Some(weight) => self.inline(function, parameters, weight),
            None => Some(self.emit_call(Target::Function(function), parameters)),
        }
    }
}

/// `callee`, if it is a script's function that takes this many arguments.
fn taking(callee: Value, arguments: usize) -> Option<Ref<Function>> {
    callee.function().filter(|function| function.prototype.arity as usize == arguments)
}
