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
mod memory;
mod operators;
mod safepoints;

use cranelift_codegen::ir::types::{F64, I64};
use cranelift_codegen::ir::{self as clif, FuncRef, InstBuilder, StackSlot, StackSlotData, StackSlotKind};
use cranelift_codegen::isa::TargetFrontendConfig;
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext, Variable};
use odc_core::Value;
use odc_core::tiering::{Request, SideExit};

use crate::ir::{BlockId, Condition, End, Flow, Graph, Id, Kind, Op, negated};
pub(crate) use convention::own_signature;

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
    itself: FuncRef,
    blocks: Vec<clif::Block>,
    words: Vec<Option<Word>>,
    /// The high halves of U128s. Their low halves are in `words`.
    high_words: Vec<Option<Word>>,
    /// What the code was called with.
    arguments: Vec<Word>,
    /// For each safepoint, the values that must be roots meanwhile.
    live_pointers: Vec<Vec<Id>>,
    /// Holds the root frame during a call, and the words that are handed over at an exit.
    scratch: StackSlot,
    /// The engine's fuel, which is kept in a register between calls, if it is limited.
    fuel: Option<Variable>,
    exits: exits::Pending,
    /// Whether what is being emitted seldom runs.
    is_cold: bool,
}

/// Fills `function`, whose signature is set, and gives its side exits.
pub(crate) fn function(
    graph: &Graph,
    request: &Request<'_>,
    itself: FuncRef,
    function: &mut clif::Function,
    context: &mut FunctionBuilderContext,
    target: TargetFrontendConfig,
) -> Vec<SideExit> {
    let flow = Flow::of(graph);
    let mut builder = FunctionBuilder::new(function, context);
    let blocks: Vec<_> = graph.blocks.iter().map(|_| builder.create_block()).collect();
    let scratch =
        builder.create_sized_stack_slot(StackSlotData::new(StackSlotKind::ExplicitSlot, 0, WORD.ilog2() as u8));
    let fuel = request.settings.limits.fuel.map(|_| builder.declare_var(I64));
    let entry = blocks[BlockId::ENTRY.index()];
    builder.append_block_params_for_function_params(entry);
    let mut lowering = Lowering {
        graph,
        flow: &flow,
        request,
        itself,
        blocks,
        words: vec![None; graph.nodes.len()],
        high_words: vec![None; graph.nodes.len()],
        arguments: builder.block_params(entry).to_vec(),
        live_pointers: safepoints::live_pointers(graph, &flow),
        scratch,
        fuel,
        exits: exits::Pending::default(),
        is_cold: false,
        builder,
    };
    // Phis become block parameters. Then reverse postorder reaches each node before its users.
    for (block, phi) in flow.order.iter().flat_map(|&block| graph[block].phis.iter().map(move |phi| (block, phi))) {
        let held = if graph.kind(*phi) == Kind::Float { F64 } else { I64 };
        lowering.words[phi.index()] = Some(lowering.builder.append_block_param(lowering.blocks[block.index()], held));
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
        if block == BlockId::ENTRY {
            self.load_fuel();
        }
        for &node in &graph[block].body {
            self.words[node.index()] = self.node(node);
        }
        match graph[block].end {
            End::Jump(next) => {
                let edge = graph.edge(block, next);
                let values: Vec<_> = graph[next].phis.iter().map(|&phi| self.word(graph[phi].operands[edge])).collect();
                self.jump(self.blocks[next.index()], &values);
            }
            End::Branch(condition, operands, successors) => self.branch(block, condition, operands, successors),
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
            Op::Select(condition, _) => {
                let (holds, yes, no) =
                    (self.condition(condition, operands), self.word(operands[2]), self.word(operands[3]));
                return Some(self.ins().select(holds, yes, no));
            }
            Op::Arithmetic(op) => return Some(self.arithmetic(node, op)),
            Op::SmallToBool => {
                let small = self.word(operands[0]);
                return Some(self.boolean(small));
            }
            Op::FlagToSmall => return Some(self.flag_to_small(operands[0])),
            Op::UnboxU128 => return Some(self.unbox_u128(node)),
            Op::U128Arithmetic(op) => return Some(self.u128_arithmetic(node, op)),
            Op::BoxU128 => return Some(self.box_u128(node)),
            Op::U128ToSmall => return Some(self.u128_to_small(node)),
            Op::UnboxFloat | Op::ToFloat => return Some(self.unbox_float(node)),
            Op::FloatArithmetic(op) => return Some(self.float_arithmetic(op, operands)),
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
            Op::Call { target, guard } => return Some(self.call(node, target, guard)),

            Op::Guard(guard) => self.guard(node, guard),
            Op::Store(slot) => self.store_slot(slot, operands),
            Op::Push => self.push(node),
            Op::Extend(shape) => self.extend(node, shape),
            Op::Poll => self.poll(node),
            Op::GuardStack => self.guard_stack(node),
            Op::GuardDepth(calls) => self.guard_depth(node, calls),
            Op::Fuel => self.spend_fuel(node),
            Op::Assume(_)
            | Op::InBounds
            | Op::Constant(_)
            | Op::U128Constant(_)
            | Op::FloatConstant(_)
            | Op::Phi(_)
            | Op::Virtual(_) => {}
        }
        None
    }

    /// The word of `node`. A constant is made anew for each use.
    fn word(&mut self, node: Id) -> Word {
        let node = self.graph.unguarded(node);
        if let Op::Constant(value) = self.graph[node].op {
            self.constant(value.bits())
        } else if let Op::U128Constant(integer) = self.graph[node].op {
            self.constant(integer as i64)
        } else if let Op::FloatConstant(bits) = self.graph[node].op {
            self.ins().f64const(f64::from_bits(bits))
        } else {
            self.words[node.index()].expect("a node is lowered before its users")
        }
    }
}
