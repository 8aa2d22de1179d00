//! Operators, in the cheapest form that the type feedback allows: on floats; on small integers; on Int128s; or in the
//! general form, which never exits and has the kinds that it has met inline.

use odc_core::Value;
use odc_core::interpreter::{Feedback, Kinds};
use odc_core::runtime::{as_binary, on_i128};
use odc_core::tiering::ExitReason;
use odc_syntax::tree::{BinaryOp, UnaryOp};

use super::Builder;
use crate::ir::{Condition, Guard, Id, Op, Sign, Target};

const WORD_BITS: i32 = 64;
/// Code whose values outgrow one place after another is not recompiled for each.
const MOST_TRIES_AT_U30: u32 = 3;

impl Builder<'_> {
    pub(super) fn unary(&mut self, op: UnaryOp, operand: Id) -> Id {
        if op == UnaryOp::Not {
            let test = self.truth(operand, self.feedback().right());
            return self.boolean(test, false);
        }
        let kinds = self.expected(operand, self.feedback().right());
        if op == UnaryOp::Negate && kinds.are_within(Kinds::FLOATS) {
            let float = self.float(operand, kinds);
            return self.emit(Op::FloatNegate, &[float], None);
        }
        // An error would name the binary operator, and a float would lose its sign of zero.
        if !self.has_seen_only(Kinds::LIKE_SMALL) || !kinds.are_within(Kinds::LIKE_SMALL) {
            return self.delegate();
        }
        let (op, left) = as_binary(op);
        let left = self.graph.constant(left);
        self.binary(op, left, operand)
    }

    pub(super) fn binary(&mut self, op: BinaryOp, left: Id, right: Id) -> Id {
        if op.is_comparison() {
            let test = self.comparison(op, left, right);
            return self.boolean(test, true);
        }
        if let Some(result) = self.fold(op, left, right).or_else(|| self.float_arithmetic(op, left, right)) {
            return result;
        }
        let inline = if self.has_seen_only(Kinds::LIKE_SMALL) {
            self.small_arithmetic(op, left, right)
        } else {
            self.int128_arithmetic(op, left, right)
        };
        inline.unwrap_or_else(|| self.emit_call(Target::Binary(op, self.expected_of([left, right])), &[left, right]))
    }

    pub(super) fn select(&mut self, condition: Condition, operands: [Id; 4]) -> Id {
        let kind = self.graph.kind(operands[2]).join(self.graph.kind(operands[3]));
        self.emit(Op::Select(condition, kind), &operands, None)
    }

    pub(super) fn small_operands(&mut self, [left, right]: [Id; 2], reason: ExitReason) -> [Id; 2] {
        let left_not_u30 = if reason == ExitReason::Callee { Feedback::RIGHT_NOT_U30 } else { Feedback::LEFT_NOT_U30 };
        let (is_same, seen) = (left == right, self.feedback());
        let (left, right) = (self.flag_to_small(left, seen.left()), self.flag_to_small(right, seen.right()));
        let guarded = self.require(self.integer_guard(left_not_u30), left, reason);
        [
            guarded,
            if is_same { guarded } else { self.require(self.integer_guard(Feedback::RIGHT_NOT_U30), right, reason) },
        ]
    }

    /// The guard for a small integer: that for a U30, unless the type feedback has `not_u30`.
    pub(super) fn integer_guard(&self, not_u30: Feedback) -> Guard {
        let is_trusted =
            self.request.function.hotness_of(self.request.loop_site).compilations.get() < MOST_TRIES_AT_U30;
        if is_trusted && !self.has_seen(not_u30) { Guard::U30 } else { Guard::Small }
    }

    /// An operation on guarded operands.
    pub(super) fn arithmetic(&mut self, op: BinaryOp, operands: [Id; 2]) -> Id {
        let can_overflow = match op {
            BinaryOp::Add
            | BinaryOp::Subtract
            | BinaryOp::Multiply
            | BinaryOp::Divide
            | BinaryOp::Power
            | BinaryOp::TruePower
            | BinaryOp::TrueDivide
            | BinaryOp::ShiftLeft => true,
            BinaryOp::Remainder
            | BinaryOp::ShiftRight
            | BinaryOp::And
            | BinaryOp::Or
            | BinaryOp::Xor
            | BinaryOp::Less
            | BinaryOp::LessOrEqual
            | BinaryOp::Greater
            | BinaryOp::GreaterOrEqual
            | BinaryOp::Equal
            | BinaryOp::NotEqual => false,
        };
        let state = can_overflow.then(|| self.state(ExitReason::Arithmetic));
        self.emit(Op::Arithmetic(op), &operands, state)
    }

    /// The result for constant operands, if it needs no allocation now.
    fn fold(&mut self, op: BinaryOp, left: Id, right: Id) -> Option<Id> {
        let constant = |operand: Id| {
            if let Op::Int128Constant(bits, sign) = self.graph[operand].op {
                return (sign != Sign::Unsigned).then_some(bits as i128);
            }
            self.graph.value(operand)?.as_i128()
        };
        let result = on_i128(op, constant(left)?, constant(right)?)?;
        if let Some(small) = result.try_into().ok().and_then(Value::from_small) {
            return Some(self.graph.constant(small));
        }
        Some(self.graph.int128_constant(result as u128, Sign::Signed))
    }

    pub(super) fn small_arithmetic(&mut self, op: BinaryOp, left: Id, right: Id) -> Option<Id> {
        let (reason, is_usual) = (ExitReason::Arithmetic, !self.has_seen(Feedback::OUT_OF_RANGE));
        if matches!(op, BinaryOp::Power | BinaryOp::TruePower) {
            return self.small_power(left, right);
        }
        if op == BinaryOp::TrueDivide || (!is_usual && matches!(op, BinaryOp::ShiftLeft | BinaryOp::ShiftRight)) {
            return None;
        }
        let [mut left, mut right] = self.small_operands([left, right], reason);
        match op {
            BinaryOp::Divide | BinaryOp::Remainder if is_usual => {
                left = self.require_that(left, Condition::AT_LEAST, 0, reason);
                right = self.require_that(right, Condition::GREATER, 0, reason);
            }
            BinaryOp::Divide | BinaryOp::Remainder => {
                right = self.require_that(right, Condition::NOT_EQUAL, 0, ExitReason::Error)
            }
            BinaryOp::ShiftLeft | BinaryOp::ShiftRight => {
                right = self.require_that(right, Condition::Within, WORD_BITS, reason)
            }
            BinaryOp::Add | BinaryOp::Subtract | BinaryOp::Multiply | BinaryOp::And | BinaryOp::Or | BinaryOp::Xor => {}
            BinaryOp::Power
            | BinaryOp::TruePower
            | BinaryOp::TrueDivide
            | BinaryOp::Less
            | BinaryOp::LessOrEqual
            | BinaryOp::Greater
            | BinaryOp::GreaterOrEqual
            | BinaryOp::Equal
            | BinaryOp::NotEqual => unreachable!("{op:?} has a form of its own"),
        }
        Some(self.arithmetic(op, [left, right]))
    }

    /// A power of two is a shift, and a low power is a few products.
    fn small_power(&mut self, base: Id, exponent: Id) -> Option<Id> {
        match [base, exponent].map(|operand| self.graph.value(operand).and_then(Value::small)) {
            [Some(2), _] => {
                let one = self.graph.constant(1);
                self.small_arithmetic(BinaryOp::ShiftLeft, one, exponent)
            }
            [_, Some(factors @ 1..=4)] => {
                let [base, _] = self.small_operands([base, exponent], ExitReason::Arithmetic);
                Some((1..factors).fold(base, |product, _| self.arithmetic(BinaryOp::Multiply, [product, base])))
            }
            _ => None,
        }
    }
}
