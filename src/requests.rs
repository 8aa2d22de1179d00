//! One script, many requests: freezing what they share, and undoing what each of them does.

use std::fmt;
use std::ops::{Deref, DerefMut};

use crate::{Context, Engine};

/// An engine whose globals and settings go back to how they were when this is dropped.
///
/// [`Context::isolate`] makes one, and it dereferences to that [`Context`].
#[must_use = "dropping it ends the isolation"]
pub struct Isolation<'a> {
    context: &'a mut Context,
    /// How many isolations are around it.
    outer: usize,
    had_quit: bool,
}

impl Engine {
    /// Makes the globals that have a value now, and all that can be reached from them, immutable.
    ///
    /// A script that assigns or defines such a global, or changes such a list, map, object or captured variable, gets
    /// a `type` error, and so does a handle. The host can still replace a global with [`Context::set`] or
    /// [`Context::register_fn`]. Other globals stay as they were, until `freeze` is called again.
    ///
    /// Only the engine's owner can freeze it, since no run or isolation may be under way.
    ///
    /// ```
    /// let mut engine = odc::Engine::new();
    /// engine.eval::<()>(r#"admins = ["ada"]"#)?;
    /// engine.freeze();
    /// let error = engine.eval::<()>(r#"admins.push("eve")"#).unwrap_err();
    /// assert_eq!(error.message(), "this list is frozen, and cannot be changed");
    /// # Ok::<(), odc::Error>(())
    /// ```
    pub fn freeze(&mut self) {
        #[cfg(feature = "async")]
        self.vm.cancel_leaked_run();
        self.vm.freeze();
    }
}

impl Context {
    /// Runs `work`, and then undoes what it has done to the globals, the scale, the output base and `last`.
    ///
    /// That happens after an error or a panic too. Changes inside lists, maps, objects and closures are not undone;
    /// [`Engine::freeze`] prevents those.
    ///
    /// ```
    /// let mut engine = odc::Engine::new();
    /// engine.set("total", 40)?;
    /// assert_eq!(engine.isolated(|context| context.eval::<i64>("total += 2"))?, 42);
    /// assert_eq!(engine.get::<i64>("total")?, 40);
    /// # Ok::<(), odc::Error>(())
    /// ```
    pub fn isolated<T>(&mut self, work: impl FnOnce(&mut Self) -> crate::Result<T>) -> crate::Result<T> {
        work(&mut self.isolate())
    }

    /// Like [`Context::isolated`], but until the result is dropped. That can be held across an `await`.
    ///
    /// ```
    /// let mut engine = odc::Engine::new();
    /// let mut request = engine.isolate();
    /// request.set("user", "ada")?;
    /// drop(request);
    /// assert!(!engine.is_defined("user"));
    /// # Ok::<(), odc::Error>(())
    /// ```
    pub fn isolate(&mut self) -> Isolation<'_> {
        #[cfg(feature = "async")]
        self.vm.cancel_leaked_run();
        // Requests that only make globals or host functions would otherwise never collect those of earlier ones.
        if !self.vm.heap.has_room(0) {
            self.collect_garbage();
        }
        Isolation { outer: self.vm.begin_isolation(), had_quit: self.vm.host.has_quit, context: self }
    }
}

impl Drop for Isolation<'_> {
    fn drop(&mut self) {
        // Cancelled any later, a run would put its dynamic bindings back into the next request.
        #[cfg(feature = "async")]
        self.context.vm.cancel_leaked_run();
        self.context.vm.end_isolation(self.outer);
        self.context.vm.host.has_quit = self.had_quit;
    }
}

impl Deref for Isolation<'_> {
    type Target = Context;

    #[inline]
    fn deref(&self) -> &Context {
        self.context
    }
}

impl DerefMut for Isolation<'_> {
    #[inline]
    fn deref_mut(&mut self) -> &mut Context {
        self.context
    }
}

impl fmt::Debug for Isolation<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Isolation").field("outer", &self.outer).finish_non_exhaustive()
    }
}
