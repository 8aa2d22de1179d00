//! The command line, and what it means for the engine and for each source.
//!
//! The doc comments of the fields are the text of `--help`. A limit that is not given keeps the library's default.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{CommandFactory, FromArgMatches, Parser, ValueEnum};
use odc::{Config, Encoding, Source};

use crate::advice;
use crate::input::Input;
use crate::status::Status;

const EXAMPLES: &str = "\
Examples:
  odc                              start the interactive calculator
  odc -l                           the same in desk mode, where 7/2 is 3.5
  echo 'scale=2; 100/3' | odc -l   answer sums as bc -l would
  odc -e '2^100'                   evaluate a text
  odc primes.dc                    run a file
  odc report.dc -- 2024 < in.json  give a script arguments and data, for `import io`
  seq 100 | paste -sd+ | odc       sum what comes through a pipe
  odc --base 16 -e '255 * 257'     show numbers in hexadecimal
  odc --timeout 2 --max-memory 64M --no-c-modules theirs.dc
                                   run a stranger's script
  odc --check mine.dc              look for errors and traps, and run nothing

Exit status: 0; 1 after an error in the program; 2 for wrong usage or an unreadable file.";

/// A calculator with exact integers and decimals, a scripting language, and a JIT compiler.
#[derive(Parser)]
#[command(name = "odc", version, after_help = EXAMPLES, args_override_self = true)]
pub struct Options {
    /// Files to run, in one engine; `-` or none reads standard input
    #[arg(value_name = "FILE")]
    files: Vec<PathBuf>,
    /// What `args()` gives to a program that has `import io`; for any other, more files
    #[arg(value_name = "ARG", last = true)]
    words: Vec<OsString>,
    /// Desk mode, as `bc -l`: 7/2 is 3.5, a line needs no `;`, and `pi`, `scale` and `last` work
    #[arg(short = 'l', long = "desk", alias = "mathlib")]
    pub is_desk: bool,
    /// The places to which decimals are rounded [default: 20]
    #[arg(long, value_name = "N", value_parser = parse_scale)]
    pub scale: Option<usize>,
    /// Run this text (may be repeated)
    #[arg(short = 'e', value_name = "EXPR", allow_hyphen_values = true)]
    texts: Vec<String>,
    /// Search for modules here: after the script's folder, before ODC_PATH
    #[arg(short = 'I', value_name = "DIR")]
    pub module_paths: Vec<PathBuf>,
    /// Show only what `print` prints
    #[arg(short, long)]
    pub quiet: bool,
    /// After a bad line, report it and run the next
    #[arg(long)]
    pub keep_going: bool,
    /// Show integers and decimals in this base, from 2 to 36
    #[arg(long, value_name = "N", default_value_t = 10, value_parser = clap::value_parser!(u32).range(2..=36))]
    pub base: u32,
    /// Report syntax errors and warnings; run nothing
    #[arg(long)]
    pub check: bool,
    /// Format the files in place, or standard input to standard output; with --check, only report
    #[arg(long, conflicts_with_all = ["texts", "language"])]
    pub fmt: bool,

    /// Make reading an unassigned global an error
    #[arg(long, help_heading = "Language")]
    strict: bool,
    /// The language of all input [default: by file ending, .mc, .pl0, .o3 or .essen, else odc]
    #[arg(long, value_name = "NAME", ignore_case = true, help_heading = "Language")]
    language: Option<Language>,
    /// Start an o3 program at this proc, as in '$app$demo' [default: its one `main`]
    #[arg(long, value_name = "PROC", help_heading = "Language")]
    main: Option<String>,
    /// How names find their declarations
    #[arg(long, value_name = "HOW", default_value = "static", help_heading = "Language")]
    binding: Binding,
    /// The encoding of input that has no byte-order mark, such as shift_jis [default: utf-8]
    #[arg(long, value_name = "NAME", value_parser = parse_encoding, help_heading = "Language")]
    pub encoding: Option<Encoding>,

    /// Stop each file, text or line of standard input after this long
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds, help_heading = "Limits")]
    timeout: Option<Duration>,
    /// Stop each after this many calls and loop turns
    #[arg(long, value_name = "N", help_heading = "Limits")]
    fuel: Option<u64>,
    /// The memory that programs may use, as 64M [default: 1G]
    #[arg(long, value_name = "SIZE", value_parser = parse_size, help_heading = "Limits")]
    pub max_memory: Option<usize>,
    /// The calls that may be under way [default: at least 200000]
    #[arg(long, value_name = "N", help_heading = "Limits")]
    max_depth: Option<usize>,
    /// The bits of an integer or a decimal, at least 128 [default: 16777216]
    #[arg(long, value_name = "N", value_parser = parse_size, help_heading = "Limits")]
    max_integer_bits: Option<usize>,
    /// The size of a source
    #[arg(long, value_name = "SIZE", value_parser = parse_size, default_value = "64M", help_heading = "Limits")]
    pub max_source_size: usize,
    /// The levels of nesting in a source, at most 4096 [default: 256]
    #[arg(long, value_name = "N", help_heading = "Limits")]
    max_nesting: Option<usize>,
    /// Do not let `import` load C libraries
    #[arg(long, help_heading = "Limits")]
    no_c_modules: bool,

    /// When to compile; `always` compiles each function and loop before its first run
    #[arg(long, value_name = "WHEN", default_value = "auto", help_heading = "Compiler")]
    jit: Jit,
    /// The calls or loop turns before compiling [default: 1000]
    #[arg(long, value_name = "N", help_heading = "Compiler")]
    jit_threshold: Option<u32>,
    /// Wait for machine code, and do not go on interpreting while another core makes it
    #[arg(long, help_heading = "Compiler")]
    no_background_jit: bool,
    /// Show what the compiler and the collector did, on standard error
    #[arg(long, help_heading = "Compiler")]
    pub stats: bool,
    /// Show a stage of compiling, on standard error (may be repeated)
    #[arg(long, value_name = "STAGE", value_delimiter = ',', help_heading = "Compiler")]
    dump: Vec<Dump>,

    /// The files and texts, in the order in which they were given.
    #[arg(skip)]
    pub inputs: Vec<Input>,
    /// How many of those came before any `--`. The rest may turn out to be a script's arguments.
    #[arg(skip)]
    pub certain_inputs: usize,
}

/// Declares a choice on the command line, and its conversion to the library's enum of the same name.
macro_rules! choice {
    ($name:ident: $($variant:ident)*) => {
        #[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
        #[value(rename_all = "lower")]
        enum $name { $($variant),* }

        impl From<$name> for odc::$name {
            fn from(choice: $name) -> Self {
                match choice { $($name::$variant => Self::$variant),* }
            }
        }
    };
}

choice!(Jit: Off Auto Always);
choice!(Dump: Syntax Types Tree Ir Clif Asm);
choice!(Language: Odc MiniC Isshiki O3 Essen);
choice!(Binding: Static Dynamic);

impl Options {
    /// Ends the process if the command line is wrong, or asks for help.
    pub fn from_command_line() -> Self {
        let matches = Self::command().try_get_matches().unwrap_or_else(|error| with_advice(error).exit());
        let mut options = Self::from_arg_matches(&matches).unwrap_or_else(|error| error.exit());
        let positions = |id| matches.indices_of(id).into_iter().flatten();
        let files = options.files.drain(..).map(Input::named);
        let mut inputs: Vec<_> = positions("files")
            .zip(files)
            .chain(positions("texts").zip(options.texts.drain(..).map(Input::Text)))
            .collect();
        inputs.sort_by_key(|&(position, _)| position);
        options.certain_inputs = inputs.len();
        options.inputs.extend(inputs.into_iter().map(|(_, input)| input));
        options.inputs.extend(options.words.drain(..).map(|word| Input::named(word.into())));
        if options.inputs.is_empty() {
            options.inputs.push(Input::Standard);
        }
        options
    }

    pub fn config(&self) -> Config {
        fn with<T>(config: Config, option: Option<T>, set: fn(Config, T) -> Config) -> Config {
            option.into_iter().fold(config, set)
        }
        let config = Config::new().jit(self.jit.into()).strict(self.strict).source_size_limit(self.max_source_size);
        let config = self.dump.iter().fold(config, |config, &stage| config.dump(stage.into()));
        let config = with(config, self.jit_threshold, Config::jit_threshold);
        let has_second_core = || std::thread::available_parallelism().is_ok_and(|cores| cores.get() > 1);
        let config = config.background_compilation(!self.no_background_jit && has_second_core());
        let config = with(config, self.encoding, Config::module_encoding);
        let config = with(config, self.timeout, Config::time_limit);
        let config = with(config, self.fuel, Config::fuel);
        let config = with(config, self.max_memory, Config::memory_limit);
        let config = with(config, self.max_depth, Config::call_depth_limit);
        let config = with(config, self.max_integer_bits, Config::integer_size_limit);
        let config = with(config, self.max_nesting, Config::nesting_limit);
        // SAFETY: the libraries are the user's own to vouch for, as are any programs that they run.
        unsafe { config.c_modules(!self.no_c_modules) }
    }

    pub fn dumps_compiled_code(&self) -> bool {
        self.dump.iter().any(|stage| matches!(stage, Dump::Ir | Dump::Clif | Dump::Asm))
    }

    /// Whether input that has no file ending is ODC, and so can be run line by line.
    pub fn is_odc(&self) -> bool {
        self.language.is_none_or(|language| language == Language::Odc)
    }

    /// Reads an input, or reports why it cannot be read.
    pub fn source(&self, input: &Input) -> Result<Source, Status> {
        let source = match input {
            Input::File(path) => Source::read(path, self.encoding),
            Input::Text(text) => Ok(Source::new(text)),
            Input::Standard => Source::from_reader(std::io::stdin(), self.encoding),
        };
        let source = source.map_err(|error| input.unusable("read", &error))?;
        Ok(self.prepare(source.named(input.name()).language(odc::Language::of_path(input.name()))))
    }

    /// Applies the options that say how to read a source.
    pub fn prepare(&self, source: Source) -> Source {
        let source = self.main.as_deref().into_iter().fold(source, Source::entry_point);
        self.language
            .into_iter()
            .fold(source.binding(self.binding.into()), |source, language| source.language(language.into()))
    }
}

/// For `-5+3`, the parser's own tip would be how to name a file so.
fn with_advice(mut error: clap::Error) -> clap::Error {
    let arguments: Vec<_> = std::env::args_os().skip(1).map(|word| word.to_string_lossy().into_owned()).collect();
    if error.kind() == ErrorKind::UnknownArgument
        && let Some(ContextValue::String(unknown)) = error.get(ContextKind::InvalidArg)
        && let Some(advice) = advice::for_unknown_option(&arguments, unknown)
    {
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![advice.into()]));
    }
    error
}

fn parse_encoding(label: &str) -> Result<Encoding, String> {
    label.parse().map_err(|error: odc::Error| error.message().into())
}

fn parse_scale(text: &str) -> Result<usize, &'static str> {
    text.parse()
        .ok()
        .filter(|&places| places > 0)
        .ok_or("expected at least 1; for whole results, use `div(a, b)` or `trunc(x)`")
}

fn parse_seconds(text: &str) -> Result<Duration, &'static str> {
    text.parse()
        .ok()
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("expected seconds, such as 2 or 0.5")
}

fn parse_size(text: &str) -> Result<usize, &'static str> {
    let (digits, unit) = text.split_at(text.find(|character: char| !character.is_ascii_digit()).unwrap_or(text.len()));
    let shift = match unit.trim().to_ascii_uppercase().as_str() {
        "" | "B" => Some(0),
        "K" | "KB" | "KIB" => Some(10),
        "M" | "MB" | "MIB" => Some(20),
        "G" | "GB" | "GIB" => Some(30),
        _ => None,
    };
    let size = digits.parse::<usize>().ok().zip(shift).and_then(|(count, shift)| count.checked_mul(1 << shift));
    size.ok_or("expected a whole number, with K, M or G after it if you like")
}
