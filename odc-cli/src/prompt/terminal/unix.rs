//! The terminal that standard input comes from, and the few things that the line editor cannot do with it.
//!
//! The editor always draws on standard output and always waits for a key. So while it runs, standard output
//! is pointed at this terminal, or at nothing when it only reads ahead. Each such change is held by a guard
//! that undoes it, and no guard is alive while a program runs.

use std::cell::Cell;
use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt};
use std::time::Duration;

use nix::errno::Errno;
use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::termios::{
    FlushArg, InputFlags, LocalFlags, SetArg, SpecialCharacterIndices, Termios, tcflush, tcgetattr, tcsetattr,
};
use nix::unistd::{dup2_stdout, read, ttyname};
use rustyline::error::ReadlineError;

/// The values of `TERM` with which the editor does no editing.
const DUMB_TERMINALS: [&str; 3] = ["dumb", "cons25", "emacs"];
/// A pause this long ends a paste. It is in tenths of a second, which is as fine as a terminal counts.
const PAUSE: u8 = 1;
/// Long enough for a program such as `tee` to pass an answer on, and too short to notice.
const PIPE_DELAY: Duration = Duration::from_millis(20);

pub struct Terminal {
    screen: File,
    is_dumb: bool,
    is_behind_pipe: bool,
    marks_pastes: Cell<bool>,
}

/// Holds the real standard output while the editor draws elsewhere.
pub struct Drawing(OwnedFd);

/// Holds the terminal's settings while the editor reads ahead.
pub struct Peeking {
    modes: Termios,
    flags: OFlag,
    _unseen: Drawing,
}

impl Terminal {
    pub fn open() -> io::Result<Self> {
        // Standard input may be open only for reading, and `/dev/tty` may be another terminal, or none.
        let reopen = || File::options().write(true).custom_flags(OFlag::O_NOCTTY.bits()).open(ttyname(io::stdin())?);
        let screen = if io::stdout().is_terminal() {
            io::stdout().as_fd().try_clone_to_owned()?.into()
        } else {
            reopen().or_else(|_: io::Error| io::stdin().as_fd().try_clone_to_owned().map(File::from))?
        };
        let name = std::env::var("TERM").unwrap_or_default();
        let is_dumb = DUMB_TERMINALS.iter().any(|dumb| dumb.eq_ignore_ascii_case(&name));
        let is_behind_pipe = is_pipe(io::stdout().as_fd()) || is_pipe(io::stderr().as_fd());
        Ok(Self { screen, is_dumb, is_behind_pipe, marks_pastes: Cell::new(false) })
    }

    /// Whether it takes no escape sequences. The system then does the editing and the echo.
    pub fn is_dumb(&self) -> bool {
        self.is_dumb
    }

    pub fn show(&self, text: &str) {
        // A terminal that has gone away is noticed at the next read.
        let _ = (&self.screen).write_all(text.as_bytes());
    }

    /// Lets an answer that goes through a pipe reach the screen before the next prompt does.
    pub fn wait_for_answers(&self) {
        if self.is_behind_pipe {
            std::thread::sleep(PIPE_DELAY);
        }
    }

    /// Drops the keys that have arrived and have not been read.
    pub fn discard_input(&self) {
        let _ = tcflush(io::stdin(), FlushArg::TCIFLUSH);
    }

    /// Turns bracketed paste on or off. The editor would turn it off between the lines of an entry.
    pub fn mark_pastes(&self, on: bool) {
        if self.marks_pastes.replace(on) || on {
            self.show(if on { "\x1b[?2004h" } else { "\x1b[?2004l" });
        }
    }

    /// Points standard output at the terminal.
    pub fn draw(&self) -> io::Result<Drawing> {
        Drawing::on(&self.screen)
    }

    /// Hides the editor's drawing, and keeps the system from echoing or acting on keys between its lines.
    pub fn peek(&self) -> io::Result<Peeking> {
        let peeking = Peeking {
            modes: tcgetattr(io::stdin())?,
            flags: input_flags()?,
            _unseen: Drawing::on(&File::options().write(true).open("/dev/null")?)?,
        };
        if !self.is_dumb {
            let mut modes = peeking.modes.clone();
            modes.local_flags -= LocalFlags::ECHO | LocalFlags::ICANON | LocalFlags::ISIG;
            modes.input_flags -= InputFlags::ICRNL;
            tcsetattr(io::stdin(), SetArg::TCSANOW, &modes)?;
        }
        Ok(peeking)
    }

    /// While peeking, says what a read does if no key has arrived. It either waits, and takes a pause for
    /// the end of input, or fails at once with `WouldBlock`.
    pub fn wait_for_keys(&self, waits: bool) {
        if let Ok(mut flags) = input_flags() {
            flags.set(OFlag::O_NONBLOCK, !waits);
            let _ = fcntl(io::stdin(), FcntlArg::F_SETFL(flags));
        }
        if waits && let Ok(mut modes) = tcgetattr(io::stdin()) {
            modes.control_chars[SpecialCharacterIndices::VMIN as usize] = 0;
            modes.control_chars[SpecialCharacterIndices::VTIME as usize] = PAUSE;
            let _ = tcsetattr(io::stdin(), SetArg::TCSANOW, &modes);
        }
    }

    pub fn has_input_now(&self) -> bool {
        has_input(PollTimeout::ZERO) == Ok(true)
    }

    /// Whether a key arrives before there has been a pause.
    pub fn has_input_soon(&self) -> bool {
        has_input((u16::from(PAUSE) * 100).into()) == Ok(true)
    }

    /// Reads a line from a dumb terminal, a byte at a time so that the lines after it can still be polled for.
    pub fn read_plain_line(&self) -> rustyline::Result<String> {
        let (mut line, mut byte) = (Vec::new(), [0]);
        loop {
            // Ctrl-C ends a poll, whereas a read would start again.
            match has_input(PollTimeout::NONE).and_then(|_| read(io::stdin(), &mut byte)) {
                Ok(0) if line.is_empty() => return self.end_line_with(ReadlineError::Eof),
                Ok(0) => break self.show("\n"),
                Ok(_) if byte == *b"\n" => break,
                Ok(_) => line.extend(byte),
                Err(Errno::EINTR) => return self.end_line_with(ReadlineError::Interrupted),
                Err(error) => return Err(io::Error::from(error).into()),
            }
        }
        let line = String::from_utf8(line).map_err(|_| io::Error::from(io::ErrorKind::InvalidData))?;
        Ok(line.trim_end_matches('\r').into())
    }

    fn end_line_with(&self, key: ReadlineError) -> rustyline::Result<String> {
        self.show("\n");
        Err(key)
    }
}

impl Drawing {
    /// Nothing may be left in the buffer of standard output, or it would go to `screen`.
    fn on(screen: &File) -> io::Result<Self> {
        let drawing = Self(io::stdout().as_fd().try_clone_to_owned()?);
        dup2_stdout(screen)?;
        Ok(drawing)
    }
}

impl Drop for Drawing {
    fn drop(&mut self) {
        let _ = dup2_stdout(&self.0);
    }
}

impl Drop for Peeking {
    fn drop(&mut self) {
        let _ = fcntl(io::stdin(), FcntlArg::F_SETFL(self.flags));
        let _ = tcsetattr(io::stdin(), SetArg::TCSANOW, &self.modes);
    }
}

fn is_pipe(stream: BorrowedFd<'_>) -> bool {
    let metadata = stream.try_clone_to_owned().and_then(|stream| File::from(stream).metadata());
    metadata.is_ok_and(|metadata| metadata.file_type().is_fifo())
}

fn input_flags() -> nix::Result<OFlag> {
    fcntl(io::stdin(), FcntlArg::F_GETFL).map(OFlag::from_bits_retain)
}

fn has_input(timeout: PollTimeout) -> nix::Result<bool> {
    poll(&mut [PollFd::new(io::stdin().as_fd(), PollFlags::POLLIN)], timeout).map(|ready| ready > 0)
}
