//! Async host functions, and runs that are futures.

mod calls;
mod cancelling;
mod executors;
mod hosts;
mod isolation;
mod limits;
#[cfg(target_os = "linux")]
mod resident;
#[path = "../support/mod.rs"]
mod support;
mod threads;
mod yielding;
