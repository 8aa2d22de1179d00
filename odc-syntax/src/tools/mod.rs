//! What editors and calculators need from the syntax. Nothing here runs a program.

mod format;
mod lines;
mod scratch;
mod tokens;
mod warnings;

pub use format::format;
pub use lines::{LineSplitter, is_complete};
pub use tokens::{TokenClass, highlight, path_before};
pub use warnings::{Warning, WarningKind, warnings};
