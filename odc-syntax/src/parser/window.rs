//! The tokens between the end of the tree and as far as a grammar may look. No more are ever held.
//!
//! The window is refilled in batches, and always holds `LOOK_AHEAD` tokens unless the text has fewer left. So what a
//! grammar sees does not depend on where a batch ends.

use super::{Options, Token, Vocabulary};

/// How many tokens a grammar can see ahead, trivia aside.
const LOOK_AHEAD: usize = 1000;
const TOKENS_PER_POLL: usize = 32;
const FIRST_CAPACITY: usize = 32;
/// A copy of a shorter token is too small to matter.
const LONG_TOKEN: usize = 4096;

/// Reads one batch, and says whether there may be more. A lexer is inlined into this, and not called for each token.
type Reader<'a, K> = Box<dyn FnMut(&mut Queues<K>) -> bool + 'a>;

pub(super) struct Window<'a, K> {
    /// The tokens after those in sight, unless there are none.
    rest: Option<Reader<'a, K>>,
    queues: Queues<K>,
}

struct Queues<K> {
    tokens: Queue<K>,
    /// Trivia is kept apart, so that looking ahead need not step over any amount of it.
    trivia: Queue<K>,
}

/// What has been taken from its front stays there until the next batch.
struct Queue<K> {
    all: Vec<Token<K>>,
    front: usize,
}

impl<'a, K: Vocabulary> Window<'a, K> {
    /// A window that holds the first batch.
    #[inline]
    pub fn new(mut tokens: impl Iterator<Item = Token<K>> + 'a, options: &'a Options<'a>) -> Self {
        let queue = || Queue { all: Vec::with_capacity(FIRST_CAPACITY), front: 0 };
        let mut queues = Queues { tokens: queue(), trivia: queue() };
        let has_more = queues.read(&mut tokens, options);
        let rest = has_more.then(|| Box::new(move |queues: &mut Queues<K>| queues.read(&mut tokens, options)) as _);
        Self { rest, queues }
    }

    /// The token that is `distance` after the next, trivia aside.
    #[inline]
    pub fn peek(&self, distance: usize) -> Option<Token<K>> {
        self.queues.tokens.all.get(self.queues.tokens.front + distance).copied()
    }

    /// The next token and those after it.
    pub fn ahead(&self) -> impl Iterator<Item = Token<K>> {
        self.held().iter().copied().take(LOOK_AHEAD)
    }

    /// The same, but also those that are beyond a grammar's sight.
    #[inline]
    pub fn held(&self) -> &[Token<K>] {
        &self.queues.tokens.all[self.queues.tokens.front..]
    }

    /// Moves past the next token, of which there must be one.
    #[inline]
    pub fn advance(&mut self) {
        self.queues.tokens.front += 1;
    }

    /// Takes the first piece of trivia, if that starts before `offset`.
    #[inline]
    pub fn take_trivia(&mut self, offset: u32) -> Option<Token<K>> {
        let Queue { all, front } = &mut self.queues.trivia;
        all.get(*front).copied().filter(|trivia| trivia.span.start < offset).inspect(|_| *front += 1)
    }

    /// Whether it is time to [`Window::fill`] it.
    #[inline]
    pub fn is_short(&self) -> bool {
        self.rest.is_some() && self.held().len() < LOOK_AHEAD
    }

    /// Reads further ahead, unless the work should stop. Gives how many tokens it held before.
    pub fn fill(&mut self) -> usize {
        for queue in [&mut self.queues.tokens, &mut self.queues.trivia] {
            queue.all.drain(..std::mem::take(&mut queue.front));
        }
        let known = self.held().len();
        self.rest.take_if(|read| !read(&mut self.queues));
        known
    }
}

impl<K: Vocabulary> Queues<K> {
    #[inline(never)]
    fn read(&mut self, tokens: &mut impl Iterator<Item = Token<K>>, options: &Options<'_>) -> bool {
        while self.tokens.all.len() < 2 * LOOK_AHEAD && !options.should_stop() {
            for _ in 0..TOKENS_PER_POLL {
                let Some(token) = tokens.next() else { return false };
                // A token is copied before the next poll, and one token can be most of a text.
                if token.span.range().len() > LONG_TOKEN {
                    options.require(token.span.range().len() * if token.kind.is_trivia() { 1 } else { 2 });
                }
                if token.kind.is_trivia() {
                    options.charge(2 * size_of::<Token<K>>());
                    self.trivia.all.push(token);
                } else {
                    self.tokens.all.push(token);
                }
            }
        }
        true
    }
}
