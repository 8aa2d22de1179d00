//! Which registers may still be read: all that compiled code must hand back when it leaves.

use std::ops::Range;

use super::{Op, Prototype, Register};

/// A set of registers.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Registers(Vec<u64>);

/// The live registers before each instruction of a range of code.
pub struct Liveness {
    start: u32,
    before: Vec<Registers>,
    outside: Registers,
}

impl Registers {
    /// Whether `register` is in the set.
    pub fn contains(&self, register: Register) -> bool {
        self.0.get(register as usize / 64).is_some_and(|word| word >> (register % 64) & 1 == 1)
    }

    /// The registers, in order.
    pub fn iter(&self) -> impl Iterator<Item = Register> {
        (0..).step_by(64).zip(&self.0).flat_map(|(first, &word)| {
            let rests = std::iter::successors(Some(word), |rest| Some(rest & rest.wrapping_sub(1)));
            rests.take_while(|&rest| rest != 0).map(move |rest| first + rest.trailing_zeros())
        })
    }

    fn insert(&mut self, register: Register) {
        self.widen(register as usize / 64 + 1);
        self.0[register as usize / 64] |= 1 << (register % 64);
    }

    fn remove(&mut self, register: Register) {
        if let Some(word) = self.0.get_mut(register as usize / 64) {
            *word &= !(1 << (register % 64));
        }
    }

    fn add_all(&mut self, other: &Self) {
        self.widen(other.0.len());
        self.0.iter_mut().zip(&other.0).for_each(|(word, other)| *word |= other);
    }

    fn widen(&mut self, words: usize) {
        self.0.resize(words.max(self.0.len()), 0);
    }
}

impl FromIterator<Register> for Registers {
    fn from_iter<T: IntoIterator<Item = Register>>(registers: T) -> Self {
        let mut set = Self::default();
        registers.into_iter().for_each(|register| set.insert(register));
        set
    }
}

impl Liveness {
    /// Analyses `ops`. Outside them, each register that is in use where they may lead counts as live.
    pub fn of(prototype: &Prototype, ops: Range<u32>) -> Self {
        let height = |pc: u32| prototype.notes.get(pc as usize).map_or(0, |note| note.height);
        let is_whole_loop = matches!(prototype.ops[ops.start as usize], Op::LoopHeader { site } if prototype.loops[site as usize] == ops);
        let in_use = if is_whole_loop {
            // What a loop declares ends with it.
            height(ops.start)
        } else {
            let targets = ops.clone().filter_map(|pc| prototype.ops[pc as usize].target()).chain([ops.end]);
            let handlers = ops.clone().filter_map(|pc| Some(prototype.handler_at(pc)?.target));
            let highest = targets.chain(handlers).filter(|pc| !ops.contains(pc)).map(height).max();
            highest.min(ops.clone().map(height).max()).unwrap_or(0)
        };
        let outside = (0..in_use).collect();
        let mut liveness = Self { start: ops.start, before: vec![Registers::default(); ops.len()], outside };
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for pc in ops.clone().rev() {
                let op = prototype.ops[pc as usize];
                let mut live = Registers::default();
                for next in op.target().into_iter().chain(op.falls_through().then_some(pc + 1)) {
                    live.add_all(liveness.before(next));
                }
                if let Some(destination) = op.destination() {
                    live.remove(destination);
                }
                op.each_source(|source| live.insert(source));
                liveness.add_needed_on_error(prototype, pc, &mut live);
                let known = &mut liveness.before[(pc - ops.start) as usize];
                changed |= *known != live;
                *known = live;
            }
        }
        liveness
    }

    /// The registers that are still needed if the instruction at `pc` fails: the old values of dynamic bindings,
    /// and all that its `catch` may read.
    pub fn on_error(&self, prototype: &Prototype, pc: u32) -> Registers {
        let mut live = Registers::default();
        self.add_needed_on_error(prototype, pc, &mut live);
        live
    }

    fn add_needed_on_error(&self, prototype: &Prototype, pc: u32, live: &mut Registers) {
        prototype.rebindings_at(pc).for_each(|rebinding| live.insert(rebinding.saved));
        if let Some(handler) = prototype.handler_at(pc) {
            let needed = self.before(handler.target).iter().filter(|&register| Some(register) != handler.error);
            needed.for_each(|register| live.insert(register));
        }
    }

    /// The registers that are live before the instruction at `pc`.
    pub fn before(&self, pc: u32) -> &Registers {
        pc.checked_sub(self.start).and_then(|index| self.before.get(index as usize)).unwrap_or(&self.outside)
    }
}
