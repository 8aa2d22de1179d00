//! Type feedback: what each instruction has met, for the compiler to speculate on.
//!
//! Feedback only ever grows. So code that is compiled again after a guard has failed speculates less, and
//! recompiling comes to an end.
//!
//! The most usual case of an instruction, such as a sum of small integers, records no kinds, which keeps it fast. An
//! operand with no kinds has therefore met only that case. If it meets that case and others too, the first guard that
//! fails for it records what is missing.

use std::cell::Cell;
use std::ops::BitOr;

use odc_syntax::tree::BinaryOp;

use crate::heap::{Boxed, Value};
use crate::runtime::is_usual;

/// A set of kinds of value, split by how they are stored where that changes the code for them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Hash)]
pub struct Kinds(u16);

/// What an instruction has met: the kinds of its first two operands and of its result, and some unusual things.
///
/// The operands are the registers that it reads, and an immediate one. For a call they are its first two arguments,
/// among which the object of a method counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Feedback(u64);

/// What a `Call` or a `New` has called.
#[derive(Default)]
pub struct CallSite {
    /// How often it ran.
    pub count: Cell<u32>,
    /// The first callees, or 0. For a closure or a bound method this is its method, which no other callee can be.
    pub callees: [Cell<Value>; 2],
    /// Whether there were others.
    pub others: Cell<bool>,
}

impl Kinds {
    pub const NONE: Self = Self(0);
    pub const SMALL: Self = Self(1 << 0);
    /// Any other integer.
    pub const BIG: Self = Self(1 << 1);
    pub const BOOL: Self = Self(1 << 2);
    pub const NULL: Self = Self(1 << 3);
    /// A float in the value word, and a boxed one.
    pub const FLOAT: Self = Self(1 << 4);
    pub const BOXED_FLOAT: Self = Self(1 << 5);
    /// A decimal in the value word, and a boxed one.
    pub const DECIMAL: Self = Self(1 << 6);
    pub const BOXED_DECIMAL: Self = Self(1 << 7);
    /// A string in the value word, and a boxed one.
    pub const TINY_STRING: Self = Self(1 << 8);
    pub const BOXED_STRING: Self = Self(1 << 9);
    pub const LIST: Self = Self(1 << 10);
    pub const OBJECT: Self = Self(1 << 11);
    /// A map with a shape, and one with a table.
    pub const RECORD: Self = Self(1 << 12);
    pub const TABLE: Self = Self(1 << 13);
    /// A function, a class or the host's value.
    pub const OTHER: Self = Self(1 << 14);

    /// What arithmetic reads as 1 or 0.
    pub const FLAGS: Self = Self::BOOL.union(Self::NULL);
    /// What arithmetic reads as a small integer.
    pub const LIKE_SMALL: Self = Self::SMALL.union(Self::FLAGS);
    pub const FLOATS: Self = Self::FLOAT.union(Self::BOXED_FLOAT);
    /// The numbers whose nearest float takes no work to find.
    pub const LIKE_FLOAT: Self = Self::FLOATS.union(Self::LIKE_SMALL).union(Self::DECIMAL);
    pub const STRINGS: Self = Self::TINY_STRING.union(Self::BOXED_STRING);
    pub const MAPS: Self = Self::RECORD.union(Self::TABLE);
    /// See [`Value::is_plain`].
    pub const PLAIN: Self = Self::SMALL.union(Self::LIST).union(Self::OBJECT).union(Self::MAPS);

    #[inline]
    pub fn of(value: Value) -> Self {
        match value.boxed() {
            None if value.is_small() => Self::SMALL,
            None if value.list().is_some() => Self::LIST,
            None if value.float().is_some() => Self::FLOAT,
            None if value.is_tiny_text() => Self::TINY_STRING,
            None if value.object().is_some() => Self::OBJECT,
            None if let Some(layout) = value.layout() => {
                if layout == Value::ZERO {
                    Self::TABLE
                } else {
                    Self::RECORD
                }
            }
            None if value.small_decimal().is_some() => Self::DECIMAL,
            None if value == Value::NULL => Self::NULL,
            None => Self::BOOL,
            Some(Boxed::Int128 { .. } | Boxed::Big(_)) => Self::BIG,
            Some(Boxed::Float(_)) => Self::BOXED_FLOAT,
            Some(Boxed::Decimal { .. }) => Self::BOXED_DECIMAL,
            Some(Boxed::ShortText(_) | Boxed::LongText(_)) => Self::BOXED_STRING,
            Some(
                Boxed::Function(_)
                | Boxed::Bound { .. }
                | Boxed::Native(_)
                | Boxed::Class(_)
                | Boxed::Opaque(_)
                | Boxed::Unit(_),
            ) => Self::OTHER,
        }
    }

    pub const fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub const fn overlaps(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// Whether all of these are among `other`.
    pub const fn are_within(self, other: Self) -> bool {
        self.0 & !other.0 == 0
    }
}

impl BitOr for Kinds {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        self.union(other)
    }
}

impl Feedback {
    pub const NOTHING: Self = Self(0);
    /// An operand or a result that was not an unsigned integer of 128 bits.
    pub const NOT_U128: Self = Self(1);
    /// A division with a negative operand, a shift by more than a word, or a huge float that was made an integer.
    pub const OUT_OF_RANGE: Self = Self(2);
    /// A left operand, or a call's result, that was negative or anywhere near 30 bits: see [`Value::NOT_U30`].
    pub const LEFT_NOT_U30: Self = Self(4);
    /// The same for a right operand, or for any argument of a built-in function.
    pub const RIGHT_NOT_U30: Self = Self(8);

    /// The kinds of the first operand.
    pub fn left(self) -> Kinds {
        Kinds((self.0 >> 16) as u16)
    }

    /// The kinds of the second.
    pub fn right(self) -> Kinds {
        Kinds((self.0 >> 32) as u16)
    }

    /// The kinds of the result of an operator or a call. For a call these include small integers, once it has had others.
    pub fn result(self) -> Kinds {
        Kinds((self.0 >> 48) as u16)
    }

    /// Whether any of the unusual things in `other` is among these.
    pub fn any(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// These if `condition` holds, and else nothing.
    #[inline(always)]
    pub fn when(self, condition: bool) -> Self {
        if condition { self } else { Self::NOTHING }
    }

    /// What there is to record about the lengths of two operands.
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

    #[inline]
    pub(crate) fn of_operands(operands: &[Value]) -> Self {
        let kinds = |index: usize| operands.get(index).map_or(0, |&operand| u64::from(Kinds::of(operand).0));
        Self(kinds(0) << 16 | kinds(1) << 32)
    }

    #[inline]
    pub(crate) fn of_result(result: Value) -> Self {
        Self(u64::from(Kinds::of(result).0) << 48)
    }

    /// What to record about a call's result, given what is `known` of the earlier ones.
    #[inline(always)]
    pub(crate) fn of_call(result: Value, known: Self) -> Self {
        if !Self::is_beyond_u30(result.bits()) && known.result() == Kinds::NONE {
            return Self::NOTHING;
        }
        Self::of_result(result) | Self::lengths(result, Value::ZERO)
    }

    /// What to record about an operator that has succeeded.
    #[inline]
    pub(super) fn of_operation(op: BinaryOp, left: Value, right: Value, result: Value) -> Self {
        let kinds = Self::of_operands(&[left, right]) | Self::of_result(result);
        if !(kinds.left() | kinds.right()).are_within(Kinds::SMALL | Kinds::BIG | Kinds::BOOL | Kinds::NULL) {
            return kinds | Self::NOT_U128 | Self::lengths(left, right);
        }
        let (left, right) = (left.plain(), right.plain());
        let is_negative = |value: Value| value.as_i128().is_some_and(|integer| integer < 0);
        let divides = matches!(op, BinaryOp::Divide | BinaryOp::TrueDivide | BinaryOp::Remainder);
        kinds
            | Self::lengths(left, right)
            | Self::NOT_U128.when([left, right, result].iter().any(|value| value.as_u128().is_none()))
            | Self::OUT_OF_RANGE.when(if divides {
                is_negative(left) || is_negative(right)
            } else {
                !is_usual(op, left, right)
            })
    }

    /// What to record about the arguments of a built-in function or method.
    #[inline]
    pub(super) fn of_arguments(arguments: &[Value]) -> Self {
        Self::of_operands(arguments)
            | Self::RIGHT_NOT_U30.when(arguments.iter().any(|argument| Self::is_beyond_u30(argument.bits())))
            | Self::NOT_U128.when(arguments.iter().any(|argument| argument.as_u128().is_none()))
    }
}

impl BitOr for Feedback {
    type Output = Self;

    #[inline(always)]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl CallSite {
    /// Counts a call of `code`, which is a callee or the method of one.
    #[inline]
    pub(crate) fn note(&self, code: Value) {
        self.count.set(self.count.get().saturating_add(1));
        if self.callees[0].get() != code {
            self.note_another(code);
        }
    }

    fn note_another(&self, code: Value) {
        // Remembering anything else would keep a script's data alive.
        let is_code = matches!(code.boxed(), Some(Boxed::Function(_) | Boxed::Native(_) | Boxed::Class(_)));
        match self.callees.iter().find(|known| [Value::ZERO, code].contains(&known.get())) {
            Some(known) if is_code => known.set(code),
            Some(_) | None => self.others.set(true),
        }
    }
}
