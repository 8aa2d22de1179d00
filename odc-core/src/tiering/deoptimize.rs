//! Deoptimisation: making interpreter frames of a compiled one, and going on in them.
//!
//! The interpreter redoes the instruction, which has had no effect yet, or else finishes the call that has just
//! returned. So effects happen once, and errors and their call stacks are the interpreter's own, inlined frames included.

use odc_syntax::Outcome;

use super::cache::{Code, CodeCache};
use super::exits::{ExitFrame, ExitReason, Location, Recovery, SideExit, VirtualObject};
use crate::bytecode::Op;
use crate::heap::{Boxed, Heap, Value};
use crate::interpreter::{Feedback, Frame, Vm};
use crate::runtime::errors;

/// Leaves `code` by `exit`. A function is interpreted to its end, whose result this gives; a loop goes back to
/// the interpreter that entered it.
pub(super) fn deoptimize(vm: &mut Vm, code: &Code, exit: &SideExit, words: &[Value]) -> Outcome<Value> {
    let floor = vm.stack().frames.len();
    exit.stores.iter().for_each(|&(location, number)| store(vm, location, number, words));
    let result = rebuild_frames(vm, exit, words, code.loop_site.is_some());
    let (reason, start) = resume(vm, exit.reason, result);
    let is_new_path = reason == ExitReason::Error && !exit.expects_error && can_be_compiled_for(vm, &start);
    CodeCache::of(vm).count_exit(code, exit, if is_new_path { ExitReason::Unreached } else { reason });
    if code.loop_site.is_some() {
        return start.map(|()| Value::ZERO);
    }
    // The compiled frames further out may rest on the same constant.
    if reason == ExitReason::Invalidated {
        vm.compiled().deoptimize_lazily();
    }
    vm.interpret(floor, start)
}

/// Whether the next machine code would have a path for the error that the innermost frame has met, or is about to.
fn can_be_compiled_for(vm: &mut Vm, start: &Outcome<()>) -> bool {
    let Frame { function, pc, .. } = *vm.stack().frame();
    start
        .as_ref()
        .map_or_else(errors::is_catchable, |()| matches!(function.prototype.ops[pc as usize], Op::Call { .. }))
}

/// Makes a store that compiled code has put off. Its guards have shown what the owner is.
fn store(vm: &mut Vm, location: Location, number: Recovery, words: &[Value]) {
    let mut value_of = |recovery| recover(&mut vm.heap, recovery, words, &[]);
    let value = value_of(number);
    match location {
        Location::Global(global) => vm.assign_global(global, value),
        Location::Field(object, index) => value_of(object).object().expect("it is an object").set_field(index, value),
        Location::Entry(record, position) => {
            value_of(record).map().expect("it is a record").set(position as usize, value);
        }
        Location::Element(list, index) => {
            let index = value_of(index).small().expect("it is an index") as usize;
            value_of(list).list().expect("it is a list").set(index, value);
        }
    }
}

/// Pushes the frames of `exit`, and gives the result that it carries. For a loop, the outermost takes the place of
/// the frame that entered it. Nothing collects until the words are in registers.
fn rebuild_frames(vm: &mut Vm, exit: &SideExit, words: &[Value], is_loop: bool) -> Option<Value> {
    let (heap, stack) = (&mut vm.runtime.heap, &mut vm.runtime.executor.stack);
    let mut objects = Vec::new();
    for VirtualObject { class, fields } in &exit.objects {
        let fields: Vec<_> = fields.iter().map(|&field| recover(heap, field, words, &objects)).collect();
        objects.push(materialize(heap, *class, &fields));
    }
    let mut base = if is_loop { stack.pop().map_or(0, |frame| frame.base) } else { stack.top() };
    for &ExitFrame { function, pc, ref registers } in &exit.frames {
        stack.cover(heap, base + function.prototype.registers as usize);
        stack.push(Frame { function, base, pc });
        for &(register, recovery) in registers {
            stack.registers[base + register as usize] = recover(heap, recovery, words, &objects);
        }
        // An inlined callee's window starts where its caller wants the result.
        base += function.prototype.ops[pc as usize].destination().unwrap_or(0) as usize;
    }
    exit.result.map(|recovery| recover(heap, recovery, words, &objects))
}

/// Readies the innermost frame to go on, and gives the real reason for the exit.
fn resume(vm: &mut Vm, reason: ExitReason, result: Option<Value>) -> (ExitReason, Outcome<()>) {
    if let Some(fault) = vm.compiled().take_fault() {
        return (ExitReason::Error, Err(fault));
    }
    let Frame { function, base, pc } = *vm.stack().frame();
    match result {
        Some(Value::LAZY_DEOPT) => {
            let result = std::mem::take(&mut vm.compiled().pending_value);
            vm.finish_call(result);
            return (ExitReason::Invalidated, Ok(()));
        }
        Some(result) => vm.finish_call(result),
        // The iteration starts here, or the same code would be entered again with nothing done.
        None if reason != ExitReason::LoopEnd
            && matches!(function.prototype.ops[pc as usize], Op::LoopHeader { .. }) =>
        {
            return (reason, vm.start_iteration());
        }
        None if reason.is_guard_failure() => {
            // The interpreter notes the kinds again as it redoes the instruction, but not which form has failed.
            let (op, stack, mut operands) = (function.prototype.ops[pc as usize], vm.stack(), Vec::new());
            op.each_source(|register| operands.push(stack.registers[base + register as usize]));
            if matches!(op, Op::Call { .. }) {
                operands.remove(0);
            } else if matches!(op, Op::Unary { .. }) {
                operands.insert(0, Value::ZERO);
            }
            let unusual = Feedback::NOT_U128.when(reason == ExitReason::U128)
                | Feedback::NOT_I128.when(reason == ExitReason::I128)
                | Feedback::OUT_OF_RANGE.when(reason == ExitReason::Range);
            function.note(pc, Feedback::of_operands(&operands) | unusual);
        }
        None => {}
    }
    (reason, Ok(()))
}

fn recover(heap: &mut Heap, recovery: Recovery, words: &[Value], objects: &[Value]) -> Value {
    let wide = |index: u32| {
        let [low, high] = [index, index + 1].map(|half| u128::from(words[half as usize].bits() as u64));
        high << 64 | low
    };
    match recovery {
        Recovery::Constant(value) => value,
        Recovery::Word(index) => words[index as usize],
        Recovery::U128(index) => heap.uint128(wide(index)),
        Recovery::I128(index) => heap.int128(wide(index) as i128),
        Recovery::Bool(index) => (words[index as usize] != Value::ZERO).into(),
        Recovery::Float(index) => heap.float(f64::from_bits(words[index as usize].bits() as u64)),
        Recovery::Object(index) => objects[index as usize],
    }
}

/// An object of `class` with these fields. A shape makes a record, a method binds its one field, and 0 makes a list.
fn materialize(heap: &mut Heap, class: Value, fields: &[Value]) -> Value {
    if class == Value::ZERO {
        return heap.short_list(fields).value();
    }
    if let Some(shape) = class.list() {
        return heap.record(shape, fields).value();
    }
    if class.is_callable() {
        return heap.boxed(Boxed::Bound { object: fields[0], method: class });
    }
    let object = heap.object(class, fields.len());
    (0..).zip(fields).for_each(|(index, &field)| object.set_field(index, field));
    object.value()
}
