//! Global variables, and which of them compiled code may take for constants.
//!
//! Most globals are assigned once: functions, classes, tables, moduli. Compiled code embeds their
//! values without any guard. In return, changing one throws that code away.

use std::cell::Cell;
use std::sync::Arc;

use foldhash::HashMap;

use super::Vm;
use crate::heap::{Ref, Tracer, Value};
use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome, clip};
use odc_syntax::tree::Builtin;

/// A global that is defined anew this often is no longer worth recompiling its users for.
const MOST_REDEFINITIONS: u8 = 4;

/// A global variable. Its value is at its address, which never changes.
#[repr(C)]
pub struct Global {
    pub(super) value: Cell<Value>,
    /// Whether it may change at any time. Such a global is assigned with a plain store.
    pub(super) varies: Cell<bool>,
    /// Whether it may become unassigned again.
    rebound: Cell<bool>,
    /// Whether some compiled code takes it for a constant.
    pub(super) assumed: Cell<bool>,
    redefinitions: Cell<u8>,
    /// Whether the collection under way has met code that names it.
    pub(crate) named: Cell<bool>,
    /// What it held before anything assigned it.
    initial: Value,
    /// Its name.
    pub name: Arc<str>,
}

#[derive(Default)]
pub(super) struct Globals(HashMap<Arc<str>, Box<Global>>);

impl Global {
    /// What it holds, which may be [`Value::UNSET`].
    pub fn get(&self) -> Value {
        self.value.get()
    }

    /// Its value, if it is likely never to change.
    pub fn constant(&self) -> Option<Value> {
        Some(self.get()).filter(|&value| !self.varies.get() && value != Value::UNSET)
    }

    /// Whether it may be unassigned at some time from now on.
    pub fn may_be_unset(&self) -> bool {
        self.rebound.get() || self.get() == Value::UNSET
    }

    /// The bytes that a global of this name takes, with its entry in the table.
    pub(super) fn size_for(name: &str) -> usize {
        2 * size_of::<Self>() + name.len()
    }
}

impl Globals {
    pub fn trace(&self, tracer: &mut Tracer) {
        for global in self.0.values() {
            tracer.visit(global.get());
            tracer.visit(global.initial);
            global.named.set(false);
        }
    }
}

impl Vm {
    /// The global `name`, which is made if need be. This never collects.
    pub fn global(&mut self, name: &str) -> Ref<Global> {
        self.find_global(name).unwrap_or_else(|| self.add_global(name.into(), Value::UNSET))
    }

    /// The value of the global `name`, if it has one.
    #[inline]
    pub fn defined(&self, name: &str) -> Option<Value> {
        self.find_global(name).map(|global| global.get()).filter(|&value| value != Value::UNSET)
    }

    /// What a script gets when it reads `global`.
    #[inline]
    pub fn read_global(&self, global: &Global) -> Outcome<Value> {
        match global.get() {
            Value::UNSET if self.settings.strict => Err(self.undefined(ErrorKind::Name, &global.name)),
            Value::UNSET => Ok(Value::ZERO),
            value => Ok(value),
        }
    }

    /// Assigns `global`.
    #[inline]
    pub fn assign_global(&mut self, global: Ref<Global>, value: Value) {
        if !global.varies.get() && ![Value::UNSET, value].contains(&global.get()) {
            self.let_vary(global);
        }
        global.value.set(value);
    }

    /// Gives `global` a function or a class, which is likely to stay.
    pub fn define_global(&mut self, global: Ref<Global>, value: Value) {
        if global.get() != value && global.assumed.get() {
            global.redefinitions.update(|count| count + 1);
            global.varies.set(global.redefinitions.get() >= MOST_REDEFINITIONS);
            self.invalidate(global);
        }
        global.value.set(value);
    }

    /// The globals that have been assigned, with their values, in no order.
    pub fn assigned_globals(&self) -> impl Iterator<Item = (&str, Value)> {
        self.globals
            .0
            .values()
            .filter(|global| global.get() != global.initial)
            .map(|global| (&*global.name, global.get()))
    }

    /// The globals that have a value, the predefined ones among them, in no order.
    pub fn defined_names(&self) -> impl Iterator<Item = &Arc<str>> {
        self.globals.0.values().filter(|global| global.get() != Value::UNSET).map(|global| &global.name)
    }

    /// The error for using the unassigned global `name`.
    #[cold]
    pub fn undefined(&self, kind: ErrorKind, name: &str) -> Fault {
        Fault::new(kind, format!("`{}` is not defined", clip(name)))
            .suggesting(name, self.defined_names().map(|name| &**name))
    }

    pub(super) fn link_global(&mut self, usage: &crate::bytecode::GlobalUse) -> Ref<Global> {
        let global =
            self.find_global(&usage.name).unwrap_or_else(|| self.add_global(Arc::clone(&usage.name), Value::UNSET));
        if usage.varies || usage.rebound {
            self.let_vary(global);
        }
        global.rebound.update(|rebound| rebound || usage.rebound);
        global
    }

    pub(super) fn let_vary(&mut self, global: Ref<Global>) {
        global.varies.set(true);
        self.invalidate(global);
    }

    /// A global that was only ever read, by code that is gone, is as good as none.
    pub(super) fn free_unused_globals(&mut self) {
        let unused = self.globals.0.extract_if(|_, global| global.get() == Value::UNSET && !global.named.get());
        self.heap.discharge(unused.map(|(name, _)| Global::size_for(&name)).sum());
    }

    pub(super) fn predefine(&mut self) {
        self.globals.0.reserve(2 * Builtin::ALL.len());
        self.add_global("false".into(), false.into());
        self.add_global("true".into(), true.into());
        for native in Builtin::ALL.iter().copied().map(crate::ops::native) {
            let (name, function) = (Arc::clone(&native.name), self.native(native));
            self.add_global(name, function);
        }
    }

    #[inline]
    fn find_global(&self, name: &str) -> Option<Ref<Global>> {
        self.globals.0.get(name).map(|global| Ref::to(&**global))
    }

    fn add_global(&mut self, name: Arc<str>, initial: Value) -> Ref<Global> {
        let global = Box::new(Global {
            value: Cell::new(initial),
            varies: Cell::new(false),
            rebound: Cell::new(false),
            assumed: Cell::new(false),
            redefinitions: Cell::new(0),
            named: Cell::new(false),
            initial,
            name: Arc::clone(&name),
        });
        self.heap.charge(Global::size_for(&name));
        Ref::to(self.globals.0.entry(name).or_insert(global))
    }
}
