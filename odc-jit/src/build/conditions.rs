//! Truth and comparisons. Each becomes a [`Test`], which a branch uses as it is.
//!
//! Only a test whose result is kept becomes a boolean, by a select. Truth and arithmetic look through that select,
//! so most of them end up unused.

use odc_core::Value;
use odc_core::interpreter::Kinds;
use odc_core::tiering::ExitReason;
use odc_syntax::tree::BinaryOp;

use super::Builder;
use crate::ir::{Condition, Expected, Guard, Id, Kind, Op, Sign, Target};

/// A condition with its operands.
pub(super) type Test = (Condition, [Id; 2]);

impl Builder<'_> {
    /// The test for the truth of `value`, which has been of these `kinds`.
    pub(super) fn truth(&mut self, value: Id, kinds: Kinds) -> Test {
        let (zero, kind) = (self.graph.constant(0), self.graph.kind(value));
        if let Some((test, [Value::TRUE, Value::FALSE])) = self.as_boolean(value) {
            test
        } else if kind == Kind::Bool {
            (Condition::EQUAL, [value, self.graph.constant(true)])
        } else if kind == Kind::Float {
            (Condition::Float(BinaryOp::NotEqual), [value, self.graph.float_constant(0.0)])
        } else if kind.is_plain() {
            (Condition::NOT_EQUAL, [value, zero])
        } else if kind.is_unboxed() {
            let op = Op::Int128Arithmetic { op: BinaryOp::NotEqual, is_signed: false, result: Sign::Either };
            let (operands, state) =
                ([value, self.graph.int128_constant(0, Sign::Either)], self.state(ExitReason::U128));
            (Condition::NOT_EQUAL, [self.emit(op, &operands, Some(state)), zero])
        } else if kinds.are_within(Kinds::SMALL) && self.graph.value(value).is_none() {
            (Condition::NOT_EQUAL, [self.require(Guard::Small, value, ExitReason::Operand), zero])
        } else {
            (Condition::Truthy(kinds), [value, zero])
        }
    }

    /// The boolean that says whether the outcome of `test` is `when`.
    pub(super) fn boolean(&mut self, (condition, [left, right]): Test, when: bool) -> Id {
        let (yes, no) = (self.graph.constant(when), self.graph.constant(!when));
        match [left, right].map(|operand| self.graph.value(operand)) {
            [Some(left), Some(right)] => {
                if condition.holds(left, right) {
                    yes
                } else {
                    no
                }
            }
            _ => self.select(condition, [left, right, yes, no]),
        }
    }

    /// `value` as arithmetic reads it, if it is one of these `kinds`: a boolean or `null` is 1 or 0.
    pub(super) fn flag_to_small(&mut self, value: Id, kinds: Kinds) -> Id {
        let kind = self.graph.kind(value);
        if let Some(constant) = self.graph.value(value) {
            self.graph.constant(constant.plain())
        } else if let Some(((condition, [left, right]), arms)) = self.as_boolean(value) {
            let [yes, no] = arms.map(|arm| self.graph.constant(arm.plain()));
            let small = self.select(condition, [left, right, yes, no]);
            // A side exit can make the boolean of this, so no frame state keeps the first select alive.
            let boolean = self.emit(Op::SmallToBool, &[small], None);
            self.refine(value, boolean);
            small
        } else if kind == Kind::Bool || (kind == Kind::Unknown && kinds.overlaps(Kinds::FLAGS)) {
            self.emit(Op::FlagToSmall, &[value], None)
        } else {
            value
        }
    }

    /// The test for `left op right`, in the cheapest form that the type feedback allows.
    pub(super) fn comparison(&mut self, op: BinaryOp, left: Id, right: Id) -> Test {
        if let Some(floats) = self.float_operands([left, right]).or_else(|| self.mixed_operands([left, right])) {
            return (Condition::Float(op), floats);
        }
        let is_unboxed = [left, right].iter().any(|&operand| self.graph.kind(operand).is_unboxed());
        if !is_unboxed && let Some(words) = self.comparable_words(op, left, right) {
            return (Condition::Signed(op), words);
        }
        if let Some(holds) = self.int128_operation(op, left, right) {
            return (Condition::NOT_EQUAL, [holds, self.graph.constant(0)]);
        }
        let (state, kinds) = (self.error_state(), self.expected_of([left, right]));
        let truth = self.emit(
            Op::Call { target: Target::Binary(op, kinds), gives: Expected::Value },
            &[left, right],
            Some(state),
        );
        (Condition::EQUAL, [truth, self.graph.constant(true)])
    }

    /// Words that compare as `left` and `right` do.
    fn comparable_words(&mut self, op: BinaryOp, left: Id, right: Id) -> Option<[Id; 2]> {
        let equals_only_itself = |operand| {
            matches!(self.graph.kind(operand), Kind::List | Kind::Object(_))
                || self.graph.value(operand).is_some_and(Value::is_tiny_text)
        };
        let seen = self.feedback();
        if op.is_equality() && (equals_only_itself(left) || equals_only_itself(right)) {
            Some([left, right])
        } else if self.has_seen_only(Kinds::LIKE_SMALL) {
            Some(self.small_operands([left, right], ExitReason::Arithmetic))
        } else if op.is_equality() && self.has_seen_only(Kinds::PLAIN | Kinds::FLAGS) {
            Some([(left, seen.left()), (right, seen.right())].map(|(operand, kinds)| {
                let operand = self.flag_to_small(operand, kinds);
                if self.graph.kind(operand).is_plain() {
                    operand
                } else {
                    self.guard(Guard::Plain, &[operand], ExitReason::Operand)
                }
            }))
        } else if op.is_equality()
            && let Some(side) = [seen.left(), seen.right()].iter().position(|&kinds| kinds == Kinds::TINY_STRING)
        {
            let mut words = [left, right];
            words[side] = self.guard(Guard::TinyString, &[words[side]], ExitReason::Operand);
            Some(words)
        } else {
            self.string_ranks([left, right])
        }
    }

    /// The test that made the boolean `value`, and what that is if it holds and if not.
    fn as_boolean(&self, value: Id) -> Option<(Test, [Value; 2])> {
        let node = &self.graph[value];
        let (Op::Select(condition, Kind::Bool), &[left, right, yes, no]) = (node.op, &node.operands[..]) else {
            return None;
        };
        Some(((condition, [left, right]), [self.graph.value(yes)?, self.graph.value(no)?]))
    }
}
