//! Arithmetic on small integers. Their words are twice their values, and are seldom untagged.
//!
//! Cranelift's optimiser is off, so strength reduction happens here, by the ranges of the operands.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder, InstructionData};
use odc_core::Value;
use odc_syntax::tree::BinaryOp;

use super::conditions::condition_code;
use super::{Lowering, Word};
use crate::ir::{Id, Node, Range};

impl Lowering<'_> {
    pub(super) fn arithmetic(&mut self, node: Id, op: BinaryOp) -> Word {
        let Node { operands, state, ranges, .. } = &self.graph[node];
        let overflow = state.map(|_| self.exit_of(node));
        let mut sides = [0, 1].map(|side| (self.word(operands[side]), ranges[side]));
        // What is constant, or else not negative, is best on the right.
        let merit = |range: Range| (range.low == range.high, range.is_natural());
        if matches!(op, BinaryOp::Add | BinaryOp::Multiply) && merit(ranges[0]) > merit(ranges[1]) {
            sides.reverse();
        }
        self.small_operation(op, sides, overflow)
    }

    /// `op` on small integers within these ranges. It goes to `overflow`, if there is one, unless the result is small.
    pub(super) fn small_operation(
        &mut self,
        op: BinaryOp,
        [(left, left_range), (right, range)]: [(Word, Range); 2],
        overflow: Option<Block>,
    ) -> Word {
        match op {
            BinaryOp::Add | BinaryOp::Subtract => self.sum(op == BinaryOp::Add, left, right, range, overflow),
            BinaryOp::Multiply => self.product(left, left_range, right, range, overflow),
            BinaryOp::Divide | BinaryOp::Remainder if left_range.is_natural() && range.low > 0 => {
                self.natural_division(op, left, left_range, right, range)
            }
            BinaryOp::Divide => {
                let quotient = self.ins().sdiv(left, right);
                self.sum(true, quotient, quotient, Range::ANY, overflow)
            }
            BinaryOp::Remainder => self.ins().srem(left, right),
            BinaryOp::ShiftLeft => {
                let count = self.untag(right);
                let shifted = self.ins().ishl(left, count);
                if let Some(overflow) = overflow {
                    let back = self.ins().sshr(shifted, count);
                    let is_whole = self.ins().icmp(IntCC::Equal, back, left);
                    self.continue_if(is_whole, overflow);
                }
                shifted
            }
            BinaryOp::ShiftRight => {
                let count = self.untag(right);
                let shifted = self.ins().sshr(left, count);
                self.ins().band_imm_s(shifted, !1)
            }
            BinaryOp::And => self.ins().band(left, right),
            BinaryOp::Or => self.ins().bor(left, right),
            BinaryOp::Xor => self.ins().bxor(left, right),
            BinaryOp::Power | BinaryOp::TruePower | BinaryOp::TrueDivide => {
                unreachable!("{op:?} is left to the engine")
            }
            BinaryOp::Less
            | BinaryOp::LessOrEqual
            | BinaryOp::Greater
            | BinaryOp::GreaterOrEqual
            | BinaryOp::Equal
            | BinaryOp::NotEqual => {
                let holds = self.ins().icmp(condition_code(op), left, right);
                self.boolean(holds)
            }
        }
    }

    pub(super) fn untag(&mut self, word: Word) -> Word {
        match self.known(word) {
            Some(bits) => self.constant(bits >> 1),
            None => self.ins().sshr_imm_s(word, 1),
        }
    }

    /// The bits of `word`, if it is a constant.
    pub(super) fn known(&self, word: Word) -> Option<i64> {
        let instructions = &self.builder.func.dfg;
        let made_by = instructions.insts[instructions.value_def(word).inst()?];
        if let InstructionData::UnaryImm { imm, .. } = made_by { Some(imm.bits()) } else { None }
    }

    fn sum(&mut self, adds: bool, left: Word, right: Word, range: Range, overflow: Option<Block>) -> Word {
        // Cranelift cannot branch on the overflow flag. If the direction is known, a comparison is shorter.
        if let Some(overflow) = overflow.filter(|_| range.low < 0 && range.high > 0) {
            let result =
                if adds { self.ins().sadd_overflow(left, right) } else { self.ins().ssub_overflow(left, right) };
            return self.unless_overflowed(result, overflow);
        }
        let result = if adds { self.ins().iadd(left, right) } else { self.ins().isub(left, right) };
        if let Some(overflow) = overflow {
            let direction =
                if adds == range.is_natural() { IntCC::SignedGreaterThanOrEqual } else { IntCC::SignedLessThanOrEqual };
            let is_right = self.ins().icmp(direction, result, left);
            self.continue_if(is_right, overflow);
        }
        result
    }

    fn product(&mut self, left: Word, left_range: Range, right: Word, range: Range, overflow: Option<Block>) -> Word {
        let factor = self.untag(right);
        match overflow {
            // A bound on the operand is tested beside the multiplication, which may then become a shift or two sums.
            Some(overflow) if left_range.is_natural() && range.low == range.high && range.low > 0 => {
                let fits = self.ins().icmp_imm_s(IntCC::SignedLessThanOrEqual, left, Value::MAX_SMALL / range.low * 2);
                self.continue_if(fits, overflow);
            }
            Some(overflow) => {
                let result = self.ins().smul_overflow(left, factor);
                return self.unless_overflowed(result, overflow);
            }
            None => {}
        }
        match self.known(factor) {
            Some(factor @ 1..) if factor.count_ones() == 1 => self.ins().ishl_imm_s(left, i64::from(factor.ilog2())),
            Some(factor @ (3 | 5 | 9)) => {
                let most = self.ins().ishl_imm_s(left, i64::from(factor.ilog2()));
                self.ins().iadd(left, most)
            }
            _ => self.ins().imul(left, factor),
        }
    }

    pub(super) fn unless_overflowed(&mut self, (result, has_overflowed): (Word, Word), overflow: Block) -> Word {
        let next = self.next_block();
        self.ins().brif(has_overflowed, overflow, &[], next, &[]);
        self.builder.switch_to_block(next);
        result
    }

    /// `/` or `%` for a dividend that is not negative and a divisor that is positive.
    fn natural_division(&mut self, op: BinaryOp, left: Word, left_range: Range, right: Word, range: Range) -> Word {
        let divisor = (range.low == range.high).then_some(range.low);
        let quotient = match (op, divisor) {
            (BinaryOp::Remainder, None) => return self.ins().urem(left, right),
            (BinaryOp::Remainder, Some(divisor)) if divisor.count_ones() == 1 => {
                return self.ins().band_imm_s(left, 2 * divisor - 1);
            }
            (_, None) => self.ins().udiv(left, right),
            (_, Some(divisor)) if divisor.count_ones() == 1 => {
                let shifted = self.ins().ushr_imm_s(left, i64::from(divisor.ilog2()));
                return self.ins().band_imm_s(shifted, !1);
            }
            (_, Some(divisor)) => self.by_reciprocal(left, 2 * left_range.high as u64, 2 * divisor as u64),
        };
        if op == BinaryOp::Divide {
            return self.ins().iadd(quotient, quotient);
        }
        let whole = self.ins().imul(quotient, right);
        self.ins().isub(left, whole)
    }

    /// `dividend / divisor` by a multiplication. A dividend of 63 bits never needs the usual correction.
    fn by_reciprocal(&mut self, dividend: Word, most: u64, divisor: u64) -> Word {
        let (multiplier, shift) = reciprocal(most, divisor);
        if shift < 64 && multiplier.checked_mul(most).is_some() {
            let product = self.ins().imul_imm_s(dividend, multiplier as i64);
            return self.ins().ushr_imm_s(product, i64::from(shift));
        }
        let multiplier = self.constant((multiplier << 64_u32.saturating_sub(shift)) as i64);
        let high = self.ins().umulhi(dividend, multiplier);
        self.ins().ushr_imm_s(high, i64::from(shift.saturating_sub(64)))
    }
}

/// The least `(m, s)` for which `n * m >> s` is `n / divisor` for every `n` up to `most`, which is below 2^63.
///
/// With `m` the quotient `2^s / divisor` rounded up, that holds once the rounding error times `most` is below `2^s`.
fn reciprocal(most: u64, divisor: u64) -> (u64, u32) {
    let candidates = (divisor.ilog2()..128).map(|shift| ((1_u128 << shift).div_ceil(divisor.into()), shift));
    let mut exact = candidates.filter(|&(multiplier, shift)| {
        (multiplier * u128::from(divisor) - (1 << shift)) * u128::from(most) < 1 << shift
    });
    exact
        .next()
        .map(|(multiplier, shift)| (multiplier as u64, shift))
        .expect("a shift of 63 more than the divisor's bits is exact")
}

#[cfg(test)]
mod tests {
    use super::reciprocal;

    #[test]
    fn reciprocals_divide_exactly_at_the_edges() {
        for divisor in [6, 10, 14, 20_014, 2_000_006, (1 << 33) + 2, (1 << 62) + 2, i64::MAX as u64 - 1] {
            for most in [0, 2, 1000, u64::from(u32::MAX), 1 << 50, i64::MAX as u64 - 1] {
                let (multiplier, shift) = reciprocal(most, divisor);
                let last_multiple = most / divisor * divisor;
                for n in [0, divisor - 1, divisor, last_multiple.saturating_sub(1), last_multiple, most]
                    .into_iter()
                    .filter(|&n| n <= most)
                {
                    assert_eq!(
                        (u128::from(n) * u128::from(multiplier)) >> shift,
                        u128::from(n / divisor),
                        "{n} / {divisor}"
                    );
                }
            }
        }
    }
}
