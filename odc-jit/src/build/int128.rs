//! Integers of up to 128 bits, which is what hashing and modular arithmetic need.
//!
//! An operation is unsigned unless it has met a negative number, since only then does every product of 64-bit
//! numbers fit. Its result stays unboxed in its register, through phis, inlined calls and frame states.

use odc_core::interpreter::{Feedback, Kinds};
use odc_core::tiering::ExitReason;
use odc_syntax::tree::BinaryOp;

use super::Builder;
use crate::ir::{Id, Kind, Op, Sign};

impl Builder<'_> {
    /// `left op right`, if the type feedback allows this form.
    pub(super) fn int128_arithmetic(&mut self, op: BinaryOp, left: Id, right: Id) -> Option<Id> {
        if matches!(op, BinaryOp::Power | BinaryOp::TruePower | BinaryOp::TrueDivide) {
            return None;
        }
        let result = self.int128_operation(op, left, right)?;
        let has_been_big = self.feedback().result().overlaps(Kinds::BIG);
        Some(if has_been_big { result } else { self.int128_to_small(result, ExitReason::Arithmetic) })
    }

    /// The same, without narrowing the result. A comparison gives 1 or 0.
    pub(super) fn int128_operation(&mut self, op: BinaryOp, left: Id, right: Id) -> Option<Id> {
        let kinds = [left, right].map(|operand| self.graph.kind(operand));
        let compares_signed = op.is_comparison() && kinds.contains(&Kind::Int128(Sign::Signed));
        let is_signed = self.has_seen(Feedback::NOT_U128) || (compares_signed && !self.has_seen(Feedback::NOT_I128));
        let seen = self.feedback();
        if !self.has_seen_only(Kinds::LIKE_SMALL | Kinds::BIG) || (is_signed && self.has_seen(Feedback::NOT_I128)) {
            return None;
        }
        let (sign, reason) =
            if is_signed { (Sign::Signed, ExitReason::I128) } else { (Sign::Unsigned, ExitReason::U128) };
        let state = Some(self.state(reason));
        let mut operands = [(left, seen.left()), (right, seen.right())].map(|(operand, kinds)| {
            let operand = self.flag_to_small(operand, kinds);
            let unboxing = Op::UnboxInt128(if is_signed { Sign::Signed } else { Sign::Either });
            self.as_int128(operand).unwrap_or_else(|| self.emit(unboxing, &[operand], state))
        });

        // A mask whose top bit is clear does not care how that bit of the other operand is read.
        let is_clear = operands.map(|operand| self.graph.kind(operand) == Kind::Int128(Sign::Either));
        let is_masked = op == BinaryOp::And && (is_clear[0] || is_clear[1]);
        for operand in &mut operands {
            if !is_masked && self.graph.kind(*operand).join(Kind::Int128(sign)) != Kind::Int128(sign) {
                *operand = self.emit(Op::ClearOfSign, &[*operand], state);
            }
        }
        let only_shrinks =
            matches!(op, BinaryOp::Or | BinaryOp::Xor | BinaryOp::ShiftRight | BinaryOp::Divide | BinaryOp::Remainder);
        let is_bounded = op == BinaryOp::Remainder && !is_signed && is_clear[1];
        let result =
            if is_masked || is_bounded || (only_shrinks && is_clear == [true; 2]) { Sign::Either } else { sign };
        Some(self.emit(Op::Int128Arithmetic { op, is_signed, result }, &operands, state))
    }

    pub(super) fn int128_to_small(&mut self, integer: Id, reason: ExitReason) -> Id {
        let state = self.state(reason);
        self.emit(Op::Int128ToSmall, &[integer], Some(state))
    }

    /// The Int128 that `node` is, or was made of.
    pub(super) fn as_int128(&mut self, node: Id) -> Option<Id> {
        let number = self.graph.unboxed(node).unwrap_or(node);
        self.graph.kind(number).sign().map(|_| number)
    }
}
