//! Keeps globals in registers, through branches and through loops that make no calls. A field of a constant object
//! has a fixed address too, and counts as a global here.
//!
//! Loads become the value that was last loaded or stored. Stores stay where they are, which costs little
//! and means that no exit has anything to write back.

use crate::ir::{BlockId, Flow, Graph, Id, Kind, Loop, Op, Slot};

/// Few machines have more registers than this, and the work grows with its square.
const MOST_KNOWN: usize = 24;

/// A slot, and its object if it is a field.
type Global = (Slot, Option<Id>);

/// The globals whose values are known at some point.
type Known = Vec<(Global, Id)>;

pub(super) fn run(graph: &mut Graph) {
    let flow = Flow::of(graph);
    let mut at_end: Vec<Known> = vec![Known::new(); graph.blocks.len()];
    let mut carried = Vec::new();
    for &block in &flow.order {
        let mut known = match flow.loop_at(block) {
            Some(found) => enter_loop(graph, found, &at_end[found.preheader.index()], &mut carried),
            None => merge(graph, block, &at_end),
        };
        for node in graph[block].body.clone() {
            known.retain(|&(global, _)| !may_change(graph, node, global) && stored(graph, node) != Some(global));
            if let Some((global, &value)) = stored(graph, node).zip(graph[node].operands.last()) {
                remember(&mut known, global, value);
            } else if let Some(global) = loaded(graph, node) {
                match find(&known, global) {
                    Some(value) => graph.replace(node, value),
                    None => remember(&mut known, global, node),
                }
            }
        }
        at_end[block.index()] = known;
    }
    // The values at the back edges are known only now.
    for (header, global, phi) in carried {
        let values = graph[header].predecessors[1..].iter().map(|from| find(&at_end[from.index()], global));
        let values: Option<Vec<_>> = values.collect();
        graph[phi].operands.extend(values.expect("nothing in the loop forgets a global"));
    }
    graph.settle();
}

fn enter_loop(graph: &mut Graph, found: &Loop, before: &Known, carried: &mut Vec<(BlockId, Global, Id)>) -> Known {
    let nodes: Vec<_> = found.nodes(graph).collect();
    let lasts = |graph: &Graph, global| !nodes.iter().any(|&node| may_change(graph, node, global));

    // What the loop loads is loaded before it, and what it also stores gets a phi.
    let mut known: Known = before.iter().copied().filter(|&(global, _)| lasts(graph, global)).collect();
    for &node in &nodes {
        if let Some(global @ (slot, object)) = loaded(graph, node)
            && find(&known, global).is_none()
            && known.len() < MOST_KNOWN
            && lasts(graph, global)
        {
            known.push((global, graph.append(found.preheader, Op::Load(slot), Vec::from_iter(object), None)));
        }
    }
    let stores: Vec<_> = nodes.iter().filter_map(|&node| stored(graph, node)).collect();
    for (global, value) in known.iter_mut().filter(|(global, _)| stores.contains(global)) {
        *value = graph.add_phi(found.header, Kind::Unknown, vec![*value]);
        carried.push((found.header, *global, *value));
    }
    known
}

fn loaded(graph: &Graph, node: Id) -> Option<Global> {
    if let Op::Load(slot) = graph[node].op { global_at(graph, node, slot) } else { None }
}

fn stored(graph: &Graph, node: Id) -> Option<Global> {
    if let Op::Store(slot) = graph[node].op { global_at(graph, node, slot) } else { None }
}

fn global_at(graph: &Graph, node: Id, slot: Slot) -> Option<Global> {
    if let Slot::Global(_) = slot {
        return Some((slot, None));
    }
    let &object = graph[node].operands.first().filter(|_| matches!(slot, Slot::Field(..)))?;
    // Behind a guard, the object may not have this field, and a load could not be moved out of its loop.
    matches!(graph[object].op, Op::Constant(_)).then_some((slot, Some(object)))
}

/// Whether `node` may change `global` in any way but a store that names it.
fn may_change(graph: &Graph, node: Id, (slot, _): Global) -> bool {
    graph[node].op.writes().covers(slot) && stored(graph, node).is_none()
}

fn merge(graph: &mut Graph, block: BlockId, at_end: &[Known]) -> Known {
    let predecessors = graph[block].predecessors.clone();
    let candidates = predecessors.first().into_iter().flat_map(|first| &at_end[first.index()]);
    let merged = candidates.filter_map(|&(global, first)| {
        let values: Vec<_> =
            predecessors.iter().map(|from| find(&at_end[from.index()], global)).collect::<Option<_>>()?;
        Some((
            global,
            if values.iter().all(|&value| value == first) {
                first
            } else {
                graph.add_phi(block, Kind::Unknown, values)
            },
        ))
    });
    merged.collect()
}

/// Nothing is forgotten to make room, since a loop's phis count on it.
fn remember(known: &mut Known, global: Global, value: Id) {
    if known.len() < MOST_KNOWN {
        known.push((global, value));
    }
}

fn find(known: &Known, global: Global) -> Option<Id> {
    known.iter().find(|&&(other, _)| other == global).map(|&(_, value)| value)
}
