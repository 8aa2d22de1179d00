//! A script's function in one engine: its code, and what the interpreter has seen it do.

use std::cell::{Cell, RefCell};
use std::mem::offset_of;
use std::rc::Rc;
use std::sync::Arc;

use super::{Member, Ref, Tracer, Value};
use crate::bytecode::{Image, Prototype};
use crate::vm::{Code, Global};
use odc_syntax::source::Place;

/// A function.
#[repr(C)]
pub struct Function {
    /// What compiled code calls: the function's machine code, or else a way into the interpreter.
    pub(crate) entry: Cell<usize>,
    /// How many arguments it takes, not counting `this`.
    pub(crate) arity: usize,
    /// The address of its engine.
    pub(crate) vm: usize,
    /// Its code.
    pub prototype: Arc<Prototype>,
    /// The globals and constants that its code numbers.
    pub unit: Ref<Unit>,
    /// The value that owns it.
    pub(crate) value: Cell<Value>,
    /// The class that it is a method of, or 0.
    pub class: Cell<Value>,
    /// Its calls.
    pub hotness: Hotness,
    /// What each instruction has met.
    pub feedback: Box<[Cell<Feedback>]>,
    /// Its call sites.
    pub calls: Box<[CallSite]>,
    /// Its member sites.
    pub members: Box<[MemberSite]>,
    /// The turns of its loops.
    pub loops: Box<[Hotness]>,
}

/// A text that is linked into an engine.
pub struct Unit {
    /// The text.
    pub image: Arc<Image>,
    /// The globals that it names.
    pub globals: Box<[Ref<Global>]>,
    /// Its literals, functions and classes.
    pub constants: Box<[Cell<Value>]>,
    /// The value that owns it.
    pub(crate) value: Cell<Value>,
}

/// The unusual things that an instruction has met. Short integers leave no trace.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Feedback(u8);

/// How hot a function or a loop is, and the machine code that came of it.
#[derive(Default)]
pub struct Hotness {
    /// The calls or turns that were interpreted.
    pub count: Cell<u32>,
    /// The count from which on the interpreter looks for machine code.
    pub(crate) due: Cell<u32>,
    pub(crate) code: RefCell<Option<Rc<Code>>>,
    /// How often it has been compiled.
    pub compilations: Cell<u32>,
    /// How often code was retired for a guess that had been moved out of this loop.
    pub failed_hoists: Cell<u8>,
}

/// What a `Call` or a `New` has called.
#[derive(Default)]
pub struct CallSite {
    /// How often it ran.
    pub count: Cell<u32>,
    /// The first callees, or 0.
    pub callees: [Cell<Value>; 2],
    /// Whether there were others.
    pub others: Cell<bool>,
}

/// The classes that a member site has met. It is the interpreter's cache too.
#[derive(Default)]
pub struct MemberSite {
    /// Those that are remembered.
    pub receivers: RefCell<Vec<Receiver>>,
    /// Whether there were others, or values that are no script's objects.
    pub others: Cell<bool>,
}

/// A class that a member site has met.
#[derive(Clone, Copy)]
pub struct Receiver {
    /// The class.
    pub class: Value,
    /// Where it keeps the member.
    pub member: Member,
    /// How often it was met.
    pub count: u32,
}

impl Function {
    /// The offset of the address that compiled code calls.
    pub const ENTRY: i32 = offset_of!(Self, entry) as i32;
    /// The offset of the number of arguments.
    pub const ARITY: i32 = offset_of!(Self, arity) as i32;

    pub(crate) fn new(prototype: &Arc<Prototype>, unit: Ref<Unit>, vm: usize, threshold: u32) -> Self {
        let hotness = || Hotness { due: Cell::new(threshold), ..Hotness::default() };
        Self {
            entry: Cell::new(crate::vm::interpreter_entry(prototype)),
            arity: prototype.arity as usize,
            vm,
            prototype: Arc::clone(prototype),
            unit,
            value: Cell::default(),
            class: Cell::default(),
            hotness: hotness(),
            feedback: vec![Cell::default(); prototype.ops.len()].into(),
            calls: (0..prototype.call_sites).map(|_| CallSite::default()).collect(),
            members: prototype.members.iter().map(|_| MemberSite::default()).collect(),
            loops: prototype.loops.iter().map(|_| hotness()).collect(),
        }
    }

    /// The function as a value.
    pub fn value(&self) -> Value {
        self.value.get()
    }

    /// The hotness of the loop at `site`, or else of the function.
    #[inline]
    pub fn hotness_of(&self, site: Option<u32>) -> &Hotness {
        site.map_or(&self.hotness, |site| &self.loops[site as usize])
    }

    /// Where the instruction at `pc` stands in the source.
    pub fn place(&self, pc: u32) -> Place {
        self.unit.image.source.place(self.prototype.notes[pc as usize].span)
    }

    /// Notes that the instruction at `pc` has met `more`.
    #[inline]
    pub(crate) fn note(&self, pc: u32, more: Feedback) {
        if more != Feedback::NOTHING {
            self.feedback[pc as usize].update(|seen| seen | more);
        }
    }

    /// The bytes that a function with this code takes, its profile among them.
    pub(crate) fn size_for(prototype: &Prototype) -> usize {
        let members = prototype.members.len() * (size_of::<MemberSite>() + 4 * size_of::<Receiver>());
        let calls = prototype.call_sites as usize * size_of::<CallSite>();
        size_of::<Self>() + prototype.ops.len() + calls + members + prototype.loops.len() * size_of::<Hotness>()
    }

    pub(super) fn trace(&self, tracer: &mut Tracer) {
        tracer.visit(self.unit.value.get());
        self.calls.iter().for_each(|site| tracer.visit_all(&site.callees));
        for site in &self.members {
            site.receivers.borrow().iter().for_each(|receiver| tracer.visit(receiver.class));
        }
        for hotness in self.loops.iter().chain([&self.hotness]) {
            hotness.code.borrow().iter().for_each(|code| code.trace(tracer));
        }
    }
}

impl Unit {
    pub(super) fn trace(&self, tracer: &mut Tracer) {
        tracer.visit_all(&self.constants);
        self.globals.iter().for_each(|global| global.named.set(true));
    }
}

impl Feedback {
    /// Nothing unusual.
    pub const NOTHING: Self = Self(0);
    /// An operand or a result that was no small integer.
    pub const NOT_SMALL: Self = Self(1);
    /// An operand or a result that was not even an unsigned integer of 128 bits.
    pub const NOT_U128: Self = Self(2);
    /// A division with a negative operand, or a shift by more than a word.
    pub const OUT_OF_RANGE: Self = Self(4);
    /// An equality of two boxed values, or a predefined function whose first argument is boxed.
    pub const BOTH_BOXED: Self = Self(8);
    /// A result that was no small integer.
    pub const LARGE_RESULT: Self = Self(16);

    /// A left operand, or a call's result, that was negative or nowhere near short: see [`Value::NOT_U30`].
    pub const LEFT_NOT_U30: Self = Self(32);
    /// The same for a right operand.
    pub const RIGHT_NOT_U30: Self = Self(64);

    /// What there is to note about the lengths of two operands.
    #[inline(always)]
    pub(crate) fn lengths(left: Value, right: Value) -> Self {
        Self::LEFT_NOT_U30.when(Self::is_long(left.bits())) | Self::RIGHT_NOT_U30.when(Self::is_long(right.bits()))
    }

    /// A value within 64 times of the end of the short ones is likely to cross it, and counts as long.
    #[inline(always)]
    pub(crate) fn is_long(word: i64) -> bool {
        word & (Value::NOT_U30 | Value::NOT_U30 >> 6) != 0
    }

    /// What there is to note about a call's result.
    #[inline(always)]
    pub(crate) fn result(result: Value) -> Self {
        Self::LARGE_RESULT.when(!result.is_small()) | Self::lengths(result, Value::ZERO)
    }

    /// Whether any of `other` is among these.
    pub fn any(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// These if `condition` holds, and else nothing.
    pub fn when(self, condition: bool) -> Self {
        if condition { self } else { Self::NOTHING }
    }
}

impl std::ops::BitOr for Feedback {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl Hotness {
    #[inline]
    pub(crate) fn has_code(&self) -> bool {
        self.code.borrow().is_some()
    }

    /// Counts a call or a turn that stays in the interpreter, or says that it is time to leave it.
    #[inline]
    pub(crate) fn stays_cold(&self) -> bool {
        let cold = self.count.get() < self.due.get();
        if cold {
            self.count.set(self.count.get() + 1);
        }
        cold
    }
}

impl CallSite {
    #[inline]
    pub(crate) fn note(&self, callee: Value) {
        self.count.set(self.count.get().saturating_add(1));
        if self.callees[0].get() != callee {
            self.note_another(callee);
        }
    }

    fn note_another(&self, callee: Value) {
        // Remembering anything else, such as a bound method, would keep a script's data alive.
        let is_code = callee.function().is_some() || callee.native().is_some() || callee.class().is_some();
        match self.callees.iter().find(|known| [Value::ZERO, callee].contains(&known.get())) {
            Some(known) if is_code => known.set(callee),
            _ => self.others.set(true),
        }
    }
}

impl MemberSite {
    /// Beyond this many classes, searching them is slower than hashing the name.
    const MOST_RECEIVERS: usize = 32;

    #[inline]
    pub(crate) fn find(&self, class: Value) -> Option<Member> {
        let mut receivers = self.receivers.borrow_mut();
        let receiver = receivers.iter_mut().find(|receiver| receiver.class == class)?;
        receiver.count = receiver.count.saturating_add(1);
        Some(receiver.member)
    }

    pub(crate) fn note(&self, class: Value, member: Member) {
        let mut receivers = self.receivers.borrow_mut();
        if receivers.len() < Self::MOST_RECEIVERS {
            receivers.push(Receiver { class, member, count: 1 });
        } else {
            self.others.set(true);
        }
    }
}
