//! `import`: finding a module and those that it imports, and defining their functions all or none.
//!
//! Imports are followed with a list of tasks, not by recursion, and each module is loaded once for each `import` line.

use std::sync::Arc;

use foldhash::HashSet;

use super::Vm;
use super::native::Native;
use crate::bytecode::{Constant, Image, Line};
use crate::heap::Value;
use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome, clip};
use odc_syntax::parser::Options;
use odc_syntax::source::{Input, Place};
use odc_syntax::tree::Binding;
use odc_syntax::tree::FrontEnd;

/// Finds the modules that the host has not registered.
pub trait Loader: Send + std::any::Any {
    /// The module `name`, or else an `import` error that says where it was looked for.
    fn load(&mut self, name: &str) -> Outcome<ModuleContents>;
}

/// What a module is made of.
pub enum ModuleContents {
    /// Definitions of functions and imports, in the language of this front end.
    Source(Input, FrontEnd),
    Natives(Vec<Native>),
}

/// Something still to be done for an import.
enum Task {
    Define(Value),
    Import(Arc<str>, Option<Place>),
}

impl Vm {
    /// Lets scripts import `functions` as the module `name`.
    pub fn register_module(&mut self, name: &str, functions: Vec<Native>) {
        let functions = functions.into_iter().map(|function| function.into_value(&mut self.heap)).collect();
        self.runtime.executor.modules.insert(name.into(), functions);
    }

    /// The names that importing the registered module `name` would define.
    pub fn registered_names(&self, name: &str) -> Option<Vec<Arc<str>>> {
        Some(self.runtime.executor.modules.get(name)?.iter().map(|function| function.function_name().into()).collect())
    }

    pub(super) fn import(&mut self, name: &Arc<str>, binding: Binding) -> Outcome<()> {
        self.access(|vm| {
            let mut tasks = vec![Task::Import(Arc::clone(name), None)];
            let (mut loaded, mut functions) = (HashSet::default(), Vec::new());
            while let Some(task) = tasks.pop() {
                match task {
                    Task::Define(function) => functions.push(function),
                    Task::Import(name, _) if !loaded.insert(Arc::clone(&name)) => {}
                    Task::Import(name, place) => {
                        let more = vm.load(&name, binding).map_err(|fault| place.into_iter().fold(fault, Fault::at))?;
                        tasks.extend(more.into_iter().rev());
                    }
                }
            }
            for function in functions {
                let global = vm.global(function.function_name());
                vm.define_global(global, function);
            }
            Ok(())
        })
    }

    /// The lines of the module `name`. Its functions are kept until the import ends.
    fn load(&mut self, name: &str, binding: Binding) -> Outcome<Vec<Task>> {
        if let Some(functions) = self.runtime.executor.modules.get(name) {
            return Ok(functions.iter().copied().map(Task::Define).collect());
        }
        // Native functions are made without a look at the limit, so it is looked at here.
        self.make_room(0)?;
        let contents = self.host.loader.as_mut().map_or_else(|| Err(not_found(name)), |loader| loader.load(name));
        let suggest = |fault: Fault| {
            if fault.help.is_none() {
                fault.suggesting(name, self.runtime.executor.modules.keys().map(|name| &**name))
            } else {
                fault
            }
        };
        match contents.map_err(suggest)? {
            ModuleContents::Source(source, front_end) => self.load_source(source, front_end, binding),
            ModuleContents::Natives(natives) => Ok(natives
                .into_iter()
                .map(|native| {
                    let function = native.into_value(&mut self.heap);
                    self.keep(function);
                    Task::Define(function)
                })
                .collect()),
        }
    }

    fn load_source(&mut self, source: Input, front_end: FrontEnd, binding: Binding) -> Outcome<Vec<Task>> {
        self.budget.work(source.length())?;
        let image = self
            .read(source, move |source, options| Image::compile(&source, front_end, &Options { binding, ..options }))?;
        let unit = self.link(Arc::new(image))?.unit;
        let tasks = unit.image.lines.iter().map(|(line, span)| {
            let place = unit.image.source.place(*span);
            match line {
                Line::Import(name) => Ok(Task::Import(Arc::clone(name), Some(place))),
                Line::Define { constant, .. }
                    if matches!(unit.image.constants[*constant as usize], Constant::Function(_)) =>
                {
                    Ok(Task::Define(unit.constants[*constant as usize].get()))
                }
                Line::Define { .. } | Line::Evaluate { .. } | Line::Invalid(_) | Line::Quit => {
                    Err(Fault::new(ErrorKind::Import, "a module may hold only `def` and `import` lines").at(place))
                }
            }
        });
        tasks.collect()
    }
}

fn not_found(name: &str) -> Fault {
    let message = format!("no module `{}` is registered, and this engine has no directories to search", clip(name));
    Fault::new(ErrorKind::Import, message)
}
