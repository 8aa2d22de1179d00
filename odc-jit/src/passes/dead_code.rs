//! Removes the nodes whose values nothing needs, and the stack check of code that calls no script.

use crate::ir::{Graph, Id, Op, Writes};

pub(super) fn run(graph: &mut Graph) {
    let nodes = || graph.blocks.iter().flat_map(|block| &block.body).copied();
    let makes_calls = nodes().any(|node| graph[node].op.writes() == Writes::Everything);
    let mut pending: Vec<Id> = nodes()
        .filter(|&node| !graph[node].is_removable() && (makes_calls || graph[node].op != Op::CheckStack))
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
