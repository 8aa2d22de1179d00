//! Which objects escape, and what the uses of the others mean.

use odc_core::Value;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::ir::{BlockId, Flow, Graph, Guard, Id, Op, Slot};

/// An exit makes a virtual object word by word.
const MOST_FIELDS: usize = 16;

/// Where a new object comes from: an allocation, or a phi where several that are alike meet.
pub(super) struct Origin {
    pub node: Id,
    pub home: BlockId,
    /// The allocation, or one of them.
    pub model: Id,
}

pub(super) type Origins = FxHashMap<Id, Origin>;

/// All the origins of new objects, and in order, those that nothing sees but their own loads and stores.
pub(super) fn confined(graph: &Graph, flow: &Flow) -> (Origins, Vec<Id>) {
    let (origins, order) = origins(graph, flow);
    let (mut escaped, mut merged_by) = (FxHashSet::default(), FxHashMap::default());
    for &block in &flow.order {
        for &user in graph[block].phis.iter().chain(&graph[block].body) {
            let is_merge = graph[user].op.is_phi() && origins.contains_key(&user);
            for (position, &operand) in graph[user].operands.iter().enumerate() {
                let Some(&Origin { node, model, .. }) = origins.get(&graph.unguarded(operand)) else { continue };
                let stays = if is_merge {
                    *merged_by.entry(node).or_insert(user) == user
                } else {
                    position == 0 && can_do_without(graph, model, user)
                };
                escaped.extend((!stays).then_some(node));
            }
        }
        escaped.extend(graph[block].end.operands().iter().map(|&operand| graph.unguarded(operand)));
    }
    // What has escaped on one path has escaped where the paths meet.
    for &node in order.iter().filter(|&&node| graph[node].op.is_phi()) {
        if graph[node].operands.iter().any(|&operand| escaped.contains(&graph.unguarded(operand))) {
            escaped.insert(node);
        }
    }
    let confined = order.into_iter().filter(|node| !escaped.contains(node) && !merged_by.contains_key(node));
    (origins, confined.collect())
}

fn origins(graph: &Graph, flow: &Flow) -> (Origins, Vec<Id>) {
    let (mut origins, mut order) = (Origins::default(), Vec::new());
    for &home in &flow.order {
        for &node in graph[home].phis.iter().chain(&graph[home].body) {
            let model = if graph[node].op.is_phi() {
                common_model(graph, flow, &origins, home, node)
            } else {
                (graph[node].op.is_allocation() && field_count(graph, node) <= MOST_FIELDS).then_some(node)
            };
            if let Some(model) = model {
                origins.insert(node, Origin { node, home, model });
                order.push(node);
            }
        }
    }
    (origins, order)
}

/// An object that is made before the paths part might still be used beside the phi, so it does not count.
fn common_model(graph: &Graph, flow: &Flow, origins: &Origins, block: BlockId, phi: Id) -> Option<Id> {
    let mut models = graph[phi].operands.iter().map(|&operand| {
        let origin = origins.get(&graph.unguarded(operand))?;
        (!flow.dominates(origin.home, block)).then_some(origin.model)
    });
    let (first, form) = (models.next()??, |model: Id| (graph[model].op, field_count(graph, model)));
    models.all(|model| model.is_some_and(|model| form(model) == form(first))).then_some(first)
}

/// Its class, its shape or its code, or 0 for a list.
pub(super) fn layout(graph: &Graph, allocation: Id) -> Value {
    graph[allocation].op.embedded().unwrap_or(Value::ZERO)
}

pub(super) fn field_count(graph: &Graph, allocation: Id) -> usize {
    layout(graph, allocation).class().map_or(graph[allocation].operands.len(), |class| class.fields.len())
}

/// Any use that is not named here lets the object escape.
fn can_do_without(graph: &Graph, allocation: Id, user: Id) -> bool {
    let (op, layout) = (graph[user].op, layout(graph, allocation));
    matches!(op, Op::Guard(Guard::Layout(known)) | Op::Assume(known) if known == layout)
        || matches!(op, Op::Guard(guard) if graph.kind(allocation).passes(guard))
        || op == Op::Guard(Guard::Mutable)
        || matches!(op, Op::Load(slot) if fixed_word(graph, allocation, slot).is_some())
        || position(graph, allocation, user).is_some()
}

/// What a slot holds that is no field. For an address, which only accesses use, anything will do.
pub(super) fn fixed_word(graph: &Graph, allocation: Id, slot: Slot) -> Option<Value> {
    let (op, layout) = (graph[allocation].op, layout(graph, allocation));
    match (op, slot) {
        (Op::NewObject(_) | Op::NewRecord(_), Slot::Class | Slot::Shape | Slot::Family | Slot::Values)
        | (Op::NewClosure(_), Slot::Code)
        | (Op::NewList, Slot::Elements) => Some(layout),
        (Op::NewList, Slot::Length) => Some(Value::from_count(field_count(graph, allocation))),
        (Op::NewObject(_), Slot::Method(position)) => layout.class()?.methods().nth(position as usize),
        _ => None,
    }
}

/// Which field or element a load or a store is of.
pub(super) fn position(graph: &Graph, allocation: Id, access: Id) -> Option<usize> {
    let (Op::Load(slot) | Op::Store(slot)) = graph[access].op else { return None };
    let position = match (graph[allocation].op, slot) {
        (Op::NewObject(own), Slot::Field(class, index)) if class == own => index as usize,
        (Op::NewRecord(_), Slot::Entry(position)) | (Op::NewList, Slot::Captured(position)) => position as usize,
        (Op::NewList, Slot::Cell) | (Op::NewClosure(_), Slot::Receiver) => 0,
        (Op::NewList, Slot::Element) => graph.value(graph[access].operands[1])?.small()?.try_into().ok()?,
        _ => return None,
    };
    (position < field_count(graph, allocation)).then_some(position)
}
