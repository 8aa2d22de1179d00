//! Globals. One that has kept its value, or has stayed unassigned, is taken for a constant with no guard: the engine
//! invalidates the code if it changes.

use odc_core::Value;
use odc_core::bytecode::Fallback;
use odc_core::heap::Ref;
use odc_core::interpreter::Kinds;
use odc_core::runtime::Global;
use odc_core::tiering::ExitReason;
use odc_syntax::tree::Builtin;

use super::Builder;
use crate::ir::{Condition, Guard, Id, Op, Slot};

impl Builder<'_> {
    pub(super) fn get_global(&mut self, index: u32) -> Id {
        let global = self.frame.function.unit.globals[index as usize];
        if let Some(value) = global.constant().filter(|_| self.assume_unchanged(global)) {
            return self.graph.constant(value);
        }
        let value = self.load_global(index);
        if !global.may_be_unset() {
            value
        } else if self.request.settings.strict || self.frame.function.unit.image.is_desk {
            self.require_that(value, Condition::NOT_EQUAL, Value::UNSET, ExitReason::Error)
        } else {
            let zero = self.graph.constant(0);
            self.unless_unset(value, zero)
        }
    }

    pub(super) fn get_global_or(&mut self, fallback: Fallback, index: u32, constant: u32) -> Id {
        let unit = self.frame.function.unit;
        let global = unit.globals[index as usize];
        let is_root =
            global.constant().and_then(Value::native).is_some_and(|native| native.builtin == Some(Builtin::Sqrt));
        match fallback {
            Fallback::Root if is_root && self.assume_unchanged(global) => {
                return self.graph.constant(unit.constants[constant as usize].get());
            }
            Fallback::Root => return self.delegate(),
            _ if !global.may_be_unset() => return self.get_global(index),
            Fallback::Function => {}
            Fallback::Callback(_) if self.feedback().left().are_within(Kinds::LIST) => {
                self.require(Guard::List, self.sources()[0], ExitReason::Operand);
            }
            Fallback::Callback(_) | Fallback::Pi | Fallback::E | Fallback::LastValue => return self.delegate(),
        }
        let function = self.graph.constant(unit.constants[constant as usize].get());
        if global.is_constantly_unset() && self.assume_unchanged(global) {
            return function;
        }
        let value = self.load_global(index);
        self.unless_unset(value, function)
    }

    pub(super) fn load_global(&mut self, index: u32) -> Id {
        self.emit(Op::Load(Slot::Global(self.frame.function.unit.globals[index as usize])), &[], None)
    }

    pub(super) fn set_global(&mut self, index: u32, value: Id) {
        let global = self.frame.function.unit.globals[index as usize];
        if !self.graph.assigned.contains(&global) {
            self.graph.assigned.push(global);
        }
        self.emit(Op::Store(Slot::Global(global)), &[value], None);
    }

    /// Makes the code depend on `global` staying as it is, unless it is known to assign that itself.
    fn assume_unchanged(&mut self, global: Ref<Global>) -> bool {
        let may_assume = !self.varying.contains(&global) && !self.graph.assigned.contains(&global);
        if may_assume && !self.graph.assumed.contains(&global) {
            self.graph.assumed.push(global);
        }
        may_assume
    }

    fn unless_unset(&mut self, value: Id, otherwise: Id) -> Id {
        let unset = self.graph.constant(Value::UNSET);
        self.select(Condition::EQUAL, [value, unset, otherwise, value])
    }
}
