#![doc = include_str!("../README.md")]
#![warn(missing_docs, missing_debug_implementations)]

#[cfg(feature = "async")]
mod asynchronous;
mod big_int;
mod calculator;
mod config;
mod context;
mod decimal;
mod engine;
mod error;
mod exact;
mod float;
mod formula;
mod host;
mod interrupt;
mod module;
mod requests;
mod script;
#[cfg(feature = "serde")]
mod serde;
mod source;
mod stats;
mod value;

#[cfg(feature = "async")]
pub use asynchronous::AsyncHostFunction;
pub use big_int::BigInt;
pub use calculator::{
    Calculator, Completions, DeskAdviser, Line, LineReader, TextReader, Warning, desk, highlight, is_complete,
};
pub use config::{Config, Dump, Jit};
pub use context::Context;
pub use context::arguments::Arguments;
pub use context::convert::{FromValue, IntoValue, ValueKind, ValueRef};
pub use context::handles::{Class, Function, List, Map, Object, TypedFunction};
pub use decimal::Decimal;
pub use engine::Engine;
pub use error::{Error, Frame, Location, Result};
pub use exact::Exact;
pub use float::Float;
pub use host::function::{HostFunction, HostMethod, borrowing};
pub use host::operands::{Operand, PlainResult};
pub use host::operations::Operator;
pub use host::{Host, HostMut, HostRef, HostType};
pub use interrupt::InterruptHandle;
pub use module::Module;
pub use odc_core::ErrorKind;
pub use odc_syntax::tools::{TokenClass, WarningKind};
pub use odc_syntax::tree::Binding;
pub use requests::Isolation;
pub use script::Script;
#[cfg(feature = "serde")]
pub use serde::Serde;
pub use source::{Encoding, Language, Source};
pub use stats::{SlowCode, Stats};
pub use value::Value;

/// The manual's examples are tests too.
#[cfg(doctest)]
#[doc = include_str!("../docs/embedding.md")]
#[doc = include_str!("../docs/requests.md")]
#[doc = include_str!("../docs/calculator.md")]
#[doc = include_str!("../docs/c-modules.md")]
#[doc = include_str!("../docs/safety.md")]
#[doc = include_str!("../docs/o3.md")]
#[doc = include_str!("../docs/dialects.md")]
#[cfg_attr(feature = "async", doc = include_str!("../docs/async.md"))]
#[doc = include_str!("../docs/essen.md")]
struct Manual;
