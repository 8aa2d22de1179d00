//! Control flow: jumps, branches and returns, and the phis where paths meet.
//!
//! A forward jump leaves its block open, as an [`Edge`], until its target is read.

use odc_core::Value;
use odc_core::bytecode::Register;
use odc_core::tiering::ExitReason;

use super::Builder;
use super::frame::Edge;
use crate::ir::{BlockId, Condition, End, Id, Kind, negated};

/// One way to do an instruction, for when a word is a certain constant.
pub(super) struct Case<T> {
    pub constant: Value,
    pub detail: T,
}

impl Builder<'_> {
    pub(super) fn return_value(&mut self, result: Id) {
        if self.frame.caller.is_some() {
            let edge = self.leave_block(vec![result]);
            self.frame.returns.extend(edge);
        } else if self.request.loop_site.is_some() {
            self.exit(ExitReason::LoopEnd);
        } else {
            let result = self.boxed(result);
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
        } else if self.frame.headers.contains_key(&target) {
            self.back_edge(target);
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
            Condition::Within | Condition::Truthy(_) | Condition::Float(_) => {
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
        mut cases: Vec<Case<T>>,
        others: bool,
        mut action: impl FnMut(&mut Self, Case<T>, bool) -> Option<Id>,
    ) -> Option<Id> {
        if cases.len() == 1 && !others {
            return cases.into_iter().next().and_then(|case| action(self, case, false));
        }
        let last = if others { None } else { cases.pop() };
        let action = std::cell::RefCell::new(action);
        self.switch_or(
            word,
            cases,
            |builder, case| action.borrow_mut()(builder, case, true),
            |builder| match last {
                Some(case) => action.borrow_mut()(builder, case, false),
                None => Some(builder.delegate()),
            },
        )
    }

    /// Tests `word` against all the cases, and does something `otherwise`.
    pub(super) fn switch_or<T>(
        &mut self,
        word: Id,
        cases: Vec<Case<T>>,
        mut action: impl FnMut(&mut Self, Case<T>) -> Option<Id>,
        otherwise: impl FnOnce(&mut Self) -> Option<Id>,
    ) -> Option<Id> {
        // What was learnt in one case holds in no other.
        let before = (self.frame.registers.clone(), self.frame.states.clone());
        let mut edges = Vec::new();
        for case in cases {
            let constant = self.graph.constant(case.constant);
            let next;
            [self.block, next] =
                if self.block.is_some() { self.branch(Condition::EQUAL, [word, constant]) } else { [None; 2] };
            if self.block.is_some() {
                edges.extend(action(self, case).and_then(|result| self.leave_block(vec![result])));
            }
            (self.block, (self.frame.registers, self.frame.states)) = (next, before.clone());
        }
        if self.block.is_some() {
            edges.extend(otherwise(self).and_then(|result| self.leave_block(vec![result])));
        }
        (self.frame.registers, self.frame.states) = before;
        self.merge(edges, |_| true).pop()
    }

    /// Ends the block, and gives those for when the condition holds and when it does not, if it can.
    pub(super) fn branch(&mut self, condition: Condition, operands: [Id; 2]) -> [Option<BlockId>; 2] {
        if let [Some(left), Some(right)] = operands.map(|operand| self.graph.value(operand)) {
            let (holds, block) = (condition.holds(left, right), self.block.take());
            return [block.filter(|_| holds), block.filter(|_| !holds)];
        }
        let operands =
            if let Condition::Float(_) = condition { operands } else { operands.map(|operand| self.boxed(operand)) };
        let successors = [self.graph.add_block(), self.graph.add_block()];
        self.close(End::Branch(condition, operands, successors));
        successors.map(Some)
    }

    pub(super) fn leave_block(&mut self, values: Vec<Id>) -> Option<Edge> {
        let from = self.block.take()?;
        let on_error = values.iter().any(|&value| self.graph.kind(value).is_unboxed()).then(|| self.unwinding_state());
        Some(Edge { from, values, on_error })
    }

    /// Goes on where `edges` meet, and gives the values there. Only those that are `wanted` get phis.
    pub(super) fn merge(&mut self, mut edges: Vec<Edge>, wanted: impl Fn(Register) -> bool) -> Vec<Id> {
        if edges.len() < 2 {
            self.block = edges.first().map(|edge| edge.from);
            return edges.pop().map_or(Vec::new(), |edge| edge.values);
        }
        for index in (0..edges[0].values.len()).filter(|&index| wanted(index as Register)) {
            self.agree_on_representation(&mut edges, index);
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

    /// Makes the values at `index` all unboxed in one way, or none.
    fn agree_on_representation(&mut self, edges: &mut [Edge], index: usize) {
        let values: Vec<_> = edges.iter().map(|edge| edge.values[index]).collect();
        if values.iter().all(|&value| value == values[0]) || !values.iter().any(|&value| self.wants_unboxing(value)) {
            return;
        }
        let kind = values.iter().fold(Kind::Nothing, |kind, &value| kind.join(self.unboxed_kind(value)));
        for edge in edges {
            edge.values[index] = self.represented(edge.values[index], kind, edge.from, edge.on_error);
        }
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

    pub(super) fn close(&mut self, end: End) {
        if let Some(block) = self.block.take() {
            self.graph.close(block, end);
        }
    }
}
