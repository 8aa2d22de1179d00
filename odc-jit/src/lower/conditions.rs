//! Conditions, truth and booleans.
//!
//! Truth is a chain of tests with an answer for every value, so it needs no guard. The kinds that were met come first.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder};
use odc_core::Value;
use odc_core::heap::Boxed;
use odc_core::interpreter::Kinds;
use odc_syntax::tree::BinaryOp;

use super::{CONTENTS, Lowering, Word};
use crate::ir::{Condition, Id, Kind};

impl Lowering<'_> {
    /// A word that is not 0 if `condition` holds.
    pub(super) fn condition(&mut self, condition: Condition, operands: &[Id]) -> Word {
        let (left, right) = (self.word(operands[0]), self.word(operands[1]));
        match condition {
            Condition::Signed(op) => self.ins().icmp(condition_code(op), left, right),
            Condition::Within => self.ins().icmp(IntCC::UnsignedLessThan, left, right),
            Condition::Float(op) => self.float_comparison(op, left, right),
            Condition::Truthy(kinds) => {
                let if_true = |this: &mut Self, no| {
                    let yes = this.next_block();
                    this.branch_on_truth(left, kinds, [yes, no]);
                    this.builder.switch_to_block(yes);
                    [this.constant(1)]
                };
                self.either(false, if_true, |this| [this.constant(0)])[0]
            }
        }
    }

    pub(super) fn select(&mut self, condition: Condition, operands: &[Id]) -> Word {
        let (yes, no) = (self.word(operands[2]), self.word(operands[3]));
        // On x86-64 a choice between floats is a branch, unless Cranelift sees a minimum or a maximum in just this form.
        let holds = match condition {
            Condition::Float(BinaryOp::Less) if operands[..2] == operands[2..] => {
                self.float_comparison(BinaryOp::Less, yes, no)
            }
            Condition::Float(BinaryOp::Greater) if operands[..2] == operands[2..] => {
                self.float_comparison(BinaryOp::Less, no, yes)
            }
            Condition::Float(_) | Condition::Signed(_) | Condition::Within | Condition::Truthy(_) => {
                self.condition(condition, operands)
            }
        };
        self.ins().select(holds, yes, no)
    }

    pub(super) fn branch_on_truth(&mut self, value: Word, kinds: Kinds, [yes, no]: [Block; 2]) {
        let constants = [(Kinds::BOOL, Value::TRUE), (Kinds::BOOL, Value::FALSE), (Kinds::NULL, Value::NULL)];
        let met = constants.into_iter().filter(|&(kind, _)| kinds.overlaps(kind));
        for constant in met.map(|(_, constant)| constant).chain([Value::ZERO]) {
            let differs = self.ins().icmp_imm_s(IntCC::NotEqual, value, constant.bits());
            self.continue_if(differs, if constant.is_true() { yes } else { no });
        }
        let (is_plain, rest) = (self.is_plain(value), self.cold_block());
        self.ins().brif(is_plain, yes, &[], rest, &[]);
        self.builder.switch_to_block(rest);
        // Of all the rest, only the zeros of floats and decimals are false.
        let was_cold = std::mem::replace(&mut self.is_cold, true);
        for zero in [0.0, -0.0].into_iter().filter_map(Value::inline_float) {
            let differs = self.ins().icmp_imm_s(IntCC::NotEqual, value, zero.bits());
            self.continue_if(differs, no);
        }
        let any_places = Value::SCALAR_MASK & !Value::IMMEDIATE_MASK;
        let without_places = self.ins().band_imm_s(value, !any_places);
        let has_digits = self.ins().icmp_imm_s(IntCC::NotEqual, without_places, Value::SCALAR_TAG);
        self.continue_if(has_digits, no);
        self.continue_if_boxed(value, Boxed::DECIMAL, yes);
        let digits = self.load(value, CONTENTS);
        self.ins().brif(digits, yes, &[], no, &[]);
        self.is_cold = was_cold;
    }

    /// It has no branch, since flags are seldom predictable.
    pub(super) fn flag_to_small(&mut self, operand: Id) -> Word {
        let value = self.word(operand);
        let digits = self.ins().ushr_imm_s(value, i64::from(Value::DIGITS_SHIFT));
        let small = self.ins().iadd(digits, digits);
        if self.graph.kind(operand) == Kind::Bool {
            return small;
        }
        let differing = (Value::NULL.bits() ^ Value::FALSE.bits()) | (Value::TRUE.bits() ^ Value::FALSE.bits());
        let is_flag = self.has_bits(value, !differing, Value::NULL.bits() & !differing);
        self.ins().select(is_flag, small, value)
    }

    /// The value 1 or 0 for the outcome of a comparison.
    pub(super) fn truth(&mut self, holds: Word) -> Word {
        let bit = self.ins().uextend(I64, holds);
        self.ins().ishl_imm_s(bit, 1)
    }

    /// The same, as `true` or `false`.
    pub(super) fn boolean(&mut self, holds: Word) -> Word {
        let (yes, no) = (self.constant(Value::TRUE.bits()), self.constant(Value::FALSE.bits()));
        self.ins().select(holds, yes, no)
    }
}

pub(super) fn condition_code(comparison: BinaryOp) -> IntCC {
    match comparison {
        BinaryOp::Less => IntCC::SignedLessThan,
        BinaryOp::LessOrEqual => IntCC::SignedLessThanOrEqual,
        BinaryOp::Greater => IntCC::SignedGreaterThan,
        BinaryOp::GreaterOrEqual => IntCC::SignedGreaterThanOrEqual,
        BinaryOp::NotEqual => IntCC::NotEqual,
        BinaryOp::Equal => IntCC::Equal,
        BinaryOp::Add
        | BinaryOp::Subtract
        | BinaryOp::Multiply
        | BinaryOp::Divide
        | BinaryOp::Remainder
        | BinaryOp::Power
        | BinaryOp::TruePower
        | BinaryOp::TrueDivide
        | BinaryOp::ShiftLeft
        | BinaryOp::ShiftRight
        | BinaryOp::And
        | BinaryOp::Or
        | BinaryOp::Xor => unreachable!("{comparison:?} is no comparison"),
    }
}
