//! Builds rowan's green tree from the bottom up.
//!
//! rowan's own builder starts each tree with an empty cache, which is a third of the cost of a one-line
//! formula. This one shares short tokens through a small table that lasts as long as its thread.

use std::cell::Cell;
use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use rowan::{GreenNode, GreenToken, NodeOrToken, SyntaxKind};

const CHARACTERS: usize = 128;
const HASHED: usize = 512;
const LONGEST_SHARED: usize = 24;

thread_local! {
    static TABLE: Cell<Vec<Option<GreenToken>>> = const { Cell::new(Vec::new()) };
}

/// Where a node may turn out to have started.
#[derive(Clone, Copy)]
pub struct Checkpoint(usize);

pub(super) struct Builder {
    /// The finished nodes and tokens that have no parent yet, in the order of the text.
    children: Vec<NodeOrToken<GreenNode, GreenToken>>,
    table: Vec<Option<GreenToken>>,
}

impl Builder {
    pub fn new() -> Self {
        let mut table = TABLE.try_with(Cell::take).unwrap_or_default();
        table.resize(CHARACTERS + HASHED, None);
        Self { children: Vec::with_capacity(32), table }
    }

    pub fn token(&mut self, kind: SyntaxKind, text: &str) {
        let token = match self.entry(text) {
            Some(Some(token)) if token.kind() == kind && (text.len() == 1 || token.text() == text) => token.clone(),
            Some(entry) => entry.insert(GreenToken::new(kind, text)).clone(),
            None => GreenToken::new(kind, text),
        };
        self.children.push(token.into());
    }

    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint(self.children.len())
    }

    pub fn wrap(&mut self, start: Checkpoint, kind: SyntaxKind) {
        let node = GreenNode::new(kind, self.children.drain(start.0..));
        self.children.push(node.into());
    }

    /// Makes a root of all that has been built, and starts afresh.
    pub fn finish(&mut self, kind: SyntaxKind) -> GreenNode {
        GreenNode::new(kind, self.children.drain(..))
    }

    /// Most tokens are one character, and each of those has an entry to itself.
    fn entry(&mut self, text: &str) -> Option<&mut Option<GreenToken>> {
        let index = match *text.as_bytes() {
            [character] => usize::from(character),
            _ if text.len() > LONGEST_SHARED => return None,
            _ => CHARACTERS + FixedState::default().hash_one(text) as usize % HASHED,
        };
        self.table.get_mut(index)
    }
}

impl Drop for Builder {
    fn drop(&mut self) {
        // A thread that is ending has no table any more.
        let _ = TABLE.try_with(|table| table.set(std::mem::take(&mut self.table)));
    }
}
