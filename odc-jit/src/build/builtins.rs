//! The built-in functions and methods whose inline form is shorter than a call.
//!
//! Each has its guards first and takes its fuel last, since a side exit redoes the whole call. Any other
//! is called, and the passes go by the effects that it declares.

use odc_core::interpreter::{Feedback, Kinds};
use odc_core::runtime::Method;
use odc_core::tiering::ExitReason;
use odc_syntax::tree::{BinaryOp, Builtin};

use super::Builder;
use crate::ir::{Condition, Guard, Id, Op, Slot};

impl Builder<'_> {
    /// Emits nothing, and gives `None`, if the function must really be called.
    pub(super) fn builtin(&mut self, builtin: Builtin, arguments: &[Id]) -> Option<Id> {
        if let Some(result) = self.float_builtin(builtin, arguments) {
            self.spend_fuel();
            return Some(result);
        }
        let is_small = self.has_seen_only(Kinds::SMALL);
        let reason = ExitReason::Callee;
        let result = match (builtin, arguments) {
            (Builtin::Push, &[list, value]) => return Some(self.push(list, value)),
            (Builtin::Pop, &[list]) => return Some(self.pop(list)),
            (Builtin::Len, &[list]) if self.feedback().left().are_within(Kinds::LIST) => {
                let list = self.require(Guard::List, list, reason);
                self.emit(Op::Load(Slot::Length), &[list], None)
            }
            (Builtin::Bool, &[value]) => {
                let test = self.truth(value, self.feedback().left());
                self.boolean(test, true)
            }
            (Builtin::Int | Builtin::Trunc | Builtin::Floor | Builtin::Ceil | Builtin::Round, &[integer])
                if is_small =>
            {
                self.require(Guard::Small, integer, reason)
            }
            (Builtin::AreSmall, _) if (self.feedback().left() | self.feedback().right()).are_within(Kinds::SMALL) => {
                for &integer in arguments {
                    self.require(self.integer_guard(Feedback::RIGHT_NOT_U30), integer, reason);
                }
                self.graph.constant(true)
            }
            (Builtin::Abs, &[integer]) if is_small => {
                let (integer, zero) = (self.require(Guard::Small, integer, reason), self.graph.constant(0));
                let negated = self.arithmetic(BinaryOp::Subtract, [zero, integer]);
                self.select(Condition::LESS, [integer, zero, negated, integer])
            }
            (Builtin::Min | Builtin::Max, &[left, right]) if is_small => {
                let [left, right] = self.small_operands([left, right], reason);
                self.select(
                    if builtin == Builtin::Min { Condition::LESS } else { Condition::GREATER },
                    [left, right, left, right],
                )
            }
            (Builtin::Xor, &[left, right]) if is_small => {
                let operands = self.small_operands([left, right], reason);
                self.arithmetic(BinaryOp::Xor, operands)
            }
            (Builtin::Xor, &[left, right])
                if !self.has_seen(Feedback::NOT_U128) && self.has_seen_only(Kinds::SMALL | Kinds::BIG) =>
            {
                self.u128_arithmetic(BinaryOp::Xor, left, right)
            }
            (Builtin::Assert, &[condition, ..]) => {
                let (test, operands) = self.truth(condition, self.feedback().left());
                self.guard(Guard::Holds(test), &operands, ExitReason::Error);
                condition
            }
            _ => return None,
        };
        self.spend_fuel();
        Some(result)
    }

    /// The same for a method, whose object is the first argument and is known to be of its kind.
    pub(super) fn method(&mut self, method: Method, arguments: &[Id]) -> Option<Id> {
        match (method, arguments) {
            (Method::ListPush, &[list, value]) => Some(self.push(list, value)),
            (Method::ListPop, &[list]) => Some(self.pop(list)),
            (Method::ListLen, &[list]) => {
                self.spend_fuel();
                Some(self.emit(Op::Load(Slot::Length), &[list], None))
            }
            _ => None,
        }
    }

    fn push(&mut self, list: Id, value: Id) -> Id {
        let list = self.require(Guard::List, list, ExitReason::Error);
        // The interpreter has boxed a float before the call takes its fuel.
        let (list, value) = (self.writable(list), self.boxed(value));
        self.spend_fuel();
        let state = self.error_state();
        self.emit(Op::Push, &[list, value], Some(state));
        self.emit(Op::Load(Slot::Length), &[list], None)
    }

    fn pop(&mut self, list: Id) -> Id {
        let list = self.require(Guard::List, list, ExitReason::Error);
        let list = self.writable(list);
        let length = self.emit(Op::Load(Slot::Length), &[list], None);
        let operands = [self.require_that(length, Condition::GREATER, 0, ExitReason::Error), self.graph.constant(1)];
        self.spend_fuel();
        let last = self.emit(Op::Arithmetic(BinaryOp::Subtract), &operands, None);
        let elements = self.emit(Op::Load(Slot::Elements), &[list], None);
        let value = self.emit(Op::Load(Slot::Element), &[list, last, elements], None);
        self.emit(Op::Store(Slot::Length), &[list, last], None);
        value
    }
}
