//! Conversions through serde, straight to and from the heap.
//!
//! Neither direction keeps track of where it is. An error collects its path as it is passed up, so only an error pays
//! for one. Both recurse, as serde does, and so run on a stack of the engine's and count their levels.

mod failure;
mod numbers;
mod read;
mod write;

use odc_core::Outcome;
use odc_core::runtime::Builder;
use odc_syntax::parser::stack;
use serde_core::Serialize;
use serde_core::de::DeserializeOwned;

use crate::{Context, Error, FromValue, IntoValue, Result, ValueRef};

/// Converts any type that serde can, in the shape that `serde_json` would give it.
///
/// Structs and maps are maps, sequences and tuples are lists, and `None` and `()` are `null`. A script's objects read
/// as maps. [`Decimal`](crate::Decimal) and [`BigInt`](crate::BigInt) fields keep every digit. A value that does not fit
/// is a `Type` error that names its path, and one that is cyclic or more than 256 levels deep is a `Limit` error.
///
/// ```
/// use odc::{Engine, Serde};
///
/// #[derive(serde::Serialize, serde::Deserialize)]
/// struct Size {
///     width: u32,
///     height: u32,
/// }
///
/// let mut engine = Engine::new();
/// engine.eval::<()>("def turn(size) #{width: size.height, height: size.width}")?;
/// let Serde(turned): Serde<Size> = engine.call("turn", (Serde(&Size { width: 3, height: 4 }),))?;
/// assert_eq!((turned.width, turned.height), (4, 3));
/// # Ok::<(), odc::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Serde<T>(pub T);

impl<T: Serialize> IntoValue for Serde<T> {
    fn into_value(self, context: &mut Context) -> Result<ValueRef<'_>> {
        context.make(|context| {
            on_large_stack(context.vm.is_on_stack_of_run(), || {
                write::write(&mut Builder::new(&mut context.vm), &self.0).map_err(failure::Failure::into_fault)
            })
        })
    }
}

impl<T: DeserializeOwned> FromValue for Serde<T> {
    fn from_value(value: ValueRef<'_>) -> Result<Self> {
        let read = || T::deserialize(read::Reader::new(value)).map_err(failure::Failure::into_fault);
        on_large_stack(value.context.vm.is_on_stack_of_run(), read).map(Self).map_err(Error)
    }
}

#[inline]
fn on_large_stack<T>(is_there: bool, work: impl FnOnce() -> Outcome<T>) -> Outcome<T> {
    if is_there { work() } else { stack::switch(|_| work()) }
}
