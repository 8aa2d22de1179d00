//! Finding a key where no shape has told its position: a name in a table, and a computed key in a record.
//!
//! These are inline forms of instructions that are calls in the IR. They go on to the call if they do not find the key.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder};
use odc_core::Value;
use odc_core::bytecode::Op as Instruction;
use odc_core::heap::{Boxed, List, Map, ShortText, Table};
use odc_core::interpreter::Function;

use super::memory::{LIST, OBJECT};
use super::{CONTENTS, Lowering, WORD, Word};
use crate::ir::Id;

/// The name of a member, and where a table is likely to have it.
#[derive(Clone, Copy)]
pub(super) struct LikelyEntry {
    name: ShortText,
    position: i32,
}

impl Lowering<'_> {
    /// That of an instruction that reads or assigns a member, if it has met a table.
    pub(super) fn likely_entry(&self, function: &Function, instruction: Instruction) -> Option<LikelyEntry> {
        let site = if let Instruction::GetMember { site, .. } = instruction {
            site as usize
        } else if let Instruction::SetMember { site, .. } = instruction
            && !self.request.heap.is_frozen()
        {
            site as usize
        } else {
            return None;
        };
        let position = u16::try_from(function.members[site].table_position.get()?).ok()?.into();
        Some(LikelyEntry { name: ShortText::new(&function.prototype.members[site])?, position })
    }

    /// `[map]` reads that entry, and `[map, value]` assigns it.
    pub(super) fn use_entry(&mut self, operands: &[Id], entry: LikelyEntry, other: Block) -> Word {
        let map = self.word(operands[0]);
        let (table, offset) = (self.table(map, other), Table::ENTRIES + entry.position * Table::ENTRY_SIZE);
        let end = self.load(table, Table::END);
        let is_within = self.ins().icmp_imm_s(IntCC::UnsignedGreaterThan, end, i64::from(entry.position));
        self.continue_if(is_within, other);
        let key = self.load(table, offset + Table::KEY);
        self.continue_if_text(key, entry.name, other);
        let [map, value] = *operands else { return self.load(table, offset + Table::VALUE) };
        let word = self.word(value);
        self.store(table, offset + Table::VALUE, word);
        self.write_barrier(map, value);
        self.constant(0)
    }

    /// `[record, key]`, for a string in the word. Such a key equals only its own word.
    pub(super) fn record_element(&mut self, words: &[Word], other: Block) -> Word {
        let (shape, is_tiny) = (self.shape(words[0], other), self.is_tiny_string(words[1]));
        self.continue_if(is_tiny, other);
        let [length, keys] = [List::LENGTH, List::ELEMENTS].map(|offset| self.load(shape, LIST + offset));
        let (search, before_first) = (self.next_block(), self.constant(Value::from(-1).bits()));
        let previous = self.builder.append_block_param(search, I64);
        self.jump(search, &[before_first]);

        self.builder.switch_to_block(search);
        let index = self.ins().iadd_imm_s(previous, Value::from(1).bits());
        let is_within = self.ins().icmp(IntCC::UnsignedLessThan, index, length);
        self.continue_if(is_within, other);
        let address = self.element_address(keys, index);
        let (key, found) = (self.load(address, 0), self.next_block());
        let differs = self.ins().icmp(IntCC::NotEqual, key, words[1]);
        self.ins().brif(differs, search, &[index.into()], found, &[]);

        self.builder.switch_to_block(found);
        let values = self.load(words[0], OBJECT + Map::STORAGE);
        let address = self.element_address(values, index);
        self.load(address, 0)
    }

    /// The list of the keys of `map`, if it is a record.
    pub(super) fn shape(&mut self, map: Word, other: Block) -> Word {
        let shape = self.layout_of(map, other);
        let is_record = self.has_tag(shape, Value::LIST_TAG);
        self.continue_if(is_record, other);
        shape
    }

    /// The address of the table of `map`, if it has one.
    pub(super) fn table(&mut self, map: Word, other: Block) -> Word {
        let shape = self.layout_of(map, other);
        let has_table = self.ins().icmp_imm_s(IntCC::Equal, shape, 0);
        self.continue_if(has_table, other);
        self.load(map, OBJECT + Map::STORAGE)
    }

    /// The first word of `owner`, if that is an object or a map.
    fn layout_of(&mut self, owner: Word, other: Block) -> Word {
        let has_tag = self.has_tag(owner, Value::OBJECT_TAG);
        self.continue_if(has_tag, other);
        self.load(owner, OBJECT)
    }

    fn continue_if_text(&mut self, value: Word, text: ShortText, other: Block) {
        let continue_if_word = |this: &mut Self, word, bits| {
            let is_same = this.ins().icmp_imm_s(IntCC::Equal, word, bits);
            this.continue_if(is_same, other);
        };
        if let Some(tiny) = Value::tiny(text) {
            return continue_if_word(self, value, tiny.bits());
        }
        self.continue_if_boxed(value, Boxed::SHORT_TEXT, other);
        // The first word has the length, so what lies beyond that need not be looked at.
        for (index, bits) in (0..=text.length() as i32 / WORD).zip(text.words()) {
            let word = self.load(value, CONTENTS + index * WORD);
            continue_if_word(self, word, bits as i64);
        }
    }
}
