//! Loads, stores and allocation.
//!
//! A cell is taken inline from the current run of its size class, and filled before the next safepoint. Only when
//! the run is used up is the engine called, which may collect.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder};
use odc_core::Value;
use odc_core::heap::{List, Object, Run};

use super::{Lowering, WORD, Word};
use crate::ir::{Guard, Id, Slot};

const LIST: i32 = -Value::LIST_TAG as i32;
const OBJECT: i32 = -Value::OBJECT_TAG as i32;

impl Lowering<'_> {
    pub(super) fn load_slot(&mut self, slot: Slot, operands: &[Id]) -> Word {
        let (base, offset) = self.address(slot, operands);
        if slot != Slot::Class || self.graph.kind(operands[0]).passes(Guard::Object) {
            return self.load(base, offset);
        }
        let from_object = |this: &mut Self, other| {
            let is_object = this.has_tag(base, Value::OBJECT_TAG);
            this.continue_if(is_object, other);
            [this.load(base, offset)]
        };
        self.either(true, from_object, |this| [this.constant(0)])[0]
    }

    pub(super) fn store_slot(&mut self, slot: Slot, operands: &[Id]) {
        let ((base, offset), value) = (self.address(slot, operands), self.word(operands[operands.len() - 1]));
        self.store(base, offset, value);
    }

    pub(super) fn new_object(&mut self, node: Id, class: Value) -> Word {
        let size = Object::cell_size(class.class().map_or(0, |class| class.fields.len()));
        let cell = self.allocate(node, size);
        let mut words = vec![self.constant(0); size / WORD as usize];
        words[0] = self.constant(class.bits());
        self.fill(cell, &words, Value::OBJECT_TAG)
    }

    pub(super) fn new_list(&mut self, node: Id) -> Word {
        let elements = &self.graph[node].operands;
        let size = List::cell_size(elements.len());
        let cell = self.allocate(node, size);
        let capacity = (size - List::INLINE_ELEMENTS as usize) / WORD as usize;
        let mut words = vec![cell; (List::INLINE_ELEMENTS / WORD) as usize];
        words[(List::LENGTH / WORD) as usize] = self.constant(Value::from_count(elements.len()).bits());
        words[(List::CAPACITY / WORD) as usize] = self.constant(Value::from_count(capacity).bits());
        words[(List::ELEMENTS / WORD) as usize] = self.ins().iadd_imm_s(cell, i64::from(List::INLINE_ELEMENTS));
        words.extend(elements.iter().map(|&element| self.word(element)));
        self.fill(cell, &words, Value::LIST_TAG)
    }

    pub(super) fn push(&mut self, node: Id) {
        let operands = &self.graph[node].operands;
        let (list, value) = (self.word(operands[0]), self.word(operands[1]));
        let in_place = |this: &mut Self, full| {
            let (length, capacity) = (this.load(list, LIST + List::LENGTH), this.load(list, LIST + List::CAPACITY));
            let has_room = this.ins().icmp(IntCC::SignedLessThan, length, capacity);
            this.continue_if(has_room, full);
            let elements = this.load(list, LIST + List::ELEMENTS);
            let address = this.element_address(elements, length);
            this.store(address, 0, value);
            let longer = this.ins().iadd_imm_s(length, Value::from(1).bits());
            this.store(list, LIST + List::LENGTH, longer);
            []
        };
        self.either(true, in_place, |this| {
            this.call_or_fail(node, this.request.helpers.push, operands, &[]);
            []
        });
    }

    /// The address of a cell from the current run for `size`. It goes to `used_up` if there is none.
    pub(super) fn take_cell(&mut self, size: usize, used_up: Block) -> Word {
        let run = self.request.heap.run_address(size).expect("only cells that have a size class are taken inline");
        let run = self.constant(run as i64);
        let (cell, end) = (self.load(run, offset_of!(Run, cursor) as i32), self.load(run, offset_of!(Run, end) as i32));
        let is_free = self.ins().icmp(IntCC::NotEqual, cell, end);
        self.continue_if(is_free, used_up);
        let next = self.ins().iadd_imm_s(cell, size as i64);
        self.store(run, offset_of!(Run, cursor) as i32, next);
        cell
    }

    /// Writes `words` to `cell`, and gives its value.
    pub(super) fn fill(&mut self, cell: Word, words: &[Word], tag: i64) -> Word {
        (0..).zip(words).for_each(|(index, &word)| self.store(cell, index * WORD, word));
        self.ins().iadd_imm_s(cell, tag)
    }

    /// A cell for `node`, whose operands are kept alive meanwhile.
    fn allocate(&mut self, node: Id, size: usize) -> Word {
        let refill = |this: &mut Self| {
            let size = this.constant(size as i64);
            [this.call_or_fail(node, this.request.helpers.allocate, &this.graph[node].operands, &[size])]
        };
        self.either(true, |this, used_up| [this.take_cell(size, used_up)], refill)[0]
    }

    fn address(&mut self, slot: Slot, operands: &[Id]) -> (Word, i32) {
        match slot {
            Slot::Global(global) => (self.constant(global.address() as i64), 0),
            Slot::Class => (self.word(operands[0]), OBJECT),
            Slot::Field(_, index) => (self.word(operands[0]), OBJECT + Object::FIELDS + index as i32 * WORD),
            Slot::Length => (self.word(operands[0]), LIST + List::LENGTH),
            Slot::Elements => (self.word(operands[0]), LIST + List::ELEMENTS),
            Slot::Cell => (self.word(operands[0]), LIST + List::INLINE_ELEMENTS),
            Slot::Captured(position) => {
                let captures = self.word(operands[0]);
                (self.load(captures, LIST + List::ELEMENTS), position as i32 * WORD)
            }
            Slot::Element => {
                let (index, elements) = (self.word(operands[1]), self.word(operands[2]));
                match self.known(index).and_then(|index| i32::try_from(index).ok()?.checked_mul(WORD / 2)) {
                    Some(offset) => (elements, offset),
                    None => (self.element_address(elements, index), 0),
                }
            }
        }
    }

    /// The index is a value word, and so is doubled already.
    fn element_address(&mut self, elements: Word, index: Word) -> Word {
        let offset = self.ins().ishl_imm_s(index, i64::from((WORD / 2).ilog2()));
        self.ins().iadd(elements, offset)
    }
}
