//! What editors and calculators need from the syntax. Nothing here runs a program.
//!
//! All of it uses the lexer and the grammar that the engine uses, so a tool cannot read a text differently.

mod format;
mod lines;
mod tokens;
mod usage;
mod warnings;

pub use format::format;
pub use lines::{LineSplitter, is_complete};
pub use tokens::{TokenClass, highlight, path_before};
pub use warnings::{Warning, WarningKind, warnings};
