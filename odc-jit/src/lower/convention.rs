//! How compiled code is called. `odc_core::tiering::Helpers` has the engine's side of it.
//!
//! A function takes its caller's root frame, itself, and then its parameters, or their address if they are many.
//! An OSR entry takes the root frame and the address of the interpreter's registers. All are plain words.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, Signature};
use cranelift_codegen::isa::CallConv;
use odc_core::interpreter::MOST_DIRECT_ARGUMENTS;
use odc_core::tiering::Request;

use super::emit::signature;
use super::stubs::{Stub, TRAMPOLINE_WORDS};
use super::{Lowering, WORD, Word};

fn function_signature(parameters: usize, convention: CallConv) -> Signature {
    signature(2 + if parameters > MOST_DIRECT_ARGUMENTS { 1 } else { parameters }, convention)
}

pub(crate) fn own_signature(request: &Request<'_>, convention: CallConv) -> Signature {
    match request.loop_site {
        Some(_) => signature(2, convention),
        None => function_signature(request.function.prototype.parameters().len(), convention),
    }
}

impl Lowering<'_> {
    pub(super) fn call_address(&mut self, address: Word, arguments: &[Word]) -> Word {
        // After a call on the hot path, there is nothing left in registers to preserve.
        self.has_hot_call |= !self.is_cold;
        if self.has_hot_call || arguments.len() >= TRAMPOLINE_WORDS as usize {
            let signature = signature(arguments.len(), self.builder.func.signature.call_conv);
            let signature = self.builder.import_signature(signature);
            let call = self.ins().call_indirect(signature, address, arguments);
            return self.builder.inst_results(call)[0];
        }
        let (slot, trampoline) = (self.cold_arguments, self.imports.stubs[Stub::Trampoline as usize]);
        for (index, &word) in (0..).zip([&address].into_iter().chain(arguments)) {
            self.ins().stack_store(I64, word, slot, index * WORD);
        }
        let words = self.ins().stack_addr(I64, slot, 0);
        self.ins().call(trampoline, &[words]);
        self.load(words, 0)
    }

    pub(super) fn parameter(&mut self, register: u32) -> Word {
        let parameters = self.request.function.prototype.parameters();
        match self.request.loop_site {
            Some(_) => self.load(self.arguments[1], register as i32 * WORD),
            None if parameters.len() > MOST_DIRECT_ARGUMENTS => {
                self.load(self.arguments[2], (register - parameters.start) as i32 * WORD)
            }
            None => self.arguments[2 + (register - parameters.start) as usize],
        }
    }
}
