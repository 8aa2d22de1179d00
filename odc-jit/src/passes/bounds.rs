//! Moves the bounds guard of an index that follows a loop's counter to before the loop, where it tests the first
//! and the last value.
//!
//! That is a speculation, since the loop may mean to leave early. It is not made again once it has failed.

use std::cmp::Ordering;

use odc_syntax::tree::BinaryOp;

use super::counter::Counter;
use crate::ir::{Condition, Flow, FrameStateId, Graph, Guard, Id, Loop, Op};

const WITHIN: Op = Op::Guard(Guard::Holds(Condition::Within));

pub(super) fn run(graph: &mut Graph) {
    let flow = Flow::of(graph);
    for found in &flow.loops {
        let header = &graph[found.header];
        if let Some((state, counter)) =
            header.before_loop.filter(|_| header.is_first_speculation).zip(Counter::of(graph, found))
        {
            guard_before(graph, &flow, found, &counter, state);
        }
    }
    // No later pass hoists, or keeps these frame states right.
    graph.blocks.iter_mut().for_each(|block| block.before_loop = None);
    graph.settle();
}

fn guard_before(graph: &mut Graph, flow: &Flow, found: &Loop, counter: &Counter, state: FrameStateId) {
    let before =
        |graph: &mut Graph, op: Op, operands: [Id; 2]| graph.append(found.preheader, op, operands.into(), Some(state));
    let (zero, one) = (graph.constant(0), graph.constant(1));
    // The later passes learn from this too that the counter moves.
    before(graph, Op::Guard(Guard::Holds(Condition::GREATER)), [counter.step, zero]);

    // Only an access that every iteration makes is sure to see both ends.
    let certain = found
        .blocks
        .iter()
        .filter(|&&block| flow.dominates(block, counter.latch))
        .flat_map(|&block| &graph[block].body);
    for guard in certain.copied().filter(|&node| graph[node].op == WITHIN).collect::<Vec<_>>() {
        let [index, length] = [0, 1].map(|side| graph[guard].operands[side]);
        let Some(form) = form_of(graph, found, counter, index).filter(|_| !found.defines(graph, length)) else {
            continue;
        };
        let last = if counter.test.holds(Ordering::Equal) {
            counter.bound
        } else {
            let back = if counter.is_rising() { BinaryOp::Subtract } else { BinaryOp::Add };
            before(graph, Op::Arithmetic(back), [counter.bound, one])
        };
        for end in [counter.first(graph), last] {
            let end = match form {
                IndexForm::Counter => end,
                IndexForm::Offset(op, operands) => {
                    before(graph, Op::Arithmetic(op), operands.map(|operand| operand.unwrap_or(end)))
                }
            };
            before(graph, WITHIN, [end, length]);
        }
        // The access stays in the loop, since its index changes there.
        (graph[guard].op, graph[guard].state) = (Op::InBounds, None);
    }
}

/// How an index follows the counter.
#[derive(Clone, Copy)]
enum IndexForm {
    Counter,
    /// A sum or a difference of the counter, which is left out here, and something that does not change.
    Offset(BinaryOp, [Option<Id>; 2]),
}

fn form_of(graph: &Graph, found: &Loop, counter: &Counter, index: Id) -> Option<IndexForm> {
    let index = graph.unguarded(index);
    let Op::Arithmetic(op @ (BinaryOp::Add | BinaryOp::Subtract)) = graph[index].op else {
        return (index == counter.phi).then_some(IndexForm::Counter);
    };
    let operands =
        [0, 1].map(|side| Some(graph[index].operands[side]).filter(|&operand| graph.unguarded(operand) != counter.phi));
    let ([Some(offset), None] | [None, Some(offset)]) = operands else { return None };
    (!found.defines(graph, offset)).then_some(IndexForm::Offset(op, operands))
}
