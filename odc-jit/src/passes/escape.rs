//! Escape analysis: does without the objects, records and short lists that only their own loads and stores can see.
//!
//! Their fields become values. An exit that needs such an object gets a virtual one, with the fields as
//! they are at that point. Only objects whose stores all stand in the block that makes them are taken,
//! which is how an inlined `init` leaves them: no field then needs a phi.

use odc_core::Value;
use rustc_hash::FxHashMap;

use crate::ir::{BlockId, End, Flow, FrameStateId, Graph, Guard, Id, Op, Slot};

/// An exit makes a virtual object word by word.
const MOST_FIELDS: usize = 16;
/// Each takes a walk over the whole graph, and copies of the states that it is in.
const MOST_DISSOLVED: usize = 24;

pub(super) fn run(graph: &mut Graph) {
    // Only the frame states in use are rewritten here, so no guard can be hoisted from now on.
    graph.blocks.iter_mut().for_each(|block| block.before_loop = None);
    let order = Flow::of(graph).order;
    let nodes = order.iter().flat_map(|&block| graph[block].body.iter().map(move |&node| (block, node)));
    let allocations: Vec<_> = nodes
        .filter(|&(_, node)| matches!(graph[node].op, Op::NewObject(_) | Op::NewRecord(_) | Op::NewList))
        .collect();
    let mut dissolved = 0;
    for (home, allocation) in allocations {
        let (class, fields) = if let Op::NewObject(class) = graph[allocation].op {
            (class, vec![graph.constant(0); class.class().map_or(0, |class| class.fields.len())])
        } else if let Op::NewRecord(shape) = graph[allocation].op {
            (shape, graph[allocation].operands.clone())
        } else {
            (Value::ZERO, graph[allocation].operands.clone())
        };
        let mut object = Object { allocation, home, class, fields, virtual_form: None, states: FxHashMap::default() };
        if dissolved < MOST_DISSOLVED && object.fields.len() <= MOST_FIELDS && !object.escapes(graph, &order) {
            order.iter().for_each(|&block| object.dissolve(graph, block));
            graph.settle();
            dissolved += 1;
        }
    }
}

struct Object {
    allocation: Id,
    home: BlockId,
    /// Its class or its shape, or 0 for a list.
    class: Value,
    fields: Vec<Id>,
    /// Its virtual form, and the states that were rewritten to have that, since a field last changed.
    virtual_form: Option<Id>,
    states: FxHashMap<FrameStateId, FrameStateId>,
}

impl Object {
    fn is(&self, graph: &Graph, node: Id) -> bool {
        graph.unguarded(node) == self.allocation
    }

    fn escapes(&self, graph: &Graph, order: &[BlockId]) -> bool {
        let any_is = |operands: &[Id]| operands.iter().any(|&operand| self.is(graph, operand));
        let in_virtual = graph.nodes.iter().any(|node| matches!(node.op, Op::Virtual(_)) && any_is(&node.operands));
        in_virtual
            || order.iter().any(|&block| {
                let mut users =
                    graph[block].phis.iter().chain(&graph[block].body).filter(|&&node| any_is(&graph[node].operands));
                any_is(graph[block].end.operands()) || users.any(|&user| !self.can_do_without(graph, block, user))
            })
    }

    fn can_do_without(&self, graph: &Graph, block: BlockId, user: Id) -> bool {
        let (operands, is_list) = (&graph[user].operands, self.class == Value::ZERO);
        let is_only_the_owner = !operands[1..].iter().any(|&operand| self.is(graph, operand));
        let op = graph[user].op;
        // Any use that is not named here lets the object escape.
        is_only_the_owner
            && (matches!(op, Op::Guard(Guard::Layout(class)) | Op::Assume(class) if class == self.class)
                || matches!(op, Op::Guard(guard) if graph.kind(self.allocation).passes(guard))
                || (matches!(op, Op::Load(Slot::Class | Slot::Shape | Slot::Values)) && !is_list)
                || (matches!(op, Op::Load(Slot::Length | Slot::Elements)) && is_list)
                || (self.position(graph, user).is_some() && (matches!(op, Op::Load(_)) || block == self.home)))
    }

    /// Which field or element a load or a store is of.
    fn position(&self, graph: &Graph, access: Id) -> Option<usize> {
        let (Op::Load(slot) | Op::Store(slot)) = graph[access].op else { return None };
        let position = match slot {
            Slot::Field(class, index) if class == self.class => index as usize,
            Slot::Entry(position) if self.class.list().is_some() => position as usize,
            Slot::Cell if self.class == Value::ZERO => 0,
            Slot::Element if self.class == Value::ZERO => {
                graph.value(graph[access].operands[1])?.small()?.try_into().ok()?
            }
            Slot::Field(..)
            | Slot::Element
            | Slot::Global(_)
            | Slot::Class
            | Slot::Length
            | Slot::Elements
            | Slot::Shape
            | Slot::Values
            | Slot::Entry(_)
            | Slot::Code
            | Slot::Receiver
            | Slot::Captured(_)
            | Slot::Cell => {
                return None;
            }
        };
        (position < self.fields.len()).then_some(position)
    }

    fn dissolve(&mut self, graph: &mut Graph, block: BlockId) {
        for node in std::mem::take(&mut graph[block].body) {
            let is_access = graph[node].operands.first().is_some_and(|&owner| self.is(graph, owner));
            if !is_access && node != self.allocation {
                graph[node].state = graph[node].state.map(|state| self.rewrite(graph, state));
                graph[block].body.push(node);
                continue;
            }
            // The allocation, its guards and its accesses all go. A store changes a field, and a load becomes one.
            let (op, position) = (graph[node].op, self.position(graph, node));
            if let (Op::Store(_), Some(position)) = (op, position) {
                self.fields[position] = graph[node].operands[graph[node].operands.len() - 1];
                self.virtual_form = None;
                self.states.clear();
            } else if let Op::Load(slot) = op {
                let value = match position {
                    Some(position) => self.fields[position],
                    None if slot == Slot::Length => graph.constant(Value::from_count(self.fields.len())),
                    // It is the layout, or the address of the elements or values, which only accesses use.
                    None => graph.constant(self.class),
                };
                graph.replace(node, value);
            }
        }
        if let End::Exit(state) = graph[block].end {
            graph[block].end = End::Exit(self.rewrite(graph, state));
        }
    }

    /// `state`, with the virtual object in place of the real one.
    fn rewrite(&mut self, graph: &mut Graph, state: FrameStateId) -> FrameStateId {
        if !graph.frames(state).flat_map(|frame| &frame.registers).any(|&(_, value)| self.is(graph, value)) {
            return state;
        }
        if let Some(&rewritten) = self.states.get(&state) {
            return rewritten;
        }
        let virtual_form =
            *self.virtual_form.get_or_insert_with(|| graph.add(Op::Virtual(self.class), self.fields.clone(), None));
        let mut frame = graph[state].clone();
        frame.caller = frame.caller.map(|caller| self.rewrite(graph, caller));
        frame
            .registers
            .iter_mut()
            .filter(|(_, value)| self.is(graph, *value))
            .for_each(|(_, value)| *value = virtual_form);
        let rewritten = graph.add_state(frame);
        self.states.insert(state, rewritten);
        rewritten
    }
}
