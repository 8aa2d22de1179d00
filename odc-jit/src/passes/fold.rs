//! Constant folding: what a node or a branch comes to, given its operands.
//!
//! Operations on constants are the engine's own, so folding cannot disagree with the interpreter.

use odc_core::Value;
use odc_core::runtime::on_small;
use odc_syntax::tree::BinaryOp;

use crate::ir::{BlockId, Condition, End, Graph, Guard, Id, Kind, Op, Slot, negated};

/// A node that is there already, and gives what `node` would.
pub(super) fn simplified(graph: &mut Graph, node: Id) -> Option<Id> {
    let operands = graph[node].operands.clone();
    let op = graph[node].op;
    if let Op::Guard(guard) = op {
        passes(graph, guard, &operands).then_some(operands[0])
    } else if let Op::Select(condition, _) = op {
        // More may be known of the arms by now.
        graph[node].op = Op::Select(condition, graph.kind(operands[2]).join(graph.kind(operands[3])));
        decided(graph, condition, operands[0], operands[1]).map(|holds| operands[if holds { 2 } else { 3 }])
    } else if let Op::Arithmetic(op) = op {
        arithmetic(graph, op, operands[0], operands[1])
    } else if op == Op::FlagToSmall {
        graph.kind(operands[0]).is_plain().then_some(operands[0])
    } else if matches!(op, Op::UnboxFloat | Op::ToFloat | Op::ExactFloat) {
        let made = &graph[graph.unguarded(operands[0])];
        (made.op == Op::BoxFloat).then(|| made.operands[0])
    } else if let Op::UnboxInt128(sign) = op {
        let integer = graph.unboxed(operands[0])?;
        if graph.kind(integer).sign()?.join(sign) == Some(sign) {
            return Some(integer);
        }
        // Both readings are wanted, so the top bit must be clear.
        if graph[node].state.is_some() {
            (graph[node].op, graph[node].operands) = (Op::ClearOfSign, vec![integer]);
        }
        None
    } else if op == Op::Load(Slot::Code) {
        let made = graph[graph.unguarded(operands[0])].op;
        if let Op::NewClosure(code) = made { Some(graph.constant(code)) } else { None }
    } else {
        None
    }
}

fn arithmetic(graph: &mut Graph, op: BinaryOp, left: Id, right: Id) -> Option<Id> {
    match (graph.value(left), graph.value(right)) {
        (Some(left), Some(right)) => on_small(op, left, right).map(|result| graph.constant(result)),
        (None, Some(Value::ZERO)) if matches!(op, BinaryOp::Add | BinaryOp::Subtract) => Some(left),
        (Some(Value::ZERO), None) if op == BinaryOp::Add => Some(right),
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
    let select = &graph[graph.unguarded(left)];
    if let (Op::Select(Condition::Signed(inner), _), &[a, b, yes, no]) = (select.op, &select.operands[..])
        && let [Some(if_yes), Some(if_no)] = [yes, no].map(|arm| decided(graph, condition, arm, right))
        && if_yes != if_no
    {
        graph[block].end =
            End::Branch(Condition::Signed(if if_yes { inner } else { negated(inner) }), [a, b], successors);
    }
}

fn passes(graph: &Graph, guard: Guard, operands: &[Id]) -> bool {
    match guard {
        Guard::Small | Guard::U30 | Guard::Plain | Guard::List | Guard::Object => graph.kind(operands[0]).passes(guard),
        Guard::Map => graph.value(operands[0]).is_some_and(|value| value.map().is_some()),
        Guard::String => graph.value(operands[0]).is_some_and(|value| value.text().is_some()),
        Guard::TinyString => {
            graph[operands[0]].op == Op::AsciiString || graph.value(operands[0]).is_some_and(Value::is_tiny_text)
        }
        Guard::Mutable => graph[graph.unguarded(operands[0])].op.is_allocation(),
        Guard::Layout(class) => {
            graph.value(operands[1]) == Some(class) && graph.kind(operands[0]) == Kind::of_layout(class)
        }
        Guard::Holds(condition) => decided(graph, condition, operands[0], operands[1]) == Some(true),
    }
}

fn decided(graph: &Graph, condition: Condition, left: Id, right: Id) -> Option<bool> {
    match (graph.value(left), graph.value(right)) {
        (Some(left), Some(right)) => Some(condition.holds(left, right)),
        (_, Some(right))
            if let Condition::Signed(op) = condition
                && op.is_equality() =>
        {
            let is_another_kind = match graph.kind(left) {
                Kind::Small => !right.is_small(),
                Kind::Bool => Kind::of(right) != Kind::Bool,
                Kind::List | Kind::Object(_) => !right.is_pointer(),
                Kind::Nothing | Kind::Unknown | Kind::Float | Kind::Int128(_) | Kind::Raw => false,
            };
            is_another_kind.then_some(op == BinaryOp::NotEqual)
        }
        _ => None,
    }
}
