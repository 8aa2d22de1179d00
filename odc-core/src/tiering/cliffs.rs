//! A record of the hot code that is slow, and why, so that a script's author can find it.

use std::collections::BTreeMap;

use super::compiler::Refusal;
use super::exits::{ExitReason, SideExit};
use crate::interpreter::Function;
use crate::runtime::Global;

/// A script could make any number of them.
const MOST_CLIFFS: usize = 100;

/// The latest trouble of each function or loop, by its label.
#[derive(Debug, Clone, Default)]
pub struct Cliffs(BTreeMap<String, Cliff>);

#[derive(Debug, Clone)]
pub struct Cliff {
    pub line: usize,
    pub reason: String,
}

/// What has gone wrong.
pub(super) enum Trouble<'a> {
    Refused(Refusal),
    /// Its code was retired once more, after this exit.
    Recompiled(&'a SideExit, ExitReason),
    /// Its code was retired once more, since this global changed.
    Invalidated(&'a Global),
    /// Its code stays, but is left again and again.
    Left(&'a SideExit, ExitReason),
}

impl Cliffs {
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Cliff)> {
        self.0.iter().map(|(label, cliff)| (label.as_str(), cliff))
    }

    pub(super) fn record(&mut self, function: &Function, loop_site: Option<u32>, trouble: Trouble<'_>) {
        if self.0.len() >= MOST_CLIFFS {
            return;
        }
        let start = || function.place(loop_site.map_or(0, |site| function.prototype.loops[site as usize].start));
        // A built-in method has no lines that its user could look at.
        let place_of = |exit: &SideExit| {
            let frame = exit.frames.iter().rfind(|frame| !frame.function.unit.is_library);
            frame.map_or_else(start, |frame| frame.function.place(frame.pc))
        };
        let times = function.hotness_of(loop_site).compilations.get();
        let (place, reason) = match trouble {
            Trouble::Refused(refusal) => (start(), format!("stayed interpreted: {}", refusal.explanation())),
            Trouble::Recompiled(exit, reason) => {
                (place_of(exit), format!("was deoptimised {times} times: {}", reason.explanation()))
            }
            Trouble::Invalidated(global) => {
                let name = odc_syntax::diagnostics::clip(&global.name);
                (start(), format!("was deoptimised {times} times: the global `{name}` changed"))
            }
            Trouble::Left(exit, reason) => {
                (place_of(exit), format!("kept leaving machine code: {}", reason.explanation()))
            }
        };
        self.0.insert(function.label(loop_site), Cliff { line: place.position().line, reason });
    }
}
