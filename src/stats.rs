//! What an engine has done so far.

use std::fmt;
use std::time::Duration;

use odc_core::tiering::{CodeCache, ExitReason};

use crate::Context;

/// Counts of what the compiler and the collector have done. `{}` shows them as a table.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Stats {
    /// How often a function was compiled.
    pub functions_compiled: u64,
    /// How often a loop was compiled, to be entered in mid-run.
    pub loops_compiled: u64,
    /// How often the interpreter or the host entered machine code.
    pub compiled_entries: u64,
    /// How often machine code was left because a guard had failed.
    pub failed_guesses: u64,
    /// How often machine code was thrown away, because its guards kept failing or because a global changed.
    pub code_discarded: u64,
    /// The time for which compiling has held up scripts.
    pub compile_time: Duration,
    /// How often garbage was collected.
    pub collections: u64,
    /// The longest that one collection has held up a script.
    pub longest_pause: Duration,
    /// How often machine code was left, by reason. The names may change in any release.
    pub exits: Vec<(String, u64)>,
    /// How often something hot stayed interpreted, by reason. The names may change in any release.
    pub refusals: Vec<(String, u64)>,
    /// The functions and loops that have machine code now, sorted, as `fib` or `main loop at line 3`.
    pub compiled: Vec<String>,
    /// The hot functions and loops that stayed interpreted or kept deoptimising. Only the first hundred are listed.
    pub slow_code: Vec<SlowCode>,
}

/// A hot function or loop that is slower than it could be.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct SlowCode {
    /// Its name, as in [`Stats::compiled`].
    pub name: String,
    /// The line of the cause, which may be in a function that it calls.
    pub line: usize,
    /// What happened, and why. The words may change in any release.
    pub reason: String,
}

impl Context {
    /// What this engine has done since it was made.
    pub fn stats(&self) -> Stats {
        let counts = CodeCache::of_engine(&self.vm).statistics();
        let exits = || ExitReason::ALL.into_iter().zip(counts.exits).filter(|&(_, count)| count > 0);
        let installed = CodeCache::of_engine(&self.vm).installed();
        let mut compiled: Vec<_> = installed.map(|(function, site)| function.label(site)).collect();
        compiled.sort();
        Stats {
            compiled,
            slow_code: (counts.cliffs.iter())
                .map(|(name, cliff)| SlowCode { name: name.into(), line: cliff.line, reason: cliff.reason.clone() })
                .collect(),
            functions_compiled: counts.functions,
            loops_compiled: counts.loops,
            compiled_entries: self.vm.compiled_entries(),
            failed_guesses: exits().filter(|(reason, _)| reason.is_guard_failure()).map(|(_, count)| count).sum(),
            code_discarded: counts.discarded + counts.invalidated,
            compile_time: counts.compile_time,
            collections: self.vm.heap.collections(),
            longest_pause: self.vm.heap.longest_pause(),
            exits: exits().map(|(reason, count)| (reason.name().into(), count)).collect(),
            refusals: counts.refusals.iter().map(|(&name, &count)| (name.into(), count)).collect(),
        }
    }
}

impl fmt::Display for Stats {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut row = |label: &str, value: &dyn fmt::Display| writeln!(out, "{:<26} {value}", format!("{label}:"));
        row("functions compiled", &self.functions_compiled)?;
        row("loops compiled", &self.loops_compiled)?;
        row("compile time", &format!("{:.1?}", self.compile_time))?;
        row("entries into machine code", &self.compiled_entries)?;
        row("failed guesses", &self.failed_guesses)?;
        row("code discarded", &self.code_discarded)?;
        self.exits.iter().try_for_each(|(reason, count)| row(&format!("exits, {reason}"), count))?;
        self.refusals.iter().try_for_each(|(reason, count)| row(&format!("not compiled, {reason}"), count))?;
        row("collections", &self.collections)?;
        row("longest pause", &format!("{:.1?}", self.longest_pause))?;
        self.slow_code.iter().try_for_each(|code| writeln!(out, "line {}: `{}` {}", code.line, code.name, code.reason))
    }
}
