//! The interpreter's loop.
//!
//! It does the common case of each instruction without allocating, failing or calling out. Anything
//! else is left, untouched, to the slow path. Calls between interpreted functions take no native stack.

use odc_syntax::Outcome;
use odc_syntax::tree::BinaryOp;

use super::cursor::Cursor;
use super::feedback::Feedback;
use super::inline_cache::Place;
use super::unwind::unwind;
use super::{Vm, shortcuts};
use crate::bytecode::{Fallback, Op, Part, Register};
use crate::heap::{Member, Value};
use crate::runtime::{Owner, as_binary, elements};

impl Vm {
    /// Runs until only `floor` frames are left. If `start` is an error, it first unwinds.
    #[inline]
    pub(crate) fn interpret(&mut self, floor: usize, start: Outcome<()>) -> Outcome<Value> {
        let mut progress = start;
        loop {
            if let Err(fault) = progress {
                unwind(self, fault, floor)?;
            }
            let is_observed = self.runtime.executor.is_observed;
            if let Some(result) = if is_observed { run::<true>(self, floor) } else { run::<false>(self, floor) } {
                return Ok(result);
            }
            progress = self.step();
        }
    }
}

/// Gives the result of the frame above `floor`, or stops at an instruction for the slow path.
fn run<const OBSERVES: bool>(vm: &mut Vm, floor: usize) -> Option<Value> {
    let mut at = Cursor::<OBSERVES>::of(vm.stack());
    loop {
        // Each arm either breaks before it has had any effect, or does all of its instruction.
        match *at.op() {
            Op::Enter if vm.stack().depth_left >= 0 && vm.budget.can_spend() => vm.budget.fuel -= 1,
            Op::LoopHeader { site }
                if vm.budget.can_spend() && (!OBSERVES || at.function.loops[site as usize].stays_cold()) =>
            {
                vm.budget.fuel -= 1
            }
            Op::Checkpoint { site } if !OBSERVES || at.function.loops[site as usize].stays_cold() => {}
            Op::Small { to, value } => at.set(to, value.into()),
            Op::Constant { to, index } => at.set(to, at.function.unit.constants[index as usize].get()),
            Op::Move { to, from } => at.set(to, at.get(from)),
            Op::GetGlobal { to, global } => match at.function.unit.globals[global as usize].get() {
                Value::UNSET => break,
                value => at.set(to, value),
            },
            Op::SaveGlobal { to, global } => at.set(to, at.function.unit.globals[global as usize].get()),
            Op::SetGlobal { global, from } => match &at.function.unit.globals[global as usize] {
                global if global.is_open.get() => global.value.set(at.get(from)),
                _ => break,
            },
            Op::GetGlobalOr { fallback: Fallback::Function, to, global, constant } => {
                let unit = &at.function.unit;
                let value = unit.globals[global as usize].get();
                at.set(to, if value == Value::UNSET { unit.constants[constant as usize].get() } else { value });
            }
            Op::Bool { to, value } => at.set(to, value.into()),
            Op::Unary { op, to, from } => {
                let (op, left) = as_binary(op);
                // Subtracting from zero would lose a float's sign of zero.
                let operand = Some(at.get(from)).filter(|operand| op == BinaryOp::Equal || operand.is_small());
                let Some(result) = operand.and_then(|operand| at.arithmetic(op, left, operand, &vm.scale)) else {
                    break;
                };
                at.set(to, result);
            }
            Op::Binary { op, to, left, right } => {
                let Some(result) = at.arithmetic(op, at.get(left), at.get(right), &vm.scale) else { break };
                at.set(to, result);
            }
            Op::BinarySmall { op, to, left, right } => {
                let Some(result) = at.arithmetic(op, at.get(left), right.into(), &vm.scale) else { break };
                at.set(to, result);
            }
            Op::Jump { target } => {
                at.jump(target);
                continue;
            }
            Op::JumpIf { when, test, target } => {
                if at.truth(at.get(test)) == when {
                    at.jump(target);
                    continue;
                }
            }
            Op::Compare { op, when, left, right, target } => {
                let Some(holds) = at.compare(op, at.get(left), at.get(right), &vm.scale) else { break };
                if holds == when {
                    at.jump(target);
                    continue;
                }
            }
            Op::CompareSmall { op, when, left, right, target } => {
                let Some(holds) = at.compare(op, at.get(left), right.into(), &vm.scale) else { break };
                if holds == when {
                    at.jump(target);
                    continue;
                }
            }
            Op::RangeEnd { register } if at.get(register).is_small() => {
                at.note(|| Feedback::lengths(at.get(register), Value::ZERO))
            }
            Op::Iterate { base } if at.get(base).list().is_some() => at.set(base + 1, Value::ZERO),
            Op::Advance { base } => {
                at.note(|| Feedback::of_operands(&[at.get(base)]));
                at.set(base + 2, elements::advance(at.get(base), at.get(base + 2)));
            }
            Op::JumpIfItem { when, base, target } => {
                let Some(list) = at.get(base).list() else { break };
                at.note(|| Feedback::of_operands(&[at.get(base)]));
                if list.element(at.get(base + 2)).is_some() == when {
                    at.jump(target);
                    continue;
                }
            }
            Op::GetItem { part, to, base } => {
                let Some(list) = at.get(base).list() else { break };
                let Some(element) = list.element(at.get(base + 2)) else { break };
                at.note(|| Feedback::of_operands(&[at.get(base)]));
                at.set(to, if part == Part::First { at.get(base + 2) } else { element.get() });
            }
            Op::GetSlot { to, list, slot } => {
                let Some(list) = at.get(list).list() else { break };
                at.set(to, list.elements()[slot as usize].get());
            }
            Op::SetCell { cell: owner, .. }
            | Op::SetElement { list: owner, .. }
            | Op::SetMember { object: owner, .. }
                if vm.heap.is_frozen() && at.get(owner).is_frozen() =>
            {
                break;
            }
            Op::SetCell { cell, from } => {
                let Some(cell) = at.get(cell).list() else { break };
                cell.set(0, at.get(from));
            }
            Op::GetElement { to, list, index, .. } => {
                let Some(list) = at.get(list).list() else { break };
                let Some(element) = list.element(at.get(index)) else { break };
                at.note_usual(Value::ZERO, Value::ZERO);
                at.set(to, element.get());
            }
            Op::SetElement { list, index, from } => {
                let Some(list) = at.get(list).list() else { break };
                let position = at.get(index).small().map(|index| index as usize);
                let Some(position) = position.filter(|&position| position < list.length()) else { break };
                at.note_usual(Value::ZERO, Value::ZERO);
                list.set(position, at.get(from));
            }
            Op::GetMember { to, object, site, .. } => {
                let owner = at.get(object);
                let Some(value) = at.place(owner, site).and_then(|place| place.get(owner)) else { break };
                at.set(to, value);
            }
            Op::SetMember { object, site, from } => {
                let owner = at.get(object);
                let Some(()) = at.place(owner, site).and_then(|place| place.set(owner, at.get(from))) else { break };
            }
            Op::Call { base, count, site } => {
                let callee = at.get(base);
                let (first, code) = callee.bound().unwrap_or((callee, callee));
                let inner = at.call(vm.stack(), code, base, count);
                if inner.is_none() && !call_quickly(vm, at, callee, base, base + 1..base + 1 + count) {
                    break;
                }
                if OBSERVES {
                    at.function.calls[site as usize].note(callee);
                }
                if let Some(inner) = inner {
                    at = inner;
                    at.set(0, first);
                    continue;
                }
            }
            Op::CallMember { base, count, site } => {
                if let Some(Place::Member(Member::Shared(method))) = at.place(at.get(base), site) {
                    let Some(inner) = at.call(vm.stack(), method, base, count) else { break };
                    at = inner;
                    continue;
                }
                let site = &at.function.members[site as usize];
                let Some(method) = Owner::of(at.get(base)).and_then(|owner| site.method(owner)) else { break };
                if !call_quickly(vm, at, method, base, base..base + 1 + count) {
                    break;
                }
                site.method_calls.update(|calls| calls.saturating_add(1));
            }
            Op::Return { from } => {
                let result = at.get(from);
                at.set(0, result);
                vm.stack().pop();
                if vm.stack().frames.len() == floor {
                    return Some(result);
                }
                at = Cursor::of(vm.stack());
                at.note_result(result);
            }
            Op::Enter
            | Op::LoopHeader { .. }
            | Op::Checkpoint { .. }
            | Op::List { .. }
            | Op::Grid { .. }
            | Op::New { .. }
            | Op::GetGlobalOr { .. }
            | Op::Record { .. }
            | Op::Map { .. }
            | Op::Format { .. }
            | Op::Closure { .. }
            | Op::Slice { .. }
            | Op::RangeEnd { .. }
            | Op::Iterate { .. } => break,
        }
        at.advance();
    }
    vm.stack().frame().pc = at.pc();
    None
}

/// Does a whole call of a built-in function or method, if its shortcut takes the operands in these `registers`.
#[inline(always)]
fn call_quickly<const OBSERVES: bool>(
    vm: &mut Vm,
    at: Cursor<OBSERVES>,
    callee: Value,
    to: Register,
    registers: std::ops::Range<Register>,
) -> bool {
    let count = registers.len();
    let shortcut = callee.native().and_then(|native| shortcuts::for_native(&native, count));
    let Some(shortcut) = shortcut.filter(|_| vm.budget.can_spend()) else { return false };
    let operands = [0, 1, 2].map(|index| registers.clone().nth(index).map_or(Value::NULL, |from| at.get(from)));
    let result = shortcut(vm, operands[0], operands[1], operands[2]);
    if result != Value::UNSET {
        vm.budget.fuel -= 1;
        at.note(|| Feedback::of_arguments(&operands[..count]));
        at.note_result(result);
        at.set(to, result);
    }
    result != Value::UNSET
}
