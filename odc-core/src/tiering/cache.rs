//! The code cache: an engine's machine code, from when it is installed until it is freed.
//!
//! Code is *retired* when its guards keep failing, or when a global that it took for a constant changes. Its function
//! then goes back to the interpreter for a while, to gather more feedback. Each time, that wait and the number of
//! failures that are tolerated both double, so nothing is recompiled without end. Retired code may still be running,
//! so it is freed only when no compiled call is under way.

use std::any::Any;
use std::cell::Cell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

use foldhash::HashMap;

use super::compiler::{Compiled, Compiler, Refusal};
use super::exits::{ExitReason, SideExit};
use crate::bytecode::Op;
use crate::heap::{Heap, Ref, Tracer, Value};
use crate::interpreter::{Function, Hotness, Vm, interpreter_entry};

/// After this many compilations, a function or loop keeps the code that it has.
const MOST_COMPILATIONS: u32 = 20;
/// An exit costs about a ten-thousandth of a compilation, but the interpreting after it may be long.
const FIRST_TOLERANCE: u32 = 2;
/// Each piece of code may be a mapping of its own, and a process that has used up its 65,000 or so cannot allocate.
const MOST_IN_PROCESS: usize = 16_384;
/// No one engine can take all of those from the others.
const MOST_IN_ENGINE: usize = MOST_IN_PROCESS / 4;

/// The pieces of code that all engines hold.
static IN_PROCESS: AtomicUsize = AtomicUsize::new(0);

pub struct CodeCache {
    pub(super) compiler: Option<Box<dyn Compiler>>,
    /// The calls or iterations after which code is first compiled.
    threshold: u32,
    codes: HashMap<u32, Rc<Code>>,
    retired: Vec<u32>,
    /// The number of the code that will be installed next.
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
}

/// Machine code that is installed, or retired and not yet freed.
pub(super) struct Code {
    id: u32,
    pub compiled: Compiled,
    constants: Rc<[Value]>,
    function: Ref<Function>,
    pub loop_site: Option<u32>,
    /// How many more of its guards may fail.
    tolerance: Cell<u32>,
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
        let (codes, statistics) = Default::default();
        Box::new(Self { compiler, threshold, codes, retired: Vec::new(), next_id: 0, statistics })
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

    pub(super) fn install(&mut self, function: Ref<Function>, loop_site: Option<u32>, mut compiled: Compiled) {
        let (hotness, constants) = (function.hotness_of(loop_site), Rc::from(std::mem::take(&mut compiled.constants)));
        hotness.install(compiled.entry, Rc::clone(&constants));
        match loop_site {
            Some(_) => self.statistics.loops += 1,
            None => {
                function.entry.set(compiled.entry);
                self.statistics.functions += 1;
            }
        }
        let (id, tolerance) = (self.next_id, Cell::new(FIRST_TOLERANCE << doublings(hotness)));
        IN_PROCESS.fetch_add(1, Ordering::Relaxed);
        let code = Code { id, compiled, constants, function, loop_site, tolerance, is_retired: Cell::new(false) };
        self.codes.insert(id, Rc::new(code));
        self.next_id = id.wrapping_add(1);
    }

    /// Decides when to try again after a refusal, if at all.
    pub(super) fn refuse(&mut self, hotness: &Hotness, refusal: Refusal) {
        *self.statistics.refusals.entry(refusal.name()).or_default() += 1;
        match refusal {
            Refusal::NoMemory | Refusal::TooMany | Refusal::Interrupted => self.postpone(hotness),
            Refusal::Unavailable => self.compiler = None,
            Refusal::TooLarge | Refusal::Failed => hotness.give_up(),
        }
    }

    /// Counts a side exit, and retires `code` if it has had too many guard failures.
    pub(super) fn count_exit(&mut self, code: &Code, exit: &SideExit, reason: ExitReason) {
        self.statistics.exits[reason as usize] += 1;
        if !reason.is_guard_failure() {
            return;
        }
        code.tolerance.update(|tolerance| tolerance.saturating_sub(1));
        let may_recompile = code.function.hotness_of(code.loop_site).compilations.get() < MOST_COMPILATIONS;
        if code.tolerance.get() == 0 && !code.is_retired.get() && may_recompile {
            self.statistics.discarded += 1;
            if let (ExitReason::Hoisted, Some(frame)) = (exit.reason, exit.frames.last())
                && let Op::LoopHeader { site } = frame.function.prototype.ops[frame.pc as usize]
            {
                frame.function.loops[site as usize].failed_hoists.update(|count| count.saturating_add(1));
            }
            self.retire(code);
        }
    }

    pub(super) fn invalidate_where(&mut self, is_stale: impl Fn(&Compiled) -> bool) {
        let stale = self.codes.values().filter(|code| !code.is_retired.get() && is_stale(&code.compiled));
        for code in stale.cloned().collect::<Vec<_>>() {
            self.statistics.invalidated += 1;
            self.retire(&code);
        }
    }

    /// Gives the size of what it frees. No compiled call may be under way.
    pub(super) fn free_retired(&mut self) -> usize {
        self.retired.drain(..).filter_map(|id| self.codes.remove(&id)).map(|code| code.compiled.size).sum()
    }

    /// The same for the code of the functions that a collection has not marked.
    pub(super) fn free_dead(&mut self) -> usize {
        self.codes
            .extract_if(|_, code| !Heap::survives(code.function.value()))
            .map(|(_, code)| code.compiled.size)
            .sum()
    }

    pub(super) fn trace_all(&self, tracer: &mut Tracer) {
        for code in self.codes.values() {
            code.constants.iter().chain([&code.function.value()]).for_each(|&value| tracer.visit(value));
        }
    }

    fn retire(&mut self, code: &Code) {
        code.is_retired.set(true);
        self.retired.push(code.id);
        if code.loop_site.is_none() {
            code.function.entry.set(interpreter_entry(&code.function.prototype));
        }
        let hotness = code.function.hotness_of(code.loop_site);
        hotness.uninstall();
        self.postpone(hotness);
    }

    fn postpone(&self, hotness: &Hotness) {
        let wait = (self.threshold / 2).max(1).saturating_mul(1 << doublings(hotness));
        hotness.due.set(hotness.count.get().saturating_add(wait));
    }
}

fn doublings(hotness: &Hotness) -> u32 {
    hotness.compilations.get().min(MOST_COMPILATIONS)
}
