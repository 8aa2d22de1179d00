//! From a value to a host's type.
//!
//! The engine is only borrowed, so nothing is collected or changed meanwhile. Each part that is read counts against the
//! memory limit, since a small value can share its way to a copy of any size.

use odc_core::Value as Word;
use odc_core::heap::View;
use serde_core::de::value::StrDeserializer;
use serde_core::de::{self, DeserializeSeed, Deserializer, Error as _, Visitor};

use super::failure::{Converted, Failure, deeper};
use super::numbers::{BIG_INT, DECIMAL};
use crate::{BigInt, Decimal, Exact, FromValue, ValueRef};

#[derive(Clone, Copy)]
pub(super) struct Reader<'a> {
    value: ValueRef<'a>,
    depth: u32,
    /// As in JSON, a key may be a number or a boolean that is written as a string, and any key can be read as one.
    is_key: bool,
}

/// The elements of a list, or the entries of a map or an object.
struct Parts<'a> {
    whole: Reader<'a>,
    next: usize,
}

impl<'a> Reader<'a> {
    pub fn new(value: ValueRef<'a>) -> Self {
        Self { value, depth: 0, is_key: false }
    }

    /// A reader for a part that becomes a `T`.
    #[inline]
    fn part<T>(self, word: Word) -> Converted<Self> {
        self.value.count(size_of::<T>().max(size_of::<Word>()))?;
        Ok(Self { value: self.value.context.lend(word), depth: deeper(self.depth)?, is_key: false })
    }

    #[inline]
    fn inner(self) -> Converted<Self> {
        Ok(Self { depth: deeper(self.depth)?, ..self })
    }

    #[cold]
    fn mismatch(self, wanted: &str) -> Failure {
        match self.value.word {
            Word::TRUE | Word::FALSE => self.value.mismatch_with(wanted, "a boolean").into(),
            _ => self.value.mismatch(wanted).into(),
        }
    }

    /// Unlike in the plain conversions, a boolean or `null` is no number.
    #[inline]
    fn number<T: FromValue + std::str::FromStr>(self, wanted: &str) -> Converted<T> {
        match self.value.word {
            Word::TRUE | Word::FALSE | Word::NULL => Err(self.mismatch(wanted)),
            _ => self.parsed_key().map_or_else(|| Ok(self.value.to()?), Ok),
        }
    }

    #[inline]
    fn parsed_key<T: std::str::FromStr>(self) -> Option<T> {
        if self.is_key { self.value.word.text()?.parse().ok() } else { None }
    }

    /// The text of a number or a boolean that is a key.
    #[cold]
    fn key_text(self) -> Converted<String> {
        match self.value.word {
            _ if !self.is_key || self.value.word == Word::NULL => Err(self.mismatch("a string")),
            truth @ (Word::TRUE | Word::FALSE) => Ok(truth.is_true().to_string()),
            _ => self.value.to::<Decimal>().map(|number| number.to_string()).map_err(|_| self.mismatch("a string")),
        }
    }

    fn has_entries(self) -> bool {
        self.value.word.layout().is_some()
    }
}

macro_rules! numbers {
    ($($method:ident $visit:ident $wanted:literal,)*) => {$(
        #[inline]
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Converted<V::Value> {
            visitor.$visit(self.number($wanted)?)
        }
    )*};
}

macro_rules! forward {
    ($($method:ident($($ignored:ty),*) => $other:ident,)*) => {$(
        #[inline]
        fn $method<V: Visitor<'de>>(self, $(_: $ignored,)* visitor: V) -> Converted<V::Value> {
            self.$other(visitor)
        }
    )*};
}

impl<'de> Deserializer<'de> for Reader<'_> {
    type Error = Failure;

    numbers! {
        deserialize_i8 visit_i8 "an integer", deserialize_u8 visit_u8 "an integer",
        deserialize_i16 visit_i16 "an integer", deserialize_u16 visit_u16 "an integer",
        deserialize_i32 visit_i32 "an integer", deserialize_u32 visit_u32 "an integer",
        deserialize_i64 visit_i64 "an integer", deserialize_u64 visit_u64 "an integer",
        deserialize_i128 visit_i128 "an integer", deserialize_u128 visit_u128 "an integer",
        deserialize_f32 visit_f32 "a number", deserialize_f64 visit_f64 "a number",
    }

    forward! {
        deserialize_char() => deserialize_str,
        deserialize_string() => deserialize_str,
        deserialize_identifier() => deserialize_str,
        deserialize_bytes() => deserialize_any,
        deserialize_byte_buf() => deserialize_any,
        deserialize_unit_struct(&'static str) => deserialize_unit,
        deserialize_tuple(usize) => deserialize_seq,
        deserialize_tuple_struct(&'static str, usize) => deserialize_seq,
        deserialize_struct(&'static str, &'static [&'static str]) => deserialize_map,
    }

    /// A number that fits no integer of 64 bits is the nearest float, which is all that most such targets hold.
    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Converted<V::Value> {
        match self.value.word.view() {
            View::Integer(integer) => match (u64::try_from(&*integer), i64::try_from(&*integer)) {
                (Ok(natural), _) => visitor.visit_u64(natural),
                (_, Ok(negative)) => visitor.visit_i64(negative),
                _ => self.deserialize_f64(visitor),
            },
            View::Decimal(_) | View::Float(_) => self.deserialize_f64(visitor),
            View::Bool(truth) => visitor.visit_bool(truth),
            View::Null => visitor.visit_unit(),
            View::String(_) => self.deserialize_str(visitor),
            View::List(_) => self.deserialize_seq(visitor),
            View::Map(_) | View::Object(_) => self.deserialize_map(visitor),
            View::HostObject(_) => Err(self.value.mismatch_with("data", "an object of the host").into()),
            View::Function | View::Class(_) => Err(self.mismatch("data")),
        }
    }

    #[inline]
    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Converted<V::Value> {
        visitor.visit_bool(self.parsed_key().map_or_else(|| self.value.to().map(|Exact(truth)| truth), Ok)?)
    }

    #[inline]
    fn deserialize_str<V: Visitor<'de>>(self, visitor: V) -> Converted<V::Value> {
        let Some(text) = self.value.word.text() else { return visitor.visit_str(&self.key_text()?) };
        self.value.count(text.len())?;
        visitor.visit_str(text)
    }

    #[inline]
    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Converted<V::Value> {
        if self.value.word == Word::NULL { visitor.visit_none() } else { visitor.visit_some(self.inner()?) }
    }

    fn deserialize_unit<V: Visitor<'de>>(self, visitor: V) -> Converted<V::Value> {
        if self.value.word == Word::NULL { visitor.visit_unit() } else { Err(self.mismatch("null")) }
    }

    #[inline]
    fn deserialize_newtype_struct<V: Visitor<'de>>(self, name: &'static str, visitor: V) -> Converted<V::Value> {
        match name {
            // A number that has been through JSON is a string.
            DECIMAL | BIG_INT if self.value.word.text().is_some() => self.deserialize_str(visitor),
            DECIMAL => visitor.visit_str(&self.number::<Decimal>("a number")?.to_string()),
            BIG_INT => visitor.visit_str(&self.number::<BigInt>("an integer")?.to_string()),
            _ => visitor.visit_newtype_struct(self.inner()?),
        }
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Converted<V::Value> {
        let length = self.value.word.list().ok_or_else(|| self.mismatch("a list"))?.length();
        let mut elements = Parts { whole: self, next: 0 };
        let result = visitor.visit_seq(&mut elements)?;
        if elements.next < length {
            return Err(Failure::invalid_length(length, &&*format!("a list of {}", elements.next)));
        }
        Ok(result)
    }

    #[inline]
    fn deserialize_map<V: Visitor<'de>>(self, visitor: V) -> Converted<V::Value> {
        if self.has_entries() { visitor.visit_map(Parts { whole: self, next: 0 }) } else { Err(self.mismatch("a map")) }
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Converted<V::Value> {
        if let Some(name) = self.value.word.text() {
            return visitor.visit_enum(StrDeserializer::new(name));
        }
        if self.value.word.map().is_none_or(|map| map.length() != 1) {
            return Err(self.mismatch("the name of a variant, or a map with that as its only key"));
        }
        visitor.visit_enum(de::value::MapAccessDeserializer::new(Parts { whole: self, next: 0 }))
    }

    fn deserialize_ignored_any<V: Visitor<'de>>(self, visitor: V) -> Converted<V::Value> {
        visitor.visit_unit()
    }
}

impl<'de> de::SeqAccess<'de> for Parts<'_> {
    type Error = Failure;

    #[inline]
    fn next_element_seed<T: DeserializeSeed<'de>>(&mut self, seed: T) -> Converted<Option<T::Value>> {
        let (list, index) = (self.whole.value.word.list(), self.next);
        let Some(element) = list.and_then(|list| Some(list.elements().get(index)?.get())) else { return Ok(None) };
        self.next += 1;
        seed.deserialize(self.whole.part::<T::Value>(element)?).map(Some).map_err(|failure| failure.in_element(index))
    }

    fn size_hint(&self) -> Option<usize> {
        self.whole.value.word.list().map(|list| list.length() - self.next)
    }
}

/// `next` is the position after that of the last key.
impl<'de> de::MapAccess<'de> for Parts<'_> {
    type Error = Failure;

    #[inline]
    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> Converted<Option<K::Value>> {
        let whole = self.whole.value.word;
        let key = if let Some(map) = whole.map() {
            let position = map.seek(self.next);
            let Some((key, _)) = map.entry(position) else { return Ok(None) };
            self.next = position + 1;
            seed.deserialize(Reader { is_key: true, ..self.whole.part::<K::Value>(key)? })
        } else {
            let class = whole.class_of();
            let Some(name) = class.as_ref().and_then(|class| class.fields.get(self.next)) else { return Ok(None) };
            self.next += 1;
            self.whole.value.count(size_of::<K::Value>() + name.len())?;
            seed.deserialize(StrDeserializer::new(name))
        };
        key.map(Some).map_err(Failure::in_key)
    }

    #[inline]
    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Converted<V::Value> {
        let (whole, position) = (self.whole.value.word, self.next.checked_sub(1));
        let read = |value| seed.deserialize(self.whole.part::<V::Value>(value)?);
        if let Some((key, value)) = whole.map().zip(position).and_then(|(map, position)| map.entry(position)) {
            read(value).map_err(|failure| failure.in_entry(key))
        } else if let (Some(object), Some(class), Some(position)) = (whole.object(), whole.class_of(), position) {
            read(object.field(position as u32)).map_err(|failure| failure.in_field(&class.fields[position]))
        } else {
            Err(Failure::custom("a value was asked for before its key"))
        }
    }
}
