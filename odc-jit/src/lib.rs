//! The compiling tier of the `odc` engine. **Depend on `odc`, not on this.**
//!
//! A hot function or loop goes one way: bytecode and its profile become an IR in SSA form (`build`), the
//! IR is improved (`passes`), and then becomes Cranelift's (`lower`), which becomes machine code
//! (`backend`). Only the last two know of Cranelift, and none knows of any syntax.

mod backend;
mod build;
mod ir;
mod lower;
mod passes;

use std::panic::{AssertUnwindSafe, catch_unwind};

use odc_core::tiering::{Compiled, Compiler, Refusal, Request};
use odc_syntax::diagnostics::render::dump;

/// Which stages to show on standard error.
#[derive(Debug, Clone, Copy, Default)]
pub struct Dumps {
    /// The bytecode, and the IR after each pass.
    pub ir: bool,
    /// Cranelift's IR.
    pub clif: bool,
    /// The machine code.
    pub asm: bool,
}

/// One engine's compiler. It costs nothing until it first compiles.
pub struct Cranelift {
    dumps: Dumps,
    backend: Option<Box<backend::Backend>>,
}

impl Cranelift {
    /// A compiler that shows these stages.
    pub fn new(dumps: Dumps) -> Self {
        Self { dumps, backend: None }
    }

    fn run(&mut self, request: &Request<'_>) -> Result<Compiled, Refusal> {
        let mut backend = self.backend.take().map_or_else(backend::Backend::new, Ok)?;
        let shows_ir = self.dumps.ir;
        let graph = optimised(request, &mut |stage, graph| {
            if shows_ir && stage == BUILT {
                dump(format_args!("{}\n", request.function.prototype));
            }
            if shows_ir {
                dump(format_args!("IR of {}, {stage}:\n{graph}\n", name(request)));
            }
        });
        let compiled = graph.and_then(|graph| backend.compile(&graph, request, self.dumps));
        self.backend = Some(backend);
        compiled
    }
}

impl Compiler for Cranelift {
    fn compile(&mut self, request: &Request<'_>) -> Result<Compiled, Refusal> {
        // A bug in the compiler must not harm the host, since the interpreter can run the code instead.
        catch_unwind(AssertUnwindSafe(|| self.run(request))).unwrap_or(Err(Refusal::Failed))
    }
}

/// The IR for `request` as it is built and after each pass, with the name of each stage.
pub fn stages(request: &Request<'_>) -> Vec<(&'static str, String)> {
    let mut stages = Vec::new();
    // What is refused has no stages.
    let _ = optimised(request, &mut |stage, graph| stages.push((stage, graph.to_string())));
    stages
}

const BUILT: &str = "built";

fn optimised(request: &Request<'_>, observe: &mut dyn FnMut(&'static str, &ir::Graph)) -> Result<ir::Graph, Refusal> {
    let mut graph = build::graph(request)?;
    observe(BUILT, &graph);
    for (name, pass) in passes::ALL {
        if request.signal.is_raised() {
            return Err(Refusal::Interrupted);
        }
        pass(&mut graph);
        observe(name, &graph);
    }
    Ok(graph)
}

/// What dumps and profilers call the code.
fn name(request: &Request<'_>) -> String {
    let function = request.function;
    let name = odc_syntax::diagnostics::clip(&function.prototype.name).into_owned();
    match request.loop_site {
        Some(site) => format!(
            "{name} loop at line {}",
            function.place(function.prototype.loops[site as usize].start).position().line
        ),
        None => name,
    }
}
