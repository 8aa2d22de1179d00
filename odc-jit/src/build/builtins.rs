//! The built-in functions and methods whose inline form is shorter than a call.
//!
//! Each has its guards first and takes its fuel last, since a side exit redoes the whole call. Any other
//! is called, and the passes go by the effects that it declares.

use odc_core::Value;
use odc_core::heap::Kind;
use odc_core::interpreter::{Feedback, Kinds};
use odc_core::runtime::Method;
use odc_core::tiering::ExitReason;
use odc_syntax::tree::{BinaryOp, Builtin};

use super::Builder;
use crate::ir::{Condition, Guard, Id, Op, Slot};

impl Builder<'_> {
    /// Emits nothing, and gives `None`, if the function must really be called.
    pub(super) fn builtin(&mut self, builtin: Builtin, arguments: &[Id]) -> Option<Id> {
        if let Some(result) = self.float_builtin(builtin, arguments).or_else(|| self.string_builtin(builtin, arguments))
        {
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
            (Builtin::Min | Builtin::Max, &[first, ref others @ ..]) if is_small && !others.is_empty() => {
                let wins = if builtin == Builtin::Min { Condition::LESS } else { Condition::GREATER };
                // The winner is given unchanged, so a boolean or `null` may not pass for its number.
                let guard = self.integer_guard(Feedback::RIGHT_NOT_U30);
                let first = self.require(guard, first, reason);
                others.iter().fold(first, |best, &other| {
                    let other = self.require(guard, other, reason);
                    self.select(wins, [best, other, best, other])
                })
            }
            (Builtin::Div, &[left, right]) if is_small => {
                let [left, right] = self.small_operands([left, right], reason);
                let right = self.require_that(right, Condition::NOT_EQUAL, 0, ExitReason::Error);
                self.arithmetic(BinaryOp::Divide, [left, right])
            }
            (Builtin::Type, &[value]) => self.type_name(value)?,
            (Builtin::Xor, &[left, right]) if is_small => {
                let operands = self.small_operands([left, right], reason);
                self.arithmetic(BinaryOp::Xor, operands)
            }
            (Builtin::Xor, &[left, right]) if self.has_seen_only(Kinds::SMALL | Kinds::BIG) => {
                self.int128_arithmetic(BinaryOp::Xor, left, right)?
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
            (Method::StringLen, &[string]) => {
                self.spend_fuel();
                Some(self.emit(Op::StringLength, &[string], None))
            }
            (Method::ListExpectFunction, &[_, callback, _]) if self.is_known_function(callback) => {
                self.spend_fuel();
                Some(callback)
            }
            _ => None,
        }
    }

    /// `type(value)`, where one guard can tell it.
    fn type_name(&mut self, value: Id) -> Option<Id> {
        let kinds = self.expected(value, self.feedback().left());
        let known = [
            (Kinds::SMALL, Guard::Small, Kind::Integer),
            (Kinds::STRINGS, Guard::String, Kind::String),
            (Kinds::LIST, Guard::List, Kind::List),
            (Kinds::MAPS, Guard::Map, Kind::Map),
        ];
        let (_, guard, kind) = known.into_iter().find(|&(all, ..)| kinds.are_within(all))?;
        let name = Value::tiny_text(kind.name()?)?;
        self.require(guard, value, ExitReason::Callee);
        Some(self.graph.constant(name))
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
