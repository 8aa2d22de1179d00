//! What is known of a node's value: how it is held, and what kind of value it is.

use odc_core::Value;

/// What is known of a node's value from its operation alone.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Kind {
    /// There is no value, or none yet.
    Nothing,
    Small,
    Bool,
    List,
    /// A map or an object, with the fields of this class if that is known.
    Object(Option<Value>),
    /// Any value.
    Unknown,
    /// A float that is no value until it is boxed.
    Float,
    /// An integer that is no value until it is boxed.
    Int128(Sign),
    /// Bits that the collector must not see.
    Raw,
}

/// How the top bit of an Int128 is read.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Sign {
    /// It is clear, so both readings agree.
    Either,
    Unsigned,
    Signed,
}

impl Sign {
    /// The reading that suits both, if one does.
    pub fn join(self, other: Self) -> Option<Self> {
        match (self, other) {
            (Self::Either, sign) | (sign, Self::Either) => Some(sign),
            _ => (self == other).then_some(self),
        }
    }
}

impl Kind {
    pub fn of(value: Value) -> Self {
        match value.object() {
            Some(_) => Self::Object(
                value
                    .class_of()
                    .zip(value.object())
                    .map(|(class, object)| if class.original.is_true() { class.original } else { object.class() }),
            ),
            None if value.is_small() => Self::Small,
            None if value.list().is_some() => Self::List,
            None if value.map().is_some() => Self::Object(None),
            None if matches!(value, Value::TRUE | Value::FALSE) => Self::Bool,
            None => Self::Unknown,
        }
    }

    /// The kind of a value with this layout. A record may change its shape, so no kind tells that.
    pub fn of_layout(layout: Value) -> Self {
        if layout.is_callable() { Self::Unknown } else { Self::Object(layout.class().map(|_| layout)) }
    }

    /// The kind of a value that is either.
    pub fn join(self, other: Self) -> Self {
        if self == other || other == Self::Nothing {
            return self;
        }
        match self {
            Self::Nothing => other,
            Self::Object(_) if matches!(other, Self::Object(_)) => Self::Object(None),
            Self::Int128(sign) => other.sign().and_then(|other| sign.join(other)).map_or(Self::Unknown, Self::Int128),
            Self::Small | Self::Bool | Self::List | Self::Object(_) | Self::Unknown | Self::Float | Self::Raw => {
                Self::Unknown
            }
        }
    }

    /// How to read it, if it is an Int128.
    pub fn sign(self) -> Option<Sign> {
        if let Self::Int128(sign) = self { Some(sign) } else { None }
    }

    /// Whether it is a number that is no value until it is boxed.
    pub fn is_unboxed(self) -> bool {
        matches!(self, Self::Float | Self::Int128(_))
    }

    /// See [`Value::is_plain`].
    pub fn is_plain(self) -> bool {
        match self {
            Self::Small | Self::List | Self::Object(_) => true,
            Self::Nothing | Self::Bool | Self::Unknown | Self::Float | Self::Int128(_) | Self::Raw => false,
        }
    }

    pub fn may_be_pointer(self) -> bool {
        match self {
            Self::List | Self::Object(_) | Self::Unknown => true,
            Self::Nothing | Self::Small | Self::Bool | Self::Float | Self::Int128(_) | Self::Raw => false,
        }
    }
}
