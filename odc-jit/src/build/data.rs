//! Globals, lists and members.
//!
//! A global that has kept its value is taken for a constant, with no guard: the engine invalidates the code if it
//! changes. A member is found by testing the object's class against those in the site's inline cache.

use odc_core::Value;
use odc_core::bytecode::{Fallback, Register};
use odc_core::heap::{List, Member};
use odc_core::interpreter::{Kinds, Place, Receiver};
use odc_core::tiering::ExitReason;

use super::Builder;
use super::control::Case;
use crate::ir::{Condition, Guard, Id, Kind, Op, Slot};

/// `list(n)` for a constant up to this is allocated inline, with a store for each element.
const MOST_INLINE_ZEROS: i64 = 16;
const FEWEST_CASES: usize = 2;

impl Builder<'_> {
    pub(super) fn get_global(&mut self, index: u32) -> Id {
        let global = self.frame.function.unit.globals[index as usize];
        if let Some(value) =
            global.constant().filter(|_| !self.varying.contains(&global) && !self.graph.assigned.contains(&global))
        {
            if !self.graph.assumed.contains(&global) {
                self.graph.assumed.push(global);
            }
            return self.graph.constant(value);
        }
        let value = self.load_global(index);
        if !global.may_be_unset() {
            value
        } else if self.request.settings.strict || self.frame.function.unit.image.is_desk {
            self.require_that(value, Condition::NOT_EQUAL, Value::UNSET, ExitReason::Error)
        } else {
            let (unset, zero) = (self.graph.constant(Value::UNSET), self.graph.constant(0));
            self.select(Condition::EQUAL, [value, unset, zero, value])
        }
    }

    pub(super) fn get_global_or(&mut self, fallback: Fallback, index: u32, constant: u32) -> Id {
        let unit = self.frame.function.unit;
        let global = unit.globals[index as usize];
        if fallback != Fallback::Function {
            return self.delegate();
        }
        let function = self.graph.constant(unit.constants[constant as usize].get());
        if global.is_constantly_unset() && !self.varying.contains(&global) && !self.graph.assigned.contains(&global) {
            self.graph.assumed.push(global);
            return function;
        }
        if !global.may_be_unset() {
            return self.get_global(index);
        }
        let (value, unset) = (self.load_global(index), self.graph.constant(Value::UNSET));
        self.select(Condition::EQUAL, [value, unset, function, value])
    }

    pub(super) fn load_global(&mut self, index: u32) -> Id {
        self.emit(Op::Load(Slot::Global(self.frame.function.unit.globals[index as usize])), &[], None)
    }

    pub(super) fn set_global(&mut self, index: u32, value: Id) {
        let global = self.frame.function.unit.globals[index as usize];
        if !self.graph.assigned.contains(&global) {
            self.graph.assigned.push(global);
        }
        self.emit(Op::Store(Slot::Global(global)), &[value], None);
    }

    pub(super) fn get_element(&mut self, list: Id, index: Id) -> Id {
        if !self.indexes_lists() {
            return self.delegate();
        }
        let place = self.element(list, index);
        self.emit(Op::Load(Slot::Element), &place, None)
    }

    pub(super) fn set_element(&mut self, list: Id, index: Id, value: Id) {
        if !self.indexes_lists() {
            self.delegate();
            return;
        }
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

    pub(super) fn get_member(&mut self, object: Register, site: u32) -> Option<Id> {
        self.with_member(object, site, |builder, class, member| match member {
            Member::Field(index) => Some(builder.load_field(object, class, index)),
            Member::Shared(_) => Some(builder.delegate()),
        })
    }

    pub(super) fn set_member(&mut self, object: Register, site: u32, from: Register) {
        self.with_member(object, site, |builder, class, member| {
            match member {
                Member::Field(index) => {
                    builder.emit(Op::Store(Slot::Field(class, index)), &[builder.get(object), builder.get(from)], None)
                }
                Member::Shared(_) => builder.delegate(),
            };
            Some(builder.graph.constant(0))
        });
    }

    pub(super) fn load_field(&mut self, object: Register, class: Value, index: u32) -> Id {
        self.emit(Op::Load(Slot::Field(class, index)), &[self.get(object)], None)
    }

    /// Does `action` for each class that the object in `register` may have, and leaves the rest to the engine.
    pub(super) fn with_member(
        &mut self,
        register: Register,
        site: u32,
        mut action: impl FnMut(&mut Self, Value, Member) -> Option<Id>,
    ) -> Option<Id> {
        let function = self.frame.function;
        let (name, feedback) = (&function.prototype.members[site as usize], &function.members[site as usize]);
        let mut receivers = feedback.receivers.borrow().clone();
        let has_others = feedback.others.get()
            || feedback.method_calls.get() > 0
            || receivers.iter().any(|receiver| !matches!(receiver.place, Place::Member(_)));
        receivers.retain(|receiver| matches!(receiver.place, Place::Member(_)));
        // What the graph knows of the class is better than type feedback.
        if let Kind::Object(Some(class)) = self.graph.kind(self.get(register)) {
            match class.class().and_then(|known| known.member(name)) {
                // An object whose method was replaced has another class, but the same fields.
                Some(field @ Member::Field(_)) => return action(self, class, field),
                Some(member) => receivers = vec![Receiver { layout: class, place: Place::Member(member), count: 1 }],
                None => return Some(self.delegate()),
            }
        }
        if receivers.is_empty() {
            return self.without_feedback(has_others);
        }
        // The commonest class is tested first.
        receivers.sort_by_key(|receiver| std::cmp::Reverse(receiver.count));
        // Code that is too large for inlining is too large for long chains of tests as well.
        let tested = if self.is_frugal { receivers.len().min(FEWEST_CASES) } else { receivers.len() };
        let others = has_others || tested < receivers.len();
        let cases = receivers
            .into_iter()
            .take(tested)
            .filter_map(|receiver| {
                if let Place::Member(detail) = receiver.place {
                    Some(Case { constant: receiver.layout, detail })
                } else {
                    None
                }
            })
            .collect();
        // Where there were others, those may have been the host's values, which are no objects.
        let object = if others {
            self.get(register)
        } else {
            self.require(Guard::Object, self.get(register), ExitReason::Member)
        };
        let class = self.emit(Op::Load(Slot::Class), &[object], None);
        self.switch(class, cases, others, |builder, case, is_tested| {
            let refined = if is_tested {
                builder.emit(Op::Assume(case.constant), &[object], None)
            } else {
                builder.guard(Guard::Class(case.constant), &[object, class], ExitReason::Member)
            };
            builder.refine(object, refined);
            action(builder, case.constant, case.detail)
        })
    }

    /// An instruction that has run is left to the engine. One that has not is left until it has.
    pub(super) fn without_feedback(&mut self, has_run: bool) -> Option<Id> {
        if has_run {
            return Some(self.delegate());
        }
        self.exit(ExitReason::Unreached);
        None
    }

    fn indexes_lists(&self) -> bool {
        self.feedback().left().are_within(Kinds::LIST) && self.feedback().right().are_within(Kinds::LIKE_SMALL)
    }

    fn element(&mut self, list: Id, index: Id) -> [Id; 3] {
        let list = self.require(Guard::List, list, ExitReason::Operand);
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
