//! Exits. Each is a cold block that writes its words and its number, and all share one call of the engine.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder};
use odc_core::tiering::{ExitFrame, Recovery, SideExit, VirtualObject};
use rustc_hash::FxHashMap;

use super::{Lowering, Word};
use crate::ir::{Id, Op, StateId};

/// The exits that have been branched to.
#[derive(Default)]
pub(super) struct Pending {
    blocks: Vec<(Block, StateId, Option<Word>)>,
    shared: FxHashMap<StateId, Block>,
}

/// What one exit hands over.
#[derive(Default)]
struct Cargo {
    words: Vec<Word>,
    objects: Vec<VirtualObject>,
    origins: FxHashMap<Id, Recovery>,
}

impl Lowering<'_> {
    pub(super) fn exit_unless(&mut self, node: Id, condition: Word) {
        let exit = self.exit_of(node);
        self.continue_if(condition, exit);
    }

    pub(super) fn exit_if(&mut self, node: Id, code: IntCC, value: Word, constant: i64) {
        let stays =
            self.ins().icmp_imm_s(cranelift_codegen::ir::condcodes::CondCode::complement(code), value, constant);
        self.exit_unless(node, stays);
    }

    pub(super) fn exit_of(&mut self, node: Id) -> Block {
        self.exit_block(self.graph[node].state.expect("a node that may exit has a state"), None)
    }

    /// The block that exits with `state`, and with the `result` of its instruction if that has run.
    pub(super) fn exit_block(&mut self, state: StateId, result: Option<Word>) -> Block {
        if let (Some(&block), None) = (self.exits.shared.get(&state), result) {
            return block;
        }
        let block = self.cold_block();
        self.exits.blocks.push((block, state, result));
        self.exits.shared.extend(result.is_none().then_some((state, block)));
        block
    }

    pub(super) fn finish_exits(&mut self) -> Vec<SideExit> {
        let (pending, common) = (std::mem::take(&mut self.exits.blocks), self.cold_block());
        let mut exits = Vec::with_capacity(pending.len());
        for (block, state, result) in pending {
            self.builder.switch_to_block(block);
            let (exit, words) = self.describe(state, result);
            self.spill(&words);
            self.store_fuel();
            let number = self.constant(exits.len() as i64);
            self.jump(common, &[number]);
            exits.push(exit);
        }
        if !exits.is_empty() {
            self.builder.switch_to_block(common);
            let number = self.builder.append_block_param(common, I64);
            let (id, words) = (self.request.id, self.spill(&[]));
            let number = self.ins().bor_imm_u(number, i64::from(id) << 32);
            let result = self.call_helper(self.request.helpers.exit, self.arguments[0], &[number, words]);
            self.ins().return_(&[result]);
        }
        exits
    }

    fn describe(&mut self, state: StateId, result: Option<Word>) -> (SideExit, Vec<Word>) {
        let graph = self.graph;
        let mut cargo = Cargo { words: result.into_iter().collect(), ..Cargo::default() };
        let frames = graph.frames(state).map(|frame| {
            let registers =
                frame.registers.iter().map(|&(register, node)| (register, self.origin(node, &mut cargo))).collect();
            ExitFrame { function: frame.function, pc: frame.pc, registers }
        });
        let mut frames: Box<[_]> = frames.collect();
        frames.reverse();
        let result = result.map(|_| Recovery::Word(0));
        (
            SideExit {
                reason: graph[state].reason,
                frames,
                objects: cargo.objects.into(),
                result,
                words: cargo.words.len(),
            },
            cargo.words,
        )
    }

    fn origin(&mut self, node: Id, cargo: &mut Cargo) -> Recovery {
        let graph = self.graph;
        let node = graph.unchecked(node);
        if let Some(&origin) = cargo.origins.get(&node) {
            return origin;
        }
        let next = cargo.words.len() as u32;
        let origin = match graph[node].op {
            Op::Constant(value) => Recovery::Constant(value),
            Op::Virtual(class) => {
                let fields = graph[node].operands.iter().map(|&field| self.origin(field, cargo)).collect();
                cargo.objects.push(VirtualObject { class, fields });
                Recovery::Object(cargo.objects.len() as u32 - 1)
            }
            Op::Narrow => {
                cargo.words.extend(self.halves(graph[node].operands[0]));
                Recovery::U128(next)
            }
            _ => {
                cargo.words.push(self.word(node));
                Recovery::Word(next)
            }
        };
        cargo.origins.insert(node, origin);
        origin
    }
}
