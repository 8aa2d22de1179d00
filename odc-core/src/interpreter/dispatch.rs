//! The interpreter's loop.
//!
//! It does the common case of each instruction without allocating, failing or calling out. Anything
//! else is left, untouched, to the slow path. Calls between interpreted functions take no native stack.

use std::cell::Cell;

use odc_syntax::Outcome;
use odc_syntax::tree::BinaryOp;

use super::feedback::Feedback;
use super::function::Function;
use super::inline_cache::Place;
use super::unwind::unwind;
use super::{Frame, Stack, Vm};
use crate::bytecode::{Fallback, Op, Part};
use crate::heap::{Member, Ref, Value};
use crate::runtime::{Budget, as_binary, elements, is_usual, on_immediates, on_small};

/// The innermost frame, in the form that the loop works on.
///
/// The emitter numbers only registers below a prototype's count, jumps only to its instructions, and
/// ends every path with a `Return`, as the bytecode verifier checks. A frame is pushed only once its registers exist.
/// That is why nothing here needs a bounds check.
#[derive(Clone, Copy)]
struct Cursor {
    function: Ref<Function>,
    registers: *mut Value,
    ops: *const Op,
    pc: u32,
}

impl Cursor {
    #[inline(always)]
    fn op(&self) -> &Op {
        // SAFETY: see above.
        unsafe { &*self.ops.add(self.pc as usize) }
    }

    #[inline(always)]
    fn get(self, register: u32) -> Value {
        // SAFETY: see above.
        unsafe { *self.registers.add(register as usize) }
    }

    #[inline(always)]
    fn set(self, register: u32, value: Value) {
        // SAFETY: see above.
        unsafe { *self.registers.add(register as usize) = value }
    }

    /// The result of an operation, if it needs no allocation.
    #[inline(always)]
    fn arithmetic(self, op: BinaryOp, left: Value, right: Value, scale: usize) -> Option<Value> {
        if !(left.is_small() && right.is_small()) {
            return mixed(&self.function, self.pc, op, [left, right], scale);
        }
        self.note_lengths(left, right);
        // Most operations are sums, and a test is cheaper than a second jump through a table.
        if op == BinaryOp::Add {
            return on_small(BinaryOp::Add, left, right);
        }
        let is_watched = || op == BinaryOp::Divide && self.function.is_watched.get();
        on_small(op, left, right).filter(|_| is_usual(op, left, right) && !is_watched())
    }

    #[inline(always)]
    fn compare(self, op: BinaryOp, left: Value, right: Value, scale: usize) -> Option<bool> {
        if !(left.is_small() && right.is_small()) {
            return mixed(&self.function, self.pc, op, [left, right], scale).map(|truth| truth == Value::TRUE);
        }
        self.note_lengths(left, right);
        Some(op.holds(left.bits().cmp(&right.bits())))
    }

    /// The truth of `test`. Only a small integer records no kind.
    #[inline(always)]
    fn truth(self, test: Value) -> bool {
        if !test.is_small() {
            self.function.note(self.pc, Feedback::of_operands(&[test]));
        }
        test.is_true()
    }

    #[inline(always)]
    fn note_lengths(self, left: Value, right: Value) {
        if Feedback::is_beyond_u30(left.bits() | right.bits()) {
            self.function.note(self.pc, Feedback::lengths(left, right));
        }
    }
}

/// An operation whose operands are not both small integers. It is kept out of the loop, which it would crowd.
#[inline(never)]
fn mixed(function: &Function, pc: u32, op: BinaryOp, [left, right]: [Value; 2], scale: usize) -> Option<Value> {
    if op == BinaryOp::Divide && function.is_watched.get() && left.plain().is_small() && right.plain().is_small() {
        return None;
    }
    on_immediates(op, left, right, scale)
        .inspect(|&result| function.note(pc, Feedback::of_operation(op, left, right, result)))
}

impl Vm {
    /// Runs until only `floor` frames are left. If `start` is an error, it first unwinds.
    #[inline]
    pub(crate) fn interpret(&mut self, floor: usize, start: Outcome<()>) -> Outcome<Value> {
        let mut progress = start;
        loop {
            if let Err(fault) = progress {
                unwind(self, fault, floor)?;
            }
            if let Some(result) =
                run_fast(&mut self.runtime.executor.stack, &mut self.runtime.budget, self.runtime.scale, floor)
            {
                return Ok(result);
            }
            progress = self.step();
        }
    }
}

/// Gives the result of the frame above `floor`, or stops at an instruction for the slow path.
fn run_fast(stack: &mut Stack, budget: &mut Budget, scale: usize, floor: usize) -> Option<Value> {
    let mut at = cursor(stack);
    loop {
        // Each arm either breaks before it has had any effect, or does all of its instruction.
        match *at.op() {
            Op::Enter if stack.depth_left >= 0 && budget.can_spend() => budget.fuel -= 1,
            Op::LoopHeader { site } if budget.can_spend() && at.function.loops[site as usize].stays_cold() => {
                budget.fuel -= 1
            }
            Op::Small { to, value } => at.set(to, value.into()),
            Op::Constant { to, index } => at.set(to, at.function.unit.constants[index as usize].get()),
            Op::Move { to, from } => at.set(to, at.get(from)),
            Op::GetGlobal { to, global } => match at.function.unit.globals[global as usize].get() {
                Value::UNSET => break,
                value => at.set(to, value),
            },
            Op::SaveGlobal { to, global } => at.set(to, at.function.unit.globals[global as usize].get()),
            Op::SetGlobal { global, from } => match &at.function.unit.globals[global as usize] {
                global if global.varies.get() => global.value.set(at.get(from)),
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
                let Some(result) = operand.and_then(|operand| at.arithmetic(op, left, operand, scale)) else { break };
                at.set(to, result);
            }
            Op::Binary { op, to, left, right } => {
                let Some(result) = at.arithmetic(op, at.get(left), at.get(right), scale) else { break };
                at.set(to, result);
            }
            Op::BinarySmall { op, to, left, right } => {
                let Some(result) = at.arithmetic(op, at.get(left), right.into(), scale) else { break };
                at.set(to, result);
            }
            Op::Jump { target } => {
                at.pc = target;
                continue;
            }
            Op::JumpIf { when, test, target } => {
                if at.truth(at.get(test)) == when {
                    at.pc = target;
                    continue;
                }
            }
            Op::Compare { op, when, left, right, target } => {
                let Some(holds) = at.compare(op, at.get(left), at.get(right), scale) else { break };
                if holds == when {
                    at.pc = target;
                    continue;
                }
            }
            Op::CompareSmall { op, when, left, right, target } => {
                let Some(holds) = at.compare(op, at.get(left), right.into(), scale) else { break };
                if holds == when {
                    at.pc = target;
                    continue;
                }
            }
            Op::RangeEnd { register } if at.get(register).is_small() => at.note_lengths(at.get(register), Value::ZERO),
            Op::Iterate { base } if at.get(base).list().is_some() => at.set(base + 1, Value::ZERO),
            Op::Advance { base } => {
                if at.get(base).list().is_none() {
                    at.function.note(at.pc, Feedback::of_operands(&[at.get(base)]));
                }
                at.set(base + 2, elements::advance(at.get(base), at.get(base + 2)));
            }
            Op::JumpIfItem { when, base, target } => {
                let Some(list) = at.get(base).list() else { break };
                if list.element(at.get(base + 2)).is_some() == when {
                    at.pc = target;
                    continue;
                }
            }
            Op::GetItem { part, to, base } => {
                let Some(list) = at.get(base).list() else { break };
                let Some(element) = list.element(at.get(base + 2)) else { break };
                at.set(to, if part == Part::First { at.get(base + 2) } else { element.get() });
            }
            Op::GetSlot { to, list, slot } => {
                let Some(list) = at.get(list).list() else { break };
                at.set(to, list.elements()[slot as usize].get());
            }
            Op::SetCell { cell, from } => {
                let Some(cell) = at.get(cell).list() else { break };
                cell.elements()[0].set(at.get(from));
            }
            Op::GetElement { to, list, index, .. } => {
                let Some(list) = at.get(list).list() else { break };
                let Some(element) = list.element(at.get(index)) else { break };
                at.set(to, element.get());
            }
            Op::SetElement { list, index, from } => {
                let Some(list) = at.get(list).list() else { break };
                let Some(element) = list.element(at.get(index)) else { break };
                element.set(at.get(from));
            }
            Op::GetMember { to, object, site, .. } => {
                let Some(value) = with_field(&at.function, at.get(object), site, Cell::get) else { break };
                at.set(to, value);
            }
            Op::SetMember { object, site, from } => {
                let Some(()) = with_field(&at.function, at.get(object), site, |field| field.set(at.get(from))) else {
                    break;
                };
            }
            Op::Call { base, count, site } => {
                let (first, code) = at.get(base).bound().unwrap_or((at.get(base), at.get(base)));
                let Some(inner) = try_call(stack, at, code, base, count) else { break };
                at.function.calls[site as usize].note(code);
                at = inner;
                at.set(0, first);
                continue;
            }
            Op::CallMember { base, count, site } => {
                let place = at.function.members[site as usize].find(at.get(base));
                let Some(Place::Member(Member::Shared(method))) = place else { break };
                let Some(inner) = try_call(stack, at, method, base, count) else { break };
                at = inner;
                continue;
            }
            Op::Return { from } => {
                let result = at.get(from);
                at.set(0, result);
                stack.pop();
                if stack.frames.len() == floor {
                    return Some(result);
                }
                at = cursor(stack);
                at.function.note_result(at.pc, result);
            }
            Op::Enter
            | Op::LoopHeader { .. }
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
        at.pc += 1;
    }
    stack.frame().pc = at.pc;
    None
}

#[inline(always)]
fn cursor(stack: &mut Stack) -> Cursor {
    let Frame { function, base, pc } = *stack.frame();
    debug_assert!(base + function.prototype.registers as usize <= stack.registers.len());
    Cursor {
        function,
        registers: stack.registers.as_mut_ptr().wrapping_add(base),
        ops: function.prototype.ops.as_ptr(),
        pc,
    }
}

/// Starts a call of `callee`, if that needs no more than pushing a frame.
#[inline(always)]
fn try_call(stack: &mut Stack, at: Cursor, callee: Value, base: u32, count: u32) -> Option<Cursor> {
    let function = callee.function().filter(|function| function.arity == count as usize)?;
    let caller = stack.frame();
    caller.pc = at.pc;
    let start = caller.base + base as usize;
    let has_room = stack.has_room(start + function.prototype.registers as usize);
    (has_room && function.hotness.stays_cold()).then(|| {
        stack.push(Frame { function, base: start, pc: 0 });
        Cursor {
            function,
            registers: at.registers.wrapping_add(base as usize),
            ops: function.prototype.ops.as_ptr(),
            pc: 0,
        }
    })
}

/// Does `work` on the field of an object or a record, if the cache of `site` knows where that is.
#[inline(always)]
fn with_field<T>(function: &Function, owner: Value, site: u32, work: impl FnOnce(&Cell<Value>) -> T) -> Option<T> {
    match function.members[site as usize].find(owner)? {
        Place::Member(Member::Field(index)) => Some(work(owner.object()?.field(index))),
        Place::Entry(position) => Some(work(owner.map()?.values().get(position as usize)?)),
        Place::Member(Member::Shared(_)) | Place::Transition(_) => None,
    }
}
