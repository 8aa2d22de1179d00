//! The code cache: an engine's machine code, from when it is installed until it is freed.
//!
//! Code is *retired* when its guards keep failing, or when a global that it took for a constant changes. Its function
//! then goes back to the interpreter for a while, to gather more feedback. Each time, that wait and the number of
//! failures that are tolerated both double, so nothing is recompiled without end. Failures that are far apart cost
//! next to nothing, and are not held against the code. Retired code may still be running, so it is freed only when no
//! compiled call is under way.

use std::any::Any;
use std::cell::Cell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use foldhash::HashMap;

use super::cliffs::{Cliffs, Trouble};
use super::compiler::{Compiled, Compiler, MachineCode, Refusal};
use super::exits::{ExitReason, SideExit};
use super::queue::{Draft, Queue};
use crate::bytecode::Op;
use crate::heap::{Heap, Ref, Tracer, Value};
use crate::interpreter::{Function, Hotness, Vm, interpreter_entry};
use crate::runtime::Global;

/// After this many compilations, a function or loop keeps the code that it has.
const MOST_COMPILATIONS: u32 = 20;
/// An exit costs about a ten-thousandth of a compilation, but the interpreting after it may be long.
const FIRST_TOLERANCE: u32 = 2;
/// A guard that fails no more often than this costs under a hundredth of the time.
const RARE: Duration = Duration::from_millis(2);
/// Code is reported as a cliff once it has been retired this often, or left this often.
const REPORTED_COMPILATIONS: u32 = 3;
const REPORTED_EXITS: u32 = 10_000;
/// Each piece of code may be a mapping of its own, and a process that has used up its 65,000 or so cannot allocate.
const MOST_IN_PROCESS: usize = 16_384;
/// No one engine can take all of those from the others.
const MOST_IN_ENGINE: usize = MOST_IN_PROCESS / 4;

/// The pieces of code that all engines hold.
static IN_PROCESS: AtomicUsize = AtomicUsize::new(0);

pub struct CodeCache {
    pub(super) compiler: Option<Box<dyn Compiler>>,
    /// The calls or iterations after which code is first compiled.
    pub(super) threshold: u32,
    pub(super) queue: Queue,
    codes: HashMap<u32, Rc<Code>>,
    retired: Vec<u32>,
    /// The number of the code that will be compiled next.
    pub(super) next_id: u32,
    pub(super) statistics: Statistics,
}

/// What the compiling tier has done so far.
#[derive(Debug, Clone, Default)]
pub struct Statistics {
    pub functions: u64,
    pub loops: u64,
    /// The code that was retired because its guards failed.
    pub discarded: u64,
    /// The code that was retired because a constant changed.
    pub invalidated: u64,
    pub compile_time: Duration,
    /// The side exits, in the order of [`ExitReason::ALL`].
    pub exits: [u64; ExitReason::ALL.len()],
    /// The refusals, by name.
    pub refusals: BTreeMap<&'static str, u64>,
    pub cliffs: Cliffs,
}

/// Machine code that is installed, or retired and not yet freed.
pub(super) struct Code {
    id: u32,
    pub compiled: Compiled,
    machine_code: MachineCode,
    constants: Rc<[Value]>,
    function: Ref<Function>,
    pub loop_site: Option<u32>,
    /// How many more of its guards may fail.
    tolerance: Cell<u32>,
    last_failure: Cell<Option<Instant>>,
    /// How often it was left before its end.
    early_exits: Cell<u32>,
    is_retired: Cell<bool>,
}

impl Drop for Code {
    fn drop(&mut self) {
        IN_PROCESS.fetch_sub(1, Ordering::Relaxed);
    }
}

impl CodeCache {
    /// The cache of an engine that only interprets if it has no compiler.
    pub fn new(compiler: Option<Box<dyn Compiler>>, threshold: u32) -> Box<Self> {
        let (queue, codes, statistics) = Default::default();
        Box::new(Self { compiler, threshold, queue, codes, retired: Vec::new(), next_id: 0, statistics })
    }

    pub fn of_engine(vm: &Vm) -> &Self {
        (&*vm.runtime.executor.tier as &dyn Any).downcast_ref().expect("there is no other tier")
    }

    pub(super) fn of(vm: &mut Vm) -> &mut Self {
        (&mut *vm.runtime.executor.tier as &mut dyn Any).downcast_mut().expect("there is no other tier")
    }

    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }

    /// The functions and loops that have machine code now, in no order.
    pub fn installed(&self) -> impl Iterator<Item = (Ref<Function>, Option<u32>)> {
        self.codes.values().filter(|code| !code.is_retired.get()).map(|code| (code.function, code.loop_site))
    }

    pub(super) fn code(&self, id: u32) -> Rc<Code> {
        Rc::clone(&self.codes[&id])
    }

    pub(super) fn is_crowded(&self) -> bool {
        self.codes.len() >= MOST_IN_ENGINE || IN_PROCESS.load(Ordering::Relaxed) >= MOST_IN_PROCESS
    }

    pub(super) fn install(&mut self, draft: Draft, machine_code: MachineCode) {
        let Draft { id, function, loop_site, compiled, constants } = draft;
        let hotness = function.hotness_of(loop_site);
        hotness.install(machine_code.entry);
        if loop_site.is_none() {
            function.entry.set(machine_code.entry);
        }
        IN_PROCESS.fetch_add(1, Ordering::Relaxed);
        let code = Code {
            id,
            compiled,
            machine_code,
            constants,
            function,
            loop_site,
            tolerance: Cell::new(FIRST_TOLERANCE << doublings(hotness)),
            last_failure: Cell::new(None),
            early_exits: Cell::new(0),
            is_retired: Cell::new(false),
        };
        self.codes.insert(id, Rc::new(code));
    }

    /// Decides when to try again after a refusal, if at all.
    pub(super) fn refuse(&mut self, function: Ref<Function>, loop_site: Option<u32>, refusal: Refusal) {
        let hotness = function.hotness_of(loop_site);
        hotness.uninstall();
        *self.statistics.refusals.entry(refusal.name()).or_default() += 1;
        if refusal != Refusal::Interrupted {
            self.statistics.cliffs.record(&function, loop_site, Trouble::Refused(refusal));
        }
        match refusal {
            Refusal::NoMemory | Refusal::TooMany | Refusal::Interrupted => self.postpone(hotness),
            Refusal::Unavailable => self.compiler = None,
            Refusal::TooLarge | Refusal::Failed => hotness.give_up(),
        }
    }

    /// Counts a side exit, and retires `code` if it has had too many guard failures.
    pub(super) fn count_exit(&mut self, code: &Code, exit: &SideExit, reason: ExitReason) {
        self.statistics.exits[reason as usize] += 1;
        if reason == ExitReason::LoopEnd {
            return;
        }
        if code.early_exits.replace(code.early_exits.get().saturating_add(1)) == REPORTED_EXITS {
            self.statistics.cliffs.record(&code.function, code.loop_site, Trouble::Left(exit, reason));
        }
        if !reason.is_guard_failure() {
            return;
        }
        let now = Instant::now();
        if code.last_failure.replace(Some(now)).is_some_and(|last| now - last > RARE) {
            return;
        }
        code.tolerance.update(|tolerance| tolerance.saturating_sub(1));
        let hotness = code.function.hotness_of(code.loop_site);
        let may_recompile = hotness.compilations.get() < MOST_COMPILATIONS;
        if code.tolerance.get() == 0 && !code.is_retired.get() && may_recompile {
            self.statistics.discarded += 1;
            if let (ExitReason::Hoisted, Some(frame)) = (exit.reason, exit.frames.last())
                && let Op::LoopHeader { site } = frame.function.prototype.ops[frame.pc as usize]
            {
                frame.function.loops[site as usize].failed_hoists.update(|count| count.saturating_add(1));
            }
            hotness.has_met_aliases.update(|has_met| has_met || reason == ExitReason::Alias);
            self.retire(code, Some(Trouble::Recompiled(exit, reason)));
        }
    }

    /// Retires the code that takes `global` for a constant, or without one, all code. That goes for drafts too.
    pub(super) fn invalidate_for(&mut self, global: Option<Ref<Global>>) {
        let is_stale = |compiled: &Compiled| global.is_none_or(|global| compiled.assumed.contains(&global));
        let stale = self.codes.values().filter(|code| !code.is_retired.get() && is_stale(&code.compiled));
        for code in stale.cloned().collect::<Vec<_>>() {
            self.statistics.invalidated += 1;
            self.retire(&code, global.as_deref().map(Trouble::Invalidated));
        }
        for draft in self.queue.abandon(|draft| is_stale(&draft.compiled)) {
            self.statistics.invalidated += 1;
            let hotness = draft.function.hotness_of(draft.loop_site);
            hotness.uninstall();
            self.postpone(hotness);
        }
    }

    /// Gives the size of what it frees. No compiled call may be under way.
    pub(super) fn free_retired(&mut self) -> usize {
        self.retired.drain(..).filter_map(|id| self.codes.remove(&id)).map(|code| code.machine_code.size).sum()
    }

    /// The same for the code of the functions that a collection has not marked.
    pub(super) fn free_dead(&mut self) -> usize {
        self.queue.abandon(|draft| !Heap::survives(draft.function.value()));
        self.codes
            .extract_if(|_, code| !Heap::survives(code.function.value()))
            .map(|(_, code)| code.machine_code.size)
            .sum()
    }

    pub(super) fn trace_all(&self, tracer: &mut Tracer) {
        for code in self.codes.values() {
            code.constants.iter().chain([&code.function.value()]).for_each(|&value| tracer.visit(value));
        }
        self.queue.drafts().for_each(|draft| tracer.visit(draft.function.value()));
    }

    fn retire(&mut self, code: &Code, trouble: Option<Trouble<'_>>) {
        code.is_retired.set(true);
        self.retired.push(code.id);
        if code.loop_site.is_none() {
            code.function.entry.set(interpreter_entry(&code.function.prototype));
        }
        let hotness = code.function.hotness_of(code.loop_site);
        hotness.uninstall();
        self.postpone(hotness);
        if let Some(trouble) = trouble.filter(|_| hotness.compilations.get() >= REPORTED_COMPILATIONS) {
            self.statistics.cliffs.record(&code.function, code.loop_site, trouble);
        }
    }

    fn postpone(&self, hotness: &Hotness) {
        hotness.wait((self.threshold / 2).max(1).saturating_mul(1 << doublings(hotness)));
    }
}

fn doublings(hotness: &Hotness) -> u32 {
    hotness.compilations.get().min(MOST_COMPILATIONS)
}
