//! What a warning is, and the list that the checks add theirs to.

use std::sync::Arc;

use crate::source::{Place, Source, Span};

/// Finding a suggestion takes a while, and no one reads more than this.
pub(super) const MOST_WARNINGS: usize = 50;

/// Which trap a warning is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WarningKind {
    /// A global is read, but assigned nowhere.
    Unassigned,
    /// A function's scratch variable or loop counter is global.
    ForgottenMy,
    /// A function's last `;` throws its result away.
    LostResult,
    /// `--n` negates twice, and changes nothing.
    DoubleMinus,
    /// `0 < x < 10` compares a truth with a number.
    ChainedComparison,
    /// `a + (c) ? x : y` tests only `c`.
    LooseConditional,
    /// In `my(f = def (n) f(n - 1))`, the `f` that is called is a global.
    UndeclaredRecursion,
    /// Outside desk mode, `7 / 2` is 3.
    DroppedRemainder,
    /// Outside desk mode, `scale`, `ibase` and `obase` are ordinary variables.
    IgnoredSetting,
    /// `7//2` is 7 and a comment.
    FloorDivision,
    /// Outside desk mode, a line that starts with `-`, `(` or `[` goes on with the line before.
    ContinuedLine,
}

#[derive(Debug, Clone)]
pub struct Warning {
    pub kind: WarningKind,
    pub message: String,
    pub help: String,
    pub place: Place,
}

impl std::fmt::Display for WarningKind {
    /// Writes the name that stands in `warning[name]`.
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.pad(match self {
            Self::Unassigned => "unassigned",
            Self::ForgottenMy => "forgotten-my",
            Self::LostResult => "lost-result",
            Self::DoubleMinus => "double-minus",
            Self::ChainedComparison => "chained-comparison",
            Self::LooseConditional => "loose-conditional",
            Self::UndeclaredRecursion => "undeclared-recursion",
            Self::DroppedRemainder => "dropped-remainder",
            Self::IgnoredSetting => "ignored-setting",
            Self::FloorDivision => "floor-division",
            Self::ContinuedLine => "continued-line",
        })
    }
}

pub(super) struct Report<'a> {
    pub source: &'a Arc<Source>,
    warnings: Vec<Warning>,
}

impl<'a> Report<'a> {
    pub fn new(source: &'a Arc<Source>) -> Self {
        Self { source, warnings: Vec::new() }
    }

    pub fn warn(&mut self, kind: WarningKind, span: Span, message: impl Into<String>, help: impl Into<String>) {
        if self.warnings.len() < MOST_WARNINGS {
            let place = self.source.place(span);
            self.warnings.push(Warning { kind, message: message.into(), help: help.into(), place });
        }
    }

    /// The warnings in the order of their places.
    pub fn finish(mut self) -> Vec<Warning> {
        self.warnings.sort_by_key(|warning| warning.place.span.start);
        self.warnings
    }
}
