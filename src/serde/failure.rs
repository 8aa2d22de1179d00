//! An error on its way out of a conversion, with the steps that lead to the part that it is about.

use std::fmt::{self, Display};

use odc_core::{ErrorKind, Fault, Value as Word};
use odc_syntax::diagnostics::{clip, clip_to};
use serde_core::de::{Expected, Unexpected};

use crate::Error;
use crate::context::convert::SUBJECT;

/// How deep a value may be. A host can still drop one that deep on a small stack.
const MOST_LEVELS: u32 = 256;
/// A message may quote a script's string, and a path its keys.
const LONGEST_PART: usize = 400;

pub(super) type Converted<T> = Result<T, Failure>;

/// It is one word wide, so that results stay in registers.
#[derive(Debug)]
pub(super) struct Failure(Box<(Fault, String)>);

impl Failure {
    /// The `Type` error that says `predicate` of the part.
    fn saying(predicate: impl Display) -> Self {
        Fault::new(ErrorKind::Type, format!("{SUBJECT} {}", clip_to(&predicate.to_string(), LONGEST_PART))).into()
    }

    #[cold]
    pub fn in_element(mut self, index: usize) -> Self {
        self.0.1.insert_str(0, &format!("[{index}]"));
        self
    }

    #[cold]
    pub fn in_field(mut self, name: &str) -> Self {
        let is_name = name.starts_with(|first: char| !first.is_numeric())
            && name.chars().all(|character| character.is_alphanumeric() || character == '_');
        self.0.1.insert_str(0, &if is_name { format!(".{}", clip(name)) } else { format!("[{:?}]", clip(name)) });
        self
    }

    #[cold]
    pub fn in_entry(mut self, key: Word) -> Self {
        if let Some(name) = key.text() {
            return self.in_field(name);
        }
        self.0.1.insert_str(0, &key.as_i128().map_or("[..]".into(), |integer| format!("[{integer}]")));
        self
    }

    /// Says that it is about a key of the part, and not the part itself.
    #[cold]
    pub fn in_key(mut self) -> Self {
        self.0.0.message = self.0.0.message.replacen(SUBJECT, &format!("a key of {SUBJECT}"), 1);
        self
    }

    #[cold]
    pub fn into_fault(self) -> Fault {
        let (mut fault, path) = *self.0;
        if fault.kind == ErrorKind::Type && !path.is_empty() {
            let path = clip_to(path.strip_prefix('.').unwrap_or(&path), LONGEST_PART);
            fault.message = fault.message.replacen(SUBJECT, &format!("`{path}` of {SUBJECT}"), 1);
        }
        fault
    }
}

/// The depth of a part of something at `depth`. Options and newtypes count too, since a type can recurse through them.
#[inline]
pub(super) fn deeper(depth: u32) -> Converted<u32> {
    #[cold]
    fn too_deep() -> Failure {
        let message =
            format!("a value that holds itself or is more than {MOST_LEVELS} levels deep cannot be converted");
        Fault::new(ErrorKind::Limit, message).into()
    }
    if depth < MOST_LEVELS { Ok(depth + 1) } else { Err(too_deep()) }
}

impl From<Fault> for Failure {
    #[cold]
    fn from(fault: Fault) -> Self {
        Self(Box::new((fault, String::new())))
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        error.0.into()
    }
}

impl Display for Failure {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0.0.message)
    }
}

impl std::error::Error for Failure {}

impl serde_core::ser::Error for Failure {
    fn custom<T: Display>(message: T) -> Self {
        Self::saying(format_args!("cannot be converted: {message}"))
    }
}

impl serde_core::de::Error for Failure {
    fn custom<T: Display>(message: T) -> Self {
        Self::saying(format_args!("is not valid: {message}"))
    }

    fn invalid_type(found: Unexpected<'_>, wanted: &dyn Expected) -> Self {
        match found {
            Unexpected::Unit => Self::saying(format_args!("must be {wanted}, but is null")),
            Unexpected::Seq => Self::saying(format_args!("must be {wanted}, but is a list")),
            Unexpected::Map => Self::saying(format_args!("must be {wanted}, but is a map")),
            _ => Self::saying(format_args!("must be {wanted}, but is the {found}")),
        }
    }

    fn invalid_value(found: Unexpected<'_>, wanted: &dyn Expected) -> Self {
        Self::invalid_type(found, wanted)
    }

    fn invalid_length(length: usize, wanted: &dyn Expected) -> Self {
        Self::saying(format_args!("must be {wanted}, but has a length of {length}"))
    }

    fn unknown_variant(name: &str, known: &'static [&'static str]) -> Self {
        Self::saying(format_args!("must be one of {known:?}, but is {:?}", clip(name)))
    }

    fn unknown_field(name: &str, known: &'static [&'static str]) -> Self {
        Self::unknown_variant(name, known)
    }

    fn missing_field(name: &'static str) -> Self {
        Self::saying(format_args!("has no field `{name}`"))
    }
}
