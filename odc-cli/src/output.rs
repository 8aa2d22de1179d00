//! Standard output and standard error.
//!
//! Values are buffered, so that a million lines are not a million system calls. Yet no one should wait
//! for an answer that is ready: the buffer is written before any error, before reading more input, and by
//! a background thread soon after anything is put in it. On a terminal each line is written at once.

use std::io::{self, BufWriter, IsTerminal, Stdout, Write};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::thread::{self, Thread};
use std::time::Duration;

use crate::status::Status;

const BUFFER_SIZE: usize = 64 << 10;
const LONGEST_DELAY: Duration = Duration::from_millis(20);

static BUFFER: LazyLock<Mutex<BufWriter<Stdout>>> =
    LazyLock::new(|| Mutex::new(BufWriter::with_capacity(BUFFER_SIZE, io::stdout())));

/// The thread that writes what has waited long enough. Without one, nothing is left waiting.
static FLUSHER: LazyLock<Option<Thread>> = LazyLock::new(|| {
    let flush_when_woken = || {
        loop {
            thread::park();
            thread::sleep(LONGEST_DELAY);
            flush();
        }
    };
    let is_buffered = !io::stdout().is_terminal();
    is_buffered.then(|| thread::Builder::new().spawn(flush_when_woken).ok())?.map(|handle| handle.thread().clone())
});

/// Standard output, for an engine to print to.
pub struct Output;

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        write(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        flush();
        Ok(())
    }
}

pub fn write(bytes: &[u8]) {
    let written = buffer().write_all(bytes);
    written.unwrap_or_else(|error| give_up(&error));
    FLUSHER.as_ref().map_or_else(flush, Thread::unpark);
}

pub fn write_line(mut line: String) {
    line.push('\n');
    write(line.as_bytes());
}

pub fn flush() {
    let flushed = buffer().flush();
    flushed.unwrap_or_else(|error| give_up(&error));
}

/// Writes a line to standard error, after all the values that came before it.
pub fn complain(text: &str) {
    flush();
    // There is nowhere left to report that this failed.
    let _ = io::stderr().write_all(format!("{text}\n").as_bytes());
}

pub fn report(error: &odc::Error) {
    complain(&if has_colour(&io::stderr()) { error.render_colored() } else { error.render() });
}

pub fn has_colour(stream: &impl IsTerminal) -> bool {
    let is_refused = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    stream.is_terminal() && !is_refused && std::env::var_os("TERM").is_none_or(|terminal| terminal != "dumb")
}

fn buffer() -> MutexGuard<'static, BufWriter<Stdout>> {
    BUFFER.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A reader that has seen enough, as `head` has, is no error.
fn give_up(error: &io::Error) -> ! {
    if error.kind() == io::ErrorKind::BrokenPipe {
        std::process::exit(Status::Success as i32);
    }
    let _ = writeln!(io::stderr(), "error: cannot write to standard output: {error}");
    std::process::exit(Status::Unusable as i32)
}
