//! Program text on its way into an engine.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;

use odc_core::bytecode::Image;
use odc_core::heap::Ref;
use odc_core::interpreter::Function;
use odc_core::{Outcome, Vm};
use odc_syntax::parser::Limits;
use odc_syntax::parser::Options;
use odc_syntax::source::{self, Source as Text};
use odc_syntax::tree::FrontEnd;

use crate::{Binding, Error, ErrorKind, Result};

const UNNAMED: &str = "<input>";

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
    pub(crate) text: Text,
    pub(crate) language: Language,
    pub(crate) binding: Binding,
    lenient: bool,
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
}

/// A character encoding.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Encoding(pub(crate) source::Encoding);

impl Source {
    /// An ODC text.
    pub fn new(text: impl Into<String>) -> Self {
        Self::of(Text::new(UNNAMED, text))
    }

    /// An ODC text as it was saved.
    ///
    /// A byte-order mark decides the encoding; else `encoding` does; else it is UTF-8, or UTF-16 if it
    /// plainly is. Bytes that do not decode are allowed in comments, and a `syntax` error elsewhere.
    pub fn from_bytes(bytes: &[u8], encoding: Option<Encoding>) -> Self {
        Self::of(Text::decode(UNNAMED, bytes, encoding.map(|encoding| encoding.0)).0)
    }

    /// A file, decoded as by [`Source::from_bytes`]. Its path gives it its name, and its ending its language.
    pub fn read(path: impl AsRef<Path>, encoding: Option<Encoding>) -> io::Result<Self> {
        Self::read_at_most(path.as_ref(), encoding, Limits::MOST_SOURCE_SIZE)
    }

    /// Sets the name that errors call it by.
    pub fn named(mut self, name: impl Into<String>) -> Self {
        self.text.name = name.into().into();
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

    /// Makes a malformed line of ODC fail only when it is reached, where otherwise no line would run.
    pub fn lenient(mut self, lenient: bool) -> Self {
        self.lenient = lenient;
        self
    }

    /// Its text.
    pub fn text(&self) -> &str {
        &self.text.text
    }

    /// Its text in the canonical layout. Only white space changes, and only ODC can be formatted.
    ///
    /// ```
    /// assert_eq!(odc::Source::new("def f(x){x*2}").format()?, "def f(x) { x * 2 }\n");
    /// # Ok::<(), odc::Error>(())
    /// ```
    pub fn format(&self) -> Result<String> {
        if self.language != Language::Odc {
            return Err(Error::new(
                ErrorKind::Syntax,
                format!("{} is not ODC, and only ODC can be formatted", self.text.name),
            ));
        }
        odc_syntax::tools::format(&Arc::new(self.text.clone()), &Options::default()).map_err(Error)
    }

    /// Formats the contents of the file `name`, and gives them back in the encoding that they had.
    pub fn format_bytes(name: &str, bytes: &[u8], encoding: Option<Encoding>) -> Result<Vec<u8>> {
        let (text, saved) = Text::decode(name.to_owned(), bytes, encoding.map(|encoding| encoding.0));
        let formatted = Self::of(text).language(Language::of_path(name)).format()?;
        let unsafe_to_save = || {
            Error::new(
                ErrorKind::Syntax,
                format!("{name} has bytes that are not valid in its encoding, and formatting would lose them"),
            )
        };
        saved.encode(&formatted, bytes).ok_or_else(unsafe_to_save)
    }

    pub(crate) fn of(text: Text) -> Self {
        Self { text, language: Language::Odc, binding: Binding::Static, lenient: false }
    }

    /// Reads enough to show that a file is over a limit of `bytes`, even if it is in UTF-16.
    pub(crate) fn read_at_most(path: &Path, encoding: Option<Encoding>, bytes: usize) -> io::Result<Self> {
        let mut contents = Vec::new();
        File::open(path)?.take((bytes as u64).saturating_mul(2).saturating_add(8)).read_to_end(&mut contents)?;
        Ok(Self::from_bytes(&contents, encoding).named(path.display().to_string()).language(Language::of_path(path)))
    }

    pub(crate) fn or_named(self, name: &str) -> Self {
        if self.text.name == UNNAMED { self.named(name) } else { self }
    }

    pub(crate) fn compile_in(self, vm: &mut Vm) -> Outcome<Image> {
        let (front_end, binding, recover) = (self.language.front_end(), self.binding, self.lenient);
        vm.read(self.text, move |text, options| {
            Image::compile(&text, front_end, &Options { binding, recover, ..options })
        })
    }

    /// Its main function in `vm`, which is kept until the run ends.
    pub(crate) fn link_in(self, vm: &mut Vm) -> Outcome<Ref<Function>> {
        let image = self.compile_in(vm)?;
        vm.link(Arc::new(image))
    }

    pub(crate) fn compile(self) -> Outcome<Image> {
        let options = Options { binding: self.binding, recover: self.lenient, ..Options::default() };
        Image::compile(&Arc::new(self.text), self.language.front_end(), &options)
    }
}

impl<T: AsRef<str>> From<T> for Source {
    fn from(text: T) -> Self {
        Self::new(text.as_ref())
    }
}

impl Language {
    /// The language that a file's ending names: `.mc` is MiniC, `.pl0` is Isshiki, and all else is ODC.
    pub fn of_path(path: impl AsRef<Path>) -> Self {
        match path.as_ref().extension().map(|ending| ending.to_ascii_lowercase()) {
            #[cfg(feature = "dialects")]
            Some(ending) if ending == "mc" => Self::MiniC,
            #[cfg(feature = "dialects")]
            Some(ending) if ending == "pl0" => Self::Isshiki,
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
