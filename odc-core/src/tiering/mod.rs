//! Moving between the interpreter and machine code. The compiler itself is behind the trait [`Compiler`].
//!
//! A function or a loop that is hot is compiled here, and goes into the [`CodeCache`]. The interpreter enters a loop's
//! code in mid-run, by on-stack replacement. Machine code comes back through a [`SideExit`], by deoptimisation.

mod cache;
mod cliffs;
mod compiler;
mod deoptimize;
mod exits;
mod helpers;
mod policy;
mod queue;

pub use cache::{CodeCache, Statistics};
pub use compiler::{Compiled, Compiler, Helpers, Job, MachineCode, Refusal, Request};
pub use exits::{ExitFrame, ExitReason, Location, Recovery, SideExit, VirtualObject};
pub use helpers::remember;

use crate::heap::{Ref, Tracer};
use crate::interpreter::{Function, Tier, Vm};
use crate::runtime::Global;

impl Tier for CodeCache {
    fn can_compile(&self) -> bool {
        self.compiler.is_some()
    }

    fn compiler(&self) -> fn(&mut Vm, Ref<Function>, Option<u32>) {
        policy::when_hot
    }

    fn invalidate(&mut self, global: Ref<Global>) {
        self.invalidate_for(Some(global));
    }

    fn invalidate_all(&mut self) {
        self.invalidate_for(None);
    }

    fn trace(&self, tracer: &mut Tracer) {
        self.trace_all(tracer);
    }

    fn sweep(&mut self) -> usize {
        self.free_retired() + self.free_dead()
    }
}
