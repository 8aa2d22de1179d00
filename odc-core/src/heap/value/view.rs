//! The kinds of value, as scripts see them.
//!
//! Whatever treats every kind matches on a [`View`] or a [`Kind`], with no `_` arm. So after a variant is added
//! here, rustc lists the places that must learn of it.

use std::borrow::Cow;
use std::fmt;

use dashu_int::IBig;

use crate::heap::{Boxed, Class, List, Object, Opaque, Value};

/// A value, taken apart by its kind and not by how it is stored.
pub enum View<'a> {
    Integer(Cow<'a, IBig>),
    String(&'a str),
    List(List),
    Object(Object),
    HostObject(&'a Opaque),
    /// A script's function, a native one or a bound method.
    Function,
    Class(&'a Class),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Integer,
    String,
    List,
    Object,
    Function,
    Class,
}

impl Value {
    pub fn view(&self) -> View<'_> {
        match self.boxed() {
            Some(Boxed::Int128 { .. }) => View::Integer(Cow::Owned(self.as_i128().unwrap_or_default().into())),
            Some(Boxed::Big(big)) => View::Integer(Cow::Borrowed(big)),
            Some(Boxed::ShortText(text)) => View::String(text.as_str()),
            Some(Boxed::LongText(text)) => View::String(text.as_str()),
            Some(Boxed::Function(_) | Boxed::Native(_) | Boxed::Bound { .. } | Boxed::Unit(_)) => View::Function,
            Some(Boxed::Class(class)) => View::Class(class),
            Some(Boxed::Opaque(opaque)) => View::HostObject(opaque),
            None if let Some(list) = self.list() => View::List(list),
            None if let Some(object) = self.object() => View::Object(object),
            None => View::Integer(Cow::Owned(self.small().unwrap_or_default().into())),
        }
    }

    pub fn kind(self) -> Kind {
        match self.view() {
            View::Integer(_) => Kind::Integer,
            View::String(_) => Kind::String,
            View::List(_) => Kind::List,
            View::Object(_) | View::HostObject(_) => Kind::Object,
            View::Function => Kind::Function,
            View::Class(_) => Kind::Class,
        }
    }
}

impl fmt::Display for Kind {
    /// Writes it as a message names it.
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Integer => "an integer",
            Self::String => "a string",
            Self::List => "a list",
            Self::Object => "an object",
            Self::Function => "a function",
            Self::Class => "a class",
        })
    }
}
