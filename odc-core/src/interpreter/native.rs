//! Functions that are written in Rust or C. Predefined functions, the host's closures and C exports all have this form.

use std::ops::{Deref, RangeInclusive};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome, clip};
use odc_syntax::tree::Builtin;

use super::{HandedOut, Vm, read_root_frame, serve};
use crate::heap::{Boxed, Class, Code, Heap, HostClass, Ref, Traced, Tracer, Value};
use crate::runtime::{Arguments, Effects, Method, Runtime, Signature, effects_of, effects_of_method, library};

/// Dropping a chain of errors recurses, so one that has been wrapped this often loses its cause.
const MOST_WRAPS: u32 = 16;

trait Body: Fn(&mut Vm, Arguments<'_>) -> Outcome<Value> + Send + 'static {}

impl<F: Fn(&mut Vm, Arguments<'_>) -> Outcome<Value> + Send + 'static> Body for F {}

pub struct Native {
    pub signature: Signature,
    body: Box<dyn Body>,
    /// The same code, as compiled code calls it.
    entry: usize,
    /// Whether it stands for an operator or a property, and so is no part of a call stack.
    pub is_operation: bool,
    /// Fails if the function cannot be called at all, which is then a better error than a wrong count of arguments.
    pub prerequisite: fn(&Vm) -> Outcome<()>,
}

impl Native {
    pub fn new<F>(name: impl Into<Arc<str>>, arity: RangeInclusive<usize>, body: F) -> Self
    where
        F: Fn(&mut Vm, Arguments<'_>) -> Outcome<Value> + Send + 'static,
    {
        let signature = Signature { name: name.into(), arity, is_method: false, builtin: None, method: None };
        Self {
            signature,
            body: Box::new(body),
            entry: entry::<F> as *const () as usize,
            is_operation: false,
            prerequisite: |_| Ok(()),
        }
    }

    pub(super) fn builtin(builtin: Builtin) -> Self {
        let (arity, body) = library::function(builtin);
        let mut native = Self::built_in(builtin.name(), arity, effects_of(builtin), body);
        native.signature.builtin = Some(builtin);
        native
    }

    pub(super) fn method(method: Method, body: library::Body) -> Self {
        let mut native = Self::built_in(method.shown_name(), method.arity(), effects_of_method(method), body);
        (native.signature.is_method, native.signature.method) = (true, Some(method));
        native
    }

    /// Going by the effects means that no function or method can forget to refuse a frozen value.
    fn built_in(name: &str, arity: RangeInclusive<usize>, effects: Effects, body: library::Body) -> Self {
        if !effects.changes_first_argument() {
            return Self::new(name, arity, move |vm, arguments| body(vm, arguments));
        }
        Self::new(name, arity, move |vm, arguments| {
            vm.check_mutable(arguments.values[0])?;
            body(vm, arguments)
        })
    }

    /// Whether it is ours, and not the host's.
    pub fn is_built_in(&self) -> bool {
        self.builtin.is_some() || self.signature.method.is_some()
    }

    /// The address of `(vm, roots, native, count)`, which runs it on that many operands. The caller
    /// checks their number and takes the fuel.
    pub fn entry(&self) -> usize {
        self.entry
    }

    /// This never collects, since only the host and linking make native functions.
    pub fn into_value(self, heap: &mut Heap) -> Value {
        heap.boxed(Boxed::Native(Code::new(self).0))
    }

    /// A class for the host's values, with these methods. This never collects either.
    pub fn class(heap: &mut Heap, name: &str, methods: Vec<(Arc<str>, Self)>, host: Option<Box<HostClass>>) -> Value {
        let methods = methods.into_iter().map(|(member, mut method)| {
            method.signature.is_method = true;
            (member, method.into_value(heap))
        });
        let mut class = Class::new(name.into(), &[], methods.collect(), Value::ZERO);
        class.host = host;
        heap.boxed(Boxed::Class(Box::new(class)))
    }

    /// The arguments must be in roots.
    #[inline]
    pub(super) fn call(&self, vm: &mut Vm, values: &[Value]) -> Outcome<Value> {
        self.run(&*self.body, vm, values)
    }

    #[inline(always)]
    fn run(&self, body: &(impl Body + ?Sized), vm: &mut Vm, values: &[Value]) -> Outcome<Value> {
        vm.host.handed_out = None;
        let outcome = catch_unwind(AssertUnwindSafe(|| body(vm, Arguments { callee: self, values })));
        vm.budget.follow_fork()?;
        match outcome {
            Ok(Ok(result)) => Ok(result),
            Ok(Err(fault)) => Err(self.failed(vm, Ok(fault))),
            Err(panic) => Err(self.failed(vm, Err(panic))),
        }
    }

    /// Adds a host function to the call stack of its error.
    #[cold]
    #[inline(never)]
    fn failed(&self, vm: &Vm, failure: std::thread::Result<Fault>) -> Fault {
        let mut fault = failure.unwrap_or_else(|panic| Fault::from_panic(&format!("`{}`", clip(&self.name)), &*panic));
        if self.is_built_in() || self.is_operation || self.name.is_empty() {
            return fault;
        }
        // The host may have wrapped an error of ours in its own, and a limit must stay a limit.
        if let (Some(_), Some(HandedOut { kind, is_fatal, wraps })) = (&fault.cause, vm.host.handed_out) {
            if matches!(kind, ErrorKind::Limit | ErrorKind::Interrupted) {
                fault.kind = kind;
            }
            fault.is_fatal |= is_fatal;
            if wraps >= MOST_WRAPS {
                fault.cause = None;
            }
        }
        fault.leave(&self.name, None);
        fault
    }
}

impl Deref for Native {
    type Target = Signature;

    #[inline]
    fn deref(&self) -> &Signature {
        &self.signature
    }
}

impl Traced for Native {
    fn trace(&self, _: &mut Tracer) {}

    fn size(&self) -> usize {
        size_of::<Self>() + size_of_val(&*self.body)
    }

    fn name(&self) -> &str {
        &self.signature.name
    }

    fn is_method(&self) -> bool {
        self.signature.is_method
    }
}

impl Value {
    #[inline]
    pub fn native(self) -> Option<Ref<Native>> {
        let Boxed::Native(code) = self.boxed()? else { return None };
        // SAFETY: only `Native::into_value` makes this variant.
        Some(unsafe { code.contents() })
    }
}

/// Gives a new engine its predefined globals.
pub(super) fn predefine(Runtime { heap, globals, .. }: &mut Runtime) {
    globals.reserve(2 * Builtin::PREDEFINED.len());
    globals.add(heap, "false".into(), false.into());
    globals.add(heap, "true".into(), true.into());
    globals.add(heap, "null".into(), Value::NULL);
    for native in Builtin::PREDEFINED.iter().copied().map(Native::builtin) {
        let (name, function) = (Arc::clone(&native.name), native.into_value(heap));
        globals.add(heap, name, function);
    }
}

/// The entry of a native function whose body is an `F`. Each has its own, with the body inlined.
unsafe extern "C" fn entry<F: Body>(vm: usize, roots: usize, native: &Native, count: usize) -> Value {
    // SAFETY: a native function keeps the entry that was made for its own body. Compiled code passes its
    // own engine, and a root frame that it has just written with that many operands.
    unsafe {
        let (body, values) =
            (&*std::ptr::from_ref(&*native.body).cast::<F>(), read_root_frame(&roots).1.get_unchecked(..count));
        serve(vm, roots, |vm| native.run(body, vm, values))
    }
}
