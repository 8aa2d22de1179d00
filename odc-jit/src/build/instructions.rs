//! Reads a frame's instructions in order, and hands each to the file that knows its subject.
//!
//! All forward jumps to an instruction have been met by the time that it is read, so they are merged just before it.

use std::ops::Range;

use odc_core::bytecode::Op as Instruction;
use odc_core::tiering::ExitReason;

use super::{Builder, MOST_NODES};
use crate::ir::Op;

impl Builder<'_> {
    pub(super) fn read_frame(&mut self) {
        self.read(self.frame.ops.clone());
    }

    /// Reads `ops`, and jumps to what follows them.
    pub(super) fn read(&mut self, ops: Range<u32>) {
        for pc in ops.clone() {
            self.arrive_at(pc);
            if self.block.is_some() && self.graph.nodes.len() <= MOST_NODES {
                self.read_instruction();
            }
        }
        self.jump(ops.end);
    }

    pub(super) fn arrive_at(&mut self, pc: u32) {
        self.frame.pc = pc;
        self.frame.states.clear();
        if let Some(mut edges) = self.frame.jumps.remove(&pc) {
            edges.extend(self.leave_block(self.frame.registers.clone()));
            let live = self.frame.liveness.before(pc).clone();
            self.frame.registers = self.merge(edges, |register| live.contains(register));
        }
    }

    fn read_instruction(&mut self) {
        let instruction = self.frame.instruction();
        let result = match instruction {
            Instruction::Enter => return self.enter(),
            Instruction::LoopHeader { site } => return self.loop_header(site),
            Instruction::Checkpoint { .. } => return,
            Instruction::Jump { target } => return self.jump(target),
            Instruction::Return { from } => return self.return_value(self.get(from)),
            Instruction::JumpIf { when, test, target } => {
                let (condition, operands) = self.truth(self.get(test), self.feedback().left());
                return self.jump_if(condition, operands, when, target);
            }
            Instruction::JumpIfItem { when, base, target } => {
                let (condition, operands) = self.has_item(base);
                return self.jump_if(condition, operands, when, target);
            }
            Instruction::SetCell { cell, from } => return self.set_cell(self.get(cell), self.get(from)),
            Instruction::Compare { op, when, left, right, target } => {
                let (condition, operands) = self.comparison(op, self.get(left), self.get(right));
                return self.jump_if(condition, operands, when, target);
            }
            Instruction::CompareSmall { op, when, left, right, target } => {
                let right = self.graph.constant(right);
                let (condition, operands) = self.comparison(op, self.get(left), right);
                return self.jump_if(condition, operands, when, target);
            }
            Instruction::SetGlobal { global, from } => return self.set_global(global, self.get(from)),
            Instruction::SetElement { list, index, from } => {
                return self.set_element(self.get(list), self.get(index), self.get(from));
            }
            Instruction::SetMember { object, site, from } => return self.set_member(object, site, from),

            Instruction::Small { value, .. } => Some(self.graph.constant(value)),
            Instruction::Constant { index, .. } => {
                Some(self.graph.constant(self.frame.function.unit.constants[index as usize].get()))
            }
            Instruction::Bool { value, .. } => Some(self.graph.constant(value)),
            Instruction::GetGlobalOr { fallback, global, constant, .. } => {
                Some(self.get_global_or(fallback, global, constant))
            }
            Instruction::GetSlot { list, slot, .. } => Some(self.get_slot(list, slot)),
            Instruction::Record { constant, .. } => Some(self.record(constant)),
            Instruction::Closure { constant, .. } => Some(self.closure(constant)),
            Instruction::RangeEnd { register } => Some(self.range_end(self.get(register))),
            Instruction::Iterate { base } => Some(self.iterate(base)),
            Instruction::Advance { base } => Some(self.advance(base)),
            Instruction::GetItem { part, base, .. } => Some(self.item(base, part)),
            Instruction::Map { .. } | Instruction::Format { .. } | Instruction::Slice { .. } => Some(self.delegate()),
            Instruction::Move { from, .. } => Some(self.get(from)),
            Instruction::GetGlobal { global, .. } => Some(self.get_global(global)),
            Instruction::SaveGlobal { global, .. } => Some(self.load_global(global)),
            Instruction::Unary { op, from, .. } => Some(self.unary(op, self.get(from))),
            Instruction::Binary { op, left, right, .. } => Some(self.binary(op, self.get(left), self.get(right))),
            Instruction::BinarySmall { op, left, right, .. } => {
                let right = self.graph.constant(right);
                Some(self.binary(op, self.get(left), right))
            }
            Instruction::GetElement { list, index, .. } => Some(self.get_element(self.get(list), self.get(index))),
            Instruction::GetMember { object, site, .. } => self.get_member(object, site),
            Instruction::List { .. } => Some(self.list()),
            Instruction::Grid { .. } => Some(self.grid()),
            Instruction::Call { base, site, .. } | Instruction::New { base, site, .. } => self.call(base, site),
            Instruction::CallMember { base, site, .. } => self.call_member(base, site),
        };
        if let Some((register, result)) = instruction.destination().zip(result) {
            self.set(register, result);
        }
    }

    fn enter(&mut self) {
        if self.frame.caller.is_none() {
            let state = self.state(ExitReason::Poll);
            self.emit(Op::GuardStack, &[], Some(state));
        }
        if self.request.settings.limits.call_depth.is_some() {
            let state = self.error_state();
            let calls = self.graph.frames(state).count() - usize::from(self.request.loop_site.is_some());
            self.emit(Op::GuardDepth(calls as u32), &[], Some(state));
        }
        self.spend_fuel();
    }

    /// Its exit can resume, since a pass makes it exit while the fuel still lasts for a few units.
    pub(super) fn spend_fuel(&mut self) {
        if self.request.settings.limits.fuel.is_some() {
            let state = self.state(ExitReason::Poll);
            self.emit(Op::Fuel(1), &[], Some(state));
        }
    }
}
