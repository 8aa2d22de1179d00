//! Guards, which test what the code speculates on.
//!
//! A guard gives back the value that it tested. Whatever relies on the test uses the guard in place of the value,
//! so no pass can move it above the guard.

use odc_core::Value;
use odc_core::tiering::ExitReason;

use super::Builder;
use crate::ir::{Condition, Guard, Id, Kind, Op};

impl Builder<'_> {
    /// Guards the kind of `value`, unless that is known. The registers that hold it then hold the guarded form.
    pub(super) fn require(&mut self, guard: Guard, value: Id, reason: ExitReason) -> Id {
        if self.graph.kind(value).passes(guard) {
            return value;
        }
        let guarded = if self.graph.kind(value).sign().is_some() && Kind::Small.passes(guard) {
            self.int128_to_small(value, reason)
        } else {
            self.guard(guard, &[value], reason)
        };
        self.refine(value, guarded);
        guarded
    }

    /// What every inline store into a list, an object, a map or a cell takes as its owner. It comes after the guards
    /// for the owner's kind, and before the instruction has any effect.
    pub(super) fn writable(&mut self, owner: Id) -> Id {
        // No pass moves a store above where it stands, so it need not take the guard as its operand.
        if self.request.heap.is_frozen() {
            self.guard(Guard::Mutable, &[owner], ExitReason::Error);
        }
        owner
    }

    pub(super) fn refine(&mut self, value: Id, refined: Id) {
        self.frame.registers.iter_mut().filter(|held| **held == value).for_each(|held| *held = refined);
    }

    /// The form of `value` that is known to have `layout`, in a case of a switch on its `word`.
    pub(super) fn with_layout(
        &mut self,
        [value, word]: [Id; 2],
        layout: Value,
        is_tested: bool,
        reason: ExitReason,
    ) -> Id {
        if is_tested {
            self.emit(Op::Assume(layout), &[value], None)
        } else {
            self.guard(Guard::Layout(layout), &[value, word], reason)
        }
    }

    /// Guards how `value` compares with a constant.
    pub(super) fn require_that(
        &mut self,
        value: Id,
        condition: Condition,
        constant: impl Into<Value>,
        reason: ExitReason,
    ) -> Id {
        let constant = constant.into();
        if self.graph.value(value).is_some_and(|value| condition.holds(value, constant)) {
            return value;
        }
        let constant = self.graph.constant(constant);
        self.guard(Guard::Holds(condition), &[value, constant], reason)
    }

    pub(super) fn guard(&mut self, guard: Guard, operands: &[Id], reason: ExitReason) -> Id {
        let state = self.state(reason);
        self.emit(Op::Guard(guard), operands, Some(state))
    }
}
