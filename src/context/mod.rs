//! Running scripts, and reaching their globals.

pub(crate) mod arguments;
mod compound;
pub(crate) mod convert;
pub(crate) mod handles;
mod scalars;
mod sequences;

use std::any::{Any, TypeId};
use std::fmt;
use std::io::{self, Write};
use std::ptr::NonNull;
use std::sync::Arc;

use odc_core::runtime::{display, errors, numbers};
use odc_core::{ErrorKind, Fault, Outcome, Value as Word, Vm};

use self::arguments::{Arguments, Keeper};
use self::convert::{FromValue, IntoValue};
use crate::{Error, InterruptHandle, Result, Script, Source, TypedFunction};

/// An engine, as its owner and its host functions use it.
///
/// Each `eval`, `run` or `call` by the owner is one *run*, with its own fuel and time. One made by a
/// host function is a part of the run under way. After any error the engine can be used again.
#[repr(C)]
pub struct Context {
    pub(crate) vm: Vm,
    /// Having no size keeps safe code from swapping an engine out from under its own run.
    immovable: [()],
}

impl Context {
    /// Runs a text, and gives the value of its last expression line. `eval::<()>` ignores that.
    ///
    /// ```
    /// let mut engine = odc::Engine::new();
    /// assert_eq!(engine.eval::<Vec<i64>>("n = 6; [n, n * 7]")?, [6, 42]);
    /// # Ok::<(), odc::Error>(())
    /// ```
    pub fn eval<T: FromValue>(&mut self, source: impl Into<Source>) -> Result<T> {
        let source = source.into();
        self.running(|context| {
            let main = source.link_in(&mut context.vm)?;
            let result = context.vm.run_script(main)?;
            context.export(result, || "the result".into())
        })
    }

    /// Like [`Script::compile`], but within this engine's limits on sources.
    pub fn compile(&mut self, source: impl Into<Source>) -> Result<Script> {
        let source = source.into();
        self.running(|context| source.compile_in(&mut context.vm).map(Script::of))
    }

    /// Runs a script, and gives the value of its last expression line.
    ///
    /// Its functions and loops keep their machine code from one run to the next.
    pub fn run<T: FromValue>(&mut self, script: &Script) -> Result<T> {
        self.running(|context| {
            let main = context.vm.link_once(&script.image, &script.identity)?;
            let result = context.vm.run_script(main)?;
            context.export(result, || "the result".into())
        })
    }

    /// Calls the function that the global `name` holds now. No top-level line runs again.
    ///
    /// ```
    /// let mut engine = odc::Engine::new();
    /// engine.eval::<()>(r#"def greet(name, times) "hello " + name + " x" + str(times)"#)?;
    /// assert_eq!(engine.call::<String>("greet", ("you", 2))?, "hello you x2");
    /// # Ok::<(), odc::Error>(())
    /// ```
    pub fn call<T: FromValue>(&mut self, name: &str, arguments: impl Arguments) -> Result<T> {
        // A leaked run may have bound the name dynamically.
        #[cfg(feature = "async")]
        self.vm.cancel_leaked_run();
        let callee = self.defined_function(name).map_err(Error)?;
        // The global may be assigned before the call returns.
        let keep = move |vm: &mut Vm| {
            vm.keep(callee);
            Ok(callee)
        };
        self.call_word(keep, arguments)
    }

    /// Looks a function up once, for many calls.
    ///
    /// The handle stays valid, and goes on calling this definition even if `name` is defined anew.
    ///
    /// ```
    /// let mut engine = odc::Engine::new();
    /// engine.eval::<()>("def triple(n) 3 * n")?;
    /// let triple = engine.function::<(i64,), i64>("triple")?;
    /// assert_eq!(triple.call(&mut engine, (14,))?, 42);
    /// # Ok::<(), odc::Error>(())
    /// ```
    pub fn function<A: Arguments, T: FromValue>(&self, name: &str) -> Result<TypedFunction<A, T>> {
        self.defined_function(name).and_then(|callee| self.export(callee, || format!("`{name}`"))).map_err(Error)
    }

    /// Reads a global as a script would: one that was never assigned is 0, or in strict mode an error.
    pub fn get<T: FromValue>(&self, name: &str) -> Result<T> {
        match self.vm.globals.defined(name) {
            None if self.vm.settings.strict => Err(self.vm.globals.undefined(ErrorKind::Name, name)),
            value => self.export(value.unwrap_or_default(), || format!("`{name}`")),
        }
        .map_err(Error)
    }

    /// Assigns a global. If that is [frozen](crate::Engine::freeze), so is its new value, unless an isolation will undo this.
    pub fn set(&mut self, name: &str, value: impl IntoValue) -> Result<()> {
        self.accessing(|context| {
            let value = context.import(value)?;
            let global = context.vm.global(name);
            context.vm.assign_global(global, value);
            context.vm.refreeze(global);
            Ok(())
        })
    }

    /// Whether the global `name` has a value, be it predefined.
    pub fn is_defined(&self, name: &str) -> bool {
        self.vm.globals.defined(name).is_some()
    }

    /// The names of the globals that scripts or the host have assigned, sorted.
    pub fn globals(&self) -> Vec<String> {
        let names =
            self.vm.globals.assigned_names().map(|name| &**name).filter(|name| !odc_syntax::tree::is_hidden(name));
        let mut names: Vec<_> = names.map(String::from).collect();
        names.sort();
        names
    }

    /// The text that `print` would write for `value`. Making it is a run, under the limits.
    pub fn display(&mut self, value: impl IntoValue) -> Result<String> {
        self.running(|context| {
            let value = context.keep(value)?;
            let base = context.vm.output.base;
            display::text_of(&mut context.vm, value, base)
        })
    }

    /// Makes `print` and [`Context::display`] write integers and decimals in a base from 2 to 36. `str` stays decimal.
    pub fn set_output_base(&mut self, base: u32) -> Result<()> {
        self.vm.output.set_base(&base.into()).map_err(Error)
    }

    /// The base in which numbers are shown. In desk mode, a script may have changed it.
    pub fn output_base(&self) -> u32 {
        self.vm.output.base.into()
    }

    /// The places to which products, quotients and functions of decimals are rounded. A script may have changed it.
    pub fn scale(&self) -> usize {
        self.vm.scale
    }

    /// Sets the [scale](Context::scale). It must be at least 1, and within the
    /// [size limit](crate::Config::integer_size_limit).
    ///
    /// ```
    /// let mut engine = odc::Engine::new();
    /// engine.set_scale(2)?;
    /// assert_eq!(engine.eval::<odc::Decimal>("2.0 / 3")?.to_string(), "0.67");
    /// # Ok::<(), odc::Error>(())
    /// ```
    pub fn set_scale(&mut self, places: usize) -> Result<()> {
        numbers::set_scale(&mut self.vm, &places.into()).map_err(Error)
    }

    /// Makes `print` write to `output`, not to standard output. A failed write is a `host` error.
    pub fn set_output(&mut self, output: impl Write + Send + 'static) {
        self.vm.output.writer = Box::new(output);
    }

    /// Makes each `print` call `receive` with its text, without the final newline.
    ///
    /// ```
    /// let (sender, printed) = std::sync::mpsc::channel();
    /// let mut engine = odc::Engine::new();
    /// engine.on_print(move |line| sender.send(line.to_owned()).unwrap());
    /// engine.eval::<()>(r#"print("n =", 2^70)"#)?;
    /// assert_eq!(printed.recv().unwrap(), "n = 1180591620717411303424");
    /// # Ok::<(), odc::Error>(())
    /// ```
    pub fn on_print(&mut self, receive: impl FnMut(&str) + Send + 'static) {
        self.set_output(PrintHook(receive));
    }

    /// Gives the engine state of the host's, and returns what it had of that type.
    ///
    /// A host function whose first parameter is `&mut S` borrows it.
    ///
    /// ```
    /// struct Total(i64);
    ///
    /// let mut engine = odc::Engine::new();
    /// engine.set_state(Total(0));
    /// engine.register_fn("add", |total: &mut Total, n: i64| total.0 += n);
    /// engine.eval::<()>("add(40); add(2)")?;
    /// assert_eq!(engine.state::<Total>().unwrap().0, 42);
    /// # Ok::<(), odc::Error>(())
    /// ```
    pub fn set_state<S: Any + Send>(&mut self, state: S) -> Option<S> {
        let old = self.take_state();
        self.vm.host.state.insert(TypeId::of::<S>(), Box::new(state));
        old
    }

    /// The host's state of this type.
    pub fn state<S: Any>(&self) -> Option<&S> {
        match self.lent_state::<S>() {
            // SAFETY: `lend_state` holds the borrow for as long as the pointer is listed, and we borrow the context.
            Some(state) => Some(unsafe { state.as_ref() }),
            None => self.vm.host.state.get(&TypeId::of::<S>())?.downcast_ref(),
        }
    }

    /// The host's state of this type, to change.
    pub fn state_mut<S: Any>(&mut self) -> Option<&mut S> {
        match self.lent_state::<S>() {
            // SAFETY: likewise, and we borrow the context exclusively.
            Some(mut state) => Some(unsafe { state.as_mut() }),
            None => self.vm.host.state.get_mut(&TypeId::of::<S>())?.downcast_mut(),
        }
    }

    /// Lends the engine `state` while `work` runs. It hides any state of that type that the engine owns.
    ///
    /// ```
    /// let mut engine = odc::Engine::new();
    /// engine.register_fn("log", |log: &mut Vec<i64>, n: i64| log.push(n));
    /// let mut log = Vec::<i64>::new();
    /// engine.lend_state(&mut log, |context| context.eval::<()>("log(6 * 7)"))?;
    /// assert_eq!(log, [42]);
    /// # Ok::<(), odc::Error>(())
    /// ```
    pub fn lend_state<S: Any + Send, R>(&mut self, state: &mut S, work: impl FnOnce(&mut Self) -> R) -> R {
        struct Loan<'a>(&'a mut Context, usize);
        impl Drop for Loan<'_> {
            fn drop(&mut self) {
                self.0.vm.host.lent.truncate(self.1);
            }
        }
        let before = self.vm.host.lent.len();
        let loan = Loan(self, before);
        loan.0.vm.host.lent.push((TypeId::of::<S>(), NonNull::from_mut(state)));
        work(loan.0)
    }

    /// Takes the host's state of this type out of the engine. What is only lent stays.
    pub fn take_state<S: Any>(&mut self) -> Option<S> {
        self.vm.host.state.remove(&TypeId::of::<S>())?.downcast().ok().map(|state| *state)
    }

    /// A handle with which any thread can stop this engine's runs.
    pub fn interrupt_handle(&self) -> InterruptHandle {
        InterruptHandle(Arc::clone(&self.vm.budget.signal))
    }

    /// Fails if the run under way has been interrupted, or is out of time. A host function that takes long, or waits,
    /// should ask now and then, and return the error.
    pub fn poll(&self) -> Result<()> {
        self.vm.budget.poll().map_err(Error)
    }

    /// Fails unless `bytes` more would fit the memory limit. A host function should ask before it builds something
    /// whose size a script or its data chooses. Calls do not add up.
    pub fn reserve(&mut self, bytes: usize) -> Result<()> {
        self.accessing(|context| context.vm.make_transient_room(bytes))
    }

    /// The fuel that the last finished run took, if [`Config::fuel`](crate::Config::fuel) was set.
    pub fn fuel_used(&self) -> Option<u64> {
        self.vm.budget.fuel_used()
    }

    /// The bytes that count against the memory limit, garbage that is not yet collected among them.
    pub fn memory_used(&self) -> usize {
        self.vm.heap.footprint()
    }

    /// Frees now what can no longer be reached, and drops the host's values among that.
    pub fn collect_garbage(&mut self) {
        // A collection fails only if the run is interrupted, and the run will notice that itself.
        let _ = self.vm.access(|vm| vm.collect());
    }
}

impl Context {
    #[inline]
    pub(crate) fn of(vm: &Vm) -> &Self {
        // SAFETY: a context is an engine followed by an empty slice of nothing.
        unsafe { &*(std::ptr::slice_from_raw_parts(vm, 0) as *const Self) }
    }

    #[inline]
    pub(crate) fn of_mut(vm: &mut Vm) -> &mut Self {
        // SAFETY: as above.
        unsafe { &mut *(std::ptr::slice_from_raw_parts_mut(vm, 0) as *mut Self) }
    }

    /// Does `work` as a run.
    #[inline]
    pub(crate) fn running<T>(&mut self, work: impl FnOnce(&mut Self) -> Outcome<T>) -> Result<T> {
        self.vm.run(|vm| work(Self::of_mut(vm))).map_err(Error)
    }

    /// Does `work`, which may allocate but runs no script.
    #[inline]
    pub(crate) fn accessing<T>(&mut self, work: impl FnOnce(&mut Self) -> Outcome<T>) -> Result<T> {
        self.vm.access(|vm| work(Self::of_mut(vm))).map_err(Error)
    }

    /// Calls what `callee` gives, which must be in a root.
    #[inline(always)]
    pub(crate) fn call_word<T: FromValue>(
        &mut self,
        callee: impl FnOnce(&mut Vm) -> Outcome<Word>,
        arguments: impl Arguments,
    ) -> Result<T> {
        self.invoke(
            callee,
            arguments,
            #[inline(always)]
            |vm, callee, arguments| vm.call(callee, arguments),
        )
    }

    /// As one run, converts the arguments and has `call` call what `first` gives, which must be in a root.
    ///
    /// All that is done on the run's stack is inlined into one function, in which the number of arguments is a constant.
    #[inline(always)]
    pub(crate) fn invoke<T: FromValue>(
        &mut self,
        first: impl FnOnce(&mut Vm) -> Outcome<Word>,
        arguments: impl Arguments,
        call: impl FnOnce(&mut Vm, Word, &[Word]) -> Outcome<Word>,
    ) -> Result<T> {
        let outcome = self.vm.run(
            #[inline(always)]
            move |vm| {
                let (first, context) = (first(vm)?, Self::of_mut(vm));
                let arguments = arguments.keep_all(Keeper(context)).map_err(|error| error.0)?;
                let result = call(&mut context.vm, first, arguments.as_ref())?;
                context.export(result, || "the result".into())
            },
        );
        outcome.map_err(Error)
    }

    fn lent_state<S: Any>(&self) -> Option<NonNull<S>> {
        self.vm.host.lent.iter().rfind(|(id, _)| *id == TypeId::of::<S>()).map(|(_, state)| state.cast())
    }

    #[inline]
    pub(crate) fn defined_function(&self, name: &str) -> Outcome<Word> {
        self.vm.globals.defined(name).filter(|callee| callee.is_callable()).ok_or_else(|| self.no_function(name))
    }

    #[cold]
    fn no_function(&self, name: &str) -> Fault {
        match self.vm.globals.defined(name) {
            Some(other) => Fault::new(ErrorKind::Type, format!("`{name}` must be a function, but is {}", other.kind())),
            None => self.vm.globals.undefined(ErrorKind::Name, name),
        }
    }
}

impl fmt::Debug for Context {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Context").field("globals", &self.globals()).finish_non_exhaustive()
    }
}

impl Error {
    /// The value that a script gave to `throw`, if that is what this error is. `context` must be that script's engine.
    ///
    /// ```
    /// use std::collections::HashMap;
    ///
    /// let mut engine = odc::Engine::new();
    /// let error = engine.eval::<()>("throw(#{status: 404})").unwrap_err();
    /// assert_eq!(error.thrown::<HashMap<String, u16>>(&engine)?.unwrap()["status"], 404);
    /// # Ok::<(), odc::Error>(())
    /// ```
    pub fn thrown<T: FromValue>(&self, context: &Context) -> Result<Option<T>> {
        if self.kind() != ErrorKind::Thrown || self.0.payload.is_none() {
            return Ok(None);
        }
        let thrown = errors::thrown(&context.vm, &self.0)
            .ok_or_else(|| Self::new(ErrorKind::Type, "this error belongs to another engine"))?;
        context.export(thrown, || "the thrown value".into()).map(Some).map_err(Self)
    }
}

/// `print` writes each line whole, with one call.
struct PrintHook<F>(F);

impl<F: FnMut(&str)> Write for PrintHook<F> {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        self.0(&String::from_utf8_lossy(line.strip_suffix(b"\n").unwrap_or(line)));
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
