//! Guards and conditions: the tests of tags and the comparisons of words.
//!
//! A guard is one branch to a cold side exit. It makes no new value, so its users get the word that it tested.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use odc_core::Value;
use odc_syntax::tree::BinaryOp;

use super::{Lowering, Word};
use crate::ir::{Condition, Guard, Id};

impl Lowering<'_> {
    pub(super) fn guard(&mut self, node: Id, guard: Guard) {
        let operands = &self.graph[node].operands;
        let value = self.word(operands[0]);
        let passes = match guard {
            Guard::Small | Guard::U30 => self.is_integer(value, guard),
            Guard::List => self.has_tag(value, Value::LIST_TAG),
            Guard::Object => self.has_tag(value, Value::OBJECT_TAG),
            Guard::Class(class) => {
                let actual = self.word(operands[1]);
                self.ins().icmp_imm_s(IntCC::Equal, actual, class.bits())
            }
            Guard::Holds(condition) => self.condition(condition, operands),
            Guard::NotBothBoxed => {
                let other = self.word(operands[1]);
                self.not_both_boxed(value, other)
            }
        };
        self.exit_unless(node, passes);
    }

    pub(super) fn condition(&mut self, condition: Condition, operands: &[Id]) -> Word {
        let (left, right) = (self.word(operands[0]), self.word(operands[1]));
        let code = if let Condition::Signed(op) = condition { condition_code(op) } else { IntCC::UnsignedLessThan };
        self.ins().icmp(code, left, right)
    }

    pub(super) fn is_small(&mut self, value: Word) -> Word {
        self.is_integer(value, Guard::Small)
    }

    pub(super) fn is_integer(&mut self, value: Word, guard: Guard) -> Word {
        let excess = self.ins().band_imm_s(value, if guard == Guard::U30 { Value::NOT_U30 } else { 1 });
        self.ins().icmp_imm_s(IntCC::Equal, excess, 0)
    }

    pub(super) fn has_tag(&mut self, value: Word, tag: i64) -> Word {
        let address = self.ins().iadd_imm_s(value, -tag);
        let rest = self.ins().band_imm_s(address, Value::TAG_MASK);
        self.ins().icmp_imm_s(IntCC::Equal, rest, 0)
    }

    /// No other two tags have all the bits of the boxed one in common.
    pub(super) fn not_both_boxed(&mut self, left: Word, right: Word) -> Word {
        let common = self.ins().band(left, right);
        let tag = self.ins().band_imm_s(common, Value::TAG_MASK);
        self.ins().icmp_imm_s(IntCC::NotEqual, tag, Value::BOXED_TAG)
    }

    /// The value 1 or 0 for a condition.
    pub(super) fn truth(&mut self, holds: Word) -> Word {
        let bit = self.ins().uextend(I64, holds);
        self.ins().ishl_imm_s(bit, 1)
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
        | BinaryOp::ShiftLeft
        | BinaryOp::ShiftRight
        | BinaryOp::And
        | BinaryOp::Or
        | BinaryOp::Xor => unreachable!("{comparison:?} is no comparison"),
    }
}
