//! What each [`Hook`] does.
//!
//! These functions have no name, and so stand in no call stack. Those that run a script do it as a host function would,
//! as a part of the run under way.

use std::sync::Arc;

use odc_syntax::diagnostics::{Fault, Outcome};
use odc_syntax::parser::Options;
use odc_syntax::source::Source;
use odc_syntax::tree::{Evaluator, Hook, Library};

use super::Vm;
use super::native::Native;
use crate::bytecode::Image;
use crate::heap::{Boxed, Value};
use crate::runtime::{Arguments, lists};

impl Vm {
    /// This never collects.
    pub(super) fn link_hook(&mut self, hook: Hook) -> Value {
        let native = match hook {
            Hook::Require(library) => Native::new("", 0..=0, move |vm, _| require(vm, library)),
            Hook::Evaluate(reader) => Native::new("", 2..=2, move |vm, arguments| evaluate(vm, reader, arguments)),
            Hook::Fail(kind) => Native::new("", 1..=1, move |_, arguments| Err(Fault::new(kind, arguments.text(0)?))),
            Hook::Variadic => Native::new("", 1..=1, variadic),
        };
        native.into_value(&mut self.heap)
    }
}

/// A library is small and is read once, so only what it leaves in the engine counts against the limits.
fn require(vm: &mut Vm, library: &Library) -> Outcome<Value> {
    if vm.globals.defined(library.name).is_none() {
        let image = image_of(library)?;
        vm.run(|vm| vm.link_library(image).and_then(|main| vm.run_script(main)))?;
        let global = vm.global(library.name);
        vm.define_global(global, true.into());
    }
    Ok(Value::ZERO)
}

fn image_of(library: &Library) -> Outcome<Arc<Image>> {
    if let Some(image) = library.bytecode.get().and_then(|bytecode| Arc::clone(bytecode).downcast().ok()) {
        return Ok(image);
    }
    // No thread waits for another here: two that come at once both read it.
    let source = Arc::new(Source::new("<built-in>", library.text));
    let image = Arc::new(Image::compile(&source, library.front_end, &Options::default())?);
    let _ = library.bytecode.set(image.clone());
    Ok(image)
}

fn evaluate(vm: &mut Vm, evaluator: Evaluator, arguments: Arguments<'_>) -> Outcome<Value> {
    let (text, context) = (arguments.text(0)?, arguments.text(1)?);
    vm.budget.work(text.len() + context.len())?;
    vm.make_transient_room(text.len() + context.len())?;
    let (source, context) = (Source::new("<eval>", text), context.to_owned());
    vm.run(|vm| {
        let image = vm.read(source.into(), move |source, options| {
            Image::compile(&source, |source, options, deliver| evaluator(source, &context, options, deliver), &options)
        })?;
        let main = vm.link(Arc::new(image))?;
        vm.run_script(main)
    })
}

/// A native function holds no value, so the result is a native method that is bound to the script's function.
fn variadic(vm: &mut Vm, arguments: Arguments<'_>) -> Outcome<Value> {
    let mut method = Native::new("", 0..=usize::MAX, |vm, arguments| {
        vm.run(|vm| {
            let window = vm.keep(arguments.values[0]);
            let list = lists::of(vm, &arguments.values[1..])?;
            vm.keep(list);
            vm.call_kept(window)
        })
    });
    method.signature.is_method = true;
    let method = method.into_value(&mut vm.heap);
    vm.holding(method, |runtime| runtime.allocate(Boxed::Bound { object: arguments.values[0], method }))
}
