//! From the IR to Cranelift's. This file has the blocks, the checks and the polls.
//!
//! Nothing that is emitted may trap, since a trap would kill the host: each division has had its divisor
//! checked, and each load its owner.

mod arithmetic;
mod calls;
mod exits;
mod memory;
mod roots;
mod wide;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{
    self as clif, AbiParam, BlockArg, FuncRef, InstBuilder, MemFlagsData, Signature, StackSlot, StackSlotData,
    StackSlotKind,
};
use cranelift_codegen::isa::{CallConv, TargetFrontendConfig};
use cranelift_frontend::{FuncInstBuilder, FunctionBuilder, FunctionBuilderContext, Variable};
use odc_core::Value;
use odc_core::interpreter::MOST_DIRECT_ARGUMENTS;
use odc_core::tiering::{Request, SideExit};
use odc_syntax::tree::BinaryOp;

use crate::ir::{BlockId, Check, Condition, End, Flow, Graph, Id, Op, negated};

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
    /// The high halves of wide integers. Their low halves are in `words`.
    high_words: Vec<Option<Word>>,
    /// What the code was called with.
    arguments: Vec<Word>,
    /// For each node that may collect, the values that must be roots meanwhile.
    live_pointers: Vec<Vec<Id>>,
    /// Holds the root frame during a call, and the words that are handed over at an exit.
    scratch: StackSlot,
    /// The engine's fuel, which is kept in a register between calls, if it is limited.
    fuel: Option<Variable>,
    exits: exits::Pending,
    /// Whether what is being emitted seldom runs.
    is_cold: bool,
}

/// The signature of a function with this many parameters.
fn function_signature(parameters: usize, convention: CallConv) -> Signature {
    signature(2 + if parameters > MOST_DIRECT_ARGUMENTS { 1 } else { parameters }, convention)
}

fn signature(words: usize, convention: CallConv) -> Signature {
    Signature { params: vec![AbiParam::new(I64); words], returns: vec![AbiParam::new(I64)], call_conv: convention }
}

pub(crate) fn own_signature(request: &Request<'_>, convention: CallConv) -> Signature {
    match request.loop_site {
        Some(_) => signature(2, convention),
        None => function_signature(request.function.prototype.parameters().len(), convention),
    }
}

/// Fills `function`, whose signature is set, and gives its exits.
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
        live_pointers: roots::live_pointers(graph, &flow),
        scratch,
        fuel,
        exits: exits::Pending::default(),
        is_cold: false,
        builder,
    };
    for (block, phi) in flow.order.iter().flat_map(|&block| graph[block].phis.iter().map(move |phi| (block, phi))) {
        lowering.words[phi.index()] = Some(lowering.builder.append_block_param(lowering.blocks[block.index()], I64));
    }
    flow.order.iter().for_each(|&block| lowering.block(block));
    let exits = lowering.finish_exits();
    lowering.builder.seal_all_blocks();
    lowering.builder.finalize(target);
    exits
}

impl<'a> Lowering<'a> {
    fn block(&mut self, block: BlockId) {
        let graph = self.graph;
        self.builder.switch_to_block(self.blocks[block.index()]);
        self.is_cold = graph[block].is_rare;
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
        let innermost = self.flow.loops.iter().find(|found| found.blocks.contains(&block));
        let yes_leaves = innermost.is_some_and(|found| !found.blocks.contains(&yes) && found.blocks.contains(&no));
        let (condition, far, next) = match condition {
            Condition::Signed(op) if !yes_leaves => (Condition::Signed(negated(op)), no, yes),
            _ => (condition, yes, no),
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
            Op::Widen => return Some(self.widen(node)),
            Op::WideArithmetic(op) => return Some(self.wide_arithmetic(node, op)),
            Op::Narrow => return Some(self.narrow(node)),
            Op::NarrowToSmall => return Some(self.narrow_to_small(node)),
            Op::Load(slot) => return Some(self.load_slot(slot, operands)),
            Op::NewObject(class) => return Some(self.new_object(node, class)),
            Op::NewList => return Some(self.new_list(node)),
            Op::Call { target, guess } => return Some(self.call(node, target, guess)),

            Op::Check(check) => self.check(node, check),
            Op::Store(slot) => self.store_slot(slot, operands),
            Op::Push => self.push(node),
            Op::Poll => {
                let limit = self.load_at(self.request.helpers.stack_limit);
                self.exit_if(node, IntCC::SignedLessThan, limit, 0);
            }
            Op::CheckStack => {
                let (position, limit) =
                    (self.ins().get_stack_pointer(I64), self.load_at(self.request.helpers.stack_limit));
                let has_room = self.ins().icmp(IntCC::UnsignedGreaterThan, position, limit);
                self.exit_unless(node, has_room);
            }
            Op::CheckDepth(calls) => {
                let left = self.load_at(self.request.helpers.depth_left);
                self.exit_if(node, IntCC::SignedLessThan, left, calls.into());
            }
            Op::Fuel => self.spend_fuel(node),
            Op::Assume(_) | Op::InBounds | Op::Constant(_) | Op::WideConstant(_) | Op::Phi(_) | Op::Virtual(_) => {}
        }
        None
    }

    fn parameter(&mut self, register: u32) -> Word {
        let parameters = self.request.function.prototype.parameters();
        match self.request.loop_site {
            Some(_) => self.load(self.arguments[1], register as i32 * WORD),
            None if parameters.len() > MOST_DIRECT_ARGUMENTS => {
                self.load(self.arguments[2], (register - parameters.start) as i32 * WORD)
            }
            None => self.arguments[2 + (register - parameters.start) as usize],
        }
    }

    fn check(&mut self, node: Id, check: Check) {
        let operands = &self.graph[node].operands;
        let value = self.word(operands[0]);
        let passes = match check {
            Check::Small | Check::Short => self.is_integer(value, check),
            Check::List => self.has_tag(value, Value::LIST_TAG),
            Check::Object => self.has_tag(value, Value::OBJECT_TAG),
            Check::Class(class) => {
                let actual = self.word(operands[1]);
                self.ins().icmp_imm_s(IntCC::Equal, actual, class.bits())
            }
            Check::Holds(condition) => self.condition(condition, operands),
            Check::NotBothBoxed => {
                let other = self.word(operands[1]);
                self.not_both_boxed(value, other)
            }
        };
        self.exit_unless(node, passes);
    }

    fn condition(&mut self, condition: Condition, operands: &[Id]) -> Word {
        let (left, right) = (self.word(operands[0]), self.word(operands[1]));
        let code = if let Condition::Signed(op) = condition { condition_code(op) } else { IntCC::UnsignedLessThan };
        self.ins().icmp(code, left, right)
    }

    fn is_small(&mut self, value: Word) -> Word {
        self.is_integer(value, Check::Small)
    }

    fn is_integer(&mut self, value: Word, check: Check) -> Word {
        let excess = self.ins().band_imm_s(value, if check == Check::Short { Value::NOT_U30 } else { 1 });
        self.ins().icmp_imm_s(IntCC::Equal, excess, 0)
    }

    fn has_tag(&mut self, value: Word, tag: i64) -> Word {
        let address = self.ins().iadd_imm_s(value, -tag);
        let rest = self.ins().band_imm_s(address, Value::TAG_MASK);
        self.ins().icmp_imm_s(IntCC::Equal, rest, 0)
    }

    /// No other two tags have all the bits of the boxed one in common.
    fn not_both_boxed(&mut self, left: Word, right: Word) -> Word {
        let common = self.ins().band(left, right);
        let tag = self.ins().band_imm_s(common, Value::TAG_MASK);
        self.ins().icmp_imm_s(IntCC::NotEqual, tag, Value::BOXED_TAG)
    }

    /// The value 1 or 0 for a condition.
    fn truth(&mut self, holds: Word) -> Word {
        let bit = self.ins().uextend(I64, holds);
        self.ins().ishl_imm_s(bit, 1)
    }

    fn spend_fuel(&mut self, node: Id) {
        let Some(fuel) = self.fuel else { return };
        let left = self.builder.use_var(fuel);
        self.exit_if(node, IntCC::Equal, left, 0);
        let less = self.ins().iadd_imm_s(left, -1);
        self.builder.def_var(fuel, less);
    }

    fn load_fuel(&mut self) {
        if let Some(fuel) = self.fuel {
            let left = self.load_at(self.request.helpers.fuel);
            self.builder.def_var(fuel, left);
        }
    }

    fn store_fuel(&mut self) {
        if let Some(fuel) = self.fuel {
            let left = self.builder.use_var(fuel);
            self.store_at(self.request.helpers.fuel, left);
        }
    }

    /// The word of `node`. A constant is made anew for each use.
    fn word(&mut self, node: Id) -> Word {
        let node = self.graph.unchecked(node);
        match self.graph[node].op {
            Op::Constant(value) => self.constant(value.bits()),
            Op::WideConstant(integer) => self.constant(integer as i64),
            _ => self.words[node.index()].expect("a node is lowered before its users"),
        }
    }

    fn ins(&mut self) -> FuncInstBuilder<'_, 'a> {
        self.builder.ins()
    }

    fn constant(&mut self, bits: i64) -> Word {
        self.ins().iconst(I64, bits)
    }

    fn load(&mut self, base: Word, offset: i32) -> Word {
        self.ins().load(I64, MemFlagsData::trusted(), base, offset)
    }

    fn store(&mut self, base: Word, offset: i32, value: Word) {
        self.ins().store(MemFlagsData::trusted(), value, base, offset);
    }

    fn load_at(&mut self, address: usize) -> Word {
        let address = self.constant(address as i64);
        self.load(address, 0)
    }

    fn store_at(&mut self, address: usize, value: Word) {
        let address = self.constant(address as i64);
        self.store(address, 0, value);
    }

    /// Writes `words` to the scratch slot, and gives its address.
    fn spill(&mut self, words: &[Word]) -> Word {
        let scratch = self.scratch;
        let size = &mut self.builder.func.sized_stack_slots[scratch].size;
        *size = (*size).max((words.len().max(1) * WORD as usize) as u32);
        for (index, &word) in (0..).zip(words) {
            self.ins().stack_store(I64, word, scratch, index * WORD);
        }
        self.ins().stack_addr(I64, scratch, 0)
    }

    fn jump(&mut self, block: clif::Block, values: &[Word]) {
        let values: Vec<_> = values.iter().copied().map(BlockArg::Value).collect();
        self.ins().jump(block, &values);
    }

    fn cold_block(&mut self) -> clif::Block {
        let block = self.builder.create_block();
        self.builder.set_cold_block(block);
        block
    }

    fn next_block(&mut self) -> clif::Block {
        if self.is_cold { self.cold_block() } else { self.builder.create_block() }
    }

    /// Goes on if `condition` holds, and else goes to `otherwise`.
    fn continue_if(&mut self, condition: Word, otherwise: clif::Block) {
        let next = self.next_block();
        self.ins().brif(condition, next, &[], otherwise, &[]);
        self.builder.switch_to_block(next);
    }

    /// Gives what `usual` does, unless that goes to the block that it is given: then what `otherwise` does.
    fn either<const N: usize>(
        &mut self,
        is_rare: bool,
        usual: impl FnOnce(&mut Self, clif::Block) -> [Word; N],
        otherwise: impl FnOnce(&mut Self) -> [Word; N],
    ) -> [Word; N] {
        let (other, done) =
            (if is_rare { self.cold_block() } else { self.builder.create_block() }, self.builder.create_block());
        let results = usual(self, other);
        self.jump(done, &results);
        self.builder.switch_to_block(other);
        let outer = std::mem::replace(&mut self.is_cold, is_rare);
        let results = otherwise(self);
        self.is_cold = outer;
        self.jump(done, &results);
        self.builder.switch_to_block(done);
        std::array::from_fn(|_| self.builder.append_block_param(done, I64))
    }
}

fn condition_code(comparison: BinaryOp) -> IntCC {
    match comparison {
        BinaryOp::Less => IntCC::SignedLessThan,
        BinaryOp::LessOrEqual => IntCC::SignedLessThanOrEqual,
        BinaryOp::Greater => IntCC::SignedGreaterThan,
        BinaryOp::GreaterOrEqual => IntCC::SignedGreaterThanOrEqual,
        BinaryOp::NotEqual => IntCC::NotEqual,
        _ => IntCC::Equal,
    }
}
