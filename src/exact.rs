//! Conversions that take one kind of value and no other.

use odc_core::Value as Word;

use crate::{Decimal, FromValue, Result, ValueKind, ValueRef};

/// Converts only a value of the very kind that `T` stands for, where `T` alone would take others too.
///
/// ```
/// use odc::{Engine, ErrorKind, Exact};
///
/// let mut engine = Engine::new();
/// let Exact(allowed): Exact<bool> = engine.eval("2 > 1")?;
/// assert!(allowed);
/// assert_eq!(engine.eval::<Exact<bool>>(r#""deny""#).unwrap_err().kind(), ErrorKind::Type);
/// # Ok::<(), odc::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Exact<T>(pub T);

macro_rules! exact {
    ($($type:ty: $kind:ident, $wanted:literal;)*) => {$(
        impl FromValue for Exact<$type> {
            #[inline]
            fn from_value(value: ValueRef<'_>) -> Result<Self> {
                match value.kind() {
                    ValueKind::$kind => value.to().map(Self),
                    // To all other conversions a boolean is an integer, and their message calls it one.
                    _ if matches!(value.word, Word::TRUE | Word::FALSE) => Err(value.mismatch_with($wanted, "a boolean")),
                    _ => Err(value.mismatch($wanted)),
                }
            }
        }
    )*};
}

exact! {
    bool: Bool, "`true` or `false`";
    i64: Integer, "an integer";
    f64: Float, "a float";
    Decimal: Decimal, "a decimal";
}
