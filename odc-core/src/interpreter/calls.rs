//! Calls of every kind of callee.
//!
//! A call works on a window of registers: the callee, the class or the object first, and then the
//! arguments. Starting one either gives its result, or pushes a frame for the interpreter to run.

use std::ops::RangeInclusive;

use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome, clip, counted};

use super::feedback::Feedback;
use super::function::Function;
use super::members::{self, Selector};
use super::{Frame, Vm};
use crate::bytecode::Op;
use crate::heap::{Ref, Value};
use crate::runtime::{names, objects};

/// The result of a call, or `None` if a frame was pushed for it.
type Started = Outcome<Option<Value>>;

impl Vm {
    /// Calls the function that was kept in `window`, with all that was kept since as its arguments.
    #[inline]
    pub fn call_kept(&mut self, window: usize) -> Outcome<Value> {
        self.finish_kept(window, |vm, count| vm.start_function(window, count))
    }

    /// The same for the member `name` of the object in `window`.
    pub fn call_member_kept(&mut self, window: usize, name: &str) -> Outcome<Value> {
        self.finish_kept(window, |vm, count| {
            let owner = vm.stack().registers[window];
            let callee = members::callee(vm, owner, Selector::named(name), count)?;
            vm.start_member(window, count, callee)
        })
    }

    /// The same for `new` of the class in `window`.
    pub fn construct_kept(&mut self, window: usize) -> Outcome<Value> {
        self.finish_kept(window, |vm, count| vm.start_new(window, count))
    }

    #[inline]
    pub(super) fn finish_kept(
        &mut self,
        window: usize,
        start: impl FnOnce(&mut Self, usize) -> Started,
    ) -> Outcome<Value> {
        let floor = self.stack().frames.len();
        let count = self.stack().reserved - window - 1;
        let outcome = start(self, count).transpose().unwrap_or_else(|| self.interpret(floor, Ok(())));
        self.stack().reserved = window;
        outcome
    }

    /// Starts the call that is the instruction at `pc` of `function`.
    #[inline]
    pub(super) fn start_call_at(&mut self, function: Ref<Function>, pc: u32, window: usize, count: usize) -> Started {
        let first = self.stack().registers[window];
        let op = function.prototype.ops[pc as usize];
        if let Op::CallMember { site, .. } = op {
            let callee = members::callee(self, first, function.selector(site), count)?;
            if callee.native().is_some_and(|native| native.signature.method.is_some()) {
                function.note(pc, Feedback::of_arguments(&self.stack().registers[window..=window + count]));
            } else if !callee.is_method() {
                function.members[site as usize].calls.note(callee);
            }
            return self.start_member(window, count, callee);
        }
        if first == Value::ZERO
            && let Some(name) = unassigned_callee(&function, pc)
        {
            return Err(names::undefined(self, ErrorKind::Type, &name, true));
        }
        let (Op::New { site, .. } | Op::Call { site, .. }) = op else { unreachable!("only calls come here") };
        function.calls[site as usize].note(first);
        if matches!(op, Op::New { .. }) {
            return self.start_new(window, count);
        }
        if first.native().is_some_and(|native| native.builtin.is_some()) {
            function.note(pc, Feedback::of_arguments(&self.stack().registers[window + 1..][..count]));
        }
        self.start_function(window, count)
    }

    /// Starts a call of `function`, whose arguments are known to be as many as it takes.
    #[inline]
    pub(super) fn start_script(&mut self, function: Ref<Function>, window: usize) -> Started {
        if !function.hotness.stays_cold()
            && let Some(entry) = self.machine_code(function, None)
        {
            return self.enter_function(entry, function, window).map(Some);
        }
        let end = window + function.prototype.registers as usize;
        if !self.stack().has_room(end) {
            // Until it has a frame, a closure's code may be in no root.
            let reserved = self.stack().reserved;
            self.keep(function.value());
            let grown = self.make_stack_room(end);
            self.stack().reserved = reserved;
            grown?;
        }
        self.stack().push(Frame { function, base: window, pc: 0 });
        Ok(None)
    }

    #[inline]
    fn start_function(&mut self, window: usize, count: usize) -> Started {
        let mut callee = self.stack().registers[window];
        if let Some((object, method)) = callee.bound() {
            (self.stack().registers[window], callee) = (object, method);
        }
        self.start(callee, window, count)
    }

    fn start_member(&mut self, window: usize, count: usize, callee: Value) -> Started {
        if callee.is_method() {
            return self.start(callee, window, count);
        }
        self.stack().registers[window] = callee;
        self.start_function(window, count)
    }

    fn start_new(&mut self, window: usize, count: usize) -> Started {
        let value = self.stack().registers[window];
        let class = value
            .class()
            .ok_or_else(|| Fault::new(ErrorKind::Type, format!("`new` needs a class, and this is {}", value.kind())))?;
        let arity = class.init.function().map_or(0, |init| init.arity);
        if count != arity {
            check_arity(&format!("new {}", clip(&class.name)), &(arity..=arity), count)?;
        }
        let object = objects::blank(self, value, &class)?;
        self.stack().registers[window] = object;
        class.init.function().map_or(Ok(Some(object)), |init| self.start_script(init, window))
    }

    /// If `callee` is a method, its object is at the start of the window. That keeps it alive, unless it is a closure's code.
    #[inline]
    fn start(&mut self, callee: Value, window: usize, count: usize) -> Started {
        if let Some(function) = callee.function() {
            check_arity(&function.prototype.name, &(function.arity..=function.arity), count)?;
            return self.start_script(function, window);
        }
        let native = callee.native().ok_or_else(|| not_callable(callee))?;
        let object = usize::from(native.is_method);
        check_arity(&native.name, &native.arity, count).or_else(|fault| (native.prerequisite)(self).and(Err(fault)))?;
        self.budget.spend(1)?;
        self.with_registers(window + 1 - object, count + object, |vm, values| native.call(vm, values)).map(Some)
    }

    /// Puts a window above the registers in use, and runs the call that `start` starts on it.
    #[inline]
    pub(super) fn call_with(
        &mut self,
        first: Value,
        arguments: &[Value],
        start: impl FnOnce(&mut Self, usize, usize) -> Started,
    ) -> Outcome<Value> {
        let stack = &mut self.runtime.executor.stack;
        let (reserved, window) = (stack.reserved, stack.top());
        stack.reserved = window + 1 + arguments.len();
        stack.cover(&mut self.runtime.heap, stack.reserved);
        stack.registers[window] = first;
        stack.registers[window + 1..stack.reserved].copy_from_slice(arguments);
        let outcome = self.finish_kept(window, |vm, count| start(vm, window, count));
        self.stack().reserved = reserved;
        outcome
    }

    /// Makes room for one more frame, and for the registers below `end`, within the memory limit.
    #[inline]
    pub(super) fn make_stack_room(&mut self, end: usize) -> Outcome<()> {
        if !self.stack().has_room(end) {
            if let Some(growth) = self.stack().growth(end) {
                self.make_room(growth)?;
            }
            self.runtime.executor.stack.grow(&mut self.runtime.heap, end);
        }
        Ok(())
    }

    /// Gives `work` a copy of some registers, since the registers themselves move when the stack grows.
    #[inline]
    pub(super) fn with_registers<T>(
        &mut self,
        start: usize,
        count: usize,
        work: impl FnOnce(&mut Self, &[Value]) -> T,
    ) -> T {
        let registers = &self.stack().registers[start..start + count];
        let few: [Value; 4] = std::array::from_fn(|index| registers.get(index).copied().unwrap_or_default());
        let many = if count > few.len() { registers.to_vec() } else { Vec::new() };
        work(self, few.get(..count).unwrap_or(&many))
    }
}

/// The name of the global that the call at `pc` took its callee from, if that is unassigned.
#[cold]
fn unassigned_callee(function: &Function, pc: u32) -> Option<std::sync::Arc<str>> {
    let ops = &function.prototype.ops;
    let Op::GetGlobal { to, global } = *ops.get(pc.checked_sub(1)? as usize)? else { return None };
    let global = function.unit.globals[global as usize];
    (Some(to) == ops[pc as usize].destination() && global.get() == Value::UNSET).then(|| global.name.clone())
}

#[inline]
fn check_arity(name: &str, arity: &RangeInclusive<usize>, count: usize) -> Outcome<()> {
    if arity.contains(&count) { Ok(()) } else { Err(wrong_arity(name, arity, count)) }
}

#[cold]
fn wrong_arity(name: &str, arity: &RangeInclusive<usize>, count: usize) -> Fault {
    let most = counted(*arity.end(), "argument");
    let wanted = match *arity.end() {
        usize::MAX => format!("at least {}", counted(*arity.start(), "argument")),
        end if end == *arity.start() => most,
        _ => format!("{} or {most}", arity.start()),
    };
    let name = if name.is_empty() { "this function".into() } else { format!("`{}`", clip(name)) };
    Fault::new(ErrorKind::Arity, format!("{name} takes {wanted}, but was given {count}"))
}

#[cold]
fn not_callable(callee: Value) -> Fault {
    let fault = Fault::new(ErrorKind::Type, format!("only a function can be called, and this is {}", callee.kind()));
    match callee.class() {
        Some(class) => fault.with_help(format!("make an object with `new {}(..)`", clip(&class.name))),
        // The name of a library function reads as 0 wherever it is not called.
        None if callee == Value::ZERO => fault.with_help(
            "a name that nothing has assigned is 0; to pass a library function on, write `def (x) floor(x)`",
        ),
        None if callee.kind().is_number() => fault.with_help("a product needs its `*`"),
        None => fault,
    }
}
