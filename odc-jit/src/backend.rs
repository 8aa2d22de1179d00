//! From Cranelift's IR to executable memory.
//!
//! Each piece of code has a module of its own. That costs a page, but a module is all that Cranelift can
//! free, and code that is replaced must not pile up.

use std::sync::{Arc, OnceLock};

use cranelift_codegen::Context;
use cranelift_codegen::isa::OwnedTargetIsa;
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::FunctionBuilderContext;
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Linkage, Module, ModuleError, default_libcall_names};
use odc_core::render::dump;
use odc_core::vm::{Compiled, Refusal, Request};

use crate::ir::Graph;
use crate::{Dumps, lower};

const PAGE: usize = 4096;

/// Buffers that are kept from one compilation to the next.
pub(crate) struct Backend {
    isa: OwnedTargetIsa,
    context: Context,
    builder: FunctionBuilderContext,
}

/// Frees its code when it is dropped, which a bare module does not.
struct Memory(Option<JITModule>);

impl Backend {
    pub fn new() -> Result<Box<Self>, Refusal> {
        static ISA: OnceLock<Option<OwnedTargetIsa>> = OnceLock::new();
        let isa = ISA.get_or_init(host_isa).clone().ok_or(Refusal::Unavailable)?;
        Ok(Box::new(Self { isa, context: Context::new(), builder: FunctionBuilderContext::new() }))
    }

    pub fn compile(&mut self, graph: &Graph, request: &Request<'_>, dumps: Dumps) -> Result<Compiled, Refusal> {
        let mut memory = Memory(None);
        let module =
            memory.0.insert(JITModule::new(JITBuilder::with_isa(Arc::clone(&self.isa), default_libcall_names())));
        let name = crate::name(request);
        self.context.clear();
        self.context.set_disasm(dumps.asm);
        self.context.func.signature = lower::own_signature(request, self.isa.default_call_conv());
        // Under `perf record`, the module writes this name to the map file that `perf report` reads.
        let id = module
            .declare_function(&format!("odc {name}"), Linkage::Local, &self.context.func.signature)
            .map_err(refusal)?;
        let itself = module.declare_func_in_func(id, &mut self.context.func);
        let lowered = lower::function(
            graph,
            request,
            itself,
            &mut self.context.func,
            &mut self.builder,
            self.isa.frontend_config(),
        );
        if dumps.clif {
            dump(format_args!("Cranelift IR of {name}:\n{}\n", self.context.func));
        }
        module.define_function(id, &mut self.context).map_err(refusal)?;
        module.finalize_definitions().map_err(refusal)?;

        let code = self.context.compiled_code().ok_or(Refusal::Failed)?;
        if let Some(listing) = &code.vcode {
            dump(format_args!("machine code of {name}:\n{listing}\n"));
        }
        Ok(Compiled {
            entry: module.get_finalized_function(id).expose_provenance(),
            size: code.code_buffer().len().next_multiple_of(PAGE) + lowered.size(),
            exits: lowered.exits,
            constants: graph.constants(),
            assumed: graph.assumed.clone(),
            assigned: graph.assigned.clone(),
            memory: Box::new(memory),
        })
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        if let Some(module) = self.0.take() {
            // SAFETY: the engine drops code only when none of it is running, and nothing points to it.
            unsafe { module.free_memory() };
        }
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
