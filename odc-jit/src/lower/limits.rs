//! Polls, and the limits on the stack, the call depth and fuel.
//!
//! An interrupt makes the engine's stack limit negative, so a function's stack guard is its poll too. Fuel lives
//! in a register, and is written back before each call and side exit. What is taken along a path is subtracted at its end.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;

use super::{Lowering, Word};
use crate::ir::Id;

impl Lowering<'_> {
    pub(super) fn poll(&mut self, node: Id) {
        let limit = self.load_at(self.request.helpers.stack_limit);
        let Some(helper) = self.request.helpers.yield_if_asked else {
            return self.exit_if(node, IntCC::SignedLessThan, limit, 0);
        };
        // The exit has only what an error needs, so a yield is a call. Nothing collects or takes fuel during it.
        let check = |this: &mut Self, asked| {
            let is_clear = this.ins().icmp_imm_s(IntCC::SignedGreaterThanOrEqual, limit, 0);
            this.continue_if(is_clear, asked);
            []
        };
        self.either(true, check, |this| {
            let result = this.call_helper(helper, this.arguments[0], &[]);
            this.exit_if(node, IntCC::Equal, result, odc_core::Value::FAILED.bits());
            []
        });
    }

    pub(super) fn guard_stack(&mut self, node: Id) {
        let (position, limit) = (self.ins().get_stack_pointer(I64), self.load_at(self.request.helpers.stack_limit));
        let has_room = self.ins().icmp(IntCC::UnsignedGreaterThan, position, limit);
        self.exit_unless(node, has_room);
    }

    pub(super) fn guard_depth(&mut self, node: Id, calls: u32) {
        let left = self.load_at(self.request.helpers.depth_left);
        self.exit_if(node, IntCC::SignedLessThan, left, calls.into());
    }

    pub(super) fn add_depth(&mut self, calls: i64) {
        let left = self.load_at(self.request.helpers.depth_left);
        let left = self.ins().iadd_imm_s(left, calls);
        self.store_at(self.request.helpers.depth_left, left);
    }

    pub(super) fn spend_fuel(&mut self, node: Id, reserve: u32) {
        if let Some(fuel) = self.fuel.filter(|_| reserve > 0) {
            let left = self.builder.use_var(fuel);
            self.exit_if(node, IntCC::SignedLessThan, left, self.fuel_owed + i64::from(reserve));
        }
        self.fuel_owed += 1;
    }

    /// Subtracts what is owed, before paths meet or a call is sure to be made.
    pub(super) fn settle_fuel(&mut self) {
        if let Some((fuel, left)) = self.fuel.zip(self.fuel_left()) {
            self.builder.def_var(fuel, left);
        }
        self.fuel_owed = 0;
    }

    /// This and the next leave what is owed as it is, since a node may do them on only some of its paths.
    pub(super) fn load_fuel(&mut self) {
        if let Some(fuel) = self.fuel {
            let left = self.load_at(self.request.helpers.fuel);
            let unsettled = self.plus(left, self.fuel_owed);
            self.builder.def_var(fuel, unsettled);
        }
    }

    pub(super) fn store_fuel(&mut self) {
        if let Some(left) = self.fuel_left() {
            self.store_at(self.request.helpers.fuel, left);
        }
    }

    fn fuel_left(&mut self) -> Option<Word> {
        let unsettled = self.builder.use_var(self.fuel?);
        Some(self.plus(unsettled, -self.fuel_owed))
    }

    fn plus(&mut self, word: Word, addend: i64) -> Word {
        if addend == 0 { word } else { self.ins().iadd_imm_s(word, addend) }
    }
}
