//! Loops: their headers and their back edges.
//!
//! A header gets a phi for each live register that the loop assigns, before its body is read, and each back edge adds
//! an operand.
//!
//! A variable that starts as an integer and then is a float, as in `s = 0; .. s += 0.5f`, has no one representation.
//! The first iteration of its loop is *peeled*: read by itself, before the header.

use std::ops::Range;

use odc_core::bytecode::Register;
use odc_core::interpreter::Kinds;
use odc_core::tiering::ExitReason;

use super::Builder;
use crate::ir::{End, FrameStateId, Id, Kind, Op, Sign};

/// The first failure may only have shown a new case, which the type feedback has by now.
const MOST_FAILED_HOISTS: u8 = 2;
const LARGEST_PEELED: usize = 100;

impl Builder<'_> {
    pub(super) fn loop_header(&mut self, site: u32) {
        let (function, pc) = (self.frame.function, self.frame.pc);
        let failed_hoists = function.loops[site as usize].failed_hoists.get();
        let assigned = self.frame.assigned_in(self.body_of(site));
        let carried: Vec<_> =
            assigned.iter().filter(|&register| self.frame.liveness.before(pc).contains(register)).collect();
        let kinds: Vec<_> = carried.iter().map(|&register| self.predicted_kind(site, register)).collect();

        // A value of which nothing is known is guarded to be what is predicted, until that has failed once.
        let may_guard = |this: &Self, first| {
            failed_hoists == 0 && this.graph.kind(first) == Kind::Unknown && this.graph.value(first).is_none()
        };
        let starts_otherwise = carried.iter().zip(&kinds).any(|(&register, &kind)| {
            kind == Kind::Float && !self.is_float(self.get(register)) && !may_guard(self, self.get(register))
        });
        if starts_otherwise {
            self.peel(site);
        }
        if self.block.is_none() {
            return;
        }

        // Hoisted guards exit to the start of the loop, so that frame state is taken before the phis exist.
        let before_loop = (failed_hoists < MOST_FAILED_HOISTS).then(|| self.state(ExitReason::Hoisted));
        let mut firsts = Vec::new();
        for (&register, &kind) in carried.iter().zip(&kinds) {
            let first = self.get(register);
            let guard = before_loop.filter(|_| may_guard(self, first) && !starts_otherwise);
            firsts.push(self.on_entry(first, kind, guard));
        }
        let header = self.graph.add_block();
        self.close(End::Jump(header));
        self.block = Some(header);
        self.graph[header].before_loop = before_loop;
        self.graph[header].is_first_speculation = failed_hoists == 0;
        for (&register, (first, kind)) in carried.iter().zip(firsts) {
            let phi = self.graph.add_phi(header, kind, vec![first]);
            self.set(register, phi);
        }
        self.frame.headers.insert(pc, (header, carried));
        self.start_iteration();
    }

    /// Jumps back to the header at `target`.
    pub(super) fn back_edge(&mut self, target: u32) {
        // A box that is made here is on no other path.
        let ((header, carried), registers) = (self.frame.headers[&target].clone(), self.frame.registers.clone());
        for (phi, register) in self.graph[header].phis.clone().into_iter().zip(carried) {
            let (value, key, kind) =
                (self.get(register), (self.frame.function, target, register), self.graph.kind(phi));
            let brought = self.unboxed_kind(value);
            let operand = if !kind.is_unboxed() {
                if self.graph.kind(value).is_unboxed() || self.graph[value].op == Op::BoxInt128 {
                    self.loop_phis.learn(key, brought);
                }
                self.boxed(value)
            } else if kind.join(brought) == kind {
                self.unboxed_here(value, kind)
            } else {
                // This graph will not be used.
                self.loop_phis.learn(key, kind.join(brought));
                phi
            };
            self.graph[phi].operands.push(operand);
        }
        self.frame.registers = registers;
        self.close(End::Jump(header));
    }

    /// The first operand of a phi whose back edges are predicted to bring this kind, and the kind of that phi.
    fn on_entry(&mut self, first: Id, predicted: Kind, guard: Option<FrameStateId>) -> (Id, Kind) {
        let kind = predicted.join(self.unboxed_kind(first));
        if kind.is_unboxed() {
            return (self.unboxed_here(first, kind), kind);
        }
        let unboxing = match predicted.sign() {
            Some(Sign::Signed) => Op::UnboxInt128(Sign::Signed),
            Some(Sign::Either | Sign::Unsigned) => Op::UnboxInt128(Sign::Either),
            None => Op::UnboxFloat,
        };
        match guard.filter(|_| predicted.is_unboxed()) {
            Some(state) => (self.emit(unboxing, &[first], Some(state)), predicted),
            None => (self.boxed(first), Kind::Unknown),
        }
    }

    fn unboxed_here(&mut self, node: Id, kind: Kind) -> Id {
        self.represented(node, kind, self.block.expect("a phi's operand comes from a block"), None)
    }

    /// Each iteration polls. A poll that exits ends the run, so it needs no more than an error does.
    fn start_iteration(&mut self) {
        // The frame states that were made before the phis name what those have replaced.
        self.frame.states.clear();
        let state = self.state_with(self.frame.pc, ExitReason::Poll, self.needed_to_fail());
        self.emit(Op::Poll, &[], Some(state));
        self.spend_fuel();
    }

    /// The instructions of a loop, as far as they are being compiled.
    fn body_of(&self, site: u32) -> Range<u32> {
        let ops = &self.frame.function.prototype.loops[site as usize];
        ops.start..ops.end.min(self.frame.ops.end)
    }

    fn predicted_kind(&self, site: u32, register: Register) -> Kind {
        let function = self.frame.function;
        let assigns_float = |pc: u32| {
            function.prototype.ops[pc as usize].destination() == Some(register) && {
                let result = function.feedback(pc).result();
                result != Kinds::NONE && result.are_within(Kinds::FLOATS)
            }
        };
        self.loop_phis.prediction((function, self.frame.pc, register)).unwrap_or_else(|| {
            let is_float = self.is_float(self.get(register)) || self.body_of(site).any(assigns_float);
            if is_float { Kind::Float } else { Kind::Unknown }
        })
    }

    /// Reads the first iteration of a small innermost loop. Its back edges wait for the header as forward jumps do.
    fn peel(&mut self, site: u32) {
        let function = self.frame.function;
        let (loops, ops) = (&function.prototype.loops, function.prototype.loops[site as usize].clone());
        let is_innermost = loops.iter().all(|other| other.start == ops.start || !ops.contains(&other.start));
        if is_innermost && ops == self.body_of(site) && ops.len() <= LARGEST_PEELED && !self.is_frugal {
            self.start_iteration();
            self.read(ops.start + 1..ops.end);
            self.arrive_at(ops.start);
        }
    }
}
