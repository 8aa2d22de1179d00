//! From Cranelift's IR to executable memory.
//!
//! Each piece of code has a module of its own. That costs a page, but a module is all that Cranelift can
//! free, and code that is replaced must not pile up.

use std::mem::ManuallyDrop;
use std::sync::{Arc, OnceLock};

use cranelift_codegen::Context;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::FunctionBuilderContext;
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{FuncId, Linkage, Module, ModuleError, default_libcall_names};
use odc_core::runtime::BackgroundTask;
use odc_core::tiering::{Compiled, Refusal, Request, SideExit};
use odc_syntax::diagnostics::render::dump;

use crate::ir::Graph;
use crate::{Dumps, lower};

const PAGE: usize = 4096;
/// About what a module holds besides its code.
const MODULE: usize = 2048;

/// Cranelift takes some 20 µs for each node, and cannot be stopped. From this many on, it would hold up an interrupt.
const LARGE: usize = 300;

pub(crate) struct Backend {
    isa: OwnedTargetIsa,
    builder: FunctionBuilderContext,
    aside: BackgroundTask,
}

/// A function on its way into a module. It points to nothing of the engine's, so any thread can finish it.
struct Job {
    memory: Memory,
    context: Context,
    id: FuncId,
}

/// Frees its code when it is dropped, which a bare module does not.
struct Memory(ManuallyDrop<JITModule>);

impl Backend {
    pub fn new() -> Result<Box<Self>, Refusal> {
        static ISA: OnceLock<Option<OwnedTargetIsa>> = OnceLock::new();
        let isa = ISA.get_or_init(host_isa).clone().ok_or(Refusal::Unavailable)?;
        Ok(Box::new(Self { isa, builder: FunctionBuilderContext::new(), aside: BackgroundTask::default() }))
    }

    pub fn compile(&mut self, graph: &Graph, request: &Request<'_>, dumps: Dumps) -> Result<Compiled, Refusal> {
        let mut memory = Memory(ManuallyDrop::new(JITModule::new(JITBuilder::with_isa(
            Arc::clone(&self.isa),
            default_libcall_names(),
        ))));
        let (name, mut context) = (crate::name(request), Context::new());
        context.set_disasm(dumps.asm);
        context.func.signature = lower::own_signature(request, self.isa.default_call_conv());
        // Under `perf record`, the module writes this name to the map file that `perf report` reads.
        let id = memory
            .0
            .declare_function(&format!("odc {name}"), Linkage::Local, &context.func.signature)
            .map_err(refusal)?;
        let itself = memory.0.declare_func_in_func(id, &mut context.func);
        let exits =
            lower::function(graph, request, itself, &mut context.func, &mut self.builder, self.isa.frontend_config());
        if dumps.clif {
            dump(format_args!("Cranelift IR of {name}:\n{}\n", context.func));
        }

        let job = Job { memory, context, id };
        let Job { memory, context, .. } = if graph.nodes.len() < LARGE {
            job.finish()
        } else {
            self.aside.run(request.signal, |_| job.finish()).unwrap_or(Err(Refusal::Interrupted))
        }?;
        let code = context.compiled_code().ok_or(Refusal::Failed)?;
        if let Some(listing) = &code.vcode {
            dump(format_args!("machine code of {name}:\n{listing}\n"));
        }
        Ok(Compiled {
            entry: memory.0.get_finalized_function(id).expose_provenance(),
            size: MODULE
                + code.code_buffer().len().next_multiple_of(PAGE)
                + exits.iter().map(SideExit::size).sum::<usize>(),
            exits,
            constants: graph.constants(),
            assumed: graph.assumed.clone(),
            assigned: graph.assigned.clone(),
            memory: Box::new(memory),
        })
    }
}

impl Job {
    fn finish(mut self) -> Result<Self, Refusal> {
        self.memory.0.define_function(self.id, &mut self.context).map_err(refusal)?;
        self.memory.0.finalize_definitions().map_err(refusal)?;
        Ok(self)
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        // SAFETY: the module is taken once. The engine drops code only when none of it is running, and
        // nothing points to it.
        unsafe { ManuallyDrop::take(&mut self.0).free_memory() };
    }
}

fn host_isa() -> Option<OwnedTargetIsa> {
    let is_checked = if cfg!(any(debug_assertions, fuzzing)) { "true" } else { "false" };
    let mut flags = settings::builder();
    for (name, value) in [
        // After our passes, Cranelift's optimiser was measured to add compile time and no speed.
        ("opt_level", "none"),
        ("enable_verifier", is_checked),
        ("enable_probestack", "true"),
        ("probestack_strategy", "inline"),
        ("unwind_info", "false"),
    ] {
        flags.set(name, value).ok()?;
    }
    let isa = cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()?;
    (isa.pointer_bits() == 64).then_some(isa)
}

fn refusal(error: ModuleError) -> Refusal {
    match error {
        ModuleError::Allocation { .. } | ModuleError::Backend(_) => Refusal::Unavailable,
        error if cfg!(any(debug_assertions, fuzzing)) => panic!("Cranelift rejected our code: {error:?}"),
        _ => Refusal::Failed,
    }
}
