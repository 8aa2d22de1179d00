//! The small functions that come with a piece of code, for its cold paths to call.
//!
//! They preserve all registers. An ordinary call, however seldom it is made, would have the register allocator keep the
//! hot path's values on the stack.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{AbiParam, Block, FuncRef, Function, InstBuilder, MemFlagsData, Signature};
use cranelift_codegen::ir::{StackSlotData, StackSlotKind};
use cranelift_codegen::isa::{CallConv, TargetFrontendConfig};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use odc_core::Value;
use odc_core::heap::Heap;
use odc_core::tiering::remember;

use super::emit::signature;
use super::{WORD, Word};

/// A helper's address, and the most arguments that one takes.
pub(super) const TRAMPOLINE_WORDS: u32 = 6;

#[derive(Clone, Copy)]
pub(crate) enum Stub {
    /// `(words)`: calls a helper, which ignores extra arguments, and leaves its result in the first word.
    Trampoline,
    /// `(owner, value)`: the write barrier. It calls the engine only to give a young value to an old owner.
    Barrier,
}

impl Stub {
    pub const ALL: [Self; 2] = [Self::Trampoline, Self::Barrier];

    pub fn signature(self) -> Signature {
        let words = match self {
            Self::Trampoline => 1,
            Self::Barrier => 2,
        };
        Signature { params: vec![AbiParam::new(I64); words], returns: Vec::new(), call_conv: CallConv::PreserveAll }
    }

    /// Fills `function`, which has its signature and may call the `trampoline`.
    pub fn build(self, function: &mut Function, trampoline: FuncRef, target: TargetFrontendConfig) {
        let mut context = FunctionBuilderContext::new();
        let mut builder = FunctionBuilder::new(function, &mut context);
        let (entry, done) = (builder.create_block(), builder.create_block());
        builder.append_block_params_for_function_params(entry);
        builder.switch_to_block(entry);
        let parameters = builder.block_params(entry).to_vec();
        match self {
            Self::Trampoline => call_helper(&mut builder, parameters[0], target.default_call_conv),
            Self::Barrier => barrier(&mut builder, [parameters[0], parameters[1]], trampoline, done),
        }
        builder.ins().jump(done, &[]);
        builder.switch_to_block(done);
        builder.ins().return_(&[]);
        builder.seal_all_blocks();
        builder.finalize(target);
    }
}

fn call_helper(builder: &mut FunctionBuilder<'_>, address: Word, convention: CallConv) {
    let load = |index| builder.ins().load(I64, MemFlagsData::trusted(), address, index * WORD);
    let words: Vec<_> = (0..TRAMPOLINE_WORDS as i32).map(load).collect();
    let helper = builder.import_signature(signature(words.len() - 1, convention));
    let call = builder.ins().call_indirect(helper, words[0], &words[1..]);
    let result = builder.inst_results(call)[0];
    builder.ins().store(MemFlagsData::trusted(), result, address, 0);
}

fn barrier(builder: &mut FunctionBuilder<'_>, [owner, value]: [Word; 2], trampoline: FuncRef, done: Block) {
    let go_on_if = |builder: &mut FunctionBuilder<'_>, bit: Word, is_set: bool| {
        let next = builder.create_block();
        let [if_set, if_clear] = if is_set { [next, done] } else { [done, next] };
        builder.ins().brif(bit, if_set, &[], if_clear, &[]);
        builder.switch_to_block(next);
    };
    let is_old = mark(builder, owner);
    go_on_if(builder, is_old, true);
    let (tags, tag) =
        (builder.ins().iconst(I64, Value::POINTER_TAGS), builder.ins().band_imm_s(value, Value::BOXED_MASK));
    let shifted = builder.ins().ushr(tags, tag);
    let is_pointer = builder.ins().band_imm_s(shifted, 1);
    go_on_if(builder, is_pointer, true);
    let is_old = mark(builder, value);
    go_on_if(builder, is_old, false);

    let size = TRAMPOLINE_WORDS * WORD as u32;
    let slot =
        builder.create_sized_stack_slot(StackSlotData::new(StackSlotKind::ExplicitSlot, size, WORD.ilog2() as u8));
    let helper = builder.ins().iconst(I64, remember as *const () as i64);
    for (index, word) in (0..).zip([helper, owner, value]) {
        builder.ins().stack_store(I64, word, slot, index * WORD);
    }
    let words = builder.ins().stack_addr(I64, slot, 0);
    builder.ins().call(trampoline, &[words]);
}

fn mark(builder: &mut FunctionBuilder<'_>, value: Word) -> Word {
    let block = builder.ins().band_imm_s(value, Heap::BLOCK_MASK);
    let marks = builder.ins().iadd_imm_s(block, i64::from(Heap::MARKS));
    bit_of_cell(builder, marks, value)
}

/// The bit for the cell of `value` in a `bitmap` of its block, which has one for each word.
pub(super) fn bit_of_cell(builder: &mut FunctionBuilder<'_>, bitmap: Word, value: Word) -> Word {
    // A word of the bitmap stands for 512 bytes, and a shift takes its amount modulo 64.
    let (offset, position) = (builder.ins().ushr_imm_s(value, 6), builder.ins().ushr_imm_s(value, 3));
    let offset = builder.ins().band_imm_s(offset, !Heap::BLOCK_MASK >> 6 & !7);
    let address = builder.ins().iadd(bitmap, offset);
    let bits = builder.ins().load(I64, MemFlagsData::trusted(), address, 0);
    let shifted = builder.ins().ushr(bits, position);
    builder.ins().band_imm_s(shifted, 1)
}
