//! What operations mean, with a file for each kind of value, and the state that they work on.
//!
//! The interpreter, compiled code's slow paths and the constant folder all come here, so they cannot disagree.
//! Compiled code has forms of its own for the usual cases, which the differential fuzzer holds to these.
//!
//! A function takes the part of the [`Runtime`] that it needs. One that takes all of it may collect, so its
//! operands must be in roots. Nothing here knows of frames, and nothing here calls a script.

mod arguments;
mod background;
mod budget;
mod builder;
pub mod digits;
pub mod display;
mod effects;
pub mod elements;
pub mod errors;
pub mod exact;
mod fork;
pub(crate) mod format;
mod freezing;
mod globals;
mod handles;
pub(crate) mod host_values;
pub mod integers;
mod isolation;
pub(crate) mod library;
pub mod lists;
pub mod maps;
mod memory;
mod methods;
pub(crate) mod names;
pub(crate) mod number_theory;
pub mod numbers;
pub mod objects;
pub(crate) mod operators;
mod scan;
mod shapes;
pub mod strings;
mod text_buffer;
pub(crate) mod timer;
mod worker;

use std::io::Write;

pub use arguments::{Arguments, Signature};
pub use background::BackgroundTask;
pub(crate) use budget::BYTES_PER_UNIT;
pub use budget::Budget;
pub use builder::{Builder, Mark};
pub use effects::{Effects, Heaps, effects_of, effects_of_method};
pub use globals::{Global, Globals};
pub use handles::{Handles, Root};
pub use integers::{is_usual, on_i128, on_small};
pub use methods::{Method, Owner};
use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome};
use odc_syntax::parser::Limits;
pub use operators::{as_binary, on_immediates};
pub(crate) use worker::{Progress, Ticket, Worker};

use crate::heap::{Heap, Ref, Tracer, Value};

/// What is fixed when an engine is made.
#[derive(Debug, Clone, Copy, Default)]
pub struct Settings {
    pub limits: Limits,
    /// Whether reading an unassigned global is an error.
    pub strict: bool,
    /// The calls or iterations after which a function or a loop is compiled.
    pub threshold: u32,
    /// Whether that number rises in a run that compiles much.
    pub raises_threshold: bool,
    /// Whether the interpreter goes on while another thread makes machine code.
    pub compiles_in_background: bool,
    /// Whether to collect at every allocation.
    pub stress: bool,
    /// Whether to show each lossless tree on standard error.
    pub dump_syntax: bool,
    /// Whether to show each resolved tree there.
    pub dump_tree: bool,
    pub dump_types: bool,
}

/// The parts of an engine that operations work on.
///
/// The interpreter keeps its own parts in `executor`, and sees them by their type. The runtime sees only a
/// `dyn Executor`, through which a collection finds their roots.
pub struct Runtime<E: ?Sized = dyn Executor> {
    pub settings: Settings,
    pub heap: Heap,
    pub globals: Globals,
    pub budget: Budget,
    pub handles: Handles,
    pub output: Output,
    /// The places to which decimals are rounded. Compiled code reads it anew after each call.
    pub scale: usize,
    /// The last value that a text in desk mode has shown.
    pub last: Value,
    pub(crate) shapes: shapes::Shapes,
    templates: builder::Templates,
    caught: errors::Caught,
    journal: isolation::Journal,
    /// What operations under way have made, and nothing else holds yet.
    held: Vec<Value>,
    /// An empty buffer, kept so that building a short string asks nothing of the allocator.
    spare_text: String,
    hasher: foldhash::fast::RandomState,
    pub(crate) executor: E,
}

/// What the runtime needs of the layers that run code.
pub trait Executor {
    /// Shows the tracer the values that calls under way hold, and those of the code that is loaded.
    fn trace(&mut self, tracer: &mut Tracer);

    /// Between marking and sweeping: frees the machine code that cannot run again, and gives its size.
    fn sweep(&mut self) -> usize;

    /// Retires all the machine code that takes `global` for a constant.
    fn invalidate(&mut self, global: Ref<Global>);

    /// Retires all the machine code there is.
    fn invalidate_all(&mut self);
}

/// Where and how `print` writes.
pub struct Output {
    pub writer: Box<dyn Write + Send>,
    pub base: u8,
}

impl Output {
    pub fn set_base(&mut self, base: &dashu_int::IBig) -> Outcome<()> {
        let shown = || i128::try_from(base).map_or("huge".into(), |base| base.to_string());
        let valid = u8::try_from(base).ok().filter(|base| (2..=36).contains(base));
        self.base = valid.ok_or_else(|| {
            Fault::new(ErrorKind::Arithmetic, format!("the base must be from 2 to 36, but is {}", shown()))
        })?;
        Ok(())
    }
}

impl<E> Runtime<E> {
    pub(crate) fn new(settings: Settings, executor: E) -> Self {
        Self {
            settings,
            heap: Heap::new(settings.limits.memory, settings.stress),
            globals: Globals::default(),
            budget: Budget::new(&settings.limits),
            handles: Handles::new(),
            output: Output { writer: Box::new(std::io::stdout()), base: 10 },
            scale: numbers::DEFAULT_SCALE,
            last: Value::ZERO,
            shapes: Default::default(),
            templates: Default::default(),
            caught: Default::default(),
            journal: Default::default(),
            held: Vec::new(),
            spare_text: String::new(),
            hasher: Default::default(),
            executor,
        }
    }
}
