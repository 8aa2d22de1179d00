//! Removes the phis that choose between one value and itself, and finds the kinds of the others.
//! The passes that rely on those kinds run this themselves.

use crate::ir::{Graph, Id, Kind, Op};

pub(super) fn run(graph: &mut Graph) {
    let mut phis: Vec<Id> = graph.blocks.iter().flat_map(|block| &block.phis).copied().collect();
    let mut changed = true;
    while std::mem::take(&mut changed) {
        phis.retain(|&phi| {
            let only = only_operand(graph, phi);
            only.inspect(|&only| graph.replace(phi, only));
            changed |= only.is_some();
            only.is_none()
        });
    }
    graph.settle();

    // Starting from nothing lets a loop's phi have the kind that it keeps from iteration to iteration.
    phis.iter().for_each(|&phi| graph[phi].op = Op::Phi(Kind::Nothing));
    changed = true;
    while std::mem::take(&mut changed) {
        for &phi in &phis {
            let op = Op::Phi(
                graph[phi].operands.iter().fold(Kind::Nothing, |kind, &operand| kind.join(graph.kind(operand))),
            );
            changed |= std::mem::replace(&mut graph[phi].op, op) != op;
        }
    }
}

fn only_operand(graph: &Graph, phi: Id) -> Option<Id> {
    let is_itself = |mut operand: Id| {
        while graph[operand].op.is_refinement() {
            operand = graph.current(graph[operand].operands[0]);
        }
        operand == phi
    };
    let mut others =
        graph[phi].operands.iter().map(|&operand| graph.current(operand)).filter(|&operand| !is_itself(operand));
    let first = others.next()?;
    others.all(|other| other == first).then_some(first)
}
