//! Dissolving one object: its fields become values, with phis where paths meet.

use rustc_hash::FxHashMap;

use super::uses::{Origin, Origins, field_count, fixed_word, layout, position};
use crate::ir::{BlockId, End, Flow, FrameStateId, Graph, Id, Kind, Loop, Op};

/// An object that is being dissolved.
struct Object {
    allocation: Id,
    fields: Vec<Id>,
    /// The values and the states that were rewritten to have its virtual form, since a field last changed.
    values: FxHashMap<Id, Id>,
    states: FxHashMap<FrameStateId, FrameStateId>,
}

/// Does without the object of `origin`, and gives its fields at the end of each block that has it.
pub(super) fn dissolve(graph: &mut Graph, flow: &Flow, origins: &Origins, origin: &Origin) -> Vec<Vec<Id>> {
    let &Origin { node, home, model } = origin;
    if graph[node].op.is_phi() {
        // The phi becomes an allocation, whose fields are phis of those that each path brings.
        let parts: Vec<_> = graph[node].operands.iter().map(|&operand| graph.unguarded(operand)).collect();
        let (mut dissolved, mut brought) = (FxHashMap::default(), Vec::new());
        for (part, from) in parts.into_iter().zip(graph[home].predecessors.clone()) {
            let at_end = dissolved.entry(part).or_insert_with(|| dissolve(graph, flow, origins, &origins[&part]));
            brought.push(at_end[from.index()].clone());
        }
        let values = |position: usize| brought.iter().map(|fields| fields[position]).collect();
        let fields = (0..brought[0].len()).map(|position| graph.merged(home, values(position))).collect();
        (graph[node].op, graph[node].operands) = (graph[model].op, fields);
        graph[home].phis.retain(|&phi| phi != node);
    }
    Object::new(graph, node).dissolve(graph, flow, home)
}

impl Object {
    fn new(graph: &mut Graph, allocation: Id) -> Self {
        let mut fields = graph[allocation].operands.clone();
        fields.resize(field_count(graph, allocation), graph.constant(0));
        Self { allocation, fields, values: FxHashMap::default(), states: FxHashMap::default() }
    }

    fn dissolve(mut self, graph: &mut Graph, flow: &Flow, home: BlockId) -> Vec<Vec<Id>> {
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
        at_end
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
