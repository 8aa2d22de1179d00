//! Escape analysis: does without the objects, records, short lists, closures and cells that only their own loads and
//! stores can see.
//!
//! Their fields become values, with phis where paths meet. An exit that needs such an object gets a *virtual* one, with
//! the fields as they are at that point. What an object holds escapes into it, and may be dissolved once it has been.

mod object;
mod uses;

use super::{phis, redundancy};
use crate::ir::{Flow, Graph};

/// Each takes a walk over the whole graph, and copies of the states that it is in.
const MOST_DISSOLVED: usize = 48;
/// Dissolving shows which class a field has, so that folding can remove the branches for the others.
const MOST_FOLDINGS: usize = 2;

pub(super) fn run(graph: &mut Graph) {
    let mut budget = MOST_DISSOLVED;
    for _ in 0..MOST_FOLDINGS {
        if !graph.blocks.iter().flat_map(|block| &block.body).any(|&node| graph[node].op.is_allocation()) {
            return;
        }
        redundancy::run(graph);
        let (flow, before) = (Flow::of(graph), budget);
        // Nothing is hoisted from a loop that has lost its back edges, so its frame state need not be kept right.
        flow.order
            .iter()
            .filter(|&&block| flow.loop_at(block).is_none())
            .for_each(|&block| graph[block].before_loop = None);
        while let (origins, mut confined) = uses::confined(graph, &flow)
            && budget.min(confined.len()) > 0
        {
            confined.truncate(budget);
            budget -= confined.len();
            confined.iter().for_each(|node| drop(object::dissolve(graph, &flow, &origins, &origins[node])));
            phis::run(graph);
        }
        if budget == before {
            return;
        }
    }
}
