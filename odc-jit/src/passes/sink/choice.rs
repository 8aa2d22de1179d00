//! Which places a loop may keep unboxed in a register.

use rustc_hash::FxHashSet;

use super::aliases;
use crate::ir::{BlockId, Flow, FrameStateId, Graph, Id, Kind, Loop, Op};
use crate::passes::places::Place;

/// More than this would not stay in registers.
const MOST_AT_ONCE: usize = 8;

/// A place that a loop both reads and writes as a float or an Int128, and reaches in no other way.
pub(super) struct Accumulator {
    pub place: Place,
    /// The operands that a load of it takes, all from outside the loop.
    pub address: Vec<Id>,
    /// How the loop reads it, and the kind of all that it ever holds there.
    pub unboxing: Op,
    pub kind: Kind,
    pub header: BlockId,
    pub blocks: FxHashSet<BlockId>,
    pub before_loop: FrameStateId,
    /// Where the run ends if there is no memory to box it.
    pub on_error: FrameStateId,
}

/// Each is given to the outermost loop that can keep it. Those of a loop come after those of the loops around it.
pub(super) fn accumulators(graph: &mut Graph, flow: &Flow) -> Vec<Accumulator> {
    let mut chosen: Vec<Accumulator> = Vec::new();
    for found in flow.loops.iter().rev() {
        if found.nodes(graph).any(|node| matches!(graph[node].op, Op::Call { .. })) {
            continue;
        }
        let stores: Vec<_> = found.nodes(graph).filter(|&node| matches!(graph[node].op, Op::Store(_))).collect();
        // A place may qualify only once the place from which it is copied has.
        loop {
            let kept: Vec<_> = chosen.iter().filter(|other| other.blocks.contains(&found.header)).collect();
            let mut candidates = stores.iter().filter(|_| kept.len() < MOST_AT_ONCE);
            let Some(next) = candidates.find_map(|&store| accumulator(graph, found, &kept, store)) else { break };
            chosen.push(next);
        }
    }
    chosen
}

/// Whether `node` writes a number that it has had to box.
pub(super) fn stores_box(graph: &Graph, node: Id) -> bool {
    stored(graph, node).is_some_and(|value| matches!(graph[value].op, Op::BoxFloat | Op::BoxInt128))
}

fn stored(graph: &Graph, node: Id) -> Option<Id> {
    graph[node].operands.last().filter(|_| matches!(graph[node].op, Op::Store(_))).map(|&value| graph.unguarded(value))
}

/// The place that `store` writes, if the loop can keep that beside those which are `kept` already. This adds
/// the guards that it needs.
fn accumulator(graph: &mut Graph, found: &Loop, kept: &[&Accumulator], store: Id) -> Option<Accumulator> {
    let keeping = |place| kept.iter().find(|other| other.place == place);
    let source = |graph: &Graph, store| {
        let load = stored(graph, store)?;
        keeping(Place::accessed_by(graph, load)?).filter(|_| found.defines(graph, load))
    };
    let place = Place::accessed_by(graph, store).filter(|&place| keeping(place).is_none())?;
    if !stores_box(graph, store) && source(graph, store).is_none() {
        return None;
    }
    let (header, (_, address)) = (&graph[found.header], graph[store].operands.split_last()?);
    let before_loop = header.before_loop.filter(|_| header.is_first_speculation)?;
    let on_error = header.body.iter().find(|&&node| graph[node].op == Op::Poll).and_then(|&poll| graph[poll].state)?;
    let (nodes, address): (Vec<_>, _) = (found.nodes(graph).collect(), address.to_vec());
    if address.iter().any(|&part| found.defines(graph, part)) {
        return None;
    }
    let guards = aliases::needed_guards(graph, found, place)?;

    let accesses = |graph: &Graph, node| Place::accessed_by(graph, node) == Some(place);
    let read = nodes
        .iter()
        .map(|&node| &graph[node])
        .find(|node| matches!(node.op, Op::UnboxFloat | Op::UnboxInt128(_)) && accesses(graph, node.operands[0]));
    let unboxing = read.map(|node| node.op).or_else(|| Some(source(graph, store)?.unboxing))?;
    let mut kind = if let Op::UnboxInt128(sign) = unboxing { Kind::Int128(sign) } else { Kind::Float };
    for &node in &nodes {
        if let Some(value) = stored(graph, node).filter(|_| accesses(graph, node)) {
            let own = graph.unboxed(value).map(|number| graph.kind(number));
            kind = kind.join(own.or_else(|| Some(source(graph, node)?.kind))?);
        }
    }
    if !kind.is_unboxed() {
        return None;
    }
    guards.into_iter().for_each(|guard| guard.insert(graph, found, before_loop));
    let (header, blocks) = (found.header, found.blocks.iter().copied().collect());
    Some(Accumulator { place, address, unboxing, kind, header, blocks, before_loop, on_error })
}
