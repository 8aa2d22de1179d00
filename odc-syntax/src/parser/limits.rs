//! How much a program may take.
//!
//! The limits live here, below the runtime, because reading a text is already subject to several of them.

use std::time::Duration;

use crate::diagnostics::{ErrorKind, Fault};

#[derive(Debug, Clone, Copy)]
pub struct Limits {
    /// Bytes of one text. Parsing takes time and memory in proportion.
    pub source_size: usize,
    /// Levels of nesting in a text. Every walk over a tree recurses that deep.
    pub nesting: usize,
    /// Calls under way, counted in every tier. Without it only interpreted calls are counted,
    /// against [`Limits::DEFAULT_CALL_DEPTH`], and compiled ones are bounded by their stack.
    pub call_depth: Option<usize>,
    /// Bits of one integer. One operation on integers cannot be interrupted.
    pub integer_bits: usize,
    /// Bytes of everything that a program can make grow.
    pub memory: usize,
    /// Units of work in one run.
    pub fuel: Option<u64>,
    /// The length of one run.
    pub time: Option<Duration>,
}

impl Limits {
    /// The call depth when none is set.
    pub const DEFAULT_CALL_DEPTH: usize = 200_000;
    /// Compiled code computes with integers of this many bits and asks no one.
    pub const LEAST_INTEGER_BITS: usize = 128;
    /// Offsets in a text are 32 bits wide, and decoding can triple a text's size.
    pub const MOST_SOURCE_SIZE: usize = 1 << 30;

    /// The error for an integer of more than `most_bits`.
    pub fn integer_too_large(most_bits: usize) -> Fault {
        Fault::new(ErrorKind::Limit, format!("the integer would be larger than the limit of {most_bits} bits"))
    }
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            source_size: 64 << 20,
            nesting: 256,
            call_depth: None,
            integer_bits: 1 << 24,
            memory: 1 << 30,
            fuel: None,
            time: None,
        }
    }
}
