//! The interpreter's loop.
//!
//! It does the common case of each instruction without allocating, failing or calling out. Anything
//! else is left, untouched, to the slow path. Calls between interpreted functions take no native stack.

use super::{Frame, Vm};
use crate::bytecode::Op;
use crate::heap::{Feedback, Function, Member, Ref, Value};
use crate::ops::{as_binary, is_usual, on_small};
use odc_syntax::diagnostics::{Fault, Outcome};
use odc_syntax::tree::BinaryOp;

/// The innermost frame, in the form that the loop works on.
///
/// The emitter numbers only registers below a prototype's count, jumps only to its instructions, and
/// ends every path with a `Return`. A frame is pushed only once its registers exist. That is why
/// nothing here needs a bounds check.
#[derive(Clone, Copy)]
struct Cursor {
    function: Ref<Function>,
    registers: *mut Value,
    ops: *const Op,
    pc: u32,
}

impl Cursor {
    #[inline(always)]
    fn op<'a>(self) -> &'a Op {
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
        if Feedback::is_long(left.bits() | right.bits()) {
            self.function.note(self.pc, Feedback::lengths(left, right));
        }
    }
}

impl Vm {
    /// Runs until only `floor` frames are left. If `start` is an error, it only unwinds.
    #[inline]
    pub(super) fn interpret(&mut self, floor: usize, start: Outcome<()>) -> Outcome<Value> {
        let mut progress = start;
        loop {
            if let Err(fault) = progress {
                return Err(self.unwind(fault, floor));
            }
            if let Some(result) = self.run_fast(floor) {
                return Ok(result);
            }
            progress = self.step();
        }
    }

    /// Gives the result of the frame above `floor`, or stops at an instruction for the slow path.
    fn run_fast(&mut self, floor: usize) -> Option<Value> {
        let mut at = self.cursor();
        loop {
            // Each arm either breaks before it has had any effect, or does all of its instruction.
            match *at.op() {
                Op::Enter if self.depth_left >= 0 && self.try_spend() => {}
                Op::LoopHeader { site }
                    if self.fuel > 0 && !self.signal.is_raised() && at.function.loops[site as usize].stays_cold() =>
                {
                    self.fuel -= 1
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
                    let Some(element) = at.get(list).list().and_then(|list| list.element(at.get(index))) else { break };
                    at.set(to, element.get());
                }
                Op::SetElement { list, index, from } => {
                    let Some(element) = at.get(list).list().and_then(|list| list.element(at.get(index))) else { break };
                    element.set(at.get(from));
                }
                Op::GetMember { to, object, site } => {
                    let Some(field) = field(&at.function, at.get(object), site) else { break };
                    at.set(to, field.get());
                }
                Op::SetMember { object, site, from } => {
                    let Some(field) = field(&at.function, at.get(object), site) else { break };
                    field.set(at.get(from));
                }
                Op::Call { base, count, site } => {
                    let callee = at.get(base);
                    let Some(inner) = self.try_call(at, callee, base, count) else { break };
                    at.function.calls[site as usize].note(callee);
                    at = inner;
                    continue;
                }
                Op::CallMember { base, count, site } => {
                    let member = at
                        .get(base)
                        .object()
                        .and_then(|object| at.function.members[site as usize].find(object.class()));
                    let Some(Member::Shared(method)) = member else { break };
                    let Some(inner) = self.try_call(at, method, base, count) else { break };
                    at = inner;
                    continue;
                }
                Op::Return { from } => {
                    let result = at.get(from);
                    at.set(0, result);
                    self.frames.pop();
                    self.depth_left += 1;
                    if self.frames.len() == floor {
                        return Some(result);
                    }
                    at = self.cursor();
                    at.function.note(at.pc, Feedback::result(result));
                }
                Op::Enter | Op::LoopHeader { .. } | Op::List { .. } | Op::Grid { .. } | Op::New { .. } => break,
            }
            at.pc += 1;
        }
        self.frame().pc = at.pc;
        None
    }

    #[inline(always)]
    fn cursor(&mut self) -> Cursor {
        let Frame { function, base, pc } = *self.frame();
        debug_assert!(base + function.prototype.registers as usize <= self.registers.len());
        Cursor {
            function,
            registers: self.registers.as_mut_ptr().wrapping_add(base),
            ops: function.prototype.ops.as_ptr(),
            pc,
        }
    }

    #[inline(always)]
    fn try_spend(&mut self) -> bool {
        let can = self.fuel > 0 && !self.signal.is_raised();
        self.fuel -= i64::from(can);
        can
    }

    /// Starts a call of `callee`, if that needs no more than pushing a frame.
    #[inline(always)]
    fn try_call(&mut self, at: Cursor, callee: Value, base: u32, count: u32) -> Option<Cursor> {
        let function = callee.function().filter(|function| function.arity == count as usize)?;
        let caller = self.frame();
        caller.pc = at.pc;
        let start = caller.base + base as usize;
        let has_room = start + function.prototype.registers as usize <= self.registers.len()
            && self.frames.len() < self.frames.capacity();
        (has_room && function.hotness.stays_cold()).then(|| {
            self.push_frame(Frame { function, base: start, pc: 0 });
            Cursor {
                function,
                registers: at.registers.wrapping_add(base as usize),
                ops: function.prototype.ops.as_ptr(),
                pc: 0,
            }
        })
    }

    #[inline(always)]
    pub(super) fn push_frame(&mut self, frame: Frame) {
        self.frames.push(frame);
        self.depth_left -= 1;
    }

    /// Pops the frames above `floor`, undoes their dynamic bindings, and lists them in `fault`.
    #[cold]
    fn unwind(&mut self, mut fault: Fault, floor: usize) -> Fault {
        while self.frames.len() > floor
            && let Some(Frame { function, base, pc }) = self.frames.pop()
        {
            self.depth_left += 1;
            for rebinding in function.prototype.rebindings_at(pc) {
                function.unit.globals[rebinding.global as usize]
                    .value
                    .set(self.registers[base + rebinding.saved as usize]);
            }
            // A call that could not even start is its caller's error.
            if function.prototype.ops[pc as usize] != Op::Enter {
                fault = fault.at(function.place(pc));
                fault.leave(&function.prototype.name, Some(function.place(pc)));
            }
        }
        fault
    }
}

#[inline(always)]
fn field<'a>(function: &Function, object: Value, site: u32) -> Option<&'a std::cell::Cell<Value>> {
    let object = object.object()?;
    let Member::Field(index) = function.members[site as usize].find(object.class())? else { return None };
    Some(object.field(index))
}
