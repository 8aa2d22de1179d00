//! The tokens between the end of the tree and as far as a grammar may look. No more are ever held.
//!
//! The window is refilled in batches, and always holds `LOOK_AHEAD` tokens unless the text has fewer left. So what a
//! grammar sees does not depend on where a batch ends.

use std::collections::VecDeque;

use super::{Options, Token, Vocabulary};

/// How many tokens a grammar can see ahead, trivia aside.
const LOOK_AHEAD: usize = 1000;
const FIRST_CAPACITY: usize = 32;
/// A copy of a shorter token is too small to matter.
const LONG_TOKEN: usize = 4096;

pub(super) struct Window<'a, K> {
    /// The tokens after those in sight, unless there are none.
    rest: Option<Box<dyn Iterator<Item = Token<K>> + 'a>>,
    tokens: VecDeque<Token<K>>,
    /// Trivia is kept apart, so that looking ahead need not step over any amount of it.
    trivia: VecDeque<Token<K>>,
}

impl<'a, K: Vocabulary> Window<'a, K> {
    pub fn new(tokens: impl Iterator<Item = Token<K>> + 'a) -> Self {
        let queue = || VecDeque::with_capacity(FIRST_CAPACITY);
        Self { rest: Some(Box::new(tokens)), tokens: queue(), trivia: queue() }
    }

    /// The next token that is not trivia.
    #[inline]
    pub fn next(&self) -> Option<Token<K>> {
        self.tokens.front().copied()
    }

    /// That one, and those after it.
    pub fn ahead(&self) -> impl Iterator<Item = Token<K>> {
        self.tokens.iter().copied().take(LOOK_AHEAD)
    }

    /// Moves past the next token.
    #[inline]
    pub fn advance(&mut self) {
        self.tokens.pop_front();
    }

    /// Takes the first piece of trivia, if that comes before the next token.
    #[inline]
    pub fn take_trivia(&mut self) -> Option<Token<K>> {
        let next = self.next();
        self.trivia.pop_front_if(|trivia| next.is_none_or(|next| trivia.span.start < next.span.start))
    }

    /// Whether it is time to [`Window::fill`] it.
    #[inline]
    pub fn is_short(&self) -> bool {
        self.rest.is_some() && self.tokens.len() < LOOK_AHEAD
    }

    /// Reads further ahead, unless the work should stop. Gives the new tokens, without trivia.
    pub fn fill(&mut self, options: &Options<'_>) -> impl Iterator<Item = Token<K>> {
        let known = self.tokens.len();
        while self.tokens.len() < 2 * LOOK_AHEAD && !options.should_stop() {
            let Some(token) = self.rest.as_mut().and_then(Iterator::next) else {
                self.rest = None;
                break;
            };
            // A token is copied before the next poll, and one token can be most of a text.
            if token.span.range().len() > LONG_TOKEN {
                options.require(token.span.range().len() * if token.kind.is_trivia() { 1 } else { 2 });
            }
            if token.kind.is_trivia() {
                options.charge(2 * size_of::<Token<K>>());
                self.trivia.push_back(token);
            } else {
                self.tokens.push_back(token);
            }
        }
        self.tokens.range(known..).copied()
    }
}
