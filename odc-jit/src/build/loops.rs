//! Loops: their headers, their back edges, and which of their phis are unboxed floats.
//!
//! A header gets a phi for each live register that the loop assigns, before its body is read, and each back edge adds
//! an operand. So a phi's representation is a prediction. If a back edge shows it wrong, the graph is built again.
//!
//! A variable that starts as an integer and then is a float, as in `s = 0; .. s += 0.5f`, has no one representation.
//! The first iteration of its loop is *peeled*: read by itself, before the header.

use odc_core::bytecode::Register;
use odc_core::heap::Ref;
use odc_core::interpreter::{Function, Kinds};
use odc_core::tiering::ExitReason;
use rustc_hash::FxHashMap;

use super::Builder;
use crate::ir::{End, Kind, Op};

/// The first failure may only have shown a new case, which the type feedback has by now.
const MOST_FAILED_HOISTS: u8 = 2;
const LARGEST_PEELED: usize = 100;
/// After this many tries at predicting, all phis hold values.
const MOST_TRIES: u32 = 6;

/// What earlier tries have shown about the phis of loops.
#[derive(Default)]
pub(super) struct FloatPhis {
    /// By function, header and register, whether the back edges bring floats. Once that is false it stays so.
    known: FxHashMap<(Ref<Function>, u32, Register), bool>,
    has_news: bool,
    tries: u32,
}

impl FloatPhis {
    /// Whether the last try has shown that it should be made again.
    pub fn have_changed(&mut self) -> bool {
        self.tries += u32::from(self.has_news);
        std::mem::take(&mut self.has_news)
    }

    fn learn(&mut self, phi: (Ref<Function>, u32, Register), is_float: bool) {
        if self.tries < MOST_TRIES && self.known.get(&phi).is_none_or(|&known| known && !is_float) {
            self.known.insert(phi, is_float);
            self.has_news = true;
        }
    }
}

impl Builder<'_> {
    pub(super) fn loop_header(&mut self, site: u32) {
        let (function, pc) = (self.frame.function, self.frame.pc);
        let failed_hoists = function.loops[site as usize].failed_hoists.get();
        let assigned = self.frame.assigned_in(function.prototype.loops[site as usize].clone());
        let carried: Vec<_> =
            assigned.iter().filter(|&register| self.frame.liveness.before(pc).contains(register)).collect();
        let floats: Vec<_> = carried.iter().copied().filter(|&register| self.predicts_float(site, register)).collect();

        // A value of which nothing is known is guarded to be a float, until that has failed once.
        let may_guard = |this: &Self, register| {
            let first = this.get(register);
            failed_hoists == 0 && this.graph.kind(first) == Kind::Unknown && this.graph.value(first).is_none()
        };
        let starts_otherwise =
            floats.iter().any(|&register| !self.is_float(self.get(register)) && !may_guard(self, register));
        if starts_otherwise {
            self.peel(site);
        }
        if self.block.is_none() {
            return;
        }

        // Hoisted guards exit to the start of the loop, so that frame state is taken before the phis exist.
        let before_loop = (failed_hoists < MOST_FAILED_HOISTS).then(|| self.state(ExitReason::Hoisted));
        let mut firsts = Vec::new();
        for &register in &carried {
            let first = self.get(register);
            firsts.push(match floats.contains(&register) {
                true if self.is_float(first) => self.unboxed(first),
                true if !starts_otherwise => self.emit(Op::UnboxFloat, &[first], before_loop),
                true | false => self.boxed(first),
            });
        }
        let header = self.graph.add_block();
        self.close(End::Jump(header));
        self.block = Some(header);
        self.graph[header].before_loop = before_loop;
        self.graph[header].is_first_speculation = failed_hoists == 0;
        for (&register, first) in carried.iter().zip(firsts) {
            let kind = if self.graph.kind(first) == Kind::Float { Kind::Float } else { Kind::Unknown };
            let phi = self.graph.add_phi(header, kind, vec![first]);
            self.set(register, phi);
        }
        self.frame.headers.insert(pc, (header, carried));
        self.start_iteration();
    }

    /// Jumps back to the header at `target`.
    pub(super) fn back_edge(&mut self, target: u32) {
        let (header, carried) = self.frame.headers[&target].clone();
        for (phi, register) in self.graph[header].phis.clone().into_iter().zip(carried) {
            let (value, key) = (self.get(register), (self.frame.function, target, register));
            let operand = if self.graph.kind(phi) != Kind::Float {
                if self.graph.kind(value) == Kind::Float {
                    self.float_phis.learn(key, true);
                }
                self.boxed(value)
            } else if self.is_float(value) {
                self.unboxed(value)
            } else {
                // This graph will not be used.
                self.float_phis.learn(key, false);
                phi
            };
            self.graph[phi].operands.push(operand);
        }
        self.close(End::Jump(header));
    }

    /// Each iteration polls. A poll that exits ends the run, so it needs no more than an error does.
    fn start_iteration(&mut self) {
        // The frame states that were made before the phis name what those have replaced.
        self.frame.states.clear();
        let state = self.state_with(self.frame.pc, ExitReason::Poll, self.needed_to_fail());
        self.emit(Op::Poll, &[], Some(state));
        self.spend_fuel();
    }

    fn predicts_float(&self, site: u32, register: Register) -> bool {
        let function = self.frame.function;
        let assigns_float = |pc: u32| {
            let result = function.feedback[pc as usize].get().result();
            function.prototype.ops[pc as usize].destination() == Some(register)
                && result != Kinds::NONE
                && result.are_within(Kinds::FLOATS)
        };
        let known = self.float_phis.known.get(&(function, self.frame.pc, register)).copied();
        self.float_phis.tries < MOST_TRIES
            && known.unwrap_or_else(|| {
                self.is_float(self.get(register)) || function.prototype.loops[site as usize].clone().any(assigns_float)
            })
    }

    /// Reads the first iteration of a small innermost loop. Its back edges wait for the header as forward jumps do.
    fn peel(&mut self, site: u32) {
        let function = self.frame.function;
        let (loops, ops) = (&function.prototype.loops, function.prototype.loops[site as usize].clone());
        let is_innermost = loops.iter().all(|other| other.start == ops.start || !ops.contains(&other.start));
        if is_innermost && ops.len() <= LARGEST_PEELED && !self.is_frugal {
            self.start_iteration();
            self.read(ops.start + 1..ops.end);
            self.arrive_at(ops.start);
        }
    }
}
