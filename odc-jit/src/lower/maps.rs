//! Finding a key where no shape has told its position: a name in a table, and a string in a record.
//!
//! These are inline forms of what are calls in the IR. They go on to the call for whatever they do not cover.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder};
use odc_core::Value;
use odc_core::bytecode::Op as Instruction;
use odc_core::heap::{Boxed, List, Map, ShortText, Table};
use odc_core::interpreter::{Function, Kinds};
use odc_core::runtime::Method;

use super::memory::{LIST, OBJECT};
use super::{CONTENTS, Lowering, WORD, Word};
use crate::ir::{Id, Target};

/// The name of a member, and where a table is likely to have it.
#[derive(Clone, Copy)]
pub(super) struct LikelyEntry {
    name: ShortText,
    position: i32,
}

/// A search for a constant key, and what it is for.
#[derive(Clone, Copy)]
struct Lookup {
    name: ShortText,
    action: Action,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Action {
    Subscript,
    Get,
    Has,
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

    /// Makes the lookup of `target` inline if it has one that applies, and else makes its `call`.
    pub(super) fn looking_up(&mut self, target: Target, operands: &[Id], call: &dyn Fn(&mut Self) -> Word) -> Word {
        let Some(lookup) = self.lookup(target, operands) else { return call(self) };
        self.either(false, |this, other| [this.look_up(operands, lookup, other)], |this| [call(this)])[0]
    }

    /// The lookup that `target` makes with `operands`, if its key is a constant string and so its map is likely a record.
    fn lookup(&self, target: Target, operands: &[Id]) -> Option<Lookup> {
        let name = self.graph.value(*operands.get(1)?)?.short_text()?;
        let action = if let Target::Instruction(function, pc) = target {
            let reads = matches!(function.prototype.ops[pc as usize], Instruction::GetElement { .. });
            (reads && function.feedback(pc).left().overlaps(Kinds::RECORD)).then_some(Action::Subscript)
        } else if let Target::Native(native) = target {
            let actions = [(Method::MapGet, 2..=3, Action::Get), (Method::MapHas, 2..=2, Action::Has)];
            let method = native.native()?.method?;
            actions
                .into_iter()
                .find(|(own, counts, _)| *own == method && counts.contains(&operands.len()))
                .map(|it| it.2)
        } else {
            None
        };
        Some(Lookup { name, action: action? })
    }

    /// `[record, key]`, and for `get` perhaps the result for a missing key.
    fn look_up(&mut self, operands: &[Id], Lookup { name, action }: Lookup, other: Block) -> Word {
        let record = self.word(operands[0]);
        let shape = self.shape(record, other);
        let search = |this: &mut Self, missing| {
            let index = this.search(shape, missing, |this, key, next| this.continue_if_text(key, name, next));
            [if action == Action::Has { this.constant(Value::TRUE.bits()) } else { this.value_at(record, index) }]
        };
        match (action, operands.get(2)) {
            (Action::Subscript, _) => search(self, other)[0],
            (Action::Has, _) => self.either(false, search, |this| [this.constant(Value::FALSE.bits())])[0],
            (Action::Get, None) => self.either(false, search, |this| [this.constant(Value::NULL.bits())])[0],
            (Action::Get, Some(&otherwise)) => self.either(false, search, |this| [this.word(otherwise)])[0],
        }
    }

    /// `[record, key]`, for a string in the word. Such a key equals only its own word.
    pub(super) fn record_element(&mut self, words: &[Word], other: Block) -> Word {
        let (shape, is_tiny) = (self.shape(words[0], other), self.is_tiny_string(words[1]));
        self.continue_if(is_tiny, other);
        let index = self.search(shape, other, |this, key, next| {
            let is_same = this.ins().icmp(IntCC::Equal, key, words[1]);
            this.continue_if(is_same, next);
        });
        self.value_at(words[0], index)
    }

    /// The index of the first key of `shape` that passes `test`, which goes to its block for any other.
    fn search(&mut self, shape: Word, missing: Block, test: impl FnOnce(&mut Self, Word, Block)) -> Word {
        let [length, keys] = [List::LENGTH, List::ELEMENTS].map(|offset| self.load(shape, LIST + offset));
        let (header, next, first) = (self.next_block(), self.next_block(), self.constant(0));
        let index = self.builder.append_block_param(header, I64);
        self.jump(header, &[first]);

        self.builder.switch_to_block(next);
        let later = self.ins().iadd_imm_s(index, Value::from(1).bits());
        self.jump(header, &[later]);

        self.builder.switch_to_block(header);
        let is_within = self.ins().icmp(IntCC::UnsignedLessThan, index, length);
        self.continue_if(is_within, missing);
        let address = self.element_address(keys, index);
        let key = self.load(address, 0);
        test(self, key, next);
        index
    }

    pub(super) fn value_at(&mut self, record: Word, index: Word) -> Word {
        let values = self.load(record, OBJECT + Map::STORAGE);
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
