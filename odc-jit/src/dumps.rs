//! What a person who studies the compiler asks to see, and the names under which code is shown.

use odc_core::tiering::Request;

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

/// What dumps and profilers call the code.
pub(crate) fn name(request: &Request<'_>) -> String {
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
