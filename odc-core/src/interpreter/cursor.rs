//! The innermost frame, in the form that the interpreter's loop works on, and the operations that it does inline.
//!
//! The emitter numbers only registers below a prototype's count, jumps only to its instructions, and ends every path
//! with a `Return`, as the bytecode verifier checks. A frame is pushed only once its registers exist. That is why
//! nothing here needs a bounds check.

use odc_syntax::tree::BinaryOp;

use super::feedback::Feedback;
use super::function::Function;
use super::inline_cache::Place;
use super::{Frame, Stack};
use crate::bytecode::{Op, Register};
use crate::heap::{Ref, Value};
use crate::runtime::{is_usual, on_immediates, on_small};

/// It records type feedback and hotness only if it `OBSERVES`, since an engine without a compiler has no use for them.
#[derive(Clone, Copy)]
pub(super) struct Cursor<const OBSERVES: bool> {
    pub function: Ref<Function>,
    registers: *mut Value,
    ops: *const Op,
    current: *const Op,
}

impl<const OBSERVES: bool> Cursor<OBSERVES> {
    #[inline(always)]
    pub fn of(stack: &mut Stack) -> Self {
        let Frame { function, base, pc } = *stack.frame();
        debug_assert!(base + function.prototype.registers as usize <= stack.registers.len());
        let (registers, ops) = (stack.registers.as_mut_ptr().wrapping_add(base), function.prototype.ops.as_ptr());
        Self { function, registers, ops, current: ops.wrapping_add(pc as usize) }
    }

    #[inline(always)]
    pub fn op(&self) -> &Op {
        // SAFETY: see above.
        unsafe { &*self.current }
    }

    #[inline(always)]
    pub fn pc(self) -> u32 {
        ((self.current.addr() - self.ops.addr()) / size_of::<Op>()) as u32
    }

    #[inline(always)]
    pub fn advance(&mut self) {
        self.current = self.current.wrapping_add(1);
    }

    #[inline(always)]
    pub fn jump(&mut self, target: u32) {
        self.current = self.ops.wrapping_add(target as usize);
    }

    #[inline(always)]
    pub fn get(self, register: Register) -> Value {
        // SAFETY: see above.
        unsafe { *self.registers.add(register as usize) }
    }

    #[inline(always)]
    pub fn set(self, register: Register, value: Value) {
        // SAFETY: see above.
        unsafe { *self.registers.add(register as usize) = value }
    }

    /// Starts a call of `callee`, if that needs no more than pushing a frame.
    #[inline(always)]
    pub fn call(self, stack: &mut Stack, callee: Value, base: Register, count: u32) -> Option<Self> {
        let function = callee.function().filter(|function| function.arity == count as usize)?;
        let caller = stack.frame();
        caller.pc = self.pc();
        let start = caller.base + base as usize;
        let has_room = stack.has_room(start + function.prototype.registers as usize);
        (has_room && (!OBSERVES || function.hotness.stays_cold())).then(|| {
            stack.push(Frame { function, base: start, pc: 0 });
            let ops = function.prototype.ops.as_ptr();
            Self { function, registers: self.registers.wrapping_add(base as usize), ops, current: ops }
        })
    }

    /// The result of an operation, if it needs no allocation.
    #[inline(always)]
    pub fn arithmetic(self, op: BinaryOp, left: Value, right: Value, scale: &usize) -> Option<Value> {
        // Most operations are these, and a few tests are cheaper than a second jump through a table.
        if op == BinaryOp::Add {
            self.on_numbers(BinaryOp::Add, [left, right], scale, |left, right| Some(left + right))
        } else if op == BinaryOp::Multiply {
            self.on_numbers(BinaryOp::Multiply, [left, right], scale, |left, right| Some(left * right))
        } else if op == BinaryOp::Subtract {
            self.on_numbers(BinaryOp::Subtract, [left, right], scale, |left, right| Some(left - right))
        } else {
            self.on_numbers(op, [left, right], scale, |left, right| (op == BinaryOp::Divide).then_some(left / right))
        }
    }

    #[inline(always)]
    pub fn compare(self, op: BinaryOp, left: Value, right: Value, scale: &usize) -> Option<bool> {
        if left.is_small() && right.is_small() {
            self.note_usual(left, right);
            return Some(op.holds(left.bits().cmp(&right.bits())));
        }
        match Self::on_floats([left, right], |left, right| left.partial_cmp(&right)) {
            Some(ordering) => Some(op.holds(ordering)),
            None => self.mixed(op, [left, right], *scale).map(|truth| truth == Value::TRUE),
        }
    }

    /// The truth of `test`. Only a small integer records no kind.
    #[inline(always)]
    pub fn truth(self, test: Value) -> bool {
        if !test.is_small() {
            self.note(|| Feedback::of_operands(&[test]));
        }
        test.is_true()
    }

    /// Where `owner` keeps the member of `site`, if the inline cache knows that.
    #[inline(always)]
    pub fn place(self, owner: Value, site: u32) -> Option<Place> {
        let site = &self.function.members[site as usize];
        if OBSERVES { site.find(owner) } else { site.find_quickly(owner) }
    }

    #[inline(always)]
    pub fn note(self, more: impl FnOnce() -> Feedback) {
        if OBSERVES {
            self.function.note(self.pc(), more());
        }
    }

    #[inline(always)]
    pub fn note_usual(self, left: Value, right: Value) {
        if OBSERVES {
            self.function.note_usual(self.pc(), Feedback::lengths(left, right));
        }
    }

    #[inline(always)]
    pub fn note_result(self, result: Value) {
        if OBSERVES {
            self.function.note_result(self.pc(), result);
        }
    }

    #[inline(always)]
    fn on_numbers(
        self,
        op: BinaryOp,
        [left, right]: [Value; 2],
        scale: &usize,
        on_floats: impl FnOnce(f64, f64) -> Option<f64>,
    ) -> Option<Value> {
        if left.is_small() && right.is_small() {
            let is_watched = op == BinaryOp::Divide && self.function.is_watched.get();
            let result = on_small(op, left, right).filter(|_| !is_watched && (!OBSERVES || is_usual(op, left, right)));
            return result.inspect(|_| self.note_usual(left, right));
        }
        match Self::on_floats([left, right], on_floats) {
            Some(float) => Value::inline_float(float),
            None => self.mixed(op, [left, right], *scale),
        }
    }

    /// Does `operation` on operands that are not both small integers, as floats, if they need not be recorded.
    #[inline(always)]
    fn on_floats<T>([left, right]: [Value; 2], operation: impl FnOnce(f64, f64) -> Option<T>) -> Option<T> {
        if OBSERVES {
            None
        } else if left.bits() & right.bits() & Value::TAG_MASK == Value::FLOAT_TAG {
            // That tag has all its bits set, so one test has served for both.
            operation(left.float_of_word(), right.float_of_word())
        } else if let Some(left) = left.small() {
            operation(left as f64, right.float_in_word()?)
        } else {
            operation(left.float_in_word()?, right.small()? as f64)
        }
    }

    #[inline(always)]
    fn mixed(self, op: BinaryOp, operands: [Value; 2], scale: usize) -> Option<Value> {
        on_others(&self.function, OBSERVES.then(|| self.pc()), op, operands, scale)
    }
}

/// Any other operation that needs no allocation. It is kept out of the loop, which it would crowd.
#[inline(never)]
fn on_others(
    function: &Function,
    observed_pc: Option<u32>,
    op: BinaryOp,
    [left, right]: [Value; 2],
    scale: usize,
) -> Option<Value> {
    if op == BinaryOp::Divide && function.is_watched.get() && left.plain().is_small() && right.plain().is_small() {
        return None;
    }
    let result = on_immediates(op, left, right, scale)?;
    observed_pc.inspect(|&pc| function.note_odd(pc, Feedback::of_operation(op, left, right, result)));
    Some(result)
}
