//! Type feedback: what each instruction has met, for the compiler to speculate on. Member sites are inline caches too.
//!
//! Feedback only ever grows. So code that is compiled again after a guard has failed speculates less, and
//! recompiling comes to an end.

use std::cell::{Cell, RefCell};

use odc_syntax::Outcome;
use odc_syntax::tree::BinaryOp;

use crate::heap::{Boxed, Kind, Member, Tracer, Value};
use crate::runtime::{is_usual, objects};

/// The unusual things that an instruction has met. Unsigned integers of 30 bits leave no trace.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Feedback(u8);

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
    pub class: Value,
    /// Where it keeps the member.
    pub member: Member,
    /// How often it was met.
    pub count: u32,
}

impl Feedback {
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

    /// A left operand, or a call's result, that was negative or anywhere near 30 bits or more: see [`Value::NOT_U30`].
    pub const LEFT_NOT_U30: Self = Self(32);
    /// The same for a right operand.
    pub const RIGHT_NOT_U30: Self = Self(64);

    /// What there is to note about the lengths of two operands.
    #[inline(always)]
    pub(crate) fn lengths(left: Value, right: Value) -> Self {
        Self::LEFT_NOT_U30.when(Self::is_beyond_u30(left.bits()))
            | Self::RIGHT_NOT_U30.when(Self::is_beyond_u30(right.bits()))
    }

    /// A value within 64 times of the end of the 30 bits is likely to cross it, and counts as beyond.
    #[inline(always)]
    pub(crate) fn is_beyond_u30(word: i64) -> bool {
        word & (Value::NOT_U30 | Value::NOT_U30 >> 6) != 0
    }

    /// What there is to note about a call's result.
    #[inline(always)]
    pub(crate) fn result(result: Value) -> Self {
        Self::LARGE_RESULT.when(!result.is_small()) | Self::lengths(result, Value::ZERO)
    }

    /// What the compiler should know about an operation that succeeded.
    pub(super) fn of_operation(op: BinaryOp, left: Value, right: Value, result: Value) -> Self {
        let values = [left, right, result];
        let is_negative = |value: Value| value.as_i128().is_some_and(|integer| integer < 0);
        let out_of_range = if matches!(op, BinaryOp::Divide | BinaryOp::Remainder) {
            is_negative(left) || is_negative(right)
        } else {
            !is_usual(op, left, right)
        };
        Self::NOT_SMALL.when(!values.iter().all(|value| value.is_small()))
            | Self::NOT_U128.when(values.iter().any(|value| value.as_u128().is_none()))
            | Self::OUT_OF_RANGE.when(out_of_range)
            | Self::BOTH_BOXED.when(left.boxed().and(right.boxed()).is_some())
            | Self::LARGE_RESULT.when(!result.is_small())
    }

    /// Whether a predefined function is called with what its inline form can take.
    #[inline]
    pub(super) fn of_arguments(arguments: &[Value]) -> Self {
        // The left one of these notes is taken by the result, so the right one stands for all arguments.
        Self::RIGHT_NOT_U30.when(arguments.iter().any(|argument| Self::is_beyond_u30(argument.bits())))
            | Self::NOT_SMALL.when(arguments.iter().any(|argument| !argument.is_small()))
            | Self::NOT_U128.when(arguments.iter().any(|argument| argument.as_u128().is_none()))
            | Self::BOTH_BOXED.when(arguments.first().is_some_and(|first| first.boxed().is_some()))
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
        let is_code = matches!(callee.kind(), Kind::Function | Kind::Class)
            && !matches!(callee.boxed(), Some(Boxed::Bound { .. }));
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

    /// Where `owner` keeps the member `name`, which the site then remembers.
    pub(super) fn look_up(&self, owner: Value, name: &str) -> Outcome<Member> {
        if let Some(member) = owner.object().and_then(|object| self.find(object.class())) {
            return Ok(member);
        }
        let member = objects::find_member(owner, name)?;
        let mut receivers = self.receivers.borrow_mut();
        // A private copy of a class belongs to one object, and changes.
        let is_shared = owner.class_of().is_some_and(|class| class.original == Value::ZERO);
        match owner.object().filter(|_| is_shared && receivers.len() < Self::MOST_RECEIVERS) {
            Some(object) => receivers.push(Receiver { class: object.class(), member, count: 1 }),
            None => self.others.set(true),
        }
        Ok(member)
    }

    pub(super) fn trace(&self, tracer: &mut Tracer) {
        self.receivers.borrow().iter().for_each(|receiver| tracer.visit(receiver.class));
    }
}
