//! Calls of every kind of callee.
//!
//! A call works on a window of registers: the callee, the class or the object first, and then the
//! arguments. Starting one either gives its result, or pushes a frame for the interpreter to run.

use std::ops::RangeInclusive;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::{Frame, Vm};
use crate::bytecode::Op;
use crate::heap::{Arguments, Boxed, Feedback, Function, MemberSite, Native, NativeBody, Ref, Value};
use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome, clip, counted};

/// Dropping a chain of errors recurses, so one that has been wrapped this often loses its cause.
const MOST_WRAPS: u32 = 16;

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
        self.finish_kept(window, |vm, count| vm.start_member(window, count, name, None))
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
        let floor = self.frames.len();
        let outcome =
            start(self, self.reserved - window - 1).transpose().unwrap_or_else(|| self.interpret(floor, Ok(())));
        self.reserved = window;
        outcome
    }

    /// Starts the call that is the instruction at `pc` of `function`.
    #[inline]
    pub(super) fn start_call_at(&mut self, function: Ref<Function>, pc: u32, window: usize, count: usize) -> Started {
        let first = self.registers[window];
        match function.prototype.ops[pc as usize] {
            Op::CallMember { site, .. } => self.start_member(
                window,
                count,
                &function.prototype.members[site as usize],
                Some(&function.members[site as usize]),
            ),
            _ if first == Value::ZERO
                && let Some(name) = unassigned_callee(&function, pc) =>
            {
                Err(self.undefined(ErrorKind::Type, &name))
            }
            Op::New { site, .. } => {
                function.calls[site as usize].note(first);
                self.start_new(window, count)
            }
            Op::Call { site, .. } => {
                function.calls[site as usize].note(first);
                if first.native().is_some_and(|native| native.builtin.is_some()) {
                    function.note(pc, self.observe_arguments(window, count));
                }
                self.start_function(window, count)
            }
            _ => unreachable!("only calls come here"),
        }
    }

    /// Runs the `body` of a native function. Its arguments must be in roots.
    #[inline(always)]
    pub(super) fn run_native(
        &mut self,
        callee: &Native,
        body: &(impl NativeBody + ?Sized),
        values: &[Value],
    ) -> Outcome<Value> {
        self.run.handed_out = None;
        match catch_unwind(AssertUnwindSafe(|| body(self, Arguments { callee, values }))) {
            Ok(Ok(result)) => Ok(result),
            Ok(Err(fault)) => Err(self.native_failed(callee, Ok(fault))),
            Err(panic) => Err(self.native_failed(callee, Err(panic))),
        }
    }

    /// Starts a call of `function`, whose arguments are known to be as many as it takes.
    #[inline]
    pub(super) fn start_script(&mut self, function: Ref<Function>, window: usize) -> Started {
        if !function.hotness.stays_cold()
            && let Some(entry) = self.machine_code(function, None)
        {
            return self.enter_function(entry, function, window).map(Some);
        }
        self.make_stack_room(window + function.prototype.registers as usize)?;
        self.push_frame(Frame { function, base: window, pc: 0 });
        Ok(None)
    }

    #[inline]
    fn start_function(&mut self, window: usize, count: usize) -> Started {
        let mut callee = self.registers[window];
        if let Some(&Boxed::Bound { object, method }) = callee.boxed() {
            (self.registers[window], callee) = (object, method);
        }
        self.start(callee, window, count)
    }

    fn start_member(&mut self, window: usize, count: usize, name: &str, site: Option<&MemberSite>) -> Started {
        let object = self.registers[window];
        let callee = object.held(object.find_member(name, site)?);
        if callee.is_method() {
            return self.start(callee, window, count);
        }
        self.registers[window] = callee;
        self.start_function(window, count)
    }

    fn start_new(&mut self, window: usize, count: usize) -> Started {
        let value = self.registers[window];
        let class = value
            .class()
            .ok_or_else(|| Fault::new(ErrorKind::Type, format!("`new` needs a class, and this is {}", value.kind())))?;
        let arity = class.init.function().map_or(0, |init| init.arity);
        if count != arity {
            check_arity(&format!("new {}", clip(&class.name)), &(arity..=arity), count)?;
        }
        let object = self.blank_object(value, class)?;
        self.registers[window] = object;
        class.init.function().map_or(Ok(Some(object)), |init| self.start_script(init, window))
    }

    /// If `callee` is a method, its object is at the start of the window, and keeps it alive.
    #[inline]
    fn start(&mut self, callee: Value, window: usize, count: usize) -> Started {
        if let Some(function) = callee.function() {
            check_arity(&function.prototype.name, &(function.arity..=function.arity), count)?;
            return self.start_script(function, window);
        }
        let native = callee.native().ok_or_else(|| not_callable(callee))?;
        let object = usize::from(native.is_method);
        check_arity(&native.name, &native.arity, count)?;
        self.spend(1)?;
        self.with_registers(window + 1 - object, count + object, |vm, values| {
            vm.run_native(&native, &*native.body, values)
        })
        .map(Some)
    }

    /// Whether a predefined function is called with what its inline form can take.
    #[inline]
    fn observe_arguments(&self, window: usize, count: usize) -> Feedback {
        let arguments = &self.registers[window + 1..][..count];
        // The left one of these notes is taken by the result, so the right one stands for all arguments.
        Feedback::RIGHT_NOT_U30.when(arguments.iter().any(|argument| Feedback::is_long(argument.bits())))
            | Feedback::NOT_SMALL.when(arguments.iter().any(|argument| !argument.is_small()))
            | Feedback::NOT_U128.when(arguments.iter().any(|argument| argument.as_u128().is_none()))
            | Feedback::BOTH_BOXED.when(arguments.first().is_some_and(|first| first.boxed().is_some()))
    }

    /// Adds a host function to the call stack of its error.
    #[cold]
    #[inline(never)]
    fn native_failed(&mut self, callee: &Native, failure: std::thread::Result<Fault>) -> Fault {
        let mut fault =
            failure.unwrap_or_else(|panic| Fault::from_panic(&format!("`{}`", clip(&callee.name)), &*panic));
        if callee.builtin.is_some() {
            return fault;
        }
        // The host may have wrapped an error of ours in its own, and a limit must stay a limit.
        if let (Some(_), Some((kind, wraps))) = (&fault.cause, self.run.handed_out) {
            if matches!(kind, ErrorKind::Limit | ErrorKind::Interrupted) {
                fault.kind = kind;
            }
            if wraps >= MOST_WRAPS {
                fault.cause = None;
            }
        }
        fault.leave(&callee.name, None);
        fault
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
    let wanted = if arity.start() == arity.end() { most } else { format!("{} or {most}", arity.start()) };
    Fault::new(ErrorKind::Arity, format!("`{}` takes {wanted}, but was given {count}", clip(name)))
}

#[cold]
fn not_callable(callee: Value) -> Fault {
    let fault = Fault::new(ErrorKind::Type, format!("only a function can be called, and this is {}", callee.kind()));
    match callee.class() {
        Some(class) => fault.with_help(format!("make an object with `new {}(..)`", clip(&class.name))),
        None if callee.integer().is_some() => fault.with_help("a product needs its `*`"),
        None => fault,
    }
}
