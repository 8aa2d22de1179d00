//! Conversions of options, tuples and Rust's maps.

use std::collections::{BTreeMap, HashMap};
use std::hash::{BuildHasher, Hash};

use odc_core::Value as Word;
use odc_core::runtime::{lists, maps};
use odc_syntax::diagnostics::clip;

use super::convert::SUBJECT;
use crate::{Context, Error, ErrorKind, FromValue, IntoValue, Result, ValueRef};

impl<T: FromValue> FromValue for Option<T> {
    #[inline]
    fn from_value(value: ValueRef<'_>) -> Result<Self> {
        if value.word == Word::NULL { Ok(None) } else { value.to().map(Some) }
    }
}

impl<T: IntoValue> IntoValue for Option<T> {
    #[inline]
    fn into_value(self, context: &mut Context) -> Result<ValueRef<'_>> {
        match self {
            Some(value) => value.into_value(context),
            None => Ok(context.lend(Word::NULL)),
        }
    }
}

impl<T: IntoValue + Clone> IntoValue for &Option<T> {
    fn into_value(self, context: &mut Context) -> Result<ValueRef<'_>> {
        self.clone().into_value(context)
    }
}

/// Converts the entries of a map, in their order.
fn entries_of<K: FromValue, V: FromValue, C: FromIterator<(K, V)>>(value: ValueRef<'_>) -> Result<C> {
    let map = value.word.map().ok_or_else(|| value.mismatch("a map"))?;
    let entry = |(key, held)| {
        let converted = value.part(key, || format!("a key of {SUBJECT}"))?;
        Ok((converted, value.part(held, || format!("{} of {SUBJECT}", describe_entry(key)))?))
    };
    map.entries().map(entry).collect()
}

pub(super) struct Entries<K, V>(pub Vec<(K, V)>);

impl<K: FromValue, V: FromValue> FromValue for Entries<K, V> {
    fn from_value(value: ValueRef<'_>) -> Result<Self> {
        entries_of(value).map(Self)
    }
}

pub(super) fn describe_entry(key: Word) -> String {
    match (key.text(), key.as_i128()) {
        (Some(name), _) => format!("`{}`", clip(name)),
        (None, Some(integer)) => format!("entry {integer}"),
        (None, None) => "an entry".into(),
    }
}

pub(super) fn map_of(
    entries: impl IntoIterator<Item = (impl IntoValue, impl IntoValue)>,
    context: &mut Context,
) -> Result<ValueRef<'_>> {
    context.make(|context| {
        let map = maps::new(&mut context.vm)?;
        context.vm.keep(map.value());
        for (key, value) in entries {
            context.insert(map, key, value).map_err(|error| error.0)?;
        }
        Ok(map.value())
    })
}

impl Context {
    /// Assigns an entry of `map`, which must be in a root.
    pub(super) fn insert(
        &mut self,
        map: odc_core::heap::Map,
        key: impl IntoValue,
        value: impl IntoValue,
    ) -> Result<()> {
        self.accessing(|context| {
            let (key, value) = (context.keep(key)?, context.keep(value)?);
            context.vm.check_mutable(map.value())?;
            maps::set(&mut context.vm, map, key, value)
        })
    }
}

impl<K: FromValue + Eq + Hash, V: FromValue, S: BuildHasher + Default> FromValue for HashMap<K, V, S> {
    fn from_value(value: ValueRef<'_>) -> Result<Self> {
        entries_of(value)
    }
}

impl<K: FromValue + Ord, V: FromValue> FromValue for BTreeMap<K, V> {
    fn from_value(value: ValueRef<'_>) -> Result<Self> {
        entries_of(value)
    }
}

macro_rules! maps {
    ($($map:ident[$($more:ident)?])*) => {$(
        impl<K: IntoValue, V: IntoValue, $($more)?> IntoValue for $map<K, V, $($more)?> {
            fn into_value(self, context: &mut Context) -> Result<ValueRef<'_>> {
                map_of(self, context)
            }
        }

        impl<K: IntoValue + Clone, V: IntoValue + Clone, $($more)?> IntoValue for &$map<K, V, $($more)?> {
            fn into_value(self, context: &mut Context) -> Result<ValueRef<'_>> {
                map_of(self.iter().map(|(key, value)| (key.clone(), value.clone())), context)
            }
        }
    )*};
}

maps!(HashMap[S] BTreeMap[]);

/// The elements of a list that must have exactly `N`.
fn elements_of<const N: usize>(value: ValueRef<'_>) -> Result<[Word; N]> {
    let list = value.word.list().ok_or_else(|| value.mismatch(&format!("a list of {N}")))?;
    if list.length() != N {
        let message = format!("{SUBJECT} must be a list of {N}, but is a list of {}", list.length());
        return Err(Error::new(ErrorKind::Type, message));
    }
    Ok(std::array::from_fn(|index| list.elements()[index].get()))
}

/// As a value, a tuple is a list of its length.
macro_rules! tuples {
    ($($length:literal: $($name:ident $index:tt)+;)*) => {$(
        impl<$($name: FromValue),+> FromValue for ($($name,)+) {
            fn from_value(value: ValueRef<'_>) -> Result<Self> {
                let elements = elements_of::<$length>(value)?;
                Ok(($(value.part(elements[$index], || format!("element {} of {SUBJECT}", $index))?,)+))
            }
        }

        impl<$($name: IntoValue),+> IntoValue for ($($name,)+) {
            fn into_value(self, context: &mut Context) -> Result<ValueRef<'_>> {
                context.make(|context| {
                    let list = lists::zeros(&mut context.vm, $length)?;
                    context.vm.keep(list.value());
                    $(
                        let element = context.import(self.$index)?;
                        list.set($index, element);
                    )+
                    Ok(list.value())
                })
            }
        }
    )*};
}

tuples! {
    1: A 0;
    2: A 0 B 1;
    3: A 0 B 1 C 2;
    4: A 0 B 1 C 2 D 3;
    5: A 0 B 1 C 2 D 3 E 4;
    6: A 0 B 1 C 2 D 3 E 4 F 5;
    7: A 0 B 1 C 2 D 3 E 4 F 5 G 6;
    8: A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7;
    9: A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7 I 8;
    10: A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7 I 8 J 9;
    11: A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7 I 8 J 9 K 10;
    12: A 0 B 1 C 2 D 3 E 4 F 5 G 6 H 7 I 8 J 9 K 10 L 11;
}
