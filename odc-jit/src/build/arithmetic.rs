//! Operators, in the cheapest of three forms that the profile allows: on small integers; on unsigned
//! integers of 128 bits, which is what hashing and modular arithmetic need; or by the engine.

use odc_core::Value;
use odc_core::interpreter::Feedback;
use odc_core::runtime::{as_binary, on_i128};
use odc_core::tiering::ExitReason;
use odc_syntax::tree::{BinaryOp, UnaryOp};

use super::Builder;
use crate::ir::{Check, Condition, Id, Kind, Op, Target};

const WORD_BITS: i32 = 64;
/// Code whose values outgrow one place after another is not recompiled for each.
const MOST_TRIES_AT_SHORT: u32 = 3;

impl Builder<'_> {
    pub(super) fn unary(&mut self, op: UnaryOp, operand: Id) -> Id {
        if op != UnaryOp::Not && self.has_seen(Feedback::NOT_SMALL) {
            return self.delegate();
        }
        let (op, left) = as_binary(op);
        let left = self.graph.constant(left);
        self.binary(op, left, operand)
    }

    pub(super) fn binary(&mut self, op: BinaryOp, left: Id, right: Id) -> Id {
        if let Some(result) = self.fold(op, left, right) {
            return result;
        }
        if op.is_comparison() {
            let (condition, [left, right]) = self.comparison(op, left, right);
            let (one, zero) = (self.graph.constant(1), self.graph.constant(0));
            return self.select(condition, [left, right, one, zero]);
        }
        let inline = if !self.has_seen(Feedback::NOT_SMALL) {
            self.small_arithmetic(op, left, right)
        } else if !self.has_seen(Feedback::NOT_U128) && op != BinaryOp::Power {
            Some(self.wide_arithmetic(op, left, right))
        } else {
            None
        };
        inline.unwrap_or_else(|| self.emit_call(Target::Binary(op), &[left, right]))
    }

    /// A comparison of words that holds when `left op right` does.
    pub(super) fn comparison(&mut self, op: BinaryOp, left: Id, right: Id) -> (Condition, [Id; 2]) {
        let reason = ExitReason::Arithmetic;
        let is_unboxed = |operand| self.graph.kind(operand).is_unboxed();
        let is_at_hand = |operand: Id| {
            self.graph[operand].op == Op::Narrow || self.graph.value(operand).and_then(Value::as_u128).is_some()
        };
        let prefers_wide = is_at_hand(left) && is_at_hand(right);
        let truth = match op.is_equality() {
            _ if prefers_wide && !self.has_seen(Feedback::NOT_U128) => self.wide_operation(op, left, right),
            true if is_unboxed(left) || is_unboxed(right) => return (Condition::Signed(op), [left, right]),
            true if !self.has_seen(Feedback::NOT_SMALL) => {
                return (
                    Condition::Signed(op),
                    [left, self.require(self.integer_check(Feedback::RIGHT_NOT_U30), right, reason)],
                );
            }
            true if !self.has_seen(Feedback::BOTH_BOXED) => {
                return (Condition::Signed(op), [self.check(Check::NotBothBoxed, &[left, right], reason), right]);
            }
            false if !self.has_seen(Feedback::NOT_SMALL) => {
                return (Condition::Signed(op), self.small_operands([left, right], reason));
            }
            _ if !self.has_seen(Feedback::NOT_U128) => self.wide_operation(op, left, right),
            _ => {
                let state = self.failure();
                self.emit(
                    Op::Call { target: Target::Binary(op), guess: Some(Check::Small) },
                    &[left, right],
                    Some(state),
                )
            }
        };
        (Condition::NOT_EQUAL, [truth, self.graph.constant(0)])
    }

    pub(super) fn select(&mut self, condition: Condition, operands: [Id; 4]) -> Id {
        let kind = self.graph.kind(operands[2]).join(self.graph.kind(operands[3]));
        self.emit(Op::Select(condition, kind), &operands, None)
    }

    pub(super) fn small_operands(&mut self, [left, right]: [Id; 2], reason: ExitReason) -> [Id; 2] {
        let left_is_long = if reason == ExitReason::Callee { Feedback::RIGHT_NOT_U30 } else { Feedback::LEFT_NOT_U30 };
        let checked = self.require(self.integer_check(left_is_long), left, reason);
        [
            checked,
            if right == left {
                checked
            } else {
                self.require(self.integer_check(Feedback::RIGHT_NOT_U30), right, reason)
            },
        ]
    }

    /// The check for a small integer: a stricter one, unless the instruction has met a `long` one.
    pub(super) fn integer_check(&self, long: Feedback) -> Check {
        let is_trusted =
            self.request.function.hotness_of(self.request.loop_site).compilations.get() < MOST_TRIES_AT_SHORT;
        if is_trusted && !self.has_seen(long) { Check::Short } else { Check::Small }
    }

    /// An operation on checked operands.
    pub(super) fn arithmetic(&mut self, op: BinaryOp, operands: [Id; 2]) -> Id {
        let can_overflow = matches!(
            op,
            BinaryOp::Add | BinaryOp::Subtract | BinaryOp::Multiply | BinaryOp::Divide | BinaryOp::ShiftLeft
        );
        let state = can_overflow.then(|| self.state(ExitReason::Arithmetic));
        self.emit(Op::Arithmetic(op), &operands, state)
    }

    pub(super) fn wide_arithmetic(&mut self, op: BinaryOp, left: Id, right: Id) -> Id {
        let result = self.wide_operation(op, left, right);
        if self.has_seen(Feedback::LARGE_RESULT) {
            return self.narrow(result);
        }
        let state = self.state(ExitReason::Arithmetic);
        self.emit(Op::NarrowToSmall, &[result], Some(state))
    }

    /// The result for constant operands, if it needs no allocation now.
    fn fold(&mut self, op: BinaryOp, left: Id, right: Id) -> Option<Id> {
        let constant = |operand: Id| match self.graph[operand].op {
            Op::Narrow if let Op::WideConstant(wide) = self.graph[self.graph[operand].operands[0]].op => {
                wide.try_into().ok()
            }
            _ => self.graph.value(operand)?.as_i128(),
        };
        let result = on_i128(op, constant(left)?, constant(right)?)?;
        if let Some(small) = result.try_into().ok().and_then(Value::from_small) {
            return Some(self.graph.constant(small));
        }
        let wide = self.graph.wide_constant(result.try_into().ok()?);
        Some(self.narrow(wide))
    }

    fn small_arithmetic(&mut self, op: BinaryOp, left: Id, right: Id) -> Option<Id> {
        let (reason, is_usual) = (ExitReason::Arithmetic, !self.has_seen(Feedback::OUT_OF_RANGE));
        if op == BinaryOp::Power {
            return self.small_power(left, right);
        }
        if !is_usual && matches!(op, BinaryOp::ShiftLeft | BinaryOp::ShiftRight) {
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
            _ => {}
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

    fn wide_operation(&mut self, op: BinaryOp, left: Id, right: Id) -> Id {
        let state = self.state(ExitReason::U128);
        let operands = [left, right].map(|operand| match self.graph[operand].op {
            Op::Narrow | Op::NarrowToSmall => self.graph[operand].operands[0],
            _ if let Some(wide) = self.graph.value(operand).and_then(Value::as_u128) => self.graph.wide_constant(wide),
            _ => self.emit(Op::Widen, &[operand], Some(state)),
        });
        debug_assert!(operands.iter().all(|&operand| self.graph.kind(operand) == Kind::Raw));
        self.emit(Op::WideArithmetic(op), &operands, Some(state))
    }

    fn narrow(&mut self, wide: Id) -> Id {
        let state = self.failure();
        self.emit(Op::Narrow, &[wide], Some(state))
    }
}
