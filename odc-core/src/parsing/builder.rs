//! Builds rowan's green tree from the bottom up.
//!
//! rowan's own builder starts each tree with an empty cache, which is a third of the cost of a one-line
//! formula. This one shares short tokens through a small table that lasts as long as its thread.

use std::cell::Cell;
use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use rowan::{GreenNode, GreenToken, NodeOrToken, SyntaxKind};

const TABLE_SIZE: usize = 512;
const LONGEST_SHARED: usize = 24;

thread_local! {
    static TABLE: Cell<Vec<Option<GreenToken>>> = const { Cell::new(Vec::new()) };
}

/// Where a node may turn out to have started.
#[derive(Clone, Copy)]
pub struct Checkpoint(usize);

pub(super) struct Builder {
    /// All that has no parent yet.
    orphans: Vec<NodeOrToken<GreenNode, GreenToken>>,
    table: Vec<Option<GreenToken>>,
}

impl Builder {
    pub fn new() -> Self {
        let mut table = TABLE.try_with(Cell::take).unwrap_or_default();
        table.resize(TABLE_SIZE, None);
        Self { orphans: Vec::with_capacity(32), table }
    }

    pub fn token(&mut self, kind: SyntaxKind, text: &str) {
        let token = if text.len() > LONGEST_SHARED {
            GreenToken::new(kind, text)
        } else {
            match &mut self.table[FixedState::default().hash_one(text) as usize % TABLE_SIZE] {
                Some(token) if token.kind() == kind && token.text() == text => token.clone(),
                entry => entry.insert(GreenToken::new(kind, text)).clone(),
            }
        };
        self.orphans.push(token.into());
    }

    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint(self.orphans.len())
    }

    pub fn wrap(&mut self, start: Checkpoint, kind: SyntaxKind) {
        let node = GreenNode::new(kind, self.orphans.drain(start.0..));
        self.orphans.push(node.into());
    }

    /// Makes a root of all that has been built, and starts afresh.
    pub fn finish(&mut self, kind: SyntaxKind) -> GreenNode {
        GreenNode::new(kind, self.orphans.drain(..))
    }
}

impl Drop for Builder {
    fn drop(&mut self) {
        // A thread that is ending has no table any more.
        let _ = TABLE.try_with(|table| table.set(std::mem::take(&mut self.table)));
    }
}
