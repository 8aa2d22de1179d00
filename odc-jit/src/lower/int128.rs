//! Int128s, as pairs of words, with their boxing and unboxing.
//!
//! An operation whose result would not fit takes its side exit, so nothing ever wraps around. A high word that is known
//! to be 0 drops out, as does one that nothing uses, so masked 64-bit arithmetic costs what it does in C.
//!
//! Whether a hash is small is a matter of chance, so boxing and unboxing do not branch on that.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use odc_core::Value;
use odc_core::heap::Boxed;
use odc_syntax::tree::BinaryOp;

use super::conditions::condition_code;
use super::{CONTENTS, Lowering, WORD, Word};
use crate::ir::{Id, Kind, Op, Sign};

/// The low word and the high word.
type Halves = [Word; 2];

/// What unboxing reads, and ignores, for a small integer.
#[repr(C, align(16))]
struct StandIn([u64; 3]);
static STAND_IN: StandIn = StandIn([Boxed::INT128, 0, 0]);

impl Lowering<'_> {
    pub(super) fn halves(&mut self, node: Id) -> Halves {
        let high = if let Op::Int128Constant(bits, _) = self.graph[node].op {
            self.constant((bits >> 64) as i64)
        } else {
            let high = self.high_words[node.index()].expect("a node is lowered before its users");
            self.known(high).map_or(high, |bits| self.constant(bits))
        };
        [self.word(node), high]
    }

    pub(super) fn unbox_int128(&mut self, node: Id, sign: Sign) -> Word {
        let operand = self.graph[node].operands[0];
        let value = self.word(operand);
        let mut halves = [self.untag(value), self.sign_of(value)];
        if self.graph.kind(operand) != Kind::Small {
            let stand_in = self.constant((&raw const STAND_IN).expose_provenance() as i64 + Value::BOXED_TAG);
            let (is_small, exit) = (self.is_small(value), self.exit_of(node));
            let cell = self.ins().select(is_small, stand_in, value);
            self.continue_if_boxed(cell, Boxed::INT128, exit);
            halves = [0, 1].map(|half| {
                let (boxed, is_small) = (self.load(cell, CONTENTS + half as i32 * WORD), self.is_small(value));
                self.ins().select(is_small, halves[half], boxed)
            });
        }
        if sign != Sign::Signed {
            self.exit_if(node, IntCC::SignedLessThan, halves[1], 0);
            if self.graph.kind(operand) == Kind::Small {
                halves[1] = self.constant(0);
            }
        }
        self.define(node, halves)
    }

    pub(super) fn clear_of_sign(&mut self, node: Id) -> Word {
        let halves = self.halves(self.graph[node].operands[0]);
        self.exit_if(node, IntCC::SignedLessThan, halves[1], 0);
        self.define(node, halves)
    }

    pub(super) fn int128_to_small(&mut self, node: Id) -> Word {
        let operand = self.graph[node].operands[0];
        let (fits, low) = (self.fits_small(operand), self.word(operand));
        self.exit_unless(node, fits);
        self.ins().iadd(low, low)
    }

    pub(super) fn box_int128(&mut self, node: Id) -> Word {
        let operand = self.graph[node].operands[0];
        let ([low, high], sign, helpers) =
            (self.halves(operand), self.graph.kind(operand).sign(), self.request.helpers);
        let small = self.ins().iadd(low, low);
        let inline = |this: &mut Self, slow| {
            // With the top bit set, it is too large for a signed cell.
            if sign == Some(Sign::Unsigned) {
                let is_plain = this.ins().icmp_imm_s(IntCC::SignedGreaterThanOrEqual, high, 0);
                this.continue_if(is_plain, slow);
            }
            let (run, cell) = this.next_cell(size_of::<Boxed>(), slow);
            let kind = this.constant(Boxed::INT128 as i64);
            let boxed = this.fill(cell, &[kind, low, high], Value::BOXED_TAG);
            let (fits, next) = (this.fits_small(operand), this.ins().iadd_imm_s(cell, size_of::<Boxed>() as i64));
            let cursor = this.ins().select(fits, cell, next);
            this.move_cursor(run, cursor);
            [this.ins().select(fits, small, boxed)]
        };
        let if_small = |this: &mut Self, large| {
            let fits = this.fits_small(operand);
            this.continue_if(fits, large);
            [small]
        };
        let helper = if sign == Some(Sign::Signed) { helpers.box_i128 } else { helpers.box_u128 };
        self.either(true, inline, |this| {
            this.either(true, if_small, |this| [this.call_or_fail(node, helper, &[], &[low, high])])
        })[0]
    }

    pub(super) fn int128_arithmetic(&mut self, node: Id, op: BinaryOp, is_signed: bool) -> Word {
        let operands = &self.graph[node].operands;
        let (left, right) = (self.halves(operands[0]), self.halves(operands[1]));
        let power_of_two = if let Op::Int128Constant(bits, _) = self.graph[operands[1]].op {
            (!is_signed && bits.is_power_of_two()).then_some(bits)
        } else {
            None
        };
        let halves = match (op, power_of_two) {
            (BinaryOp::Add | BinaryOp::Subtract, _) => self.int128_sum(node, op, is_signed, [left, right]),
            (BinaryOp::Multiply, _) if is_signed => self.signed_product(node, left, right),
            (BinaryOp::Multiply, _) => {
                let highs = self.bitwise(BinaryOp::Or, left[1], right[1]);
                self.exit_unless_zero(node, highs);
                [self.ins().imul(left[0], right[0]), self.ins().umulhi(left[0], right[0])]
            }
            (BinaryOp::Remainder, Some(divisor)) => [0, 1].map(|half| {
                let mask = self.constant(((divisor - 1) >> (64 * half)) as i64);
                self.bitwise(BinaryOp::And, left[half], mask)
            }),
            (BinaryOp::Divide, Some(divisor)) => {
                let count = self.constant(divisor.ilog2().into());
                self.shift_right(left, count, false)
            }
            (BinaryOp::Divide | BinaryOp::Remainder, None) => self.int128_division(node, op, is_signed, [left, right]),
            (BinaryOp::ShiftLeft | BinaryOp::ShiftRight, _) => {
                self.exit_unless_zero(node, right[1]);
                if self.known(right[0]).is_none_or(|count| !(0..128).contains(&count)) {
                    self.exit_if(node, IntCC::UnsignedGreaterThanOrEqual, right[0], u128::BITS.into());
                }
                if op == BinaryOp::ShiftRight {
                    self.shift_right(left, right[0], is_signed)
                } else {
                    self.shift_left(node, left, right[0], is_signed)
                }
            }
            (BinaryOp::And | BinaryOp::Or | BinaryOp::Xor, _) => {
                [0, 1].map(|half| self.bitwise(op, left[half], right[half]))
            }
            (BinaryOp::Power | BinaryOp::TruePower | BinaryOp::TrueDivide, _) => {
                unreachable!("{op:?} is left to the engine")
            }
            _ => {
                let (left, right, code) = (self.joined(left), self.joined(right), condition_code(op));
                let holds = self.ins().icmp(if is_signed { code } else { code.unsigned() }, left, right);
                return self.truth(holds);
            }
        };
        self.define(node, halves)
    }

    fn int128_sum(&mut self, node: Id, op: BinaryOp, is_signed: bool, sides: [Halves; 2]) -> Halves {
        // A word on top of the greatest unsigned product still fits.
        let is_word = sides.map(|[_, high]| self.known(high) == Some(0));
        let is_product = |side: usize| {
            let made = self.graph[self.graph[node].operands[side]].op;
            !is_signed && matches!(made, Op::Int128Arithmetic { op: BinaryOp::Multiply, is_signed: false, .. })
        };
        let fits = (is_word[0] && (is_word[1] || is_product(1))) || (is_word[1] && is_product(0));
        let [left, right] = sides.map(|side| self.joined(side));
        let checked = match (op == BinaryOp::Add, is_signed) {
            (true, _) if fits => {
                let sum = self.ins().iadd(left, right);
                // This way the high word is computed only if it is used.
                return [self.ins().iadd(sides[0][0], sides[1][0]), self.split(sum)[1]];
            }
            (true, true) => self.ins().sadd_overflow(left, right),
            (true, false) => self.ins().uadd_overflow(left, right),
            (false, true) => self.ins().ssub_overflow(left, right),
            (false, false) => self.ins().usub_overflow(left, right),
        };
        let exit = self.exit_of(node);
        let result = self.unless_overflowed(checked, exit);
        self.split(result)
    }

    /// Each factor must be from -2^63 to 2^64 - 1. Then only the product of two positive ones can be too large.
    fn signed_product(&mut self, node: Id, left: Halves, right: Halves) -> Halves {
        let mut high = self.ins().umulhi(left[0], right[0]);
        for ([low, own_high], other) in [(left, right[0]), (right, left[0])] {
            if self.known(own_high) != Some(0) {
                let (sign, zero) = (self.sign_of(low), self.constant(0));
                let expected = self.ins().select(own_high, sign, zero);
                let fits = self.ins().icmp(IntCC::Equal, own_high, expected);
                self.exit_unless(node, fits);
                let correction = self.ins().band(own_high, other);
                high = self.ins().isub(high, correction);
            }
        }
        let negative = self.bitwise(BinaryOp::Or, left[1], right[1]);
        let unexplained = self.ins().band_not(high, negative);
        self.exit_if(node, IntCC::SignedLessThan, unexplained, 0);
        [self.ins().imul(left[0], right[0]), high]
    }

    fn shift_left(&mut self, node: Id, integer: Halves, count: Word, is_signed: bool) -> Halves {
        if let (Some(0), Some(count @ 1..64)) = (self.known(integer[1]), self.known(count)) {
            return [self.ins().ishl_imm_s(integer[0], count), self.ins().ushr_imm_s(integer[0], 64 - count)];
        }
        let integer = self.joined(integer);
        let shifted = self.ins().ishl(integer, count);
        let back = if is_signed { self.ins().sshr(shifted, count) } else { self.ins().ushr(shifted, count) };
        let is_whole = self.ins().icmp(IntCC::Equal, back, integer);
        self.exit_unless(node, is_whole);
        self.split(shifted)
    }

    fn shift_right(&mut self, [low, high]: Halves, count: Word, is_signed: bool) -> Halves {
        if let (Some(0), Some(0..64)) = (self.known(high), self.known(count)) {
            return [self.ins().ushr(low, count), high];
        }
        let integer = self.joined([low, high]);
        let shifted = if is_signed { self.ins().sshr(integer, count) } else { self.ins().ushr(integer, count) };
        self.split(shifted)
    }

    /// Cranelift has no division of this width.
    fn int128_division(&mut self, node: Id, op: BinaryOp, is_signed: bool, [left, right]: [Halves; 2]) -> Halves {
        let any_bit = self.ins().bor(right[0], right[1]);
        self.exit_if(node, IntCC::Equal, any_bit, 0);
        if is_signed {
            // Only dividing by -1 can overflow.
            let all_bits = self.ins().band(right[0], right[1]);
            self.exit_if(node, IntCC::Equal, all_bits, -1);
        }
        let in_one_word = |this: &mut Self, wider| {
            let highs = this.ins().bor(left[1], right[1]);
            let fits = this.ins().icmp_imm_s(IntCC::Equal, highs, 0);
            this.continue_if(fits, wider);
            let (dividend, divisor) = (left[0], right[0]);
            let low = if op == BinaryOp::Divide {
                this.ins().udiv(dividend, divisor)
            } else {
                this.ins().urem(dividend, divisor)
            };
            [low, this.constant(0)]
        };
        let [low, high] = self.either(false, in_one_word, |this| {
            let words = this.spill(&[left[0], left[1], right[0], right[1]]);
            let [helper, is_quotient, is_signed] =
                [divide as *const () as i64, (op == BinaryOp::Divide).into(), is_signed.into()]
                    .map(|word| this.constant(word));
            [this.call_address(helper, &[words, is_quotient, is_signed]), this.load(words, 0)]
        });
        let is_word = op == BinaryOp::Remainder && !is_signed && self.known(right[1]) == Some(0);
        [low, if is_word { right[1] } else { high }]
    }

    /// `&`, `|` or `xor`, unless a constant decides it.
    fn bitwise(&mut self, op: BinaryOp, left: Word, right: Word) -> Word {
        let (neutral, is_and) = (if op == BinaryOp::And { -1 } else { 0 }, op == BinaryOp::And);
        match [left, right].map(|word| self.known(word)) {
            [Some(0), _] | [_, Some(0)] if is_and => self.constant(0),
            [_, known] if known == Some(neutral) => left,
            [known, _] if known == Some(neutral) => right,
            _ if is_and => self.ins().band(left, right),
            _ if op == BinaryOp::Or => self.ins().bor(left, right),
            _ => self.ins().bxor(left, right),
        }
    }

    fn exit_unless_zero(&mut self, node: Id, word: Word) {
        if self.known(word) != Some(0) {
            self.exit_if(node, IntCC::NotEqual, word, 0);
        }
    }

    fn fits_small(&mut self, integer: Id) -> Word {
        let ([low, high], top_bits) = (self.halves(integer), i64::from(Value::MAX_SMALL.count_ones()));
        let excess = if self.graph.kind(integer).sign() == Some(Sign::Signed) {
            let (top, sign) = (self.ins().sshr_imm_s(low, top_bits), self.sign_of(low));
            let [in_low, in_high] = [top, high].map(|word| self.ins().bxor(word, sign));
            self.ins().bor(in_low, in_high)
        } else {
            let top = self.ins().ushr_imm_s(low, top_bits);
            self.bitwise(BinaryOp::Or, top, high)
        };
        self.ins().icmp_imm_s(IntCC::Equal, excess, 0)
    }

    /// -1 for a negative word, and else 0.
    fn sign_of(&mut self, word: Word) -> Word {
        self.ins().sshr_imm_s(word, i64::from(i64::BITS - 1))
    }

    fn joined(&mut self, [low, high]: Halves) -> Word {
        self.ins().iconcat(low, high)
    }

    fn split(&mut self, integer: Word) -> Halves {
        self.ins().isplit(integer).into()
    }

    fn define(&mut self, node: Id, [low, high]: Halves) -> Word {
        self.high_words[node.index()] = Some(high);
        low
    }
}

/// Gives the low word of the quotient or the remainder, and leaves the high word first among the operands.
extern "C" fn divide(words: &mut [u64; 4], is_quotient: u64, is_signed: u64) -> u64 {
    let [left, right] = [0, 2].map(|low| u128::from(words[low + 1]) << 64 | u128::from(words[low]));
    let result = match (is_quotient != 0, is_signed != 0) {
        (true, false) => left.checked_div(right),
        (false, false) => left.checked_rem(right),
        (true, true) => (left as i128).checked_div(right as i128).map(i128::cast_unsigned),
        (false, true) => (left as i128).checked_rem(right as i128).map(i128::cast_unsigned),
    };
    let result = result.unwrap_or(0);
    words[0] = (result >> 64) as u64;
    result as u64
}
