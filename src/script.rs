//! A text that is read once and run many times.

use std::fmt;
use std::sync::Arc;

use odc_core::bytecode::{GlobalUse, Image};

use crate::{Error, Result, Source};

/// A text that has been read and checked. It is cheap to clone, and runs on any engine on any thread.
///
/// ```
/// use odc::{Engine, Script};
///
/// let total = Script::compile("price * quantity")?;
/// assert_eq!(total.globals_read(), ["price", "quantity"]);
///
/// let mut engine = Engine::new();
/// engine.set("price", 6)?;
/// engine.set("quantity", 7)?;
/// assert_eq!(engine.run::<i64>(&total)?, 42);
/// # Ok::<(), odc::Error>(())
/// ```
#[derive(Clone)]
pub struct Script {
    pub(crate) image: Arc<Image>,
    /// Engines hold on to the image, so it is by this that they tell when the host has let go.
    pub(crate) identity: Arc<()>,
}

impl Script {
    /// Reads a text, within the default limits on its size and nesting.
    pub fn compile(source: impl Into<Source>) -> Result<Self> {
        source.into().compile().map(Self::of).map_err(Error)
    }

    /// The globals that it reads anywhere, sorted. The functions that it calls are among them.
    pub fn globals_read(&self) -> Vec<&str> {
        self.names(|usage| usage.read)
    }

    /// The globals that it defines, or assigns with `=` anywhere, sorted.
    pub fn globals_assigned(&self) -> Vec<&str> {
        self.names(|usage| usage.assigned)
    }

    /// The globals that it reads but does not assign, sorted. They must come from a module that it
    /// imports or from the engine, which [`Context::is_defined`](crate::Context::is_defined) can tell.
    pub fn inputs(&self) -> Vec<&str> {
        self.names(|usage| usage.needed && !usage.assigned)
    }

    pub(crate) fn of(image: Image) -> Self {
        Self { image: Arc::new(image), identity: Arc::new(()) }
    }

    fn names(&self, wanted: fn(&GlobalUse) -> bool) -> Vec<&str> {
        let names = self.image.globals.iter().filter(|usage| wanted(usage)).map(|usage| &*usage.name);
        let mut names: Vec<_> = names.filter(|name| !odc_syntax::tree::is_hidden(name)).collect();
        names.sort_unstable();
        names
    }
}

impl fmt::Debug for Script {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_tuple("Script").field(&self.image.source.name).finish()
    }
}
