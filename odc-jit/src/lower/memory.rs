//! Loads, stores and allocation.
//!
//! A cell is taken inline from the current run of its size class, and filled before the next safepoint. Only when
//! the run is used up is the engine called, which may collect.

use std::mem::offset_of;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder};
use odc_core::Value;
use odc_core::heap::{Boxed, Class, Heap, List, Map, Object, Run};

use super::{CONTENTS, Lowering, Stub, WORD, Word};
use crate::ir::{Guard, Id, Op, Slot};

pub(super) const LIST: i32 = -Value::LIST_TAG as i32;
pub(super) const OBJECT: i32 = -Value::OBJECT_TAG as i32;

impl Lowering<'_> {
    pub(super) fn load_slot(&mut self, slot: Slot, operands: &[Id]) -> Word {
        let (base, offset) = self.address(slot, operands);
        if slot == Slot::Code {
            let bound = |this: &mut Self, other| {
                this.continue_if_boxed(base, Boxed::BOUND, other);
                [this.load(base, offset)]
            };
            return self.either(true, bound, |_| [base])[0];
        }
        let read = |this: &mut Self| {
            let word = this.load(base, offset);
            if slot == Slot::Family { this.family(word) } else { word }
        };
        let takes_any_value = matches!(slot, Slot::Class | Slot::Shape | Slot::Family);
        if !takes_any_value || self.graph.kind(operands[0]).passes(Guard::Object) {
            return read(self);
        }
        let from_object = |this: &mut Self, other| {
            let is_object = this.has_tag(base, Value::OBJECT_TAG);
            this.continue_if(is_object, other);
            [read(this)]
        };
        self.either(true, from_object, |this| [this.constant(0)])[0]
    }

    /// The original of `layout` if that is a private copy of a class, and else `layout`.
    fn family(&mut self, layout: Word) -> Word {
        let of_class = |this: &mut Self, other| {
            let is_class = this.has_tag(layout, Value::BOXED_TAG);
            this.continue_if(is_class, other);
            let class = this.load(layout, CONTENTS);
            let original = this.load(class, Class::ORIGINAL);
            [this.ins().select(original, original, layout)]
        };
        self.either(false, of_class, |_| [layout])[0]
    }

    pub(super) fn store_slot(&mut self, slot: Slot, operands: &[Id]) {
        let ((base, offset), value) = (self.address(slot, operands), self.word(operands[operands.len() - 1]));
        self.store(base, offset, value);
        if !matches!(slot, Slot::Global(_)) {
            self.write_barrier(operands[0], operands[operands.len() - 1]);
        }
    }

    /// Tells the collector that `owner` holds `value`, unless that cannot be news to it.
    pub(super) fn write_barrier(&mut self, owner: Id, value: Id) {
        let (graph, made) = (self.graph, self.graph.unguarded(value));
        let may_be_young = graph.kind(value).may_be_pointer()
            && !matches!(graph[made].op, Op::BoxFloat | Op::AsciiString)
            && !graph.value(made).is_some_and(Heap::is_old);
        if may_be_young && self.newest != Some(graph.unguarded(owner)) {
            let words = [owner, value].map(|node| self.word(node));
            self.call_barrier(words);
        }
    }

    fn call_barrier(&mut self, [owner, value]: [Word; 2]) {
        let (barrier, stub) = (self.load_at(self.request.helpers.barrier), self.imports.stubs[Stub::Barrier as usize]);
        let (is_needed, cold, done) = (self.ins().band(value, barrier), self.cold_block(), self.next_block());
        self.ins().brif(is_needed, cold, &[], done, &[]);
        self.builder.switch_to_block(cold);
        self.ins().call(stub, &[owner, value]);
        self.jump(done, &[]);
        self.builder.switch_to_block(done);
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

    pub(super) fn new_record(&mut self, node: Id, shape: Value) -> Word {
        let values = &self.graph[node].operands;
        let cell = self.allocate(node, Map::cell_size(values.len()));
        let mut words = vec![self.constant(shape.bits()), self.ins().iadd_imm_s(cell, i64::from(Map::INLINE_VALUES))];
        words.extend(values.iter().map(|&value| self.word(value)));
        self.fill(cell, &words, Value::OBJECT_TAG)
    }

    pub(super) fn new_closure(&mut self, node: Id, code: Value) -> Word {
        let cell = self.allocate(node, size_of::<Boxed>());
        let words =
            [self.constant(Boxed::BOUND as i64), self.word(self.graph[node].operands[0]), self.constant(code.bits())];
        self.fill(cell, &words, Value::BOXED_TAG)
    }

    pub(super) fn extend(&mut self, node: Id, shape: Value) {
        let operands = &self.graph[node].operands;
        let (record, value, word) = (self.word(operands[0]), self.word(operands[1]), self.constant(shape.bits()));
        let needed = shape.list().map_or(0, List::length) as i32 * WORD;
        let in_place = |this: &mut Self, full| {
            // Values that are in the record's own cell share it with the header.
            let (values, (mask, offset)) = (this.load(record, OBJECT + Map::STORAGE), Map::STORAGE_SIZE);
            let inline = this.ins().iadd_imm_s(record, i64::from(OBJECT + Map::INLINE_VALUES));
            let (is_inline, block) =
                (this.ins().icmp(IntCC::Equal, values, inline), this.ins().band_imm_s(values, mask));
            let [with_header, without] = [needed + Map::INLINE_VALUES, needed].map(|bytes| this.constant(bytes.into()));
            let (size, least) = (this.load(block, offset), this.ins().select(is_inline, with_header, without));
            let has_room = this.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, size, least);
            this.continue_if(has_room, full);
            this.store(values, needed - WORD, value);
            this.store(record, OBJECT, word);
            this.write_barrier(operands[0], operands[1]);
            if !Heap::is_old(shape) {
                this.call_barrier([record, word]);
            }
            []
        };
        self.either(true, in_place, |this| {
            this.call_or_fail(node, this.request.helpers.extend, operands, &[word]);
            []
        });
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
            this.write_barrier(operands[0], operands[1]);
            []
        };
        self.either(true, in_place, |this| {
            this.call_or_fail(node, this.request.helpers.push, operands, &[]);
            []
        });
    }

    /// The address of a cell from the current run for `size`. It goes to `used_up` if there is none.
    pub(super) fn take_cell(&mut self, size: usize, used_up: Block) -> Word {
        let (run, cell) = self.next_cell(size, used_up);
        let next = self.ins().iadd_imm_s(cell, size as i64);
        self.move_cursor(run, next);
        cell
    }

    /// The address of that run, and the same cell, which stays free until the cursor is moved.
    pub(super) fn next_cell(&mut self, size: usize, used_up: Block) -> (Word, Word) {
        let run = self.request.heap.run_address(size).expect("only cells that have a size class are taken inline");
        let run = self.constant(run as i64);
        let (cell, end) = (self.load(run, offset_of!(Run, cursor) as i32), self.load(run, offset_of!(Run, end) as i32));
        let is_free = self.ins().icmp(IntCC::NotEqual, cell, end);
        self.continue_if(is_free, used_up);
        (run, cell)
    }

    pub(super) fn move_cursor(&mut self, run: Word, cell: Word) {
        self.store(run, offset_of!(Run, cursor) as i32, cell);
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
            Slot::Class | Slot::Shape | Slot::Family => (self.word(operands[0]), OBJECT),
            Slot::Method(position) => {
                let path = [OBJECT, CONTENTS, Class::METHODS];
                let object = self.word(operands[0]);
                (path.into_iter().fold(object, |base, offset| self.load(base, offset)), position as i32 * WORD)
            }
            Slot::Values => (self.word(operands[0]), OBJECT + Map::STORAGE),
            Slot::Entry(position) => (self.word(operands[1]), position as i32 * WORD),
            Slot::Receiver => (self.word(operands[0]), CONTENTS),
            Slot::Code => (self.word(operands[0]), CONTENTS + WORD),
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
    pub(super) fn element_address(&mut self, elements: Word, index: Word) -> Word {
        let offset = self.ins().ishl_imm_s(index, i64::from((WORD / 2).ilog2()));
        self.ins().iadd(elements, offset)
    }
}
