//! What went wrong, where, and inside which calls.
//!
//! Every stage, from decoding to machine code, fails with a [`Fault`]. It starts as a kind and a message, and gains its
//! place and its call stack on the way out: the innermost place wins. A script chooses the names and the depth of the
//! calls, so whatever a fault quotes is clipped and its trace is bounded. It holds no value, and can outlive its engine.

pub mod render;

use std::borrow::Cow;
use std::fmt;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use crate::source::{Place, Span};

/// What a call stack calls a script's own lines.
pub const TOP_LEVEL: &str = "<top level>";

/// The result of anything that a program can make fail.
pub type Outcome<T> = Result<T, Fault>;

/// What kind of thing went wrong.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ErrorKind {
    /// Anything found in a text before it runs.
    Syntax,
    /// An operand, index, callee or argument of the wrong kind.
    Type,
    /// Division by zero, or an integer outside an operation's domain.
    Arithmetic,
    /// An index outside its list, a negative size, or `pop` of an empty list.
    Index,
    /// A member that the object's class does not have.
    Member,
    /// The wrong number of arguments.
    Arity,
    /// An unassigned global in strict mode, or the host asking for an undefined function.
    Name,
    /// A module that is missing, unloadable or holds more than functions.
    Import,
    /// A failed `assert`.
    Assertion,
    /// Too much call depth, memory, integer size, fuel, source size or nesting.
    Limit,
    /// The time limit, or the host's interrupt.
    Interrupted,
    /// A Rust or C function failed or panicked.
    Host,
    /// A script's own `throw`.
    Thrown,
}

impl ErrorKind {
    /// The name that stands in `error[name]`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Syntax => "syntax",
            Self::Type => "type",
            Self::Arithmetic => "arithmetic",
            Self::Index => "index",
            Self::Member => "member",
            Self::Arity => "arity",
            Self::Name => "name",
            Self::Import => "import",
            Self::Assertion => "assertion",
            Self::Limit => "limit",
            Self::Interrupted => "interrupted",
            Self::Host => "host",
            Self::Thrown => "thrown",
        }
    }
}

impl fmt::Display for ErrorKind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(self.name())
    }
}

/// An error. It is one word wide, so that results stay in registers.
#[derive(Debug, Clone)]
pub struct Fault(Box<Details>);

#[derive(Debug, Clone)]
pub struct Details {
    pub kind: ErrorKind,
    /// The cause, in one line.
    pub message: String,
    /// Where it happened, once that is known.
    pub place: Option<Place>,
    /// What to do about it.
    pub help: Option<String>,
    /// The calls under way, innermost first.
    pub trace: Vec<Call>,
    /// How many outer calls did not fit in `trace`.
    pub omitted_calls: usize,
    /// The later errors of the same text.
    pub others: Vec<Fault>,
    /// The host's own error.
    pub cause: Option<Arc<dyn std::error::Error + Send + Sync>>,
    /// What a script has thrown, in a form that only its engine knows.
    pub payload: Option<Arc<dyn std::any::Any + Send + Sync>>,
    /// Whether no script may catch it, whatever its kind.
    pub is_fatal: bool,
}

/// One entry of a call stack.
#[derive(Debug, Clone)]
pub struct Call {
    pub function: Arc<str>,
    /// How far it had come. Host functions have no place.
    pub place: Option<Place>,
    /// How many equal frames in a row this entry stands for.
    pub count: usize,
}

/// Endless recursion must not make an error as large as the stack was.
const LONGEST_TRACE: usize = 64;

impl Fault {
    /// An error that has no place yet.
    #[cold]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            message: message.into(),
            place: None,
            help: None,
            trace: Vec::new(),
            omitted_calls: 0,
            others: Vec::new(),
            cause: None,
            payload: None,
            is_fatal: false,
        }))
    }

    /// A `host` error for a caught panic.
    pub fn from_panic(who: &str, payload: &(dyn std::any::Any + Send)) -> Self {
        let text = payload.downcast_ref::<&str>().copied().or(payload.downcast_ref::<String>().map(String::as_str));
        let mut fault = Self::new(ErrorKind::Host, format!("{who} panicked: {}", text.unwrap_or("no message")));
        fault.is_fatal = true;
        fault
    }

    /// Gives the error a place, unless it has one.
    pub fn at(mut self, place: Place) -> Self {
        self.place.get_or_insert(place);
        self
    }

    pub fn with_help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    /// Advises whichever of `known` is nearest to `name`, if it is near enough to have been meant.
    pub fn suggesting<'a>(self, name: &str, known: impl Iterator<Item = &'a str>) -> Self {
        match nearest(name, known) {
            Some(nearest) => self.with_help(format!("did you mean `{nearest}`?")),
            None => self,
        }
    }

    /// Makes one error of several: the first, with the rest attached.
    pub fn join(faults: impl IntoIterator<Item = Self>) -> Option<Self> {
        let mut faults = faults.into_iter();
        let mut first = faults.next()?;
        first.others.extend(faults);
        Some(first)
    }

    /// About how many bytes an error of a text holds, with those attached to it.
    pub fn size(&self) -> usize {
        let texts = self.message.capacity() + self.help.as_ref().map_or(0, String::capacity);
        size_of::<Details>() + texts + self.others.iter().map(Self::size).sum::<usize>()
    }

    /// Records that the error left a call of `function`.
    pub fn leave(&mut self, function: &Arc<str>, place: Option<Place>) {
        self.leave_at(function, place.as_ref().map(|place| place.span), || place);
    }

    /// The same, given the span of the place. A recursion repeats its frames, and then the place is never made.
    #[inline]
    pub fn leave_at(&mut self, function: &Arc<str>, span: Option<Span>, place: impl FnOnce() -> Option<Place>) {
        let is_repeat =
            |last: &Call| Arc::ptr_eq(&last.function, function) && last.place.as_ref().map(|place| place.span) == span;
        let details = &mut *self.0;
        let full = details.trace.len() == LONGEST_TRACE;
        match details.trace.last_mut() {
            _ if full => details.omitted_calls += 1,
            Some(last) if is_repeat(last) => last.count += 1,
            _ => details.trace.push(Call { function: Arc::clone(function), place: place(), count: 1 }),
        }
    }
}

impl Deref for Fault {
    type Target = Details;

    #[inline]
    fn deref(&self) -> &Details {
        &self.0
    }
}

impl DerefMut for Fault {
    #[inline]
    fn deref_mut(&mut self) -> &mut Details {
        &mut self.0
    }
}

/// Shortens a piece of a program that a message quotes.
pub fn clip(text: &str) -> Cow<'_, str> {
    clip_to(text, 48)
}

/// Shortens `text` to `characters`, and shows the cut.
pub fn clip_to(text: &str, characters: usize) -> Cow<'_, str> {
    match text.char_indices().nth(characters) {
        Some((end, _)) => format!("{}...", &text[..end]).into(),
        None => text.into(),
    }
}

/// `1 argument`, `2 arguments`.
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Whichever of `known` is near enough to `name` for that to be a typing mistake.
pub fn nearest<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    // The distance takes quadratic time, and a script chooses both the names and their number.
    const LONGEST_NAME: usize = 64;
    const MOST_CANDIDATES: usize = 5000;
    const MOST_STEPS: usize = 1 << 20;
    if name.len() > LONGEST_NAME {
        return None;
    }
    let tolerance = (name.chars().count() + 1) / 3;
    let lowercase = name.to_lowercase();
    // Each letter that only one of two names has takes an edit, which rules out most without the distance.
    let letters = |name: &str| name.bytes().fold(0_u128, |set, byte| set | 1 << (byte.to_ascii_lowercase() & 0x7f));
    let (own, are_few) = (letters(name), |letters: u128| letters.count_ones() as usize <= tolerance);
    let may_be_near = |candidate: &str| {
        let its = letters(candidate);
        !name.is_ascii() || !candidate.is_ascii() || (are_few(own & !its) && are_few(its & !own))
    };
    known
        .take(MOST_CANDIDATES.min(MOST_STEPS / (name.len().pow(2) + 1)))
        .filter(|candidate| candidate.len() <= 2 * name.len() + 4 && *candidate != name && may_be_near(candidate))
        .map(|candidate| (strsim::osa_distance(&lowercase, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= tolerance)
        .min()
        .map(|(_, candidate)| candidate)
}

/// `bytes` in the largest binary unit that divides it.
pub fn describe_size(bytes: usize) -> String {
    let unit = [(30, "GiB"), (20, "MiB"), (10, "KiB")]
        .into_iter()
        .find(|&(shift, _)| bytes > 0 && bytes.is_multiple_of(1 << shift));
    unit.map_or(format!("{bytes} bytes"), |(shift, name)| format!("{} {name}", bytes >> shift))
}
