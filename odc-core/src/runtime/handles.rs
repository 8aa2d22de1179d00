//! The values that the host holds, and which are therefore roots.
//!
//! A handle may be dropped on any thread, so it does not tell the engine. The engine keeps a clone of each, and
//! forgets those of which it has the only one.

use std::any::TypeId;
use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use foldhash::HashMap;
use odc_syntax::diagnostics::{ErrorKind, Fault, Outcome};

use crate::heap::{Tracer, Value};

/// A value that lives as long as any clone of this does.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Root(Arc<Held>);

#[derive(Debug, PartialEq, Eq)]
struct Held {
    value: Value,
    engine: u64,
}

pub struct Handles {
    engine: u64,
    roots: RefCell<Vec<Root>>,
    /// The classes of the host's types.
    pub classes: HashMap<TypeId, Value>,
}

impl Handles {
    pub(super) fn new() -> Self {
        static ENGINES: AtomicU64 = AtomicU64::new(0);
        Self { engine: ENGINES.fetch_add(1, Ordering::Relaxed), roots: RefCell::default(), classes: HashMap::default() }
    }

    /// Keeps `value` alive for the host.
    pub fn root(&self, value: Value) -> Root {
        let mut roots = self.roots.borrow_mut();
        // Doing this only when the list is full, and then leaving it half empty, takes constant time on average.
        if roots.len() == roots.capacity() {
            forget_dropped(&mut roots);
            let live = roots.len();
            roots.reserve(live);
        }
        roots.push_mut(Root(Arc::new(Held { value, engine: self.engine }))).clone()
    }

    /// The value of `root`, which must be this engine's.
    #[inline]
    pub fn value_of(&self, root: &Root) -> Outcome<Value> {
        if root.0.engine == self.engine {
            Ok(root.0.value)
        } else {
            Err(Fault::new(ErrorKind::Type, "this handle belongs to another engine"))
        }
    }

    pub(super) fn trace(&mut self, tracer: &mut Tracer) {
        let roots = self.roots.get_mut();
        forget_dropped(roots);
        roots.iter().map(|root| &root.0.value).chain(self.classes.values()).for_each(|&value| tracer.visit(value));
    }
}

fn forget_dropped(roots: &mut Vec<Root>) {
    roots.retain(|root| Arc::strong_count(&root.0) > 1);
}
