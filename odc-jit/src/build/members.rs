//! The members of objects and records, and the methods of lists, strings and maps.
//!
//! A member is found by testing its owner's layout against those in the site's inline cache.

use odc_core::Value;
use odc_core::bytecode::Register;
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
}

impl Builder<'_> {
    pub(super) fn record(&mut self, constant: u32) -> Id {
        let (shape, state) = (self.frame.function.unit.constants[constant as usize].get(), self.error_state());
        self.emit(Op::NewRecord(shape), &self.sources(), Some(state))
    }

    pub(super) fn get_member(&mut self, owner: Register, site: u32) -> Option<Id> {
        self.with_member(owner, site, |builder, found| {
            Some(builder.load_member(found).unwrap_or_else(|| builder.delegate()))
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
            return self.call_method(method, owner, feedback.method_calls.get());
        }
        self.with_member(base, site, |builder, found| {
            if let Place::Member(Member::Shared(method)) = found.place
                && method.is_method()
                && method.function().is_some()
            {
                let count = feedback
                    .receivers
                    .borrow()
                    .iter()
                    .find(|receiver| receiver.layout == found.layout)
                    .map_or(0, |receiver| receiver.count);
                return builder.call_method(method, found.owner, count);
            }
            let Some(callee) = builder.load_member(found) else { return Some(builder.delegate()) };
            let operands = [builder.sources(), vec![callee]].concat();
            Some(builder.emit_call(Target::Value(function, builder.frame.pc), &operands))
        })
    }

    fn load_member(&mut self, found: Found) -> Option<Id> {
        self.slot_of(found).map(|(slot, address)| self.emit(Op::Load(slot), &address, None))
    }

    /// The slot of a field or an entry, and the operands that address it.
    fn slot_of(&mut self, Found { owner, layout, place }: Found) -> Option<(Slot, Vec<Id>)> {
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
        // What the graph knows of the class is better than type feedback.
        if let Kind::Object(Some(layout)) = self.graph.kind(owner) {
            match layout.class().and_then(|known| known.member(name)).map(Place::Member) {
                // An object whose method was replaced has another class, but the same fields.
                Some(place @ Place::Member(Member::Field(_))) => return action(self, Found { owner, layout, place }),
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
        let word = self.emit(Op::Load(if has_records { Slot::Shape } else { Slot::Class }), &[owner], None);
        self.switch(word, cases, others, |builder, Case { constant: layout, detail: place }, is_tested| {
            let refined = builder.with_layout([owner, word], layout, is_tested, ExitReason::Member);
            // A record may change its shape, so each access has a guard of its own until the passes merge them.
            if layout.class().is_some() {
                builder.refine(owner, refined);
            }
            action(builder, Found { owner: refined, layout, place })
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
