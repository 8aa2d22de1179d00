//! Lets one test of the fuel serve for all the units that are taken before the next call or iteration.
//!
//! That test asks for as much as the dearest path needs. If there is less, the interpreter takes over, and so runs dry
//! at just the same instruction as it would by itself.

use crate::ir::{Flow, Graph, Op};

pub(super) fn run(graph: &mut Graph) {
    if !graph.nodes.iter().any(|node| matches!(node.op, Op::Fuel(_))) {
        return;
    }
    let flow = Flow::of(graph);
    // A back edge comes from a block that has not been visited, so no header is covered.
    let mut ends_covered = vec![false; graph.blocks.len()];
    for &block in &flow.order {
        let predecessors = &graph[block].predecessors;
        let mut is_covered = !predecessors.is_empty() && predecessors.iter().all(|from| ends_covered[from.index()]);
        for node in graph[block].body.clone() {
            if let Op::Fuel(_) = graph[node].op
                && std::mem::replace(&mut is_covered, true)
            {
                (graph[node].op, graph[node].state) = (Op::Fuel(0), None);
            }
            // A call takes fuel of its own.
            is_covered &= !matches!(graph[node].op, Op::Call { .. });
        }
        ends_covered[block.index()] = is_covered;
    }

    let mut needed_at_start = vec![0; graph.blocks.len()];
    for &block in flow.order.iter().rev() {
        let mut needed =
            graph[block].end.successors().iter().map(|next| needed_at_start[next.index()]).max().unwrap_or(0);
        for node in graph[block].body.clone().into_iter().rev() {
            if graph[node].op == Op::Fuel(0) {
                needed += 1;
            } else if let Op::Fuel(reserve) = &mut graph[node].op {
                *reserve = 1 + std::mem::take(&mut needed);
            }
        }
        needed_at_start[block.index()] = needed;
    }
}
