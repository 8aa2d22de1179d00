//! The calling convention between the interpreter and compiled code, in both directions.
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
//! caller exit, and the exit passes the same news on to that one's caller. Only a call that has failed before has
//! machine code for an error, which leads to a `catch` or gives the marker in turn.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::{from_mut, with_exposed_provenance, with_exposed_provenance_mut};

use odc_syntax::diagnostics::{Fault, Outcome};

use super::Vm;
use super::function::Function;
use crate::bytecode::Prototype;
use crate::heap::{Ref, Tracer, Value};
use crate::runtime::errors;

/// A function with more parameters than this takes them in memory.
pub const MOST_DIRECT_ARGUMENTS: usize = 8;

/// The calls of compiled code that are under way, and the news that waits for them.
#[derive(Default)]
pub(crate) struct CompiledCalls {
    /// The innermost frame in which compiled code has saved its pointers, or 0.
    root_frame: usize,
    /// The error that compiled code was told about with [`Value::FAILED`].
    pending_fault: Option<Fault>,
    /// Whether a constant has changed on the way to that error, which the marker does not tell.
    is_fault_stale: bool,
    /// The result that compiled code was told about with [`Value::LAZY_DEOPT`].
    pub pending_value: Value,
    /// How many entries into compiled code have not returned.
    active: usize,
    /// Counts the changes of constants. Compiled frames that were under way during one must exit.
    epoch: u64,
    /// How many entries there have been in all.
    pub entries: u64,
}

impl CompiledCalls {
    /// No machine code may be freed while this holds.
    pub fn are_under_way(&self) -> bool {
        self.active > 0
    }

    /// Makes each compiled frame that is under way exit as soon as its call returns.
    pub fn deoptimize_lazily(&mut self) {
        self.epoch += 1;
    }

    /// Takes the error that compiled code was told about. If a constant has changed as well, the compiled frames further
    /// out must learn of that even though the error may be caught before it reaches them.
    pub fn take_fault(&mut self) -> Option<Fault> {
        if std::mem::take(&mut self.is_fault_stale) {
            self.deoptimize_lazily();
        }
        self.pending_fault.take()
    }

    /// The same, if machine code may go on to deal with it. Otherwise it is the error.
    pub(super) fn take_catchable_fault(&mut self) -> Outcome<Fault> {
        let is_stale = self.is_fault_stale;
        let fault = self.take_fault().expect("compiled code unwinds only after a call has failed");
        if is_stale || !errors::is_catchable(&fault) { Err(fault) } else { Ok(fault) }
    }

    /// Leaves `fault` for the next frame out.
    pub(super) fn pass_on(&mut self, fault: Fault) {
        self.pending_fault = Some(fault);
    }

    pub(super) fn trace(&self, tracer: &mut Tracer) {
        tracer.visit(self.pending_value);
        let mut frame = self.root_frame;
        while frame != 0 {
            // SAFETY: each root frame is on the stack of a compiled call that has not returned.
            let (parent, values) = unsafe { read_root_frame(&frame) };
            values.iter().for_each(|&value| tracer.visit(value));
            frame = parent;
        }
    }

    /// The outcome that a word from compiled code stands for.
    #[inline(always)]
    fn pick_up(&mut self, result: Value) -> Outcome<Value> {
        if result != Value::FAILED && result != Value::LAZY_DEOPT {
            return Ok(result);
        }
        std::hint::cold_path();
        match result {
            Value::FAILED => self.take_fault().map_or(Ok(Value::ZERO), Err),
            _ => Ok(std::mem::take(&mut self.pending_value)),
        }
    }

    /// The marker that stands for the `outcome` of work that began in `epoch`, until it is picked up.
    #[cold]
    #[inline(never)]
    fn set_aside(&mut self, outcome: Outcome<Value>, epoch: u64) -> Value {
        match outcome {
            Ok(value) => self.pending_value = value,
            Err(fault) => (self.pending_fault, self.is_fault_stale) = (Some(fault), self.epoch != epoch),
        }
        if self.pending_fault.is_some() { Value::FAILED } else { Value::LAZY_DEOPT }
    }
}

impl Vm {
    /// The machine code to run for a function or a loop that may be hot. This never collects.
    #[inline]
    pub(super) fn machine_code(&mut self, function: Ref<Function>, loop_site: Option<u32>) -> Option<usize> {
        let hotness = function.hotness_of(loop_site);
        if hotness.count.get() < hotness.due.get() || !self.native_stack.can_enter_compiled(&self.runtime.budget.signal)
        {
            return None;
        }
        hotness.machine_code().or_else(|| {
            self.runtime.executor.tier.compiler()(self, function, loop_site);
            hotness.machine_code()
        })
    }

    /// Calls the machine code of `function`, with the arguments in `window`.
    #[inline]
    pub(super) fn enter_function(&mut self, entry: usize, function: Ref<Function>, window: usize) -> Outcome<Value> {
        let parameters = function.prototype.parameters();
        let arguments = self.stack().registers[window + parameters.start as usize..][..parameters.len()].as_ptr();
        // SAFETY: the entry is that of this function, and the code reads its arguments before the registers can move.
        let result =
            self.while_compiled(|roots| unsafe { call_entry(entry, roots, &function, arguments, parameters.len()) });
        self.compiled().pick_up(result)
    }

    /// Calls the machine code of `callee`, if that is a function which has some, and takes these arguments.
    #[inline(always)]
    pub(super) fn enter_callee(&mut self, callee: Value, arguments: &[Value]) -> Option<Outcome<Value>> {
        let function = callee.function().filter(|function| function.arity == arguments.len())?;
        let entry = function.hotness.machine_code()?;
        if !self.native_stack.can_enter_compiled(&self.runtime.budget.signal) {
            return None;
        }
        let result = self.while_compiled(
            #[inline(always)]
            // SAFETY: the entry is that of this function, which is no method, since none is ever a value.
            |roots| unsafe { call_entry(entry, roots, &function, arguments.as_ptr(), arguments.len()) },
        );
        Some(self.compiled().pick_up(result))
    }

    /// Goes on in the machine code of the loop that the innermost frame is at, until that exits.
    pub(super) fn enter_loop(&mut self, entry: usize, base: usize) -> Outcome<()> {
        let registers = self.stack().registers[base..].as_ptr();
        // SAFETY: the entry is that of this loop, and the code reads the registers before they can move.
        self.while_compiled(|roots| unsafe {
            code_at::<unsafe extern "C" fn(usize, *const Value) -> Value>(entry)(roots, registers)
        });
        self.compiled().take_fault().map_or(Ok(()), Err)
    }

    #[inline(always)]
    fn while_compiled(&mut self, enter: impl FnOnce(usize) -> Value) -> Value {
        self.compiled().active += 1;
        self.compiled().entries += 1;
        let roots = self.compiled().root_frame;
        // The code reaches the engine through addresses of its own, and the optimiser must know that.
        std::hint::black_box(from_mut(self).expose_provenance());
        let result = enter(roots);
        self.compiled().active -= 1;
        result
    }
}

/// Does `work` for compiled code, and turns its outcome into a word.
///
/// # Safety
/// `vm` must be the engine whose compiled code is calling, and `roots` that code's root frame.
#[inline(always)]
pub(crate) unsafe fn serve(vm: usize, roots: usize, work: impl FnOnce(&mut Vm) -> Outcome<Value>) -> Value {
    // SAFETY: whoever else refers to the engine is waiting for the compiled code to return.
    let vm = unsafe { &mut *with_exposed_provenance_mut::<Vm>(vm) };
    let (outer, epoch) = (std::mem::replace(&mut vm.compiled().root_frame, roots), vm.compiled().epoch);
    let outcome = catch_unwind(AssertUnwindSafe(|| work(vm)))
        .unwrap_or_else(|panic| Err(Fault::from_panic("the engine", &*panic)));
    vm.compiled().root_frame = outer;
    match outcome {
        Ok(value) if vm.compiled().epoch == epoch => value,
        outcome => vm.compiled().set_aside(outcome, epoch),
    }
}

/// The parent and the values of a root frame.
///
/// # Safety
/// There must be a root frame at `address`.
#[inline(always)]
pub(crate) unsafe fn read_root_frame(address: &usize) -> (usize, &[Value]) {
    let words = with_exposed_provenance::<usize>(*address);
    // SAFETY: the caller vouches for it.
    unsafe { (*words, std::slice::from_raw_parts(words.add(2).cast(), *words.add(1))) }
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
