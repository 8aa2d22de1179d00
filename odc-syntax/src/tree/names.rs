//! The names of globals, shared among the texts that a thread reads.
//!
//! A host that evaluates one short text after another names the same few globals in all of them. A small table of the
//! latest spares each text an allocation for each name.

use std::cell::RefCell;
use std::hash::BuildHasher;
use std::sync::Arc;

use foldhash::fast::FixedState;

const ENTRIES: usize = 128;
const LONGEST_SHARED: usize = 32;

thread_local! {
    static TABLE: RefCell<Vec<Option<Arc<str>>>> = const { RefCell::new(Vec::new()) };
}

pub(super) fn shared(name: &str) -> Arc<str> {
    let look_up = |table: &RefCell<Vec<Option<Arc<str>>>>| {
        let mut table = table.borrow_mut();
        if table.is_empty() {
            table.resize(ENTRIES, None);
        }
        match &mut table[FixedState::default().hash_one(name) as usize % ENTRIES] {
            Some(known) if **known == *name => Arc::clone(known),
            entry => Arc::clone(entry.insert(name.into())),
        }
    };
    // A thread that is ending has no table any more.
    (name.len() <= LONGEST_SHARED).then(|| TABLE.try_with(look_up).ok()).flatten().unwrap_or_else(|| name.into())
}
