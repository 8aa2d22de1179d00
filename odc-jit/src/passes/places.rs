//! Places in memory, and whether two of them may be the same one.

use crate::ir::{Graph, Id, Op, Slot};

/// A slot with its owner and its index, where it has those.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Place {
    pub slot: Slot,
    pub owner: Option<Id>,
    pub index: Option<Id>,
}

impl Place {
    /// The place that `node` loads or stores.
    pub fn accessed_by(graph: &Graph, node: Id) -> Option<Self> {
        let (Op::Load(slot) | Op::Store(slot)) = graph[node].op else { return None };
        let part = |index: usize| graph.unguarded(graph[node].operands[index]);
        let owner = (!matches!(slot, Slot::Global(_))).then(|| part(0));
        Some(Self { slot, owner, index: (slot == Slot::Element).then(|| part(1)) })
    }

    pub fn within(owner: Id, slot: Slot) -> Self {
        Self { slot, owner: Some(owner), index: None }
    }

    pub fn may_overlap(self, other: Self, graph: &Graph) -> bool {
        let is_distinct = |node: Id| graph[node].op.is_constant() || graph[node].op.is_allocation();
        let differ = |part: Option<Id>, other: Option<Id>| {
            part.zip(other).is_some_and(|(part, other)| part != other && is_distinct(part) && is_distinct(other))
        };
        self.slot == other.slot && !differ(self.owner, other.owner) && !differ(self.index, other.index)
    }
}
