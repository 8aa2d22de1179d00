//! Linking an image into an engine, and running its lines.
//!
//! Linking finds the globals that a text names, and makes its literals, functions and classes. It asks once for all
//! the memory that this takes, so nothing collects while the parts are still loose.

use std::ops::ControlFlow;
use std::sync::{Arc, Weak};

use foldhash::HashMap;
use odc_syntax::Outcome;
use odc_syntax::parser::Options;
use odc_syntax::source::{Source, Span};
use odc_syntax::tree::{Echo, Literal};

use super::function::{Function, Unit};
use super::native::Native;
use super::{Frame, Vm, interpreter_entry};
use crate::bytecode::{ClassImage, Constant, Image, Line, Prototype};
use crate::heap::{Boxed, Class, Heap, Member, Ref, Tracer, Value};
use crate::runtime::exact::DecimalRef;
use crate::runtime::library::{self, Implementation};
use crate::runtime::{Global, Method, integers, numbers};

/// A short text is linked even when memory is full, since it may be the one that frees it.
const GRACE_BYTES: usize = 128 << 10;

/// What became of an expression line, or of any line that failed.
pub type LineReport = (Outcome<(Value, Echo)>, Span);

/// The images that are run more than once, so that their type feedback and machine code last.
/// Each is forgotten when the host has dropped the script that it belongs to.
#[derive(Default)]
pub(super) struct Scripts(HashMap<usize, (Weak<()>, Ref<Function>)>);

impl Scripts {
    pub fn trace(&mut self, tracer: &mut Tracer) {
        self.0.retain(|_, (script, _)| script.strong_count() > 0);
        self.0.values().for_each(|(_, main)| tracer.visit(main.value()));
    }
}

impl Vm {
    /// The main function of `image` in this engine. It is remembered for as long as `script` lives.
    pub fn link_once(&mut self, image: &Arc<Image>, script: &Arc<()>) -> Outcome<Ref<Function>> {
        let key = Arc::as_ptr(script).addr();
        if let Some(&(_, main)) = self.runtime.executor.scripts.0.get(&key) {
            return Ok(main);
        }
        let main = self.link(Arc::clone(image))?;
        self.runtime.executor.scripts.0.insert(key, (Arc::downgrade(script), main));
        Ok(main)
    }

    /// A new main function for `image`, which is kept until the run ends.
    pub fn link(&mut self, image: Arc<Image>) -> Outcome<Ref<Function>> {
        let needed = image.size + linked_size(&image);
        if !self.heap.has_room(needed) {
            // Texts that define something can use up the grace, but not shut out one that only frees memory.
            let grace = if self.leaves_nothing(&image, needed) { usize::MAX } else { GRACE_BYTES };
            self.collect_for(needed, grace)?;
        }
        let main = self.link_unit(image, false)?;
        self.keep(main.value());
        Ok(main)
    }

    /// The same for a language's run-time support, whose text no error shows.
    pub(super) fn link_library(&mut self, image: Arc<Image>) -> Outcome<Ref<Function>> {
        self.make_room(image.size + linked_size(&image))?;
        self.link_unit(image, true).inspect(|main| _ = self.keep(main.value()))
    }

    /// The built-in `method`. One that is written in ODC is a copy of its own, if that is asked for.
    pub(super) fn link_method(&mut self, method: Method, wants_copy: bool) -> Outcome<Value> {
        let linked = match self.runtime.executor.methods.get(&method) {
            Some(&linked) => linked,
            None => {
                let linked = self.make_method(method)?;
                self.runtime.executor.methods.insert(method, linked);
                linked
            }
        };
        let Some(function) = linked.function().filter(|_| wants_copy) else { return Ok(linked) };
        self.make_room(Function::size_for(&function.prototype))?;
        Ok(self.link_function(&function.prototype, function.unit).value())
    }

    /// There are few methods, and each is small. So this takes no fuel and asks no limit.
    fn make_method(&mut self, method: Method) -> Outcome<Value> {
        let text = match library::method(method) {
            Implementation::Rust(body) => return Ok(Native::method(method, body).into_value(&mut self.heap)),
            Implementation::Script(text) => text,
        };
        let (owner, name) = (method.owner(), method.shown_name());
        let source = Arc::new(Source::new("<built-in>", format!("class {owner:?} {{ val {name}{text} }}")));
        let image = Image::compile(&source, self.library_front_end, &Options::default())?;
        let unit = self.link_unit(Arc::new(image), true)?.unit;
        let member = unit.constants.iter().find_map(|constant| constant.get().class()?.member(name));
        let Some(Member::Shared(linked)) = member else { unreachable!("its text defines it") };
        linked.function().inspect(|function| function.class.set(Value::ZERO));
        Ok(linked)
    }

    /// Gives the main function, which is in no root.
    fn link_unit(&mut self, image: Arc<Image>, is_library: bool) -> Outcome<Ref<Function>> {
        // Nothing collects from here on, so the parts need no roots until they are joined.
        let mut globals = Vec::with_capacity(image.globals.len());
        for usage in &image.globals {
            self.budget.poll()?;
            globals.push(self.link_global(usage));
        }
        let linked = Unit::new(&mut self.heap, image, globals.into(), is_library);
        for (constant, slot) in linked.image.constants.iter().zip(&linked.constants) {
            self.budget.poll()?;
            slot.set(self.link_constant(constant, linked)?);
        }
        Ok(self.link_function(&linked.image.main, linked))
    }

    /// Runs all the lines of `main`, and gives the value of the last expression among them.
    #[inline]
    pub fn run_script(&mut self, main: Ref<Function>) -> Outcome<Value> {
        let result = self.keep(Value::ZERO);
        for (line, span) in &main.unit.image.lines {
            if let Line::Quit = line {
                self.host.has_quit = true;
                break;
            }
            if let Some((value, _)) = self.run_line(main, line, *span)? {
                self.stack().registers[result] = value;
            }
        }
        Ok(self.stack().registers[result])
    }

    /// Runs the lines of `main` one by one, until `report` says to stop or the run can do no more.
    pub fn run_lines(&mut self, main: Ref<Function>, mut report: impl FnMut(&mut Self, LineReport) -> ControlFlow<()>) {
        let result = self.keep(Value::ZERO);
        for (line, span) in &main.unit.image.lines {
            if let Line::Quit = line {
                self.host.has_quit = true;
                break;
            }
            self.budget.has_run_dry = false;
            let Some(outcome) = self.run_line(main, line, *span).transpose() else { continue };
            self.stack().registers[result] = outcome.as_ref().map_or(Value::ZERO, |&(value, _)| value);
            let is_spent = outcome.is_err() && (self.budget.signal.is_raised() || self.budget.has_run_dry);
            if report(self, (outcome, *span)).is_break() || is_spent {
                return;
            }
        }
    }

    #[inline]
    fn run_line(&mut self, main: Ref<Function>, line: &Line, span: Span) -> Outcome<Option<(Value, Echo)>> {
        let unit = main.unit;
        let outcome = self.budget.signal.poll().and_then(|()| match line {
            Line::Evaluate { start, echo } => {
                let value = self.evaluate(main, *start)?;
                if unit.image.is_desk && *echo == Echo::Shown {
                    self.last = value;
                }
                Ok(Some((value, *echo)))
            }
            Line::Define { global, constant } => {
                let global = unit.globals[*global as usize];
                global.check_assignable()?;
                self.define_global(global, unit.constants[*constant as usize].get());
                Ok(None)
            }
            Line::Import(name) => self.import(name, unit.image.binding).map(|()| None),
            Line::Invalid(fault) => Err(fault.clone()),
            Line::Quit => Ok(None),
        });
        outcome.map_err(|fault| fault.at(unit.image.source.place(span)))
    }

    #[inline]
    fn evaluate(&mut self, main: Ref<Function>, pc: u32) -> Outcome<Value> {
        let (base, floor) = (self.stack().top(), self.stack().frames.len());
        self.make_stack_room(base + main.prototype.registers as usize)?;
        // A line is no call, so the level that its frame gives back when it ends is taken again.
        self.stack().frames.push(Frame { function: main, base, pc });
        let outcome = self.interpret(floor, Ok(()));
        self.stack().depth_left -= 1;
        outcome
    }

    fn link_constant(&mut self, constant: &Constant, unit: Ref<Unit>) -> Outcome<Value> {
        match constant {
            Constant::Literal(Literal::Integer(integer)) => {
                integers::check_size(self, integer)?;
                self.heap.integer(integer).ok_or_else(|| self.refused("integer"))
            }
            Constant::Literal(Literal::Decimal { digits, places }) => {
                numbers::check_size(self, DecimalRef { digits, places: *places })?;
                self.heap.decimal(digits, *places).ok_or_else(|| self.refused("decimal"))
            }
            Constant::Literal(Literal::Null) => Ok(Value::NULL),
            Constant::Literal(Literal::Float(float)) => Ok(self.heap.float(*float)),
            Constant::Literal(Literal::Text(text)) => self.link_text(text),
            Constant::Shape(keys) => {
                let keys = keys.iter().map(|key| self.link_text(key)).collect::<Outcome<Vec<_>>>()?;
                Ok(self.runtime.shapes.of_literal(&mut self.runtime.heap, &keys).value())
            }
            Constant::Literal(Literal::Builtin(builtin)) => Ok(Native::builtin(*builtin).into_value(&mut self.heap)),
            Constant::Literal(Literal::Hook(hook)) => Ok(self.link_hook(*hook)),
            Constant::Function(prototype) => Ok(self.link_function(prototype, unit).value()),
            Constant::Class(class) => Ok(self.link_class(class, unit)),
        }
    }

    fn link_text(&mut self, text: &str) -> Outcome<Value> {
        self.runtime.heap.text(&[text], 0, || self.runtime.budget.should_stop()).ok_or_else(|| self.refused("string"))
    }

    fn link_class(&mut self, class: &ClassImage, unit: Ref<Unit>) -> Value {
        let mut functions = Vec::new();
        let mut link = |method| functions.push_mut(self.link_function(method, unit)).value();
        let methods = class.methods.iter().map(|(name, method)| (Arc::clone(name), link(method))).collect();
        let init = class.init.as_ref().map_or(Value::ZERO, link);
        let class =
            self.heap.boxed(Boxed::Class(Box::new(Class::new(Arc::clone(&class.name), &class.fields, methods, init))));
        functions.iter().for_each(|function| function.class.set(class));
        class
    }

    fn link_function(&mut self, prototype: &Arc<Prototype>, unit: Ref<Unit>) -> Ref<Function> {
        let vm = std::ptr::from_mut(self).expose_provenance();
        let threshold = if self.runtime.executor.tier.can_compile() { self.settings.threshold } else { u32::MAX };
        Function::new(&mut self.heap, prototype, unit, vm, interpreter_entry(prototype), threshold)
    }

    /// Whether `image` is short, and all that linking makes of it is garbage once it has run. `a = 0` is such a text.
    fn leaves_nothing(&self, image: &Image, needed: usize) -> bool {
        needed <= GRACE_BYTES
            && image.constants.is_empty()
            && image.globals.iter().all(|usage| self.globals.find(&usage.name).is_some())
    }
}

/// About how many bytes linking adds to those of `image`, if all its globals are new.
fn linked_size(image: &Image) -> usize {
    // A cell, and what the heap adds for one that owns memory.
    const BOXED: usize = 2 * size_of::<Boxed>();
    let constants = image.constants.iter().map(|constant| match constant {
        Constant::Literal(Literal::Builtin(_) | Literal::Hook(_)) => 2 * BOXED + size_of::<Native>(),
        Constant::Literal(literal) => BOXED + Heap::footprint_of(literal.size()),
        Constant::Function(_) => 0,
        // Each key may make a shape, which lists all the keys before it too.
        Constant::Shape(keys) => keys.iter().map(|key| 2 * BOXED + key.len() + size_of_val(&**keys)).sum(),
        Constant::Class(class) => BOXED + Class::size_for(class.fields.len() + class.methods.len()),
    });
    let functions = image.prototypes().map(|prototype| BOXED + Function::size_for(prototype));
    constants.chain(functions).chain(image.globals.iter().map(|usage| Global::size_for(&usage.name))).sum()
}
