//! How an engine is set up.

use std::path::PathBuf;
use std::time::Duration;

use odc_core::runtime::{Settings, numbers};
use odc_core::tiering::Compiler;
use odc_syntax::parser::Limits;

use crate::Encoding;

/// Compiling costs about as much as interpreting ten thousand iterations, but type feedback is ripe far sooner.
const DEFAULT_THRESHOLD: u32 = 1000;

/// The settings and limits of an [`Engine`](crate::Engine).
///
/// The defaults bound memory, call depth and the size of integers and sources, and reach no file. They
/// do not bound time: for a stranger's script, set [`Config::time_limit`] or [`Config::fuel`].
///
/// ```
/// use odc::{Config, Engine, ErrorKind};
///
/// let mut engine = Engine::with_config(Config::new().memory_limit(16 << 20).fuel(10_000));
/// assert_eq!(engine.eval::<()>("while (1);").unwrap_err().kind(), ErrorKind::Limit);
/// assert_eq!(engine.eval::<i64>("1 + 1")?, 2);
/// # Ok::<(), odc::Error>(())
/// ```
#[derive(Debug, Clone, Default)]
#[must_use]
#[non_exhaustive]
pub struct Config {
    jit: Jit,
    threshold: Option<u32>,
    compiles_in_background: bool,
    strict: bool,
    scale: Option<usize>,
    stress: bool,
    limits: Limits,
    pub(crate) dumps: Vec<Dump>,
    pub(crate) module_paths: Vec<PathBuf>,
    pub(crate) module_encoding: Option<Encoding>,
    pub(crate) c_modules: bool,
}

/// When code is compiled. Without the `jit` feature, or where it cannot be, it is always interpreted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Jit {
    /// Never.
    Off,
    /// Once it is hot.
    #[default]
    Auto,
    /// Before each function and loop first runs. This is for testing: with no type feedback, the code is poor at first.
    Always,
}

/// A stage of compiling, to be shown on standard error. What is shown may change in any release.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dump {
    /// The lossless tree.
    Syntax,
    /// The resolved tree.
    Tree,
    /// The bytecode of what gets compiled, and its IR after each pass.
    Ir,
    /// What Cranelift is given.
    Clif,
    /// The machine code.
    Asm,
    /// The type that each metacluster of an o3 program expands to, with where each of its procs came from.
    Types,
}

impl Config {
    /// The defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets when code is compiled.
    pub fn jit(mut self, jit: Jit) -> Self {
        self.jit = jit;
        self
    }

    /// Sets how many calls or loop iterations make code hot under [`Jit::Auto`].
    ///
    /// By default it starts each run at 1000, and rises to 8000 as that run compiles more. So a large program whose
    /// parts are each only just hot does not spend most of its time in the compiler.
    pub fn jit_threshold(mut self, threshold: u32) -> Self {
        self.threshold = Some(threshold);
        self
    }

    /// Lets scripts go on in the interpreter while a thread of the engine's makes the machine code of a large
    /// function or loop. Small ones are always compiled at once. Results and fuel are the same either way.
    ///
    /// It is off by default, so that an engine never uses two cores, and [`Stats`](crate::Stats) are the same from run
    /// to run. It has no effect under [`Jit::Always`], or while a stage of compiling is shown.
    pub fn background_compilation(mut self, enabled: bool) -> Self {
        self.compiles_in_background = enabled;
        self
    }

    /// Makes reading an unassigned global a `name` error, where otherwise it gives 0.
    pub fn strict(mut self, strict: bool) -> Self {
        self.strict = strict;
        self
    }

    /// Sets the places to which products, quotients and functions of decimals are rounded: no fewer than 1, and no more
    /// than the [size limit](Config::integer_size_limit) allows. The default is 20.
    pub fn scale(mut self, places: usize) -> Self {
        self.scale = Some(places);
        self
    }

    /// Limits the bytes of everything that scripts can make grow, their own text and code among them. The default is 1 GiB.
    pub fn memory_limit(mut self, bytes: usize) -> Self {
        self.limits.memory = bytes;
        self
    }

    /// Limits the work of each run: a unit for each call and loop iteration, and one for each KiB of large
    /// values worked on. The count is the same on every machine and in every tier.
    pub fn fuel(mut self, units: u64) -> Self {
        self.limits.fuel = Some(units);
        self
    }

    /// Limits the time of each run. One timer thread then serves all engines that have such a limit.
    pub fn time_limit(mut self, time: Duration) -> Self {
        self.limits.time = Some(time);
        self
    }

    /// Limits the calls under way to exactly this many. Counting them slows compiled calls a little, so by
    /// default they are bounded by their stack, and only interpreted calls are counted, up to 200,000.
    pub fn call_depth_limit(mut self, calls: usize) -> Self {
        self.limits.call_depth = Some(calls);
        self
    }

    /// Limits the bits of an integer, and of a decimal's digits and places, to no fewer than 128. The default is 2^24, about five million digits.
    pub fn integer_size_limit(mut self, bits: usize) -> Self {
        self.limits.integer_bits = bits;
        self
    }

    /// Limits the bytes of a source, to no more than 1 GiB. The default is 64 MiB.
    pub fn source_size_limit(mut self, bytes: usize) -> Self {
        self.limits.source_size = bytes;
        self
    }

    /// Limits the levels of nesting in a source, to no more than 4096. The default is 256.
    pub fn nesting_limit(mut self, levels: usize) -> Self {
        self.limits.nesting = levels;
        self
    }

    /// Lets `import` search `directory`, after those that were added before it.
    pub fn module_path(mut self, directory: impl Into<PathBuf>) -> Self {
        self.module_paths.push(directory.into());
        self
    }

    /// Declares the encoding of module files that have no byte-order mark.
    pub fn module_encoding(mut self, encoding: Encoding) -> Self {
        self.module_encoding = Some(encoding);
        self
    }

    /// Lets `import` load C libraries from the module paths.
    ///
    /// # Safety
    /// A script can then load any library in those directories, be they set now or later, and call its
    /// `dc_` functions with any integers, on whichever thread the engine runs. All of that must be sound.
    /// No limit applies to C code.
    #[cfg(feature = "c-modules")]
    pub unsafe fn c_modules(mut self, allowed: bool) -> Self {
        self.c_modules = allowed;
        self
    }

    /// Shows a stage of compiling on standard error.
    pub fn dump(mut self, stage: Dump) -> Self {
        self.dumps.push(stage);
        self
    }

    /// Collects garbage at every allocation. This is for testing the engine, and very slow.
    pub fn gc_stress(mut self, stress: bool) -> Self {
        self.stress = stress;
        self
    }

    pub(crate) fn initial_scale(&self) -> usize {
        let most_bits = self.limits.integer_bits.clamp(Limits::LEAST_INTEGER_BITS, u32::MAX as usize);
        self.scale.unwrap_or(numbers::DEFAULT_SCALE).clamp(1, (most_bits as f64 / std::f64::consts::LOG2_10) as usize)
    }

    pub(crate) fn settings(&self) -> Settings {
        let threshold = if self.jit == Jit::Always { 0 } else { self.threshold.unwrap_or(DEFAULT_THRESHOLD) };
        let (dump_syntax, dump_tree) = (self.dumps.contains(&Dump::Syntax), self.dumps.contains(&Dump::Tree));
        Settings {
            limits: self.limits,
            strict: self.strict,
            threshold,
            raises_threshold: self.threshold.is_none(),
            compiles_in_background: self.compiles_in_background && self.jit == Jit::Auto && self.dumps.is_empty(),
            stress: self.stress,
            dump_syntax,
            dump_tree,
            dump_types: self.dumps.contains(&Dump::Types),
        }
    }

    #[cfg(feature = "jit")]
    pub(crate) fn compiler(&self) -> Option<Box<dyn Compiler>> {
        let shows = |stage| self.dumps.contains(&stage);
        let dumps = odc_jit::Dumps { ir: shows(Dump::Ir), clif: shows(Dump::Clif), asm: shows(Dump::Asm) };
        (self.jit != Jit::Off).then(|| Box::new(odc_jit::Cranelift::new(dumps)) as _)
    }

    #[cfg(not(feature = "jit"))]
    pub(crate) fn compiler(&self) -> Option<Box<dyn Compiler>> {
        None
    }
}
