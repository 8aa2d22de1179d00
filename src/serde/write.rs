//! From a host's type to a value.
//!
//! Each finished part goes to the [`Builder`] before anything else is allocated, so all are in roots while the host's
//! `Serialize` code runs.

use std::fmt::Display;

use odc_core::runtime::exact::DecimalRef;
use odc_core::runtime::{Builder, Mark, Runtime, display, integers, numbers, strings};
use odc_core::{ErrorKind, Fault, IBig, Outcome, Value as Word};
use odc_syntax::parser::{Number, parse_number};
use serde_core::ser::{self, Error as _, Serialize, Serializer};

use super::failure::{Converted, Failure, deeper};
use super::numbers::{BIG_INT, DECIMAL, parse_inline};

/// The value of `value`, which is in no root.
pub(super) fn write(builder: &mut Builder<'_>, value: &impl Serialize) -> Converted<Word> {
    value.serialize(Writer { builder, depth: 0 })
}

struct Writer<'a, 'r> {
    builder: &'a mut Builder<'r>,
    depth: u32,
}

/// A list or a map that is being written.
struct Open<'a, 'r> {
    builder: &'a mut Builder<'r>,
    /// That of its parts.
    depth: u32,
    start: Mark,
    /// The variant that it is the content of.
    variant: Option<&'static str>,
    count: usize,
    /// The key of the value that comes next.
    key: Option<Word>,
}

impl<'a, 'r> Writer<'a, 'r> {
    #[inline]
    fn open(self, variant: Option<&'static str>) -> Converted<Open<'a, 'r>> {
        let (depth, start) = (deeper(self.depth)?, self.builder.mark());
        Ok(Open { builder: self.builder, depth, start, variant, count: 0, key: None })
    }

    #[inline]
    fn inner(self, value: &(impl Serialize + ?Sized)) -> Converted<Word> {
        value.serialize(Writer { depth: deeper(self.depth)?, builder: self.builder })
    }

    #[inline]
    fn integer(self, integer: impl TryInto<i64> + Into<IBig> + Copy) -> Converted<Word> {
        match integer.try_into().ok().and_then(Word::from_small) {
            Some(small) => Ok(small),
            None => Ok(integers::from_big(self.builder.runtime, &integer.into())?),
        }
    }
}

impl Open<'_, '_> {
    /// The host's code may ignore an error and go on, so a part that fails leaves nothing behind.
    #[inline]
    fn part(&mut self, value: &(impl Serialize + ?Sized)) -> Converted<Word> {
        let mark = self.builder.mark();
        value
            .serialize(Writer { builder: self.builder, depth: self.depth })
            .inspect_err(|_| self.builder.cut_back(mark))
    }

    #[inline]
    fn element(&mut self, value: &(impl Serialize + ?Sized)) -> Converted<()> {
        let element = self.part(value).map_err(|failure| self.in_variant(failure.in_element(self.count)))?;
        self.count += 1;
        Ok(self.builder.push(element)?)
    }

    #[inline]
    fn field(&mut self, name: &'static str, value: &(impl Serialize + ?Sized)) -> Converted<()> {
        let field = self.part(value).map_err(|failure| self.in_variant(failure.in_field(name)))?;
        Ok(self.builder.push_field(name, field)?)
    }

    fn in_variant(&self, failure: Failure) -> Failure {
        self.variant.into_iter().fold(failure, Failure::in_field)
    }

    /// The content of a variant goes into a map, under the variant's name.
    #[inline]
    fn close(self, content: impl FnOnce(&mut Builder<'_>, Mark) -> Outcome<Word>) -> Converted<Word> {
        let content = content(self.builder, self.start)?;
        let Some(variant) = self.variant else { return Ok(content) };
        self.builder.push_field(variant, content)?;
        Ok(self.builder.record(self.start)?)
    }
}

macro_rules! integers {
    ($($method:ident $type:ty,)*) => {$(
        #[inline]
        fn $method(self, integer: $type) -> Converted<Word> {
            self.integer(integer)
        }
    )*};
}

impl<'a, 'r> Serializer for Writer<'a, 'r> {
    type Ok = Word;
    type Error = Failure;
    type SerializeSeq = Open<'a, 'r>;
    type SerializeTuple = Open<'a, 'r>;
    type SerializeTupleStruct = Open<'a, 'r>;
    type SerializeTupleVariant = Open<'a, 'r>;
    type SerializeMap = Open<'a, 'r>;
    type SerializeStruct = Open<'a, 'r>;
    type SerializeStructVariant = Open<'a, 'r>;

    integers! {
        serialize_i8 i8, serialize_i16 i16, serialize_i32 i32, serialize_i64 i64, serialize_i128 i128,
        serialize_u8 u8, serialize_u16 u16, serialize_u32 u32, serialize_u64 u64, serialize_u128 u128,
    }

    #[inline]
    fn serialize_bool(self, truth: bool) -> Converted<Word> {
        Ok(truth.into())
    }

    #[inline]
    fn serialize_f32(self, float: f32) -> Converted<Word> {
        self.serialize_f64(float.into())
    }

    #[inline]
    fn serialize_f64(self, float: f64) -> Converted<Word> {
        Ok(numbers::from_float(self.builder.runtime, crate::Float::new(float).get())?)
    }

    fn serialize_char(self, character: char) -> Converted<Word> {
        self.serialize_str(character.encode_utf8(&mut [0; 4]))
    }

    #[inline]
    fn serialize_str(self, text: &str) -> Converted<Word> {
        Ok(strings::from_parts(self.builder.runtime, &[text])?)
    }

    fn collect_str<T: Display + ?Sized>(self, value: &T) -> Converted<Word> {
        self.serialize_str(&value.to_string())
    }

    fn serialize_bytes(self, bytes: &[u8]) -> Converted<Word> {
        self.collect_seq(bytes)
    }

    #[inline]
    fn serialize_none(self) -> Converted<Word> {
        Ok(Word::NULL)
    }

    #[inline]
    fn serialize_some<T: Serialize + ?Sized>(self, value: &T) -> Converted<Word> {
        self.inner(value)
    }

    fn serialize_unit(self) -> Converted<Word> {
        Ok(Word::NULL)
    }

    fn serialize_unit_struct(self, _: &'static str) -> Converted<Word> {
        Ok(Word::NULL)
    }

    #[inline]
    fn serialize_unit_variant(self, _: &'static str, _: u32, variant: &'static str) -> Converted<Word> {
        self.serialize_str(variant)
    }

    #[inline]
    fn serialize_newtype_struct<T: Serialize + ?Sized>(self, name: &'static str, value: &T) -> Converted<Word> {
        let inner = Writer { builder: self.builder, depth: self.depth }.inner(value)?;
        if name == DECIMAL || name == BIG_INT {
            number(self.builder.runtime, inner, name == DECIMAL)
        } else {
            Ok(inner)
        }
    }

    fn serialize_newtype_variant<T: Serialize + ?Sized>(
        self,
        _: &'static str,
        _: u32,
        variant: &'static str,
        value: &T,
    ) -> Converted<Word> {
        let mut map = self.open(None)?;
        map.field(variant, value)?;
        ser::SerializeStruct::end(map)
    }

    #[inline]
    fn serialize_seq(self, _: Option<usize>) -> Converted<Open<'a, 'r>> {
        self.open(None)
    }

    fn serialize_tuple(self, _: usize) -> Converted<Open<'a, 'r>> {
        self.open(None)
    }

    fn serialize_tuple_struct(self, _: &'static str, _: usize) -> Converted<Open<'a, 'r>> {
        self.open(None)
    }

    fn serialize_tuple_variant(self, _: &'static str, _: u32, name: &'static str, _: usize) -> Converted<Open<'a, 'r>> {
        self.open(Some(name))
    }

    fn serialize_map(self, _: Option<usize>) -> Converted<Open<'a, 'r>> {
        self.open(None)
    }

    #[inline]
    fn serialize_struct(self, _: &'static str, _: usize) -> Converted<Open<'a, 'r>> {
        self.open(None)
    }

    fn serialize_struct_variant(
        self,
        _: &'static str,
        _: u32,
        name: &'static str,
        _: usize,
    ) -> Converted<Open<'a, 'r>> {
        self.open(Some(name))
    }
}

/// Implements the traits for what becomes a list, or with `$name`, a record.
macro_rules! compounds {
    ($($trait:ident $method:ident($($name:ident)?) $add:ident $finish:ident;)*) => {$(
        impl ser::$trait for Open<'_, '_> {
            type Ok = Word;
            type Error = Failure;

            #[inline]
            fn $method<T: Serialize + ?Sized>(&mut self, $($name: &'static str,)? value: &T) -> Converted<()> {
                self.$add($($name,)? value)
            }

            #[inline]
            fn end(self) -> Converted<Word> {
                self.close(|builder, start| builder.$finish(start))
            }
        }
    )*};
}

compounds! {
    SerializeSeq serialize_element() element list;
    SerializeTuple serialize_element() element list;
    SerializeTupleStruct serialize_field() element list;
    SerializeTupleVariant serialize_field() element list;
    SerializeStruct serialize_field(name) field record;
    SerializeStructVariant serialize_field(name) field record;
}

impl ser::SerializeMap for Open<'_, '_> {
    type Ok = Word;
    type Error = Failure;

    fn serialize_key<T: Serialize + ?Sized>(&mut self, key: &T) -> Converted<()> {
        if self.key.is_some() {
            return Err(Failure::custom("a key has no value"));
        }
        let key = self.part(key).and_then(|key| as_string(self.builder.runtime, key)).map_err(Failure::in_key)?;
        self.key = Some(key);
        Ok(self.builder.push(key)?)
    }

    fn serialize_value<T: Serialize + ?Sized>(&mut self, value: &T) -> Converted<()> {
        let key = self.key.ok_or_else(|| Failure::custom("a value has no key"))?;
        let value = self.part(value).map_err(|failure| failure.in_entry(key))?;
        self.key = None;
        Ok(self.builder.push(value)?)
    }

    fn end(self) -> Converted<Word> {
        self.close(|builder, start| builder.map(start))
    }
}

/// As in JSON, each key is a string.
fn as_string(runtime: &mut Runtime, key: Word) -> Converted<Word> {
    let text = match key {
        _ if key.text().is_some() => return Ok(key),
        Word::TRUE | Word::FALSE => key.is_true().to_string(),
        _ if key != Word::NULL && key.kind().is_number() => {
            runtime.holding(key, |runtime| display::text_of(runtime, key, 10))?
        }
        _ => {
            let message = format!("the value must be a string or a number, but is {}", key.kind());
            return Err(Fault::new(ErrorKind::Type, message).into());
        }
    };
    Ok(strings::from_parts(runtime, &[&text])?)
}

/// The number that the string `text` spells.
fn number(runtime: &mut Runtime, text: Word, is_decimal: bool) -> Converted<Word> {
    if let Some(inline) = text.text().filter(|_| is_decimal).and_then(parse_inline) {
        return Ok(inline);
    }
    let most_bits = runtime.settings.limits.integer_bits.max(u128::BITS as usize);
    let (digits, places) = match parse_number(text.text().unwrap_or_default(), most_bits)? {
        Some(Number::Integer(integer)) if !is_decimal => return Ok(integers::from_big(runtime, &integer)?),
        Some(Number::Integer(digits)) => (digits, 0),
        Some(Number::Decimal { digits, places }) => (digits, places),
        Some(Number::Float(_)) | None => return Err(Failure::custom("its text is no exact number")),
    };
    Ok(numbers::from_decimal(runtime, DecimalRef { digits: &digits, places })?)
}
