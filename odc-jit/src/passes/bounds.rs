//! Checks an index that follows a loop's counter twice before the loop, for its first and last value,
//! and not in each turn.
//!
//! That is a guess, since the loop may mean to leave early. It is not made again once it has failed.

use odc_syntax::tree::BinaryOp;

use super::counter::Counter;
use crate::ir::{Check, Condition, Flow, Graph, Id, Loop, Op, StateId};

const WITHIN: Op = Op::Check(Check::Holds(Condition::Within));

pub(super) fn run(graph: &mut Graph) {
    let flow = Flow::of(graph);
    for found in &flow.loops {
        let header = &graph[found.header];
        if let Some((state, counter)) =
            header.before_loop.filter(|_| header.is_first_guess).zip(Counter::of(graph, found))
        {
            check_before(graph, &flow, found, &counter, state);
        }
    }
    graph.settle();
}

fn check_before(graph: &mut Graph, flow: &Flow, found: &Loop, counter: &Counter, state: StateId) {
    let before =
        |graph: &mut Graph, op: Op, operands: [Id; 2]| graph.append(found.preheader, op, operands.into(), Some(state));
    let (zero, one) = (graph.constant(0), graph.constant(1));
    // The later passes learn from this too that the counter moves.
    before(graph, Op::Check(Check::Holds(Condition::GREATER)), [counter.step, zero]);

    let certain = found
        .blocks
        .iter()
        .filter(|&&block| flow.dominates(block, counter.latch))
        .flat_map(|&block| &graph[block].body);
    for check in certain.copied().filter(|&node| graph[node].op == WITHIN).collect::<Vec<_>>() {
        let [index, length] = [0, 1].map(|side| graph[check].operands[side]);
        let Some(shape) = shape_of(graph, found, counter, index).filter(|_| !found.defines(graph, length)) else {
            continue;
        };
        let last = match counter.test {
            BinaryOp::Less => before(graph, Op::Arithmetic(BinaryOp::Subtract), [counter.bound, one]),
            BinaryOp::Greater => before(graph, Op::Arithmetic(BinaryOp::Add), [counter.bound, one]),
            _ => counter.bound,
        };
        for end in [counter.first(graph), last] {
            let end = match shape {
                Shape::Counter => end,
                Shape::Offset(op, operands) => {
                    before(graph, Op::Arithmetic(op), operands.map(|operand| operand.unwrap_or(end)))
                }
            };
            before(graph, WITHIN, [end, length]);
        }
        // The access stays in the loop, since its index changes there.
        (graph[check].op, graph[check].state) = (Op::InBounds, None);
    }
}

/// How an index follows the counter.
#[derive(Clone, Copy)]
enum Shape {
    Counter,
    /// A sum or a difference of the counter, which is left out here, and something that does not change.
    Offset(BinaryOp, [Option<Id>; 2]),
}

fn shape_of(graph: &Graph, found: &Loop, counter: &Counter, index: Id) -> Option<Shape> {
    let index = graph.unchecked(index);
    let Op::Arithmetic(op @ (BinaryOp::Add | BinaryOp::Subtract)) = graph[index].op else {
        return (index == counter.phi).then_some(Shape::Counter);
    };
    let operands =
        [0, 1].map(|side| Some(graph[index].operands[side]).filter(|&operand| graph.unchecked(operand) != counter.phi));
    let ([Some(offset), None] | [None, Some(offset)]) = operands else { return None };
    (!found.defines(graph, offset)).then_some(Shape::Offset(op, operands))
}
