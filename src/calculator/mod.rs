//! The parts that a calculator is made of: lines, completion, highlighting and warnings.

mod adviser;
mod completion;
pub mod desk;
mod desk_calculator;
mod imports;
mod text_reader;

use std::fmt;
use std::ops::{ControlFlow, Range};

pub use adviser::DeskAdviser;
pub use desk_calculator::Calculator;
use odc_core::interpreter::Function;
use odc_core::runtime::Root;
use odc_core::{Outcome, Vm};
use odc_syntax::diagnostics::render;
use odc_syntax::parser::Options;
use odc_syntax::source::Place;
use odc_syntax::tools::{self, LineSplitter};
use odc_syntax::tree::Echo;
pub use text_reader::TextReader;

use crate::{
    Context, Encoding, Error, FromValue, IntoValue, Language, Location, Result, Source, TokenClass, ValueRef,
    WarningKind,
};

/// An expression line that has run. As a value, it is the line's value.
#[derive(Debug, Clone)]
pub struct Line {
    value: Root,
    echo: Echo,
    place: Place,
}

/// Cuts a stream into top-level lines, each as soon as its `;` has arrived.
///
/// ```
/// let mut reader = odc::LineReader::new("<socket>", None);
/// reader.push(b"1 + 2; for (i = 0; i <");
/// assert_eq!(reader.next_line().unwrap().text(), "1 + 2;");
/// assert!(reader.next_line().is_none());
/// ```
pub struct LineReader {
    splitter: LineSplitter,
    is_desk: bool,
}

/// The words that could finish a text.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Completions {
    /// The byte at which the unfinished word starts.
    pub start: usize,
    /// The words, sorted.
    pub candidates: Vec<String>,
}

/// Something that is valid, but probably does not mean what it says. `{}` shows it in one line.
#[derive(Debug, Clone)]
pub struct Warning(tools::Warning);

/// Whether a calculator should run this ODC now, and not wait for another line of it.
///
/// It should wait after an open bracket or comment, a trailing operator, or a header without its body.
///
/// ```
/// assert!(odc::is_complete("1 + 2") && odc::is_complete("1 + )"));
/// assert!(!odc::is_complete("1 +") && !odc::is_complete("def f(x) {"));
/// ```
pub fn is_complete(text: &str) -> bool {
    tools::is_complete(text, false)
}

/// The class of each piece of an ODC text, in order and with nothing left out.
pub fn highlight(text: &str) -> Vec<(Range<usize>, TokenClass)> {
    tools::highlight(text, false)
}

impl Context {
    /// Runs a text line by line, as one run, and tells `report` of each expression line and each error.
    ///
    /// It goes on after an error if `report` says so, unless the run's time or fuel is used up. To go on
    /// after syntax errors too, make the source [lenient](Source::lenient).
    ///
    /// ```
    /// use std::ops::ControlFlow;
    /// use odc::{Engine, Source};
    ///
    /// let mut shown = Vec::new();
    /// Engine::new().run_lines(Source::new("x = 6; x +; x * 7").lenient(true), |context, line| {
    ///     match line {
    ///         Ok(line) if line.is_quiet() => {}
    ///         Ok(line) => shown.extend(context.display(&line)),
    ///         Err(error) => shown.push(error.kind().to_string()),
    ///     }
    ///     ControlFlow::Continue(())
    /// });
    /// assert_eq!(shown, ["syntax", "42"]);
    /// ```
    pub fn run_lines(
        &mut self,
        source: impl Into<Source>,
        report: impl FnMut(&mut Self, Result<Line>) -> ControlFlow<()>,
    ) {
        self.run_lines_after(source.into(), |_, _| {}, report);
    }

    /// Whether a line `quit`, in desk mode, has ended a text since [`Context::run_lines`] last began.
    pub fn has_quit(&self) -> bool {
        self.vm.host.has_quit
    }

    /// Shows `prepare` the text's main function before any line of it runs.
    fn run_lines_after(
        &mut self,
        source: Source,
        prepare: impl FnOnce(&Vm, &Function),
        mut report: impl FnMut(&mut Self, Result<Line>) -> ControlFlow<()>,
    ) {
        self.vm.host.has_quit = false;
        let started = self.running(|context| {
            let main = source.link_in(&mut context.vm)?;
            prepare(&context.vm, &main);
            context.vm.run_lines(main, |vm, (outcome, span)| {
                let line = outcome.map(|(value, echo)| Line {
                    value: vm.handles.root(value),
                    echo,
                    place: main.unit.image.source.place(span),
                });
                report(Self::of_mut(vm), line.map_err(Error))
            });
            Ok(())
        });
        if let Err(error) = started {
            let _ = report(self, Err(error));
        }
    }

    /// Finds the errors of a text, or else warns about its traps. Nothing runs.
    ///
    /// The globals that this engine has count as assigned, and so do the functions of the modules that the text imports.
    /// Those are read as `import` would read them, but no C library is opened. If one is a C library or is not found, any
    /// name that is called may be its function.
    ///
    /// ```
    /// let warnings = odc::Engine::new().check("total = 5; totl + 1")?;
    /// assert_eq!(warnings[0].help(), "did you mean `total`?");
    /// # Ok::<(), odc::Error>(())
    /// ```
    pub fn check(&mut self, source: impl Into<Source>) -> Result<Vec<Warning>> {
        let source = source.into();
        self.running(|context| -> Outcome<_> {
            if source.language != Language::Odc {
                return source.compile_in(&mut context.vm).map(|_| Vec::new());
            }
            let (imported, knows_imports) = imports::follow(context, &source)?;
            let known = context.vm.globals.defined_names().cloned().chain(imported).collect();
            let (binding, desk) = (source.binding, source.is_desk);
            let warnings = context.vm.read(source.input, move |text, options| {
                tools::warnings(&text, &Options { binding, desk, ..options }, &known, knows_imports)
            })?;
            Ok(warnings.into_iter().map(Warning).collect())
        })
    }

    /// The globals, library functions, keywords, members, methods or keys that could finish `text`, which is all that is before the cursor.
    ///
    /// ```
    /// let completions = odc::Engine::new().complete("1 + po");
    /// assert_eq!((completions.start, completions.candidates), (4, vec!["pop".to_owned(), "powmod".to_owned()]));
    /// ```
    pub fn complete(&self, text: &str) -> Completions {
        completion::complete(self, text, false)
    }
}

impl Line {
    /// Whether a calculator shows nothing for it, as for an assignment, a loop or a `print`.
    pub fn is_quiet(&self) -> bool {
        self.echo == Echo::Quiet
    }

    /// Where it stands.
    pub fn location(&self) -> Location {
        Location(self.place.clone())
    }

    /// Gives this line's place to an error that has none, such as one from showing its value.
    pub fn blame(&self, error: Error) -> Error {
        Error(error.0.at(self.place.clone()))
    }

    /// Makes its value what `last` and `ans` are in desk mode. A line that is shown in that mode does so by itself.
    pub fn remember(&self, context: &mut Context) -> Result<()> {
        context.vm.last = context.vm.handles.value_of(&self.value).map_err(Error)?;
        Ok(())
    }

    /// Its value.
    pub fn value<T: FromValue>(&self, context: &Context) -> Result<T> {
        context
            .vm
            .handles
            .value_of(&self.value)
            .and_then(|word| context.export(word, || "the line's value".into()))
            .map_err(Error)
    }
}

impl IntoValue for &Line {
    fn into_value(self, context: &mut Context) -> Result<ValueRef<'_>> {
        context.lend_root(&self.value)
    }
}

impl LineReader {
    /// A reader for the stream that errors call `name`. It is decoded as by [`Source::from_bytes`].
    pub fn new(name: &str, encoding: Option<Encoding>) -> Self {
        Self::in_mode(name, encoding, false)
    }

    /// The same for a stream in [desk mode](Source::desk_mode), where a line break also ends a line that is complete.
    ///
    /// ```
    /// let mut reader = odc::LineReader::desk_mode("<socket>", None);
    /// reader.push(b"7 /\n2\n");
    /// assert_eq!(odc::Engine::new().eval::<f64>(reader.next_line().unwrap())?, 3.5);
    /// # Ok::<(), odc::Error>(())
    /// ```
    pub fn desk_mode(name: &str, encoding: Option<Encoding>) -> Self {
        Self::in_mode(name, encoding, true)
    }

    fn in_mode(name: &str, encoding: Option<Encoding>, is_desk: bool) -> Self {
        Self {
            splitter: LineSplitter::new(name.to_owned().into(), encoding.map(|encoding| encoding.0), is_desk),
            is_desk,
        }
    }

    /// Adds the bytes that have arrived.
    pub fn push(&mut self, bytes: &[u8]) {
        if !bytes.is_empty() {
            self.splitter.push(bytes);
        }
    }

    /// Says that no more will arrive, so that the last line needs no `;`.
    pub fn finish(&mut self) {
        self.splitter.push(&[]);
    }

    /// How many bytes wait for their line's end. A stranger's line may never end.
    pub fn waiting(&self) -> usize {
        self.splitter.waiting()
    }

    /// The text up to the next `;` at top level, as a [lenient](Source::lenient) source that knows its line number.
    ///
    /// Decoding may add 32 MiB to a line, which takes millions of bytes that are not UTF-8. A line that needs more
    /// ends the stream: its source has no text, and is a `limit` error to run.
    pub fn next_line(&mut self) -> Option<Source> {
        self.splitter.next_line().map(|line| Source::of(line).lenient(true).desk_mode(self.is_desk))
    }
}

impl fmt::Debug for LineReader {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("LineReader").field("waiting", &self.waiting()).finish_non_exhaustive()
    }
}

impl Warning {
    /// Which trap it is about.
    pub fn kind(&self) -> WarningKind {
        self.0.kind
    }

    /// What is suspect.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// What to do about it.
    pub fn help(&self) -> &str {
        &self.0.help
    }

    /// Where it is.
    pub fn location(&self) -> Location {
        Location(self.0.place.clone())
    }

    /// All of it, with the source marked.
    pub fn render(&self) -> String {
        self.rendered(false)
    }

    /// The same, in a terminal's colours.
    pub fn render_colored(&self) -> String {
        self.rendered(true)
    }

    fn rendered(&self, colour: bool) -> String {
        render::warning(&self.kind().to_string(), self.message(), &self.0.place, self.help(), colour)
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "warning[{}]: {} at {}", self.kind(), self.message(), self.location())
    }
}
