//! The members of objects and records, and the methods of lists, strings and maps.
//!
//! A member is found by testing its owner's layout against those in the site's inline cache.

use odc_core::Value;
use odc_core::bytecode::{Op as Instruction, Register};
use odc_core::heap::Member;
use odc_core::interpreter::{Place, Receiver};
use odc_core::runtime::Owner;
use odc_core::tiering::ExitReason;

use super::Builder;
use super::control::Case;
use crate::ir::{Guard, Id, Kind, Op, Slot, Target};

const FEWEST_CASES: usize = 2;

/// An object or a record whose layout is known, and where that keeps a member.
#[derive(Clone, Copy)]
struct Found {
    owner: Id,
    layout: Value,
    place: Place,
    /// Whether its class may be a private copy of that layout, in which a method has been replaced.
    may_be_copy: bool,
}

impl Builder<'_> {
    pub(super) fn record(&mut self, constant: u32) -> Id {
        let (shape, state) = (self.frame.function.unit.constants[constant as usize].get(), self.error_state());
        self.emit(Op::NewRecord(shape), &self.sources(), Some(state))
    }

    pub(super) fn get_member(&mut self, owner: Register, site: u32) -> Option<Id> {
        let function = self.frame.function;
        let (feedback, [class, getter]) =
            (&function.members[site as usize], function.members[site as usize].getter.get());
        // A host's getter is called for each read. It tests the class itself, and reads any other owner the slow way.
        if getter != Value::ZERO && feedback.receivers.borrow().is_empty() {
            let is_update = matches!(self.frame.instruction(), Instruction::GetMember { is_update: true, .. });
            let operands = [self.get(owner), self.graph.constant(class), self.graph.constant(is_update)];
            return Some(self.emit_call(Target::Native(getter), &operands));
        }
        self.with_member(owner, site, |builder, found| {
            let bind = |builder: &mut Self, method| {
                let state = builder.error_state();
                Some(builder.emit(Op::NewClosure(method), &[found.owner], Some(state)))
            };
            builder.use_member(found, bind, |_, value| Some(value))
        })
    }

    pub(super) fn set_member(&mut self, owner: Register, site: u32, from: Register) {
        self.with_member(owner, site, |builder, found| {
            let (owner, value) = (builder.writable(found.owner), builder.get(from));
            if let Place::Transition(shape) = found.place {
                let state = builder.error_state();
                builder.emit(Op::Extend(shape), &[owner, value], Some(state));
            } else if let Some((slot, address)) = builder.slot_of(Found { owner, ..found }) {
                builder.emit(Op::Store(slot), &[&address[..], &[value]].concat(), None);
            } else {
                builder.delegate();
            }
            Some(builder.graph.constant(0))
        });
    }

    pub(super) fn call_member(&mut self, base: Register, site: u32) -> Option<Id> {
        let function = self.frame.function;
        let feedback = &function.members[site as usize];
        let methods: Vec<_> =
            Owner::ALL.into_iter().filter_map(|owner| Some((owner, feedback.method(owner)?))).collect();
        if let [(owner, method)] = methods[..]
            && feedback.receivers.borrow().is_empty()
            && !feedback.others.get()
        {
            let guard = match owner {
                Owner::List => Guard::List,
                Owner::String => Guard::String,
                Owner::Map => Guard::Map,
            };
            let owner = self.require(guard, self.get(base), ExitReason::Member);
            return self.call_built_in(method, owner, feedback.method_calls.get());
        }
        self.with_member(base, site, |builder, found| {
            let count =
                feedback.receivers.borrow().iter().find(|known| known.layout == found.layout).map(|known| known.count);
            builder.use_member(
                found,
                |builder, method| builder.call_method(method, found.owner, count.unwrap_or(0)),
                |builder, callee| builder.call_value(callee, &feedback.calls),
            )
        })
    }

    /// Does one thing with a member that is a method, and another with one that is any other value.
    fn use_member(
        &mut self,
        found: Found,
        mut on_method: impl FnMut(&mut Self, Value) -> Option<Id>,
        on_value: impl FnOnce(&mut Self, Id) -> Option<Id>,
    ) -> Option<Id> {
        if let Some((slot, address)) = self.slot_of(found) {
            let value = self.emit(Op::Load(slot), &address, None);
            return on_value(self, value);
        }
        let (Place::Member(Member::Shared(method)), Some(class)) = (found.place, found.layout.class()) else {
            return Some(self.delegate());
        };
        let Some(position) = class.methods().position(|other| other == method).filter(|_| found.may_be_copy) else {
            return on_method(self, method);
        };
        let held = self.emit(Op::Load(Slot::Method(position as u32)), &[found.owner], None);
        let unreplaced = vec![Case { constant: method, detail: () }];
        self.switch_or(held, unreplaced, |builder, _| on_method(builder, method), |builder| on_value(builder, held))
    }

    /// The slot of a field or an entry, and the operands that address it.
    fn slot_of(&mut self, Found { owner, layout, place, .. }: Found) -> Option<(Slot, Vec<Id>)> {
        match place {
            Place::Member(Member::Field(index)) => Some((Slot::Field(layout, index), vec![owner])),
            Place::Entry(position) => {
                Some((Slot::Entry(position), vec![owner, self.emit(Op::Load(Slot::Values), &[owner], None)]))
            }
            Place::Member(Member::Shared(_)) | Place::Transition(_) => None,
        }
    }

    /// Does `action` for each layout that the value in `register` may have, and leaves the rest to the engine.
    fn with_member(
        &mut self,
        register: Register,
        site: u32,
        mut action: impl FnMut(&mut Self, Found) -> Option<Id>,
    ) -> Option<Id> {
        let (function, owner) = (self.frame.function, self.get(register));
        let (name, feedback) = (&function.prototype.members[site as usize], &function.members[site as usize]);
        let mut receivers = feedback.receivers.borrow().clone();
        let has_others = feedback.others.get() || feedback.method_calls.get() > 0;
        let may_be_copy = feedback.has_copies.get();
        // What the graph knows of the class is better than type feedback.
        if let Kind::Object(Some(layout)) = self.graph.kind(owner) {
            match layout.class().and_then(|known| known.member(name)).map(Place::Member) {
                // An object whose method was replaced has another class, but the same fields.
                Some(place) if may_be_copy || matches!(place, Place::Member(Member::Field(_))) => {
                    return action(self, Found { owner, layout, place, may_be_copy });
                }
                Some(place) => receivers = vec![Receiver { layout, place, count: 1 }],
                None => return Some(self.delegate()),
            }
        }
        if receivers.is_empty() {
            return self.without_feedback(has_others);
        }
        // The commonest layout is tested first.
        receivers.sort_by_key(|receiver| std::cmp::Reverse(receiver.count));
        // Code that is too large for inlining is too large for long chains of tests as well.
        let tested = if self.is_frugal { receivers.len().min(FEWEST_CASES) } else { receivers.len() };
        let others = has_others || tested < receivers.len();
        let has_records = receivers.iter().any(|receiver| receiver.layout.list().is_some());
        let cases = receivers
            .into_iter()
            .take(tested)
            .map(|receiver| Case { constant: receiver.layout, detail: receiver.place })
            .collect();
        // Where there were others, those may have been values of any kind.
        let owner = if others { self.boxed(owner) } else { self.require(Guard::Object, owner, ExitReason::Member) };
        let exact = if has_records { Slot::Shape } else { Slot::Class };
        let word = self.emit(Op::Load(if may_be_copy { Slot::Family } else { exact }), &[owner], None);
        self.switch(word, cases, others, |builder, Case { constant: layout, detail: place }, is_tested| {
            let refined = builder.with_layout([owner, word], layout, is_tested, ExitReason::Member);
            // A record may change its shape, so each access has a guard of its own until the passes merge them.
            if layout.class().is_some() {
                builder.refine(owner, refined);
            }
            action(builder, Found { owner: refined, layout, place, may_be_copy })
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
}
