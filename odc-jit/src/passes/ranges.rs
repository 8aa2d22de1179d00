//! Range analysis: finds an interval for each integer, and removes the guards and branches that those decide.
//!
//! A value has one range where it is made, and narrower ones behind the branches and guards that test it.
//! A loop's phis are first widened until nothing changes, and then narrowed again by the loop's own test.

use odc_syntax::tree::BinaryOp;

use crate::ir::{
    BlockId, Condition, End, Expected, Flow, Graph, Guard, Id, Kind, Op, Range, Sign, Slot, mirrored, negated,
};

/// Each of these carries a loop's bounds one level of nesting further.
const NARROWING_ROUNDS: usize = 2;
/// No machine has the addresses for more.
const LONGEST_STRING: i64 = 1 << 57;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Round {
    Widening,
    Narrowing,
    /// The ranges are final, and are acted on.
    Applying,
}

struct Analysis<'a> {
    graph: &'a mut Graph,
    flow: &'a Flow,
    /// For each node, its range where it is made, if it is a small integer at all.
    ranges: Vec<Range>,
    /// For each node, its narrower ranges, each from some point in a block on.
    narrowed: Vec<Vec<(BlockId, Range)>>,
    /// For each phi, the ranges of what has flowed into it since it was last visited.
    incoming: Vec<Range>,
}

pub(super) fn run(graph: &mut Graph) {
    let (flow, count) = (Flow::of(graph), graph.nodes.len());
    let (ranges, incoming) = (vec![Range::EMPTY; count], vec![Range::EMPTY; count]);
    let mut analysis = Analysis { graph, flow: &flow, ranges, narrowed: vec![Vec::new(); count], incoming };
    if !flow.loops.is_empty() {
        while analysis.round(Round::Widening) {}
        (0..NARROWING_ROUNDS).for_each(|_| _ = analysis.round(Round::Narrowing));
    }
    analysis.round(Round::Applying);
    graph.settle();
    graph.prune();
}

impl Analysis<'_> {
    /// Says whether a loop's phi does not yet cover what flows back into it.
    fn round(&mut self, round: Round) -> bool {
        self.narrowed.iter_mut().for_each(Vec::clear);
        for &block in &self.flow.order {
            self.enter(block, round);
            for index in 0..self.graph[block].body.len() {
                let node = self.graph[block].body[index];
                self.ranges[node.index()] = self.visit(node, block, round == Round::Applying);
            }
            self.leave(block, round == Round::Applying);
        }
        let mut phis = self.flow.loops.iter().flat_map(|found| &self.graph[found.header].phis).map(|phi| phi.index());
        phis.any(|phi| self.ranges[phi].join(self.incoming[phi]) != self.ranges[phi])
    }

    fn enter(&mut self, block: BlockId, round: Round) {
        let widens = round == Round::Widening && self.flow.loop_at(block).is_some();
        for phi in self.graph[block].phis.iter().map(|phi| phi.index()) {
            let (old, new) = (self.ranges[phi], std::mem::replace(&mut self.incoming[phi], Range::EMPTY));
            self.ranges[phi] = if widens { widened(old, old.join(new)) } else { new };
        }
        if let [from] = self.graph[block].predecessors[..]
            && let End::Branch(Condition::Signed(op), operands, [yes, _]) = self.graph[from].end
        {
            self.assume(if block == yes { op } else { negated(op) }, operands, block);
        }
    }

    fn leave(&mut self, block: BlockId, applies: bool) {
        match self.graph[block].end {
            End::Jump(next) => {
                let edge = self.graph.edge(block, next);
                for &phi in &self.graph[next].phis {
                    self.incoming[phi.index()] =
                        self.incoming[phi.index()].join(self.range(self.graph[phi].operands[edge], block));
                }
            }
            End::Branch(Condition::Signed(op), operands, _) if applies => {
                if let Some(holds) = [true, false]
                    .into_iter()
                    .find(|&holds| self.is_certain(if holds { op } else { negated(op) }, operands, block))
                {
                    self.graph.decide(block, holds);
                }
            }
            End::Branch(..) | End::Open | End::Return(_) | End::Exit(_) => {}
        }
    }

    /// Gives the range of `node`, and notes what it shows of its operands.
    fn visit(&mut self, node: Id, block: BlockId, applies: bool) -> Range {
        let (op, operands) = (self.graph[node].op, &self.graph[node].operands[..]);
        if let (Op::Arithmetic(op), &[left, right]) = (op, operands) {
            let ranges = [left, right].map(|operand| self.range(operand, block));
            let (range, may_overflow) = Range::apply(op, ranges[0], ranges[1]);
            // Lowering picks its instructions by the ranges, and tests for overflow only if there is a frame state.
            if applies && !range.is_empty() {
                let node = &mut self.graph[node];
                (node.ranges, node.state) = (ranges, node.state.filter(|_| may_overflow));
            }
            range
        } else if let (Op::Select(condition, _), &[left, right, yes, no]) = (op, operands) {
            self.arm(condition, [left, right], yes, true, block).join(self.arm(
                condition,
                [left, right],
                no,
                false,
                block,
            ))
        } else if op.is_refinement() {
            self.refine(node, block, applies);
            Range::ANY
        } else if op == Op::Load(Slot::Length) {
            Range { low: 0, high: self.graph.longest_list }
        } else if let Op::Call { gives: Expected::Integer(Guard::U30), .. } = op {
            Range::U30
        } else if op == Op::FlagToSmall && self.graph.kind(operands[0]) == Kind::Bool {
            Range { low: 0, high: 1 }
        } else if op == Op::Int128ToSmall && self.graph.kind(operands[0]) != Kind::Int128(Sign::Signed) {
            Range::NATURAL
        } else if op == Op::StringLength {
            Range { low: 0, high: LONGEST_STRING }
        } else if op == Op::AsciiCode {
            Range { low: 0, high: i8::MAX.into() }
        } else {
            Range::ANY
        }
    }

    /// The range of a select's `arm`. One that is also compared, as in `min` and `max`, is bounded by the other side.
    fn arm(&self, condition: Condition, [left, right]: [Id; 2], arm: Id, holds: bool, block: BlockId) -> Range {
        if let Condition::Signed(op) = condition
            && self.are_small([left, right])
            && (arm == left || arm == right)
        {
            let op = if holds { op } else { negated(op) };
            let (op, other) = if arm == left { (op, right) } else { (mirrored(op), left) };
            return self.range(arm, block).such_that(op, self.range(other, block));
        }
        self.range(arm, block)
    }

    /// Notes what holds from the refinement `node` on, and removes it if it is a guard that cannot fail.
    fn refine(&mut self, node: Id, block: BlockId, applies: bool) {
        let (op, operands) = (self.graph[node].op, &self.graph[node].operands[..]);
        if let (Op::Guard(Guard::Holds(condition @ (Condition::Signed(_) | Condition::Within))), &[left, right]) =
            (op, operands)
        {
            let (op, is_index) =
                if let Condition::Signed(op) = condition { (op, false) } else { (BinaryOp::Less, true) };
            if applies
                && self.is_certain(op, [left, right], block)
                && (!is_index || self.range(left, block).is_natural())
            {
                self.graph.replace(node, left);
            }
            if is_index {
                self.narrow(left, Range::NATURAL, block);
            }
            self.assume(op, [left, right], block);
        } else if let (Op::InBounds, &[index, length]) = (op, operands) {
            self.narrow(index, Range::NATURAL, block);
            self.assume(BinaryOp::Less, [index, length], block);
        } else if let (Op::Guard(Guard::U30), &[value]) = (op, operands) {
            self.narrow(value, Range::U30, block);
        }
    }

    /// What `node` is known to be at the current point of `block`.
    fn range(&self, node: Id, block: BlockId) -> Range {
        if let Some(value) = self.graph.value(node) {
            return value.small().map_or(Range::ANY, Range::only);
        }
        let node = self.graph.unguarded(node).index();
        // Each entry was narrowed from the ones that were in force then, so the latest in force now is the best.
        let in_force = self.narrowed[node].iter().rev().find(|&&(from, _)| self.flow.dominates(from, block));
        in_force.map_or(self.ranges[node], |&(_, range)| range)
    }

    fn assume(&mut self, op: BinaryOp, [left, right]: [Id; 2], block: BlockId) {
        if self.are_small([left, right]) {
            self.narrow(left, self.range(left, block).such_that(op, self.range(right, block)), block);
            self.narrow(right, self.range(right, block).such_that(mirrored(op), self.range(left, block)), block);
        }
    }

    fn narrow(&mut self, node: Id, range: Range, block: BlockId) {
        let range = range.meet(self.range(node, block));
        self.narrowed[self.graph.unguarded(node).index()].push((block, range));
    }

    fn is_certain(&self, op: BinaryOp, operands: [Id; 2], block: BlockId) -> bool {
        let [left, right] = operands.map(|operand| self.range(operand, block));
        self.are_small(operands)
            && !left.is_empty()
            && !right.is_empty()
            && left.such_that(negated(op), right).is_empty()
    }

    fn are_small(&self, operands: [Id; 2]) -> bool {
        operands.iter().all(|&operand| self.graph.kind(operand) == Kind::Small)
    }
}

/// `new`, with each end that has moved sent to the next of a few stops, so that widening ends soon.
fn widened(old: Range, new: Range) -> Range {
    if old.is_empty() {
        return new;
    }
    let low = if new.low == old.low {
        old.low
    } else {
        [0, -1].into_iter().find(|&stop| stop <= new.low).unwrap_or(Range::ANY.low)
    };
    Range { low, high: if new.high == old.high { old.high } else { Range::ANY.high } }
}
