//! Global variables, and which of them compiled code may take for constants.
//!
//! Most globals are assigned once: functions, classes, tables, moduli. Compiled code embeds their
//! values without any guard. In return, changing one throws that code away.

use std::cell::Cell;
use std::sync::Arc;

use foldhash::HashMap;

use odc_syntax::tree::Builtin;

use super::Runtime;
use crate::bytecode::GlobalUse;
use crate::heap::{Heap, Ref, Tracer, Value};
use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome, clip};

/// A global that is defined anew this often is no longer worth recompiling its users for.
const MOST_REDEFINITIONS: u8 = 4;

/// A global variable. Its value is at its address, which never changes.
#[repr(C)]
pub struct Global {
    pub(crate) value: Cell<Value>,
    /// Whether it may change at any time.
    pub(super) varies: Cell<bool>,
    /// Whether the interpreter's loop may assign it, with no more than a store.
    pub(crate) is_open: Cell<bool>,
    /// Whether some compiled code does that.
    pub(super) is_plainly_stored: Cell<bool>,
    is_frozen: Cell<bool>,
    /// Whether it may become unassigned again.
    pub(super) rebound: Cell<bool>,
    /// Whether some compiled code takes it for a constant.
    pub(crate) assumed: Cell<bool>,
    redefinitions: Cell<u8>,
    /// Whether the collection under way has met code that names it.
    pub(crate) named: Cell<bool>,
    /// The depth of the innermost isolation that has saved its old value, or 0.
    pub(super) saved_at: Cell<u32>,
    /// What it held before anything assigned it.
    initial: Value,
    pub name: Arc<str>,
}

#[derive(Default)]
pub struct Globals(HashMap<Arc<str>, Box<Global>>);

impl Global {
    /// What it holds, which may be [`Value::UNSET`].
    pub fn get(&self) -> Value {
        self.value.get()
    }

    /// Its value, if it is likely never to change.
    pub fn constant(&self) -> Option<Value> {
        Some(self.get()).filter(|&value| !self.varies.get() && value != Value::UNSET)
    }

    /// Whether it is unassigned, and compiled code may take it to stay so. Assigning it then retires that code.
    pub fn is_constantly_unset(&self) -> bool {
        !self.varies.get() && self.get() == Value::UNSET
    }

    /// Whether it may be unassigned at some time from now on.
    pub fn may_be_unset(&self) -> bool {
        self.rebound.get() || self.get() == Value::UNSET
    }

    /// Whether scripts may not assign it. Compiled code must leave such a store to the interpreter.
    pub fn is_frozen(&self) -> bool {
        self.is_frozen.get()
    }

    /// The bytes that a global of this name takes, with its entry in the table.
    pub(crate) fn size_for(name: &str) -> usize {
        2 * size_of::<Self>() + name.len()
    }
}

impl Globals {
    /// The value of the global `name`, if it has one.
    #[inline]
    pub fn defined(&self, name: &str) -> Option<Value> {
        self.find(name).map(|global| global.get()).filter(|&value| value != Value::UNSET)
    }

    /// The globals that have been assigned, in no order.
    pub fn assigned_names(&self) -> impl Iterator<Item = &Arc<str>> {
        self.0.values().filter(|global| global.get() != global.initial).map(|global| &global.name)
    }

    /// The globals that have a value, the predefined ones among them, in no order.
    pub fn defined_names(&self) -> impl Iterator<Item = &Arc<str>> {
        self.0.values().filter(|global| global.get() != Value::UNSET).map(|global| &global.name)
    }

    /// The error for using the unassigned global `name`.
    #[cold]
    pub fn undefined(&self, kind: ErrorKind, name: &str) -> Fault {
        Fault::new(kind, format!("`{}` is not defined", clip(name))).suggesting(
            name,
            self.defined_names().map(|name| &**name).chain(Builtin::LIBRARY.iter().map(|builtin| builtin.name())),
        )
    }

    #[inline]
    pub(crate) fn find(&self, name: &str) -> Option<Ref<Global>> {
        self.0.get(name).map(|global| Ref::to(&**global))
    }

    /// Adds a global that is not there yet. This never collects.
    pub(crate) fn add(&mut self, heap: &mut Heap, name: Arc<str>, initial: Value) -> Ref<Global> {
        let global = Box::new(Global {
            value: Cell::new(initial),
            varies: Cell::new(false),
            is_open: Cell::new(false),
            is_plainly_stored: Cell::new(false),
            is_frozen: Cell::new(false),
            rebound: Cell::new(false),
            assumed: Cell::new(false),
            redefinitions: Cell::new(0),
            named: Cell::new(false),
            saved_at: Cell::new(0),
            initial,
            name: Arc::clone(&name),
        });
        heap.charge(Global::size_for(&name));
        Ref::to(self.0.entry(name).or_insert(global))
    }

    pub(crate) fn reserve(&mut self, more: usize) {
        self.0.reserve(more);
    }

    /// Freezes those that have a value, and gives their values. No compiled code may store to any of them.
    pub(super) fn freeze(&self) -> impl Iterator<Item = Value> {
        let assigned = self.0.values().filter(|global| global.get() != Value::UNSET && !global.is_frozen());
        assigned.map(|global| {
            global.is_frozen.set(true);
            // However it came by its value, it is a constant now.
            [&global.varies, &global.is_open, &global.rebound].into_iter().for_each(|flag| flag.set(false));
            global.get()
        })
    }

    pub(super) fn trace(&self, tracer: &mut Tracer) {
        for global in self.0.values() {
            tracer.visit(global.get());
            tracer.visit(global.initial);
            global.named.set(false);
        }
    }

    /// Frees the unassigned globals that neither code nor an isolation refers to, and gives their size.
    pub(super) fn sweep(&mut self) -> usize {
        let is_needed = |global: &Global| global.named.get() || global.saved_at.get() > 0;
        let unused = self.0.extract_if(|_, global| global.get() == Value::UNSET && !is_needed(global));
        unused.map(|(name, _)| Global::size_for(&name)).sum()
    }
}

/// Changing a global may retire machine code, which takes more than the table.
impl Runtime {
    /// The global `name`, which is made if need be. This never collects.
    pub fn global(&mut self, name: &str) -> Ref<Global> {
        self.globals.find(name).unwrap_or_else(|| self.globals.add(&mut self.heap, name.into(), Value::UNSET))
    }

    /// Assigns `global` as a script does.
    #[inline]
    pub(crate) fn store_global(&mut self, global: Ref<Global>, value: Value) -> Outcome<()> {
        global.check_assignable()?;
        self.assign_global(global, value);
        self.journal.open(global);
        Ok(())
    }

    /// Assigns `global`, even if it is frozen.
    #[inline]
    pub fn assign_global(&mut self, global: Ref<Global>, value: Value) {
        if global.get() == Value::UNSET {
            // Compiled code may be calling the library function of that name.
            return self.define_global(global, value);
        }
        if !global.varies.get() && global.get() != value {
            self.let_vary(global);
        }
        self.journal.save(global);
        global.value.set(value);
    }

    /// Gives `global` a function or a class, which is likely to stay.
    pub fn define_global(&mut self, global: Ref<Global>, value: Value) {
        if global.get() != value && global.assumed.replace(false) {
            global.redefinitions.update(|count| count + 1);
            global.varies.update(|varies| varies || global.redefinitions.get() >= MOST_REDEFINITIONS);
            self.executor.invalidate(global);
        }
        self.journal.save(global);
        global.value.set(value);
    }

    /// The global that a text names, made ready for what the text does with it. This never collects.
    pub(crate) fn link_global(&mut self, usage: &GlobalUse) -> Ref<Global> {
        let known = self.globals.find(&usage.name);
        let global = known.unwrap_or_else(|| self.globals.add(&mut self.heap, Arc::clone(&usage.name), Value::UNSET));
        if global.is_frozen() {
            return global;
        }
        if usage.varies || usage.rebound {
            self.let_vary(global);
        }
        global.rebound.update(|rebound| rebound || usage.rebound);
        global
    }

    /// Makes `global` ready for compiled code that assigns it with a plain store.
    pub(crate) fn allow_plain_stores(&mut self, global: Ref<Global>) {
        debug_assert!(!global.is_frozen());
        self.let_vary(global);
        self.journal.add_plain_store(global);
    }

    pub(super) fn let_vary(&mut self, global: Ref<Global>) {
        global.varies.set(true);
        if global.assumed.replace(false) {
            self.executor.invalidate(global);
        }
    }
}
