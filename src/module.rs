//! Host functions as globals and as modules, and where `import` looks for the rest.
//!
//! A name is looked for among the registered modules, then by the host's resolver, then in each directory, and last
//! among the fallbacks. The first that has it wins, even if it then fails to load. No C library is opened unless the host has allowed that.

use std::any::Any;
use std::collections::HashMap;
use std::env::consts::DLL_EXTENSION;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use odc_core::interpreter::Native;
use odc_core::interpreter::{Loader, ModuleContents};
use odc_core::{ErrorKind, Fault, Outcome};
use odc_syntax::diagnostics::clip;
use odc_syntax::odc::resolve::front_end;
use odc_syntax::source::Input;

use crate::host::function::Body;
use crate::{Config, Context, Encoding, HostFunction, Result, Source};

/// Host functions that a script gets with `import`.
///
/// ```
/// use odc::{Engine, Module};
///
/// let mut units = Module::new();
/// units.register_fn("feet", |inches: i64| inches / 12);
///
/// let mut engine = Engine::new();
/// engine.register_module("units", units);
/// assert_eq!(engine.eval::<i64>("import units; feet(60)")?, 5);
/// # Ok::<(), odc::Error>(())
/// ```
#[derive(Default)]
pub struct Module(pub(crate) Vec<Native>);

impl Module {
    /// A module without functions.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a function.
    pub fn register_fn<Shape>(&mut self, name: &str, function: impl HostFunction<Shape>) -> &mut Self {
        self.0.push(function.into_body().named(name));
        self
    }
}

impl Context {
    /// Makes the global `name` a function that is written in Rust. [`HostFunction`] lists the shapes.
    ///
    /// ```
    /// let mut engine = odc::Engine::new();
    /// engine.register_fn("sum", |terms: &[i64]| terms.iter().sum::<i64>());
    /// engine.register_fn("number", |text: &str| text.parse::<i64>());
    /// assert_eq!(engine.eval::<i64>(r#"sum(1, 2, number("39"))"#)?, 42);
    /// # Ok::<(), odc::Error>(())
    /// ```
    pub fn register_fn<Shape>(&mut self, name: &str, function: impl HostFunction<Shape>) {
        self.define_native(name, function.into_body());
    }

    pub(crate) fn define_native(&mut self, name: &str, body: Body) {
        // Cancelled any later, a run that has bound the name dynamically would put the old value back.
        #[cfg(feature = "async")]
        self.vm.cancel_leaked_run();
        let (global, function) = (self.vm.global(name), body.named(name).into_value(&mut self.vm.heap));
        self.vm.define_global(global, function);
    }

    /// Lets scripts import `module` as `name`. Registered modules are found before all others.
    pub fn register_module(&mut self, name: &str, module: Module) {
        self.vm.register_module(name, module.0);
    }

    /// Lets scripts import what `make` gives as `name`, unless a module of that name is found anywhere else. So a host can
    /// add a module without hiding one that its users have written.
    pub fn register_fallback_module(&mut self, name: &str, make: impl Fn() -> Module + Send + 'static) {
        self.search().fallbacks.insert(name.into(), Box::new(make));
    }

    /// Makes `import` ask `resolver` for a module's text, before it searches any directory.
    ///
    /// ```
    /// use odc::{Engine, Source};
    ///
    /// let mut engine = Engine::new();
    /// engine.set_module_resolver(|name| Ok((name == "shapes").then(|| Source::new("def square(x) x * x"))));
    /// assert_eq!(engine.eval::<i64>("import shapes; square(7)")?, 49);
    /// # Ok::<(), odc::Error>(())
    /// ```
    pub fn set_module_resolver(&mut self, resolver: impl FnMut(&str) -> Result<Option<Source>> + Send + 'static) {
        self.search().resolver = Some(Box::new(resolver));
    }

    /// Replaces the directories that `import` searches.
    pub fn set_module_paths(&mut self, directories: impl IntoIterator<Item: Into<PathBuf>>) {
        self.search().directories = directories.into_iter().map(Into::into).collect();
    }

    /// What importing `name` would find.
    pub(crate) fn preview_module(&mut self, name: &str) -> Preview {
        if let Some(names) = self.vm.registered_names(name) {
            return Preview::Functions(names);
        }
        match self.search().find(name, false) {
            Ok(ModuleContents::Source(input, _)) => Preview::Text(input),
            Ok(ModuleContents::Natives(natives)) => {
                Preview::Functions(natives.into_iter().map(|native| native.signature.name).collect())
            }
            Err(_) => Preview::Unknown,
        }
    }

    fn search(&mut self) -> &mut Search {
        let loader = self.vm.host.loader.as_deref_mut().map(|loader| loader as &mut dyn Any);
        loader.and_then(<dyn Any>::downcast_mut).expect("every engine is made with a search")
    }
}

pub(crate) enum Preview {
    Text(Input),
    Functions(Vec<Arc<str>>),
    /// It is missing, cannot be read, or is a C library, which would run code as it was opened.
    Unknown,
}

/// A script chooses what it imports, so all but the start of a file is read under its engine's limits.
const READ_AT_ONCE: usize = 64 << 10;

type Resolver = Box<dyn FnMut(&str) -> Result<Option<Source>> + Send>;

/// Where an engine looks for the modules that are not registered.
pub(crate) struct Search {
    resolver: Option<Resolver>,
    directories: Vec<PathBuf>,
    fallbacks: HashMap<String, Box<dyn Fn() -> Module + Send>>,
    c_modules: bool,
    encoding: Option<Encoding>,
}

impl Search {
    pub fn new(config: Config) -> Self {
        Self {
            resolver: None,
            directories: config.module_paths,
            fallbacks: HashMap::new(),
            c_modules: config.c_modules,
            encoding: config.module_encoding,
        }
    }

    fn resolve(&mut self, name: &str) -> Outcome<Option<Source>> {
        let Some(resolver) = &mut self.resolver else { return Ok(None) };
        let outcome = catch_unwind(AssertUnwindSafe(|| resolver(name)))
            .map_err(|panic| Fault::from_panic("the module resolver", &*panic))?;
        outcome.map_err(|error| unloadable(name, error.0))
    }

    #[cfg_attr(not(feature = "c-modules"), allow(unused_variables, reason = "nothing can turn them on"))]
    fn load_file(&self, path: &Path, c_modules: bool) -> Outcome<ModuleContents> {
        if path.extension().is_some_and(|extension| extension == "dc") {
            let source = Source::open(path, self.encoding, READ_AT_ONCE);
            return source
                .map(|source| ModuleContents::Source(source.input, front_end))
                .map_err(|error| Fault::new(ErrorKind::Import, format!("{}: {error}", path.display())));
        }
        #[cfg(feature = "c-modules")]
        if c_modules {
            // SAFETY: the host has vouched for the libraries in its module paths, with `Config::c_modules`.
            return unsafe { odc_ffi::load(path) }.map(ModuleContents::Natives);
        }
        Err(Fault::new(ErrorKind::Import, format!("{} is a C library, and C modules are turned off", path.display())))
    }

    fn find(&mut self, name: &str, c_modules: bool) -> Outcome<ModuleContents> {
        if let Some(source) = self.resolve(name)? {
            return Ok(ModuleContents::Source(source.or_named(name).input, front_end));
        }
        let files = [format!("{name}.dc"), format!("{name}.{DLL_EXTENSION}"), format!("lib{name}.{DLL_EXTENSION}")];
        let mut paths = self.directories.iter().flat_map(|directory| files.iter().map(|file| directory.join(file)));
        if let Some(path) = paths.find(|path| path.is_file()) {
            return self.load_file(&path, c_modules).map_err(|fault| unloadable(name, fault));
        }
        if let Some(make) = self.fallbacks.get(name) {
            let module =
                catch_unwind(AssertUnwindSafe(make)).map_err(|panic| Fault::from_panic("making a module", &*panic))?;
            return Ok(ModuleContents::Natives(module.0));
        }
        // The error says everywhere that was searched.
        let mut places = vec!["the host's modules".to_owned()];
        places.extend(self.resolver.as_ref().map(|_| "the host's resolver".to_owned()));
        places.extend(self.directories.iter().map(|directory| format!("`{}`", directory.display())));
        let fault =
            Fault::new(ErrorKind::Import, format!("no module `{}` was found in {}", clip(name), places.join(", ")));
        Err(if self.directories.is_empty() {
            fault
        } else {
            fault.with_help(format!("the files looked for are {}", files.join(", ")))
        })
    }
}

impl Loader for Search {
    fn load(&mut self, name: &str) -> Outcome<ModuleContents> {
        self.find(name, self.c_modules)
    }
}

fn unloadable(name: &str, mut fault: Fault) -> Fault {
    fault.kind = ErrorKind::Import;
    fault.message = format!("the module `{}` could not be loaded: {}", clip(name), fault.message);
    fault
}

impl std::fmt::Debug for Module {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.debug_tuple("Module").field(&Vec::from_iter(self.0.iter().map(|function| &function.name))).finish()
    }
}
