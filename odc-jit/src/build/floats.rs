//! Floats. An operation is on floats if one operand is sure to be one, since the other then becomes one too.
//!
//! Its result stays unboxed in its register, through phis, inlined calls and frame states.

use odc_core::Value;
use odc_core::interpreter::{Feedback, Kinds, shortcuts};
use odc_core::runtime::numbers::{LARGEST_SQUARE_BY_FLOAT, quick_float};
use odc_core::tiering::ExitReason;
use odc_syntax::tree::{BinaryOp, Builtin};

use super::Builder;
use crate::ir::{Condition, Guard, Id, Kind, Op};

/// The kinds that a variable mixes when it starts as an integer, or holds what a user has typed.
const MIXED: Kinds = Kinds::SMALL.union(Kinds::FLOAT);

impl Builder<'_> {
    /// Whether `node` is a float with no guard: an unboxed one, or a constant.
    pub(super) fn is_float(&self, node: Id) -> bool {
        self.graph.kind(node) == Kind::Float || self.graph.value(node).and_then(Value::float).is_some()
    }

    /// The nearest float to `number`, which is expected to be of these `kinds`.
    pub(super) fn float(&mut self, number: Id, kinds: Kinds) -> Id {
        if self.graph.kind(number) == Kind::Float {
            return number;
        }
        if let Some(float) = self.graph.value(number).and_then(quick_float) {
            return self.graph.float_constant(float);
        }
        if kinds == MIXED && !self.has_seen(Feedback::OUT_OF_RANGE) {
            return self.exact_float(number);
        }
        let state = Some(self.state(ExitReason::Operand));
        if kinds.are_within(Kinds::FLOATS) {
            return self.emit(Op::UnboxFloat, &[number], state);
        }
        let number = self.flag_to_small(number, kinds);
        let is_small = kinds.are_within(Kinds::LIKE_SMALL);
        let number = if is_small { self.require(Guard::Small, number, ExitReason::Operand) } else { number };
        let state = state.filter(|_| self.graph.kind(number) != Kind::Small);
        self.emit(Op::ToFloat, &[number], state)
    }

    /// Both operands as floats, if the operation is on floats.
    pub(super) fn float_operands(&mut self, operands: [Id; 2]) -> Option<[Id; 2]> {
        let kinds = self.expected_of(operands);
        let is_on_floats = kinds.iter().any(|kinds| kinds.are_within(Kinds::FLOATS))
            && (kinds[0] | kinds[1]).are_within(Kinds::LIKE_FLOAT);
        is_on_floats.then(|| [0, 1].map(|side| self.float(operands[side], kinds[side])))
    }

    /// Operands that may each be an integer or a float, as floats that are in the same order.
    pub(super) fn mixed_operands(&mut self, operands: [Id; 2]) -> Option<[Id; 2]> {
        let [left, right] = self.expected_of(operands);
        (left | right == MIXED && !self.has_seen(Feedback::OUT_OF_RANGE))
            .then(|| operands.map(|operand| self.exact_float(operand)))
    }

    fn exact_float(&mut self, number: Id) -> Id {
        let constant = self.graph.value(number).and_then(|value| value.float().or_else(|| exactly(value.small()?)));
        if let Some(float) = constant {
            self.graph.float_constant(float)
        } else if self.graph.kind(number) == Kind::Float {
            number
        } else if let Some(&float) = self.exact_floats.get(&number) {
            float
        } else {
            let state = self.state(ExitReason::Range);
            self.emit(Op::ExactFloat, &[number], Some(state))
        }
    }

    pub(super) fn float_arithmetic(&mut self, op: BinaryOp, left: Id, right: Id) -> Option<Id> {
        if matches!(op, BinaryOp::ShiftLeft | BinaryOp::ShiftRight | BinaryOp::And | BinaryOp::Or | BinaryOp::Xor) {
            return None;
        }
        let [left, right] = self.float_operands([left, right])?;
        // `libm` makes a square by this very product.
        let is_square = matches!(op, BinaryOp::Power | BinaryOp::TruePower) && right == self.graph.float_constant(2.0);
        let (op, right) = if is_square { (BinaryOp::Multiply, left) } else { (op, right) };
        let (op, right) = if matches!(op, BinaryOp::Divide | BinaryOp::TrueDivide)
            && let Op::FloatConstant(divisor) = self.graph[right].op
            && let Some(factor) = exact_reciprocal(f64::from_bits(divisor))
        {
            (BinaryOp::Multiply, self.graph.float_constant(factor))
        } else {
            (op, right)
        };
        Some(self.emit(Op::FloatArithmetic(op), &[left, right], None))
    }

    /// The inline form of `builtin`, if it has one for floats and the arguments are such.
    pub(super) fn float_builtin(&mut self, builtin: Builtin, arguments: &[Id]) -> Option<Id> {
        let kinds = self.expected_of([*arguments.first()?, *arguments.last()?]);
        let [is_float, is_second_float] = kinds.map(|kinds| kinds.are_within(Kinds::FLOATS));
        let is_usual = !self.has_seen(Feedback::OUT_OF_RANGE);
        Some(match (builtin, arguments) {
            (Builtin::Float, &[number]) if kinds[0].are_within(Kinds::LIKE_FLOAT) => self.float(number, kinds[0]),
            (Builtin::Int | Builtin::Trunc | Builtin::Floor | Builtin::Ceil | Builtin::Round, &[number])
                if (is_float || kinds[0] == MIXED) && is_usual =>
            {
                let (float, state) = (self.float(number, kinds[0]), self.state(ExitReason::Range));
                self.emit(Op::FloatToSmall(builtin), &[float], Some(state))
            }
            // The winner is given unchanged, so it is unboxed only if both are floats.
            (Builtin::Min | Builtin::Max, &[first, second]) => {
                let are_floats = is_float && is_second_float;
                let floats = if are_floats {
                    self.float_operands([first, second])
                } else {
                    self.mixed_operands([first, second])
                }?;
                let beats = Condition::Float(if builtin == Builtin::Min { BinaryOp::Less } else { BinaryOp::Greater });
                let float = self.select(beats, [floats[1], floats[0], floats[1], floats[0]]);
                if are_floats {
                    return Some(float);
                }
                let [first, second] = [first, second].map(|number| self.boxed(number));
                let winner = self.select(beats, [floats[1], floats[0], second, first]);
                self.exact_floats.insert(winner, float);
                winner
            }
            (Builtin::Sqrt, &[square]) if kinds[0] == Kinds::SMALL && is_usual => {
                let square = self.require(Guard::Small, square, ExitReason::Callee);
                let bound = Value::from_count(LARGEST_SQUARE_BY_FLOAT as usize);
                let square = self.require_that(square, Condition::Within, bound, ExitReason::Range);
                let (float, state) = (self.float(square, Kinds::SMALL), self.state(ExitReason::Range));
                let root = self.emit(Op::FloatFunction(builtin), &[float], None);
                self.emit(Op::FloatToSmall(Builtin::Trunc), &[root], Some(state))
            }
            (Builtin::Atan2, &[y, x]) => {
                let operands = self.float_operands([y, x])?;
                self.emit(Op::FloatFunction(builtin), &operands, None)
            }
            (_, &[number])
                if is_float
                    && (matches!(builtin, Builtin::Abs | Builtin::Sqrt | Builtin::TrueSqrt)
                        || shortcuts::float_function(builtin).is_some()) =>
            {
                let float = self.float(number, kinds[0]);
                self.emit(Op::FloatFunction(builtin), &[float], None)
            }
            _ => return None,
        })
    }
}

fn exactly(integer: i64) -> Option<f64> {
    i32::try_from(integer).ok().map(f64::from)
}

/// Only a power of two has one, and multiplying by that rounds just as dividing does.
fn exact_reciprocal(divisor: f64) -> Option<f64> {
    let has_one_bit = divisor.to_bits().trailing_zeros() >= f64::MANTISSA_DIGITS - 1;
    Some(divisor.recip()).filter(|reciprocal| has_one_bit && reciprocal.is_normal())
}
