//! A view of rowan's green tree that knows its offsets and, unlike the red tree, never allocates.

use std::fmt;
use std::marker::PhantomData;

use rowan::{GreenNodeData, GreenTokenData, NodeOrToken};

use super::Vocabulary;
use crate::source::Span;

/// A node or a token of a lossless tree.
#[derive(Clone, Copy)]
pub struct Node<'a, K> {
    green: NodeOrToken<&'a GreenNodeData, &'a GreenTokenData>,
    offset: u32,
    vocabulary: PhantomData<K>,
}

impl<'a, K: Vocabulary> Node<'a, K> {
    pub(super) fn root(green: &'a GreenNodeData, offset: u32) -> Self {
        Self { green: NodeOrToken::Node(green), offset, vocabulary: PhantomData }
    }

    pub fn kind(self) -> K {
        K::ALL[usize::from(self.green.kind().0)]
    }

    pub fn span(self) -> Span {
        Span { start: self.offset, end: self.offset + u32::from(self.green.text_len()) }
    }

    /// A token's text. A node has none of its own.
    pub fn text(self) -> &'a str {
        self.green.into_token().map_or("", GreenTokenData::text)
    }

    pub fn is_token(self) -> bool {
        self.green.as_token().is_some()
    }

    /// Its children, white space and comments among them.
    pub fn children_with_trivia(self) -> impl Iterator<Item = Self> + use<'a, K> {
        let (mut offset, mut children) = (self.offset, self.green.into_node().map(GreenNodeData::children));
        std::iter::from_fn(move || {
            let child = Self { green: children.as_mut()?.next()?, offset, vocabulary: PhantomData };
            offset = child.span().end;
            Some(child)
        })
    }

    /// The children that the grammar sees.
    pub fn children(self) -> impl Iterator<Item = Self> + use<'a, K> {
        self.children_with_trivia().filter(|child| !child.kind().is_trivia())
    }

    /// Its children of one kind.
    pub fn all(self, kind: K) -> impl Iterator<Item = Self> + use<'a, K> {
        self.children_with_trivia().filter(move |child| child.kind() == kind)
    }

    /// Its first child of one kind.
    pub fn child(self, kind: K) -> Option<Self> {
        self.all(kind).next()
    }

    /// Calls `visit` for it and everything in it, in the order of the text.
    pub fn walk(self, visit: &mut impl FnMut(Self)) {
        visit(self);
        self.children_with_trivia().for_each(|child| child.walk(visit));
    }

    fn dump(self, out: &mut fmt::Formatter<'_>, indent: usize) -> fmt::Result {
        write!(out, "{}{:?} {:?}", " ".repeat(indent), self.kind(), self.span().range())?;
        if self.is_token() { writeln!(out, " {:?}", self.text()) } else { writeln!(out) }?;
        self.children_with_trivia().try_for_each(|child| child.dump(out, indent + 2))
    }
}

impl<K: Vocabulary> fmt::Display for Node<'_, K> {
    /// Writes the tree, one node or token to a line.
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.dump(out, 0)
    }
}
