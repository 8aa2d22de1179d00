//! One engine's state, and everything that runs on it.

mod bridge;
mod calls;
mod exits;
mod globals;
mod import;
mod interpreter;
mod link;
mod memory;
mod reading;
mod run;
mod slow_path;
mod tiers;

use std::any::{Any, TypeId};
use std::cell::Cell;
use std::io::Write;
use std::sync::Arc;

use foldhash::HashMap;

pub use bridge::{Helpers, MOST_DIRECT_ARGUMENTS};
pub(crate) use bridge::{interpreter_entry, native_entry};
pub use exits::{ExitFrame, ExitReason, Recovery, SideExit, VirtualObject};
pub use globals::Global;
pub use import::{Loader, ModuleContents};
pub use link::LineReport;
pub use memory::Root;
pub(crate) use tiers::Code;
pub use tiers::{Compiled, Compiler, Refusal, Request, Statistics};

use crate::background::BackgroundTask;
use crate::heap::{Function, Heap, Ref, Value};
use crate::signal::Timer;
use odc_syntax::diagnostics::Fault;
use odc_syntax::parser::Limits;
use odc_syntax::parser::Signal;

/// What is fixed when an engine is made.
#[derive(Debug, Clone, Copy, Default)]
pub struct Settings {
    /// What a program may take.
    pub limits: Limits,
    /// Whether reading an unassigned global is an error.
    pub strict: bool,
    /// The calls or turns after which a function or a loop is compiled.
    pub threshold: u32,
    /// Whether to collect at every allocation.
    pub stress: bool,
    /// Whether to show each lossless tree on standard error.
    pub dump_syntax: bool,
    /// Whether to show each resolved tree there.
    pub dump_tree: bool,
}

/// An engine. It is always boxed, since compiled code embeds the addresses of its fields.
pub struct Vm {
    /// What is fixed.
    pub settings: Settings,
    /// Polled by running code.
    pub signal: Arc<Signal>,
    /// Where `print` writes.
    pub output: Box<dyn Write + Send>,
    /// The base in which `print` writes integers.
    pub base: u8,
    /// Finds the modules that are not registered.
    pub loader: Option<Box<dyn Loader>>,
    /// The host's state, by type.
    pub state: HashMap<TypeId, Box<dyn Any + Send>>,
    /// The classes of the host's types. They are roots.
    pub host_classes: HashMap<TypeId, Value>,
    /// How many bytes the conversion under way has copied out for the host.
    pub exported: Cell<usize>,

    /// The fuel that is left in this run.
    fuel: i64,
    /// How many more calls may start.
    depth_left: i64,
    registers: Vec<Value>,
    frames: Vec<Frame>,
    /// The registers below this are in use by Rust code, whatever the frames say.
    reserved: usize,
    /// What the registers and frames count for against the memory limit.
    stack_bytes: usize,
    /// The innermost frame in which compiled code has saved its pointers, or 0.
    root_frame: usize,
    /// The error that compiled code was told about with [`Value::FAILED`].
    pending_fault: Option<Fault>,
    /// The result that compiled code was told about with [`Value::LAZY_DEOPT`].
    pending_value: Value,

    globals: globals::Globals,
    modules: HashMap<Arc<str>, Vec<Value>>,
    scripts: link::Scripts,
    handles: memory::Handles,
    run: run::State,
    reader: BackgroundTask,
    timer: Option<Arc<Timer>>,
    tiers: tiers::Tiers,
    pub(crate) heap: Heap,
}

// SAFETY: every pointer and `Rc` in an engine leads to something that the same engine owns, and
// all of it moves together. What the host puts in is `Send`, and no run is under way while it moves.
unsafe impl Send for Vm {}

/// A call that the interpreter runs.
#[derive(Clone, Copy)]
struct Frame {
    function: Ref<Function>,
    /// Where its register 0 is.
    base: usize,
    /// The instruction under way. It is up to date whenever anything but the interpreter's loop runs.
    pc: u32,
}

impl Vm {
    /// An engine, which only interprets if it has no compiler.
    pub fn new(settings: Settings, compiler: Option<Box<dyn Compiler>>) -> Box<Self> {
        let depth = settings.limits.call_depth.unwrap_or(Limits::DEFAULT_CALL_DEPTH);
        let mut vm = Box::new(Self {
            settings,
            signal: Arc::default(),
            output: Box::new(std::io::stdout()),
            base: 10,
            loader: None,
            state: HashMap::default(),
            host_classes: HashMap::default(),
            exported: Cell::new(0),
            fuel: i64::MAX,
            depth_left: depth.min(u32::MAX as usize) as i64,
            registers: Vec::new(),
            frames: Vec::new(),
            reserved: 0,
            stack_bytes: 0,
            root_frame: 0,
            pending_fault: None,
            pending_value: Value::ZERO,
            globals: globals::Globals::default(),
            modules: HashMap::default(),
            scripts: link::Scripts::default(),
            handles: memory::Handles::new(),
            run: run::State::new(settings.limits.fuel),
            reader: BackgroundTask::default(),
            timer: None,
            tiers: tiers::Tiers::new(compiler),
            heap: Heap::new(settings.limits.memory, settings.stress),
        });
        vm.predefine();
        vm
    }

    /// Its heap.
    pub fn heap(&self) -> &Heap {
        &self.heap
    }

    /// The innermost interpreted call.
    #[inline]
    fn frame(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("the interpreter runs only while it has a frame")
    }
}
