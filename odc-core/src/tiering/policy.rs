//! What happens when a function or a loop is hot: what is compiled, on which thread, and when it is installed.
//!
//! Every tier gives the same results and takes the same fuel, so none of this shows in what a script does.

use std::rc::Rc;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::cache::CodeCache;
use super::compiler::{Job, MachineCode, Refusal, Request};
use super::helpers;
use super::queue::Draft;
use crate::heap::Ref;
use crate::interpreter::{Function, Vm};

/// The calls or iterations between two looks at whether code is ready. A look costs about as much as ten iterations.
const LOOK_AFTER: u32 = 200;
/// How long to wait for a job between two polls.
const PATIENCE: Duration = Duration::from_millis(1);
/// A loop that is hot after being reached this often is short, and its surroundings will soon be hot too.
const LEAST_REACHED: u32 = 4;
/// Compiling a piece of code costs about half as much as interpreting it for this many thresholds.
const MOST_THRESHOLDS: u32 = 8;
/// So many pieces take a few milliseconds, which a run may stake before it asks for more evidence.
const PIECES_PER_RAISE: u32 = 16;

#[cold]
pub(super) fn when_hot(vm: &mut Vm, function: Ref<Function>, loop_site: Option<u32>) {
    if !vm.compiled().are_under_way() {
        let freed = CodeCache::of(vm).free_retired();
        vm.heap.discharge(freed);
    }
    while install_next(vm, Duration::ZERO) {}
    let hotness = function.hotness_of(loop_site);
    if hotness.machine_code().is_some() {
        return;
    }
    let shortfall = threshold_of_run(vm).saturating_sub(hotness.count.get());
    let is_promoted = hotness.count.get() < vm.settings.threshold;
    if shortfall > 0 && !is_promoted {
        return hotness.wait(shortfall);
    }
    let cache = CodeCache::of(vm);
    if loop_site.is_some_and(|site| defers_to_outer(cache, function, site)) {
        return;
    }
    if !cache.queue.has(function, loop_site) && !cache.queue.is_full() {
        let started = Instant::now();
        compile(vm, function, loop_site);
        CodeCache::of(vm).statistics.compile_time += started.elapsed();
    } else {
        hotness.wait(LOOK_AFTER);
    }
}

fn threshold_of_run(vm: &Vm) -> u32 {
    let raises = if vm.settings.raises_threshold { vm.budget.compilations / PIECES_PER_RAISE } else { 0 };
    vm.settings.threshold.saturating_mul(MOST_THRESHOLDS.min(1 + raises))
}

/// Has the code around a short loop compiled in its place, which spares compiling the loop twice.
fn defers_to_outer(cache: &CodeCache, function: Ref<Function>, site: u32) -> bool {
    let (hotness, around) = (&function.loops[site as usize], function.loop_around(site));
    let outer = function.hotness_of(around);
    let is_first_time = hotness.trip_count.replace(Some(function.trip_count(site))).is_none();
    let is_short_loop = !function.prototype.is_checkpoint(site) && outer.count.get() >= LEAST_REACHED;
    let promotes = is_first_time && is_short_loop && outer.compilations.get() == 0;
    if promotes {
        outer.wait(0);
    }
    // Should this very run of the loop be long, it becomes hot again.
    let mut surroundings = std::iter::successors(Some(around), |outer| outer.map(|site| function.loop_around(site)));
    let defers = promotes || surroundings.any(|outer| cache.queue.has(function, outer));
    if defers {
        hotness.wait(cache.threshold.max(1));
    }
    defers
}

fn compile(vm: &mut Vm, function: Ref<Function>, loop_site: Option<u32>) {
    let hotness = function.hotness_of(loop_site);
    if CodeCache::of(vm).compiler.is_none() {
        return hotness.give_up();
    }
    let outcome = draft(vm, function, loop_site);
    vm.budget.compilations = vm.budget.compilations.saturating_add(1);
    hotness.compilations.update(|count| count.saturating_add(1));
    let (draft, job) = match outcome {
        Ok(started) => started,
        Err(refusal) => return CodeCache::of(vm).refuse(function, loop_site, refusal),
    };
    // Handing a short job to another thread loses more time than it gains.
    if !job.is_long {
        return install(vm, draft, (job.finish)());
    }
    // A long one is handed over in any case, so that an interrupt need not wait for it.
    let is_in_background = vm.settings.compiles_in_background;
    hotness.wait(LOOK_AFTER);
    CodeCache::of(vm).queue.push(draft, job);
    while !is_in_background && CodeCache::of(vm).queue.has(function, loop_site) && !vm.budget.signal.is_raised() {
        install_next(vm, PATIENCE);
    }
}

/// Does the part of compiling that reads the engine. From then on, the engine watches what the code assumes.
fn draft(vm: &mut Vm, function: Ref<Function>, loop_site: Option<u32>) -> Result<(Draft, Job), Refusal> {
    if vm.heap.footprint() >= vm.settings.limits.memory {
        return Err(Refusal::NoMemory);
    }
    let (helpers, cache) = (helpers::of(vm), CodeCache::of(vm));
    if cache.is_crowded() {
        return Err(Refusal::TooMany);
    }
    let id = cache.next_id;
    cache.next_id = id.wrapping_add(1);
    // The compiler is taken out while it reads the rest of the engine.
    let mut compiler = cache.compiler.take().ok_or(Refusal::Unavailable)?;
    let (settings, heap, signal) = (&vm.settings, &vm.heap, Arc::as_ref(&vm.budget.signal));
    let outcome = compiler.compile(&Request { function, loop_site, id, settings, heap, signal, helpers });
    CodeCache::of(vm).compiler = Some(compiler);
    let (mut compiled, job) = outcome?;

    compiled.assigned.iter().for_each(|&global| vm.allow_plain_stores(global));
    compiled.assumed.iter().for_each(|global| global.assumed.set(true));
    let constants = Rc::from(std::mem::take(&mut compiled.constants));
    function.hotness_of(loop_site).keep(Rc::clone(&constants));
    let statistics = &mut CodeCache::of(vm).statistics;
    *if loop_site.is_some() { &mut statistics.loops } else { &mut statistics.functions } += 1;
    Ok((Draft { id, function, loop_site, compiled, constants }, job))
}

/// Says whether the oldest job has ended within `patience`.
fn install_next(vm: &mut Vm, patience: Duration) -> bool {
    CodeCache::of(vm).queue.pop(patience).map(|(draft, product)| install(vm, draft, product)).is_some()
}

fn install(vm: &mut Vm, draft: Draft, product: Result<MachineCode, Refusal>) {
    match product {
        Ok(machine_code) => {
            vm.heap.charge(machine_code.size);
            CodeCache::of(vm).install(draft, machine_code);
        }
        Err(refusal) => CodeCache::of(vm).refuse(draft.function, draft.loop_site, refusal),
    }
}
