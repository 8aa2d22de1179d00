//! The bookkeeping that every front end needs to turn names into variables.
//!
//! Declarations form a stack, and a table points to the innermost one of each name, so a look-up takes constant time
//! however deep the scopes are. Globals keep their numbers from one chunk of a text to the next; locals do not.

use std::sync::Arc;

use foldhash::HashMap;

use super::Variable;
use crate::parser::Binding;

/// The names in scope, each with whatever a front end knows about it.
pub struct Scopes<'a, T> {
    /// Every declaration in scope, with the one that it hides.
    declared: Vec<(&'a str, T, Option<usize>)>,
    innermost: HashMap<&'a str, usize>,
    global_numbers: HashMap<Arc<str>, u32>,
    /// The globals that are new in this chunk of the text.
    globals: Vec<Arc<str>>,
    locals: u32,
}

impl<T> Default for Scopes<'_, T> {
    fn default() -> Self {
        Self {
            declared: Vec::new(),
            innermost: HashMap::default(),
            global_numbers: HashMap::default(),
            globals: Vec::new(),
            locals: 0,
        }
    }
}

impl<'a, T> Scopes<'a, T> {
    /// Opens a scope. Give the result to [`Scopes::close`].
    pub fn open(&self) -> usize {
        self.declared.len()
    }

    /// Forgets what was declared since `scope` was opened.
    pub fn close(&mut self, scope: usize) {
        for (name, _, hidden) in self.declared.drain(scope..).rev() {
            match hidden {
                Some(hidden) => self.innermost.insert(name, hidden),
                None => self.innermost.remove(name),
            };
        }
    }

    /// Declares `name` in the innermost scope.
    pub fn declare(&mut self, name: &'a str, meaning: T) {
        let hidden = self.innermost.insert(name, self.declared.len());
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
    pub fn finish<'b>(self) -> (Vec<Arc<str>>, Scopes<'b, T>) {
        (self.globals, Scopes { global_numbers: self.global_numbers, ..Scopes::default() })
    }
}
