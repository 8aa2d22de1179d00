//! Lets an innermost counted loop poll once in many iterations, at no cost to the others.
//!
//! The loop tests its counter against a nearer *stop* in place of its bound. On reaching that, it tests the
//! real bound, polls, and moves the stop on.

use odc_syntax::tree::BinaryOp;

use super::counter::Counter;
use crate::ir::{BlockId, Condition, End, Flow, FrameStateId, Graph, Id, Kind, Loop, Op};

/// Even if each iteration misses the cache several times, this many take about a millisecond.
const ITERATIONS_PER_POLL: i32 = 4096;

pub(super) fn run(graph: &mut Graph) {
    let flow = Flow::of(graph);
    for found in &flow.loops {
        let is_innermost =
            flow.loops.iter().all(|other| other.header == found.header || !found.blocks.contains(&other.header));
        let is_quick = found.nodes(graph).all(|node| !matches!(graph[node].op, Op::Call { .. }));
        if let Some(counter) = Counter::of(graph, found)
            .filter(|counter| is_innermost && is_quick && graph[counter.next].ranges[1].low > 0)
        {
            poll_seldom(graph, found, &counter);
        }
    }
}

fn poll_seldom(graph: &mut Graph, found: &Loop, counter: &Counter) {
    // The poll moves from the header to a cold back edge of its own.
    let Some(position) = graph[found.header].body.iter().position(|&node| graph[node].op == Op::Poll) else { return };
    let poll = graph[found.header].body.remove(position);
    let (at_stop, again, test) = (graph.add_block(), graph.add_block(), Condition::Signed(counter.test));
    graph[again].is_cold = true;
    graph[again].body.push(poll);
    graph[poll].state = graph[poll].state.map(|state| after_iteration(graph, found, state));

    // The stop is a new phi, which only that edge changes. The other phis get the same values by both back edges.
    for phi in graph[found.header].phis.clone() {
        let carried = graph[phi].operands[1];
        graph[phi].operands.push(carried);
    }
    let stop = graph.add_phi(found.header, Kind::Small, Vec::new());
    let first_stop = stop_after(graph, found.preheader, counter.first(graph), counter);
    // Cranelift would merge a sum on the counter with the counter's step, and so need two registers for it in the loop.
    let next_stop = stop_after(graph, again, stop, counter);
    graph[stop].operands = vec![first_stop, stop, next_stop];

    // The loop's test becomes two: against the stop, and on reaching that, against the bound.
    graph[counter.latch].predecessors.clear();
    graph[counter.exit].predecessors.clear();
    graph.close(counter.tester, End::Branch(test, [counter.next, stop], [counter.latch, at_stop]));
    graph.close(at_stop, End::Branch(test, [counter.next, counter.bound], [again, counter.exit]));
    graph.close(again, End::Jump(found.header));
}

/// The header's `state`, but storing what the iteration has left.
fn after_iteration(graph: &mut Graph, found: &Loop, state: FrameStateId) -> FrameStateId {
    let mut frame = graph[state].clone();
    for store in frame.deferred.iter_mut().filter(|store| graph[found.header].phis.contains(&store.number)) {
        store.number = graph[store.number].operands[1];
    }
    graph.add_state(frame)
}

/// If this wraps around, the stop lies behind the counter, and each iteration polls.
fn stop_after(graph: &mut Graph, block: BlockId, start: Id, counter: &Counter) -> Id {
    let (op, is_nearer) =
        if counter.is_rising() { (BinaryOp::Add, Condition::LESS) } else { (BinaryOp::Subtract, Condition::GREATER) };
    let distance = graph.constant(ITERATIONS_PER_POLL);
    let stop = graph.append(block, Op::Arithmetic(op), vec![start, distance], None);
    graph.append(block, Op::Select(is_nearer, Kind::Small), vec![stop, counter.bound, stop, counter.bound], None)
}
