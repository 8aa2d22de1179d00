//! Side exits. Each is a cold block that writes its words and its number, and all share one call of the engine.
//!
//! Their code is emitted last. The engine gets a [`SideExit`] for each, which says how to recover the interpreter's
//! registers from those words. Constants, boxes and virtual objects cost nothing until the exit is taken.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, InstBuilder};
use odc_core::Value;
use odc_core::interpreter::Feedback;
use odc_core::tiering::{ExitFrame, Location, Recovery, SideExit, VirtualObject};
use rustc_hash::FxHashMap;

use super::{Lowering, Word};
use crate::ir::{DeferredStore, FrameStateId, Id, Kind, Op, Sign, Slot};

/// A frame state, and the fuel that is owed there.
type Exit = (FrameStateId, i64);

/// The exits that have been branched to.
#[derive(Default)]
pub(super) struct Pending {
    blocks: Vec<(Block, Exit, Option<Word>)>,
    shared: FxHashMap<Exit, Block>,
}

/// The values of one frame state, as its side exit hands them over.
#[derive(Default)]
struct Snapshot {
    words: Vec<Word>,
    objects: Vec<VirtualObject>,
    recoveries: FxHashMap<Id, Recovery>,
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
        self.exit_block(self.graph[node].state.expect("a node that may exit has a frame state"), None)
    }

    /// The block that exits with `state`, and with the `result` of its instruction if that has run.
    pub(super) fn exit_block(&mut self, state: FrameStateId, result: Option<Word>) -> Block {
        let exit = (state, self.fuel_owed);
        if let (Some(&block), None) = (self.exits.shared.get(&exit), result) {
            return block;
        }
        let block = self.cold_block();
        self.exits.blocks.push((block, exit, result));
        self.exits.shared.extend(result.is_none().then_some((exit, block)));
        block
    }

    pub(super) fn finish_exits(&mut self) -> Vec<SideExit> {
        let (pending, common) = (std::mem::take(&mut self.exits.blocks), self.cold_block());
        let mut exits = Vec::with_capacity(pending.len());
        for (block, (state, fuel_owed), result) in pending {
            self.fuel_owed = fuel_owed;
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
            // Nothing is live after this call.
            self.is_cold = false;
            let number = self.ins().bor_imm_u(number, i64::from(id) << 32);
            let result = self.call_helper(self.request.helpers.exit, self.arguments[0], &[number, words]);
            self.ins().return_(&[result]);
        }
        exits
    }

    fn describe(&mut self, state: FrameStateId, result: Option<Word>) -> (SideExit, Vec<Word>) {
        let graph = self.graph;
        let mut snapshot = Snapshot { words: result.into_iter().collect(), ..Snapshot::default() };
        let frames = graph.frames(state).map(|frame| {
            let registers = frame
                .registers
                .iter()
                .map(|&(register, node)| (register, self.recovery(node, &mut snapshot)))
                .collect();
            ExitFrame { function: frame.function, pc: frame.pc, registers }
        });
        let mut frames: Box<[_]> = frames.collect();
        frames.reverse();
        let stores = graph[state].deferred.iter().map(|store| self.deferred(store, &mut snapshot)).collect();
        let result = result.map(|_| Recovery::Word(0));
        (
            SideExit {
                reason: graph[state].reason,
                frames,
                stores,
                objects: snapshot.objects.into(),
                result,
                expects_error: graph[state].function.feedback(graph[state].pc).any(Feedback::FAILED),
                words: snapshot.words.len(),
            },
            snapshot.words,
        )
    }

    fn deferred(&mut self, store: &DeferredStore, snapshot: &mut Snapshot) -> (Location, Recovery) {
        let address: Vec<_> = store.address.iter().map(|&part| self.recovery(part, snapshot)).collect();
        let location = match (store.slot, &address[..]) {
            (Slot::Global(global), []) => Location::Global(global),
            (Slot::Field(_, index), &[object]) => Location::Field(object, index),
            (Slot::Entry(position), &[record]) => Location::Entry(record, position),
            (Slot::Element, &[list, index]) => Location::Element(list, index),
            (Slot::Cell, &[cell]) => Location::Element(cell, Recovery::Constant(Value::ZERO)),
            _ => unreachable!("no other slot is stored to"),
        };
        (location, self.recovery(store.number, snapshot))
    }

    fn recovery(&mut self, node: Id, snapshot: &mut Snapshot) -> Recovery {
        let graph = self.graph;
        let node = graph.unguarded(node);
        if let Some(&recovery) = snapshot.recoveries.get(&node) {
            return recovery;
        }
        let next = snapshot.words.len() as u32;
        let op = graph[node].op;
        let recovery = if let Op::Constant(value) = op {
            Recovery::Constant(value)
        } else if let Op::Virtual(class) = op {
            let fields = graph[node].operands.iter().map(|&field| self.recovery(field, snapshot)).collect();
            snapshot.objects.push(VirtualObject { class, fields });
            Recovery::Object(snapshot.objects.len() as u32 - 1)
        } else if matches!(op, Op::BoxFloat | Op::BoxInt128) {
            self.recovery(graph[node].operands[0], snapshot)
        } else if graph.kind(node) == Kind::Float {
            snapshot.words.push(self.word(node));
            Recovery::Float(next)
        } else if op == Op::SmallToBool {
            snapshot.words.push(self.word(graph[node].operands[0]));
            Recovery::Bool(next)
        } else if let Some(sign) = graph.kind(node).sign() {
            snapshot.words.extend(self.halves(node));
            if sign == Sign::Signed { Recovery::I128(next) } else { Recovery::U128(next) }
        } else {
            snapshot.words.push(self.word(node));
            Recovery::Word(next)
        };
        snapshot.recoveries.insert(node, recovery);
        recovery
    }
}
