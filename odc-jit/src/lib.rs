//! x
#![allow(missing_docs)]
use odc_core::vm::*;
pub struct Dumps {
    pub ir: bool,
    pub clif: bool,
    pub asm: bool,
}
pub struct Cranelift;
impl Cranelift {
    pub fn new(_: Dumps) -> Self {
        Self
    }
}
impl Compiler for Cranelift {
    fn compile(&mut self, _: &Request<'_>) -> Result<Compiled, Refusal> {
        Err(Refusal::Unavailable)
    }
}
