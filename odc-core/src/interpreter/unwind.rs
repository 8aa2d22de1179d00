//! What becomes of an error: it leaves frames until one has a handler that may catch it.
//!
//! Handlers are a table by position, so entering a `try` costs nothing. Compiled code has no handlers: it deoptimises
//! for an error, with all the registers that the `catch` needs, and its frames are then left here like any others.

use std::sync::{Arc, LazyLock};

use odc_syntax::diagnostics::{Fault, Outcome};

use super::{Frame, Stack, Vm};
use crate::bytecode::Op;
use crate::runtime::errors;

/// What a call stack calls a function that has no name.
static CLOSURE: LazyLock<Arc<str>> = LazyLock::new(|| "<function>".into());

/// Goes on in the innermost `catch` for `fault` above `floor`. Without one, it pops all those frames and fails.
#[inline(never)]
pub(super) fn unwind(vm: &mut Vm, mut fault: Fault, floor: usize) -> Outcome<()> {
    while vm.stack().frames.len() > floor {
        let Frame { function, base, pc } = *vm.stack().frame();
        // A call that could not even start is its caller's error, and so is one in a built-in method.
        let has_started = function.prototype.ops[pc as usize] != Op::Enter;
        let has_place = has_started && !function.unit.is_library;
        if has_place && fault.place.is_none() {
            fault.place = Some(function.place(pc));
        }

        if let Some(handler) = function.prototype.handler_at(pc).filter(|_| errors::is_catchable(&fault)) {
            match handler.error.map(|register| errors::catch(vm, fault).map(|error| (register, error))).transpose() {
                Ok(error) => {
                    undo_bindings(vm.stack(), Some(handler.target));
                    error.inspect(|&(register, error)| vm.stack().registers[base + register as usize] = error);
                    vm.stack().frame().pc = handler.target;
                    return Ok(());
                }
                Err(limit) => return unwind(vm, limit, floor),
            }
        }
        undo_bindings(vm.stack(), None);
        vm.stack().pop();
        if has_place {
            let (name, span) = (&function.prototype.name, function.prototype.notes[pc as usize].span);
            fault.leave_at(if name.is_empty() { &CLOSURE } else { name }, Some(span), || Some(function.place(pc)));
        }
    }
    Err(fault)
}

/// Gives back their old values to the globals that the innermost frame has bound, but for those still bound at `kept`.
fn undo_bindings(stack: &mut Stack, kept: Option<u32>) {
    let Frame { function, base, pc } = *stack.frame();
    for rebinding in
        function.prototype.rebindings_at(pc).filter(|rebinding| kept.is_none_or(|kept| !rebinding.ops.contains(&kept)))
    {
        function.unit.globals[rebinding.global as usize].value.set(stack.registers[base + rebinding.saved as usize]);
    }
}
