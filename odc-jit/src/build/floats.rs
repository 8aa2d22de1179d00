//! Floats. An operation is on floats if one operand is sure to be one, since the other then becomes one too.
//!
//! Its result stays unboxed in its register, through phis, inlined calls and frame states.

use odc_core::Value;
use odc_core::interpreter::{Feedback, Kinds};
use odc_core::runtime::numbers::quick_float;
use odc_core::tiering::{ExitReason, shortcuts};
use odc_syntax::tree::{BinaryOp, Builtin};

use super::Builder;
use crate::ir::{Condition, Guard, Id, Kind, Op};

impl Builder<'_> {
    /// Whether `node` is a float with no guard: an unboxed one, or a constant.
    pub(super) fn is_float(&self, node: Id) -> bool {
        self.graph.kind(node) == Kind::Float || self.graph.value(node).and_then(Value::float).is_some()
    }

    /// The unboxed form of such a node.
    pub(super) fn unboxed(&mut self, node: Id) -> Id {
        self.graph.value(node).and_then(Value::float).map_or(node, |float| self.graph.float_constant(float))
    }

    /// `node` as a value.
    pub(super) fn boxed(&mut self, node: Id) -> Id {
        if self.graph.kind(node) != Kind::Float {
            return node;
        }
        let state = self.unwinding_state();
        self.emit(Op::BoxFloat, &[node], Some(state))
    }

    /// The nearest float to `number`, which is expected to be of these `kinds`.
    pub(super) fn float(&mut self, number: Id, kinds: Kinds) -> Id {
        if self.graph.kind(number) == Kind::Float {
            return number;
        }
        if let Some(float) = self.graph.value(number).and_then(quick_float) {
            return self.graph.float_constant(float);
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

    pub(super) fn float_arithmetic(&mut self, op: BinaryOp, left: Id, right: Id) -> Option<Id> {
        if matches!(op, BinaryOp::ShiftLeft | BinaryOp::ShiftRight | BinaryOp::And | BinaryOp::Or | BinaryOp::Xor) {
            return None;
        }
        let [left, right] = self.float_operands([left, right])?;
        // `libm` makes a square by this very product.
        let is_square = matches!(op, BinaryOp::Power | BinaryOp::TruePower) && right == self.graph.float_constant(2.0);
        let (op, right) = if is_square { (BinaryOp::Multiply, left) } else { (op, right) };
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
                if is_float && is_usual =>
            {
                let (float, state) = (self.float(number, kinds[0]), self.state(ExitReason::Arithmetic));
                self.emit(Op::FloatToSmall(builtin), &[float], Some(state))
            }
            // The winner is given unchanged, so both must be floats.
            (Builtin::Min | Builtin::Max, &[first, second]) if is_float && is_second_float => {
                let [first, second] = self.float_operands([first, second])?;
                let beats = if builtin == Builtin::Min { BinaryOp::Less } else { BinaryOp::Greater };
                self.select(Condition::Float(beats), [second, first, second, first])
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
