//! Isolation: undoing what has been done to the globals and the settings since some moment.
//!
//! Isolations nest, and each has its part of one *journal*. A global's old value is saved there before it is first
//! changed in the innermost isolation, so the work is in proportion to what changes, and not to what exists.
//!
//! Two kinds of store do not stop to save anything.
//!
//! - The interpreter's loop stores to a global that is *open*. The slow path opens one after saving it, and all are
//!   closed whenever an isolation begins or ends.
//! - Compiled code makes *plain stores*. The globals that any code does this to are saved in advance.

use super::{Global, Runtime};
use crate::heap::{Ref, Tracer, Value};

#[derive(Default)]
pub(crate) struct Journal {
    /// The isolations under way, outermost first.
    levels: Vec<Level>,
    entries: Vec<Entry>,
    open: Vec<Ref<Global>>,
    plainly_stored: Vec<Ref<Global>>,
}

/// How things were when an isolation began.
struct Level {
    entries: usize,
    scale: usize,
    output_base: u8,
    last: Value,
}

/// How a global was before an isolation changed it.
struct Entry {
    global: Ref<Global>,
    value: Value,
    saved_at: u32,
}

impl Journal {
    #[inline]
    pub(super) fn is_recording(&self) -> bool {
        !self.levels.is_empty()
    }

    /// Call this before changing `global`.
    #[inline]
    pub(super) fn save(&mut self, global: Ref<Global>) {
        let depth = self.levels.len() as u32;
        if global.saved_at.get() < depth {
            // Code that is compiled from now on must expect it to be unassigned again.
            global.rebound.update(|rebound| rebound || global.get() == Value::UNSET);
            self.entries.push(Entry { global, value: global.get(), saved_at: global.saved_at.replace(depth) });
        }
    }

    /// Lets the interpreter's loop store to `global`, which has been saved, if nothing takes it for a constant.
    #[inline]
    pub(super) fn open(&mut self, global: Ref<Global>) {
        if global.varies.get() && !global.is_open.replace(true) {
            self.open.push(global);
        }
    }

    pub(super) fn add_plain_store(&mut self, global: Ref<Global>) {
        self.save(global);
        if !global.is_plainly_stored.replace(true) {
            self.plainly_stored.push(global);
        }
    }

    pub(super) fn has_plain_stores_to(&self, test: impl Fn(&Global) -> bool) -> bool {
        self.plainly_stored.iter().any(|global| test(global))
    }

    /// Call this once all machine code has been retired.
    pub(super) fn forget_plain_stores(&mut self) {
        self.plainly_stored.drain(..).for_each(|global| global.is_plainly_stored.set(false));
    }

    pub(super) fn trace(&self, tracer: &mut Tracer) {
        let values = self.entries.iter().map(|entry| entry.value);
        values.chain(self.levels.iter().map(|level| level.last)).for_each(|value| tracer.visit(value));
    }

    /// Between marking and sweeping: forgets the stores of code that is gone, since their globals may be freed.
    pub(super) fn sweep(&mut self) {
        let is_unnamed = |global: &mut Ref<Global>| !global.named.get();
        self.open.extract_if(.., is_unnamed).for_each(|global| global.is_open.set(false));
        self.plainly_stored.extract_if(.., is_unnamed).for_each(|global| global.is_plainly_stored.set(false));
    }

    /// Makes sure that no store goes past the isolation that is now the innermost.
    #[inline]
    fn watch_stores(&mut self) {
        self.open.drain(..).for_each(|global| global.is_open.set(false));
        if self.is_recording() {
            (0..self.plainly_stored.len()).for_each(|index| self.save(self.plainly_stored[index]));
        }
    }
}

impl Runtime {
    /// Begins an isolation, and gives the number of those around it. This never collects.
    pub fn begin_isolation(&mut self) -> usize {
        let entries = self.journal.entries.len();
        self.journal.levels.push(Level { entries, scale: self.scale, output_base: self.output.base, last: self.last });
        self.journal.watch_stores();
        self.journal.levels.len() - 1
    }

    /// Undoes and ends all isolations but the `outer` ones. This never collects, and runs none of the host's code.
    pub fn end_isolation(&mut self, outer: usize) {
        let Some(level) = self.journal.levels.get(outer) else { return };
        let kept = level.entries;
        (self.scale, self.output.base, self.last) = (level.scale, level.output_base, level.last);
        self.journal.levels.truncate(outer);
        while self.journal.entries.len() > kept
            && let Some(Entry { global, value, saved_at }) = self.journal.entries.pop()
        {
            // The next request is likely to change it too, and should not retire code again.
            if global.get() != value {
                self.let_vary(global);
            }
            global.value.set(value);
            global.saved_at.set(saved_at);
        }
        self.journal.watch_stores();
    }
}
