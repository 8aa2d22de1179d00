//! How to read a text, and the time and the memory that doing so may take.
//!
//! Every stage of reading says what it is about to allocate, and asks [`Options::should_stop`] as it goes.
//! So a text that is too much for the memory limit is given up just as one that is interrupted.

use std::cell::Cell;
use std::sync::Arc;

use super::{Limits, Signal, stack};
use crate::diagnostics::describe_size;
use crate::diagnostics::{ErrorKind, Fault, Outcome};
use crate::source::{Allowance, Input, MOST_GROWTH, Refusal, Source};

/// How many errors of a text are worth finding, or of each line if it recovers. More would bury the first.
pub const MOST_FAULTS: usize = 20;
/// No walk over a tree needs more stack than this for each level of nesting, even unoptimised.
const STACK_PER_LEVEL: usize = 64 << 10;
/// A short text is read even when memory is full, since it may be the one that frees it.
const LEAST_BUDGET: usize = 512 << 10;

/// Which declaration a name refers to.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Binding {
    /// The nearest one around it in the text.
    #[default]
    Static,
    /// The latest one among the calls under way.
    Dynamic,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Options<'a> {
    /// Of these, the memory, the size of the source, its nesting and the size of integers matter here.
    pub limits: Limits,
    /// How much of that memory is taken already.
    pub memory_used: usize,
    pub binding: Binding,
    /// Whether the text is in desk mode, where a line break ends a line and `/` gives the true quotient.
    pub desk: bool,
    /// Whether a malformed line should fail when it is reached, and not the whole text at once.
    pub recover: bool,
    /// Whether assignments, loops, definitions and imports are errors.
    pub expression_only: bool,
    /// The names of the parameters, if the text is read as a formula.
    pub parameters: &'a [String],
    /// Polled while reading.
    pub signal: Option<&'a Signal>,
    /// Whether to show the lossless tree on standard error.
    pub dump_syntax: bool,
    /// Whether to show the resolved tree there.
    pub dump_tree: bool,
    /// Whether to show there each type that an o3 metacluster expands to.
    pub dump_types: bool,
    /// The proc at which an o3 program starts, as `$T$p`.
    pub entry_point: Option<&'a str>,
    /// There is one inside [`Options::guard`].
    pub budget: Option<&'a Budget>,
}

/// The bytes that one reading may take, and those that it has.
#[derive(Debug, Default)]
pub struct Budget {
    room: usize,
    /// What the result holds.
    kept: Cell<usize>,
    /// What is freed once the current chunk of lines has become bytecode.
    transient: Cell<usize>,
}

impl Options<'_> {
    /// Runs `work` where it can recurse over any tree of `source`, and drop it.
    pub fn guard<T>(&self, source: &Source, work: impl FnOnce(&Options<'_>) -> Outcome<T>) -> Outcome<T> {
        if source.text.len() > self.longest_text() {
            return Err(self.too_long(&source.name));
        }
        let room = self.free_memory();
        let budget = Budget { room, kept: source.size().into(), transient: 0.into() };
        stack::switch(|stack| {
            let mut options = Options { budget: Some(&budget), ..*self };
            options.limits.nesting = options.limits.nesting.min(stack.addresses.len() / STACK_PER_LEVEL);
            work(&options)
        })
    }

    /// The text of `input`, if reading and decoding it stay within the limits.
    #[inline]
    pub fn decode(&self, input: Input) -> Outcome<Arc<Source>> {
        match input {
            Input::Text(source) => Ok(source),
            Input::Encoded(_) | Input::Abandoned(_) => self.decode_within_limits(input),
        }
    }

    fn decode_within_limits(&self, input: Input) -> Outcome<Arc<Source>> {
        let (start, allowance) = (input.start(), Allowance { text: self.longest_text(), memory: self.free_memory() });
        let name = &start.source.name;
        input.decode(allowance, &|| self.poll()).map_err(|refusal| match refusal {
            Refusal::TooLong => self.too_long(name),
            Refusal::OutOfMemory => self.out_of_memory().at(start.clone()),
            Refusal::Unreadable(problem) => Fault::new(ErrorKind::Host, format!("{name} could not be read: {problem}")),
            Refusal::Abandoned => {
                let most = describe_size(MOST_GROWTH);
                let message = format!("decoding this line would add more than the limit of {most} to its size");
                Fault::new(ErrorKind::Limit, message).at(start.clone()).with_help("save the text as UTF-8")
            }
            Refusal::Stopped(fault) => fault.at(start.clone()),
        })
    }

    /// Makes the work stop unless it has `bytes` left, which it will soon need.
    pub(super) fn require(&self, bytes: usize) {
        self.keep(bytes);
        if !self.is_out_of_memory() {
            self.budget.inspect(|budget| budget.kept.update(|kept| kept - bytes));
        }
    }

    fn longest_text(&self) -> usize {
        self.limits.source_size.min(Limits::MOST_SOURCE_SIZE)
    }

    fn free_memory(&self) -> usize {
        self.limits.memory.saturating_sub(self.memory_used).max(LEAST_BUDGET)
    }

    #[cold]
    fn too_long(&self, name: &str) -> Fault {
        let most = describe_size(self.longest_text());
        Fault::new(ErrorKind::Limit, format!("{name} is larger than the limit of {most} for a source"))
    }

    /// Counts memory that the result will hold.
    #[inline]
    pub fn keep(&self, bytes: usize) {
        self.budget.inspect(|budget| budget.kept.update(|kept| kept + bytes));
    }

    /// Counts memory for the trees of the current chunk of lines.
    #[inline]
    pub fn charge(&self, bytes: usize) {
        self.budget.inspect(|budget| budget.transient.update(|transient| transient + bytes));
    }

    /// Notes that those trees are gone. It must follow a poll that passed, so that a stop is never taken back.
    pub(crate) fn release_transient(&self) {
        self.budget.inspect(|budget| budget.transient.set(0));
    }

    /// All that was counted by [`Options::keep`], and the text.
    pub fn kept(&self) -> usize {
        self.budget.map_or(0, |budget| budget.kept.get())
    }

    /// Whether the work should stop. What is left may then be skipped, as long as a poll follows.
    #[inline]
    pub fn should_stop(&self) -> bool {
        self.signal.is_some_and(Signal::is_raised) || self.is_out_of_memory()
    }

    /// Fails if the work should stop.
    #[inline]
    pub fn poll(&self) -> Outcome<()> {
        self.signal.map_or(Ok(()), Signal::poll)?;
        if self.is_out_of_memory() { Err(self.out_of_memory()) } else { Ok(()) }
    }

    #[inline]
    fn is_out_of_memory(&self) -> bool {
        self.budget.is_some_and(|budget| budget.kept.get() + budget.transient.get() > budget.room)
    }

    #[cold]
    fn out_of_memory(&self) -> Fault {
        let limit = describe_size(self.limits.memory);
        Fault::new(ErrorKind::Limit, format!("reading this much needs more than the memory limit of {limit}"))
    }
}
