//! From the IR to Cranelift's. This file walks the blocks, and hands each node to the file that knows its subject.
//!
//! Nothing that is emitted may trap, since a trap would kill the host: each division has had its divisor
//! guarded, and each load its owner.

mod arithmetic;
mod calls;
mod conditions;
mod convention;
mod decimals;
mod emit;
mod exits;
mod floats;
mod guards;
mod int128;
mod iteration;
mod limits;
mod maps;
mod memory;
mod operators;
mod safepoints;
mod strings;
mod stubs;

use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{self as clif, FuncRef, InstBuilder, StackSlot, StackSlotData, StackSlotKind};
use cranelift_codegen::isa::TargetFrontendConfig;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext, Variable};
use odc_core::Value;
use odc_core::tiering::{Request, SideExit};

use crate::ir::{BlockId, Condition, End, Flow, Graph, Id, Kind, Op, negated};
pub(crate) use convention::own_signature;
pub(crate) use stubs::Stub;

const WORD: i32 = size_of::<Value>() as i32;

/// Where a boxed value's kind is, and what follows it, counted from its tagged word.
const KIND: i32 = -Value::BOXED_TAG as i32;
const CONTENTS: i32 = KIND + WORD;

/// A value of Cranelift's.
type Word = clif::Value;

struct Lowering<'a> {
    graph: &'a Graph,
    flow: &'a Flow,
    request: &'a Request<'a>,
    builder: FunctionBuilder<'a>,
    imports: Imports,
    blocks: Vec<clif::Block>,
    words: Vec<Option<Word>>,
    /// The high halves of Int128s. Their low halves are in `words`.
    high_words: Vec<Option<Word>>,
    /// What the code was called with.
    arguments: Vec<Word>,
    /// For each safepoint, the values that must be roots meanwhile.
    live_pointers: Vec<Vec<Id>>,
    /// Holds the root frame during a call, and the words that are handed over at an exit.
    scratch: StackSlot,
    /// The engine's fuel, which is kept in a register between calls, if it is limited.
    fuel: Option<Variable>,
    /// The units that have been taken, but not yet subtracted from that, and the same at the start of each block.
    fuel_owed: i64,
    fuel_owed_at: Vec<i64>,
    exits: exits::Pending,
    /// Holds the arguments and the result of a call that preserves all registers.
    cold_arguments: StackSlot,
    /// What the last safepoint in this block has allocated, which is still young.
    newest: Option<Id>,
    /// Whether the node that is being emitted makes a call on its hot path.
    has_hot_call: bool,
    /// Whether what is being emitted seldom runs.
    is_cold: bool,
}

/// The functions that machine code calls without an address.
#[derive(Clone, Copy)]
pub(crate) struct Imports {
    pub itself: FuncRef,
    pub stubs: [FuncRef; Stub::ALL.len()],
}

/// Fills `function`, whose signature is set, and gives its side exits.
pub(crate) fn function(
    graph: &Graph,
    request: &Request<'_>,
    imports: Imports,
    function: &mut clif::Function,
    context: &mut FunctionBuilderContext,
    target: TargetFrontendConfig,
) -> Vec<SideExit> {
    let flow = Flow::of(graph);
    let mut builder = FunctionBuilder::new(function, context);
    let blocks: Vec<_> = graph.blocks.iter().map(|_| builder.create_block()).collect();
    let [scratch, cold_arguments] = [0, stubs::TRAMPOLINE_WORDS * WORD as u32].map(|size| {
        builder.create_sized_stack_slot(StackSlotData::new(StackSlotKind::ExplicitSlot, size, WORD.ilog2() as u8))
    });
    let fuel = request.settings.limits.fuel.map(|_| builder.declare_var(I64));
    let entry = blocks[BlockId::ENTRY.index()];
    builder.append_block_params_for_function_params(entry);
    let mut lowering = Lowering {
        graph,
        flow: &flow,
        request,
        imports,
        blocks,
        words: vec![None; graph.nodes.len()],
        high_words: vec![None; graph.nodes.len()],
        arguments: builder.block_params(entry).to_vec(),
        live_pointers: safepoints::live_pointers(graph, &flow),
        scratch,
        fuel,
        fuel_owed: 0,
        fuel_owed_at: vec![0; graph.blocks.len()],
        exits: exits::Pending::default(),
        cold_arguments,
        newest: None,
        has_hot_call: false,
        is_cold: false,
        builder,
    };
    // Phis become block parameters. Then reverse postorder reaches each node before its users.
    for (block, phi) in flow.order.iter().flat_map(|&block| graph[block].phis.iter().map(move |phi| (block, phi))) {
        let held = if graph.kind(*phi) == Kind::Float { F64 } else { I64 };
        let mut parameter = || lowering.builder.append_block_param(lowering.blocks[block.index()], held);
        lowering.words[phi.index()] = Some(parameter());
        lowering.high_words[phi.index()] = graph.kind(*phi).sign().map(|_| parameter());
    }
    flow.order.iter().for_each(|&block| lowering.block(block));
    let exits = lowering.finish_exits();
    lowering.builder.seal_all_blocks();
    lowering.builder.finalize(target);
    exits
}

impl Lowering<'_> {
    fn block(&mut self, block: BlockId) {
        let graph = self.graph;
        self.builder.switch_to_block(self.blocks[block.index()]);
        self.is_cold = graph[block].is_cold;
        if self.is_cold {
            self.builder.set_cold_block(self.blocks[block.index()]);
        }
        self.fuel_owed = self.fuel_owed_at[block.index()];
        if block == BlockId::ENTRY {
            self.load_fuel();
        }
        self.newest = None;
        for &node in &graph[block].body {
            self.has_hot_call = false;
            self.words[node.index()] = self.node(node);
            if graph[node].op.may_collect() {
                self.newest = graph[node].op.is_allocation().then_some(node);
            }
        }
        match graph[block].end {
            End::Jump(next) => {
                let (edge, mut values) = (graph.edge(block, next), Vec::new());
                for operand in graph[next].phis.iter().map(|&phi| graph[phi].operands[edge]) {
                    match graph.kind(operand).sign() {
                        Some(_) => values.extend(self.halves(operand)),
                        None => values.push(self.word(operand)),
                    }
                }
                self.settle_fuel();
                self.jump(self.blocks[next.index()], &values);
            }
            End::Branch(condition, operands, successors) => {
                successors.iter().for_each(|next| self.fuel_owed_at[next.index()] = self.fuel_owed);
                self.branch(block, condition, operands, successors);
            }
            End::Return(result) => {
                let result = self.word(result);
                self.store_fuel();
                self.ins().return_(&[result]);
            }
            End::Exit(state) => {
                let exit = self.exit_block(state, None);
                self.jump(exit, &[]);
            }
            End::Open => unreachable!("the builder ends every block that can be reached"),
        }
    }

    /// Cranelift lays out the second target of a branch next. That should be the one that stays in the loop.
    fn branch(&mut self, block: BlockId, condition: Condition, operands: [Id; 2], [yes, no]: [BlockId; 2]) {
        if let Condition::Truthy(kinds) = condition {
            let value = self.word(operands[0]);
            return self.branch_on_truth(value, kinds, [yes, no].map(|block| self.blocks[block.index()]));
        }
        let innermost = self.flow.loops.iter().find(|found| found.blocks.contains(&block));
        let yes_leaves = innermost.is_some_and(|found| !found.blocks.contains(&yes) && found.blocks.contains(&no));
        let (condition, far, next) = match condition {
            Condition::Signed(op) if !yes_leaves => (Condition::Signed(negated(op)), no, yes),
            Condition::Signed(_) | Condition::Within | Condition::Truthy(_) | Condition::Float(_) => {
                (condition, yes, no)
            }
        };
        let (goes_far, far, next) =
            (self.condition(condition, &operands), self.blocks[far.index()], self.blocks[next.index()]);
        self.ins().brif(goes_far, far, &[], next, &[]);
    }

    fn node(&mut self, node: Id) -> Option<Word> {
        let operands = &self.graph[node].operands[..];
        match self.graph[node].op {
            Op::Parameter(register) => return Some(self.parameter(register)),
            Op::Select(condition, _) => return Some(self.select(condition, operands)),
            Op::Arithmetic(op) => return Some(self.arithmetic(node, op)),
            Op::SmallToBool => return Some(self.on_word(operands[0], Self::boolean)),
            Op::FlagToSmall => return Some(self.flag_to_small(operands[0])),
            Op::UnboxInt128(sign) => return Some(self.unbox_int128(node, sign)),
            Op::Int128Arithmetic { op, is_signed, .. } => return Some(self.int128_arithmetic(node, op, is_signed)),
            Op::ClearOfSign => return Some(self.clear_of_sign(node)),
            Op::BoxInt128 => return Some(self.box_int128(node)),
            Op::Int128ToSmall => return Some(self.int128_to_small(node)),
            Op::StringLength => return Some(self.on_word(operands[0], Self::string_length)),
            Op::StringRank => return Some(self.on_word(operands[0], Self::string_rank)),
            Op::AsciiString => return Some(self.on_word(operands[0], Self::ascii_string)),
            Op::AsciiCode => return Some(self.ascii_code(node)),
            Op::ExactFloat => return Some(self.exact_float(node)),
            Op::UnboxFloat | Op::ToFloat => return Some(self.unbox_float(node)),
            Op::FloatArithmetic(op) => {
                let floats = [self.word(operands[0]), self.word(operands[1])];
                return Some(self.float_arithmetic(op, floats));
            }
            Op::FloatNegate => {
                let float = self.word(operands[0]);
                return Some(self.ins().fneg(float));
            }
            Op::FloatFunction(builtin) => return Some(self.float_function(builtin, operands)),
            Op::FloatToSmall(builtin) => return Some(self.float_to_small(node, builtin)),
            Op::BoxFloat => return Some(self.box_float(node)),
            Op::NewRecord(shape) => return Some(self.new_record(node, shape)),
            Op::NewClosure(code) => return Some(self.new_closure(node, code)),
            Op::Load(slot) => return Some(self.load_slot(slot, operands)),
            Op::NewObject(class) => return Some(self.new_object(node, class)),
            Op::NewList => return Some(self.new_list(node)),
            Op::Call { target, gives } => return Some(self.call(node, target, gives)),

            Op::Guard(guard) => self.guard(node, guard),
            Op::Store(slot) => self.store_slot(slot, operands),
            Op::Push => self.push(node),
            Op::Extend(shape) => self.extend(node, shape),
            Op::Poll => self.poll(node),
            Op::GuardStack => self.guard_stack(node),
            Op::GuardDepth(calls) => self.guard_depth(node, calls),
            Op::Fuel(reserve) => self.spend_fuel(node, reserve),
            Op::Assume(_)
            | Op::InBounds
            | Op::Constant(_)
            | Op::Int128Constant(..)
            | Op::FloatConstant(_)
            | Op::Phi(_)
            | Op::Virtual(_) => {}
        }
        None
    }

    fn on_word(&mut self, operand: Id, operation: fn(&mut Self, Word) -> Word) -> Word {
        let word = self.word(operand);
        operation(self, word)
    }

    /// The word of `node`. A constant is made anew for each use.
    fn word(&mut self, node: Id) -> Word {
        let node = self.graph.unguarded(node);
        if let Op::Constant(value) = self.graph[node].op {
            self.constant(value.bits())
        } else if let Op::Int128Constant(integer, _) = self.graph[node].op {
            self.constant(integer as i64)
        } else if let Op::FloatConstant(bits) = self.graph[node].op {
            self.float_constant(f64::from_bits(bits))
        } else {
            self.words[node.index()].expect("a node is lowered before its users")
        }
    }
}
