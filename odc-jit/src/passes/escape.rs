//! Escape analysis: does without the objects, records, short lists, closures and cells that only their own loads and
//! stores can see.
//!
//! Their fields become values, with phis where paths meet. An exit that needs such an object gets a *virtual* one, with
//! the fields as they are at that point. What an object holds escapes into it, and may be dissolved once it has been.

use odc_core::Value;
use rustc_hash::{FxHashMap, FxHashSet};

use super::{phis, redundancy};
use crate::ir::{BlockId, End, Flow, FrameStateId, Graph, Guard, Id, Kind, Loop, Op, Slot};

/// An exit makes a virtual object word by word.
const MOST_FIELDS: usize = 16;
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
        while let confined @ [_, ..] = &confined(graph, &flow, budget)[..] {
            budget -= confined.len();
            confined.iter().for_each(|&(home, allocation)| Object::new(graph, allocation).dissolve(graph, &flow, home));
            phis::run(graph);
        }
        if budget == before {
            return;
        }
    }
}

/// No more than `most` of the allocations that do not escape, each with its block.
fn confined(graph: &Graph, flow: &Flow, most: usize) -> Vec<(BlockId, Id)> {
    let (mut allocations, mut escaped) = (Vec::new(), FxHashSet::default());
    for &block in &flow.order {
        for &user in graph[block].phis.iter().chain(&graph[block].body) {
            allocations.extend(graph[user].op.is_allocation().then_some((block, user)));
            for (position, operand) in graph[user].operands.iter().map(|&operand| graph.unguarded(operand)).enumerate()
            {
                if graph[operand].op.is_allocation() && (position > 0 || !can_do_without(graph, operand, user)) {
                    escaped.insert(operand);
                }
            }
        }
        escaped.extend(graph[block].end.operands().iter().map(|&operand| graph.unguarded(operand)));
    }
    let is_confined = |&(_, node): &(BlockId, Id)| !escaped.contains(&node) && field_count(graph, node) <= MOST_FIELDS;
    allocations.into_iter().filter(is_confined).take(most).collect()
}

/// Its class, its shape or its code, or 0 for a list.
fn layout(graph: &Graph, allocation: Id) -> Value {
    graph[allocation].op.embedded().unwrap_or(Value::ZERO)
}

fn field_count(graph: &Graph, allocation: Id) -> usize {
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
fn fixed_word(graph: &Graph, allocation: Id, slot: Slot) -> Option<Value> {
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
fn position(graph: &Graph, allocation: Id, access: Id) -> Option<usize> {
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

/// An object that is being dissolved.
struct Object {
    allocation: Id,
    fields: Vec<Id>,
    /// The values and the states that were rewritten to have its virtual form, since a field last changed.
    values: FxHashMap<Id, Id>,
    states: FxHashMap<FrameStateId, FrameStateId>,
}

impl Object {
    fn new(graph: &mut Graph, allocation: Id) -> Self {
        let mut fields = graph[allocation].operands.clone();
        fields.resize(field_count(graph, allocation), graph.constant(0));
        Self { allocation, fields, values: FxHashMap::default(), states: FxHashMap::default() }
    }

    fn dissolve(mut self, graph: &mut Graph, flow: &Flow, home: BlockId) {
        let (mut at_end, mut carried) = (vec![Vec::new(); graph.blocks.len()], Vec::new());
        for &block in flow.order.iter().filter(|&&block| flow.dominates(home, block)) {
            let predecessors = graph[block].predecessors.clone();
            if let Some(found) = flow.loop_at(block).filter(|_| block != home) {
                self.set_fields(at_end[found.preheader.index()].clone());
                graph[block].before_loop = graph[block].before_loop.map(|state| self.rewrite(graph, state));
                carried.extend(self.enter_loop(graph, found).into_iter().map(|field| (block, field)));
            } else if block != home {
                let values = |position: usize| predecessors.iter().map(|from| at_end[from.index()][position]).collect();
                self.set_fields((0..self.fields.len()).map(|position| graph.merged(block, values(position))).collect());
            }
            self.visit(graph, block);
            at_end[block.index()] = self.fields.clone();
        }
        for (header, (position, phi)) in carried {
            let later: Vec<_> =
                graph[header].predecessors[1..].iter().map(|from| at_end[from.index()][position]).collect();
            graph[phi].operands.extend(later);
        }
        graph.settle();
    }

    /// Gives a phi to each field that the loop stores, and lists those with their positions.
    fn enter_loop(&mut self, graph: &mut Graph, found: &Loop) -> Vec<(usize, Id)> {
        let stores =
            found.nodes(graph).filter(|&node| matches!(graph[node].op, Op::Store(_)) && self.owns(graph, node));
        let stored: Vec<_> = stores.filter_map(|store| position(graph, self.allocation, store)).collect();
        let (mut fields, mut phis) = (self.fields.clone(), Vec::new());
        for (position, field) in fields.iter_mut().enumerate().filter(|(position, _)| stored.contains(position)) {
            *field = graph.add_phi(found.header, Kind::Unknown, vec![*field]);
            phis.push((position, *field));
        }
        self.set_fields(fields);
        phis
    }

    /// The allocation, its guards and its accesses all go. A store changes a field, and a load becomes one.
    fn visit(&mut self, graph: &mut Graph, block: BlockId) {
        for node in std::mem::take(&mut graph[block].body) {
            if !self.owns(graph, node) && node != self.allocation {
                graph[node].state = graph[node].state.map(|state| self.rewrite(graph, state));
                graph[block].body.push(node);
            } else if let Some(position) = position(graph, self.allocation, node) {
                if let Op::Store(_) = graph[node].op {
                    let mut fields = self.fields.clone();
                    fields[position] = graph[node].operands[graph[node].operands.len() - 1];
                    self.set_fields(fields);
                } else {
                    graph.replace(node, self.fields[position]);
                }
            } else if let Op::Load(slot) = graph[node].op {
                let word = graph.constant(fixed_word(graph, self.allocation, slot).unwrap_or_default());
                graph.replace(node, word);
            }
        }
        if let End::Exit(state) = graph[block].end {
            graph[block].end = End::Exit(self.rewrite(graph, state));
        }
    }

    fn owns(&self, graph: &Graph, access: Id) -> bool {
        graph[access].operands.first().is_some_and(|&owner| graph.unguarded(owner) == self.allocation)
    }

    fn set_fields(&mut self, fields: Vec<Id>) {
        if fields != self.fields {
            self.fields = fields;
            self.values.clear();
            self.states.clear();
        }
    }

    /// `state`, with the virtual object in place of the real one.
    fn rewrite(&mut self, graph: &mut Graph, state: FrameStateId) -> FrameStateId {
        if let Some(&rewritten) = self.states.get(&state) {
            return rewritten;
        }
        let mut frame = graph[state].clone();
        frame.caller = frame.caller.map(|caller| self.rewrite(graph, caller));
        frame.registers.iter_mut().for_each(|(_, value)| *value = self.rewrite_value(graph, *value));
        let is_same = frame.caller == graph[state].caller && frame.registers == graph[state].registers;
        let rewritten = if is_same { state } else { graph.add_state(frame) };
        self.states.insert(state, rewritten);
        rewritten
    }

    /// The same for one value, which may be another virtual object that holds this one.
    fn rewrite_value(&mut self, graph: &mut Graph, value: Id) -> Id {
        let made = graph.unguarded(value);
        if made != self.allocation && !matches!(graph[made].op, Op::Virtual(_)) {
            return value;
        }
        if let Some(&rewritten) = self.values.get(&made) {
            return rewritten;
        }
        let rewritten = if made == self.allocation {
            graph.add(Op::Virtual(layout(graph, made)), self.fields.clone(), None)
        } else {
            let parts = graph[made].operands.clone().into_iter().map(|part| self.rewrite_value(graph, part));
            let parts: Vec<_> = parts.collect();
            if parts == graph[made].operands { made } else { graph.add(graph[made].op, parts, None) }
        };
        self.values.insert(made, rewritten);
        rewritten
    }
}
