//! The instructions that the interpreter's loop leaves alone. This is also where most of the
//! profile is written, since the unusual things are what the compiler must be told about.

use super::{Frame, Vm};
use crate::bytecode::{Op, Register};
use crate::heap::{Feedback, Value};
use crate::ops::{as_binary, is_usual};
use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome};
use odc_syntax::parser::Limits;
use odc_syntax::tree::BinaryOp;

impl Vm {
    /// Runs the innermost frame's instruction, and moves on from it.
    pub(super) fn step(&mut self) -> Outcome<()> {
        let frame = *self.frame();
        let Frame { function, base, pc } = frame;
        let get = |vm: &Self, register: Register| vm.registers[base + register as usize];
        let member = |site: u32| (&*function.prototype.members[site as usize], Some(&function.members[site as usize]));
        let op = function.prototype.ops[pc as usize];
        let result = match op {
            Op::Enter => self.start_call().map(|()| Value::ZERO)?,
            Op::LoopHeader { site } => return self.turn(frame, site),
            Op::GetGlobal { global, .. } => self.read_global(&function.unit.globals[global as usize])?,
            Op::SetGlobal { global, from } => {
                self.assign_global(function.unit.globals[global as usize], get(self, from));
                Value::ZERO
            }
            Op::Unary { op, from, .. } => {
                let (operand, (binary, left)) = (get(self, from), as_binary(op));
                let result = self.unary(op, operand)?;
                function.note(pc, observe(binary, left, operand, result));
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
            Op::GetElement { list, index, .. } => get(self, list).element(get(self, index))?.get(),
            Op::SetElement { list, index, from } => get(self, list).element(get(self, index))?.replace(get(self, from)),
            Op::GetMember { object, site, .. } => {
                let (name, site) = member(site);
                self.get_member(get(self, object), name, site)?
            }
            Op::SetMember { object, site, from } => {
                let (name, site) = member(site);
                self.set_member(get(self, object), name, get(self, from), site).map(|()| Value::ZERO)?
            }
            Op::List { base: list, count } => {
                self.with_registers(base + list as usize + 1, count as usize, Self::list_of)?
            }
            Op::Grid { base: list, count } => {
                self.with_registers(base + list as usize + 1, count as usize, Self::grid)?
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
    pub(super) fn finish_call(&mut self, result: Value) {
        let Frame { function, pc, .. } = *self.frame();
        function.note(pc, Feedback::result(result));
        self.complete(result);
    }

    #[inline]
    fn complete(&mut self, result: Value) {
        let Frame { function, base, pc } = *self.frame();
        if let Some(destination) = function.prototype.ops[pc as usize].destination() {
            self.registers[base + destination as usize] = result;
        }
        self.frame().pc += 1;
    }

    fn start_call(&mut self) -> Outcome<()> {
        if self.depth_left < 0 {
            let limit = self.settings.limits.call_depth.unwrap_or(Limits::DEFAULT_CALL_DEPTH);
            return Err(Fault::new(ErrorKind::Limit, format!("the call depth limit of {limit} was reached")));
        }
        self.spend(1)
    }

    /// Goes on with a hot loop in compiled code, or else starts its turn here.
    fn turn(&mut self, frame: Frame, site: u32) -> Outcome<()> {
        match self.machine_code(frame.function, Some(site)) {
            Some(entry) => self.enter_loop(entry, frame.base),
            None => self.start_turn(),
        }
    }

    pub(super) fn start_turn(&mut self) -> Outcome<()> {
        self.spend(1)?;
        self.frame().pc += 1;
        Ok(())
    }

    fn observed(&mut self, frame: Frame, op: BinaryOp, left: Value, right: Value) -> Outcome<Value> {
        let result = self.binary(op, left, right)?;
        frame.function.note(frame.pc, observe(op, left, right, result));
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
        self.frame().pc = if holds == when { target } else { frame.pc + 1 };
        Ok(())
    }

    /// Gives `work` a copy of some registers, since the registers themselves move when the stack grows.
    #[inline]
    pub(super) fn with_registers<T>(
        &mut self,
        start: usize,
        count: usize,
        work: impl FnOnce(&mut Self, &[Value]) -> T,
    ) -> T {
        let registers = &self.registers[start..start + count];
        let few: [Value; 4] = std::array::from_fn(|index| registers.get(index).copied().unwrap_or_default());
        let many = if count > few.len() { registers.to_vec() } else { Vec::new() };
        work(self, few.get(..count).unwrap_or(&many))
    }
}

/// What the compiler should know about an operation that succeeded.
fn observe(op: BinaryOp, left: Value, right: Value, result: Value) -> Feedback {
    let values = [left, right, result];
    let is_negative = |value: Value| value.as_i128().is_some_and(|wide| wide < 0);
    let out_of_range = match op {
        BinaryOp::Divide | BinaryOp::Remainder => is_negative(left) || is_negative(right),
        _ => !is_usual(op, left, right),
    };
    Feedback::NOT_SMALL.when(!values.iter().all(|value| value.is_small()))
        | Feedback::NOT_U128.when(values.iter().any(|value| value.as_u128().is_none()))
        | Feedback::OUT_OF_RANGE.when(out_of_range)
        | Feedback::BOTH_BOXED.when(left.boxed().and(right.boxed()).is_some())
        | Feedback::LARGE_RESULT.when(!result.is_small())
}
