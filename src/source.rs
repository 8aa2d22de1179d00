//! Program text on its way into an engine.
//!
//! A source is made before any engine's limits are known. So making one never takes much more memory than it was given:
//! a large file is decoded, and read to its end, by the engine that runs it.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use odc_core::bytecode::Image;
use odc_core::heap::Ref;
use odc_core::interpreter::Function;
use odc_core::{Fault, Outcome, Vm};
use odc_syntax::parser::{Limits, Options};
use odc_syntax::source::{self, Input, Loss, Source as Text};
use odc_syntax::tree::FrontEnd;

use crate::{Binding, Error, ErrorKind, Result};

const UNNAMED: &str = "<input>";
/// Most programs are far smaller, and so do not depend on their file once they have been read.
const READ_AT_ONCE: usize = 16 << 20;

/// A program's text, with its name and how to read it. Wherever one is wanted, a `&str` will do.
///
/// ```
/// use odc::{Engine, Source};
///
/// let error = Engine::new().eval::<()>(Source::new("1 +").named("cell B2")).unwrap_err();
/// assert_eq!(error.source_name(), Some("cell B2"));
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Source {
    pub(crate) input: Input,
    pub(crate) language: Language,
    pub(crate) binding: Binding,
    lenient: bool,
    pub(crate) expression_only: bool,
    pub(crate) is_desk: bool,
    entry_point: Option<Arc<str>>,
}

/// A language that an engine can run.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Language {
    /// ODC.
    #[default]
    Odc,
    /// MiniC, a small statically typed subset of C.
    #[cfg(feature = "dialects")]
    MiniC,
    /// Isshiki, an extended PL/0.
    #[cfg(feature = "dialects")]
    Isshiki,
    /// o3, in which inheritance, mixins and aspects are libraries.
    #[cfg(feature = "dialects")]
    O3,
    /// Essen, whose programs define their own operators.
    #[cfg(feature = "dialects")]
    Essen,
}

/// A character encoding.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Encoding(pub(crate) source::Encoding);

impl Source {
    /// An ODC text.
    pub fn new(text: impl Into<String>) -> Self {
        Self::of(Text::new(UNNAMED, text).into())
    }

    /// An ODC text as it was saved.
    ///
    /// A byte-order mark decides the encoding; else `encoding` does; else it is UTF-8, or UTF-16 if it
    /// plainly is. Bytes that do not decode are allowed in comments, and a `syntax` error elsewhere.
    ///
    /// The bytes are copied. Decoding a large text is left to the engine that gets it, and counts against its limits.
    pub fn from_bytes(bytes: &[u8], encoding: Option<Encoding>) -> Self {
        Self::of(Input::from_bytes(UNNAMED.into(), bytes.to_vec(), declared(encoding)))
    }

    /// A file, decoded as by [`Source::from_bytes`]. Its path gives it its name, and its ending its language.
    ///
    /// A file of more than 16 MiB stays open, and the engine that gets it reads the rest within its limits. If that
    /// fails, it is a `host` error.
    pub fn read(path: impl AsRef<Path>, encoding: Option<Encoding>) -> io::Result<Self> {
        Self::open(path.as_ref(), encoding, READ_AT_ONCE)
    }

    /// An ODC text from a reader, such as standard input, which is read as a file is by [`Source::read`].
    pub fn from_reader(reader: impl Read + Send + 'static, encoding: Option<Encoding>) -> io::Result<Self> {
        Input::from_reader(UNNAMED.into(), Box::new(reader), declared(encoding), 0, READ_AT_ONCE).map(Self::of)
    }

    /// Sets the name that errors call it by.
    pub fn named(mut self, name: impl Into<String>) -> Self {
        self.input.rename(name.into().into());
        self
    }

    /// Sets its language.
    pub fn language(mut self, language: Language) -> Self {
        self.language = language;
        self
    }

    /// Sets how its names find their declarations. The ODC modules that it imports are read the same way.
    pub fn binding(mut self, binding: Binding) -> Self {
        self.binding = binding;
        self
    }

    /// Reads it in desk mode, as `odc -l` does: `7 / 2` is 3.5, and a line break ends a line.
    pub fn desk_mode(mut self, is_desk: bool) -> Self {
        self.is_desk = is_desk;
        self
    }

    /// Makes a malformed line of ODC fail only when it is reached, where otherwise no line would run.
    pub fn lenient(mut self, lenient: bool) -> Self {
        self.lenient = lenient;
        self
    }

    /// Makes assignments, declarations, loops, definitions and imports `syntax` errors. Closures are still allowed.
    ///
    /// ```
    /// use odc::{Script, Source};
    ///
    /// let error = Script::compile(Source::new("age = 18").expression_only(true)).unwrap_err();
    /// assert_eq!(error.message(), "only expressions are allowed here, and this is an assignment");
    /// ```
    pub fn expression_only(mut self, expression_only: bool) -> Self {
        self.expression_only = expression_only;
        self
    }

    /// Names the proc at which an o3 program starts, as `$type$proc`. Other languages have no use for it.
    pub fn entry_point(mut self, proc: &str) -> Self {
        self.entry_point = Some(proc.into());
        self
    }

    /// Its text. Asking for that of a large file reads and decodes it here, outside any engine's limits.
    pub fn text(&self) -> &str {
        self.input.text(Limits::MOST_SOURCE_SIZE)
    }

    /// Its text in the canonical layout. Only white space changes, and only ODC can be formatted.
    ///
    /// ```
    /// assert_eq!(odc::Source::new("def f(x){x*2}").format()?, "def f(x) { x * 2 }\n");
    /// # Ok::<(), odc::Error>(())
    /// ```
    pub fn format(&self) -> Result<String> {
        self.formatted().map(|(_, formatted)| formatted).map_err(Error)
    }

    /// Formats the contents of the file `name`, and gives them back in the encoding that they had.
    ///
    /// It is a `syntax` error if that would change the bytes of anything but white space, or if the result would not
    /// read back the same. Some encodings cannot write all that they can read.
    pub fn format_bytes(name: &str, bytes: &[u8], encoding: Option<Encoding>) -> Result<Vec<u8>> {
        Self::reformat(name, bytes, encoding, false)
    }

    pub(crate) fn reformat(name: &str, bytes: &[u8], encoding: Option<Encoding>, is_desk: bool) -> Result<Vec<u8>> {
        let source = Self::from_bytes(bytes, encoding).named(name).language(Language::of_path(name)).desk_mode(is_desk);
        let (text, formatted) = source.formatted().map_err(Error)?;
        text.encode_like(&formatted, bytes, declared(encoding)).map_err(|loss| Error(unsafe_to_save(&text, &loss)))
    }

    /// Its text as it is, and in the canonical layout.
    fn formatted(&self) -> Outcome<(Arc<Text>, String)> {
        if self.language != Language::Odc {
            let message = format!("{} is not ODC, and only ODC can be formatted", self.input.name());
            return Err(Fault::new(ErrorKind::Syntax, message));
        }
        let options = Options { desk: self.is_desk, ..Options::default() };
        let text = options.decode(self.input.clone())?;
        odc_syntax::tools::format(&text, &options).map(|formatted| (text, formatted))
    }

    pub(crate) fn of(input: Input) -> Self {
        Self {
            input,
            language: Language::Odc,
            binding: Binding::Static,
            lenient: false,
            expression_only: false,
            is_desk: false,
            entry_point: None,
        }
    }

    /// Reads no more than `at_once` bytes of a file, and leaves the rest to an engine.
    pub(crate) fn open(path: &Path, encoding: Option<Encoding>, at_once: usize) -> io::Result<Self> {
        let (file, name) = (File::open(path)?, path.display().to_string());
        let length = file.metadata().map_or(0, |metadata| usize::try_from(metadata.len()).unwrap_or(usize::MAX));
        let input = Input::from_reader(name.into(), Box::new(file), declared(encoding), length, at_once)?;
        Ok(Self::of(input).language(Language::of_path(path)))
    }

    pub(crate) fn or_named(self, name: &str) -> Self {
        if self.input.name() == UNNAMED { self.named(name) } else { self }
    }

    pub(crate) fn compile_in(self, vm: &mut Vm) -> Outcome<Image> {
        let (front_end, adjust) = (self.language.front_end(), self.options());
        vm.read(self.input, move |text, options| {
            Image::compile(&text, front_end, &Options { entry_point: self.entry_point.as_deref(), ..adjust(options) })
        })
    }

    /// Its main function in `vm`, which is kept until the run ends.
    pub(crate) fn link_in(self, vm: &mut Vm) -> Outcome<Ref<Function>> {
        let image = self.compile_in(vm)?;
        vm.link(Arc::new(image))
    }

    pub(crate) fn compile(self) -> Outcome<Image> {
        let options = Options { entry_point: self.entry_point.as_deref(), ..self.options()(Options::default()) };
        Image::compile(&options.decode(self.input)?, self.language.front_end(), &options)
    }

    /// Adds how it is to be read to the options that an engine has made.
    fn options(&self) -> impl Fn(Options<'_>) -> Options<'_> + use<> {
        let Self { binding, expression_only, .. } = *self;
        let is_odc = self.language == Language::Odc;
        let (recover, desk) = (self.lenient && is_odc, self.is_desk && is_odc);
        move |options| Options { binding, recover, desk, expression_only, ..options }
    }
}

fn declared(encoding: Option<Encoding>) -> Option<source::Encoding> {
    encoding.map(|encoding| encoding.0)
}

fn unsafe_to_save(text: &Arc<Text>, &Loss { span, is_undecodable, encoding }: &Loss) -> Fault {
    let (name, character) = (&text.name, &text.text[span.range()]);
    let message = if is_undecodable {
        format!("{name} has bytes that are not valid in its encoding, and formatting would lose them")
    } else if character.is_ascii() {
        format!("{name} cannot be formatted, since writing it in {encoding} would change its bytes here")
    } else {
        format!("{name} cannot be formatted, since writing it in {encoding} would change `{character}` or its bytes")
    };
    Fault::new(ErrorKind::Syntax, message).at(text.place(span)).with_help("save the file as UTF-8, and format that")
}

impl<T: AsRef<str>> From<T> for Source {
    fn from(text: T) -> Self {
        Self::new(text.as_ref())
    }
}

impl Language {
    /// The language that a file's ending names: `.mc` is MiniC, `.pl0` is Isshiki, `.o3` is o3,
    /// `.essen` is Essen, and all else is ODC.
    pub fn of_path(path: impl AsRef<Path>) -> Self {
        match path.as_ref().extension().map(|ending| ending.to_ascii_lowercase()) {
            #[cfg(feature = "dialects")]
            Some(ending) if ending == "mc" => Self::MiniC,
            #[cfg(feature = "dialects")]
            Some(ending) if ending == "pl0" => Self::Isshiki,
            #[cfg(feature = "dialects")]
            Some(ending) if ending == "o3" => Self::O3,
            #[cfg(feature = "dialects")]
            Some(ending) if ending == "essen" => Self::Essen,
            Some(_) | None => Self::Odc,
        }
    }

    fn front_end(self) -> FrontEnd {
        match self {
            Self::Odc => odc_syntax::odc::resolve::front_end,
            #[cfg(feature = "dialects")]
            Self::MiniC => odc_dialects::minic::front_end,
            #[cfg(feature = "dialects")]
            Self::Isshiki => odc_dialects::isshiki::front_end,
            #[cfg(feature = "dialects")]
            Self::O3 => odc_dialects::o3::front_end,
            #[cfg(feature = "dialects")]
            Self::Essen => odc_dialects::essen::front_end,
        }
    }
}

impl std::str::FromStr for Encoding {
    type Err = Error;

    /// Finds an encoding by a label of the WHATWG standard, such as `shift_jis`, `euc-jp` or `latin1`.
    fn from_str(label: &str) -> Result<Self> {
        let unknown = || {
            Error::new(
                ErrorKind::Name,
                format!("`{label}` is no known encoding; try utf-8, utf-16le, shift_jis, euc-jp or latin1"),
            )
        };
        source::Encoding::named(label).map(Self).ok_or_else(unknown)
    }
}
