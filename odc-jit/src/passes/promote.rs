//! Keeps *variables* in registers, through branches and through loops that make no calls. Those are the globals, the
//! fields of constant objects, and the fields and cells that a loop updates in an object from outside it.
//!
//! Loads become the value that was last loaded or stored. Stores stay where they are, since those that need no
//! boxing cost little.

use rustc_hash::FxHashSet;

use super::hoist;
use super::places::Place;
use crate::ir::{BlockId, Flow, Graph, Id, Kind, Loop, Op, Slot};

/// Few machines have more registers than this, and the work grows with its square.
const MOST_KNOWN: usize = 24;

/// A slot, and its owner if it has one.
type Variable = (Slot, Option<Id>);

/// The variables whose values are known at some point.
type Known = Vec<(Variable, Id)>;

struct Promotion<'a> {
    graph: &'a mut Graph,
    chosen: FxHashSet<Variable>,
    /// The phis of loops, which still lack the operands of their back edges.
    carried: Vec<(BlockId, Variable, Id)>,
}

pub(super) fn globals(graph: &mut Graph) {
    let accessed = graph.blocks.iter().flat_map(|block| &block.body).filter_map(|&node| accessed(graph, node));
    let chosen = accessed.filter(|(_, owner)| owner.is_none_or(|owner| graph.value(owner).is_some())).collect();
    promote(graph, chosen);
}

pub(super) fn fields(graph: &mut Graph) {
    let mut chosen = FxHashSet::default();
    for found in &Flow::of(graph).loops {
        let stores = found.nodes(graph).filter(|&node| matches!(graph[node].op, Op::Store(_)));
        chosen.extend(stores.filter_map(|node| accessed(graph, node)).filter(|&variable @ (_, owner)| {
            owner.is_some_and(|owner| graph.value(owner).is_none() && !found.defines(graph, owner))
                && lasts(graph, found, variable)
        }));
    }
    if !chosen.is_empty() {
        promote(graph, chosen);
        hoist::run(graph);
    }
}

fn promote(graph: &mut Graph, chosen: FxHashSet<Variable>) {
    if chosen.is_empty() {
        return;
    }
    let (flow, mut at_end) = (Flow::of(graph), vec![Known::new(); graph.blocks.len()]);
    let mut promotion = Promotion { graph, chosen, carried: Vec::new() };
    for &block in &flow.order {
        let known = match flow.loop_at(block) {
            Some(found) => promotion.enter_loop(found, &at_end[found.preheader.index()]),
            None => merge(promotion.graph, block, &at_end),
        };
        at_end[block.index()] = promotion.visit(block, known);
    }
    for (header, variable, phi) in promotion.carried {
        let values = graph[header].predecessors[1..].iter().map(|from| find(&at_end[from.index()], variable));
        let values: Option<Vec<_>> = values.collect();
        graph[phi].operands.extend(values.expect("nothing in the loop forgets a variable"));
    }
    graph.settle();
}

impl Promotion<'_> {
    fn visit(&mut self, block: BlockId, mut known: Known) -> Known {
        for node in self.graph[block].body.clone() {
            known.retain(|&(variable, _)| !may_change(self.graph, node, variable));
            let Some(variable) = self.variable(node) else { continue };
            let stored = self.graph[node].operands.last().filter(|_| matches!(self.graph[node].op, Op::Store(_)));
            // Nothing is forgotten to make room, since a loop's phis count on it.
            match (known.iter().position(|&(other, _)| other == variable), stored.copied()) {
                (Some(position), Some(value)) => known[position].1 = value,
                (Some(position), None) => self.graph.replace(node, known[position].1),
                (None, stored) => {
                    known.extend((known.len() < MOST_KNOWN).then_some((variable, stored.unwrap_or(node))))
                }
            }
        }
        known
    }

    /// What the loop loads is loaded before it, and what it also stores gets a phi.
    fn enter_loop(&mut self, found: &Loop, before: &Known) -> Known {
        let accesses = found.nodes(self.graph).filter_map(|node| Some((node, self.variable(node)?)));
        let (loads, stores): (Vec<_>, Vec<_>) =
            accesses.partition(|&(node, _)| matches!(self.graph[node].op, Op::Load(_)));
        let graph = &mut *self.graph;
        let mut known: Known = before.iter().copied().filter(|&(variable, _)| lasts(graph, found, variable)).collect();
        for (node, variable) in loads {
            // Behind a guard in the loop, the owner may not have this field.
            let owner = graph[node].operands.clone();
            if find(&known, variable).is_none()
                && known.len() < MOST_KNOWN
                && owner.iter().all(|&owner| !found.defines(graph, owner))
                && lasts(graph, found, variable)
            {
                known.push((variable, graph.append(found.preheader, graph[node].op, owner, None)));
            }
        }
        for (variable, value) in
            known.iter_mut().filter(|(variable, _)| stores.iter().any(|store| store.1 == *variable))
        {
            *value = graph.add_phi(found.header, Kind::Unknown, vec![*value]);
            self.carried.push((found.header, *variable, *value));
        }
        known
    }

    fn variable(&self, node: Id) -> Option<Variable> {
        accessed(self.graph, node).filter(|variable| self.chosen.contains(variable))
    }
}

/// The variable that `node` loads or stores.
fn accessed(graph: &Graph, node: Id) -> Option<Variable> {
    let Place { slot, owner, .. } = Place::accessed_by(graph, node)?;
    matches!(slot, Slot::Global(_) | Slot::Field(..) | Slot::Cell).then_some((slot, owner))
}

fn lasts(graph: &Graph, found: &Loop, variable: Variable) -> bool {
    !found.nodes(graph).any(|node| may_change(graph, node, variable))
}

/// Whether `node` may change `variable` in any way but a store that names it.
fn may_change(graph: &Graph, node: Id, (slot, owner): Variable) -> bool {
    let is_constant = |owner: Option<Id>| owner.is_some_and(|owner| graph.value(owner).is_some());
    graph[node].op.writes().covers(slot)
        && accessed(graph, node).is_none_or(|(_, other)| other != owner && !(is_constant(owner) && is_constant(other)))
}

fn merge(graph: &mut Graph, block: BlockId, at_end: &[Known]) -> Known {
    let predecessors = graph[block].predecessors.clone();
    let candidates = predecessors.first().into_iter().flat_map(|first| &at_end[first.index()]);
    let merged = candidates.filter_map(|&(variable, _)| {
        let values = predecessors.iter().map(|from| find(&at_end[from.index()], variable)).collect::<Option<_>>()?;
        Some((variable, graph.merged(block, values)))
    });
    merged.collect()
}

fn find(known: &Known, variable: Variable) -> Option<Id> {
    known.iter().find(|&&(other, _)| other == variable).map(|&(_, value)| value)
}
