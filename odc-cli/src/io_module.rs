//! `import io`: a script's arguments, and standard input as its data.
//!
//! A host function is not stopped by its engine's limits, so reading asks for its memory as it goes, and never waits
//! for long without polling. No thread reads ahead, since at the prompt it would take keys from the editor.

use std::io::{self, Read};
use std::sync::atomic::{AtomicBool, Ordering};

use odc::{Context, Error, Module, Result, TextReader};

use crate::input::Input;
use crate::options::Options;
use crate::output;

/// More than standard input's own buffer, which therefore stays empty and hides nothing from `poll`.
const READ_AT_ONCE: usize = 64 << 10;

static IS_IMPORTED: AtomicBool = AtomicBool::new(false);

/// The module's state in its engine.
pub struct Io {
    inputs: Vec<Input>,
    /// Where among those the words start that came after `--`, and have not been run as files.
    pub first_argument: usize,
    /// Whether a program has come through a pipe, and so has taken the data's place.
    pub holds_program: bool,
    reader: TextReader,
}

impl Io {
    pub fn install(context: &mut Context, options: &Options) {
        let reader = TextReader::new("standard input", options.encoding);
        context.set_state(Self { inputs: options.inputs.clone(), first_argument: 0, holds_program: false, reader });
        context.register_fallback_module("io", || {
            IS_IMPORTED.store(true, Ordering::Relaxed);
            let mut module = Module::new();
            module.register_fn("args", args).register_fn("read_line", read_line).register_fn("read_all", read_all);
            module
        });
    }

    pub fn of(context: &mut Context) -> &mut Self {
        context.state_mut().expect("each calculator installs the module")
    }

    pub fn is_imported() -> bool {
        IS_IMPORTED.load(Ordering::Relaxed)
    }
}

fn args(io: &mut Io) -> Result<Vec<String>> {
    let text = |(index, argument): (usize, &Input)| match argument {
        Input::File(word) => word
            .to_str()
            .map(String::from)
            .ok_or_else(|| Error::host(format!("argument {} is not valid UTF-8: {}", index + 1, word.display()))),
        Input::Standard => Ok("-".into()),
        Input::Text(text) => Ok(text.clone()),
    };
    io.inputs[io.first_argument..].iter().enumerate().map(text).collect()
}

fn read_line(context: &mut Context) -> Result<Option<String>> {
    loop {
        let reader = &mut Io::of(context).reader;
        let line = reader.next_line()?;
        if line.is_some() || reader.is_finished() {
            return Ok(line);
        }
        read_more(context)?;
    }
}

fn read_all(context: &mut Context) -> Result<String> {
    while !Io::of(context).reader.is_finished() {
        read_more(context)?;
    }
    Io::of(context).reader.rest()
}

fn read_more(context: &mut Context) -> Result<()> {
    let io = Io::of(context);
    if io.holds_program {
        return Err(Error::host(
            "standard input holds the program; to read data from it, give the program as a file or with `-e`",
        ));
    }
    // What waits will be copied into a string.
    let waiting = io.reader.waiting();
    context.reserve(2 * waiting)?;
    // Whoever is to answer must first see the question.
    output::flush();
    context.poll()?;
    if !has_input_soon() {
        return Ok(());
    }
    let (reader, mut buffer) = (&mut Io::of(context).reader, vec![0; READ_AT_ONCE]);
    match io::stdin().read(&mut buffer) {
        Ok(0) => reader.finish(),
        Ok(length) => reader.push(&buffer[..length]),
        Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
        Err(error) => return Err(Error::host(format!("cannot read standard input: {error}"))),
    }
    Ok(())
}

/// Whether a read would not wait. Any failure but a signal is left for that read to report.
#[cfg(unix)]
fn has_input_soon() -> bool {
    use nix::poll::{PollFd, PollFlags, poll};
    use std::os::fd::AsFd;
    const LONGEST_WAIT_MILLISECONDS: u8 = 10;
    let stdin = io::stdin();
    let ready = poll(&mut [PollFd::new(stdin.as_fd(), PollFlags::POLLIN)], LONGEST_WAIT_MILLISECONDS);
    !matches!(ready, Ok(0) | Err(nix::errno::Errno::EINTR))
}

#[cfg(not(unix))]
fn has_input_soon() -> bool {
    true
}
