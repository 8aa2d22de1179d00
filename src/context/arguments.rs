//! The arguments of a call from the host, converted for the engine.

use odc_core::Value as Word;

use crate::{Context, Error, IntoValue, Result};

/// The arguments of a call: a tuple of up to 12 values, or an array, a slice or a `Vec` of any number.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not a list of arguments",
    note = "pass a tuple: `()` for no argument, `(x,)` for one, `(x, y)` for two"
)]
pub trait Arguments {
    /// How many there are, if the type says so.
    #[doc(hidden)]
    const COUNT: Option<usize> = None;

    #[doc(hidden)]
    type Words: AsRef<[Word]>;

    #[doc(hidden)]
    fn keep_all(self, keeper: Keeper<'_>) -> Result<Self::Words>;
}

/// What [`Arguments`] are given to. Only this crate can name it, which seals that trait.
#[derive(Debug)]
pub struct Keeper<'a>(pub(crate) &'a mut Context);

impl Keeper<'_> {
    /// Converts `argument`, which then lives until the run ends.
    #[inline(always)]
    pub(super) fn keep(&mut self, argument: impl IntoValue) -> Result<Word> {
        let word = self.0.import(argument).map_err(Error)?;
        if word.is_pointer() {
            std::hint::cold_path();
            self.0.vm.keep(word);
        }
        Ok(word)
    }
}

/// Implements the trait for a tuple of this many, and for those of fewer.
macro_rules! tuples {
    (@one $($name:ident)*) => {
        impl<$($name: IntoValue),*> Arguments for ($($name,)*) {
            const COUNT: Option<usize> = Some(<[&str]>::len(&[$(stringify!($name)),*]));

            type Words = [Word; <[&str]>::len(&[$(stringify!($name)),*])];

            #[inline(always)]
            #[allow(non_snake_case, reason = "each argument is named after its type")]
            #[allow(unused_mut, unused_variables, reason = "there may be none")]
            fn keep_all(self, mut keeper: Keeper<'_>) -> Result<Self::Words> {
                let ($($name,)*) = self;
                Ok([$(keeper.keep($name)?),*])
            }
        }
    };
    () => {
        tuples!(@one);
    };
    ($first:ident $($rest:ident)*) => {
        tuples!(@one $first $($rest)*);
        tuples!($($rest)*);
    };
}

tuples!(A B C D E F G H I J K L);
