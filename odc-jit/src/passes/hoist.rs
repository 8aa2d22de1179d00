//! Loop-invariant code motion: moves to the preheader the guards, computations and loads that are the same in
//! every iteration.
//!
//! A hoisted guard exits to the start of the loop. It may fail there although the loop would never have
//! reached it; the engine then forbids hoisting guards out of that loop.

use odc_core::tiering::ExitReason;
use rustc_hash::FxHashSet;

use super::phis;
use crate::ir::{BlockId, Condition, Flow, FrameStateId, Graph, Guard, Id, Kind, Loop, Op};

pub(super) fn run(graph: &mut Graph) {
    let flow = Flow::of(graph);
    for found in &flow.loops {
        if let Some(state) = graph[found.header].before_loop {
            guard_phis_on_entry(graph, found, state);
            guard_signs_on_entry(graph, &flow, found, state);
            unbox_phis_on_entry(graph, found, state);
        }
        hoist(graph, &flow, found);
    }
    phis::run(graph);
}

fn hoist(graph: &mut Graph, flow: &Flow, found: &Loop) {
    let (writes, before_loop) = (found.writes(graph), graph[found.header].before_loop);
    let mut inside: FxHashSet<Id> =
        found.nodes(graph).chain(found.blocks.iter().flat_map(|&block| graph[block].phis.clone())).collect();
    for &block in &found.blocks {
        let runs_each_iteration = runs_each_iteration(graph, flow, found, block);
        for node in std::mem::take(&mut graph[block].body) {
            let (op, exits) = (graph[node].op, graph[node].state.is_some());
            let is_overwritten = writes.iter().any(|writes| writes.overlaps(op.reads()));
            let is_invariant = op.is_movable()
                && !is_overwritten
                && !graph[node].operands.iter().any(|operand| inside.contains(operand));
            // A condition is often what keeps an index in bounds, but seldom what makes a value an integer.
            let is_likely_to_pass = runs_each_iteration
                || matches!(
                    op,
                    Op::Guard(Guard::Small | Guard::U30 | Guard::List | Guard::String)
                        | Op::Arithmetic(_)
                        | Op::UnboxFloat
                );
            if is_invariant && (!exits || (before_loop.is_some() && is_likely_to_pass)) {
                graph[node].state = before_loop.filter(|_| exits);
                graph[found.preheader].body.push(node);
                inside.remove(&node);
            } else {
                graph[block].body.push(node);
            }
        }
    }
}

/// A variable that each iteration leaves an integer or a list needs a guard only before the first.
fn guard_phis_on_entry(graph: &mut Graph, found: &Loop, state: FrameStateId) {
    debug_assert_eq!(graph[state].reason, ExitReason::Hoisted);
    for node in found.nodes(graph).collect::<Vec<_>>() {
        let Op::Guard(guard @ (Guard::Small | Guard::U30 | Guard::List)) = graph[node].op else { continue };
        let mut sources = Vec::new();
        if !comes_from_header(graph, found, graph[node].operands[0], guard, &mut sources) {
            continue;
        }
        for phi in sources.into_iter().filter(|phi| graph[found.header].phis.contains(phi)).collect::<Vec<_>>() {
            let first = graph[phi].operands[0];
            if !graph.kind(first).passes(guard) {
                graph[phi].operands[0] = graph.append(found.preheader, Op::Guard(guard), vec![first], Some(state));
            }
        }
    }
}

/// If an iteration that starts with a natural number leaves one, the ranges can then drop the guard inside.
fn guard_signs_on_entry(graph: &mut Graph, flow: &Flow, found: &Loop, state: FrameStateId) {
    let (zero, sign_guard) = (graph.constant(0), Op::Guard(Guard::Holds(Condition::AT_LEAST)));
    let certain = found
        .blocks
        .iter()
        .filter(|&&block| runs_each_iteration(graph, flow, found, block))
        .flat_map(|&block| &graph[block].body);
    let guards = certain.filter(|&&node| graph[node].op == sign_guard && graph[node].operands[1] == zero);
    let guarded: Vec<_> = guards.map(|&node| graph.unguarded(node)).collect();
    for phi in graph[found.header].phis.clone() {
        let first = graph[phi].operands[0];
        if guarded.contains(&phi) && graph.kind(first) == Kind::Small {
            graph[phi].operands[0] = graph.append(found.preheader, sign_guard, vec![first, zero], Some(state));
        }
    }
}

/// A variable in memory that each iteration leaves a float or an Int128 gets a second phi, which spares the next
/// iteration unboxing it.
fn unbox_phis_on_entry(graph: &mut Graph, found: &Loop, state: FrameStateId) {
    for node in found.nodes(graph).collect::<Vec<_>>() {
        let op @ (Op::UnboxFloat | Op::ToFloat | Op::ExactFloat | Op::UnboxInt128(_)) = graph[node].op else {
            continue;
        };
        let (phi, kind) = (graph[node].operands[0], graph.kind(node));
        if !graph[found.header].phis.contains(&phi) {
            continue;
        }
        let unboxed = |&value: &Id| {
            let is_box = matches!(graph[value].op, Op::BoxFloat | Op::BoxInt128);
            is_box.then(|| graph[value].operands[0]).filter(|&number| kind.join(graph.kind(number)) == kind)
        };
        let Some(later) = graph[phi].operands[1..].iter().map(unboxed).collect::<Option<Vec<_>>>() else { continue };
        let first = graph.append(found.preheader, op, vec![graph[phi].operands[0]], Some(state));
        let number = graph.add_phi(found.header, kind, [vec![first], later].concat());
        graph.replace(node, number);
    }
    graph.settle();
}

fn runs_each_iteration(graph: &Graph, flow: &Flow, found: &Loop, block: BlockId) -> bool {
    graph[found.header].predecessors[1..].iter().all(|&last| flow.dominates(block, last))
}

/// Whether `value` passes `guard` if the first values of the header's phis do. It lists the phis that it meets.
fn comes_from_header(graph: &Graph, found: &Loop, value: Id, guard: Guard, met: &mut Vec<Id>) -> bool {
    if graph.kind(value).passes(guard) || met.contains(&value) {
        return true;
    }
    let Some(&block) = found.blocks.iter().find(|&&block| graph[block].phis.contains(&value)) else { return false };
    met.push(value);
    let later = &graph[value].operands[usize::from(block == found.header)..];
    later.iter().all(|&operand| comes_from_header(graph, found, operand, guard, met))
}
