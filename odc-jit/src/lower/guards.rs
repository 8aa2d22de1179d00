//! Guards, and the tests of tags.
//!
//! A guard is one branch to a cold side exit. It makes no new value, so its users get the word that it tested.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;

use odc_core::Value;

use super::{Lowering, Word};
use crate::ir::{Guard, Id};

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
            Guard::Plain => self.is_plain(value),
        };
        self.exit_unless(node, passes);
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
        let rest =
            self.ins().band_imm_s(address, if tag == Value::BOXED_TAG { Value::BOXED_MASK } else { Value::TAG_MASK });
        self.ins().icmp_imm_s(IntCC::Equal, rest, 0)
    }

    pub(super) fn is_plain(&mut self, value: Word) -> Word {
        let bits = self.ins().band_imm_s(value, Value::NOT_PLAIN);
        self.ins().icmp_imm_s(IntCC::NotEqual, bits, Value::NOT_PLAIN)
    }

    /// Whether the bits of `value` that are in `mask` are `bits`.
    pub(super) fn has_bits(&mut self, value: Word, mask: i64, bits: i64) -> Word {
        let masked = self.ins().band_imm_s(value, mask);
        self.ins().icmp_imm_s(IntCC::Equal, masked, bits)
    }
}
