//! Conversions of vectors, arrays and slices.

use odc_core::Value as Word;
use odc_core::runtime::lists;

use super::arguments::Keeper;
use super::convert::SUBJECT;
use crate::{Arguments, Context, FromValue, IntoValue, Result, ValueRef};

impl<T: FromValue> FromValue for Vec<T> {
    fn from_value(value: ValueRef<'_>) -> Result<Self> {
        let list = value.word.list().ok_or_else(|| value.mismatch("a list"))?;
        list.elements()
            .iter()
            .enumerate()
            .map(|(index, element)| value.part(element.get(), || format!("element {index} of {SUBJECT}")))
            .collect()
    }
}

fn list_of(elements: impl ExactSizeIterator<Item: IntoValue>, context: &mut Context) -> Result<ValueRef<'_>> {
    context.make(|context| {
        let list = lists::zeros(&mut context.vm, elements.len())?;
        context.vm.keep(list.value());
        for (index, element) in elements.enumerate() {
            let element = context.import(element)?;
            list.set(index, element);
        }
        Ok(list.value())
    })
}

/// A sequence is one list as a value, and its elements as arguments.
macro_rules! sequences {
    ($([$($generics:tt)*] $type:ty, $count:expr => |$this:tt| $elements:expr;)*) => {$(
        impl<$($generics)*> IntoValue for $type {
            fn into_value($this, context: &mut Context) -> Result<ValueRef<'_>> {
                list_of($elements, context)
            }
        }

        impl<$($generics)*> Arguments for $type {
            const COUNT: Option<usize> = $count;

            type Words = Vec<Word>;

            fn keep_all($this, mut keeper: Keeper<'_>) -> Result<Vec<Word>> {
                $elements.map(|argument| keeper.keep(argument)).collect()
            }
        }
    )*};
}

sequences! {
    [T: IntoValue] Vec<T>, None => |self| self.into_iter();
    [T: IntoValue, const N: usize] [T; N], Some(N) => |self| self.into_iter();
    [T: IntoValue + Clone] &[T], None => |self| self.iter().cloned();
    [T: IntoValue + Clone] &Vec<T>, None => |self| self.iter().cloned();
}
