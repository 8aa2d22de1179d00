//! Keeps globals in registers, through branches and through loops that make no calls.
//!
//! Loads become the value that was last loaded or stored. Stores stay where they are, which costs little
//! and means that no exit has anything to write back.

use odc_core::heap::Ref;
use odc_core::runtime::{Global, Heaps};

use crate::ir::{BlockId, Flow, Graph, Id, Kind, Loop, Op, Slot};

/// Few machines have more registers than this, and the work grows with its square.
const MOST_KNOWN: usize = 24;

/// The globals whose values are known at some point.
type Known = Vec<(Ref<Global>, Id)>;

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
            let op = graph[node].op;
            let writes = op.writes();
            known.retain(|&(global, _)| !writes.covers(Slot::Global(global)));
            if let Op::Store(Slot::Global(global)) = op {
                remember(&mut known, global, graph[node].operands[0]);
            } else if let Op::Load(Slot::Global(global)) = op {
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

fn enter_loop(graph: &mut Graph, found: &Loop, before: &Known, carried: &mut Vec<(BlockId, Ref<Global>, Id)>) -> Known {
    let writes = found.writes(graph);
    if writes.iter().any(|writes| writes.covers_all_of(Heaps::GLOBALS)) {
        return Known::new();
    }
    // What the loop loads is loaded before it, and what it also stores gets a phi.
    let mut known = before.clone();
    for node in found.nodes(graph).collect::<Vec<_>>() {
        if let op @ Op::Load(Slot::Global(global)) = graph[node].op
            && find(&known, global).is_none()
            && known.len() < MOST_KNOWN
        {
            known.push((global, graph.append(found.preheader, op, Vec::new(), None)));
        }
    }
    for (global, value) in
        known.iter_mut().filter(|(global, _)| writes.iter().any(|writes| writes.covers(Slot::Global(*global))))
    {
        *value = graph.add_phi(found.header, Kind::Unknown, vec![*value]);
        carried.push((found.header, *global, *value));
    }
    known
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
fn remember(known: &mut Known, global: Ref<Global>, value: Id) {
    if known.len() < MOST_KNOWN {
        known.push((global, value));
    }
}

fn find(known: &Known, global: Ref<Global>) -> Option<Id> {
    known.iter().find(|&&(other, _)| other == global).map(|&(_, value)| value)
}
