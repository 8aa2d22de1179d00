//! Errors, and the places and call stacks in them.

use std::fmt;
use std::ops::Range;

use odc_core::{ErrorKind, Fault};
use odc_syntax::diagnostics::render;
use odc_syntax::diagnostics::{Call, clip_to};
use odc_syntax::source::Place;

/// The result of anything that a script can make fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, where, and inside which calls.
///
/// `{}` shows it in one line. `{:#}`, `{:?}` and [`Error::render`] show all of it, with the source marked.
///
/// ```
/// use odc::{Engine, ErrorKind};
///
/// let error = Engine::new().eval::<i64>("def f(n) 1 / n;\nf(0)").unwrap_err();
/// assert_eq!(error.kind(), ErrorKind::Arithmetic);
/// assert_eq!((error.line(), error.column()), (Some(1), Some(12)));
/// assert_eq!(error.call_stack()[0].function(), "f");
/// assert_eq!(error.to_string(), "error[arithmetic]: division by zero at <input>:1:12");
/// ```
#[derive(Clone)]
pub struct Error(pub(crate) Fault);

/// A place in a source.
#[derive(Clone)]
pub struct Location(pub(crate) Place);

/// One entry of a call stack.
#[derive(Debug, Clone)]
pub struct Frame(Call);

impl Error {
    /// An error for a host function to return: a message, or an error of the host's own, which
    /// [`source`](std::error::Error::source) gives back. One of ours is passed on as it is.
    pub fn host(error: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        const LONGEST_MESSAGE: usize = 2000;
        error.into().downcast::<Self>().map_or_else(
            |cause| {
                let mut fault = Fault::new(ErrorKind::Host, clip_to(&cause.to_string(), LONGEST_MESSAGE));
                fault.cause = Some(cause.into());
                Self(fault)
            },
            |ours| *ours,
        )
    }

    /// Like [`Error::host`], but no script can catch it, so it ends the run.
    ///
    /// ```
    /// use odc::{Engine, Error};
    ///
    /// let mut engine = Engine::new();
    /// engine.register_fn("save", || Err::<(), _>(Error::abort("the session has ended")));
    /// assert_eq!(engine.eval::<()>("try { save() } catch { 0 }").unwrap_err().message(), "the session has ended");
    /// ```
    pub fn abort(error: impl Into<Box<dyn std::error::Error + Send + Sync>>) -> Self {
        let mut error = Self::host(error);
        error.0.is_fatal = true;
        error
    }

    /// An error of any kind, such as a `Type` error for a conversion of the host's.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Fault::new(kind, message))
    }

    /// Its kind.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Its cause, without its kind or place.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// What to do about it, if there is any advice.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// Where it happened. An error of the host's own making, such as a failed conversion, has no place.
    pub fn location(&self) -> Option<Location> {
        self.0.place.clone().map(Location)
    }

    /// The name of the source that it happened in.
    pub fn source_name(&self) -> Option<&str> {
        self.0.place.as_ref().map(|place| &*place.source.name)
    }

    /// The bytes of that source that it is about.
    pub fn range(&self) -> Option<Range<usize>> {
        self.location().as_ref().map(Location::range)
    }

    /// Its line, counted from 1.
    pub fn line(&self) -> Option<usize> {
        self.location().as_ref().map(Location::line)
    }

    /// Its column, counted in characters from 1.
    pub fn column(&self) -> Option<usize> {
        self.location().as_ref().map(Location::column)
    }

    /// The calls that were under way, innermost first, host functions among them. At most 64 are kept.
    pub fn call_stack(&self) -> Vec<Frame> {
        self.0.trace.iter().cloned().map(Frame).collect()
    }

    /// The later syntax errors of the same text, in order. At most 20 are found in all.
    pub fn others(&self) -> Vec<Self> {
        self.0.others.iter().cloned().map(Self).collect()
    }

    /// All of it, as the calculator shows it.
    pub fn render(&self) -> String {
        render::error(&self.0, false)
    }

    /// The same, in a terminal's colours.
    pub fn render_colored(&self) -> String {
        render::error(&self.0, true)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if out.alternate() {
            return out.write_str(&self.render());
        }
        write!(out, "error[{}]: {}", self.kind(), render::printable(self.message()))?;
        self.location().map_or(Ok(()), |location| write!(out, " at {location}"))?;
        self.help().map_or(Ok(()), |help| write!(out, " ({})", render::printable(help)))
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.render())
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.cause.as_deref().map(|cause| cause as _)
    }
}

impl Location {
    /// The name of the source.
    pub fn source_name(&self) -> &str {
        &self.0.source.name
    }

    /// The bytes of the source's text.
    pub fn range(&self) -> Range<usize> {
        self.0.span.range()
    }

    /// The line on which it starts, counted from 1.
    pub fn line(&self) -> usize {
        self.0.position().line
    }

    /// The column at which it starts, counted in characters from 1.
    pub fn column(&self) -> usize {
        self.0.position().column
    }
}

impl fmt::Display for Location {
    /// Writes `name:line:column`.
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&render::location(&self.0))
    }
}

impl fmt::Debug for Location {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

impl Frame {
    /// The function's name. A script's own lines are `<top level>`.
    pub fn function(&self) -> &str {
        &self.0.function
    }

    /// How far the function had come. A host function has no location.
    pub fn location(&self) -> Option<Location> {
        self.0.place.clone().map(Location)
    }

    /// How many equal frames in a row this one stands for.
    pub fn count(&self) -> usize {
        self.0.count
    }
}
