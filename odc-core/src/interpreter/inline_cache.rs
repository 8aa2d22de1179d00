//! Inline caches: what each member site has met. They serve the interpreter, and are type feedback for the compiler.
//!
//! An object or a record is known by its *layout*, the first word of its cell: its class or its shape. Neither ever
//! changes, so where one keeps a member can be remembered for good.

use std::cell::{Cell, RefCell};

use super::feedback::CallSite;
use crate::heap::{Member, Tracer, Value};
use crate::runtime::Owner;

#[derive(Default)]
pub struct MemberSite {
    /// The layouts that are remembered.
    pub receivers: RefCell<Vec<Receiver>>,
    /// The first of them again, which takes no search.
    first: Cell<Option<Receiver>>,
    /// Whether it has met an object with a private copy of its class. That is remembered as the original.
    pub has_copies: Cell<bool>,
    /// What it has called that was no method: the contents of a field or an entry, or what replaced a method.
    pub calls: CallSite,
    /// The built-in methods that it has reached, by [`Owner`], or 0. One that is written in ODC is a copy for this site
    /// alone, so that its type feedback is about this site's callback.
    methods: [Cell<Value>; Owner::ALL.len()],
    /// How often it has reached those.
    pub method_calls: Cell<u32>,
    /// Whether it has met anything else: more layouts, a map with a table, the host's value.
    pub others: Cell<bool>,
    /// Where it last found its name in a map with a table. The same map, or one that was made alike, has it there again.
    pub table_position: Cell<Option<u32>>,
    /// The class of the first host's value whose property it has read, and the getter. Until then both are 0.
    pub getter: Cell<[Value; 2]>,
}

/// A layout that a member site has met.
#[derive(Clone, Copy)]
pub struct Receiver {
    pub layout: Value,
    pub place: Place,
    /// How often it was met.
    pub count: u32,
}

/// Where a layout keeps a member.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Place {
    /// In an object, or in its class.
    Member(Member),
    /// At this position among a record's values.
    Entry(u32),
    /// Nowhere yet. Assigning it gives the record this shape, with the value last.
    Transition(Value),
}

impl MemberSite {
    /// Beyond this many layouts, searching them is slower than hashing the name.
    const MOST_RECEIVERS: usize = 32;

    #[inline]
    pub fn method(&self, owner: Owner) -> Option<Value> {
        Some(self.methods[owner as usize].get()).filter(|&method| method != Value::ZERO)
    }

    pub(super) fn remember_method(&self, owner: Owner, method: Value) {
        self.methods[owner as usize].set(method);
    }

    /// Where `owner` keeps the member, if its layout is remembered.
    #[inline]
    pub(super) fn find(&self, owner: Value) -> Option<Place> {
        self.count(owner.layout()?)
    }

    /// The same, for an engine that has no use for counts.
    #[inline(always)]
    pub(super) fn find_quickly(&self, owner: Value) -> Option<Place> {
        let layout = owner.layout()?;
        match self.first.get() {
            Some(first) if first.layout == layout => Some(first.place),
            Some(_) | None => self.count(layout),
        }
    }

    /// Notes an object whose class is a private copy of `original`, which has the member at `place`.
    pub(super) fn remember_copy(&self, original: Value, place: Place) {
        self.has_copies.set(true);
        if self.count(original).is_none() {
            self.remember(Some(original), place);
        }
    }

    fn count(&self, layout: Value) -> Option<Place> {
        let mut receivers = self.receivers.borrow_mut();
        let receiver = receivers.iter_mut().find(|receiver| receiver.layout == layout)?;
        receiver.count = receiver.count.saturating_add(1);
        Some(receiver.place)
    }

    /// Remembers a `layout` that is not known yet, or without one, that there was something else.
    pub(super) fn remember(&self, layout: Option<Value>, place: Place) {
        let mut receivers = self.receivers.borrow_mut();
        match layout.filter(|&layout| layout != Value::ZERO && receivers.len() < Self::MOST_RECEIVERS) {
            Some(layout) => receivers.push(Receiver { layout, place, count: 1 }),
            None => self.others.set(true),
        }
        self.first.set(receivers.first().copied());
    }

    pub(super) fn trace(&self, tracer: &mut Tracer) {
        tracer.visit_all(&self.methods);
        tracer.visit_all(&self.calls.callees);
        self.getter.get().into_iter().for_each(|value| tracer.visit(value));
        for receiver in self.receivers.borrow().iter() {
            tracer.visit(receiver.layout);
            if let Place::Transition(shape) = receiver.place {
                tracer.visit(shape);
            }
        }
    }
}

impl Place {
    /// What `owner`, whose layout this belongs to, has in this field or entry.
    #[inline(always)]
    pub(super) fn get(self, owner: Value) -> Option<Value> {
        match self {
            Self::Member(Member::Field(index)) => Some(owner.object()?.field(index)),
            Self::Entry(position) => Some(owner.map()?.values().get(position as usize)?.get()),
            Self::Member(Member::Shared(_)) | Self::Transition(_) => None,
        }
    }

    #[inline(always)]
    pub(super) fn set(self, owner: Value, value: Value) -> Option<()> {
        match self {
            Self::Member(Member::Field(index)) => owner.object().map(|object| object.set_field(index, value)),
            Self::Entry(position) => owner.map().map(|map| map.set(position as usize, value)),
            Self::Member(Member::Shared(_)) | Self::Transition(_) => None,
        }
    }
}
