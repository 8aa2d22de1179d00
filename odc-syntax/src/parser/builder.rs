//! Builds rowan's green tree from the bottom up.
//!
//! rowan's own builder starts each tree with an empty cache, which is a third of the cost of a one-line
//! formula. This one shares short tokens through a small table that lasts as long as its thread.

use std::cell::Cell;
use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use rowan::{GreenNode, GreenToken, NodeOrToken, SyntaxKind};

use crate::source::Span;

const CHARACTERS: usize = 128;
const HASHED: usize = 512;
const LONGEST_SHARED: usize = 24;
/// A thread keeps room for this many children from one tree to the next.
const KEPT_CHILDREN: usize = 256;

type Child = NodeOrToken<GreenNode, GreenToken>;

thread_local! {
    static SPARE: Cell<(Vec<Child>, Vec<Option<GreenToken>>)> = const { Cell::new((Vec::new(), Vec::new())) };
}

/// Where a node may turn out to have started.
#[derive(Clone, Copy)]
pub struct Checkpoint(usize);

pub(super) struct Builder {
    /// The finished nodes and tokens that have no parent yet, in the order of the text.
    children: Vec<Child>,
    table: Vec<Option<GreenToken>>,
}

impl Builder {
    pub fn new() -> Self {
        let (children, mut table) = SPARE.try_with(Cell::take).unwrap_or_default();
        if table.is_empty() {
            table.resize(CHARACTERS + HASHED, None);
        }
        Self { children, table }
    }

    /// Adds the token at `span` of `text`. Most are one character, and each of those has an entry to itself.
    #[inline(always)]
    pub fn token(&mut self, kind: SyntaxKind, text: &str, span: Span) {
        let token = if span.end == span.start + 1
            && let Some(Some(token)) = self.table.get(usize::from(text.as_bytes()[span.start as usize]))
            && token.kind() == kind
        {
            token.clone()
        } else {
            self.look_up(kind, &text[span.range()])
        };
        self.children.push(token.into());
    }

    #[inline]
    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint(self.children.len())
    }

    pub fn wrap(&mut self, start: Checkpoint, kind: SyntaxKind) {
        let node = GreenNode::new(kind, &mut self.children.drain(start.0..));
        self.children.push(node.into());
    }

    /// Makes a root of all that has been built, and starts afresh.
    pub fn finish(&mut self, kind: SyntaxKind) -> GreenNode {
        GreenNode::new(kind, &mut self.children.drain(..))
    }

    fn look_up(&mut self, kind: SyntaxKind, text: &str) -> GreenToken {
        let index = match *text.as_bytes() {
            [character] => usize::from(character),
            _ if text.len() > LONGEST_SHARED => return GreenToken::new(kind, text),
            _ => CHARACTERS + FixedState::default().hash_one(text) as usize % HASHED,
        };
        match &mut self.table[index] {
            Some(token) if token.kind() == kind && token.text() == text => token.clone(),
            entry => entry.insert(GreenToken::new(kind, text)).clone(),
        }
    }
}

impl Drop for Builder {
    fn drop(&mut self) {
        self.children.clear();
        self.children.shrink_to(KEPT_CHILDREN);
        let spare = (std::mem::take(&mut self.children), std::mem::take(&mut self.table));
        // A thread that is ending has no table any more.
        let _ = SPARE.try_with(|kept| kept.set(spare));
    }
}
