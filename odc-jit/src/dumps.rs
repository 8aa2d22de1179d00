//! What a person who studies the compiler asks to see.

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
