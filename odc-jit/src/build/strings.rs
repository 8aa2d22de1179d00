//! The operations on strings that take a few instructions: lengths, single characters, and comparing those in the word.

use odc_core::Value;
use odc_core::interpreter::{Feedback, Kinds};
use odc_core::tiering::ExitReason;
use odc_syntax::tree::Builtin;

use super::Builder;
use crate::ir::{Condition, Guard, Id, Op};

/// The number of ASCII characters.
const ASCII: i32 = 128;

impl Builder<'_> {
    /// The inline form of `builtin`, if it has one for strings and the argument is such.
    pub(super) fn string_builtin(&mut self, builtin: Builtin, arguments: &[Id]) -> Option<Id> {
        let &[argument] = arguments else { return None };
        let (kinds, is_usual) =
            (self.expected(argument, self.feedback().left()), !self.has_seen(Feedback::OUT_OF_RANGE));
        // The function takes fuel for a long string, and the method does not.
        let is_free = kinds == Kinds::TINY_STRING || self.request.settings.limits.fuel.is_none();
        if builtin == Builtin::Len && kinds.are_within(Kinds::STRINGS) && is_free {
            let guard = if kinds == Kinds::TINY_STRING { Guard::TinyString } else { Guard::String };
            let string = self.require(guard, argument, ExitReason::Callee);
            Some(self.emit(Op::StringLength, &[string], None))
        } else if builtin == Builtin::Ord && kinds == Kinds::TINY_STRING && is_usual {
            let state = self.state(ExitReason::Range);
            Some(self.emit(Op::AsciiCode, &[argument], Some(state)))
        } else if builtin == Builtin::Chr && kinds == Kinds::SMALL && is_usual {
            let code = self.require(Guard::Small, argument, ExitReason::Callee);
            let code = self.require_that(code, Condition::Within, ASCII, ExitReason::Range);
            Some(self.emit(Op::AsciiString, &[code], None))
        } else {
            None
        }
    }

    /// Small integers that are in the order of the operands, if those have been strings in the word.
    pub(super) fn string_ranks(&mut self, operands: [Id; 2]) -> Option<[Id; 2]> {
        (self.expected_of(operands) == [Kinds::TINY_STRING; 2]).then(|| {
            operands.map(|operand| match self.graph.value(operand) {
                Some(string) => self.graph.constant(rank(string)),
                None => {
                    let string = self.require(Guard::TinyString, operand, ExitReason::Operand);
                    self.emit(Op::StringRank, &[string], None)
                }
            })
        })
    }
}

/// What [`Op::StringRank`] gives: the bytes from the first down, and then the length.
fn rank(string: Value) -> Value {
    Value::from_count((string.bits() as u64).swap_bytes().rotate_left(u8::BITS) as usize >> 2)
}
