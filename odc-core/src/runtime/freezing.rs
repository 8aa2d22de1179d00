//! Freezing: making the globals that have a value, and all that they lead to, immutable.
//!
//! Whatever a frozen value leads to is frozen too. That holds because nothing can change a frozen value, not even the
//! host, and it is why a walk may stop at one.
//!
//! The operations themselves do not ask. Those who start one do: the interpreter and compiled code for an instruction,
//! a built-in function or method if its [`Effects`] say that it changes something, and the host's handles.

use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome, clip};

use super::{Effects, Global, Heaps, Runtime};
use crate::heap::{Boxed, Ref, Value};

impl Effects {
    /// Whether a built-in function or method with these effects changes its first argument, the only one that it may.
    pub const fn changes_first_argument(self) -> bool {
        const VALUES: Heaps = Heaps::LISTS.union(Heaps::MAPS).union(Heaps::FIELDS).union(Heaps::CLASSES);
        // What a callback changes is checked when that runs.
        self.writes.overlaps(VALUES) && !self.may_run_script
    }
}

impl Global {
    /// Fails if scripts may not assign or define it.
    #[inline]
    pub(crate) fn check_assignable(&self) -> Outcome<()> {
        if self.is_frozen() { Err(frozen_global(&self.name)) } else { Ok(()) }
    }
}

impl Runtime {
    /// Freezes the globals that have a value now. No run may be under way. This never collects.
    pub fn freeze(&mut self) {
        self.end_isolation(0);
        // Code that was compiled earlier tests no store, or stores to a global that is about to be frozen.
        if !self.heap.is_frozen() || self.journal.has_plain_stores_to(|global| global.get() != Value::UNSET) {
            self.executor.invalidate_all();
            self.journal.forget_plain_stores();
        }
        self.heap.start_freezing();
        let values = self.globals.freeze().chain([self.last]).collect();
        self.freeze_values(values);
    }

    /// Fails if `value` is frozen. Call it before changing a list, a map or an object.
    #[inline]
    pub fn check_mutable(&self, value: Value) -> Outcome<()> {
        if self.heap.is_frozen() && value.is_frozen() { refuse_change(value) } else { Ok(()) }
    }

    /// The same for the cell of a variable that closures share.
    pub(crate) fn check_cell_mutable(&self, cell: Value) -> Outcome<()> {
        let message = "this variable is captured by a frozen function, and cannot be assigned";
        if cell.is_frozen() { Err(Fault::new(ErrorKind::Type, message)) } else { Ok(()) }
    }

    /// Freezes what the host has just put into a frozen global, unless that will be undone. This never collects.
    pub fn refreeze(&mut self, global: Ref<Global>) {
        if global.is_frozen() && !self.journal.is_recording() && global.get().is_pointer() {
            // A compiled call that is under way may have found the value mutable.
            self.executor.invalidate(global);
            self.freeze_values(vec![global.get()]);
        }
    }

    fn freeze_values(&mut self, mut pending: Vec<Value>) {
        pending.retain(|&value| self.heap.freeze(value));
        while let Some(value) = pending.pop() {
            // Throwing a caught error again throws what it had at first, whatever its map says by now.
            let thrown = self.caught.thrown_with(value);
            let mut visit = |part| {
                if self.heap.freeze(part) {
                    pending.push(part);
                }
            };
            thrown.into_iter().for_each(&mut visit);
            each_part(value, visit);
            // Otherwise the first request to append to it would take its spare room, and less fuel than the next.
            value.long_text().inspect(|text| text.seal());
        }
    }
}

/// Visits the values that a script can get from `value`. Code has only literals and other code, which never change.
fn each_part(value: Value, mut visit: impl FnMut(Value)) {
    if let Some(list) = value.list() {
        list.elements().iter().for_each(|element| visit(element.get()));
    } else if let Some(map) = value.map() {
        map.entries().flat_map(<[Value; 2]>::from).for_each(visit);
    } else if let Some(object) = value.object() {
        object.words().iter().for_each(|word| visit(word.get()));
    } else if let Some(boxed) = value.boxed() {
        match boxed {
            Boxed::Bound { object, method } => [*object, *method].into_iter().for_each(visit),
            // A private copy holds whatever has replaced its methods.
            Boxed::Class(class) => class.methods().for_each(visit),
            Boxed::Int128 { .. }
            | Boxed::Big(_)
            | Boxed::Float(_)
            | Boxed::Decimal { .. }
            | Boxed::ShortText(_)
            | Boxed::LongText(_)
            | Boxed::Function(_)
            | Boxed::Native(_)
            | Boxed::Opaque(_)
            | Boxed::Unit(_) => {}
        }
    }
}

/// A value that could not be changed anyway is left to the operation, whose error says more.
#[cold]
fn refuse_change(value: Value) -> Outcome<()> {
    let (noun, help) = if value.list().is_some() {
        ("list", "change a copy, which `.copy()` makes")
    } else if value.map().is_some() {
        ("map", "change a copy, which `.copy()` makes")
    } else if value.object().is_some() {
        ("object", "change one that was made with `new` since the engine was frozen")
    } else {
        return Ok(());
    };
    Err(Fault::new(ErrorKind::Type, format!("this {noun} is frozen, and cannot be changed")).with_help(help))
}

#[cold]
fn frozen_global(name: &str) -> Fault {
    Fault::new(ErrorKind::Type, format!("`{}` is frozen, and cannot be assigned or defined again", clip(name)))
        .with_help("it had a value when the engine was frozen; use another name")
}
