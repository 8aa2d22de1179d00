//! Lists and what is made of them: subscripts, `for .. in`, and the captures and cells of closures.
//!
//! A site that has met only lists gets loads and stores. Any other is left to the engine, which has shortcuts for it.

use odc_core::Value;
use odc_core::bytecode::{Part, Register};
use odc_core::heap::List;
use odc_core::interpreter::{Feedback, Kinds};
use odc_core::tiering::ExitReason;
use odc_syntax::tree::BinaryOp;

use super::Builder;
use super::conditions::Test;
use crate::ir::{Condition, Guard, Id, Op, Slot};

/// `list(n)` for a constant up to this is allocated inline, with a store for each element.
const MOST_INLINE_ZEROS: i64 = 16;

impl Builder<'_> {
    pub(super) fn get_element(&mut self, list: Id, index: Id) -> Id {
        let Some(list) = self.subscripted_list(list) else { return self.delegate() };
        let place = self.element(list, index);
        self.emit(Op::Load(Slot::Element), &place, None)
    }

    pub(super) fn set_element(&mut self, list: Id, index: Id, value: Id) {
        let Some(list) = self.subscripted_list(list) else {
            self.delegate();
            return;
        };
        let list = self.writable(list);
        let [list, index, elements] = self.element(list, index);
        self.emit(Op::Store(Slot::Element), &[list, index, elements, value], None);
    }

    pub(super) fn list(&mut self) -> Id {
        let elements = self.sources();
        if elements.len() <= List::MOST_INLINE { self.new_list(&elements) } else { self.delegate() }
    }

    pub(super) fn grid(&mut self) -> Id {
        match self.sources()[..] {
            [size] if let Some(length @ 0..=MOST_INLINE_ZEROS) = self.graph.value(size).and_then(Value::small) => {
                let zeros = vec![self.graph.constant(0); length as usize];
                self.new_list(&zeros)
            }
            _ => self.delegate(),
        }
    }

    pub(super) fn range_end(&mut self, end: Id) -> Id {
        if !self.feedback().left().are_within(Kinds::LIKE_SMALL) {
            return self.delegate();
        }
        let end = self.flag_to_small(end, self.feedback().left());
        self.require(self.integer_guard(Feedback::LEFT_NOT_U30), end, ExitReason::Operand)
    }

    pub(super) fn iterate(&mut self, base: Register) -> Id {
        match self.as_list(self.get(base)) {
            Some(_) => self.graph.constant(0),
            None => self.delegate(),
        }
    }

    /// Over a list, the cursor is the counter of an ordinary counted loop.
    pub(super) fn advance(&mut self, base: Register) -> Id {
        let Some([_, cursor]) = self.list_and_cursor(base) else { return self.delegate() };
        let one = self.graph.constant(1);
        self.emit(Op::Arithmetic(BinaryOp::Add), &[cursor, one], None)
    }

    pub(super) fn has_item(&mut self, base: Register) -> Test {
        match self.list_and_cursor(base) {
            Some([list, cursor]) => (Condition::LESS, [cursor, self.emit(Op::Load(Slot::Length), &[list], None)]),
            None => (Condition::EQUAL, [self.delegate(), self.graph.constant(true)]),
        }
    }

    /// Nothing runs between the loop's test and this, so the cursor needs no bounds guard.
    pub(super) fn item(&mut self, base: Register, part: Part) -> Id {
        let Some([list, cursor]) = self.list_and_cursor(base) else { return self.delegate() };
        let length = self.emit(Op::Load(Slot::Length), &[list], None);
        let index = self.emit(Op::InBounds, &[cursor, length], None);
        if part == Part::First {
            return index;
        }
        let elements = self.emit(Op::Load(Slot::Elements), &[list], None);
        self.emit(Op::Load(Slot::Element), &[list, index, elements], None)
    }

    pub(super) fn closure(&mut self, constant: u32) -> Id {
        let (values, code) = (self.sources(), self.frame.function.unit.constants[constant as usize].get());
        if values.len() > List::MOST_INLINE {
            return self.delegate();
        }
        let (captures, state) = (self.new_list(&values), self.error_state());
        self.emit(Op::NewClosure(code), &[captures], Some(state))
    }

    pub(super) fn get_slot(&mut self, register: Register, slot: u32) -> Id {
        let list = self.get(register);
        // A closure has its captures in register 0. Any other such list is a cell.
        if register != 0 || !self.frame.function.prototype.is_method {
            return self.emit(Op::Load(Slot::Cell), &[list], None);
        }
        if let Some(captures) = self.graph.value(list).and_then(Value::list) {
            self.graph.constant(captures.elements()[slot as usize].get())
        } else if self.graph[list].op == Op::NewList {
            self.graph[list].operands[slot as usize]
        } else {
            self.emit(Op::Load(Slot::Captured(slot)), &[list], None)
        }
    }

    pub(super) fn set_cell(&mut self, cell: Id, value: Id) {
        let cell = self.writable(cell);
        self.emit(Op::Store(Slot::Cell), &[cell, value], None);
    }

    /// The guarded form of the instruction's first operand, if that has only been a list.
    fn as_list(&mut self, value: Id) -> Option<Id> {
        self.feedback().left().are_within(Kinds::LIST).then(|| self.require(Guard::List, value, ExitReason::Operand))
    }

    fn subscripted_list(&mut self, value: Id) -> Option<Id> {
        self.feedback().right().are_within(Kinds::LIKE_SMALL).then(|| self.as_list(value))?
    }

    fn list_and_cursor(&mut self, base: Register) -> Option<[Id; 2]> {
        Some([self.as_list(self.get(base))?, self.require(Guard::Small, self.get(base + 2), ExitReason::Operand)])
    }

    fn element(&mut self, list: Id, index: Id) -> [Id; 3] {
        let index = self.flag_to_small(index, self.feedback().right());
        let index = self.require(Guard::Small, index, ExitReason::Operand);
        let length = self.emit(Op::Load(Slot::Length), &[list], None);
        let index = self.guard(Guard::Holds(Condition::Within), &[index, length], ExitReason::Error);
        [list, index, self.emit(Op::Load(Slot::Elements), &[list], None)]
    }

    fn new_list(&mut self, elements: &[Id]) -> Id {
        let state = self.error_state();
        self.emit(Op::NewList, elements, Some(state))
    }
}
