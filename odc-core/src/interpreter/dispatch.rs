//! The interpreter's loop.
//!
//! It does the common case of each instruction without allocating, failing or calling out. Anything
//! else is left, untouched, to the slow path. Calls between interpreted functions take no native stack.

use odc_syntax::diagnostics::{Fault, Outcome};
use odc_syntax::tree::BinaryOp;

use super::feedback::Feedback;
use super::function::Function;
use super::{Frame, Stack, Vm};
use crate::bytecode::Op;
use crate::heap::{Member, Object, Ref, Value};
use crate::runtime::{Budget, as_binary, is_usual, on_small};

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

    /// The result of an operation, if it is the usual one on small integers.
    #[inline(always)]
    fn arithmetic(self, op: BinaryOp, left: Value, right: Value) -> Option<Value> {
        self.note_lengths(left, right);
        // Most operations are sums, and a test is cheaper than a second jump through a table.
        if op == BinaryOp::Add {
            return on_small(BinaryOp::Add, left, right);
        }
        on_small(op, left, right).filter(|_| is_usual(op, left, right))
    }

    #[inline(always)]
    fn compare(self, op: BinaryOp, left: Value, right: Value) -> bool {
        self.note_lengths(left, right);
        op.holds(left.bits().cmp(&right.bits()))
    }

    #[inline(always)]
    fn note_lengths(self, left: Value, right: Value) {
        if Feedback::is_beyond_u30(left.bits() | right.bits()) {
            self.function.note(self.pc, Feedback::lengths(left, right));
        }
    }
}

impl Vm {
    /// Runs until only `floor` frames are left. If `start` is an error, it only unwinds.
    #[inline]
    pub(crate) fn interpret(&mut self, floor: usize, start: Outcome<()>) -> Outcome<Value> {
        let mut progress = start;
        loop {
            if let Err(fault) = progress {
                return Err(unwind(self.stack(), fault, floor));
            }
            if let Some(result) = run_fast(&mut self.runtime.executor.stack, &mut self.runtime.budget, floor) {
                return Ok(result);
            }
            progress = self.step();
        }
    }
}

/// Gives the result of the frame above `floor`, or stops at an instruction for the slow path.
fn run_fast(stack: &mut Stack, budget: &mut Budget, floor: usize) -> Option<Value> {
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
            Op::Unary { op, to, from } => {
                let (op, left) = as_binary(op);
                let Some(result) = at.arithmetic(op, left, at.get(from)) else { break };
                at.set(to, result);
            }
            Op::Binary { op, to, left, right } => {
                let Some(result) = at.arithmetic(op, at.get(left), at.get(right)) else { break };
                at.set(to, result);
            }
            Op::BinarySmall { op, to, left, right } => {
                let Some(result) = at.arithmetic(op, at.get(left), right.into()) else { break };
                at.set(to, result);
            }
            Op::Jump { target } => {
                at.pc = target;
                continue;
            }
            Op::JumpIf { when, test, target } => {
                if at.get(test).is_true() == when {
                    at.pc = target;
                    continue;
                }
            }
            Op::Compare { op, when, left, right, target } => {
                let (left, right) = (at.get(left), at.get(right));
                if !(left.is_small() && right.is_small()) {
                    break;
                }
                if at.compare(op, left, right) == when {
                    at.pc = target;
                    continue;
                }
            }
            Op::CompareSmall { op, when, left, right, target } => {
                // A small integer equals only its own word, whatever the other operand is.
                if !(at.get(left).is_small() || op.is_equality()) {
                    break;
                }
                if at.compare(op, at.get(left), right.into()) == when {
                    at.pc = target;
                    continue;
                }
            }
            Op::GetElement { to, list, index } => {
                let Some(list) = at.get(list).list() else { break };
                let Some(element) = list.element(at.get(index)) else { break };
                at.set(to, element.get());
            }
            Op::SetElement { list, index, from } => {
                let Some(list) = at.get(list).list() else { break };
                let Some(element) = list.element(at.get(index)) else { break };
                element.set(at.get(from));
            }
            Op::GetMember { to, object, site } => {
                let Some((object, index)) = field(&at.function, at.get(object), site) else { break };
                at.set(to, object.field(index).get());
            }
            Op::SetMember { object, site, from } => {
                let Some((object, index)) = field(&at.function, at.get(object), site) else { break };
                object.field(index).set(at.get(from));
            }
            Op::Call { base, count, site } => {
                let callee = at.get(base);
                let Some(inner) = try_call(stack, at, callee, base, count) else { break };
                at.function.calls[site as usize].note(callee);
                at = inner;
                continue;
            }
            Op::CallMember { base, count, site } => {
                let member =
                    at.get(base).object().and_then(|object| at.function.members[site as usize].find(object.class()));
                let Some(Member::Shared(method)) = member else { break };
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
                at.function.note(at.pc, Feedback::result(result));
            }
            Op::Enter | Op::LoopHeader { .. } | Op::List { .. } | Op::Grid { .. } | Op::New { .. } => break,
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

/// Pops the frames above `floor`, undoes their dynamic bindings, and lists them in `fault`.
#[cold]
fn unwind(stack: &mut Stack, mut fault: Fault, floor: usize) -> Fault {
    while stack.frames.len() > floor
        && let Some(Frame { function, base, pc }) = stack.pop()
    {
        for rebinding in function.prototype.rebindings_at(pc) {
            function.unit.globals[rebinding.global as usize]
                .value
                .set(stack.registers[base + rebinding.saved as usize]);
        }
        // A call that could not even start is its caller's error.
        if function.prototype.ops[pc as usize] != Op::Enter {
            fault = fault.at(function.place(pc));
            fault.leave(&function.prototype.name, Some(function.place(pc)));
        }
    }
    fault
}

#[inline(always)]
fn field(function: &Function, object: Value, site: u32) -> Option<(Object, u32)> {
    let object = object.object()?;
    let Member::Field(index) = function.members[site as usize].find(object.class())? else { return None };
    Some((object, index))
}
