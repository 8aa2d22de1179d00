//! The order of blocks, their dominators, and the loops among them.
//!
//! Bytecode has only structured loops, so each is entered at its header. An edge is then a back edge exactly
//! when it does not go forward in reverse postorder, and one pass in that order finds the dominators.

use super::{BlockId, End, Graph, Id, Locations};

/// What the edges of a graph imply. It stays valid until one of them changes.
pub struct Flow {
    /// The blocks that can be reached, each after all its predecessors but those of back edges.
    pub order: Vec<BlockId>,
    /// The loops, each before those around it.
    pub loops: Vec<Loop>,
    /// For each block, its position in `order`.
    positions: Vec<Option<usize>>,
    /// For each position, the numbers of the blocks that it dominates, in a numbering that makes those a range.
    domains: Vec<std::ops::Range<usize>>,
}

pub struct Loop {
    pub header: BlockId,
    pub preheader: BlockId,
    /// Its blocks, in order.
    pub blocks: Vec<BlockId>,
}

impl Flow {
    pub fn of(graph: &Graph) -> Self {
        let order = reverse_postorder(graph);
        let mut positions = vec![None; graph.blocks.len()];
        order.iter().enumerate().for_each(|(position, block)| positions[block.index()] = Some(position));
        let domains = domains(&immediate_dominators(graph, &order, &positions));
        let mut flow = Self { order, loops: Vec::new(), positions, domains };
        flow.loops = flow.order.iter().rev().filter_map(|&header| flow.find_loop(graph, header)).collect();
        flow
    }

    /// Whether every path to `block` goes through `dominator`.
    pub fn dominates(&self, dominator: BlockId, block: BlockId) -> bool {
        let positions = self.positions[dominator.index()].zip(self.positions[block.index()]);
        positions.is_some_and(|(dominator, block)| self.domains[dominator].contains(&self.domains[block].start))
    }

    /// The loop that `header` starts.
    pub fn loop_at(&self, header: BlockId) -> Option<&Loop> {
        self.loops.iter().find(|found| found.header == header)
    }

    fn find_loop(&self, graph: &Graph, header: BlockId) -> Option<Loop> {
        let position = |block: BlockId| self.positions[block.index()];
        let mut pending: Vec<_> =
            graph[header].predecessors.iter().copied().filter(|&other| position(other) >= position(header)).collect();
        if pending.is_empty() {
            return None;
        }
        let mut inside = vec![false; graph.blocks.len()];
        inside[header.index()] = true;
        while let Some(block) = pending.pop() {
            if !std::mem::replace(&mut inside[block.index()], true) {
                pending.extend(&graph[block].predecessors);
            }
        }
        let blocks = self.order.iter().copied().filter(|block| inside[block.index()]).collect();
        Some(Loop { header, preheader: graph[header].predecessors[0], blocks })
    }
}

impl Loop {
    /// The nodes in its blocks, but for the phis.
    pub fn nodes(&self, graph: &Graph) -> impl Iterator<Item = Id> {
        self.blocks.iter().flat_map(|&block| &graph[block].body).copied()
    }

    /// Whether `node` stands in it.
    pub fn defines(&self, graph: &Graph, node: Id) -> bool {
        self.blocks.iter().any(|&block| graph[block].phis.contains(&node) || graph[block].body.contains(&node))
    }

    /// All that it may write.
    pub fn writes(&self, graph: &Graph) -> Vec<Locations> {
        let mut all = Vec::new();
        for writes in self.nodes(graph).map(|node| graph[node].op.writes()) {
            if !all.contains(&writes) {
                all.push(writes);
            }
        }
        all
    }
}

impl Graph {
    /// Which operand of the phis of `to` comes from `from`.
    pub fn edge(&self, from: BlockId, to: BlockId) -> usize {
        self[to].predecessors.iter().position(|&other| other == from).expect("a block knows its predecessors")
    }

    /// Makes the branch that ends `block` always go one way. Call [`Graph::prune`] afterwards.
    pub fn decide(&mut self, block: BlockId, holds: bool) {
        if let End::Branch(_, _, successors) = self[block].end {
            self[block].end = End::Jump(successors[usize::from(!holds)]);
        }
    }

    /// Empties the blocks that cannot be reached, and forgets the edges from them.
    pub fn prune(&mut self) {
        let mut is_reachable = vec![false; self.blocks.len()];
        reverse_postorder(self).into_iter().for_each(|block| is_reachable[block.index()] = true);
        for (index, block) in self.blocks.iter_mut().enumerate() {
            if !is_reachable[index] {
                *block = super::Block::default();
            }
            for &phi in &block.phis {
                let mut edges = block.predecessors.iter();
                self.nodes[phi.index()]
                    .operands
                    .retain(|_| edges.next().is_some_and(|from| is_reachable[from.index()]));
            }
            block.predecessors.retain(|from| is_reachable[from.index()]);
        }
    }
}

/// For each position, that of its immediate dominator. Every loop is entered at its header, so one pass is enough.
fn immediate_dominators(graph: &Graph, order: &[BlockId], positions: &[Option<usize>]) -> Vec<usize> {
    let mut dominators = Vec::with_capacity(order.len());
    for (position, &block) in order.iter().enumerate() {
        let earlier = graph[block]
            .predecessors
            .iter()
            .filter_map(|other| positions[other.index()])
            .filter(|&other| other < position);
        let dominator = earlier.reduce(|mut left: usize, mut right: usize| {
            while left != right {
                if left > right { left = dominators[left] } else { right = dominators[right] }
            }
            left
        });
        dominators.push(dominator.unwrap_or(0));
    }
    dominators
}

/// Numbers the tree of dominators so that each block comes just before all those below it.
fn domains(dominators: &[usize]) -> Vec<std::ops::Range<usize>> {
    let mut sizes = vec![1; dominators.len()];
    (1..dominators.len()).rev().for_each(|position| sizes[dominators[position]] += sizes[position]);
    let mut domains = vec![0..1; dominators.len()];
    for position in 1..dominators.len() {
        let start = domains[dominators[position]].end;
        domains[dominators[position]].end += sizes[position];
        domains[position] = start..start + 1;
    }
    domains
}

fn reverse_postorder(graph: &Graph) -> Vec<BlockId> {
    let (mut order, mut is_seen) = (Vec::new(), vec![false; graph.blocks.len()]);
    let mut path = vec![(BlockId::ENTRY, graph[BlockId::ENTRY].end.successors().iter())];
    while let Some((block, successors)) = path.last_mut() {
        match successors.next_back() {
            Some(&next) if std::mem::replace(&mut is_seen[next.index()], true) => {}
            Some(&next) => path.push((next, graph[next].end.successors().iter())),
            None => {
                order.push(*block);
                path.pop();
            }
        }
    }
    order.reverse();
    order
}
