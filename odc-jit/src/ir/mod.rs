//! The IR: basic blocks of nodes in SSA form, over tagged words and unboxed numbers.
//!
//! The code is speculative: it assumes what the type feedback suggests, and *guards* test that. A guard that
//! fails takes a *side exit*, with a [`FrameState`] that holds all that the interpreter needs to take over.
//! Nothing rejoins afterwards, so what a guard has shown stays true.
//!
//! These invariants hold between passes, and `verify` tests them:
//! - A node is defined before each use, and a use by a frame state counts. Constants and virtual objects
//!   stand in no block.
//! - A branch leads to blocks that have no other predecessor, so only jumps carry values to phis.
//! - A loop is entered only at its header. The header's first predecessor is the *preheader*, which ends in a
//!   jump, and all the others are back edges.

mod display;
mod effects;
mod flow;
mod kind;
mod op;
mod range;
#[cfg(any(test, debug_assertions, fuzzing))]
mod verify;

use std::ops::{Index, IndexMut};

pub use effects::Locations;
pub use flow::{Flow, Loop};
pub use kind::{Kind, Sign};
use odc_core::Value;
use odc_core::bytecode::Register;
use odc_core::heap::Ref;
use odc_core::interpreter::Function;
use odc_core::runtime::Global;
use odc_core::tiering::ExitReason;
pub use op::{Condition, Expected, Guard, Op, Slot, Target, mirrored, negated};
pub use range::Range;
use rustc_hash::FxHashMap;

/// Declares the number of an item in one of a graph's tables.
macro_rules! number {
    ($name:ident, $table:ident: $item:ty) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u32);

        impl $name {
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }

        impl Index<$name> for Graph {
            type Output = $item;

            fn index(&self, number: $name) -> &$item {
                &self.$table[number.index()]
            }
        }

        impl IndexMut<$name> for Graph {
            fn index_mut(&mut self, number: $name) -> &mut $item {
                &mut self.$table[number.index()]
            }
        }
    };
}

number!(Id, nodes: Node);
number!(BlockId, blocks: Block);
number!(FrameStateId, states: FrameState);

/// The code of a function, or of a loop with an OSR entry.
#[derive(Default)]
pub struct Graph {
    pub nodes: Vec<Node>,
    pub blocks: Vec<Block>,
    pub states: Vec<FrameState>,
    /// The globals that were taken for constants.
    pub assumed: Vec<Ref<Global>>,
    /// The globals that are stored to.
    pub assigned: Vec<Ref<Global>>,
    /// No list is longer, given the memory limit.
    pub longest_list: i64,
    /// Whether earlier code was wrong to take two lists, objects or records for different ones.
    pub has_met_aliases: bool,
    /// Constants stand in no block, and each has one node.
    constants: FxHashMap<Op, Id>,
}

pub struct Node {
    pub op: Op,
    pub operands: Vec<Id>,
    /// Where its side exit resumes, if it has one.
    pub state: Option<FrameStateId>,
    /// For arithmetic, what its operands are known to be where it stands.
    pub ranges: [Range; 2],
    /// The node that has taken its place, until [`Graph::settle`] has told its users.
    replacement: Option<Id>,
}

#[derive(Default)]
pub struct Block {
    pub predecessors: Vec<BlockId>,
    pub phis: Vec<Id>,
    pub body: Vec<Id>,
    pub end: End,
    /// For a loop's header: the frame state at the end of its preheader, while guards may be hoisted there.
    pub before_loop: Option<FrameStateId>,
    /// For a loop's header: whether no guard that was hoisted from it has ever failed.
    pub is_first_speculation: bool,
    pub is_cold: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum End {
    /// The block is still being built.
    #[default]
    Open,
    Jump(BlockId),
    /// Goes to the first block if the condition holds for the operands, and else to the second.
    /// Other things being equal, the first is laid out next.
    Branch(Condition, [Id; 2], [BlockId; 2]),
    Return(Id),
    Exit(FrameStateId),
}

/// An interpreter's frame at one instruction.
#[derive(Clone)]
pub struct FrameState {
    /// The frame that this one was inlined into, which waits at its call.
    pub caller: Option<FrameStateId>,
    pub function: Ref<Function>,
    pub pc: u32,
    pub registers: Vec<(Register, Id)>,
    pub reason: ExitReason,
    /// Only the innermost frame has any.
    pub deferred: Vec<DeferredStore>,
}

/// A store that compiled code has put off, and that a side exit must make.
#[derive(Clone)]
pub struct DeferredStore {
    pub slot: Slot,
    /// The owner and the index, where the slot has those.
    pub address: Vec<Id>,
    /// A float or an Int128.
    pub number: Id,
}

impl FrameState {
    /// The nodes that it names.
    pub fn values(&self) -> impl Iterator<Item = Id> {
        let stored = self.deferred.iter().flat_map(|store| store.address.iter().chain([&store.number]));
        self.registers.iter().map(|(_, node)| node).chain(stored).copied()
    }

    fn values_mut(&mut self) -> impl Iterator<Item = &mut Id> {
        let stored = self.deferred.iter_mut().flat_map(|store| store.address.iter_mut().chain([&mut store.number]));
        self.registers.iter_mut().map(|(_, node)| node).chain(stored)
    }
}

impl BlockId {
    pub const ENTRY: Self = Self(0);
}

impl End {
    pub fn successors(&self) -> &[BlockId] {
        match self {
            Self::Jump(next) => std::slice::from_ref(next),
            Self::Branch(_, _, successors) => successors,
            Self::Open | Self::Return(_) | Self::Exit(_) => &[],
        }
    }

    pub fn operands(&self) -> &[Id] {
        match self {
            Self::Branch(_, operands, _) => operands,
            Self::Return(result) => std::slice::from_ref(result),
            Self::Open | Self::Jump(_) | Self::Exit(_) => &[],
        }
    }

    pub fn state(&self) -> Option<FrameStateId> {
        if let Self::Exit(state) = *self { Some(state) } else { None }
    }
}

impl Graph {
    /// A node that stands in no block yet.
    pub fn add(&mut self, op: Op, operands: Vec<Id>, state: Option<FrameStateId>) -> Id {
        self.nodes.push(Node { op, operands, state, ranges: [Range::ANY; 2], replacement: None });
        Id(self.nodes.len() as u32 - 1)
    }

    pub fn append(&mut self, block: BlockId, op: Op, operands: Vec<Id>, state: Option<FrameStateId>) -> Id {
        let node = self.add(op, operands, state);
        self[block].body.push(node);
        node
    }

    pub fn add_phi(&mut self, block: BlockId, kind: Kind, operands: Vec<Id>) -> Id {
        let phi = self.add(Op::Phi(kind), operands, None);
        self[block].phis.push(phi);
        phi
    }

    /// What stands for `values`, one from each predecessor of `block`: a phi, unless they are all the same.
    pub fn merged(&mut self, block: BlockId, values: Vec<Id>) -> Id {
        if values.iter().all(|&value| value == values[0]) {
            values[0]
        } else {
            self.add_phi(block, Kind::Unknown, values)
        }
    }

    pub fn add_block(&mut self) -> BlockId {
        self.blocks.push(Block::default());
        BlockId(self.blocks.len() as u32 - 1)
    }

    pub fn add_state(&mut self, state: FrameState) -> FrameStateId {
        self.states.push(state);
        FrameStateId(self.states.len() as u32 - 1)
    }

    /// Ends `block`, and tells its successors.
    pub fn close(&mut self, block: BlockId, end: End) {
        self[block].end = end;
        end.successors().iter().for_each(|&successor| self[successor].predecessors.push(block));
    }

    pub fn constant(&mut self, value: impl Into<Value>) -> Id {
        self.shared(Op::Constant(value.into()))
    }

    /// The Int128 with these bits, of which the top one is read as `sign` says.
    pub fn int128_constant(&mut self, bits: u128, sign: Sign) -> Id {
        self.shared(Op::Int128Constant(bits, if bits >> 127 == 0 { Sign::Either } else { sign }))
    }

    /// The float or the Int128 that `value` was made of, or that it is as a constant.
    pub fn unboxed(&mut self, value: Id) -> Option<Id> {
        let made = &self[self.unguarded(value)];
        if matches!(made.op, Op::BoxFloat | Op::BoxInt128 | Op::Int128ToSmall) {
            return Some(made.operands[0]);
        }
        let constant = self.value(value).filter(|&constant| constant.plain() == constant)?;
        match (constant.float(), constant.as_u128()) {
            (Some(float), _) => Some(self.float_constant(float)),
            (_, Some(natural)) => Some(self.int128_constant(natural, Sign::Unsigned)),
            _ => Some(self.int128_constant(constant.as_i128()? as u128, Sign::Signed)),
        }
    }

    pub fn float_constant(&mut self, float: f64) -> Id {
        self.shared(Op::FloatConstant(float.to_bits()))
    }

    /// The value of `node`, if it is a constant.
    pub fn value(&self, node: Id) -> Option<Value> {
        if let Op::Constant(value) = self[self.unguarded(node)].op { Some(value) } else { None }
    }

    /// The node that made the value which `node` only refines.
    pub fn unguarded(&self, mut node: Id) -> Id {
        while self[node].op.is_refinement() {
            node = self[node].operands[0];
        }
        node
    }

    pub fn kind(&self, node: Id) -> Kind {
        let Node { op, operands, .. } = &self[node];
        match *op {
            Op::Constant(value) => Kind::of(value),
            Op::Phi(kind) | Op::Select(_, kind) => kind,
            Op::Guard(Guard::Small | Guard::U30)
            | Op::InBounds
            | Op::Arithmetic(_)
            | Op::Int128ToSmall
            | Op::StringLength
            | Op::StringRank
            | Op::AsciiCode
            | Op::FloatToSmall(_)
            | Op::Load(Slot::Length)
            | Op::Call { gives: Expected::Integer(_), .. } => Kind::Small,
            Op::Int128Arithmetic { op, .. } if op.is_comparison() => Kind::Small,
            Op::Int128Constant(_, sign) | Op::UnboxInt128(sign) | Op::Int128Arithmetic { result: sign, .. } => {
                Kind::Int128(sign)
            }
            Op::ClearOfSign => Kind::Int128(Sign::Either),
            Op::Guard(Guard::List) | Op::NewList => Kind::List,
            Op::Guard(Guard::Object | Guard::Map) | Op::NewRecord(_) => Kind::Object(None),
            Op::FloatConstant(_)
            | Op::UnboxFloat
            | Op::ToFloat
            | Op::ExactFloat
            | Op::FloatArithmetic(_)
            | Op::FloatNegate
            | Op::FloatFunction(_) => Kind::Float,
            Op::Guard(Guard::Layout(class)) | Op::Assume(class) | Op::NewObject(class) => Kind::of_layout(class),
            Op::Guard(Guard::Holds(_) | Guard::Plain | Guard::Mutable | Guard::String | Guard::TinyString) => {
                self.kind(operands[0])
            }
            Op::SmallToBool => Kind::Bool,
            Op::FlagToSmall => match self.kind(operands[0]) {
                Kind::Bool => Kind::Small,
                kind @ (Kind::Nothing
                | Kind::Small
                | Kind::List
                | Kind::Object(_)
                | Kind::Unknown
                | Kind::Float
                | Kind::Int128(_)
                | Kind::Raw) => kind,
            },
            Op::Call { target: Target::Binary(op, _), .. } if op.is_comparison() => Kind::Bool,
            Op::Load(Slot::Class | Slot::Shape | Slot::Family | Slot::Elements | Slot::Values) | Op::Virtual(_) => {
                Kind::Raw
            }
            Op::Parameter(_)
            | Op::BoxInt128
            | Op::AsciiString
            | Op::BoxFloat
            | Op::NewClosure(_)
            | Op::Load(Slot::Entry(_) | Slot::Code | Slot::Receiver | Slot::Method(_))
            | Op::Load(Slot::Global(_) | Slot::Field(..) | Slot::Element | Slot::Captured(_) | Slot::Cell)
            | Op::Call { gives: Expected::Value | Expected::ValueOrError, .. } => Kind::Unknown,
            Op::Store(_) | Op::Push | Op::Extend(_) | Op::Poll | Op::GuardStack | Op::GuardDepth(_) | Op::Fuel(_) => {
                Kind::Nothing
            }
        }
    }

    /// `state` and its callers, innermost first.
    pub fn frames(&self, state: FrameStateId) -> impl Iterator<Item = &FrameState> {
        std::iter::successors(Some(&self[state]), |frame| frame.caller.map(|caller| &self[caller]))
    }

    /// Calls `visit` for each node that exiting with `state` needs to have been computed.
    pub fn each_needed(&self, state: Option<FrameStateId>, visit: &mut impl FnMut(Id)) {
        // Virtual objects may share their parts, and following every path to those could take exponential time.
        fn needed(graph: &Graph, node: Id, seen: &mut Vec<Id>, visit: &mut impl FnMut(Id)) {
            if !graph[node].op.is_materialised_by_exits() {
                visit(node);
            } else if !seen.contains(&node) {
                seen.push(node);
                graph[node].operands.iter().for_each(|&part| needed(graph, part, seen, visit));
            }
        }
        let (frames, mut seen) = (state.into_iter().flat_map(|state| self.frames(state)), Vec::new());
        frames.flat_map(FrameState::values).for_each(|node| needed(self, node, &mut seen, visit));
    }

    /// Makes the users of `node` use `replacement`, once they are refreshed.
    pub fn replace(&mut self, node: Id, replacement: Id) {
        self[node].replacement = Some(replacement);
    }

    /// What stands for `node` now.
    pub fn current(&self, mut node: Id) -> Id {
        while let Some(replacement) = self[node].replacement {
            node = replacement;
        }
        node
    }

    /// Brings the operands of `node` up to date.
    pub fn refresh(&mut self, node: Id) {
        for index in 0..self[node].operands.len() {
            self[node].operands[index] = self.current(self[node].operands[index]);
        }
    }

    /// Brings all users up to date, and takes the nodes that were replaced out of their blocks.
    pub fn settle(&mut self) {
        (0..self.nodes.len() as u32).for_each(|node| self.refresh(Id(node)));
        let (mut states, mut blocks) = (std::mem::take(&mut self.states), std::mem::take(&mut self.blocks));
        states.iter_mut().flat_map(FrameState::values_mut).for_each(|node| *node = self.current(*node));
        for block in &mut blocks {
            block.phis.retain(|&node| self[node].replacement.is_none());
            block.body.retain(|&node| self[node].replacement.is_none());
            match &mut block.end {
                End::Branch(_, operands, _) => *operands = operands.map(|operand| self.current(operand)),
                End::Return(result) => *result = self.current(*result),
                End::Open | End::Jump(_) | End::Exit(_) => {}
            }
        }
        (self.states, self.blocks) = (states, blocks);
    }

    /// The values that the code may embed, which must live as long as it does.
    pub fn constants(&self) -> Vec<Value> {
        let embedded = self.nodes.iter().filter_map(|node| node.op.embedded());
        let mut constants: Vec<_> = embedded
            .chain(self.states.iter().map(|state| state.function.value()))
            .filter(|value| value.is_pointer())
            .collect();
        constants.sort_by_key(|value| value.bits());
        constants.dedup();
        constants.shrink_to_fit();
        constants
    }

    fn shared(&mut self, op: Op) -> Id {
        if let Some(&node) = self.constants.get(&op) {
            return node;
        }
        let node = self.add(op, Vec::new(), None);
        self.constants.insert(op, node);
        node
    }
}
