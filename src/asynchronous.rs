//! Async host functions, and runs that are futures.
//!
//! Each future here is `Send` if its arguments are. It does nothing until it is polled, and cancels its run when it is
//! dropped.

use odc_core::interpreter::{Answer, Entry, HostFuture};
use odc_core::runtime::Arguments as Given;
use odc_core::{Outcome, Value as Word, Vm};

use crate::context::arguments::Keeper;
use crate::host::function::{Body, Parameter, Returned, argument, pay_for_copies, positions};
use crate::{Arguments, Context, Error, FromValue, Function, Module, Result, Script, Source, TypedFunction};

/// A closure or function that returns a future, and that scripts call like any other function.
///
/// It takes up to 8 parameters that are [`FromValue`] or `&str`. Its future is `Send` and borrows nothing, and gives
/// anything that is [`IntoValue`](crate::IntoValue), or a `Result` of that and any error. An `Err` or a panic becomes a
/// `host` error at the script's call.
#[diagnostic::on_unimplemented(
    message = "`{Self}` cannot be called by a script as an async function",
    note = "give each parameter a type that is `FromValue`, and return a future of one that is `IntoValue`",
    note = "the future must be `Send + 'static`: clone what it needs, and move that into an `async move` block"
)]
pub trait AsyncHostFunction<Shape>: Send + 'static {
    #[doc(hidden)]
    fn into_body(self) -> Body;
}

impl Context {
    /// Makes the global `name` an async function that is written in Rust. [`AsyncHostFunction`] lists the shapes.
    ///
    /// A script can call it in a run that was started by [`Context::call_async`] or its like. Anywhere else, and
    /// beneath a host function that has called back into the engine, the call is a `host` error.
    ///
    /// ```
    /// # tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(async {
    /// let mut engine = odc::Engine::new();
    /// engine.register_async_fn("double", |n: i64| async move { 2 * n });
    /// assert_eq!(engine.eval_async::<i64>("double(20) + 2").await?, 42);
    /// # Ok::<(), odc::Error>(()) }).unwrap();
    /// ```
    pub fn register_async_fn<Shape>(&mut self, name: &str, function: impl AsyncHostFunction<Shape>) {
        self.define_native(name, function.into_body());
    }

    /// Like [`Context::eval`], but the script may call async functions, and yields about every millisecond.
    pub async fn eval_async<T: FromValue>(&mut self, source: impl Into<Source>) -> Result<T> {
        let source = source.into();
        self.running_async(|context| source.link_in(&mut context.vm).map(Entry::Script)).await
    }

    /// Like [`Context::run`], but the script may call async functions, and yields about every millisecond.
    pub async fn run_async<T: FromValue>(&mut self, script: &Script) -> Result<T> {
        self.running_async(|context| context.vm.link_once(&script.image, &script.identity).map(Entry::Script)).await
    }

    /// Like [`Context::call`], but the function may call async ones, and yields about every millisecond.
    ///
    /// Dropping the future cancels the run, and leaves the engine ready for the next.
    pub async fn call_async<T: FromValue>(&mut self, name: &str, arguments: impl Arguments) -> Result<T> {
        self.running_async(|context| context.keep_call(context.defined_function(name)?, arguments)).await
    }

    /// Like [`Context::isolated`], for an async closure. What that has done is also undone if the future is dropped.
    pub async fn isolated_async<T>(&mut self, work: impl AsyncFnOnce(&mut Self) -> Result<T>) -> Result<T> {
        work(&mut self.isolate()).await
    }

    async fn running_async<T: FromValue>(&mut self, start: impl FnOnce(&mut Self) -> Outcome<Entry>) -> Result<T> {
        let finish = |vm: &mut Vm, result| Self::of(vm).export(result, || "the result".into());
        self.vm.run_async(|vm| start(Self::of_mut(vm)), finish).await.map_err(Error)
    }

    fn keep_call(&mut self, callee: Word, arguments: impl Arguments) -> Outcome<Entry> {
        self.vm.keep(callee);
        let arguments = arguments.keep_all(Keeper(self)).map_err(|error| error.0)?;
        Ok(Entry::Call(self.vm.keep_window(callee, arguments.as_ref())))
    }
}

impl Module {
    /// Adds an async function, as [`Context::register_async_fn`] does.
    pub fn register_async_fn<Shape>(&mut self, name: &str, function: impl AsyncHostFunction<Shape>) -> &mut Self {
        self.0.push(function.into_body().named(name));
        self
    }
}

impl Function {
    /// Calls it, as [`Context::call_async`] does.
    pub async fn call_async<T: FromValue>(&self, context: &mut Context, arguments: impl Arguments) -> Result<T> {
        context.running_async(|context| context.keep_call(context.vm.handles.value_of(&self.0)?, arguments)).await
    }
}

impl<A: Arguments, T: FromValue> TypedFunction<A, T> {
    /// Calls it, as [`Context::call_async`] does.
    pub async fn call_async(&self, context: &mut Context, arguments: A) -> Result<T> {
        self.0.call_async(context, arguments).await
    }
}

/// A function of `count` parameters that waits for the future which `start` makes of its arguments.
fn waiting<F>(count: usize, start: impl Fn(&mut Context, Given<'_>) -> Outcome<F> + Send + 'static) -> Body
where
    F: Future<Output: Returned + 'static> + Send + 'static,
{
    Body::new(count..=count, move |context, arguments| {
        context.vm.wait_for(&arguments.callee.name, &|vm| start(Context::of_mut(vm), arguments).map(erase))
    })
}

fn erase(future: impl Future<Output: Returned + 'static> + Send + 'static) -> HostFuture {
    Box::pin(async {
        let output = future.await;
        Box::new(|vm: &mut Vm| output.give(Context::of_mut(vm)).map_err(|error| error.0)) as Answer
    })
}

/// Implements the trait for this many parameters, and for fewer.
macro_rules! shapes {
    (@one $($name:ident)*) => {
        impl<F, $($name: Parameter,)* R> AsyncHostFunction<($($name,)*)> for F
        where
            F: Fn($($name),*) -> R + Fn($($name::Lent<'_>),*) -> R + Send + 'static,
            R: Future<Output: Returned + 'static> + Send + 'static,
        {
            #[allow(non_snake_case, reason = "each argument is named after its type")]
            #[allow(unused_mut, unused_variables, reason = "there may be none")]
            fn into_body(self) -> Body {
                let count = <[&str]>::len(&[$(stringify!($name)),*]);
                waiting(count, move |context, arguments| {
                    let mut indices = positions(context, arguments, count);
                    $(let mut $name = indices.next().map(|index| argument(context, arguments, index)).transpose()?;)*
                    pay_for_copies(context)?;
                    let borrowing: &dyn Fn($($name::Lent<'_>),*) -> R = &self;
                    Ok(borrowing($($name::lend(&mut $name)),*))
                })
            }
        }
    };
    () => {
        shapes!(@one);
    };
    ($first:ident $($rest:ident)*) => {
        shapes!(@one $first $($rest)*);
        shapes!($($rest)*);
    };
}

shapes!(A B C D E G H I);
