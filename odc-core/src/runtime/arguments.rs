//! What a function that is written in Rust or C is called with, and the errors for calling it wrongly.

use std::borrow::Cow;
use std::ops::RangeInclusive;
use std::sync::Arc;

use dashu_base::Sign;
use dashu_int::IBig;
use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome, clip};
use odc_syntax::tree::Builtin;

use super::methods::Method;
use crate::heap::{List, Map, Value};

/// How a native function is called.
pub struct Signature {
    /// The name that it prints with.
    pub name: Arc<str>,
    /// How many arguments it takes, not counting the object of a method.
    pub arity: RangeInclusive<usize>,
    /// Whether it gets an object before its arguments.
    pub is_method: bool,
    /// Which predefined function it is, so that compiled code can do without the call.
    pub builtin: Option<Builtin>,
    /// The same for a method of lists, strings or maps.
    pub method: Option<Method>,
}

/// One call of a native function. The caller keeps the values in roots.
#[derive(Clone, Copy)]
pub struct Arguments<'a> {
    pub callee: &'a Signature,
    /// The arguments, after the object if it is a method.
    pub values: &'a [Value],
}

impl<'a> Arguments<'a> {
    /// How a message names the value at `index`.
    pub fn describe(self, index: usize) -> String {
        let name = clip(&self.callee.name);
        match index + usize::from(!self.callee.is_method) {
            0 => format!("the object of `{name}`"),
            position => format!("argument {position} of `{name}`"),
        }
    }

    /// The error for the value at `index`, which should have been `wanted`.
    #[cold]
    pub fn wrong(self, index: usize, wanted: &str) -> Fault {
        let message = format!("{} must be {wanted}, but is {}", self.describe(index), self.values[index].kind());
        Fault::new(ErrorKind::Type, message)
    }

    pub(super) fn integer(self, index: usize) -> Outcome<Cow<'a, IBig>> {
        self.values[index].integer().ok_or_else(|| self.wrong(index, "an integer"))
    }

    /// An integer, or the nearest that has 64 bits.
    #[inline]
    pub(super) fn saturated(self, index: usize) -> Outcome<i64> {
        if let Some(small) = self.values[index].small() {
            return Ok(small);
        }
        let integer = self.integer(index)?;
        Ok(i64::try_from(&*integer).unwrap_or(if integer.sign() == Sign::Negative { i64::MIN } else { i64::MAX }))
    }

    #[inline]
    pub(super) fn number(self, index: usize) -> Outcome<Value> {
        Some(self.values[index])
            .filter(|value| value.is_small() || value.float().is_some() || value.kind().is_number())
            .ok_or_else(|| self.wrong(index, "a number"))
    }

    #[inline]
    pub(crate) fn text(self, index: usize) -> Outcome<&'a str> {
        self.values[index].text().ok_or_else(|| self.wrong(index, "a string"))
    }

    #[inline]
    pub(super) fn map(self, index: usize) -> Outcome<Map> {
        self.values[index].map().ok_or_else(|| self.wrong(index, "a map"))
    }

    #[inline]
    pub(super) fn list(self, index: usize) -> Outcome<List> {
        self.values[index].list().ok_or_else(|| self.wrong(index, "a list"))
    }
}
