//! Removes the nodes whose values nothing needs, and the stack guard of code that calls no script.
//!
//! Marking starts from the nodes that have effects and from the ends of blocks, and follows operands and frame states.

use crate::ir::{Graph, Id, Op};

pub(super) fn run(graph: &mut Graph) {
    let nodes = || graph.blocks.iter().flat_map(|block| &block.body).copied();
    let makes_calls = nodes().any(|node| graph[node].op.may_run_script());
    let mut pending: Vec<Id> = nodes()
        .filter(|&node| !graph[node].is_removable() && (makes_calls || graph[node].op != Op::GuardStack))
        .collect();
    for block in &graph.blocks {
        pending.extend(block.end.operands());
        graph.each_needed(block.end.state(), &mut |node| pending.push(node));
    }
    let mut is_needed = vec![false; graph.nodes.len()];
    while let Some(node) = pending.pop() {
        if !std::mem::replace(&mut is_needed[node.index()], true) {
            pending.extend(&graph[node].operands);
            graph.each_needed(graph[node].state, &mut |node| pending.push(node));
        }
    }
    for block in &mut graph.blocks {
        block.phis.retain(|node| is_needed[node.index()]);
        block.body.retain(|node| is_needed[node.index()]);
    }
}
