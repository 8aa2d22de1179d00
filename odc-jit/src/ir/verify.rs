//! The verifier, which tests the invariants of the IR after building and after each pass.
//!
//! It runs in debug builds and under the fuzzers, and turns what would be a rare wrong answer into a failure that
//! names the pass. It looks only at the blocks that can be reached, and asks that no other has an edge into them.

#[cfg(test)]
mod tests;

use odc_core::tiering::ExitReason;

use super::{BlockId, Condition, End, Flow, FrameStateId, Graph, Guard, Id, Kind, Node, Op, Sign, Slot, Target};

/// The error says what is wrong, and where.
type Verdict = Result<(), String>;

macro_rules! ensure {
    ($holds:expr, $($flaw:tt)*) => {
        if !$holds {
            return Err(format!($($flaw)*));
        }
    };
}

/// How a node's result is held.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Representation {
    None,
    Tagged,
    Int128,
    Float,
    /// An object's class or a record's shape, which is only ever compared.
    Class,
    /// The address of a list's elements, or of a record's values.
    Address,
    /// It exists only in frame states.
    Virtual,
}

/// What an operation asks of one operand.
#[derive(Debug, Clone, Copy)]
enum Operand {
    /// A tagged value that is known to be of this kind.
    Value(Kind),
    Untagged(Representation),
    /// A tagged value or a class word.
    Comparable,
}

const ANY: Operand = Operand::Value(Kind::Unknown);
const SMALL: Operand = Operand::Value(Kind::Small);
const LIST: Operand = Operand::Value(Kind::List);
const INT128: Operand = Operand::Untagged(Representation::Int128);
const FLOAT: Operand = Operand::Untagged(Representation::Float);

/// A block and a position in it. Its phis are at 0, and its body starts at 1.
type Point = (BlockId, usize);

/// The position of a block's end.
const END: usize = usize::MAX;

struct Verifier<'a> {
    graph: &'a Graph,
    flow: Flow,
    /// For each node, where it stands.
    definitions: Vec<Option<Point>>,
}

impl Graph {
    pub fn verify(&self) -> Verdict {
        let mut verifier = Verifier { graph: self, flow: Flow::of(self), definitions: vec![None; self.nodes.len()] };
        // Dominance means nothing until the edges are known to be right.
        verifier.edges()?;
        verifier.loops()?;
        verifier.place_nodes()?;
        verifier.flow.order.iter().try_for_each(|&block| verifier.block(block))
    }
}

impl Verifier<'_> {
    fn edges(&self) -> Verdict {
        let graph = self.graph;
        let mut sources = vec![Vec::new(); graph.blocks.len()];
        for &block in &self.flow.order {
            ensure!(graph[block].end != End::Open, "b{} has no end", block.0);
            graph[block].end.successors().iter().for_each(|next| sources[next.index()].push(block));
        }
        ensure!(sources[BlockId::ENTRY.index()].is_empty(), "an edge leads to the entry");
        for &block in &self.flow.order {
            let (mut listed, sources) = (graph[block].predecessors.clone(), &mut sources[block.index()]);
            listed.sort();
            sources.sort();
            ensure!(listed == *sources, "the predecessors of b{} are not the blocks that lead to it", block.0);
            let follows_branch = listed.iter().any(|&from| matches!(graph[from].end, End::Branch(..)));
            ensure!(!follows_branch || listed.len() == 1, "b{} follows a branch, and has another predecessor", block.0);
        }
        Ok(())
    }

    fn loops(&self) -> Verdict {
        for found in &self.flow.loops {
            let header = found.header;
            ensure!(!self.flow.dominates(header, found.preheader), "b{} has a back edge for its preheader", header.0);
            let is_closed = self.graph[header].predecessors[1..].iter().all(|&from| self.flow.dominates(header, from));
            ensure!(is_closed, "the loop at b{} has a second way in", header.0);
        }
        Ok(())
    }

    fn place_nodes(&mut self) -> Verdict {
        let graph = self.graph;
        for &block in &self.flow.order {
            let phis = graph[block].phis.iter().map(|&phi| (0, phi));
            for (position, node) in phis.chain((1..).zip(graph[block].body.iter().copied())) {
                let op = graph[node].op;
                let belongs = op.is_phi() == (position == 0)
                    && !op.is_constant()
                    && !matches!(op, Op::Virtual(_))
                    && (!matches!(op, Op::Parameter(_)) || block == BlockId::ENTRY);
                ensure!(belongs, "v{} ({op}) does not belong where it stands in b{}", node.0, block.0);
                ensure!(
                    graph[node].replacement.is_none(),
                    "v{} was replaced, but still stands in b{}",
                    node.0,
                    block.0
                );
                let earlier = self.definitions[node.index()].replace((block, position));
                ensure!(earlier.is_none(), "v{} stands in two places", node.0);
            }
        }
        Ok(())
    }

    fn block(&self, id: BlockId) -> Verdict {
        let block = &self.graph[id];
        for &node in block.phis.iter().chain(&block.body) {
            self.node(node).map_err(|flaw| format!("v{} ({}): {flaw}", node.0, self.graph[node].op))?;
        }
        if let Some((state, &preheader)) = block.before_loop.zip(block.predecessors.first()) {
            self.frame_state(state, (preheader, END))
                .map_err(|flaw| format!("before the loop at b{}: {flaw}", id.0))?;
        }
        let end = match block.end {
            End::Open | End::Jump(_) => Ok(()),
            End::Branch(condition, operands, _) => self.operands(&operands, &compared(condition), |_| (id, END)),
            End::Return(result) => self.operands(&[result], &[ANY], |_| (id, END)),
            End::Exit(state) => self.frame_state(state, (id, END)),
        };
        end.map_err(|flaw| format!("the end of b{}: {flaw}", id.0))
    }

    fn node(&self, node: Id) -> Verdict {
        let Node { op, ref operands, state, .. } = self.graph[node];
        let (block, position) = self.definitions[node.index()].expect("it was found in a block");
        let predecessors = &self.graph[block].predecessors;
        // A phi uses each operand at the end of the block that it comes from.
        let used_at = |index: usize| if position == 0 { (predecessors[index], END) } else { (block, position) };
        self.operands(operands, &signature(op, operands.len(), predecessors.len()), used_at)?;

        let has_exit = op.may_exit() || op.may_collect();
        let Some(state) = state else {
            // Arithmetic that is known not to overflow has given its frame state up, and converting an integer has none.
            let is_safe = matches!(op, Op::Arithmetic(_) | Op::ToFloat | Op::UnboxInt128(Sign::Signed) | Op::Fuel(0));
            ensure!(!has_exit || is_safe, "it may exit, but has no frame state");
            return Ok(());
        };
        ensure!(has_exit, "it has a frame state, but cannot exit");
        let resumes_after = self.graph[state].reason == ExitReason::Result;
        ensure!(resumes_after || !op.may_run_script(), "it may run a script, but its exit would redo it");
        self.frame_state(state, (block, position))
    }

    fn operands(&self, operands: &[Id], wanted: &[Operand], used_at: impl Fn(usize) -> Point) -> Verdict {
        ensure!(operands.len() == wanted.len(), "it has {} operands, and needs {}", operands.len(), wanted.len());
        for (index, (&operand, &wanted)) in operands.iter().zip(wanted).enumerate() {
            self.available(operand, used_at(index))?;
            let held = representation(self.graph[operand].op, self.graph.kind(operand));
            let fits = match wanted {
                Operand::Value(kind) => held == Representation::Tagged && kind.join(self.graph.kind(operand)) == kind,
                Operand::Untagged(representation) => held == representation,
                Operand::Comparable => matches!(held, Representation::Tagged | Representation::Class),
            };
            ensure!(fits, "v{} is {held:?} and {:?}, where {wanted:?} is needed", operand.0, self.graph.kind(operand));
        }
        Ok(())
    }

    fn frame_state(&self, state: FrameStateId, at: Point) -> Verdict {
        for frame in self.graph.frames(state) {
            let prototype = &frame.function.prototype;
            ensure!((frame.pc as usize) < prototype.ops.len(), "its frame state resumes outside `{}`", prototype.name);
            for &(register, _) in &frame.registers {
                ensure!(register < prototype.registers, "`{}` has no register {register}", prototype.name);
            }
            for value in frame.values() {
                self.recoverable(value, at).map_err(|flaw| format!("in its frame state, {flaw}"))?;
            }
        }
        Ok(())
    }

    /// A side exit makes some values itself, and then needs only their parts.
    fn recoverable(&self, value: Id, at: Point) -> Verdict {
        let Node { op, operands, replacement, .. } = &self.graph[value];
        ensure!(replacement.is_none(), "v{} is used, but was replaced", value.0);
        if let Op::Virtual(_) = op {
            operands.iter().try_for_each(|&field| self.recoverable(field, at))
        } else if op.is_materialised_by_exits() {
            self.operands(operands, &signature(*op, operands.len(), 0), |_| at)
        } else {
            self.operands(&[value], &[of_kind(self.graph.kind(value))], |_| at)
        }
    }

    fn available(&self, node: Id, (block, position): Point) -> Verdict {
        ensure!(self.graph[node].replacement.is_none(), "v{} is used, but was replaced", node.0);
        let dominates = match self.definitions[node.index()] {
            Some((home, defined)) if home == block => defined < position,
            Some((home, _)) => self.flow.dominates(home, block),
            None => self.graph[node].op.is_constant(),
        };
        ensure!(dominates, "v{} is not defined on every path to its use", node.0);
        Ok(())
    }
}

/// What `op` asks of its operands, for a node that has `count` of them in a block with so many `predecessors`.
fn signature(op: Op, count: usize, predecessors: usize) -> Vec<Operand> {
    match op {
        Op::Constant(_) | Op::Int128Constant(..) | Op::Parameter(_) | Op::NewObject(_) => Vec::new(),
        Op::Poll | Op::GuardStack | Op::GuardDepth(_) | Op::Fuel(_) => Vec::new(),
        Op::Phi(kind) => vec![of_kind(kind); predecessors],
        Op::FloatConstant(_) => Vec::new(),
        Op::SmallToBool | Op::AsciiString => vec![SMALL],
        Op::ExactFloat | Op::StringLength | Op::StringRank | Op::AsciiCode => vec![ANY],
        Op::UnboxFloat | Op::ToFloat | Op::Guard(Guard::Map | Guard::String | Guard::TinyString) => vec![ANY],
        Op::FloatArithmetic(_) | Op::Guard(Guard::Holds(Condition::Float(_))) => vec![FLOAT; 2],
        Op::FloatNegate | Op::FloatToSmall(_) | Op::BoxFloat => vec![FLOAT],
        Op::FloatFunction(_) => vec![FLOAT; count.clamp(1, 2)],
        Op::NewRecord(shape) => vec![ANY; shape.list().map_or(0, |shape| shape.length())],
        Op::NewClosure(_) => vec![ANY],
        Op::Extend(_) => vec![Operand::Value(Kind::Object(None)), ANY],
        Op::Guard(Guard::Layout(code)) if code.is_callable() => vec![ANY; 2],
        Op::Guard(Guard::Small | Guard::U30 | Guard::Plain | Guard::List | Guard::Object | Guard::Mutable)
        | Op::FlagToSmall
        | Op::Assume(_)
        | Op::UnboxInt128(_) => vec![ANY],
        Op::Guard(Guard::Layout(_)) => vec![Operand::Value(Kind::Object(None)), Operand::Comparable],
        // A guard gives its first operand as a value, so that cannot be a class word.
        Op::Guard(Guard::Holds(condition)) if takes_any_word(condition) => vec![ANY; 2],

        Op::Guard(Guard::Holds(_)) | Op::InBounds | Op::Arithmetic(_) => vec![SMALL; 2],
        Op::Select(condition, kind) => [compared(condition), [of_kind(kind); 2]].concat(),
        Op::Int128Arithmetic { .. } => vec![INT128; 2],
        Op::ClearOfSign | Op::BoxInt128 | Op::Int128ToSmall => vec![INT128],
        Op::Load(slot) => address(slot),
        Op::Store(slot) => [address(slot), vec![if slot == Slot::Length { SMALL } else { ANY }]].concat(),
        Op::NewList | Op::Virtual(_) => vec![ANY; count],
        Op::Push => vec![LIST, ANY],
        Op::Call { target, .. } => vec![ANY; arity(target, count)],
    }
}

fn of_kind(kind: Kind) -> Operand {
    if kind == Kind::Float { FLOAT } else { kind.sign().map_or(Operand::Value(kind), |_| INT128) }
}

fn takes_any_word(condition: Condition) -> bool {
    matches!(condition, Condition::Signed(op) if op.is_equality()) || matches!(condition, Condition::Truthy(_))
}

/// Only the words of small integers are in the order of their values.
fn compared(condition: Condition) -> [Operand; 2] {
    if let Condition::Float(_) = condition {
        return [FLOAT; 2];
    }
    [if takes_any_word(condition) { Operand::Comparable } else { SMALL }; 2]
}

fn address(slot: Slot) -> Vec<Operand> {
    match slot {
        Slot::Global(_) => Vec::new(),
        Slot::Class | Slot::Shape | Slot::Code | Slot::Receiver | Slot::Captured(_) | Slot::Cell => vec![ANY],
        Slot::Family => vec![ANY],
        Slot::Values | Slot::Method(_) => vec![Operand::Value(Kind::Object(None))],
        Slot::Entry(_) => vec![Operand::Value(Kind::Object(None)), Operand::Untagged(Representation::Address)],
        Slot::Field(class, _) => vec![Operand::Value(Kind::Object(Some(class)))],
        Slot::Length | Slot::Elements => vec![LIST],
        Slot::Element => vec![LIST, SMALL, Operand::Untagged(Representation::Address)],
    }
}

/// The number of operands that a call of `target` takes. If it has a choice, the nearest to `count`.
fn arity(target: Target, count: usize) -> usize {
    match target {
        Target::Function(function) => function.prototype.parameters().len(),
        Target::Native(native) => native.native().map_or(0, |native| {
            let owner = usize::from(native.is_method);
            owner + count.saturating_sub(owner).clamp(*native.arity.start(), *native.arity.end())
        }),
        Target::Binary(..) => 2,
        Target::Unwind(..) => 0,
        Target::Instruction(function, pc) | Target::Value(function, pc) => {
            let mut operands = usize::from(matches!(target, Target::Value(..)));
            function.prototype.ops[pc as usize].each_source(|_| operands += 1);
            operands
        }
    }
}

fn representation(op: Op, kind: Kind) -> Representation {
    match op {
        Op::Phi(_) | Op::Select(..) | Op::Guard(_) if kind == Kind::Float => Representation::Float,
        Op::Phi(Kind::Int128(_)) => Representation::Int128,
        Op::FloatConstant(_)
        | Op::ExactFloat
        | Op::UnboxFloat
        | Op::ToFloat
        | Op::FloatArithmetic(_)
        | Op::FloatNegate
        | Op::FloatFunction(_) => Representation::Float,
        Op::Int128Arithmetic { op, .. } if op.is_comparison() => Representation::Tagged,
        Op::Int128Constant(..) | Op::UnboxInt128(_) | Op::Int128Arithmetic { .. } | Op::ClearOfSign => {
            Representation::Int128
        }
        Op::Load(Slot::Class | Slot::Shape | Slot::Family) => Representation::Class,
        Op::Load(Slot::Elements | Slot::Values) => Representation::Address,
        Op::Virtual(_) => Representation::Virtual,
        Op::Store(_) | Op::Push | Op::Extend(_) | Op::Poll | Op::GuardStack | Op::GuardDepth(_) | Op::Fuel(_) => {
            Representation::None
        }
        Op::Constant(_)
        | Op::Parameter(_)
        | Op::Phi(_)
        | Op::Guard(_)
        | Op::Assume(_)
        | Op::InBounds
        | Op::Select(..)
        | Op::Arithmetic(_)
        | Op::BoxInt128
        | Op::Int128ToSmall
        | Op::StringLength
        | Op::StringRank
        | Op::AsciiCode
        | Op::AsciiString
        | Op::Load(Slot::Global(_) | Slot::Field(..) | Slot::Length | Slot::Element | Slot::Captured(_) | Slot::Cell)
        | Op::Load(Slot::Entry(_) | Slot::Code | Slot::Receiver | Slot::Method(_))
        | Op::FlagToSmall
        | Op::SmallToBool
        | Op::FloatToSmall(_)
        | Op::BoxFloat
        | Op::NewRecord(_)
        | Op::NewClosure(_)
        | Op::NewObject(_)
        | Op::NewList
        | Op::Call { .. } => Representation::Tagged,
    }
}
