//! Running bytecode: frames, calls and type feedback, and the [`Vm`] that holds all the parts of an engine.
//!
//! `dispatch` does the common case of each instruction, and `slow_path` the rest. Both record what they meet, for
//! the compiler. The interpreter knows the compiling tier only as a [`Tier`], which it asks for machine code when a
//! function or a loop is hot, and calls that code by the convention in `abi`.

mod abi;
#[cfg(feature = "async")]
mod async_run;
mod calls;
mod cursor;
mod dispatch;
mod feedback;
#[cfg(feature = "async")]
mod fiber;
mod formula;
mod function;
mod hooks;
mod import;
mod inline_cache;
mod link;
pub mod members;
mod native;
mod native_stack;
pub(crate) mod overloads;
mod reading;
mod run;
pub mod shortcuts;
mod slow_path;
mod stack;
mod unwind;
mod watch;

use std::any::{Any, TypeId};
use std::cell::Cell;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;
use std::sync::Arc;

pub use abi::MOST_DIRECT_ARGUMENTS;
pub(crate) use abi::{CompiledCalls, interpreter_entry, read_root_frame, serve};
pub use feedback::{CallSite, Feedback, Kinds};
#[cfg(feature = "async")]
pub use fiber::{Answer, Entry, HostFuture};
use foldhash::HashMap;
pub use function::{Function, Hotness, Unit};
pub use import::{Loader, ModuleContents};
pub use inline_cache::{MemberSite, Place, Receiver};
pub use link::LineReport;
pub use native::Native;
use odc_syntax::ErrorKind;
use odc_syntax::tree::FrontEnd;
pub(crate) use stack::{Frame, Stack};
pub(crate) use unwind::unwind_compiled;
pub use watch::Slips;

use crate::heap::{Ref, Tracer, Value};
use crate::runtime::{BackgroundTask, Executor, Global, Method, Runtime, Settings};

/// An engine. It is always boxed, since compiled code embeds the addresses of its parts.
///
/// It dereferences to its [`Runtime`], which is all that most operations need.
pub struct Vm {
    pub(crate) runtime: Runtime<Execution>,
    pub host: Host,
    native_stack: native_stack::NativeStack,
    #[cfg(feature = "async")]
    fiber: fiber::Fiber,
    /// Reads large texts.
    reader: BackgroundTask,
    /// Reads the built-in methods that are written in ODC.
    library_front_end: FrontEnd,
}

// SAFETY: every pointer and `Rc` in an engine leads to something that the same engine owns, and
// all of it moves together. What the host puts in is `Send`, and no run is under way while it moves,
// but for a suspended one, whose stack holds only what may move with it (see `fiber`).
unsafe impl Send for Vm {}

/// The parts that hold code and calls, and so have roots.
pub(crate) struct Execution {
    pub stack: Stack,
    pub compiled: CompiledCalls,
    pub tier: Box<dyn Tier>,
    /// Whether there is a compiler to record type feedback for.
    is_observed: bool,
    /// The functions of each module that the host has registered.
    modules: HashMap<Arc<str>, Vec<Value>>,
    scripts: link::Scripts,
    /// The built-in methods that have been linked, each when it was first called.
    methods: HashMap<Method, Value>,
}

/// What the host keeps in its engine.
#[derive(Default)]
pub struct Host {
    /// Finds the modules that are not registered.
    pub loader: Option<Box<dyn Loader>>,
    pub state: HashMap<TypeId, Box<dyn Any + Send>>,
    /// The state that is only lent, innermost last. It hides what is owned.
    pub lent: Vec<(TypeId, NonNull<dyn Any + Send>)>,
    /// How many bytes the conversion under way has copied out.
    pub exported: Cell<usize>,
    /// Set by a line `quit` in desk mode, for whoever has cleared it to see.
    pub has_quit: bool,
    pub slips: Slips,
    handed_out: Option<HandedOut>,
}

/// The last error that was handed to a host function.
#[derive(Clone, Copy)]
struct HandedOut {
    kind: ErrorKind,
    is_fatal: bool,
    /// How many of the host's errors it wraps.
    wraps: u32,
}

/// The compiling tier, as the interpreter sees it.
pub trait Tier: Any {
    /// Whether it is worth counting calls and iterations.
    fn can_compile(&self) -> bool;

    /// Tries to give a hot function, or one of its loops, machine code. It needs the whole engine, of which the tier
    /// is a part, so this only says which function does that. Compiling never collects.
    fn compiler(&self) -> fn(&mut Vm, Ref<Function>, Option<u32>);

    /// Retires all the code that takes `global` for a constant.
    fn invalidate(&mut self, global: Ref<Global>);

    fn invalidate_all(&mut self);

    /// Shows the tracer what any of its code needs.
    fn trace(&self, tracer: &mut Tracer);

    /// Between marking and sweeping, while no machine code is running: frees what cannot run again, and gives its size.
    fn sweep(&mut self) -> usize;
}

impl Vm {
    pub fn new(settings: Settings, tier: Box<dyn Tier>, library_front_end: FrontEnd) -> Box<Self> {
        let execution = Execution {
            stack: Stack::new(&settings.limits),
            compiled: CompiledCalls::default(),
            is_observed: tier.can_compile(),
            tier,
            modules: HashMap::default(),
            scripts: link::Scripts::default(),
            methods: HashMap::default(),
        };
        let mut vm = Box::new(Self {
            runtime: Runtime::new(settings, execution),
            host: Host::default(),
            native_stack: native_stack::NativeStack::new(&settings.limits),
            #[cfg(feature = "async")]
            fiber: fiber::Fiber::new(),
            reader: BackgroundTask::default(),
            library_front_end,
        });
        native::predefine(&mut vm);
        vm
    }

    /// How often the interpreter or the host has entered machine code.
    pub fn compiled_entries(&self) -> u64 {
        self.runtime.executor.compiled.entries
    }

    #[inline(always)]
    pub(crate) fn stack(&mut self) -> &mut Stack {
        &mut self.runtime.executor.stack
    }

    #[inline(always)]
    pub(crate) fn compiled(&mut self) -> &mut CompiledCalls {
        &mut self.runtime.executor.compiled
    }
}

impl Deref for Vm {
    type Target = Runtime;

    #[inline(always)]
    fn deref(&self) -> &Runtime {
        &self.runtime
    }
}

impl DerefMut for Vm {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Runtime {
        &mut self.runtime
    }
}

impl Executor for Execution {
    fn trace(&mut self, tracer: &mut Tracer) {
        self.stack.trace(tracer);
        self.compiled.trace(tracer);
        self.scripts.trace(tracer);
        self.modules.values().flatten().chain(self.methods.values()).for_each(|&function| tracer.visit(function));
        // Compiled frames do not say whose they are, so while there are any, all code is a root.
        if self.compiled.are_under_way() {
            self.tier.trace(tracer);
        }
    }

    fn sweep(&mut self) -> usize {
        if self.compiled.are_under_way() { 0 } else { self.tier.sweep() }
    }

    fn invalidate(&mut self, global: Ref<Global>) {
        self.compiled.deoptimize_lazily();
        self.tier.invalidate(global);
    }

    fn invalidate_all(&mut self) {
        self.compiled.deoptimize_lazily();
        self.tier.invalidate_all();
    }
}
