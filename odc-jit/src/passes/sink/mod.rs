//! Store sinking: a float or an Int128 that a loop keeps updating in a global, a field, an element or a cell stays
//! unboxed in a register.
//!
//! It is unboxed before the loop and stored after it. Meanwhile the memory is stale, so each frame state in the
//! loop carries a *deferred store*, which its side exit makes.

mod aliases;
mod choice;

use rustc_hash::FxHashMap;

use super::places::Place;
use super::{hoist, redundancy};
use crate::ir::{BlockId, DeferredStore, End, Flow, FrameState, FrameStateId, Graph, Id, Op};
use choice::Accumulator;

/// The accumulators that are in registers at some point, by their positions, and the numbers that they hold.
type Held = Vec<(usize, Id)>;

struct Sinking<'a> {
    graph: &'a mut Graph,
    accumulators: &'a [Accumulator],
    states: FxHashMap<(FrameStateId, Held), FrameStateId>,
}

pub(super) fn run(graph: &mut Graph) {
    if !may_apply(graph) {
        return;
    }
    // Only with its guards and its address outside the loop is a place known to be the same in each iteration.
    hoist::run(graph);
    redundancy::run(graph);
    let flow = Flow::of(graph);
    let accumulators = choice::accumulators(graph, &flow);
    if accumulators.is_empty() {
        return;
    }

    let (mut at_end, mut carried) = (vec![Held::new(); graph.blocks.len()], Vec::new());
    let mut sinking = Sinking { graph, accumulators: &accumulators, states: FxHashMap::default() };
    for &block in &flow.order {
        let held = match flow.loop_at(block) {
            Some(found) => {
                let held = sinking.enter_loop(block, at_end[found.preheader.index()].clone());
                carried.push((block, held.clone()));
                held
            }
            None => sinking.merge(block, &at_end),
        };
        at_end[block.index()] = sinking.visit(block, held);
    }
    for (header, phis) in carried {
        for (index, (_, phi)) in phis.into_iter().enumerate() {
            let later: Vec<_> =
                graph[header].predecessors[1..].iter().map(|from| at_end[from.index()][index].1).collect();
            graph[phi].operands.extend(later);
        }
    }
    graph.settle();
    // What unboxed a load now unboxes a box, and so folds away.
    redundancy::run(graph);
}

fn may_apply(graph: &Graph) -> bool {
    // A box that fails exits to its loop's header, which would undo the wrong dynamic bindings.
    let rebinds = |state: &FrameState| state.function.prototype.rebindings_at(state.pc).next().is_some();
    let stores_box = |node| choice::stores_box(graph, node);
    graph.blocks.iter().any(|block| block.before_loop.is_some())
        && Flow::of(graph).loops.iter().any(|found| found.nodes(graph).any(stores_box))
        && !graph.states.iter().any(rebinds)
}

impl Sinking<'_> {
    /// Unboxes the accumulators of this loop before it, and gives a phi to those and to the `outer` ones.
    fn enter_loop(&mut self, header: BlockId, outer: Held) -> Held {
        let (preheader, mut held) = (self.graph[header].predecessors[0], outer.clone());
        self.graph[header].before_loop = self.graph[header].before_loop.map(|state| self.deferring(state, &outer));
        for (position, accumulator) in self.accumulators.iter().enumerate().filter(|(_, own)| own.header == header) {
            let Accumulator { place, ref address, unboxing, before_loop, .. } = *accumulator;
            let value = self.graph.append(preheader, Op::Load(place.slot), address.clone(), None);
            let state = self.deferring(before_loop, &outer);
            held.push((position, self.graph.append(preheader, unboxing, vec![value], Some(state))));
        }
        for (position, number) in &mut held {
            *number = self.graph.add_phi(header, self.accumulators[*position].kind, vec![*number]);
        }
        held
    }

    /// Only a branch leaves a loop, so where paths meet they all hold the same accumulators.
    fn merge(&mut self, block: BlockId, at_end: &[Held]) -> Held {
        let predecessors = self.graph[block].predecessors.clone();
        let mut held = predecessors.first().map_or(Held::new(), |first| at_end[first.index()].clone());
        for (index, (_, number)) in held.iter_mut().enumerate() {
            *number = self.graph.merged(block, predecessors.iter().map(|from| at_end[from.index()][index].1).collect());
        }
        held
    }

    fn visit(&mut self, block: BlockId, mut held: Held) -> Held {
        let body = std::mem::take(&mut self.graph[block].body);
        if !body.is_empty() || self.graph[block].end.state().is_none() {
            self.store_finished(block, &mut held);
        }
        for node in body {
            self.graph.refresh(node);
            let place = Place::accessed_by(self.graph, node);
            match held.iter().position(|&(position, _)| Some(self.accumulators[position].place) == place) {
                Some(index) if matches!(self.graph[node].op, Op::Load(_)) => {
                    let value = self.boxed(block, index, &held);
                    self.graph.replace(node, value);
                }
                Some(index) => {
                    let value = self.graph[node].operands.last().copied();
                    held[index].1 = value.and_then(|value| self.graph.unboxed(value)).expect("it stores only numbers");
                }
                None => {
                    self.graph[node].state = self.graph[node].state.map(|state| self.deferring(state, &held));
                    self.graph[block].body.push(node);
                }
            }
        }
        if let End::Exit(state) = self.graph[block].end {
            self.graph[block].end = End::Exit(self.deferring(state, &held));
        }
        held
    }

    /// Stores the accumulators of the loops that `block` has left.
    fn store_finished(&mut self, block: BlockId, held: &mut Held) {
        while let Some(&(position, _)) = held.last()
            && let Accumulator { place, address, blocks, .. } = &self.accumulators[position]
            && !blocks.contains(&block)
        {
            let value = self.boxed(block, held.len() - 1, held);
            self.graph.append(block, Op::Store(place.slot), [&address[..], &[value]].concat(), None);
            held.pop();
        }
    }

    /// The value of the number that is held at `index`.
    fn boxed(&mut self, block: BlockId, index: usize, held: &Held) -> Id {
        let (position, number) = held[index];
        let Accumulator { kind, on_error, .. } = self.accumulators[position];
        let state = self.deferring(on_error, held);
        self.graph.append(block, Op::boxing(kind).expect("an accumulator is unboxed"), vec![number], Some(state))
    }

    /// `state`, with a deferred store for all that is `held`.
    fn deferring(&mut self, state: FrameStateId, held: &Held) -> FrameStateId {
        if held.is_empty() {
            return state;
        }
        *self.states.entry((state, held.clone())).or_insert_with(|| {
            let deferred = held.iter().map(|&(position, number)| {
                let Place { slot, owner, index } = self.accumulators[position].place;
                DeferredStore { slot, address: owner.into_iter().chain(index).collect(), number }
            });
            self.graph.add_state(FrameState { deferred: deferred.collect(), ..self.graph[state].clone() })
        })
    }
}
