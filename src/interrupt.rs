//! Stopping a run from outside.
//!
//! A handle shares only the word that its engine polls, so it can be on any thread and can outlive the engine.

use std::sync::Arc;

use odc_syntax::parser::Signal;

/// Stops an engine's run from another thread.
#[derive(Debug, Clone)]
pub struct InterruptHandle(pub(crate) Arc<Signal>);

impl InterruptHandle {
    /// Ends the run under way with an `interrupted` error. If there is none, nothing happens, so an
    /// interrupt that comes too late does not harm the next run.
    pub fn interrupt(&self) {
        self.0.interrupt();
    }
}
