//! Noticing what only a run can show: top-level lines that would have meant something else in desk mode.
//!
//! The interpreter's loop leaves the divisions of a watched function to the slow path, where reads of unassigned globals
//! go in any case. So watching changes no value, error or fuel. Compiled code is not watched.

use std::sync::Arc;

use odc_syntax::source::Place;
use odc_syntax::tree::BinaryOp;

use super::{Frame, Vm};
use crate::bytecode::Op;
use crate::heap::Value;

/// The first slip of each kind in a [watched](super::Function::is_watched) function, for the host to take.
#[derive(Default)]
pub struct Slips {
    pub dropped_remainder: Option<Place>,
    pub unassigned: Option<(Arc<str>, Place)>,
}

impl Vm {
    /// Looks at the instruction of a watched function that is about to run.
    #[cold]
    pub(super) fn watch(&mut self, Frame { function, base, pc }: Frame) {
        let (code, source, pc) = (&function.prototype, &function.unit.image.source, pc as usize);
        let get = |register: u32| self.runtime.executor.stack.registers[base + register as usize];
        let (op, span) = (code.ops[pc], code.notes[pc].span);
        let division = if let Op::Binary { op: BinaryOp::Divide, left, right, .. } = op {
            Some((get(left), get(right)))
        } else if let Op::BinarySmall { op: BinaryOp::Divide, left, right, .. } = op {
            Some((get(left), right.into()))
        } else {
            None
        };
        let slips = &mut self.host.slips;
        if slips.dropped_remainder.is_none() && division.is_some_and(drops_remainder) {
            slips.dropped_remainder = Some(source.place(span));
        }
        if let Op::GetGlobal { global, .. } = op
            && let global = function.unit.globals[global as usize]
            && global.get() == Value::UNSET
            && slips.unassigned.is_none()
        {
            // `s += 1` reads, adds, and then assigns the same piece of text. A call is about to get an error of its own.
            let is_update = code.notes.get(pc + 2).is_some_and(|write| write.span == span)
                && matches!(code.ops[pc + 2], Op::SetGlobal { .. });
            let is_called = source.text[span.range().end..].starts_with('(');
            if !is_update && !is_called && !self.runtime.settings.strict {
                slips.unassigned = Some((Arc::clone(&global.name), source.place(span)));
            }
        }
    }
}

fn drops_remainder((dividend, divisor): (Value, Value)) -> bool {
    /// A longer division would take time for which the script has not asked.
    const MOST_WORDS: usize = 256;
    dividend.integer().zip(divisor.integer()).is_some_and(|(dividend, divisor)| {
        !divisor.is_zero() && dividend.as_sign_words().1.len() <= MOST_WORDS && !(&*dividend % &*divisor).is_zero()
    })
}
