//! Decimals, floats and maps as a host sees them, and the desk calculator.

mod calculator;
mod compatibility;
mod compound;
mod scalars;

use odc::{Config, Engine, ErrorKind, FromValue};

/// An engine that frees at once whatever a conversion forgets to keep.
fn stressed() -> Engine {
    Engine::with_config(Config::new().gc_stress(true))
}

/// The message of the `type` error for converting the value of `text`.
fn mismatch<T: FromValue>(text: &str) -> String {
    let error = Engine::new().eval::<T>(text).map(drop).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Type, "{error}");
    error.message().to_owned()
}
