//! The functions that an engine lends to a language whose run-time support is not the engine's own.
//!
//! A front end puts one into its program as a literal, and calls it. Each carries all that it needs to know of the
//! language, so an engine knows no grammar, and no host has to set anything up.

use std::any::Any;
use std::sync::{Arc, OnceLock};

use super::{Deliver, FrontEnd};
use crate::diagnostics::{ErrorKind, Outcome};
use crate::parser::Options;
use crate::source::Source;

#[derive(Debug, Clone, Copy)]
pub enum Hook {
    /// Takes no argument, and runs a library unless this engine has done so.
    Require(&'static Library),
    /// Takes a text and a context, both strings. It reads and runs the text, and gives the value of its last line.
    Evaluate(Evaluator),
    /// Takes a message, and fails with an error of this kind.
    Fail(ErrorKind),
    /// Takes a function of one list, and gives a function of any number of arguments, which calls it with a list of them.
    Variadic,
}

/// A front end that also gets a *context*: whatever its own program tells it of the state that it has reached.
pub type Evaluator = fn(&Arc<Source>, &str, &Options<'_>, &mut Deliver<'_>) -> Outcome<()>;

/// A language's run-time support. No error shows its text: each is placed at the call that led into it.
#[derive(Debug)]
pub struct Library {
    /// The hidden global that is set once it has run.
    pub name: &'static str,
    pub text: &'static str,
    pub front_end: FrontEnd,
    /// Where the first engine to read it leaves its bytecode for all others, in a form that only engines know.
    pub bytecode: OnceLock<Arc<dyn Any + Send + Sync>>,
}
