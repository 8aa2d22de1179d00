//! Sums, products and comparisons of the decimals that are in the value word, with each other and with small integers.
//!
//! They work on digits and places in registers. Whatever overflows or needs rounding goes to a slow path that rejoins.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder};
use odc_core::Value;
use odc_core::interpreter::Kinds;
use odc_syntax::tree::BinaryOp;

use super::conditions::condition_code;
use super::{Lowering, WORD, Word};

/// Those that fit a word.
static POWERS_OF_TEN: [i64; 19] = {
    let (mut powers, mut exponent) = ([1; 19], 1);
    while exponent < powers.len() {
        powers[exponent] = 10 * powers[exponent - 1];
        exponent += 1;
    }
    powers
};

/// Modulo 2^64, multiplying by this divides a multiple of 5 exactly, and sends all else far from zero.
const INVERSE_OF_FIVE: i64 = 0xcccc_cccc_cccc_cccd_u64 as i64;

/// Digits and places.
type Decimal = [Word; 2];

impl Lowering<'_> {
    /// `op` is a comparison, `+`, `-` or `*`.
    pub(super) fn decimal_operation(&mut self, op: BinaryOp, words: [Word; 2], kinds: [Kinds; 2], slow: Block) -> Word {
        // Two integers must not give a decimal.
        if kinds.iter().all(|kinds| kinds.overlaps(Kinds::SMALL)) {
            let tags = self.ins().bor(words[0], words[1]);
            let has_other = self.ins().band_imm_s(tags, 1);
            self.continue_if(has_other, slow);
        }
        let [left, right] = [0, 1].map(|side| self.unpack(words[side], kinds[side], slow));
        if op == BinaryOp::Multiply {
            let product = self.decimal_product(left, right, slow);
            return self.pack(product, slow);
        }
        let [left, right, places] = self.align(left, right, slow);
        if op.is_comparison() {
            let holds = self.ins().icmp(condition_code(op), left, right);
            return self.boolean(holds);
        }
        let sum = if op == BinaryOp::Add {
            self.ins().sadd_overflow(left, right)
        } else {
            self.ins().ssub_overflow(left, right)
        };
        let digits = self.unless_overflowed(sum, slow);
        self.pack([digits, places], slow)
    }

    /// An integer is taken only if it is among the `kinds`.
    fn unpack(&mut self, word: Word, kinds: Kinds, slow: Block) -> Decimal {
        let decimal = |this: &mut Self, other| {
            // Any other tag is rotated into the top bits, so one comparison tests both it and the places.
            let low = this.ins().band_imm_s(word, Value::SCALAR_MASK);
            let untagged = this.ins().iadd_imm_s(low, -Value::SCALAR_TAG);
            let places = this.ins().rotr_imm_s(untagged, i64::from(Value::PLACES_SHIFT));
            this.continue_if_at_most(places, Value::MOST_INLINE_PLACES.into(), other);
            [this.ins().sshr_imm_s(word, i64::from(Value::DIGITS_SHIFT)), places]
        };
        if !kinds.overlaps(Kinds::SMALL) {
            return decimal(self, slow);
        }
        self.either(false, decimal, |this| {
            let is_small = this.is_small(word);
            this.continue_if(is_small, slow);
            [this.untag(word), this.constant(0)]
        })
    }

    fn pack(&mut self, [digits, places]: Decimal, slow: Block) -> Word {
        let high = self.ins().ishl_imm_s(digits, i64::from(Value::DIGITS_SHIFT));
        let back = self.ins().sshr_imm_s(high, i64::from(Value::DIGITS_SHIFT));
        let fits = self.ins().icmp(IntCC::Equal, back, digits);
        self.continue_if(fits, slow);
        let middle = self.ins().ishl_imm_s(places, i64::from(Value::PLACES_SHIFT));
        let untagged = self.ins().bor(high, middle);
        self.ins().iadd_imm_s(untagged, Value::SCALAR_TAG)
    }

    /// The digits of both at the same number of places, and that number.
    fn align(&mut self, left: Decimal, right: Decimal, slow: Block) -> [Word; 3] {
        let alike = |this: &mut Self, unlike| {
            let is_alike = this.ins().icmp(IntCC::Equal, left[1], right[1]);
            this.continue_if(is_alike, unlike);
            [left[0], right[0], left[1]]
        };
        self.either(false, alike, |this| {
            let most = this.ins().umax(left[1], right[1]);
            let [left, right] = [left, right].map(|[digits, places]| {
                let zeros = this.ins().isub(most, places);
                this.continue_if_at_most(zeros, POWERS_OF_TEN.len() as i64 - 1, slow);
                let table = this.constant(POWERS_OF_TEN.as_ptr().expose_provenance() as i64);
                let offset = this.ins().ishl_imm_s(zeros, i64::from(WORD.ilog2()));
                let address = this.ins().iadd(table, offset);
                let factor = this.load(address, 0);
                let widened = this.ins().smul_overflow(digits, factor);
                this.unless_overflowed(widened, slow)
            });
            [left, right, most]
        })
    }

    /// A product with no more places than the scale is exact. It loses trailing zeros, down to its operands' places.
    fn decimal_product(&mut self, left: Decimal, right: Decimal, slow: Block) -> Decimal {
        let product = self.ins().smul_overflow(left[0], right[0]);
        let product = self.unless_overflowed(product, slow);
        let (all_places, scale) = (self.ins().iadd(left[1], right[1]), self.load_at(self.request.helpers.scale));
        let is_exact = self.ins().icmp(IntCC::UnsignedLessThanOrEqual, all_places, scale);
        self.continue_if(is_exact, slow);
        self.continue_if_at_most(all_places, Value::MOST_INLINE_PLACES.into(), slow);
        let fewest = self.ins().umax(left[1], right[1]);

        let (again, done) = (self.next_block(), self.next_block());
        self.jump(again, &[product, all_places]);
        self.builder.switch_to_block(again);
        let [digits, places] = [(); 2].map(|()| self.builder.append_block_param(again, I64));
        let may_drop = self.ins().icmp(IntCC::UnsignedGreaterThan, places, fewest);
        self.continue_if(may_drop, done);
        let is_even = self.has_bits(digits, 1, 0);
        self.continue_if(is_even, done);
        let half = self.ins().sshr_imm_s(digits, 1);
        let tenth = self.ins().imul_imm_s(half, INVERSE_OF_FIVE);
        let shifted = self.ins().iadd_imm_s(tenth, i64::MAX / 5);
        self.continue_if_at_most(shifted, i64::MAX / 5 * 2, done);
        let fewer = self.ins().iadd_imm_s(places, -1);
        self.jump(again, &[tenth, fewer]);
        self.builder.switch_to_block(done);
        [digits, places]
    }

    fn continue_if_at_most(&mut self, word: Word, most: i64, otherwise: Block) {
        let is_within = self.ins().icmp_imm_s(IntCC::UnsignedLessThanOrEqual, word, most);
        self.continue_if(is_within, otherwise);
    }
}
