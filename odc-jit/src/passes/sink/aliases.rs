//! Makes sure that a loop reaches an accumulator by no other name.
//!
//! Where it uses the same slot of another owner, a guard tests that the two owners differ. If such guards keep failing,
//! the code is compiled again without them.

use odc_core::tiering::ExitReason;

use crate::ir::{Condition, FrameState, FrameStateId, Graph, Guard, Id, Loop, Op};
use crate::passes::places::Place;

/// With more, the guards cost as much as the accumulator saves.
const MOST_GUARDS: usize = 4;

/// A test that two owners differ.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct AliasGuard {
    owners: [Id; 2],
    /// The guard in the loop that it follows. Without one, it stands before the loop.
    after: Option<Id>,
}

/// What must be tested for `place` to be the loop's own, if anything can make it so.
pub(super) fn needed_guards(graph: &Graph, found: &Loop, place: Place) -> Option<Vec<AliasGuard>> {
    let mut guards = Vec::new();
    for node in found.nodes(graph) {
        let op = graph[node].op;
        match Place::accessed_by(graph, node) {
            Some(other) if other != place && other.may_overlap(place, graph) => {
                let guard = AliasGuard::for_access(graph, found, node, [other.owner?, place.owner?])?;
                guards.extend((!guards.contains(&guard)).then_some(guard));
            }
            Some(_) => {}
            // The store after the loop must not reach what is frozen.
            None if op == Op::Guard(Guard::Mutable) && Some(graph.unguarded(node)) == place.owner => return None,
            None if op.reads().covers(place.slot) || op.writes().covers(place.slot) => return None,
            None => {}
        }
    }
    (guards.len() <= if graph.has_met_aliases { 0 } else { MOST_GUARDS }).then_some(guards)
}

impl AliasGuard {
    fn for_access(graph: &Graph, found: &Loop, access: Id, owners: [Id; 2]) -> Option<Self> {
        if !found.defines(graph, owners[0]) {
            return (owners[0] != owners[1]).then_some(Self { owners, after: None });
        }
        // A load or a store has no frame state, but the guard of its owner does.
        let checked = graph[access].operands[0];
        let reason = graph[graph[checked].state?].reason;
        let can_resume = matches!(reason, ExitReason::Operand | ExitReason::Member | ExitReason::Hoisted);
        (can_resume && matches!(graph[checked].op, Op::Guard(_))).then_some(Self { owners, after: Some(checked) })
    }

    pub fn insert(self, graph: &mut Graph, found: &Loop, before_loop: FrameStateId) {
        let state = self.after.and_then(|guard| graph[guard].state).unwrap_or(before_loop);
        let state = graph.add_state(FrameState { reason: ExitReason::Alias, ..graph[state].clone() });
        let guard = graph.add(Op::Guard(Guard::Holds(Condition::NOT_EQUAL)), self.owners.into(), Some(state));
        let within = found
            .blocks
            .iter()
            .find_map(|&block| Some((block, 1 + graph[block].body.iter().position(|&node| Some(node) == self.after)?)));
        let (block, position) = within.unwrap_or((found.preheader, graph[found.preheader].body.len()));
        graph[block].body.insert(position, guard);
    }
}
