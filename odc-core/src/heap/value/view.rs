//! The kinds of value, as scripts see them.
//!
//! Whatever treats every kind matches on a [`View`] or a [`Kind`], with no `_` arm. So after a variant is added
//! here, rustc lists the places that must learn of it.

use std::borrow::Cow;
use std::fmt;

use dashu_int::IBig;

use crate::heap::{Boxed, Class, Exact, List, Map, Object, Opaque, Value};

/// A value, taken apart by its kind and not by how it is stored.
pub enum View<'a> {
    Integer(Cow<'a, IBig>),
    Decimal(Exact<'a>),
    Float(f64),
    Bool(bool),
    Null,
    String(&'a str),
    List(List),
    Map(Map),
    Object(Object),
    HostObject(&'a Opaque),
    /// A script's function, a closure, a native one or a bound method.
    Function,
    Class(&'a Class),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Integer,
    Decimal,
    Float,
    Bool,
    Null,
    String,
    List,
    Map,
    Object,
    Function,
    Class,
}

impl Value {
    pub fn view(&self) -> View<'_> {
        match self.boxed() {
            Some(Boxed::Int128 { .. }) => View::Integer(Cow::Owned(self.as_i128().unwrap_or_default().into())),
            Some(Boxed::Big(big)) => View::Integer(Cow::Borrowed(big)),
            Some(Boxed::Float(float)) => View::Float(*float),
            Some(Boxed::Decimal { digits, places }) => {
                View::Decimal(Exact { digits: digits.integer().unwrap_or_default(), places: *places })
            }
            Some(Boxed::ShortText(text)) => View::String(text.as_str()),
            Some(Boxed::LongText(text)) => View::String(text.as_str()),
            Some(Boxed::Function(_) | Boxed::Native(_) | Boxed::Bound { .. } | Boxed::Unit(_)) => View::Function,
            Some(Boxed::Class(class)) => View::Class(class),
            Some(Boxed::Opaque(opaque)) => View::HostObject(opaque),
            None if let Some(small) = self.small() => View::Integer(Cow::Owned(small.into())),
            None if let Some(list) = self.list() => View::List(list),
            None if let Some(object) = self.object() => View::Object(object),
            None if let Some(map) = self.map() => View::Map(map),
            None if let Some(text) = self.text() => View::String(text),
            None if let Some(float) = self.float() => View::Float(float),
            None if let Some(decimal) = self.decimal() => View::Decimal(decimal),
            None if matches!(*self, Self::TRUE | Self::FALSE) => View::Bool(*self == Self::TRUE),
            None => View::Null,
        }
    }

    /// The kind of its [`Value::view`], which this does without making.
    #[inline]
    pub fn kind(self) -> Kind {
        match self.boxed() {
            Some(Boxed::Int128 { .. } | Boxed::Big(_)) => Kind::Integer,
            Some(Boxed::Float(_)) => Kind::Float,
            Some(Boxed::Decimal { .. }) => Kind::Decimal,
            Some(Boxed::ShortText(_) | Boxed::LongText(_)) => Kind::String,
            Some(Boxed::Function(_) | Boxed::Native(_) | Boxed::Bound { .. } | Boxed::Unit(_)) => Kind::Function,
            Some(Boxed::Class(_)) => Kind::Class,
            Some(Boxed::Opaque(_)) => Kind::Object,
            None if self.is_small() => Kind::Integer,
            None if self.is_tiny_text() => Kind::String,
            None if self.list().is_some() => Kind::List,
            None if self.map().is_some() => Kind::Map,
            None if self.object().is_some() => Kind::Object,
            None if self.float().is_some() => Kind::Float,
            None if self.small_decimal().is_some() => Kind::Decimal,
            None if matches!(self, Self::TRUE | Self::FALSE) => Kind::Bool,
            None => Kind::Null,
        }
    }
}

impl Kind {
    /// What `type` gives. For an object, that is the name of its class.
    pub fn name(self) -> Option<&'static str> {
        Some(match self {
            Self::Integer => "integer",
            Self::Decimal => "decimal",
            Self::Float => "float",
            Self::Bool => "bool",
            Self::Null => "null",
            Self::String => "string",
            Self::List => "list",
            Self::Map => "map",
            Self::Function => "function",
            Self::Class => "class",
            Self::Object => return None,
        })
    }

    /// Whether arithmetic takes it.
    #[inline]
    pub fn is_number(self) -> bool {
        match self {
            Self::Integer | Self::Decimal | Self::Float | Self::Bool | Self::Null => true,
            Self::String | Self::List | Self::Map | Self::Object | Self::Function | Self::Class => false,
        }
    }
}

impl fmt::Display for Kind {
    /// Writes it as a message names it.
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Integer => "an integer",
            Self::Decimal => "a decimal",
            Self::Float => "a float",
            Self::Bool => "a boolean",
            Self::Null => "null",
            Self::Map => "a map",
            Self::String => "a string",
            Self::List => "a list",
            Self::Object => "an object",
            Self::Function => "a function",
            Self::Class => "a class",
        })
    }
}
