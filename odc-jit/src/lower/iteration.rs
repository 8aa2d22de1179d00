//! Going through tables and long strings, and reading the characters of those that are ASCII.
//!
//! These instructions are calls in the IR. Each has an inline form here for the kind of source that it has met, and
//! goes on to its call for whatever that does not cover.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder, MemFlagsData};
use odc_core::Value;
use odc_core::bytecode::{Op as Instruction, Part};
use odc_core::heap::{Boxed, LongText, Map, Table};
use odc_core::interpreter::Kinds;

use super::{CONTENTS, Lowering, Word};

/// An inline form, on the registers that its instruction reads. It goes to the block if it does not apply.
type Form = fn(&mut Lowering<'_>, &[Word], Block) -> Word;

/// The inline form of `instruction`, whose first operand has been of these `kinds`.
pub(super) fn inline_form(instruction: Instruction, kinds: Kinds) -> Option<Form> {
    let (is_table, is_text) = (kinds.overlaps(Kinds::TABLE), kinds.overlaps(Kinds::BOXED_STRING));
    match (instruction, is_table, is_text) {
        (Instruction::Advance { .. }, true, _) => Some(|this, words, other| this.advance_in_table(words, other)),
        (Instruction::JumpIfItem { .. }, true, _) => Some(|this, words, other| this.has_entry(words, other)),
        (Instruction::GetItem { part: Part::Second, .. }, true, _) => {
            Some(|this, words, other| this.entry_part(words, Table::VALUE, other))
        }
        (Instruction::GetItem { .. }, true, _) => Some(|this, words, other| this.entry_part(words, Table::KEY, other)),
        (Instruction::Advance { .. }, false, _) if kinds.are_within(Kinds::STRINGS | Kinds::LIST) => {
            Some(|this, words, other| this.advance_by_one(words, other))
        }
        (Instruction::JumpIfItem { .. }, _, true) => Some(|this, words, other| this.has_character(words, other)),
        (Instruction::GetItem { part: Part::Only | Part::Second, .. } | Instruction::GetElement { .. }, _, true) => {
            Some(|this, words, other| this.ascii_character(words, other))
        }
        _ => None,
    }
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

    /// `[string, stamp, cursor]`
    fn has_character(&mut self, words: &[Word], other: Block) -> Word {
        self.continue_if_boxed(words[0], Boxed::LONG_TEXT, other);
        let (_, is_within) = self.position_before(words[2], words[0], CONTENTS + LongText::CHARACTERS);
        self.boolean(is_within)
    }

    /// `[string, index]`
    fn ascii_character(&mut self, words: &[Word], other: Block) -> Word {
        let (text, is_small) = (words[0], self.is_small(words[1]));
        self.continue_if(is_small, other);
        self.continue_if_boxed(text, Boxed::LONG_TEXT, other);
        let [length, characters] =
            [LongText::LENGTH, LongText::CHARACTERS].map(|offset| self.load(text, CONTENTS + offset));
        let is_ascii = self.ins().icmp(IntCC::Equal, length, characters);
        self.continue_if(is_ascii, other);
        let (position, is_within) = self.position_before(words[1], text, CONTENTS + LongText::LENGTH);
        self.continue_if(is_within, other);
        let buffer = self.load(text, CONTENTS + LongText::BUFFER);
        let address = self.ins().iadd(buffer, position);
        let byte = self.ins().uload8(I64, MemFlagsData::new().with_notrap(), address, LongText::BYTES);
        let shifted = self.ins().ishl_imm_s(byte, i64::from(u8::BITS));
        self.ins().iadd_imm_s(shifted, Value::TINY_TAG | 1 << Value::TINY_LENGTH_SHIFT)
    }

    /// The address of the table of `map`, if it has one.
    fn table(&mut self, map: Word, other: Block) -> Word {
        let has_tag = self.has_tag(map, Value::OBJECT_TAG);
        self.continue_if(has_tag, other);
        let shape = self.load(map, -Value::OBJECT_TAG as i32);
        let has_table = self.ins().icmp_imm_s(IntCC::Equal, shape, 0);
        self.continue_if(has_table, other);
        self.load(map, Map::STORAGE - Value::OBJECT_TAG as i32)
    }

    /// The position that `cursor` stands for, and whether that is below the count at `offset` from `base`.
    fn position_before(&mut self, cursor: Word, base: Word, offset: i32) -> (Word, Word) {
        let (position, end) = (self.untag(cursor), self.load(base, offset));
        (position, self.ins().icmp(IntCC::UnsignedLessThan, position, end))
    }
}
