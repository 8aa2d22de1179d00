//! The unary and binary operators: on small integers, and how other operands are sorted out.

use std::cmp::Ordering;

use crate::fault::{ErrorKind, Fault, Outcome};
use crate::heap::{Boxed, Value};
use crate::vm::Vm;

/// An operator with one operand.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[repr(u8)]
#[allow(missing_docs, reason = "`symbol` spells each")]
pub enum UnaryOp {
    Negate,
    Not,
    Invert,
}

/// An operator with two operands, both always evaluated.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[repr(u8)]
#[allow(missing_docs, reason = "`symbol` spells each")]
pub enum BinaryOp {
    // A comparison's number has a bit for each ordering in which it holds: less, equal, greater.
    Less = 0b001,
    Equal = 0b010,
    LessOrEqual = 0b011,
    Greater = 0b100,
    NotEqual = 0b101,
    GreaterOrEqual = 0b110,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    ShiftLeft,
    ShiftRight,
    And,
    Or,
    Xor,
}

impl UnaryOp {
    /// How ODC writes it.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Negate => "-",
            Self::Not => "!",
            Self::Invert => "~",
        }
    }

    /// The binary operation that gives the same result for an integer, and its left operand.
    pub fn as_binary(self) -> (BinaryOp, Value) {
        match self {
            Self::Negate => (BinaryOp::Subtract, Value::ZERO),
            Self::Not => (BinaryOp::Equal, Value::ZERO),
            Self::Invert => (BinaryOp::Xor, Value::from(-1)),
        }
    }
}

impl BinaryOp {
    /// How ODC writes it.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Less => "<",
            Self::Equal => "==",
            Self::LessOrEqual => "<=",
            Self::Greater => ">",
            Self::NotEqual => "!=",
            Self::GreaterOrEqual => ">=",
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Remainder => "%",
            Self::Power => "^",
            Self::ShiftLeft => "<<",
            Self::ShiftRight => ">>",
            Self::And => "&",
            Self::Or => "|",
            Self::Xor => "xor",
        }
    }

    /// Whether it gives 1 or 0.
    #[inline]
    pub fn is_comparison(self) -> bool {
        (self as u8) < Self::Add as u8
    }

    /// Whether it is `==` or `!=`, which take operands of any kind.
    #[inline]
    pub fn is_equality(self) -> bool {
        matches!(self, Self::Equal | Self::NotEqual)
    }

    /// Whether this comparison holds for operands in this order.
    #[inline]
    pub fn holds(self, ordering: Ordering) -> bool {
        self as u8 >> (ordering as i8 + 1) & 1 == 1
    }

    /// The result, if the operands and the result are small integers and there is no error.
    #[inline(always)]
    pub fn on_small(self, left: Value, right: Value) -> Option<Value> {
        // The words are twice the integers, so most operations need not untag them.
        let (left, right) = (left.bits(), right.bits());
        if (left | right) & 1 != 0 {
            return None;
        }
        Some(Value::from_even_bits(match self {
            Self::Add => left.checked_add(right)?,
            Self::Subtract => left.checked_sub(right)?,
            Self::Multiply => left.checked_mul(right >> 1)?,
            Self::Divide => left.checked_div(right)?.checked_mul(2)?,
            Self::Remainder => left.checked_rem(right)?,
            Self::Power => (left >> 1).checked_pow(u32::try_from(right >> 1).ok()?)?.checked_mul(2)?,
            Self::ShiftLeft => {
                left.checked_shl(u32::try_from(right >> 1).ok()?).filter(|shifted| shifted >> (right >> 1) == left)?
            }
            Self::ShiftRight => left >> u64::try_from(right >> 1).ok()?.min(63),
            Self::And => left & right,
            Self::Or => left | right,
            Self::Xor => left ^ right,
            comparison => i64::from(comparison.holds(left.cmp(&right))) << 1,
        }))
    }

    /// Whether small operands are in the range for which compiled code has its shortest form.
    #[inline(always)]
    pub fn is_usual(self, left: Value, right: Value) -> bool {
        match self {
            Self::Divide | Self::Remainder => (left.bits() | right.bits()) >= 0,
            Self::ShiftLeft | Self::ShiftRight => (right.bits() as u64) < 128,
            _ => true,
        }
    }
}

impl Vm {
    /// `op operand`
    pub fn unary(&mut self, op: UnaryOp, operand: Value) -> Outcome<Value> {
        if op != UnaryOp::Not && operand.integer().is_none() {
            return Err(Fault::new(ErrorKind::Type, format!("cannot apply `{}` to {}", op.symbol(), operand.kind())));
        }
        let (op, left) = op.as_binary();
        self.binary(op, left, operand)
    }

    /// `left op right`
    pub fn binary(&mut self, op: BinaryOp, left: Value, right: Value) -> Outcome<Value> {
        if let Some(result) = op.on_small(left, right) {
            return Ok(result);
        }
        if let (Some(left), Some(right)) = (left.text(), right.text())
            && (op.is_comparison() || op == BinaryOp::Add)
        {
            return self.on_strings(op, left, right);
        }
        if let (Some(left), Some(right)) = (left.wide(), right.wide())
            && let Some(result) = op.on_wide(left, right)
        {
            return self.wide(result);
        }
        match (left.integer(), right.integer()) {
            (Some(left), Some(right)) => self.on_integers(op, &left, &right),
            _ if op.is_equality() => Ok((is_same(left, right) == (op == BinaryOp::Equal)).into()),
            _ => Err(mismatch(op, left, right)),
        }
    }
}

fn is_same(left: Value, right: Value) -> bool {
    match (left.boxed(), right.boxed()) {
        (Some(Boxed::Bound { object, method }), Some(Boxed::Bound { object: other, method: its })) => {
            object == other && method == its
        }
        _ => left == right,
    }
}

#[cold]
fn mismatch(op: BinaryOp, left: Value, right: Value) -> Fault {
    let fault =
        Fault::new(ErrorKind::Type, format!("cannot apply `{}` to {} and {}", op.symbol(), left.kind(), right.kind()));
    match op {
        BinaryOp::Add if left.text().or(right.text()).is_some() => {
            fault.with_help("`str(x)` makes a string of any value")
        }
        BinaryOp::Add if left.list().is_some() => fault.with_help("`push(list, x)` adds to a list"),
        _ => fault,
    }
}
