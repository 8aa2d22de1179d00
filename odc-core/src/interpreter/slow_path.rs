//! The instructions that the interpreter's loop leaves alone: all that allocates, fails or calls out.
//!
//! This is also where most type feedback is recorded, since the unusual things are what the compiler must be told
//! about. Compiled code comes here too, for the instructions of which it has no form of its own.

use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome};
use odc_syntax::parser::Limits;
use odc_syntax::tree::BinaryOp;

use super::feedback::Feedback;
use super::function::Function;
use super::{Frame, Vm};
use crate::bytecode::{Op, Register};
use crate::heap::{Ref, Value};
use crate::runtime::{Runtime, as_binary, lists, objects, operators};

impl Vm {
    /// Runs the innermost frame's instruction, and moves on from it.
    pub(super) fn step(&mut self) -> Outcome<()> {
        let frame = *self.stack().frame();
        let Frame { function, base, pc } = frame;
        let get = |vm: &Self, register: Register| vm.runtime.executor.stack.registers[base + register as usize];
        let op = function.prototype.ops[pc as usize];
        let result = match op {
            Op::Enter => self.start_call().map(|()| Value::ZERO)?,
            Op::LoopHeader { site } => return self.loop_header(frame, site),
            Op::Unary { op, from, .. } => {
                let (operand, (binary, left)) = (get(self, from), as_binary(op));
                let result = operators::unary(self, op, operand)?;
                function.note(pc, Feedback::of_operation(binary, left, operand, result));
                result
            }
            Op::Binary { op, left, right, .. } => self.observed(frame, op, get(self, left), get(self, right))?,
            Op::BinarySmall { op, left, right, .. } => self.observed(frame, op, get(self, left), right.into())?,
            Op::Compare { op, when, left, right, target } => {
                return self.compare(frame, op, [get(self, left), get(self, right)], when, target);
            }
            Op::CompareSmall { op, when, left, right, target } => {
                return self.compare(frame, op, [get(self, left), right.into()], when, target);
            }
            Op::GetGlobal { .. }
            | Op::SetGlobal { .. }
            | Op::GetElement { .. }
            | Op::SetElement { .. }
            | Op::GetMember { .. }
            | Op::SetMember { .. } => {
                let (mut operands, mut count) = ([Value::ZERO; 3], 0);
                op.each_source(|register| (operands[count], count) = (get(self, register), count + 1));
                evaluate(self, &function, op, &operands)?
            }
            Op::List { base: list, count } | Op::Grid { base: list, count } => {
                let work = |vm: &mut Self, operands: &[Value]| evaluate(vm, &function, op, operands);
                self.with_registers(base + list as usize + 1, count as usize, work)?
            }
            Op::Call { base: window, count, .. }
            | Op::New { base: window, count, .. }
            | Op::CallMember { base: window, count, .. } => {
                if let Some(result) = self.start_call_at(function, pc, base + window as usize, count as usize)? {
                    self.finish_call(result);
                }
                return Ok(());
            }
            Op::Small { .. } | Op::Constant { .. } | Op::Move { .. } | Op::SaveGlobal { .. } => {
                unreachable!("these have no slow case")
            }
            Op::Jump { .. } | Op::JumpIf { .. } | Op::Return { .. } => unreachable!("nor have these"),
        };
        self.complete(result);
        Ok(())
    }

    /// Ends the innermost frame's call instruction with `result`.
    #[inline]
    pub(crate) fn finish_call(&mut self, result: Value) {
        let Frame { function, pc, .. } = *self.stack().frame();
        function.note(pc, Feedback::result(result));
        self.complete(result);
    }

    #[inline]
    fn complete(&mut self, result: Value) {
        let Frame { function, base, pc } = *self.stack().frame();
        if let Some(destination) = function.prototype.ops[pc as usize].destination() {
            self.stack().registers[base + destination as usize] = result;
        }
        self.stack().frame().pc += 1;
    }

    fn start_call(&mut self) -> Outcome<()> {
        if self.stack().depth_left < 0 {
            let limit = self.settings.limits.call_depth.unwrap_or(Limits::DEFAULT_CALL_DEPTH);
            return Err(Fault::new(ErrorKind::Limit, format!("the call depth limit of {limit} was reached")));
        }
        self.budget.spend(1)
    }

    /// Goes on with a hot loop in compiled code, by on-stack replacement, or else starts its iteration here.
    fn loop_header(&mut self, frame: Frame, site: u32) -> Outcome<()> {
        match self.machine_code(frame.function, Some(site)) {
            Some(entry) => self.enter_loop(entry, frame.base),
            None => self.start_iteration(),
        }
    }

    pub(crate) fn start_iteration(&mut self) -> Outcome<()> {
        self.budget.spend(1)?;
        self.stack().frame().pc += 1;
        Ok(())
    }

    fn observed(&mut self, frame: Frame, op: BinaryOp, left: Value, right: Value) -> Outcome<Value> {
        let result = operators::binary(self, op, left, right)?;
        frame.function.note(frame.pc, Feedback::of_operation(op, left, right, result));
        Ok(result)
    }

    fn compare(
        &mut self,
        frame: Frame,
        op: BinaryOp,
        [left, right]: [Value; 2],
        when: bool,
        target: u32,
    ) -> Outcome<()> {
        let holds = self.observed(frame, op, left, right)?.is_true();
        self.stack().frame().pc = if holds == when { target } else { frame.pc + 1 };
        Ok(())
    }

    /// Does the instruction at `pc` for compiled code, with the registers that it reads as `operands`.
    pub(crate) fn perform(&mut self, function: Ref<Function>, pc: u32, operands: &[Value]) -> Outcome<Value> {
        let op = function.prototype.ops[pc as usize];
        if let Op::Call { count, .. } | Op::New { count, .. } | Op::CallMember { count, .. } = op {
            let start = |vm: &mut Self, window, count| vm.start_call_at(function, pc, window, count);
            return self.call_with(operands[0], &operands[1..=count as usize], start);
        }
        evaluate(self, &function, op, operands)
    }
}

/// The result of an instruction that neither jumps nor calls, given the registers that it reads.
#[inline]
fn evaluate(runtime: &mut Runtime, function: &Function, op: Op, operands: &[Value]) -> Outcome<Value> {
    let name = |site: u32| &*function.prototype.members[site as usize];
    let member = |site: u32| function.members[site as usize].look_up(operands[0], name(site));
    let nothing = |()| Value::ZERO;
    match op {
        Op::GetGlobal { global, .. } => runtime.read_global(&function.unit.globals[global as usize]),
        Op::SetGlobal { global, .. } => {
            runtime.assign_global(function.unit.globals[global as usize], operands[0]);
            Ok(Value::ZERO)
        }
        Op::Unary { op, .. } => operators::unary(runtime, op, operands[0]),
        Op::GetElement { .. } => lists::get(operands[0], operands[1]),
        Op::SetElement { .. } => lists::set(operands[0], operands[1], operands[2]).map(nothing),
        Op::GetMember { site, .. } => objects::get(runtime, operands[0], member(site)?),
        Op::SetMember { site, .. } => {
            objects::set(runtime, operands[0], name(site), member(site)?, operands[1]).map(nothing)
        }
        Op::List { count, .. } => lists::of(runtime, &operands[..count as usize]),
        Op::Grid { count, .. } => lists::grid(runtime, &operands[..count as usize]),
        Op::Enter
        | Op::LoopHeader { .. }
        | Op::Small { .. }
        | Op::Constant { .. }
        | Op::Move { .. }
        | Op::SaveGlobal { .. }
        | Op::Binary { .. }
        | Op::BinarySmall { .. }
        | Op::Jump { .. }
        | Op::JumpIf { .. }
        | Op::Compare { .. }
        | Op::CompareSmall { .. }
        | Op::Call { .. }
        | Op::New { .. }
        | Op::CallMember { .. }
        | Op::Return { .. } => {
            unreachable!("each tier does {op:?} itself")
        }
    }
}
