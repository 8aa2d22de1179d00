//! From Cranelift's IR to machine code that can be run.
//!
//! Cranelift's `JITModule` is not used, since it logs each function at INFO, into the host's log. Little of it is
//! needed: the code reaches everything else by absolute addresses, so only its calls of itself and of
//! its stubs need linking.

mod executable;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, OnceLock};

use cranelift_codegen::control::ControlPlane;
use cranelift_codegen::ir::{ExtFuncData, ExternalName, Function, Signature, UserExternalName};
use cranelift_codegen::isa::{OwnedTargetIsa, TargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_codegen::{CompiledCode, Context, FinalizedRelocTarget};
use cranelift_frontend::FunctionBuilderContext;
use odc_core::tiering::{Compiled, Job, MachineCode, Refusal, Request, SideExit};
use odc_syntax::diagnostics::render::dump;

use crate::dumps::Dumps;
use crate::ir::Graph;
use crate::lower::{self, Imports, Stub};
use executable::Executable;

const PAGE: usize = 4096;
/// An allowance for the records that are kept of each piece of code.
const BOOKKEEPING: usize = 2048;

/// Cranelift takes up to 10 µs for each node, and cannot be stopped. From this many on, it would hold up an interrupt,
/// and is worth another thread.
const LARGE: usize = 300;

pub(crate) struct Backend {
    isa: OwnedTargetIsa,
    builder: FunctionBuilderContext,
}

impl Backend {
    pub fn new() -> Result<Box<Self>, Refusal> {
        static ISA: OnceLock<Option<OwnedTargetIsa>> = OnceLock::new();
        let isa = ISA.get_or_init(host_isa).clone().ok_or(Refusal::Unavailable)?;
        Ok(Box::new(Self { isa, builder: FunctionBuilderContext::new() }))
    }

    /// Lowering reads the heap, so it happens now. The job points to nothing of the engine's.
    pub fn compile(&mut self, graph: &Graph, request: &Request<'_>, dumps: Dumps) -> (Compiled, Job) {
        let (name, mut context) = (request.label(), Context::new());
        context.set_disasm(dumps.asm);
        let function = &mut context.func;
        function.signature = lower::own_signature(request, self.isa.default_call_conv());
        let (imports, target) = (import_all(function), self.isa.frontend_config());
        let exits = lower::function(graph, request, imports, function, &mut self.builder, target);
        if dumps.clif {
            dump(format_args!("Cranelift IR of {name}:\n{function}\n"));
        }

        let (isa, records) = (Arc::clone(&self.isa), BOOKKEEPING + exits.iter().map(SideExit::size).sum::<usize>());
        let work = AssertUnwindSafe(move || finish(context, &*isa, &name, records));
        let finish = Box::new(|| catch_unwind(work).unwrap_or(Err(Refusal::Failed)));
        let (constants, assumed, assigned) = (graph.constants(), graph.assumed.clone(), graph.assigned.clone());
        (Compiled { exits, constants, assumed, assigned }, Job { finish, is_long: graph.nodes.len() >= LARGE })
    }
}

/// The machine code of the function in `context`, whose `records` take so many bytes.
fn finish(mut context: Context, isa: &dyn TargetIsa, name: &str, records: usize) -> Result<MachineCode, Refusal> {
    let code = context.compile(isa, &mut ControlPlane::default()).map_err(|error| bug(error.inner))?;
    if let Some(listing) = &code.vcode {
        dump(format_args!("machine code of {name}:\n{listing}\n"));
    }
    let alignment = code.buffer.alignment.max(isa.function_alignment().minimum);
    let bytes = link(code, alignment, isa)?;
    let executable = Executable::new(&bytes, alignment, isa).ok_or(Refusal::Unavailable)?;
    executable.tell_perf(name);
    let size = records + bytes.len().next_multiple_of(PAGE);
    Ok(MachineCode { entry: executable.entry(), size, memory: Box::new(executable) })
}

/// The names by which `function` makes direct calls. Their numbers are the callees' places in the linked code.
fn import_all(function: &mut Function) -> Imports {
    let own = function.signature.clone();
    let mut import = |number: u32, signature: Signature| {
        let signature = function.import_signature(signature);
        let name = ExternalName::user(function.declare_imported_user_function(UserExternalName::new(0, number)));
        function.import_function(ExtFuncData { name, signature, colocated: true, patchable: false })
    };
    Imports { itself: import(0, own), stubs: Stub::ALL.map(|stub| import(1 + stub as u32, stub.signature())) }
}

/// The bytes of `code` and then of the stubs, with the calls among them resolved. They run at any address that has
/// this alignment. A call of one of Cranelift's library routines is refused.
fn link(code: &CompiledCode, alignment: u32, isa: &dyn TargetIsa) -> Result<Vec<u8>, Refusal> {
    let stubs = if code.buffer.relocs().is_empty() { &[] } else { stubs(isa)? };
    let (mut text, mut control) = (isa.text_section_builder(1 + stubs.len()), ControlPlane::default());
    for code in [code].into_iter().chain(stubs) {
        let start = text.append(true, code.code_buffer(), alignment, &mut control);
        for relocation in code.buffer.relocs() {
            let offset = start + u64::from(relocation.offset);
            let is_resolved = matches!(relocation.target, FinalizedRelocTarget::ExternalName(ExternalName::User(name))
                if text.resolve_reloc(offset, relocation.kind, relocation.addend, name.as_u32() as usize));
            if !is_resolved {
                return Err(bug(relocation));
            }
        }
    }
    Ok(text.finish(&mut control))
}

fn stubs(isa: &dyn TargetIsa) -> Result<&'static [CompiledCode], Refusal> {
    static STUBS: OnceLock<Vec<CompiledCode>> = OnceLock::new();
    if let Some(stubs) = STUBS.get() {
        return Ok(stubs);
    }
    // No thread waits while another compiles them, since in a child of `fork` that would be for ever.
    let compile = |stub: Stub| {
        let mut context = Context::new();
        context.func.signature = stub.signature();
        let trampoline = import_all(&mut context.func).stubs[Stub::Trampoline as usize];
        stub.build(&mut context.func, trampoline, isa.frontend_config());
        context.compile(isa, &mut ControlPlane::default()).cloned().map_err(|error| bug(error.inner))
    };
    let stubs = Stub::ALL.into_iter().map(compile).collect::<Result<_, _>>()?;
    Ok(STUBS.get_or_init(|| stubs))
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
