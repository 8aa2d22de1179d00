//! U128s, as pairs of words, with their boxing and unboxing.
//!
//! An operation whose result would be negative or too large takes its side exit, so nothing ever wraps around.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use odc_core::Value;
use odc_core::heap::Boxed;
use odc_syntax::tree::BinaryOp;

use super::conditions::condition_code;
use super::{CONTENTS, KIND, Lowering, WORD, Word};
use crate::ir::{Id, Kind, Op};

impl Lowering<'_> {
    /// The low and the high word of a U128.
    pub(super) fn halves(&mut self, node: Id) -> [Word; 2] {
        let high = if let Op::U128Constant(integer) = self.graph[node].op {
            self.constant((integer >> 64) as i64)
        } else {
            self.high_words[node.index()].expect("a node is lowered before its users")
        };
        [self.word(node), high]
    }

    pub(super) fn unbox_u128(&mut self, node: Id) -> Word {
        let operand = self.graph[node].operands[0];
        let value = self.word(operand);
        let from_small = |this: &mut Self| {
            this.exit_if(node, IntCC::SignedLessThan, value, 0);
            [this.untag(value), this.constant(0)]
        };
        if self.graph.kind(operand) == Kind::Small {
            let halves = from_small(self);
            return self.define(node, halves);
        }
        let from_boxed = |this: &mut Self, small| {
            let is_boxed = this.has_tag(value, Value::BOXED_TAG);
            this.continue_if(is_boxed, small);
            let kind = this.load(value, KIND);
            this.exit_if(node, IntCC::NotEqual, kind, Boxed::INT128 as i64);
            let halves = [this.load(value, CONTENTS), this.load(value, CONTENTS + WORD)];
            this.exit_if(node, IntCC::SignedLessThan, halves[1], 0);
            halves
        };
        let halves = self.either(false, from_boxed, |this| {
            let is_small = this.is_small(value);
            this.exit_unless(node, is_small);
            from_small(this)
        });
        self.define(node, halves)
    }

    pub(super) fn u128_to_small(&mut self, node: Id) -> Word {
        let [low, high] = self.halves(self.graph[node].operands[0]);
        let fits = self.fits_small(low, high);
        self.exit_unless(node, fits);
        self.ins().iadd(low, low)
    }

    pub(super) fn box_u128(&mut self, node: Id) -> Word {
        let [low, high] = self.halves(self.graph[node].operands[0]);
        let inline = |this: &mut Self, slow| {
            // With the top bit set, it is too large for a signed cell.
            let is_plain = this.ins().icmp_imm_s(IntCC::SignedGreaterThanOrEqual, high, 0);
            this.continue_if(is_plain, slow);
            let as_small = |this: &mut Self, large| {
                let fits = this.fits_small(low, high);
                this.continue_if(fits, large);
                [this.ins().iadd(low, low)]
            };
            this.either(false, as_small, |this| {
                let (cell, kind) = (this.take_cell(size_of::<Boxed>(), slow), this.constant(Boxed::INT128 as i64));
                [this.fill(cell, &[kind, low, high], Value::BOXED_TAG)]
            })
        };
        self.either(true, inline, |this| [this.call_or_fail(node, this.request.helpers.box_u128, &[], &[low, high])])[0]
    }

    pub(super) fn u128_arithmetic(&mut self, node: Id, op: BinaryOp) -> Word {
        let operands = &self.graph[node].operands;
        let (left, right) = (self.halves(operands[0]), self.halves(operands[1]));
        let power_of_two = if let Op::U128Constant(right) = self.graph[operands[1]].op {
            right.is_power_of_two().then_some(right)
        } else {
            None
        };
        let halves = match (op, power_of_two) {
            (BinaryOp::Add | BinaryOp::Subtract, _) => {
                let (left, right, exit) = (self.joined(left), self.joined(right), self.exit_of(node));
                let result = if op == BinaryOp::Add {
                    self.ins().uadd_overflow(left, right)
                } else {
                    self.ins().usub_overflow(left, right)
                };
                let result = self.unless_overflowed(result, exit);
                self.split(result)
            }
            (BinaryOp::Multiply, _) => {
                let highs = self.ins().bor(left[1], right[1]);
                self.exit_if(node, IntCC::NotEqual, highs, 0);
                [self.ins().imul(left[0], right[0]), self.ins().umulhi(left[0], right[0])]
            }
            (BinaryOp::Remainder, Some(divisor)) => {
                [0, 1].map(|half| self.ins().band_imm_s(left[half], ((divisor - 1) >> (64 * half)) as i64))
            }
            (BinaryOp::Divide, Some(divisor)) => {
                let count = self.constant(divisor.ilog2().into());
                self.u128_shift(node, BinaryOp::ShiftRight, left, count)
            }
            (BinaryOp::Divide | BinaryOp::Remainder, None) => self.u128_division(node, op, left, right),
            (BinaryOp::ShiftLeft | BinaryOp::ShiftRight, _) => {
                self.exit_if(node, IntCC::NotEqual, right[1], 0);
                self.exit_if(node, IntCC::UnsignedGreaterThanOrEqual, right[0], u128::BITS.into());
                self.u128_shift(node, op, left, right[0])
            }
            (BinaryOp::And, _) => [0, 1].map(|half| self.ins().band(left[half], right[half])),
            (BinaryOp::Or, _) => [0, 1].map(|half| self.ins().bor(left[half], right[half])),
            (BinaryOp::Xor, _) => [0, 1].map(|half| self.ins().bxor(left[half], right[half])),
            (BinaryOp::Power | BinaryOp::TruePower | BinaryOp::TrueDivide, _) => {
                unreachable!("{op:?} is left to the engine")
            }
            (
                BinaryOp::Less
                | BinaryOp::LessOrEqual
                | BinaryOp::Greater
                | BinaryOp::GreaterOrEqual
                | BinaryOp::Equal
                | BinaryOp::NotEqual,
                _,
            ) => {
                let (left, right) = (self.joined(left), self.joined(right));
                let holds = self.ins().icmp(condition_code(op).unsigned(), left, right);
                return self.truth(holds);
            }
        };
        self.define(node, halves)
    }

    fn u128_shift(&mut self, node: Id, op: BinaryOp, left: [Word; 2], count: Word) -> [Word; 2] {
        let left = self.joined(left);
        if op == BinaryOp::ShiftRight {
            let shifted = self.ins().ushr(left, count);
            return self.split(shifted);
        }
        let shifted = self.ins().ishl(left, count);
        let back = self.ins().ushr(shifted, count);
        let is_whole = self.ins().icmp(IntCC::Equal, back, left);
        self.exit_unless(node, is_whole);
        self.split(shifted)
    }

    /// Cranelift has no division of this width.
    fn u128_division(&mut self, node: Id, op: BinaryOp, left: [Word; 2], right: [Word; 2]) -> [Word; 2] {
        let any_bit = self.ins().bor(right[0], right[1]);
        self.exit_if(node, IntCC::Equal, any_bit, 0);
        let words = self.spill(&[left[0], left[1], right[0], right[1]]);
        let helper = if op == BinaryOp::Divide { divide::<true> as *const () } else { divide::<false> as *const () };
        let helper = self.constant(helper as i64);
        [self.call_address(helper, &[words]), self.load(words, 0)]
    }

    fn fits_small(&mut self, low: Word, high: Word) -> Word {
        let top = self.ins().ushr_imm_s(low, i64::from(Value::MAX_SMALL.count_ones()));
        let excess = self.ins().bor(top, high);
        self.ins().icmp_imm_s(IntCC::Equal, excess, 0)
    }

    fn joined(&mut self, [low, high]: [Word; 2]) -> Word {
        self.ins().iconcat(low, high)
    }

    fn split(&mut self, integer: Word) -> [Word; 2] {
        self.ins().isplit(integer).into()
    }

    fn define(&mut self, node: Id, [low, high]: [Word; 2]) -> Word {
        self.high_words[node.index()] = Some(high);
        low
    }
}

/// Gives the low word of the quotient or the remainder, and leaves the high word first among the operands.
extern "C" fn divide<const QUOTIENT: bool>(words: &mut [u64; 4]) -> u64 {
    let [left, right] = [0, 2].map(|low| u128::from(words[low + 1]) << 64 | u128::from(words[low]));
    let result = if QUOTIENT { left.checked_div(right) } else { left.checked_rem(right) }.unwrap_or(0);
    words[0] = (result >> 64) as u64;
    result as u64
}
