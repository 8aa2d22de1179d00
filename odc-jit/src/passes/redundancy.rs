//! Removes the guards, computations and loads whose result is known already.
//!
//! A computation is known if the same one stands on every path to it. A load is known if, on every path,
//! the same slot was loaded or stored and nothing since may have written it.

use odc_core::Value;
use rustc_hash::FxHashMap;

use super::places::Place;
use super::{fold, phis};
use crate::ir::{BlockId, Flow, Graph, Guard, Id, Op, Slot};

/// Remembering more than this would cost more in registers than the loads do.
const MOST_REMEMBERED: usize = 48;

/// What some places are known to hold, oldest first.
type Memory = Vec<(Place, Id)>;
/// The nodes that do each operation on each list of operands, with their blocks.
type Computed = FxHashMap<(Op, Vec<Id>), Vec<(BlockId, Id)>>;

pub(super) fn run(graph: &mut Graph) {
    phis::run(graph);
    let flow = Flow::of(graph);
    let mut computed = Computed::default();
    let mut at_end = vec![Memory::new(); graph.blocks.len()];
    for &block in &flow.order {
        let mut memory = on_entry(graph, &flow, block, &at_end);
        for node in graph[block].body.clone() {
            graph.refresh(node);
            let known = fold::simplified(graph, node).or_else(|| {
                let op = graph[node].op;
                if let Op::Load(_) = op {
                    recall(&mut memory, Place::accessed_by(graph, node)?, node)
                } else if op.is_movable() && op.reads().is_empty() {
                    dominating_twin(graph, &flow, &mut computed, block, node)
                } else {
                    None
                }
            });
            match known {
                Some(known) => graph.replace(node, known),
                None => apply(graph, node, &mut memory),
            }
        }
        fold::simplify_branch(graph, block);
        at_end[block.index()] = memory;
    }
    graph.settle();
    graph.prune();
    phis::run(graph);
}

/// An earlier node that computes what `node` does. If there is none, `node` is noted for those that follow.
fn dominating_twin(graph: &Graph, flow: &Flow, computed: &mut Computed, block: BlockId, node: Id) -> Option<Id> {
    let op = if graph[node].op == Op::Guard(Guard::U30) { Op::Guard(Guard::Small) } else { graph[node].op };
    let twins = computed.entry((op, graph[node].operands.clone())).or_default();
    let twin = twins.iter().find(|&&(other, _)| flow.dominates(other, block)).map(|&(_, twin)| twin);
    twins.extend(twin.is_none().then_some((block, node)));
    twin
}

fn on_entry(graph: &Graph, flow: &Flow, block: BlockId, at_end: &[Memory]) -> Memory {
    let Some((first, others)) = graph[block].predecessors.split_first() else { return Memory::new() };
    let mut memory = at_end[first.index()].clone();
    match flow.loop_at(block).map(|found| found.writes(graph)) {
        Some(writes) => memory.retain(|(place, _)| !writes.iter().any(|writes| writes.covers(place.slot))),
        None => memory.retain(|fact| others.iter().all(|other| at_end[other.index()].contains(fact))),
    }
    memory
}

/// What `place` is known to hold. If nothing, it is known from now on to hold what `load` gives.
fn recall(memory: &mut Memory, place: Place, load: Id) -> Option<Id> {
    let known = memory.iter().find(|(other, _)| *other == place).map(|&(_, value)| value);
    memory.extend(known.is_none().then_some((place, load)));
    known
}

/// Forgets what `node` may overwrite, and learns what it writes.
fn apply(graph: &mut Graph, node: Id, memory: &mut Memory) {
    let (op, operands) = (graph[node].op, graph[node].operands.clone());
    if let (Op::Store(_), Some(written), Some(&value)) = (op, Place::accessed_by(graph, node), operands.last()) {
        memory.retain(|&(other, _)| !written.may_overlap(other, graph));
        memory.push((written, value));
    } else {
        let writes = op.writes();
        memory.retain(|(place, _)| !writes.covers(place.slot));
    }
    if let Op::NewObject(class) = op {
        memory.push((Place::within(node, Slot::Class), graph.constant(class)));
    } else if let Op::NewRecord(shape) | Op::Extend(shape) = op {
        let record = if op == Op::NewRecord(shape) { node } else { graph.unguarded(operands[0]) };
        memory.push((Place::within(record, Slot::Shape), graph.constant(shape)));
    } else if op == Op::NewList {
        memory.push((Place::within(node, Slot::Length), graph.constant(Value::from_count(operands.len()))));
    }
    memory.drain(..memory.len().saturating_sub(MOST_REMEMBERED));
}
