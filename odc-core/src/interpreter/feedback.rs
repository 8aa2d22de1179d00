//! Type feedback: what each instruction has met, for the compiler to speculate on.
//!
//! Feedback only ever grows. So code that is compiled again after a guard has failed speculates less, and
//! recompiling comes to an end.
//!
//! The *usual* case of an operator is small integers, and that of a subscript is a list. It records no kinds, and is
//! only counted, as are the *odd* cases. A site whose odd cases are rare is compiled as if it had met none, so that
//! one outlier costs a side exit and no more.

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
/// The operands are the registers that it reads, and an immediate one. For a call they are its first argument, which
/// may be the object of a method, and all the others together.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Feedback(u64);

/// What a `Call` or a `New` has called, or a `CallMember` whose member was no method.
#[derive(Default)]
pub struct CallSite {
    /// How often it ran.
    pub count: Cell<u32>,
    /// The first callees, or 0. For a closure or a bound method this is its method, which no other callee can be.
    pub callees: [Cell<Value>; 4],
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
    /// The same for a signed one.
    pub const NOT_I128: Self = Self(16);
    /// An operand that the shortest form does not take: a negative one in a division, a shift by more than a word, a
    /// huge float that was made an integer, a character that is not ASCII.
    pub const OUT_OF_RANGE: Self = Self(2);
    /// A left operand, or a call's result, that was negative or anywhere near 30 bits: see [`Value::NOT_U30`].
    pub const LEFT_NOT_U30: Self = Self(4);
    /// The same for a right operand, or for any argument of a built-in function.
    pub const RIGHT_NOT_U30: Self = Self(8);
    /// An error that a script may catch.
    pub const FAILED: Self = Self(32);

    /// Where the counts of the usual and of the odd cases are. Each stops at `MOST_COUNTED`.
    const USUAL_SHIFT: u32 = 8;
    const ODD_SHIFT: u32 = 12;
    const MOST_COUNTED: u64 = 15;
    /// Fewer than the guard failures that retire code, so that one recompilation is enough to learn a new case.
    const MOST_RARE: u64 = 2;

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

    /// These, after one more usual case.
    #[inline(always)]
    pub(super) fn after_usual(self) -> Self {
        self.counting(Self::USUAL_SHIFT)
    }

    #[inline]
    pub(super) fn after_odd(self) -> Self {
        self.counting(Self::ODD_SHIFT)
    }

    /// What to speculate on, at a site whose usual case has operands like `usual`.
    pub(super) fn weighed(self, usual: [Kinds; 2]) -> Self {
        match [Self::USUAL_SHIFT, Self::ODD_SHIFT].map(|shift| self.0 >> shift & Self::MOST_COUNTED) {
            [0, _] | [_, 0] => self,
            [Self::MOST_COUNTED, ..=Self::MOST_RARE] => {
                Self(self.0 & (Self::LEFT_NOT_U30 | Self::RIGHT_NOT_U30 | Self::FAILED).0)
            }
            _ => self | Self::of_kinds(usual),
        }
    }

    #[inline(always)]
    fn counting(self, shift: u32) -> Self {
        Self(self.0 + (u64::from(self.0 >> shift & Self::MOST_COUNTED < Self::MOST_COUNTED) << shift))
    }

    #[inline]
    fn of_kinds([left, right]: [Kinds; 2]) -> Self {
        Self(u64::from(left.0) << 16 | u64::from(right.0) << 32)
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
        Self::of_kinds([0, 1].map(|index| operands.get(index).map_or(Kinds::NONE, |&operand| Kinds::of(operand))))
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
            return kinds | Self::NOT_U128 | Self::NOT_I128 | Self::lengths(left, right);
        }
        let (left, right) = (left.plain(), right.plain());
        let is_negative = |value: Value| value.as_i128().is_some_and(|integer| integer < 0);
        let divides = matches!(op, BinaryOp::Divide | BinaryOp::TrueDivide | BinaryOp::Remainder);
        kinds
            | Self::lengths(left, right)
            | Self::widths(&[left, right, result])
            | Self::OUT_OF_RANGE.when(if divides {
                is_negative(left) || is_negative(right)
            } else {
                !is_usual(op, left, right)
            })
    }

    /// What to record about the arguments of a built-in function or method.
    #[inline]
    pub(super) fn of_arguments(arguments: &[Value]) -> Self {
        let others = arguments.iter().skip(2).fold(Kinds::NONE, |kinds, &argument| kinds | Kinds::of(argument));
        Self::of_operands(arguments)
            | Self::of_kinds([Kinds::NONE, others])
            | Self::RIGHT_NOT_U30.when(arguments.iter().any(|argument| Self::is_beyond_u30(argument.bits())))
            | Self::widths(arguments)
    }

    #[inline]
    fn widths(values: &[Value]) -> Self {
        Self::NOT_U128.when(values.iter().any(|value| value.as_u128().is_none()))
            | Self::NOT_I128.when(values.iter().any(|value| value.as_i128().is_none()))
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
    #[inline]
    pub(crate) fn note(&self, callee: Value) {
        let code = callee.bound().map_or(callee, |(_, method)| method);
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
