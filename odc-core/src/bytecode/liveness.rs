//! Which registers may still be read: all that compiled code must hand back when it leaves.

use std::ops::Range;

use super::{Prototype, Register};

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
        (0..self.0.len() as u32 * 64).filter(|&register| self.contains(register))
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
    /// Analyses `ops`, a whole function or one loop. After a loop, all that was in use before it counts as live.
    pub fn of(prototype: &Prototype, ops: Range<u32>) -> Self {
        let outside = (0..prototype.notes[ops.start as usize].height).collect();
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
                prototype.rebindings_at(pc).for_each(|rebinding| live.insert(rebinding.saved));
                let known = &mut liveness.before[(pc - ops.start) as usize];
                changed |= *known != live;
                *known = live;
            }
        }
        liveness
    }

    /// The registers that are live before the instruction at `pc`.
    pub fn before(&self, pc: u32) -> &Registers {
        pc.checked_sub(self.start).and_then(|index| self.before.get(index as usize)).unwrap_or(&self.outside)
    }
}
