//! A value of whatever kind.

use std::fmt;

use odc_core::heap::Kind;

use crate::{
    BigInt, Class, Context, Decimal, Float, FromValue, Function, IntoValue, List, Map, Object, Result, ValueRef,
};

/// A script's value, when its kind is not known beforehand.
///
/// Numbers and strings are copies. The rest are handles, which keep their value alive in its engine.
///
/// `true` is `Int(1)`, and `false` and `null` are `Int(0)`. To tell them from integers, convert to an `Option` or an
/// [`Exact`](crate::Exact), or ask [`ValueRef::kind`].
///
/// ```
/// use odc::{Engine, Value};
///
/// let mut engine = Engine::new();
/// let values: Vec<Value> = engine.eval(r#"[1, "two", [3]]"#)?;
/// assert_eq!(values[..2], [Value::Int(1), Value::from("two")]);
/// assert_eq!(engine.display(&values[2])?, "[3]");
/// # Ok::<(), odc::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Value {
    /// An integer.
    Int(i64),
    /// An integer that does not fit an `i64`.
    BigInt(BigInt),
    /// A string.
    String(String),
    /// A list.
    List(List),
    /// An object, of a script's class or a host's type.
    Object(Object),
    /// A function.
    Function(Function),
    /// A class.
    Class(Class),
    /// An exact decimal.
    Decimal(Decimal),
    /// A float.
    Float(Float),
    /// A map.
    Map(Map),
}

impl Value {
    /// It, if it is an integer that fits.
    pub fn as_int(&self) -> Option<i64> {
        if let Self::Int(integer) = self { Some(*integer) } else { None }
    }

    /// The nearest float, if it is a number of any kind.
    pub fn as_f64(&self) -> Option<f64> {
        match self {
            Self::Int(integer) => Some(*integer as f64),
            Self::BigInt(integer) => Some(Decimal::from(integer.clone()).to_f64()),
            Self::Decimal(decimal) => Some(decimal.to_f64()),
            Self::Float(float) => Some(float.get()),
            Self::String(_) | Self::List(_) | Self::Map(_) | Self::Object(_) | Self::Function(_) | Self::Class(_) => {
                None
            }
        }
    }

    /// It, if it is a string.
    pub fn as_str(&self) -> Option<&str> {
        if let Self::String(text) = self { Some(text) } else { None }
    }

    /// Converts it, as if a script had given it.
    pub fn to<T: FromValue>(&self, context: &mut Context) -> Result<T> {
        context.accessing(|context| context.import(self).and_then(|word| context.export(word, || "the value".into())))
    }
}

impl fmt::Display for Value {
    /// Writes a number or a string. What a handle holds is in its engine: see [`Context::display`].
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Int(integer) => integer.fmt(out),
            Self::BigInt(integer) => integer.fmt(out),
            Self::Decimal(decimal) => decimal.fmt(out),
            Self::Float(float) => float.fmt(out),
            Self::String(text) => text.fmt(out),
            Self::Map(_) => out.pad("<map>"),
            Self::List(_) => out.pad("<list>"),
            Self::Object(_) => out.pad("<object>"),
            Self::Function(_) => out.pad("<function>"),
            Self::Class(_) => out.pad("<class>"),
        }
    }
}

impl From<i64> for Value {
    fn from(integer: i64) -> Self {
        Self::Int(integer)
    }
}

// No other integer type may join these, or `Value::from(5_000_000_000)` would no longer infer `i64`.
impl From<bool> for Value {
    fn from(truth: bool) -> Self {
        Self::Int(truth.into())
    }
}

impl From<f64> for Value {
    fn from(float: f64) -> Self {
        Self::Float(float.into())
    }
}

impl From<Decimal> for Value {
    fn from(decimal: Decimal) -> Self {
        Self::Decimal(decimal)
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::String(text.into())
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        Self::String(text)
    }
}

impl FromValue for Value {
    fn from_value(value: ValueRef<'_>) -> Result<Self> {
        match value.word.kind() {
            Kind::Integer | Kind::Bool | Kind::Null => {
                match value.word.as_i128().and_then(|integer| integer.try_into().ok()) {
                    Some(integer) => Ok(Self::Int(integer)),
                    None => value.to().map(Self::BigInt),
                }
            }
            Kind::Decimal => value.to().map(Self::Decimal),
            Kind::Float => value.to().map(Self::Float),
            Kind::Map => value.to().map(Self::Map),
            Kind::String => value.to().map(Self::String),
            Kind::List => value.to().map(Self::List),
            Kind::Object => value.to().map(Self::Object),
            Kind::Function => value.to().map(Self::Function),
            Kind::Class => value.to().map(Self::Class),
        }
    }
}

impl IntoValue for &Value {
    fn into_value(self, context: &mut Context) -> Result<ValueRef<'_>> {
        match self {
            Value::Int(integer) => integer.into_value(context),
            Value::BigInt(integer) => integer.into_value(context),
            Value::Decimal(decimal) => decimal.into_value(context),
            Value::Float(float) => float.into_value(context),
            Value::Map(map) => map.into_value(context),
            Value::String(text) => text.into_value(context),
            Value::List(list) => list.into_value(context),
            Value::Object(object) => object.into_value(context),
            Value::Function(function) => function.into_value(context),
            Value::Class(class) => class.into_value(context),
        }
    }
}

impl IntoValue for Value {
    fn into_value(self, context: &mut Context) -> Result<ValueRef<'_>> {
        (&self).into_value(context)
    }
}
