//! The instructions that the interpreter's loop leaves alone: all that allocates, fails or calls out.
//!
//! This is also where most type feedback is recorded, since the unusual things are what the compiler must be told
//! about. Compiled code comes here too, for the instructions of which it has no form of its own.

use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome};
use odc_syntax::parser::Limits;
use odc_syntax::tree::{BinaryOp, Builtin};

use super::feedback::Feedback;
use super::function::Function;
use super::{Frame, Vm, members, overloads};
use crate::bytecode::{Fallback, Op, Register};
use crate::heap::{Boxed, Ref, Value};
use crate::runtime::{Runtime, as_binary, elements, format, lists, maps, names};

impl Vm {
    /// Runs the innermost frame's instruction, and moves on from it.
    #[cfg_attr(feature = "async", inline(never))] // See `fiber` on thread-locals.
    pub(super) fn step(&mut self) -> Outcome<()> {
        let frame = *self.stack().frame();
        let Frame { function, base, pc } = frame;
        if function.is_watched.get() {
            self.watch(frame);
        }
        let get = |vm: &Self, register: Register| vm.runtime.executor.stack.registers[base + register as usize];
        let op = function.prototype.ops[pc as usize];
        let result = match op {
            Op::Enter => self.start_call().map(|()| Value::ZERO)?,
            Op::LoopHeader { site } => return self.loop_header(frame, site),
            Op::Checkpoint { site } => match self.machine_code(function, Some(site)) {
                Some(entry) => return self.enter_loop(entry, base),
                None => Value::ZERO,
            },
            Op::Unary { op, from, .. } => {
                let (operand, (binary, left)) = (get(self, from), as_binary(op));
                let result = overloads::unary(self, op, operand)?;
                function.note_odd(pc, Feedback::of_operation(binary, left, operand, result));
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
            Op::JumpIfItem { when, base, target } => {
                function.note(pc, Feedback::of_operands(&[get(self, base)]));
                let has_item = elements::has_item(get(self, base), get(self, base + 1), get(self, base + 2))?;
                self.stack().frame().pc = if has_item == when { target } else { pc + 1 };
                return Ok(());
            }
            Op::GetGlobal { .. }
            | Op::GetGlobalOr { .. }
            | Op::SetGlobal { .. }
            | Op::GetElement { .. }
            | Op::SetElement { .. }
            | Op::GetMember { .. }
            | Op::SetMember { .. }
            | Op::SetCell { .. }
            | Op::Slice { .. }
            | Op::RangeEnd { .. }
            | Op::Iterate { .. }
            | Op::GetItem { .. } => {
                let (mut operands, mut count) = ([Value::ZERO; 3], 0);
                op.each_source(|register| (operands[count], count) = (get(self, register), count + 1));
                function.note_odd(pc, Feedback::of_operands(&operands[..count]));
                evaluate(self, &function, pc, &operands)?
            }
            Op::List { base: list, count }
            | Op::Grid { base: list, count }
            | Op::Record { base: list, count, .. }
            | Op::Map { base: list, count }
            | Op::Format { base: list, count, .. }
            | Op::Closure { base: list, count, .. } => {
                let work = |vm: &mut Self, operands: &[Value]| evaluate(vm, &function, pc, operands);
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
            Op::Bool { .. }
            | Op::GetSlot { .. }
            | Op::Advance { .. }
            | Op::Jump { .. }
            | Op::JumpIf { .. }
            | Op::Return { .. } => unreachable!("nor have these"),
        };
        self.complete(result);
        Ok(())
    }

    /// Ends the innermost frame's call instruction with `result`.
    #[inline]
    pub(crate) fn finish_call(&mut self, result: Value) {
        let Frame { function, pc, .. } = *self.stack().frame();
        function.note_result(pc, result);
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
        #[cfg(feature = "async")]
        self.yield_if_asked()?;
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
        #[cfg(feature = "async")]
        self.yield_if_asked()?;
        self.budget.spend(1)?;
        self.stack().frame().pc += 1;
        Ok(())
    }

    fn observed(&mut self, frame: Frame, op: BinaryOp, left: Value, right: Value) -> Outcome<Value> {
        let result = overloads::binary(self, op, left, right)?;
        frame.function.note_odd(frame.pc, Feedback::of_operation(op, left, right, result));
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
        evaluate(self, &function, pc, operands)
    }
}

/// The result of the instruction at `pc`, given the registers that it reads. For a test of a cursor, that is its truth.
#[inline]
fn evaluate(vm: &mut Vm, function: &Function, pc: u32, operands: &[Value]) -> Outcome<Value> {
    let constant = |index: u32| function.unit.constants[index as usize].get();
    let nothing = |()| Value::ZERO;
    match function.prototype.ops[pc as usize] {
        Op::GetGlobal { global, .. } => read_global(vm, function, pc, global),
        Op::GetGlobalOr { fallback, global, constant: index, .. } => {
            let value = function.unit.globals[global as usize].get();
            let is_predefined_root = value.native().is_some_and(|native| native.builtin == Some(Builtin::Sqrt));
            match (fallback, value == Value::UNSET) {
                (Fallback::Root, _) if is_predefined_root => Ok(constant(index)),
                (Fallback::Function, true) => Ok(constant(index)),
                (Fallback::Callback(_), true) if operands[0].list().is_some() => Ok(constant(index)),
                (Fallback::Pi, true) => names::pi(vm),
                (Fallback::E, true) => names::e(vm),
                (Fallback::LastValue, true) => Ok(vm.last),
                (Fallback::Root | Fallback::Callback(_), true) | (_, false) => read_global(vm, function, pc, global),
            }
        }
        Op::SetGlobal { global, .. } => {
            vm.store_global(function.unit.globals[global as usize], operands[0]).map(nothing)
        }
        Op::SetCell { .. } => {
            vm.check_cell_mutable(operands[0])?;
            operands[0].list().inspect(|cell| cell.set(0, operands[1]));
            Ok(Value::ZERO)
        }
        Op::SetElement { .. } | Op::SetMember { .. } if let Err(fault) = vm.check_mutable(operands[0]) => Err(fault),
        Op::Unary { op, .. } => overloads::unary(vm, op, operands[0]),
        Op::GetElement { is_update, .. } => overloads::get_element(vm, operands[0], operands[1], is_update),
        Op::SetElement { .. } => overloads::set_element(vm, operands[0], operands[1], operands[2]).map(nothing),
        Op::GetMember { site, is_update, .. } => members::get(vm, operands[0], function.selector(site), is_update),
        Op::SetMember { site, .. } => members::set(vm, operands[0], function.selector(site), operands[1]).map(nothing),
        Op::Slice { has_end, is_inclusive, .. } => {
            elements::slice(vm, operands[0], operands[1], has_end.then(|| operands[2]), is_inclusive)
        }
        Op::RangeEnd { .. } => elements::range_end(operands[0]),
        Op::Iterate { .. } => overloads::iterate(vm, operands[0]),
        Op::Advance { .. } => Ok(elements::advance(operands[0], operands[1])),
        Op::JumpIfItem { .. } => elements::has_item(operands[0], operands[1], operands[2]).map(Value::from),
        Op::GetItem { part, .. } if operands[0].opaque().is_some() => {
            elements::item(vm, operands[2], operands[1], part)
        }
        Op::GetItem { part, .. } => elements::item(vm, operands[0], operands[1], part),
        Op::List { count, .. } => lists::of(vm, &operands[..count as usize]),
        Op::Grid { count, .. } => lists::grid(vm, &operands[..count as usize]),
        Op::Record { count, constant: shape, .. } => {
            let shape = constant(shape).list().expect("a shape is linked to a list");
            maps::record(vm, shape, &operands[..count as usize])
        }
        Op::Map { count, .. } => maps::of(vm, &operands[..count as usize]),
        Op::Format { count, template, .. } => {
            format::fill(vm, &function.prototype.templates[template as usize], &operands[..count as usize])
        }
        Op::Closure { count, constant: code, .. } => {
            let captures = lists::of(vm, &operands[..count as usize])?;
            vm.holding(captures, |runtime| runtime.allocate(Boxed::Bound { object: captures, method: constant(code) }))
        }
        op @ (Op::Enter
        | Op::LoopHeader { .. }
        | Op::Checkpoint { .. }
        | Op::Small { .. }
        | Op::Bool { .. }
        | Op::Constant { .. }
        | Op::Move { .. }
        | Op::SaveGlobal { .. }
        | Op::GetSlot { .. }
        | Op::Binary { .. }
        | Op::BinarySmall { .. }
        | Op::Jump { .. }
        | Op::JumpIf { .. }
        | Op::Compare { .. }
        | Op::CompareSmall { .. }
        | Op::Call { .. }
        | Op::New { .. }
        | Op::CallMember { .. }
        | Op::Return { .. }) => {
            unreachable!("each tier does {op:?} itself")
        }
    }
}

/// What a script gets when the instruction at `pc` reads a global.
fn read_global(runtime: &Runtime, function: &Function, pc: u32, global: u32) -> Outcome<Value> {
    let global = function.unit.globals[global as usize];
    match global.get() {
        Value::UNSET if runtime.settings.strict || function.unit.image.is_desk => {
            let is_called = function.prototype.calls_result_of(pc as usize);
            Err(names::undefined(runtime, ErrorKind::Name, &global.name, is_called))
        }
        Value::UNSET => Ok(Value::ZERO),
        value => Ok(value),
    }
}
