//! Running and checking programs, and showing what comes of them.
//!
//! All inputs share one engine, so each sees the globals of those before it. An error is reported where
//! it happens, and only its [`Status`] is passed up.

use std::io::{self, Read};
use std::ops::ControlFlow;
use std::path::Path;

use odc::{Context, DeskAdviser, Engine, Line, LineReader, Source, Warning};

use crate::input::{Input, STANDARD_INPUT};
use crate::io_module::Io;
use crate::options::Options;
use crate::output;
use crate::status::Status;

pub struct Calculator<'a> {
    pub engine: Engine,
    pub options: &'a Options,
    /// The worst that has happened so far.
    pub status: Status,
    /// Whether `_` gets each value that is shown.
    pub remembers: bool,
    /// Whether texts are read in desk mode, which the prompt can switch.
    pub is_desk: bool,
    adviser: DeskAdviser,
}

impl<'a> Calculator<'a> {
    pub fn new(options: &'a Options) -> odc::Result<Self> {
        let mut engine = Engine::with_config(options.config());
        engine.set_output(output::Output);
        engine.set_output_base(options.base).expect("the command line takes only valid bases");
        options.scale.map_or(Ok(()), |places| engine.set_scale(places))?;
        Io::install(&mut engine, options);
        let (is_desk, adviser) = (options.is_desk, DeskAdviser::new());
        Ok(Self { engine, options, status: Status::Success, remembers: false, is_desk, adviser })
    }

    /// Runs a whole file or text.
    pub fn run_input(&mut self, input: &Input) -> Status {
        self.search_from(input.folder());
        // A file is a program, and gets its warnings from `--check`.
        let (keep_going, is_advised) = (self.options.keep_going, !matches!(input, Input::File(_)));
        self.options
            .source(input)
            .map_or_else(|status| status, |source| self.run(source.lenient(keep_going), keep_going, is_advised))
    }

    /// Answers each line of standard input as soon as it has arrived.
    pub fn converse(&mut self) -> Status {
        self.search_from(Input::Standard.folder());
        Io::of(&mut self.engine).holds_program = true;
        let new_reader = if self.is_desk { LineReader::desk_mode } else { LineReader::new };
        let mut reader = new_reader(STANDARD_INPUT, self.options.encoding);
        let (mut buffer, mut status) = (vec![0; 1 << 20], Status::Success);
        // An engine reads a short text even if its memory limit is less than that.
        let longest_line = self.options.max_source_size.min(self.options.max_memory.unwrap_or(usize::MAX).max(1 << 20));
        loop {
            output::flush();
            let length = match io::stdin().read(&mut buffer) {
                Ok(length) => length,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                Err(error) => return Input::Standard.unusable("read", &error),
            };
            // A line that is over the limit already is cut off here, and gets its error below.
            let has_ended = length == 0 || reader.waiting() > longest_line;
            if has_ended {
                reader.finish()
            } else {
                reader.push(&buffer[..length])
            }
            while let Some(line) = reader.next_line() {
                status = status.max(self.run(self.options.prepare(line), true, true));
                if self.engine.has_quit() {
                    return status;
                }
            }
            if has_ended {
                return status;
            }
        }
    }

    pub fn run(&mut self, source: Source, keep_going: bool, is_advised: bool) -> Status {
        let (quiet, remembers, mut status) = (self.options.quiet, self.remembers, Status::Success);
        let (source, is_desk) = (source.desk_mode(self.is_desk), self.is_desk);
        let report = |context: &mut Context, line: odc::Result<Line>| match line
            .and_then(|line| if quiet || line.is_quiet() { Ok(()) } else { show(context, &line, remembers, is_desk) })
        {
            Ok(()) => ControlFlow::Continue(()),
            Err(error) => {
                output::report(&error);
                status = Status::Failed;
                if keep_going { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            }
        };
        if is_advised {
            self.adviser.run_lines(&mut self.engine, source, |warning| warn(&warning), report);
        } else {
            self.adviser.run_lines_unadvised(&mut self.engine, source, report);
        }
        status
    }

    /// Any later input could still read a setting, so this is for the end, or for when someone is waiting.
    pub fn warn_of_unread_setting(&mut self) {
        self.adviser.unread_setting().inspect(warn);
    }

    /// Reports a program's errors or warnings. Only errors make the check fail.
    pub fn check(&mut self, input: &Input) -> Status {
        let source = match self.options.source(input) {
            Ok(source) => source.desk_mode(self.is_desk),
            Err(status) => return status,
        };
        self.search_from(input.folder());
        match self.engine.check(source.clone()) {
            Ok(warnings) => {
                warnings.iter().for_each(warn);
                self.pretend_to_run(source);
                Status::Success
            }
            Err(error) => {
                output::report(&error);
                Status::Failed
            }
        }
    }

    pub fn search_from(&mut self, folder: &Path) {
        let environment = std::env::var_os("ODC_PATH").unwrap_or_default();
        let environment = std::env::split_paths(&environment).filter(|path| !path.as_os_str().is_empty());
        self.engine.set_module_paths(
            [folder.into()].into_iter().chain(self.options.module_paths.iter().cloned()).chain(environment),
        );
    }

    pub fn finish(mut self) -> Status {
        self.warn_of_unread_setting();
        output::flush();
        let stats = self.engine.stats();
        if self.options.stats {
            output::complain(stats.to_string().trim_end());
        }
        if self.options.dumps_compiled_code() && stats.functions_compiled + stats.loops_compiled == 0 {
            output::complain("note: nothing was compiled; `--jit always` compiles each function and loop that runs");
        }
        // The system frees a large heap faster than the collector could.
        std::mem::forget(self.engine);
        self.status
    }

    /// Files run in one engine, so what one of them assigns is defined when the next is checked.
    fn pretend_to_run(&mut self, source: Source) {
        if self.options.inputs.len() > 1
            && let Ok(script) = self.engine.compile(source)
        {
            for name in script.globals_assigned() {
                self.engine.set(name, 0).expect("0 takes no memory");
            }
        }
    }
}

fn warn(warning: &Warning) {
    output::complain(
        &(if output::has_colour(&io::stderr()) { warning.render_colored() } else { warning.render() } + "\n"),
    );
}

fn show(context: &mut Context, line: &Line, remembers: bool, is_desk: bool) -> odc::Result<()> {
    let text = context.display(line).map_err(|error| line.blame(error))?;
    output::write_line(text);
    if !remembers {
        return Ok(());
    }
    // The mode may change, so both its ways are kept up. Desk mode needs no global, but one that exists hides its `_`.
    line.remember(context)?;
    if !is_desk || context.is_defined("_") { context.set("_", line) } else { Ok(()) }
}
