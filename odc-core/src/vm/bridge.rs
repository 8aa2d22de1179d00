//! The border between Rust and compiled code.
//!
//! **Calls.** A compiled function has the C signature `(roots, function, arguments...) -> Value`, where
//! a method's object is the first argument. With more than [`MOST_DIRECT_ARGUMENTS`], it gets their
//! address. A compiled loop is `(roots, registers)`, and always ends by an exit.
//!
//! **Roots.** Before it calls anything that may collect, compiled code writes a *root frame* on its own
//! stack: the address of the frame that it was given, a count, and that many values. It passes that on
//! as `roots`. The operands of a helper come first among those values.
//!
//! **Errors.** Nothing unwinds through compiled code. A helper gives [`Value::FAILED`] and leaves the
//! error in the engine; it gives [`Value::LAZY_DEOPT`] if a constant changed while it ran. Either makes the
//! caller exit, and the exit passes the same news on to that one's caller.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::{from_mut, with_exposed_provenance, with_exposed_provenance_mut};
use std::rc::Rc;

use super::{ExitReason, Vm};
use crate::bytecode::{Op, Prototype};
use crate::heap::{Boxed, Function, Native, NativeBody, Ref, Tracer, Value};
use odc_syntax::diagnostics::{Fault, Outcome};
use odc_syntax::tree::BinaryOp;

/// A function with more parameters than this takes them in memory.
pub const MOST_DIRECT_ARGUMENTS: usize = 8;

/// The addresses that compiled code uses. Each helper takes the engine and `roots` first.
#[derive(Debug, Clone, Copy, Default)]
pub struct Helpers {
    /// The engine.
    pub vm: usize,
    /// The fuel that is left.
    pub fuel: usize,
    /// How many more calls may start.
    pub depth_left: usize,
    /// The lowest address that the stack may reach, which is negative if the run should stop.
    pub stack_limit: usize,
    /// `(code << 32 | exit, words)`: leaves compiled code, and gives the function's result.
    pub exit: usize,
    /// `(op, left, right)`: any binary operation. The operands must be among the roots.
    pub binary: usize,
    /// `(function, pc)`: does that instruction with the registers that it reads as operands.
    pub perform: usize,
    /// `(size)`: gives the address of an unfilled cell, once its run is used up.
    pub allocate: usize,
    /// Appends the second operand to the first, a list that is full.
    pub push: usize,
    /// `(low, high)`: gives the value of an unsigned integer.
    pub narrow: usize,
}

impl Vm {
    pub(super) fn runtime(&mut self) -> Helpers {
        Helpers {
            vm: from_mut(self).expose_provenance(),
            fuel: from_mut(&mut self.fuel).expose_provenance(),
            depth_left: from_mut(&mut self.depth_left).expose_provenance(),
            stack_limit: std::sync::Arc::as_ptr(&self.signal).expose_provenance(),
            exit: exit as *const () as usize,
            binary: binary as *const () as usize,
            perform: perform as *const () as usize,
            allocate: allocate as *const () as usize,
            push: push as *const () as usize,
            narrow: narrow as *const () as usize,
        }
    }

    /// Calls the machine code of `function`, with the arguments in `window`.
    #[inline]
    pub(super) fn enter_function(&mut self, entry: usize, function: Ref<Function>, window: usize) -> Outcome<Value> {
        let parameters = function.prototype.parameters();
        let arguments = self.registers[window + parameters.start as usize..][..parameters.len()].as_ptr();
        // SAFETY: the entry is that of this function, and the code reads its arguments before the registers can move.
        let result =
            self.while_compiled(|roots| unsafe { call_entry(entry, roots, &function, arguments, parameters.len()) });
        self.pick_up(result)
    }

    /// A whole run that is one call on small integers, if `callee` is compiled and nothing else needs doing.
    #[inline(always)]
    pub fn try_quick_run(&mut self, callee: Value, arguments: &[Value]) -> Option<Outcome<Value>> {
        let function =
            callee.function().filter(|function| function.arity == arguments.len() && function.hotness.has_code())?;
        debug_assert!(arguments.iter().all(|argument| argument.is_small()));
        // SAFETY: the entry is that of this function, which is no method, since none is ever a value.
        let enter =
            |roots| unsafe { call_entry(function.entry.get(), roots, &function, arguments.as_ptr(), arguments.len()) };
        let result = self.run_briefly(|vm| vm.while_compiled(enter))?;
        Some(result.and_then(|result| self.pick_up(result)))
    }

    #[inline(always)]
    fn pick_up(&mut self, result: Value) -> Outcome<Value> {
        match result {
            _ if result.is_small() => Ok(result),
            Value::FAILED => self.pending_fault.take().map_or(Ok(Value::ZERO), Err),
            Value::LAZY_DEOPT => Ok(std::mem::take(&mut self.pending_value)),
            _ => Ok(result),
        }
    }

    /// Goes on in the machine code of the loop that the innermost frame is at, until that exits.
    pub(super) fn enter_loop(&mut self, entry: usize, base: usize) -> Outcome<()> {
        let registers = self.registers[base..].as_ptr();
        // SAFETY: the entry is that of this loop, and the code reads the registers before they can move.
        self.while_compiled(|roots| unsafe {
            code_at::<unsafe extern "C" fn(usize, *const Value) -> Value>(entry)(roots, registers)
        });
        self.pending_fault.take().map_or(Ok(()), Err)
    }

    pub(super) fn trace_compiled_frames(&self, tracer: &mut Tracer) {
        let mut frame = self.root_frame;
        while frame != 0 {
            // SAFETY: each root frame is on the stack of a compiled call that has not returned.
            let (parent, values) = unsafe { read_root_frame(frame) };
            values.iter().for_each(|&value| tracer.visit(value));
            frame = parent;
        }
    }

    #[inline(always)]
    fn while_compiled(&mut self, enter: impl FnOnce(usize) -> Value) -> Value {
        self.tiers.active += 1;
        self.tiers.statistics.entries += 1;
        let roots = self.root_frame;
        // The code reaches the engine through addresses of its own, and the optimiser must know that.
        std::hint::black_box(from_mut(self).expose_provenance());
        let result = enter(roots);
        self.tiers.active -= 1;
        result
    }

    #[cold]
    #[inline(never)]
    fn set_aside(&mut self, outcome: Outcome<Value>) -> Value {
        match outcome {
            Ok(value) => self.pending_value = value,
            Err(fault) => self.pending_fault = Some(fault),
        }
        if self.pending_fault.is_some() { Value::FAILED } else { Value::LAZY_DEOPT }
    }

    fn perform(&mut self, function: Ref<Function>, pc: u32, operands: &[Value]) -> Outcome<Value> {
        let member = |site: u32| (&*function.prototype.members[site as usize], Some(&function.members[site as usize]));
        match function.prototype.ops[pc as usize] {
            Op::Unary { op, .. } => self.unary(op, operands[0]),
            Op::List { count, .. } => self.list_of(&operands[..count as usize]),
            Op::Grid { count, .. } => self.grid(&operands[..count as usize]),
            Op::GetMember { site, .. } => self.get_member(operands[0], member(site).0, member(site).1),
            Op::SetMember { site, .. } => {
                self.set_member(operands[0], member(site).0, operands[1], member(site).1).map(|()| Value::ZERO)
            }
            Op::Call { count, .. } | Op::New { count, .. } | Op::CallMember { count, .. } => {
                self.call_with(operands[0], &operands[1..=count as usize], |vm, window, count| {
                    vm.start_call_at(function, pc, window, count)
                })
            }
            op => unreachable!("compiled code has no need of a helper for {op:?}"),
        }
    }

    /// Puts a window above the registers in use, and runs the call that `start` starts on it.
    #[inline]
    fn call_with(
        &mut self,
        first: Value,
        arguments: &[Value],
        start: impl FnOnce(&mut Self, usize, usize) -> Outcome<Option<Value>>,
    ) -> Outcome<Value> {
        let (reserved, window) = (self.reserved, self.top());
        self.reserved = window + 1 + arguments.len();
        self.cover(self.reserved);
        self.registers[window] = first;
        self.registers[window + 1..self.reserved].copy_from_slice(arguments);
        let outcome = self.finish_kept(window, |vm, count| start(vm, window, count));
        self.reserved = reserved;
        outcome
    }
}

/// Does `work` for compiled code, and turns its outcome into a word.
///
/// # Safety
/// `vm` must be the engine whose compiled code is calling, and `roots` that code's root frame.
#[inline(always)]
unsafe fn serve(vm: usize, roots: usize, work: impl FnOnce(&mut Vm) -> Outcome<Value>) -> Value {
    // SAFETY: whoever else refers to the engine is waiting for the compiled code to return.
    let vm = unsafe { &mut *with_exposed_provenance_mut::<Vm>(vm) };
    let (outer, epoch) = (std::mem::replace(&mut vm.root_frame, roots), vm.tiers.epoch);
    let outcome = catch_unwind(AssertUnwindSafe(|| work(vm)))
        .unwrap_or_else(|panic| Err(Fault::from_panic("the engine", &*panic)));
    vm.root_frame = outer;
    match outcome {
        Ok(value) if vm.tiers.epoch == epoch => value,
        outcome => vm.set_aside(outcome),
    }
}

/// # Safety
/// There must be a root frame at `address`.
#[inline(always)]
unsafe fn read_root_frame<'a>(address: usize) -> (usize, &'a [Value]) {
    let words = with_exposed_provenance::<usize>(address);
    // SAFETY: the caller vouches for it.
    unsafe { (*words, std::slice::from_raw_parts(words.add(2).cast(), *words.add(1))) }
}

unsafe extern "C" fn exit(vm: usize, roots: usize, id: u64, words: *const Value) -> Value {
    let leave = |vm: &mut Vm| {
        let code = Rc::clone(&vm.tiers.codes[&((id >> 32) as u32)]);
        let exit = &code.compiled.exits[id as u32 as usize];
        let floor = vm.frames.len();
        // SAFETY: the code has written as many words as its exit says.
        let words = unsafe { std::slice::from_raw_parts(words, exit.words) };
        let (reason, start) = vm.take_exit(exit, words, code.loop_site.is_some());
        vm.tiers.statistics.exits[reason as usize] += 1;
        if reason.is_guard_failure() {
            vm.blame(&code, exit);
        }
        if code.loop_site.is_some() {
            return start.map(|()| Value::ZERO);
        }
        // The compiled frames further out may rest on the same constant.
        vm.tiers.epoch += u64::from(reason == ExitReason::Invalidated);
        vm.interpret(floor, start)
    };
    // SAFETY: compiled code passes its own engine and roots.
    unsafe { serve(vm, roots, leave) }
}

unsafe extern "C" fn binary(vm: usize, roots: usize, op: BinaryOp, left: Value, right: Value) -> Value {
    // SAFETY: compiled code passes its own engine and roots.
    unsafe { serve(vm, roots, |vm| vm.binary(op, left, right)) }
}

unsafe extern "C" fn perform(vm: usize, roots: usize, function: &Function, pc: u32) -> Value {
    // SAFETY: compiled code passes its own engine, and a root frame that it has just written.
    unsafe { serve(vm, roots, |vm| vm.perform(Ref::to(function), pc, read_root_frame(roots).1)) }
}

/// The entry of a native function whose body is an `F`. Each has its own, with the body inlined.
pub(crate) fn native_entry<F: NativeBody>() -> usize {
    unsafe extern "C" fn entry<F: NativeBody>(vm: usize, roots: usize, native: &Native, count: usize) -> Value {
        // SAFETY: a native function keeps the entry that was made for its own body. Compiled code passes its
        // own engine, and a root frame that it has just written with that many operands.
        unsafe {
            let (body, values) =
                (&*std::ptr::from_ref(&*native.body).cast::<F>(), read_root_frame(roots).1.get_unchecked(..count));
            serve(vm, roots, |vm| vm.run_native(native, body, values))
        }
    }
    entry::<F> as *const () as usize
}

unsafe extern "C" fn allocate(vm: usize, roots: usize, size: usize) -> Value {
    // A cell's address is even, so it passes for an integer until it is filled.
    let allocate = |vm: &mut Vm| vm.make_room(size).map(|()| Value::from_even_bits(vm.heap.cell(size) as i64));
    // SAFETY: compiled code passes its own engine and roots.
    unsafe { serve(vm, roots, allocate) }
}

unsafe extern "C" fn push(vm: usize, roots: usize) -> Value {
    let push = |vm: &mut Vm, operands: &[Value]| operands[0].list().map_or(Ok(()), |list| vm.push(list, operands[1]));
    // SAFETY: compiled code passes its own engine, and a root frame that it has just written.
    unsafe { serve(vm, roots, |vm| push(vm, read_root_frame(roots).1).map(|()| Value::ZERO)) }
}

unsafe extern "C" fn narrow(vm: usize, roots: usize, low: u64, high: u64) -> Value {
    let narrow = |vm: &mut Vm| vm.make_room(size_of::<Boxed>()).map(|()| vm.unsigned_without_collecting(low, high));
    // SAFETY: compiled code passes its own engine and roots.
    unsafe { serve(vm, roots, narrow) }
}

/// Runs a function that has no machine code, for a caller that has.
///
/// # Safety
/// As for [`serve`], and the arguments must be as many as the function has parameters.
unsafe fn interpret_call(roots: usize, function: &Function, arguments: &[Value]) -> Value {
    let (first, rest) =
        if function.prototype.is_method { (arguments[0], &arguments[1..]) } else { (function.value(), arguments) };
    let call = |vm: &mut Vm| vm.call_with(first, rest, |vm, window, _| vm.start_script(Ref::to(function), window));
    // SAFETY: a function is called only by code of its own engine.
    unsafe { serve(function.vm, roots, call) }
}

/// # Safety
/// `F` must be a function pointer with the signature of the code at `address`.
#[inline(always)]
unsafe fn code_at<F>(address: usize) -> F {
    // SAFETY: the caller vouches for it.
    unsafe { std::mem::transmute_copy(&with_exposed_provenance::<u8>(address)) }
}

/// Writes both directions of the calling convention, for each number of direct arguments.
macro_rules! calling_convention {
    ($($count:literal => ($($argument:ident)*),)*) => {
        /// The entry of a function that has no machine code.
        pub(crate) fn interpreter_entry(prototype: &Prototype) -> usize {
            match prototype.parameters().len() {
                $($count => {
                    unsafe extern "C" fn entry(roots: usize, function: &Function $(, $argument: Value)*) -> Value {
                        // SAFETY: compiled code checks the number of arguments before it calls an entry.
                        unsafe { interpret_call(roots, function, &[$($argument),*]) }
                    }
                    entry as *const () as usize
                })*
                _ => {
                    unsafe extern "C" fn entry(roots: usize, function: &Function, arguments: *const Value) -> Value {
                        let count = function.prototype.parameters().len();
                        // SAFETY: likewise.
                        unsafe { interpret_call(roots, function, std::slice::from_raw_parts(arguments, count)) }
                    }
                    entry as *const () as usize
                }
            }
        }

        /// # Safety
        /// `entry` must be the entry of `function`, which has `count` parameters, and `arguments` that many values.
        #[inline(always)]
        unsafe fn call_entry(
            entry: usize,
            roots: usize,
            function: &Function,
            arguments: *const Value,
            count: usize,
        ) -> Value {
            // SAFETY: the caller vouches for the signature and the arguments.
            unsafe {
                match *std::slice::from_raw_parts(arguments, count) {
                    $([$($argument),*] => {
                        type Entry = unsafe extern "C" fn(usize, &Function $(, $argument: Value)*) -> Value;
                        code_at::<Entry>(entry)(roots, function $(, $argument)*)
                    })*
                    _ => {
                        type Entry = unsafe extern "C" fn(usize, &Function, *const Value) -> Value;
                        code_at::<Entry>(entry)(roots, function, arguments)
                    }
                }
            }
        }
    };
}

calling_convention! {
    0 => (),
    1 => (a),
    2 => (a b),
    3 => (a b c),
    4 => (a b c d),
    5 => (a b c d e),
    6 => (a b c d e f),
    7 => (a b c d e f g),
    8 => (a b c d e f g h),
}
