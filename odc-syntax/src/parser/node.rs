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
    kind: K,
}

/// The children of a node whose kinds are wanted.
struct Children<'a, K, F> {
    rest: Option<rowan::Children<'a>>,
    offset: u32,
    is_wanted: F,
    vocabulary: PhantomData<K>,
}

impl<'a, K: Vocabulary> Node<'a, K> {
    pub(super) fn root(green: &'a GreenNodeData, offset: u32) -> Self {
        Self { green: NodeOrToken::Node(green), offset, kind: K::ALL[usize::from(green.kind().0)] }
    }

    pub fn kind(self) -> K {
        self.kind
    }

    #[inline(always)]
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
        self.children_where(|_| true)
    }

    /// How many those are.
    pub fn width(self) -> usize {
        self.green.into_node().map_or(0, |node| node.children().len())
    }

    /// The children that the grammar sees.
    pub fn children(self) -> impl Iterator<Item = Self> + use<'a, K> {
        self.children_where(|kind| !kind.is_trivia())
    }

    /// Its children of one kind.
    pub fn all(self, kind: K) -> impl Iterator<Item = Self> + use<'a, K> {
        self.children_where(move |other| other == kind)
    }

    /// Its children of the kinds that are wanted.
    #[inline(always)]
    pub fn children_where<F: Fn(K) -> bool>(self, is_wanted: F) -> impl Iterator<Item = Self> + use<'a, K, F> {
        let rest = self.green.into_node().map(GreenNodeData::children);
        Children { rest, offset: self.offset, is_wanted, vocabulary: PhantomData }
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

impl<'a, K: Vocabulary, F: Fn(K) -> bool> Iterator for Children<'a, K, F> {
    type Item = Node<'a, K>;

    #[inline(always)]
    fn next(&mut self) -> Option<Self::Item> {
        for green in self.rest.as_mut()? {
            let (offset, kind) = (self.offset, K::ALL[usize::from(green.kind().0)]);
            self.offset += u32::from(green.text_len());
            if (self.is_wanted)(kind) {
                return Some(Node { green, offset, kind });
            }
        }
        None
    }
}

impl<K: Vocabulary> fmt::Display for Node<'_, K> {
    /// Writes the tree, one node or token to a line.
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.dump(out, 0)
    }
}
