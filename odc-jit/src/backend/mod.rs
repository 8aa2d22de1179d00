//! From Cranelift's IR to machine code that can be run.
//!
//! Cranelift's `JITModule` is not used, since it logs each function at INFO, into the host's log. Little of it is
//! needed: the code reaches everything else by absolute addresses, so only its calls of itself need linking.

mod executable;

use std::sync::{Arc, OnceLock};

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::{ExtFuncData, ExternalName, FuncRef, Function, UserExternalName};
use cranelift_codegen::isa::{OwnedTargetIsa, TargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_codegen::{CompiledCode, Context, FinalizedRelocTarget};
use cranelift_frontend::FunctionBuilderContext;
use odc_core::runtime::BackgroundTask;
use odc_core::tiering::{Compiled, Refusal, Request, SideExit};
use odc_syntax::diagnostics::render::dump;

use crate::dumps::{self, Dumps};
use crate::ir::Graph;
use crate::lower;
use executable::Executable;

const PAGE: usize = 4096;
/// An allowance for the records that are kept of each piece of code.
const BOOKKEEPING: usize = 2048;

/// Cranelift takes some 20 µs for each node, and cannot be stopped. From this many on, it would hold up an interrupt.
const LARGE: usize = 300;

pub(crate) struct Backend {
    isa: OwnedTargetIsa,
    builder: FunctionBuilderContext,
    background: BackgroundTask,
}

/// A function on its way to machine code. It points to nothing of the engine's, so any thread can finish it.
struct Job {
    isa: OwnedTargetIsa,
    context: Context,
}

/// Linked machine code, which runs at any address that has its alignment.
struct MachineCode {
    bytes: Vec<u8>,
    alignment: u32,
    listing: Option<String>,
}

impl Backend {
    pub fn new() -> Result<Box<Self>, Refusal> {
        static ISA: OnceLock<Option<OwnedTargetIsa>> = OnceLock::new();
        let isa = ISA.get_or_init(host_isa).clone().ok_or(Refusal::Unavailable)?;
        Ok(Box::new(Self { isa, builder: FunctionBuilderContext::new(), background: BackgroundTask::default() }))
    }

    pub fn compile(&mut self, graph: &Graph, request: &Request<'_>, dumps: Dumps) -> Result<Compiled, Refusal> {
        // Lowering reads the heap, so it happens on the engine's thread.
        let (name, mut context) = (dumps::name(request), Context::new());
        context.set_disasm(dumps.asm);
        context.func.signature = lower::own_signature(request, self.isa.default_call_conv());
        let itself = import_itself(&mut context.func);
        let exits =
            lower::function(graph, request, itself, &mut context.func, &mut self.builder, self.isa.frontend_config());
        if dumps.clif {
            dump(format_args!("Cranelift IR of {name}:\n{}\n", context.func));
        }

        // A large job runs in the background, so that an interrupt can abandon it.
        let job = Job { isa: Arc::clone(&self.isa), context };
        let code = if graph.nodes.len() < LARGE {
            job.finish()
        } else {
            self.background.run(request.signal, |_| job.finish()).unwrap_or(Err(Refusal::Interrupted))
        }?;
        if let Some(listing) = &code.listing {
            dump(format_args!("machine code of {name}:\n{listing}\n"));
        }

        let executable = Executable::new(&code.bytes, code.alignment, &*self.isa).ok_or(Refusal::Unavailable)?;
        executable.tell_perf(&name);
        Ok(Compiled {
            entry: executable.entry(),
            size: BOOKKEEPING
                + code.bytes.len().next_multiple_of(PAGE)
                + exits.iter().map(SideExit::size).sum::<usize>(),
            exits,
            constants: graph.constants(),
            assumed: graph.assumed.clone(),
            assigned: graph.assigned.clone(),
            memory: Box::new(executable),
        })
    }
}

impl Job {
    fn finish(mut self) -> Result<MachineCode, Refusal> {
        let code = self.context.compile(&*self.isa, &mut ControlPlane::default()).map_err(|error| bug(error.inner))?;
        let alignment = code.buffer.alignment.max(self.isa.function_alignment().minimum);
        Ok(MachineCode { bytes: link(code, alignment, &*self.isa)?, alignment, listing: code.vcode.clone() })
    }
}

/// The name by which `function` makes a direct call of itself.
fn import_itself(function: &mut Function) -> FuncRef {
    let signature = function.signature.clone();
    let signature = function.import_signature(signature);
    let name = ExternalName::user(function.declare_imported_user_function(UserExternalName::new(0, 0)));
    function.import_function(ExtFuncData { name, signature, colocated: true, patchable: false })
}

/// The bytes of `code`, with its calls of itself resolved. A call of one of Cranelift's library routines is refused.
fn link(code: &CompiledCode, alignment: u32, isa: &dyn TargetIsa) -> Result<Vec<u8>, Refusal> {
    let (mut text, mut control) = (isa.text_section_builder(1), ControlPlane::default());
    let start = text.append(true, code.code_buffer(), alignment, &mut control);
    for relocation in code.buffer.relocs() {
        let is_itself = matches!(relocation.target, FinalizedRelocTarget::ExternalName(ExternalName::User(_)));
        if !is_itself
            || !text.resolve_reloc(start + u64::from(relocation.offset), relocation.kind, relocation.addend, 0)
        {
            return Err(bug(relocation));
        }
    }
    Ok(text.finish(&mut control))
}

fn host_isa() -> Option<OwnedTargetIsa> {
    let is_verified = if cfg!(any(debug_assertions, fuzzing)) { "true" } else { "false" };
    let mut flags = settings::builder();
    for (name, value) in [
        // After our passes, Cranelift's optimiser was measured to add compile time and no speed.
        ("opt_level", "none"),
        ("enable_verifier", is_verified),
        ("enable_probestack", "true"),
        ("probestack_strategy", "inline"),
        ("unwind_info", "false"),
    ] {
        flags.set(name, value).ok()?;
    }
    let isa = cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()?;
    (isa.pointer_bits() == 64).then_some(isa)
}

fn bug(cause: impl std::fmt::Debug) -> Refusal {
    if cfg!(any(debug_assertions, fuzzing)) {
        panic!("our code cannot be compiled or linked: {cause:?}");
    }
    Refusal::Failed
}
