//! Control flow: jumps, branches, loops and returns, and the phis where paths meet.
//!
//! A forward jump leaves its block open, as an [`Edge`], until its target is read. A loop's header gets a phi
//! for each live register that the loop assigns, before its body is read, and each back edge adds an operand.

use odc_core::Value;
use odc_core::bytecode::Register;
use odc_core::tiering::ExitReason;

use super::Builder;
use super::frame::Edge;
use crate::ir::{BlockId, Condition, End, Id, Kind, Op, negated};

/// The first failure may only have shown a new case, which the type feedback has by now.
const MOST_FAILED_HOISTS: u8 = 2;

/// One way to do an instruction, for when a word is a certain constant.
pub(super) struct Case<T> {
    pub constant: Value,
    pub detail: T,
}

impl Builder<'_> {
    pub(super) fn loop_header(&mut self, site: u32) {
        let (function, pc) = (self.frame.function, self.frame.pc);
        // Hoisted guards exit to the start of the loop, so that frame state is taken before the phis exist.
        let before_loop = (function.loops[site as usize].failed_hoists.get() < MOST_FAILED_HOISTS)
            .then(|| self.state(ExitReason::Hoisted));
        let header = self.graph.add_block();
        self.close(End::Jump(header));
        self.block = Some(header);
        self.graph[header].before_loop = before_loop;
        self.graph[header].is_first_speculation = function.loops[site as usize].failed_hoists.get() == 0;

        // The back edges have not been read yet, so whatever may change on the way to one gets a phi.
        let assigned = self.frame.assigned_in(function.prototype.loops[site as usize].clone());
        let carried: Vec<_> =
            assigned.iter().filter(|&register| self.frame.liveness.before(pc).contains(register)).collect();
        for &register in &carried {
            let phi = self.graph.add_phi(header, Kind::Unknown, vec![self.get(register)]);
            self.set(register, phi);
        }
        self.frame.headers.insert(pc, (header, carried));
        // Each iteration polls. A poll that exits ends the run, so it needs no more than an error does.
        let state = self.state_with(pc, ExitReason::Poll, self.needed_to_fail());
        self.emit(Op::Poll, &[], Some(state));
        self.spend_fuel();
    }

    pub(super) fn return_value(&mut self, result: Id) {
        if self.frame.caller.is_some() {
            let edge = self.leave_block(vec![result]);
            self.frame.returns.extend(edge);
        } else if self.request.loop_site.is_some() {
            self.exit(ExitReason::LoopEnd);
        } else {
            self.close(End::Return(result));
        }
    }

    pub(super) fn jump(&mut self, target: u32) {
        if self.block.is_none() {
            return;
        }
        if !self.frame.ops.contains(&target) {
            // The jump leaves the loop that has the OSR entry.
            let state = self.state_with(target, ExitReason::LoopEnd, self.frame.liveness.before(target).clone());
            self.close(End::Exit(state));
        } else if let Some((header, carried)) = self.frame.headers.get(&target) {
            // It is a back edge.
            for (index, &register) in carried.iter().enumerate() {
                let phi = self.graph[*header].phis[index];
                self.graph[phi].operands.push(self.frame.registers[register as usize]);
            }
            self.close(End::Jump(*header));
        } else {
            let edge = self.leave_block(self.frame.registers.clone());
            self.frame.jumps.entry(target).or_default().extend(edge);
        }
    }

    pub(super) fn jump_if(&mut self, condition: Condition, operands: [Id; 2], when: bool, target: u32) {
        // Not every condition has an opposite, so for the others the successors change places.
        let [next, taken] = match condition {
            _ if !when => self.branch(condition, operands),
            Condition::Signed(op) => self.branch(Condition::Signed(negated(op)), operands),
            Condition::Within | Condition::Truthy(_) => {
                let [taken, next] = self.branch(condition, operands);
                [next, taken]
            }
        };
        self.block = taken;
        self.jump(target);
        self.block = next;
    }

    /// Tests `word` against the cases in order. If there may be `others`, those are left to the engine;
    /// else the last case is not tested, and `action` is told that it must guard it.
    pub(super) fn switch<T>(
        &mut self,
        word: Id,
        cases: Vec<Case<T>>,
        others: bool,
        mut action: impl FnMut(&mut Self, Case<T>, bool) -> Option<Id>,
    ) -> Option<Id> {
        if cases.len() == 1 && !others {
            return cases.into_iter().next().and_then(|case| action(self, case, false));
        }
        let (registers, states) = (self.frame.registers.clone(), self.frame.states.clone());
        let (mut edges, count) = (Vec::new(), cases.len());
        for (index, case) in cases.into_iter().enumerate() {
            let is_tested = others || index + 1 < count;
            let constant = self.graph.constant(case.constant);
            let next;
            [self.block, next] = if is_tested && self.block.is_some() {
                self.branch(Condition::EQUAL, [word, constant])
            } else {
                [self.block, None]
            };
            if self.block.is_some() {
                edges.extend(action(self, case, is_tested).and_then(|result| self.leave_block(vec![result])));
            }
            // What was learnt in one case holds in no other.
            (self.block, self.frame.registers, self.frame.states) = (next, registers.clone(), states.clone());
        }
        if self.block.is_some() {
            let result = self.delegate();
            edges.extend(self.leave_block(vec![result]));
        }
        self.merge(edges, |_| true).pop()
    }

    /// Ends the block, and gives those for when the condition holds and when it does not, if it can.
    fn branch(&mut self, condition: Condition, operands: [Id; 2]) -> [Option<BlockId>; 2] {
        if let [Some(left), Some(right)] = operands.map(|operand| self.graph.value(operand)) {
            let (holds, block) = (condition.holds(left, right), self.block.take());
            return [block.filter(|_| holds), block.filter(|_| !holds)];
        }
        let successors = [self.graph.add_block(), self.graph.add_block()];
        self.close(End::Branch(condition, operands, successors));
        successors.map(Some)
    }

    pub(super) fn leave_block(&mut self, values: Vec<Id>) -> Option<Edge> {
        self.block.take().map(|from| Edge { from, values })
    }

    /// Goes on where `edges` meet, and gives the values there. Only those that are `wanted` get phis.
    pub(super) fn merge(&mut self, mut edges: Vec<Edge>, wanted: impl Fn(Register) -> bool) -> Vec<Id> {
        if edges.len() < 2 {
            self.block = edges.first().map(|edge| edge.from);
            return edges.pop().map_or(Vec::new(), |edge| edge.values);
        }
        let block = self.graph.add_block();
        edges.iter().for_each(|edge| self.graph.close(edge.from, End::Jump(block)));
        self.block = Some(block);
        let merged = (0..edges[0].values.len()).map(|index| {
            let operands: Vec<_> = edges.iter().map(|edge| edge.values[index]).collect();
            let kind = operands.iter().fold(Kind::Nothing, |kind, &operand| kind.join(self.graph.kind(operand)));
            let unguarded = self.graph.unguarded(operands[0]);
            match operands[0] {
                _ if !wanted(index as Register) => self.graph.constant(0),
                first if operands.iter().all(|&operand| operand == first) => first,
                _ if operands.iter().all(|&operand| self.graph.unguarded(operand) == unguarded) => {
                    self.common_guard(&operands)
                }
                _ => self.graph.add_phi(block, kind, operands),
            }
        });
        merged.collect()
    }

    /// Of several guarded forms of one value, the most refined that they all rest on.
    fn common_guard(&self, forms: &[Id]) -> Id {
        let layers = |form| {
            std::iter::successors(Some(form), |&form| {
                (self.graph.unguarded(form) != form).then(|| self.graph[form].operands[0])
            })
        };
        layers(forms[0])
            .find(|&layer| forms.iter().all(|&form| layers(form).any(|other| other == layer)))
            .unwrap_or(forms[0])
    }

    pub(super) fn exit(&mut self, reason: ExitReason) {
        let state = self.state(reason);
        self.close(End::Exit(state));
    }

    fn close(&mut self, end: End) {
        if let Some(block) = self.block.take() {
            self.graph.close(block, end);
        }
    }
}
