//! The resolved tree: what a program means, whichever language it was written in.
//!
//! Names have become numbered variables, labels have become loop numbers, and only spans are left
//! of the text. Chains of operators, `else if`s and suffixes are flat, so the tree is only as deep
//! as the source is nested.

mod builtins;
mod dump;
mod expressions;
mod format;
mod hooks;
mod names;
mod operators;
mod restriction;
mod scopes;

use std::sync::Arc;

pub use builtins::Builtin;
pub use expressions::{
    Assignment, Expr, ExprKind, ForIn, FormatPart, Function, Iterable, Link, Literal, Loop, Slice, Step, StepKind, Try,
    Variable,
};
pub use format::{Align, FormatSpec, Style};
pub use hooks::{Evaluator, Hook, Library};
pub use operators::{BinaryOp, UnaryOp};
pub use restriction::require_expressions;
pub use scopes::Scopes;

pub use crate::parser::Binding;

use crate::diagnostics::{Fault, Outcome};
use crate::parser::Options;
use crate::source::{Source, Span};

/// Turns a language's text into the resolved tree, which it delivers in one chunk or in several.
pub type FrontEnd = fn(&Arc<Source>, &Options<'_>, &mut Deliver<'_>) -> Outcome<()>;

/// Takes each chunk of a text from its front end.
pub type Deliver<'a> = dyn FnMut(Program) -> Outcome<()> + 'a;

/// A text, or a chunk of its lines.
#[derive(Debug)]
pub struct Program {
    /// The names that [`Variable::Global`] counts, after those of earlier chunks.
    pub globals: Vec<Arc<str>>,
    pub lines: Vec<Line>,
    /// Whether there is a closure in these lines. If not, no one needs to look for captured variables.
    pub has_closures: bool,
}

#[derive(Debug)]
pub struct Line {
    pub kind: LineKind,
    pub span: Span,
}

#[derive(Debug)]
pub enum LineKind {
    /// Evaluates an expression, whose value a calculator shows unless the line is quiet.
    Evaluate(Expr, Echo),
    /// Stores a function in a global.
    Function(u32, Function),
    /// Stores a class in a global.
    Class(u32, Class),
    /// Defines the functions of a module.
    Import(Arc<str>),
    /// Ends the text, and the calculator. Only desk mode has it.
    Quit,
    /// Fails, because the line is malformed.
    Invalid(Fault),
}

/// Whether a calculator shows a line's value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Echo {
    Shown,
    Quiet,
}

#[derive(Debug)]
pub struct Class {
    /// The name that it prints with.
    pub name: Arc<str>,
    /// Its fields, in declared order.
    pub fields: Vec<Arc<str>>,
    /// Its methods, by member name.
    pub methods: Vec<(Arc<str>, Function)>,
    /// What `new` runs.
    pub init: Option<Function>,
}

/// Whether a global is one that a front end has made up. Those have a `.`, which no name has.
pub fn is_hidden(name: &str) -> bool {
    name.contains('.')
}
