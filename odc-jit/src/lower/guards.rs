//! Guards, and the tests of tags.
//!
//! A guard is one branch to a cold side exit. It makes no new value, so its users get the word that it tested.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder};

use odc_core::Value;
use odc_core::heap::Heap;

use super::memory::OBJECT;
use super::stubs::bit_of_cell;
use super::{KIND, Lowering, Word};
use crate::ir::{Guard, Id};

impl Lowering<'_> {
    pub(super) fn guard(&mut self, node: Id, guard: Guard) {
        let operands = &self.graph[node].operands;
        let value = self.word(operands[0]);
        let passes = match guard {
            Guard::Small | Guard::U30 => self.is_integer(value, guard),
            Guard::List => self.has_tag(value, Value::LIST_TAG),
            Guard::Object => self.has_tag(value, Value::OBJECT_TAG),
            Guard::Layout(class) => {
                let actual = self.word(operands[1]);
                self.ins().icmp_imm_s(IntCC::Equal, actual, class.bits())
            }
            Guard::Holds(condition) => self.condition(condition, operands),
            Guard::Plain => self.is_plain(value),
            Guard::Mutable => self.is_mutable(value),
            Guard::Map => {
                let has_tag = self.has_tag(value, Value::OBJECT_TAG);
                self.exit_unless(node, has_tag);
                let layout = self.load(value, OBJECT);
                self.is_plain(layout)
            }
            Guard::TinyString => self.is_tiny_string(value),
            Guard::String => {
                let exit = self.exit_of(node);
                return self.continue_if_string(value, exit);
            }
        };
        self.exit_unless(node, passes);
    }

    fn is_mutable(&mut self, value: Word) -> Word {
        let block = self.ins().band_imm_s(value, Heap::BLOCK_MASK);
        let bitmap = self.load(block, Heap::FROZEN_BITMAP);
        let is_frozen = bit_of_cell(&mut self.builder, bitmap, value);
        self.ins().icmp_imm_s(IntCC::Equal, is_frozen, 0)
    }

    pub(super) fn is_tiny_string(&mut self, value: Word) -> Word {
        self.has_bits(value, Value::IMMEDIATE_MASK, Value::TINY_TAG)
    }

    /// Goes on if `value` is boxed and of this `kind`, and else goes to `other`.
    pub(super) fn continue_if_boxed(&mut self, value: Word, kind: u64, other: Block) {
        let is_boxed = self.has_tag(value, Value::BOXED_TAG);
        self.continue_if(is_boxed, other);
        let actual = self.load(value, KIND);
        let is_that_kind = self.ins().icmp_imm_s(IntCC::Equal, actual, kind as i64);
        self.continue_if(is_that_kind, other);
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
