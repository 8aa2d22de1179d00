//! Which values the collector must be shown at each *safepoint*: a node during which it may run.
//!
//! They are those that may be pointers and are live across it, which a backward liveness analysis finds. The
//! collector moves nothing, so they are only written to a root frame, and never read back.

use std::collections::BTreeSet;

use crate::ir::{BlockId, End, Flow, Graph, Guard, Id, Op};

/// For each safepoint, the values that are needed after it or by its exit.
pub(super) fn live_pointers(graph: &Graph, flow: &Flow) -> Vec<Vec<Id>> {
    let mut result = vec![Vec::new(); graph.nodes.len()];
    if !flow.order.iter().flat_map(|&block| &graph[block].body).any(|&node| graph[node].op.may_collect()) {
        return result;
    }
    // Liveness flows backwards, and round the back edges until nothing changes.
    let mut on_entry = vec![BTreeSet::new(); graph.blocks.len()];
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for &block in flow.order.iter().rev() {
            let mut live = on_exit(graph, block, &on_entry);
            for &node in graph[block].body.iter().rev() {
                live.remove(&node);
                graph.each_needed(graph[node].state, &mut |needed| add(graph, &mut live, needed));
                if graph[node].op.may_collect() {
                    result[node.index()] = live.iter().copied().collect();
                }
                graph[node].operands.iter().for_each(|&operand| add(graph, &mut live, operand));
            }
            live.retain(|node| !graph[block].phis.contains(node));
            changed |= live != on_entry[block.index()] && !flow.loops.is_empty();
            on_entry[block.index()] = live;
        }
    }
    drop_guarded_integers(graph, flow, &mut result);
    result
}

fn on_exit(graph: &Graph, block: BlockId, on_entry: &[BTreeSet<Id>]) -> BTreeSet<Id> {
    let end = graph[block].end;
    let mut live: BTreeSet<_> = end.successors().iter().flat_map(|next| &on_entry[next.index()]).copied().collect();
    end.operands().iter().for_each(|&operand| add(graph, &mut live, operand));
    graph.each_needed(end.state(), &mut |needed| add(graph, &mut live, needed));
    if let End::Jump(next) = end {
        let edge = graph.edge(block, next);
        graph[next].phis.iter().for_each(|&phi| add(graph, &mut live, graph[phi].operands[edge]));
    }
    live
}

/// Constants need no root, since the code that embeds them keeps them alive.
fn add(graph: &Graph, live: &mut BTreeSet<Id>, node: Id) {
    let made = graph.unguarded(node);
    if graph.kind(node).may_be_pointer() && graph.kind(made).may_be_pointer() && graph.value(made).is_none() {
        live.insert(made);
    }
}

/// A value that a guard has shown to be an integer needs no root, even where it is used in its unguarded form.
fn drop_guarded_integers(graph: &Graph, flow: &Flow, live: &mut [Vec<Id>]) {
    let mut guarded_in = vec![Vec::new(); graph.nodes.len()];
    for &block in &flow.order {
        for &node in &graph[block].body {
            live[node.index()]
                .retain(|value| !guarded_in[value.index()].iter().any(|&guarded| flow.dominates(guarded, block)));
            if matches!(graph[node].op, Op::Guard(Guard::Small | Guard::U30)) {
                guarded_in[graph.unguarded(node).index()].push(block);
            }
        }
    }
}
