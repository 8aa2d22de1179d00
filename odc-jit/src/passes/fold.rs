//! What a node or a branch comes to, given its operands. Operations on constants are the engine's own.

use odc_core::Value;
use odc_core::runtime::on_small;
use odc_syntax::tree::BinaryOp;

use crate::ir::{BlockId, Check, Condition, End, Graph, Id, Kind, Op, negated};

/// A node that is there already, and gives what `node` would.
pub(super) fn simplified(graph: &mut Graph, node: Id) -> Option<Id> {
    let operands = graph[node].operands.clone();
    let constant = |index: usize| graph.value(operands[index]);
    match graph[node].op {
        Op::Check(check) => passes(graph, check, &operands).then_some(operands[0]),
        Op::Select(condition, _) => {
            graph[node].op = Op::Select(condition, graph.kind(operands[2]).join(graph.kind(operands[3])));
            decided(graph, condition, operands[0], operands[1]).map(|holds| operands[if holds { 2 } else { 3 }])
        }
        Op::Arithmetic(op) => match (op, constant(0), constant(1)) {
            (_, Some(left), Some(right)) => on_small(op, left, right).map(|result| graph.constant(result)),
            (BinaryOp::Add | BinaryOp::Subtract, _, Some(Value::ZERO)) => Some(operands[0]),
            (BinaryOp::Add, Some(Value::ZERO), _) => Some(operands[1]),
            _ => None,
        },
        Op::Widen => match graph[graph.unchecked(operands[0])].op {
            Op::Narrow | Op::NarrowToSmall => Some(graph[graph.unchecked(operands[0])].operands[0]),
            _ => constant(0)?.as_u128().map(|wide| graph.wide_constant(wide)),
        },
        _ => None,
    }
}

/// Decides the branch that ends `block` if it can, or lets it test a comparison in place of its 1 or 0.
pub(super) fn simplify_branch(graph: &mut Graph, block: BlockId) {
    let End::Branch(condition, operands, successors) = graph[block].end else { return };
    let [left, right] = operands.map(|operand| graph.current(operand));
    if let Some(holds) = decided(graph, condition, left, right) {
        return graph.decide(block, holds);
    }
    let select = &graph[graph.unchecked(left)];
    if let (Op::Select(Condition::Signed(inner), _), &[a, b, yes, no]) = (select.op, &select.operands[..])
        && let [Some(if_yes), Some(if_no)] = [yes, no].map(|arm| decided(graph, condition, arm, right))
        && if_yes != if_no
    {
        graph[block].end =
            End::Branch(Condition::Signed(if if_yes { inner } else { negated(inner) }), [a, b], successors);
    }
}

fn passes(graph: &Graph, check: Check, operands: &[Id]) -> bool {
    match check {
        Check::Small | Check::Short | Check::List | Check::Object => graph.kind(operands[0]).passes(check),
        Check::Class(class) => {
            graph.value(operands[1]) == Some(class) && graph.kind(operands[0]) == Kind::Object(Some(class))
        }
        Check::Holds(condition) => decided(graph, condition, operands[0], operands[1]) == Some(true),
        Check::NotBothBoxed => operands.iter().any(|&operand| graph.kind(operand).is_unboxed()),
    }
}

fn decided(graph: &Graph, condition: Condition, left: Id, right: Id) -> Option<bool> {
    match (graph.value(left), graph.value(right)) {
        (Some(left), Some(right)) => Some(condition.holds(left.bits(), right.bits())),
        (_, Some(right))
            if let Condition::Signed(op) = condition
                && op.is_equality() =>
        {
            let is_another_kind = match graph.kind(left) {
                Kind::Small => !right.is_small(),
                Kind::List | Kind::Object(_) => !right.is_pointer(),
                _ => false,
            };
            is_another_kind.then_some(op == BinaryOp::NotEqual)
        }
        _ => None,
    }
}
