//! The compiling tier of the `odc` engine. **Depend on `odc`, not on this.**
//!
//! A hot function or loop goes one way: bytecode and its type feedback become an IR in SSA form (`ir`, `build`),
//! the IR is improved (`passes`), and then becomes Cranelift's (`lower`), which becomes machine code (`backend`).
//! Each of these uses only those before it. Only the last two know of Cranelift, and none knows of any grammar.

#![deny(clippy::wildcard_enum_match_arm, clippy::match_wildcard_for_single_variants)]

mod backend;
mod build;
mod dumps;
mod ir;
mod lower;
mod passes;

use std::panic::{AssertUnwindSafe, catch_unwind};

use odc_core::tiering::{Compiled, Compiler, Job, Refusal, Request};
use odc_syntax::diagnostics::render::dump;

pub use dumps::Dumps;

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

    fn run(&mut self, request: &Request<'_>) -> Result<(Compiled, Job), Refusal> {
        let mut backend = self.backend.take().map_or_else(backend::Backend::new, Ok)?;
        let shows_ir = self.dumps.ir;
        let graph = optimised(request, &mut |stage, graph| {
            if shows_ir && stage == BUILT {
                dump(format_args!("{}\n", request.function.prototype));
            }
            if shows_ir {
                dump(format_args!("IR of {}, {stage}:\n{graph}\n", request.label()));
            }
        });
        let compiled = graph.map(|graph| backend.compile(&graph, request, self.dumps));
        self.backend = Some(backend);
        compiled
    }
}

impl Compiler for Cranelift {
    fn compile(&mut self, request: &Request<'_>) -> Result<(Compiled, Job), Refusal> {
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
    let mut finish = |stage, graph: &ir::Graph| {
        observe(stage, graph);
        // The panic is a "failed" refusal to the tests, and a crash to the fuzzers.
        #[cfg(any(debug_assertions, fuzzing))]
        if let Err(flaw) = graph.verify() {
            panic!("the IR of {} is invalid at the stage `{stage}`: {flaw}\n{graph}", request.label());
        }
    };
    let mut graph = build::graph(request)?;
    finish(BUILT, &graph);
    for (name, pass) in passes::ALL {
        if request.signal.is_raised() {
            return Err(Refusal::Interrupted);
        }
        pass(&mut graph);
        finish(name, &graph);
    }
    Ok(graph)
}
