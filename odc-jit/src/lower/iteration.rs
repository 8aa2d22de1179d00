//! Subscripts and `for .. in` at sites that have met more than lists.
//!
//! These instructions are calls in the IR. Each has an inline form for each kind of source that it has met, and goes
//! on to its call for whatever those do not cover.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder};
use odc_core::Value;
use odc_core::bytecode::{Op as Instruction, Part};
use odc_core::heap::{List, Table};
use odc_core::interpreter::Kinds;

use super::memory::LIST;
use super::{Lowering, Word};

/// An inline form, on the registers that its instruction reads. It goes to the block if it does not apply.
pub(super) type Form = fn(&mut Lowering<'_>, &[Word], Block) -> Word;

/// The inline forms of `instruction`, whose first operand has been of these `kinds`.
pub(super) fn inline_forms(instruction: Instruction, kinds: Kinds) -> Vec<Form> {
    let of_elements: [(Kinds, Form); 4] = [
        (Kinds::LIST, |this, words, other| this.list_element(words, other)),
        (Kinds::BOXED_STRING, |this, words, other| this.long_character(words, other)),
        (Kinds::BOXED_STRING, |this, words, other| this.short_character(words, other)),
        (Kinds::TINY_STRING, |this, words, other| this.tiny_character(words, other)),
    ];
    let mut forms: Vec<(Kinds, Form)> = Vec::new();
    if let Instruction::Advance { .. } = instruction {
        forms.push((Kinds::TABLE, |this, words, other| this.advance_in_table(words, other)));
        forms.push((Kinds::RECORD, |this, words, other| this.advance_in_record(words, other)));
        forms.push((Kinds::STRINGS | Kinds::LIST, |this, words, other| this.advance_by_one(words, other)));
    } else if let Instruction::JumpIfItem { .. } = instruction {
        forms.push((Kinds::LIST, |this, words, other| this.has_element(words, other)));
        forms.push((Kinds::TABLE, |this, words, other| this.has_entry(words, other)));
        forms.push((Kinds::RECORD, |this, words, other| this.has_key(words, other)));
        forms.push((Kinds::STRINGS, |this, words, other| this.has_character(words, other)));
    } else if let Instruction::GetItem { part, .. } = instruction {
        forms.push(match part {
            Part::Second => (Kinds::TABLE, |this, words, other| this.entry_part(words, Table::VALUE, other)),
            Part::Only | Part::First => (Kinds::TABLE, |this, words, other| this.entry_part(words, Table::KEY, other)),
        });
        forms.push(match part {
            Part::Second => (Kinds::RECORD, |this, words, other| this.record_value(words, other)),
            Part::Only | Part::First => (Kinds::RECORD, |this, words, other| this.record_key(words, other)),
        });
        forms.extend(of_elements.into_iter().filter(|_| part != Part::First));
    } else if let Instruction::GetElement { .. } = instruction {
        forms.extend(of_elements);
        forms.push((Kinds::RECORD, |this, words, other| this.record_element(words, other)));
    }
    forms.into_iter().filter(|&(source, _)| kinds.overlaps(source)).map(|(_, form)| form).collect()
}

impl Lowering<'_> {
    /// `[source, cursor]`, unless the source is a map, which may have gaps.
    fn advance_by_one(&mut self, words: &[Word], other: Block) -> Word {
        let tag = self.ins().band_imm_s(words[0], Value::TAG_MASK);
        let is_no_map = self.ins().icmp_imm_s(IntCC::NotEqual, tag, Value::OBJECT_TAG);
        self.continue_if(is_no_map, other);
        self.ins().iadd_imm_s(words[1], Value::from(1).bits())
    }

    /// `[map, cursor]`, unless the next position is a gap or the end.
    fn advance_in_table(&mut self, words: &[Word], other: Block) -> Word {
        let next = self.ins().iadd_imm_s(words[1], Value::from(1).bits());
        let key = self.entry_part(&[words[0], next], Table::KEY, other);
        let is_entry = self.ins().icmp_imm_s(IntCC::NotEqual, key, Table::GAP.bits());
        self.continue_if(is_entry, other);
        next
    }

    /// `[map, stamp, cursor]`
    fn has_entry(&mut self, words: &[Word], other: Block) -> Word {
        let table = self.table(words[0], other);
        let (version, stamp) = (self.load(table, Table::VERSION), self.untag(words[1]));
        let is_unchanged = self.ins().icmp(IntCC::Equal, version, stamp);
        self.continue_if(is_unchanged, other);
        let (_, is_within) = self.position_before(words[2], table, Table::END);
        self.boolean(is_within)
    }

    /// `[map, cursor]`: the word at `offset` in that entry.
    fn entry_part(&mut self, words: &[Word], offset: i32, other: Block) -> Word {
        let table = self.table(words[0], other);
        let (position, is_within) = self.position_before(words[1], table, Table::END);
        self.continue_if(is_within, other);
        let distance = self.ins().imul_imm_s(position, i64::from(Table::ENTRY_SIZE));
        let entry = self.ins().iadd(table, distance);
        self.load(entry, Table::ENTRIES + offset)
    }

    /// `[record, cursor]`
    fn advance_in_record(&mut self, words: &[Word], other: Block) -> Word {
        self.shape(words[0], other);
        self.ins().iadd_imm_s(words[1], Value::from(1).bits())
    }

    /// `[record, stamp, cursor]`. The version of a record is the count of its keys.
    fn has_key(&mut self, words: &[Word], other: Block) -> Word {
        let shape = self.shape(words[0], other);
        let length = self.load(shape, LIST + List::LENGTH);
        let is_unchanged = self.ins().icmp(IntCC::Equal, length, words[1]);
        self.continue_if(is_unchanged, other);
        let is_within = self.ins().icmp(IntCC::UnsignedLessThan, words[2], length);
        self.boolean(is_within)
    }

    /// `[record, cursor]`
    fn record_key(&mut self, words: &[Word], other: Block) -> Word {
        let shape = self.shape(words[0], other);
        self.list_element(&[shape, words[1]], other)
    }

    /// `[record, cursor]`
    fn record_value(&mut self, words: &[Word], other: Block) -> Word {
        let shape = self.shape(words[0], other);
        let is_within = self.is_within_list(shape, words[1], other);
        self.continue_if(is_within, other);
        self.value_at(words[0], words[1])
    }

    /// `[list, stamp, cursor]`
    fn has_element(&mut self, words: &[Word], other: Block) -> Word {
        let is_within = self.is_within_list(words[0], words[2], other);
        self.boolean(is_within)
    }

    /// `[list, index]`
    fn list_element(&mut self, words: &[Word], other: Block) -> Word {
        let is_small = self.is_small(words[1]);
        self.continue_if(is_small, other);
        let is_within = self.is_within_list(words[0], words[1], other);
        self.continue_if(is_within, other);
        let elements = self.load(words[0], LIST + List::ELEMENTS);
        let address = self.element_address(elements, words[1]);
        self.load(address, 0)
    }

    fn is_within_list(&mut self, list: Word, index: Word, other: Block) -> Word {
        let is_list = self.has_tag(list, Value::LIST_TAG);
        self.continue_if(is_list, other);
        let length = self.load(list, LIST + List::LENGTH);
        self.ins().icmp(IntCC::UnsignedLessThan, index, length)
    }

    /// The position that `cursor` stands for, and whether that is below the count at `offset` from `base`.
    fn position_before(&mut self, cursor: Word, base: Word, offset: i32) -> (Word, Word) {
        let (position, end) = (self.untag(cursor), self.load(base, offset));
        (position, self.ins().icmp(IntCC::UnsignedLessThan, position, end))
    }
}
