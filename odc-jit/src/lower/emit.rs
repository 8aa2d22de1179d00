//! Shorthands for Cranelift's builder: words, loads and stores, and the control flow within one node.
//!
//! They know no operation of the IR. A block that is made while `is_cold` is set is laid out after all the hot ones.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{self as clif, AbiParam, BlockArg, InstBuilder, MemFlagsData, Signature};
use cranelift_codegen::isa::CallConv;
use cranelift_frontend::FuncInstBuilder;

use super::{Lowering, WORD, Word};

/// That of a function which takes so many words, and gives one.
pub(super) fn signature(words: usize, convention: CallConv) -> Signature {
    Signature { params: vec![AbiParam::new(I64); words], returns: vec![AbiParam::new(I64)], call_conv: convention }
}

impl<'a> Lowering<'a> {
    pub(super) fn ins(&mut self) -> FuncInstBuilder<'_, 'a> {
        self.builder.ins()
    }

    pub(super) fn constant(&mut self, bits: i64) -> Word {
        self.ins().iconst(I64, bits)
    }

    pub(super) fn load(&mut self, base: Word, offset: i32) -> Word {
        self.ins().load(I64, MemFlagsData::trusted(), base, offset)
    }

    pub(super) fn store(&mut self, base: Word, offset: i32, value: Word) {
        self.ins().store(MemFlagsData::trusted(), value, base, offset);
    }

    pub(super) fn load_at(&mut self, address: usize) -> Word {
        let address = self.constant(address as i64);
        self.load(address, 0)
    }

    pub(super) fn store_at(&mut self, address: usize, value: Word) {
        let address = self.constant(address as i64);
        self.store(address, 0, value);
    }

    /// Writes `words` to the scratch slot, and gives its address.
    pub(super) fn spill(&mut self, words: &[Word]) -> Word {
        let scratch = self.scratch;
        let size = &mut self.builder.func.sized_stack_slots[scratch].size;
        *size = (*size).max((words.len().max(1) * WORD as usize) as u32);
        for (index, &word) in (0..).zip(words) {
            self.ins().stack_store(I64, word, scratch, index * WORD);
        }
        self.ins().stack_addr(I64, scratch, 0)
    }

    pub(super) fn jump(&mut self, block: clif::Block, values: &[Word]) {
        let values: Vec<_> = values.iter().copied().map(BlockArg::Value).collect();
        self.ins().jump(block, &values);
    }

    pub(super) fn cold_block(&mut self) -> clif::Block {
        let block = self.builder.create_block();
        self.builder.set_cold_block(block);
        block
    }

    pub(super) fn next_block(&mut self) -> clif::Block {
        if self.is_cold { self.cold_block() } else { self.builder.create_block() }
    }

    /// Goes on if `condition` holds, and else goes to `otherwise`.
    pub(super) fn continue_if(&mut self, condition: Word, otherwise: clif::Block) {
        let next = self.next_block();
        self.ins().brif(condition, next, &[], otherwise, &[]);
        self.builder.switch_to_block(next);
    }

    /// Gives what `usual` does, unless that goes to the block that it is given: then what `otherwise` does.
    pub(super) fn either<const N: usize>(
        &mut self,
        is_cold: bool,
        usual: impl FnOnce(&mut Self, clif::Block) -> [Word; N],
        otherwise: impl FnOnce(&mut Self) -> [Word; N],
    ) -> [Word; N] {
        let (other, done) = (if is_cold { self.cold_block() } else { self.next_block() }, self.next_block());
        let results = usual(self, other);
        self.jump(done, &results);
        self.builder.switch_to_block(other);
        let outer = self.is_cold;
        self.is_cold |= is_cold;
        let results = otherwise(self);
        self.is_cold = outer;
        self.jump(done, &results);
        self.builder.switch_to_block(done);
        results.map(|result| {
            let held = self.builder.func.dfg.value_type(result);
            self.builder.append_block_param(done, held)
        })
    }
}
