//! The parsing machinery that all front ends share. It knows no language.
//!
//! A language lists its tokens and nodes with [`vocabulary!`](crate::vocabulary), and writes one
//! small function for each production over a [`Parser`]. Parsing never fails: it gives a rowan tree
//! whose text is the input, and all the errors. [`Node`] is the cheap way to read that tree.

mod builder;
mod lookalike;
mod node;
mod parser;
mod tokens;

use std::marker::PhantomData;
use std::sync::Arc;

use rowan::GreenNode;

pub use lookalike::plain_twin;
pub use node::Node;
pub use parser::Parser;
pub use tokens::{Token, rest_of_line, rest_of_string, tokenize, tokenize_from};

use crate::fault::{ErrorKind, Fault, Outcome};
use crate::limits::{Limits, describe_size};
use crate::signal::Signal;
use crate::source::{Source, Span};
use crate::stack;
use crate::tree::Binding;

/// The kinds of a language's tokens and nodes.
pub trait Vocabulary: Copy + Eq + Into<u16> + std::fmt::Debug + 'static {
    /// Every kind, in the order of their numbers.
    const ALL: &'static [Self];
    /// What the parser sees after the last token.
    const END: Self;
    /// A token that is none of the language's, or a node of tokens that had to be skipped.
    const ERROR: Self;
    /// The whole text.
    const ROOT: Self;

    /// Whether the grammar ignores such a token.
    fn is_trivia(self) -> bool;

    /// What is wrong with a token of this kind with this text.
    fn flaw(self, text: &str) -> Option<Flaw>;
}

/// Declares an enum of kinds, with the list of them that [`Vocabulary::ALL`] needs.
#[macro_export]
macro_rules! vocabulary {
    ($(#[$attribute:meta])* $visibility:vis enum $name:ident { $($(#[$pattern:meta])* $kind:ident,)* }) => {
        $(#[$attribute])*
        #[derive(Debug, Clone, Copy, PartialEq, Eq)]
        #[allow(missing_docs, reason = "a kind is described by its name and its pattern")]
        $visibility enum $name { $($(#[$pattern])* $kind,)* }

        impl $name {
            const KINDS: &'static [Self] = &[$(Self::$kind,)*];
        }

        impl From<$name> for u16 {
            fn from(kind: $name) -> u16 {
                kind as u16
            }
        }
    };
}

/// A syntax error that has no place yet.
#[derive(Debug)]
pub struct Flaw {
    /// The cause.
    pub message: String,
    /// What to do about it.
    pub help: Option<String>,
}

impl Flaw {
    /// Adds advice.
    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    /// The error for this flaw at `span`.
    pub fn at(self, source: &Arc<Source>, span: Span) -> Fault {
        let mut fault = Fault::new(ErrorKind::Syntax, self.message).at(source.place(span));
        fault.help = self.help;
        fault
    }
}

impl<T: Into<String>> From<T> for Flaw {
    fn from(message: T) -> Self {
        Self { message: message.into(), help: None }
    }
}

/// How to read a text.
#[derive(Debug, Clone, Copy, Default)]
pub struct Options<'a> {
    /// Of these, the size of the source, its nesting and the size of integers matter here.
    pub limits: Limits,
    /// How names find their declarations.
    pub binding: Binding,
    /// Whether a malformed line should fail when it is reached, and not the whole text at once.
    pub recover: bool,
    /// Polled while reading.
    pub signal: Option<&'a Signal>,
    /// Whether to show the lossless tree on standard error.
    pub dump_syntax: bool,
    /// Whether to show the resolved tree there.
    pub dump_tree: bool,
}

/// No walk over a tree needs more stack than this for each level of nesting, even unoptimised.
const STACK_PER_LEVEL: usize = 64 << 10;

impl Options<'_> {
    /// Runs `work` where it can recurse over any tree of `source`, and drop it.
    pub fn guard<T>(&self, source: &Source, work: impl FnOnce(&Self) -> Outcome<T>) -> Outcome<T> {
        let most = self.limits.source_size.min(Limits::MOST_SOURCE_SIZE);
        if source.text.len() > most {
            let message = format!("{} is larger than the limit of {} for a source", source.name, describe_size(most));
            return Err(Fault::new(ErrorKind::Limit, message));
        }
        stack::switch(|room| {
            let mut options = *self;
            options.limits.nesting = options.limits.nesting.min(room.addresses.len() / STACK_PER_LEVEL);
            work(&options)
        })
    }

    /// Fails if the work should stop.
    pub fn poll(&self) -> Outcome<()> {
        self.signal.map_or(Ok(()), Signal::poll)
    }

    /// Whether the work should stop. What is left may then be skipped, as long as a poll follows.
    pub fn should_stop(&self) -> bool {
        self.signal.is_some_and(Signal::is_raised)
    }

    /// How many errors are worth finding. More would bury the first, or fill the memory.
    pub fn most_faults(&self) -> usize {
        if self.recover { 100_000 } else { 20 }
    }

    /// Makes one error of all that a text has, in the order of their places.
    pub fn reject(&self, mut faults: Vec<Fault>) -> Outcome<()> {
        faults.sort_by_key(|fault| fault.place.as_ref().map(|place| place.span.start));
        faults.truncate(Options::default().most_faults());
        Fault::join(faults).map_or(Ok(()), Err)
    }
}

/// A lossless tree, and what is wrong with it.
pub struct Parse<K> {
    green: GreenNode,
    /// The errors, each with the number of lines that [`Parser::end_line`] had ended before it.
    pub faults: Vec<(usize, Fault)>,
    /// Whether the first thing wrong is that the text stops too soon.
    pub unfinished: bool,
    vocabulary: PhantomData<K>,
}

impl<K: Vocabulary> Parse<K> {
    /// The node of the whole text.
    pub fn root(&self) -> Node<'_, K> {
        Node::root(&self.green)
    }

    /// The errors alone.
    pub fn all_faults(&self) -> Vec<Fault> {
        self.faults.iter().map(|(_, fault)| fault.clone()).collect()
    }
}
