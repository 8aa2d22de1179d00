//! Warnings for people who type as they would for `bc`, but have not asked for desk mode.
//!
//! Some show in a text's tokens, and some only as it runs. That a setting is never read shows only after the last text,
//! so those warnings are held back. None of this changes what a text does.

use std::cell::RefCell;
use std::ops::ControlFlow;

use odc_core::Vm;
use odc_core::bytecode::{self, Image};
use odc_syntax::diagnostics::clip;
use odc_syntax::parser::Options;
use odc_syntax::source::Place;
use odc_syntax::tools;

use super::{Line, Warning};
use crate::{Context, Language, Result, Source, WarningKind};

const SETTINGS: [&str; 3] = ["scale", "ibase", "obase"];

/// Runs the texts of a conversation, and points to desk mode where that seems to be meant, once for each kind of warning.
///
/// ```
/// use std::ops::ControlFlow;
/// use odc::{DeskAdviser, Engine, WarningKind};
///
/// let (mut engine, mut adviser, mut kinds) = (Engine::new(), DeskAdviser::new(), Vec::new());
/// for text in ["scale = 2; n = 7", "n / 2", "n / 3"] {
///     adviser.run_lines(&mut engine, text, |warning| kinds.push(warning.kind()), |_, _| ControlFlow::Continue(()));
/// }
/// kinds.extend(adviser.unread_setting().map(|warning| warning.kind()));
/// assert_eq!(kinds, [WarningKind::DroppedRemainder, WarningKind::IgnoredSetting]);
/// ```
#[derive(Debug, Default)]
pub struct DeskAdviser {
    given: Vec<WarningKind>,
    /// For each of the [`SETTINGS`], the warning about its first assignment.
    assigned: [Option<Warning>; SETTINGS.len()],
    may_be_read: [bool; SETTINGS.len()],
}

impl DeskAdviser {
    /// An adviser that has given no warning yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Like [`Context::run_lines`], and tells `warn` of each warning before `report` gets its line.
    pub fn run_lines(
        &mut self,
        context: &mut Context,
        source: impl Into<Source>,
        warn: impl FnMut(Warning),
        mut report: impl FnMut(&mut Context, Result<Line>) -> ControlFlow<()>,
    ) {
        let source = source.into();
        let is_advised = source.language == Language::Odc && !source.is_desk;
        // The two closures below take turns.
        let shared = RefCell::new((self, warn));
        context.run_lines_after(
            source,
            |vm, main| {
                let (adviser, warn) = &mut *shared.borrow_mut();
                adviser.note_reads(&main.unit.image);
                if is_advised {
                    adviser.read_tokens(vm, &main.unit.image, warn);
                    let wanted = [WarningKind::DroppedRemainder, WarningKind::Unassigned];
                    main.is_watched.set(wanted.iter().any(|kind| !adviser.given.contains(kind)));
                }
            },
            |context, line| {
                let (adviser, warn) = &mut *shared.borrow_mut();
                adviser.take_slips(&mut context.vm, warn);
                report(context, line)
            },
        );
    }

    /// The same for a text that gets no warnings, such as a file. It may still read a setting that another assigns.
    pub fn run_lines_unadvised(
        &mut self,
        context: &mut Context,
        source: impl Into<Source>,
        report: impl FnMut(&mut Context, Result<Line>) -> ControlFlow<()>,
    ) {
        context.run_lines_after(source.into(), |_, main| self.note_reads(&main.unit.image), report);
    }

    /// The warning about a `scale`, `ibase` or `obase` that has been assigned, and that no text so far could read.
    /// Ask at the end of the input, or after each text if someone is waiting.
    pub fn unread_setting(&mut self) -> Option<Warning> {
        let mut settings = self.assigned.iter_mut().zip(self.may_be_read);
        let warning = settings.find_map(|(warning, may_be_read)| warning.take().filter(|_| !may_be_read))?;
        self.is_first(warning.kind()).then_some(warning)
    }

    fn is_first(&mut self, kind: WarningKind) -> bool {
        let is_first = !self.given.contains(&kind);
        self.given.extend(is_first.then_some(kind));
        is_first
    }

    fn note_reads(&mut self, image: &Image) {
        let has_imports = image.lines.iter().any(|(line, _)| matches!(line, bytecode::Line::Import(_)));
        for (name, may_be_read) in SETTINGS.into_iter().zip(&mut self.may_be_read) {
            *may_be_read |= has_imports || image.globals.iter().any(|usage| usage.read && &*usage.name == name);
        }
    }

    fn read_tokens(&mut self, vm: &Vm, image: &Image, warn: &mut impl FnMut(Warning)) {
        // Most lines of a long pipe have no sign of any warning, and are not read again.
        let text = &image.source.text;
        let could_give =
            |kind, signs: &[&str]| !self.given.contains(&kind) && signs.iter().any(|sign| text.contains(sign));
        if !(image.globals.iter().any(|usage| usage.assigned && SETTINGS.contains(&&*usage.name))
            || could_give(WarningKind::FloorDivision, &["//"])
            || could_give(WarningKind::ContinuedLine, &["\n-", "\n(", "\n[", "\r-", "\r(", "\r["]))
        {
            return;
        }
        let (limits, memory_used, signal) = (vm.settings.limits, vm.heap.footprint(), Some(&*vm.budget.signal));
        // A text that is too large to advise on still runs.
        let options = Options { limits, memory_used, signal, ..Options::default() };
        for warning in tools::desk_warnings(&image.source, &options).unwrap_or_default() {
            let name = &text[warning.place.span.range()];
            match warning.kind {
                // The run will show whether that division is reached.
                WarningKind::DroppedRemainder => {}
                WarningKind::IgnoredSetting => {
                    if let Some(index) = SETTINGS.iter().position(|setting| *setting == name) {
                        self.assigned[index].get_or_insert(Warning(warning));
                    }
                }
                kind if self.is_first(kind) => warn(Warning(warning)),
                _ => {}
            }
        }
    }

    fn take_slips(&mut self, vm: &mut Vm, warn: &mut impl FnMut(Warning)) {
        let slips = std::mem::take(&mut vm.host.slips);
        let warning = |kind, place: Place, message, help| Warning(tools::Warning { kind, message, help, place });
        if let Some((name, place)) = slips.unassigned.filter(|_| self.is_first(WarningKind::Unassigned)) {
            let help = if super::completion::DESK_NAMES.contains(&&*name) || &*name == "_" {
                format!("only desk mode (`-l`) gives `{name}` a meaning of its own")
            } else {
                let suggestion = vm.globals.undefined(crate::ErrorKind::Name, &name).help.take();
                format!("{} In desk mode (`-l`) this is an error", suggestion.as_deref().unwrap_or("assign it first."))
            };
            let message = format!("nothing has assigned `{}`, so it reads as 0", clip(&name));
            warn(warning(WarningKind::Unassigned, place, message, help));
        }
        if let Some(place) = slips.dropped_remainder.filter(|_| self.is_first(WarningKind::DroppedRemainder)) {
            let message = "this division of integers drops its remainder".into();
            let help = "use desk mode (`-l`) or write a point, as in `7.0 / 2`; `div(7, 2)` says that a whole quotient is meant";
            warn(warning(WarningKind::DroppedRemainder, place, message, help.into()));
        }
    }
}
