//! Recognises a counted loop: one that steps an induction variable towards a bound that does not change.
//!
//! The emitter puts a loop's test at its end, so the test sees the variable after the step.

use odc_syntax::tree::BinaryOp;

use crate::ir::{BlockId, Condition, End, Graph, Id, Kind, Loop, Op, mirrored, negated};

/// A loop that goes on only while `next test bound` holds, where `next` is `phi` after one more step.
pub(super) struct Counter {
    pub phi: Id,
    /// The sum or difference that steps it.
    pub next: Id,
    /// What is added or subtracted. It does not change, and the loop is counted only if it is positive.
    pub step: Id,
    pub test: BinaryOp,
    pub bound: Id,
    /// The block that ends with the test.
    pub tester: BlockId,
    /// The empty block by which the test goes on with the loop, and the one by which it leaves.
    pub latch: BlockId,
    pub exit: BlockId,
}

impl Counter {
    pub fn of(graph: &Graph, found: &Loop) -> Option<Self> {
        let [_, latch] = graph[found.header].predecessors[..] else { return None };
        let [tester] = graph[latch].predecessors[..] else { return None };
        let End::Branch(Condition::Signed(op), [left, right], [yes, no]) = graph[tester].end else { return None };
        let (op, exit) = if yes == latch { (op, no) } else { (negated(op), yes) };
        [(op, left, right), (mirrored(op), right, left)].into_iter().find_map(|(test, next, bound)| {
            let next = graph.unguarded(next);
            let (&[from, step], Op::Arithmetic(direction)) = (&graph[next].operands[..], graph[next].op) else {
                return None;
            };
            let phi = graph.unguarded(from);
            let approaches = matches!(
                (direction, test),
                (BinaryOp::Add, BinaryOp::Less | BinaryOp::LessOrEqual)
                    | (BinaryOp::Subtract, BinaryOp::Greater | BinaryOp::GreaterOrEqual)
            );
            let is_carried = graph[found.header].phis.contains(&phi)
                && graph.kind(phi) == Kind::Small
                && graph.unguarded(graph[phi].operands[1]) == next;
            let is_fixed =
                [step, bound].iter().all(|&node| !found.defines(graph, node) && graph.kind(node) == Kind::Small);
            (approaches && is_carried && is_fixed && graph[latch].body.is_empty()).then_some(Self {
                phi,
                next,
                step,
                test,
                bound,
                tester,
                latch,
                exit,
            })
        })
    }

    pub fn is_rising(&self) -> bool {
        matches!(self.test, BinaryOp::Less | BinaryOp::LessOrEqual)
    }

    /// Its value in the first iteration.
    pub fn first(&self, graph: &Graph) -> Id {
        graph[self.phi].operands[0]
    }
}
