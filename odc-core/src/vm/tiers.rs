//! When code is compiled, thrown away and freed. The compiler itself is behind a trait.
//!
//! Code is *retired* when its guesses keep failing, or when a global that it took for a constant
//! changes. Its function then goes back to the interpreter for a while, to widen the profile. Each
//! time the wait and the patience double, so nothing is recompiled without end.

use std::any::Any;
use std::cell::Cell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use foldhash::HashMap;

use super::{ExitReason, Global, Helpers, Settings, SideExit, Vm, interpreter_entry};
use crate::bytecode::Op;
use crate::heap::{Function, Heap, Ref, Tracer, Value};
use odc_syntax::parser::Signal;

/// After this many compilations, a function or loop keeps the code that it has.
const MOST_COMPILATIONS: u32 = 20;
/// An exit costs about a ten-thousandth of a compilation, but the interpreting after it may be long.
const FIRST_PATIENCE: u32 = 2;
/// Each piece of code may be a mapping of its own, and a process that has used up its 65,000 or so cannot allocate.
const MOST_IN_PROCESS: usize = 16_384;
/// No one engine can take all of those from the others.
const MOST_IN_ENGINE: usize = MOST_IN_PROCESS / 4;

/// The pieces of code that all engines hold.
static IN_PROCESS: AtomicUsize = AtomicUsize::new(0);

/// Turns bytecode and its profile into machine code.
pub trait Compiler: Send {
    /// Compiles a function, or one of its loops. It may read the heap, which does not change meanwhile.
    fn compile(&mut self, request: &Request<'_>) -> Result<Compiled, Refusal>;
}

/// What to compile, and for which engine.
pub struct Request<'a> {
    /// The function.
    pub function: Ref<Function>,
    /// The site of the loop to compile, which is then entered in mid-run. Without it, the whole function.
    pub loop_site: Option<u32>,
    /// The number that the code must give when it exits.
    pub id: u32,
    /// The engine's settings.
    pub settings: &'a Settings,
    /// The engine's heap.
    pub heap: &'a Heap,
    /// Raised if the run should stop.
    pub signal: &'a Signal,
    /// The addresses that the code may use.
    pub helpers: Helpers,
}

/// Machine code, and what the engine must know about it.
pub struct Compiled {
    /// Where it starts.
    pub entry: usize,
    /// Its ways back into the interpreter.
    pub exits: Vec<SideExit>,
    /// The values that it embeds.
    pub constants: Vec<Value>,
    /// The globals that it takes for constants.
    pub assumed: Vec<Ref<Global>>,
    /// The globals that it assigns, with plain stores.
    pub assigned: Vec<Ref<Global>>,
    /// The bytes that it takes.
    pub size: usize,
    /// Frees the code when it is dropped.
    pub memory: Box<dyn Any>,
}

/// Why something stays interpreted.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Refusal {
    /// Compiling it would take too much time and memory.
    TooLarge,
    /// There is no room for it within the memory limit.
    NoMemory,
    /// The engine, or the process, holds as many pieces of code as it may.
    TooMany,
    /// The run was asked to stop meanwhile.
    Interrupted,
    /// This machine has no back end, or refuses executable memory. Nothing more is tried.
    Unavailable,
    /// The compiler failed, which is a bug in it.
    Failed,
}

/// What an engine has done so far.
#[derive(Debug, Clone, Default)]
pub struct Statistics {
    /// The functions that were compiled.
    pub functions: u64,
    /// The loops that were compiled.
    pub loops: u64,
    /// How often the interpreter or the host entered compiled code.
    pub entries: u64,
    /// The code that was retired because its guesses failed.
    pub discarded: u64,
    /// The code that was retired because a constant changed.
    pub invalidated: u64,
    /// The time spent compiling.
    pub compile_time: Duration,
    /// The collections.
    pub collections: u64,
    /// The exits, in the order of [`ExitReason::ALL`].
    pub exits: [u64; ExitReason::ALL.len()],
    /// The refusals, by name.
    pub refusals: BTreeMap<&'static str, u64>,
}

/// Machine code that is installed, or retired and not yet freed.
pub(crate) struct Code {
    pub(super) id: u32,
    pub(super) compiled: Compiled,
    pub(super) function: Ref<Function>,
    pub(super) loop_site: Option<u32>,
    /// How many more failed guesses it is allowed.
    patience: Cell<u32>,
    retired: Cell<bool>,
}

pub(super) struct Tiers {
    compiler: Option<Box<dyn Compiler>>,
    pub codes: HashMap<u32, Rc<Code>>,
    retired: Vec<u32>,
    next_id: u32,
    /// How many entries into compiled code have not returned. No code is freed while there are any.
    pub active: usize,
    /// Counts the changes of constants. Compiled frames that were under way during one must exit.
    pub epoch: u64,
    pub statistics: Statistics,
}

impl Refusal {
    /// Its name in statistics.
    pub fn name(self) -> &'static str {
        match self {
            Self::TooLarge => "too large",
            Self::NoMemory => "no memory",
            Self::TooMany => "too many",
            Self::Interrupted => "interrupted",
            Self::Unavailable => "unavailable",
            Self::Failed => "failed",
        }
    }
}

impl Code {
    pub(crate) fn trace(&self, tracer: &mut Tracer) {
        tracer.visit(self.function.value());
        self.compiled.constants.iter().for_each(|&constant| tracer.visit(constant));
    }
}

impl Drop for Code {
    fn drop(&mut self) {
        IN_PROCESS.fetch_sub(1, Ordering::Relaxed);
    }
}

impl Tiers {
    pub fn new(compiler: Option<Box<dyn Compiler>>) -> Self {
        Self {
            compiler,
            codes: HashMap::default(),
            retired: Vec::new(),
            next_id: 0,
            active: 0,
            epoch: 0,
            statistics: Statistics::default(),
        }
    }

    /// Compiled frames do not say whose they are, so while there are any, all code is a root.
    pub fn trace(&self, tracer: &mut Tracer) {
        if self.active > 0 {
            self.codes.values().for_each(|code| code.trace(tracer));
        }
    }
}

impl Vm {
    /// What this engine has done so far.
    pub fn statistics(&self) -> &Statistics {
        &self.tiers.statistics
    }

    pub(super) fn first_threshold(&self) -> u32 {
        if self.tiers.compiler.is_some() { self.settings.threshold } else { u32::MAX }
    }

    /// The machine code to run for a function or a loop that may be hot. This never collects.
    #[inline]
    pub(super) fn machine_code(&mut self, function: Ref<Function>, loop_site: Option<u32>) -> Option<usize> {
        let hotness = function.hotness_of(loop_site);
        if hotness.count.get() < hotness.due.get() || !self.can_enter_compiled() {
            return None;
        }
        let installed = hotness.code.borrow().as_ref().map(|code| code.compiled.entry);
        installed.or_else(|| self.compile(function, loop_site))
    }

    /// Counts a failed guess against `code`.
    pub(super) fn blame(&mut self, code: &Code, exit: &SideExit) {
        code.patience.update(|patience| patience.saturating_sub(1));
        if code.patience.get() == 0
            && !code.retired.get()
            && code.function.hotness_of(code.loop_site).compilations.get() < MOST_COMPILATIONS
        {
            self.tiers.statistics.discarded += 1;
            if let (ExitReason::Hoisted, Some(frame)) = (exit.reason, exit.frames.last())
                && let Op::LoopHeader { site } = frame.function.prototype.ops[frame.pc as usize]
            {
                frame.function.loops[site as usize].failed_hoists.update(|count| count.saturating_add(1));
            }
            self.retire(code);
        }
    }

    /// Retires all the code that takes `global` for a constant.
    pub(super) fn invalidate(&mut self, global: Ref<Global>) {
        if !global.assumed.replace(false) {
            return;
        }
        self.tiers.epoch += 1;
        let dependent =
            self.tiers.codes.values().filter(|code| !code.retired.get() && code.compiled.assumed.contains(&global));
        for code in dependent.cloned().collect::<Vec<_>>() {
            self.tiers.statistics.invalidated += 1;
            self.retire(&code);
        }
    }

    pub(super) fn free_retired_code(&mut self) {
        if self.tiers.active == 0 {
            let freed = self.tiers.retired.drain(..).filter_map(|id| self.tiers.codes.remove(&id));
            self.heap.discharge(freed.map(|code| code.compiled.size).sum());
        }
    }

    /// Between marking and sweeping: frees the code of the functions that have died.
    pub(super) fn free_dead_code(&mut self) {
        let freed = self.tiers.codes.extract_if(|_, code| !Heap::survives(code.function.value()));
        self.heap.discharge(freed.map(|(_, code)| code.compiled.size).sum());
    }

    #[cold]
    fn compile(&mut self, function: Ref<Function>, loop_site: Option<u32>) -> Option<usize> {
        self.free_retired_code();
        let hotness = function.hotness_of(loop_site);
        let (id, started) = (self.tiers.next_id, Instant::now());
        let runtime = self.runtime();
        let request = Request {
            function,
            loop_site,
            id,
            settings: &self.settings,
            heap: &self.heap,
            signal: &self.signal,
            helpers: runtime,
        };
        let is_crowded =
            self.tiers.codes.len() >= MOST_IN_ENGINE || IN_PROCESS.load(Ordering::Relaxed) >= MOST_IN_PROCESS;
        let outcome = match &mut self.tiers.compiler {
            None => {
                hotness.count.set(0);
                hotness.due.set(u32::MAX);
                return None;
            }
            Some(_) if self.heap.footprint() >= self.settings.limits.memory => Err(Refusal::NoMemory),
            Some(_) if is_crowded => Err(Refusal::TooMany),
            Some(compiler) => compiler.compile(&request),
        };
        self.tiers.statistics.compile_time += started.elapsed();
        hotness.compilations.update(|count| count.saturating_add(1));
        let compiled = outcome.map_err(|refusal| self.refuse(function, loop_site, refusal)).ok()?;

        compiled.assigned.iter().for_each(|&global| self.let_vary(global));
        compiled.assumed.iter().for_each(|global| global.assumed.set(true));
        self.heap.charge(compiled.size);
        let (entry, patience) = (compiled.entry, FIRST_PATIENCE << hotness.compilations.get().min(MOST_COMPILATIONS));
        IN_PROCESS.fetch_add(1, Ordering::Relaxed);
        let code = Rc::new(Code {
            id,
            compiled,
            function,
            loop_site,
            patience: Cell::new(patience),
            retired: Cell::new(false),
        });
        self.tiers.next_id = id.wrapping_add(1);
        self.tiers.codes.insert(id, Rc::clone(&code));
        hotness.code.replace(Some(code));
        if loop_site.is_none() {
            function.entry.set(entry);
        }
        let statistics = &mut self.tiers.statistics;
        *if loop_site.is_none() { &mut statistics.functions } else { &mut statistics.loops } += 1;
        Some(entry)
    }

    fn refuse(&mut self, function: Ref<Function>, loop_site: Option<u32>, refusal: Refusal) {
        *self.tiers.statistics.refusals.entry(refusal.name()).or_default() += 1;
        match refusal {
            Refusal::NoMemory | Refusal::TooMany | Refusal::Interrupted => self.postpone(function, loop_site),
            Refusal::Unavailable => self.tiers.compiler = None,
            Refusal::TooLarge | Refusal::Failed => {
                let hotness = function.hotness_of(loop_site);
                hotness.count.set(0);
                hotness.due.set(u32::MAX);
            }
        }
    }

    fn retire(&mut self, code: &Code) {
        code.retired.set(true);
        self.tiers.retired.push(code.id);
        code.function.hotness_of(code.loop_site).code.take();
        if code.loop_site.is_none() {
            code.function.entry.set(interpreter_entry(&code.function.prototype));
        }
        self.postpone(code.function, code.loop_site);
    }

    fn postpone(&self, function: Ref<Function>, loop_site: Option<u32>) {
        let hotness = function.hotness_of(loop_site);
        let wait =
            (self.settings.threshold / 2).max(1).saturating_mul(1 << hotness.compilations.get().min(MOST_COMPILATIONS));
        hotness.due.set(hotness.count.get().saturating_add(wait));
    }
}
