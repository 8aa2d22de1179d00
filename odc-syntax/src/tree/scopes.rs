//! The bookkeeping that every front end needs to turn names into variables.
//!
//! Declarations form a stack, and a table points to the innermost one of each name, so a look-up takes constant time
//! however deep the scopes are. Globals keep their numbers from one chunk of a text to the next; locals do not.

use std::borrow::Cow;
use std::sync::Arc;

use foldhash::HashMap;

use super::{Variable, names};
use crate::parser::Binding;

/// Up to this many globals are found sooner by comparing their names than by making a table.
const FEW_GLOBALS: usize = 8;

/// The names in scope, each with whatever a front end knows about it.
pub struct Scopes<'a, T> {
    /// Every declaration in scope, with the one that it hides.
    declared: Vec<(Cow<'a, str>, T, Option<usize>)>,
    innermost: HashMap<Cow<'a, str>, usize>,
    /// The numbers of all globals. It is empty while they are few, and all of them new in this chunk.
    global_numbers: HashMap<Arc<str>, u32>,
    /// The globals that are new in this chunk of the text.
    globals: Vec<Arc<str>>,
    locals: u32,
}

impl<T> Default for Scopes<'_, T> {
    fn default() -> Self {
        Self::knowing(HashMap::default())
    }
}

impl<'a, T> Scopes<'a, T> {
    fn knowing(global_numbers: HashMap<Arc<str>, u32>) -> Self {
        let innermost = HashMap::with_hasher(global_numbers.hasher().clone());
        Self { declared: Vec::new(), innermost, global_numbers, globals: Vec::new(), locals: 0 }
    }

    /// Opens a scope. Give the result to [`Scopes::close`].
    pub fn open(&self) -> usize {
        self.declared.len()
    }

    /// Forgets what was declared since `scope` was opened.
    pub fn close(&mut self, scope: usize) {
        for (name, _, hidden) in self.declared.drain(scope..).rev() {
            match hidden {
                Some(hidden) => self.innermost.insert(name, hidden),
                None => self.innermost.remove(&name),
            };
        }
    }

    /// Declares `name` in the innermost scope.
    pub fn declare(&mut self, name: impl Into<Cow<'a, str>>, meaning: T) {
        let name = name.into();
        let hidden = self.innermost.insert(name.clone(), self.declared.len());
        self.declared.push((name, meaning, hidden));
    }

    /// The innermost meaning of `name`.
    pub fn find(&self, name: &str) -> Option<&T> {
        self.innermost.get(name).map(|&index| &self.declared[index].1)
    }

    /// The names in scope, in no order.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.innermost.keys().map(|name| &**name)
    }

    /// Whether `name` was declared since `scope` was opened.
    pub fn declared_in(&self, scope: usize, name: &str) -> bool {
        self.innermost.get(name).is_some_and(|&index| index >= scope)
    }

    /// A new variable for a declaration of `name`.
    pub fn variable(&mut self, name: &str, binding: Binding) -> Variable {
        if binding == Binding::Dynamic {
            return Variable::Global(self.global(name));
        }
        self.locals += 1;
        Variable::Local(self.locals - 1)
    }

    /// The number of the global `name`.
    pub fn global(&mut self, name: &str) -> u32 {
        if self.global_numbers.is_empty() && self.globals.len() < FEW_GLOBALS {
            let number = self.globals.iter().position(|known| **known == *name).unwrap_or(self.globals.len());
            if number == self.globals.len() {
                if number == 0 {
                    self.globals = Vec::with_capacity(FEW_GLOBALS);
                }
                self.globals.push(names::shared(name));
            }
            return number as u32;
        }
        self.number_few_globals();
        if let Some(&number) = self.global_numbers.get(name) {
            return number;
        }
        let number = self.global_numbers.len() as u32;
        let name = Arc::<str>::from(name);
        self.globals.push(Arc::clone(&name));
        self.global_numbers.insert(name, number);
        number
    }

    /// Ends a chunk of the text. Gives the globals that are new in it, by number, and the scopes for the next.
    pub fn finish<'b>(mut self) -> (Vec<Arc<str>>, Scopes<'b, T>) {
        self.number_few_globals();
        (self.globals, Scopes::knowing(self.global_numbers))
    }

    /// Ends the last chunk, and gives the globals that are new in it.
    pub fn into_globals(self) -> Vec<Arc<str>> {
        self.globals
    }

    #[inline]
    fn number_few_globals(&mut self) {
        if self.global_numbers.is_empty() {
            self.global_numbers.extend(self.globals.iter().cloned().zip(0..));
        }
    }
}
