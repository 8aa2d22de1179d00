//! Moving between the interpreter and machine code. The compiler itself is behind the trait [`Compiler`].
//!
//! A function or a loop that is hot is compiled here, and goes into the [`CodeCache`]. The interpreter enters a loop's
//! code in mid-run, by on-stack replacement. Machine code comes back through a [`SideExit`], by deoptimisation.

mod cache;
mod compiler;
mod deoptimize;
mod exits;
mod helpers;
pub mod shortcuts;

use std::sync::Arc;
use std::time::Instant;

pub use cache::{CodeCache, Statistics};
pub use compiler::{Compiled, Compiler, Helpers, Refusal, Request};
pub use exits::{ExitFrame, ExitReason, Recovery, SideExit, VirtualObject};

use crate::heap::{Ref, Tracer};
use crate::interpreter::{Function, Tier, Vm};
use crate::runtime::Global;

impl Tier for CodeCache {
    fn can_compile(&self) -> bool {
        self.compiler.is_some()
    }

    fn compiler(&self) -> fn(&mut Vm, Ref<Function>, Option<u32>) {
        compile
    }

    fn invalidate(&mut self, global: Ref<Global>) {
        self.retire_dependents(global);
    }

    fn trace(&self, tracer: &mut Tracer) {
        self.trace_all(tracer);
    }

    fn sweep(&mut self) -> usize {
        self.free_retired() + self.free_dead()
    }
}

#[cold]
fn compile(vm: &mut Vm, function: Ref<Function>, loop_site: Option<u32>) {
    if !vm.compiled().are_under_way() {
        let freed = CodeCache::of(vm).free_retired();
        vm.heap.discharge(freed);
    }
    let (hotness, helpers, started) = (function.hotness_of(loop_site), helpers::of(vm), Instant::now());
    let cache = CodeCache::of(vm);
    let (id, is_crowded) = (cache.next_id, cache.is_crowded());
    // The compiler is taken out while it reads the rest of the engine.
    let Some(mut compiler) = cache.compiler.take() else { return hotness.give_up() };
    let outcome = if vm.heap.footprint() >= vm.settings.limits.memory {
        Err(Refusal::NoMemory)
    } else if is_crowded {
        Err(Refusal::TooMany)
    } else {
        let (settings, heap, signal) = (&vm.settings, &vm.heap, Arc::as_ref(&vm.budget.signal));
        compiler.compile(&Request { function, loop_site, id, settings, heap, signal, helpers })
    };
    let cache = CodeCache::of(vm);
    cache.compiler = Some(compiler);
    cache.statistics.compile_time += started.elapsed();
    hotness.compilations.update(|count| count.saturating_add(1));

    match outcome {
        Ok(compiled) => {
            compiled.assigned.iter().for_each(|&global| vm.let_vary(global));
            compiled.assumed.iter().for_each(|global| global.assumed.set(true));
            vm.heap.charge(compiled.size);
            CodeCache::of(vm).install(function, loop_site, compiled);
        }
        Err(refusal) => cache.refuse(hotness, refusal),
    }
}
