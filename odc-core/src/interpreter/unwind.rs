//! What becomes of an error: it leaves frames until one has a handler that may catch it.
//!
//! Handlers are a table by position, so entering a `try` costs nothing. Compiled code deoptimises for an error that it
//! did not expect, with all the registers that the `catch` needs, and its frames are then left here like any others.
//! Where it does expect one, it has the jumps itself, and asks for the rest frame by frame.

use std::sync::{Arc, LazyLock};

use odc_syntax::diagnostics::{Fault, Outcome};

use super::{Feedback, Frame, Function, Stack, Vm};
use crate::bytecode::{Op, Register};
use crate::heap::Value;
use crate::runtime::errors;

/// What a call stack calls a function that has no name.
static CLOSURE: LazyLock<Arc<str>> = LazyLock::new(|| "<function>".into());

/// What an error has done in one frame.
enum Step {
    /// It goes on at `target`, with the error in a register if the `catch` names it.
    Caught {
        target: u32,
        error: Option<(Register, Value)>,
    },
    Left(Fault),
}

/// Goes on in the innermost `catch` for `fault` above `floor`. Without one, it pops all those frames and fails.
#[inline(never)]
pub(super) fn unwind(vm: &mut Vm, mut fault: Fault, floor: usize) -> Outcome<()> {
    while vm.stack().frames.len() > floor {
        let Frame { function, base, pc } = *vm.stack().frame();
        fault = match step(vm, fault, &function, pc) {
            Ok(Step::Caught { target, error }) => {
                undo_bindings(vm.stack(), Some(target));
                error.inspect(|&(register, error)| vm.stack().registers[base + register as usize] = error);
                vm.stack().frame().pc = target;
                return Ok(());
            }
            Ok(Step::Left(fault)) => {
                undo_bindings(vm.stack(), None);
                vm.stack().pop();
                fault
            }
            Err(limit) => limit,
        };
    }
    Err(fault)
}

/// Takes the pending error through a compiled frame that waits at `pc`, and gives what its `catch` gets, if anything.
/// It fails if only the interpreter can go on.
pub(crate) fn unwind_compiled(vm: &mut Vm, function: &Function, pc: u32) -> Outcome<Value> {
    let fault = vm.compiled().take_catchable_fault()?;
    Ok(match step(vm, fault, function, pc)? {
        Step::Caught { error, .. } => error.map_or(Value::ZERO, |(_, error)| error),
        Step::Left(fault) => {
            vm.compiled().pass_on(fault);
            Value::ZERO
        }
    })
}

/// It fails if catching the error reaches a limit.
#[inline]
fn step(vm: &mut Vm, mut fault: Fault, function: &Function, pc: u32) -> Outcome<Step> {
    // A call that could not even start is its caller's error, and so is one in a built-in method.
    let has_started = function.prototype.ops[pc as usize] != Op::Enter;
    let has_place = has_started && !function.unit.is_library;
    if has_place && fault.place.is_none() {
        fault.place = Some(function.place(pc));
    }
    if errors::is_catchable(&fault) {
        function.note(pc, Feedback::FAILED);
        if let Some(handler) = function.prototype.handler_at(pc) {
            let error = handler.error.map(|register| errors::catch(vm, fault).map(|error| (register, error)));
            return Ok(Step::Caught { target: handler.target, error: error.transpose()? });
        }
    }
    if has_place {
        let (name, span) = (&function.prototype.name, function.prototype.notes[pc as usize].span);
        fault.leave_at(if name.is_empty() { &CLOSURE } else { name }, Some(span), || Some(function.place(pc)));
    }
    Ok(Step::Left(fault))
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
