//! The parsing machinery that all front ends share. It knows no language.
//!
//! A language lists its tokens and nodes with [`vocabulary!`](crate::vocabulary), and writes one
//! small function for each production over a [`Parser`]. Parsing never fails: it gives a rowan tree
//! whose text is the input, and all the errors. [`Node`] is the cheap way to read that tree.
//!
//! No text can harm the host while it is read. Every recursion passes through [`Parser::nested`], every
//! allocation is charged to the [`Options`], and the parser polls them at each token. A long text is read in
//! *chunks* of whole lines, so that only one chunk's trees exist at a time.

mod builder;
mod cursor;
mod limits;
mod lookalike;
mod node;
mod numerals;
mod options;
mod signal;
pub mod stack;
mod tokens;
mod window;

use std::marker::PhantomData;
use std::sync::Arc;

use rowan::GreenNode;

pub use cursor::Parser;
pub use limits::Limits;
pub use lookalike::plain_twin;
pub use node::Node;
pub use numerals::{Number, Numeral, parse_integer, parse_number};
pub use options::{Binding, Budget, MOST_FAULTS, Options};
pub use signal::Signal;
pub use tokens::{Token, rest_of_line, rest_of_string, token_at, tokenize};

use crate::diagnostics::{ErrorKind, Fault, Outcome};
use crate::source::{Source, Span};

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

    /// Whether any token of this kind can have something wrong with it. Most are then not looked at.
    fn may_be_malformed(self) -> bool {
        true
    }

    /// What is wrong with a token of this kind with this text.
    fn error_in(self, text: &str) -> Option<SyntaxError>;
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
pub struct SyntaxError {
    pub message: String,
    pub help: Option<String>,
}

impl SyntaxError {
    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    pub fn at(self, source: &Arc<Source>, span: Span) -> Fault {
        let mut fault = Fault::new(ErrorKind::Syntax, self.message).at(source.place(span));
        fault.help = self.help;
        fault
    }
}

impl<T: Into<String>> From<T> for SyntaxError {
    fn from(message: T) -> Self {
        Self { message: message.into(), help: None }
    }
}

/// Makes one error of all that a text has, in the order of their places.
pub fn reject(mut faults: Vec<Fault>) -> Outcome<()> {
    if faults.is_empty() {
        return Ok(());
    }
    faults.sort_by_key(|fault| fault.place.as_ref().map(|place| place.span.start));
    faults.truncate(MOST_FAULTS);
    Fault::join(faults).map_or(Ok(()), Err)
}

/// The lossless tree of a text or of a chunk of it, and what is wrong with it.
pub struct Parse<K> {
    green: GreenNode,
    offset: u32,
    /// The errors, each with the number of lines that [`Parser::end_line`] had ended in this tree before it.
    pub faults: Vec<(usize, Fault)>,
    /// Whether the first thing wrong is that the text stops too soon.
    pub unfinished: bool,
    vocabulary: PhantomData<K>,
}

impl<K: Vocabulary> Parse<K> {
    pub fn root(&self) -> Node<'_, K> {
        Node::root(&self.green, self.offset)
    }

    pub fn all_faults(&self) -> Vec<Fault> {
        self.faults.iter().map(|(_, fault)| fault.clone()).collect()
    }
}
