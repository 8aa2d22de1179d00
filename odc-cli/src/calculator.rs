//! Running and checking programs, and showing what comes of them.
//!
//! All inputs share one engine, so each sees the globals of those before it. An error is reported where
//! it happens, and only its [`Status`] is passed up.

use std::io::{self, Read};
use std::ops::ControlFlow;
use std::path::Path;

use odc::{Context, Engine, Line, LineReader, Source};

use crate::input::{Input, STANDARD_INPUT};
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
}

impl<'a> Calculator<'a> {
    pub fn new(options: &'a Options) -> Self {
        let mut engine = Engine::with_config(options.config());
        engine.set_output(output::Output);
        engine.set_output_base(options.base).expect("the command line takes only valid bases");
        Self { engine, options, status: Status::Success, remembers: false }
    }

    /// Runs a whole file or text.
    pub fn run_input(&mut self, input: &Input) -> Status {
        self.search_from(input.folder());
        let keep_going = self.options.keep_going;
        self.options
            .source(input)
            .map_or_else(|status| status, |source| self.run(source.lenient(keep_going), keep_going))
    }

    /// Answers each line of standard input as soon as it has arrived.
    pub fn converse(&mut self) -> Status {
        self.search_from(Input::Standard.folder());
        let mut reader = LineReader::new(STANDARD_INPUT, self.options.encoding);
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
                status = status.max(self.run(self.options.prepare(line), true));
            }
            if has_ended {
                return status;
            }
        }
    }

    pub fn run(&mut self, source: Source, keep_going: bool) -> Status {
        let (quiet, remembers, mut status) = (self.options.quiet, self.remembers, Status::Success);
        self.engine.run_lines(source, |context, line| {
            match line.and_then(|line| if quiet || line.is_quiet() { Ok(()) } else { show(context, &line, remembers) })
            {
                Ok(()) => ControlFlow::Continue(()),
                Err(error) => {
                    output::report(&error);
                    status = Status::Failed;
                    if keep_going { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
                }
            }
        });
        status
    }

    /// Reports a program's errors or warnings. Only errors make the check fail.
    pub fn check(&mut self, input: &Input) -> Status {
        let source = match self.options.source(input) {
            Ok(source) => source,
            Err(status) => return status,
        };
        match self.engine.check(source.clone()) {
            Ok(warnings) => {
                for warning in warnings {
                    output::complain(
                        &(if output::has_colour(&io::stderr()) { warning.render_colored() } else { warning.render() }
                            + "\n"),
                    );
                }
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

    pub fn finish(self) -> Status {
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

fn show(context: &mut Context, line: &Line, remembers: bool) -> odc::Result<()> {
    let text = context.display(line).map_err(|error| line.blame(error))?;
    output::write_line(text);
    if remembers { context.set("_", line) } else { Ok(()) }
}
