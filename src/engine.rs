//! The engine, as its owner holds it.

use std::fmt;
use std::ops::{Deref, DerefMut};

use odc_core::Vm;
use odc_core::tiering::CodeCache;

use crate::module::Search;
use crate::{Config, Context};

/// A world of globals in which scripts run.
///
/// All that can be done with an engine is a method of [`Context`], which it dereferences to. A host
/// function gets the same `Context`, and so can do all the same things.
///
/// An engine can move between threads, but is used by one at a time. Making one takes microseconds.
///
/// ```
/// use odc::Engine;
///
/// let mut engine = Engine::new();
/// engine.set("radius", 20)?;
/// engine.eval::<()>("def area(r) r * r * 355 / 113")?;
/// assert_eq!(engine.eval::<i64>("area(radius)")?, 1256);
/// # Ok::<(), odc::Error>(())
/// ```
pub struct Engine(Box<Vm>);

impl Engine {
    /// An engine with the default [`Config`].
    pub fn new() -> Self {
        Self::with_config(Config::new())
    }

    /// An engine with these settings and limits.
    pub fn with_config(config: Config) -> Self {
        let settings = config.settings();
        let mut vm = Vm::new(
            settings,
            CodeCache::new(config.compiler(), settings.threshold),
            odc_syntax::odc::resolve::front_end,
        );
        vm.scale = config.initial_scale();
        vm.host.loader = Some(Box::new(Search::new(config)));
        Self(vm)
    }
}

impl Default for Engine {
    fn default() -> Self {
        Self::new()
    }
}

impl Deref for Engine {
    type Target = Context;

    #[inline]
    fn deref(&self) -> &Context {
        Context::of(&self.0)
    }
}

impl DerefMut for Engine {
    #[inline]
    fn deref_mut(&mut self) -> &mut Context {
        Context::of_mut(&mut self.0)
    }
}

impl fmt::Debug for Engine {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Engine").field("globals", &self.globals()).finish_non_exhaustive()
    }
}
