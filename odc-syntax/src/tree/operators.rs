//! The operators, as every front end hands them on.
//!
//! The numbers of the comparisons matter: they come first, and [`BinaryOp::holds`] reads their bits.

use std::cmp::Ordering;

/// An operator with one operand.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[repr(u8)]
pub enum UnaryOp {
    Negate,
    Not,
    Invert,
}

/// An operator with two operands, both always evaluated.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[repr(u8)]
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
}
