//! Lines from the user, one at a time, however they arrived.
//!
//! A terminal that marks a paste gives the editor all of its lines at once. One that does not sends them as
//! very fast typing, and the editor keeps what it has read past the first line break to itself. So after
//! each Enter the editor is run again, unseen and without waiting, to hand over whatever else has arrived.
//! Either way the further lines wait in a queue, in order, and each is shown on the screen exactly once.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::io;
use std::mem::take;
use std::rc::Rc;

use rustyline::error::ReadlineError;
use rustyline::highlight::Highlighter;
use rustyline::history::MemHistory;
use rustyline::{Behavior, ColorMode, CompletionType, Editor};

use super::editor::{Helper, Reading};
use super::history::{self, HistoryFile};
use super::terminal::Terminal;
use crate::calculator::Calculator;
use crate::output;

/// Input that never pauses must still get its answers, so reading ahead stops after this many lines.
const MOST_LINES_AHEAD: usize = 100_000;

pub struct Keyboard<'a, 'b> {
    editor: Editor<Helper<'a, 'b>, MemHistory>,
    terminal: Rc<Terminal>,
    history: Option<HistoryFile>,
    has_colour: bool,
    /// The lines that have arrived, and any Ctrl-C, Ctrl-D or error among them.
    queue: VecDeque<rustyline::Result<Line>>,
    /// What arrived after the last line break. The user goes on editing it.
    unfinished: String,
    /// Whether more may have arrived with the line that was typed last.
    may_have_more: bool,
}

struct Line {
    text: String,
    is_shown: bool,
}

impl<'a, 'b> Keyboard<'a, 'b> {
    pub fn new(calculator: &'a RefCell<&'a mut Calculator<'b>>, terminal: Terminal) -> rustyline::Result<Self> {
        let terminal = Rc::new(terminal);
        // The editor decides once, as it is made, whether it draws on a terminal.
        let _drawing = terminal.draw()?;
        let has_colour = output::has_colour(&io::stdout());
        let config = rustyline::Config::builder()
            .behavior(if cfg!(unix) { Behavior::Stdio } else { Behavior::PreferTerm })
            .bracketed_paste(!cfg!(unix))
            .color_mode(if has_colour { ColorMode::Enabled } else { ColorMode::Disabled })
            .completion_type(CompletionType::List)
            .max_history_size(history::LENGTH)?
            .build();
        let mut editor = Editor::with_history(config.clone(), MemHistory::with_config(&config))?;
        editor.set_helper(Some(Helper::new(calculator, terminal.clone())));
        let (history, entries) = HistoryFile::open().unzip();
        for entry in entries.into_iter().flatten() {
            editor.add_history_entry(entry)?;
        }
        let (queue, unfinished) = Default::default();
        Ok(Self { editor, terminal, history, has_colour, queue, unfinished, may_have_more: false })
    }

    /// The next line, which is asked for with `prompt` unless it has arrived already.
    pub fn read_line(&mut self, prompt: &str) -> rustyline::Result<String> {
        self.read_ahead();
        if self.queue.is_empty() {
            let text = self.ask(prompt)?;
            self.queue.extend(text.split('\n').map(|text| Ok(Line { text: text.into(), is_shown: true })));
            self.may_have_more = true;
        }
        let line = self.queue.pop_front().expect("even an empty text splits into one line")?;
        if !line.is_shown {
            let echo = if self.has_colour { self.helper().highlight(&line.text, 0) } else { (&*line.text).into() };
            self.terminal.mark_pastes(true);
            self.terminal.show(&format!("{prompt}{echo}\n"));
        }
        Ok(line.text)
    }

    /// The lines that have arrived and have not been read, as far as any Ctrl-C or Ctrl-D.
    pub fn waiting(&mut self) -> impl Iterator<Item = &str> {
        self.read_ahead();
        let lines = self.queue.iter().map(|line| Some(&*line.as_ref().ok()?.text));
        lines.chain([Some(&*self.unfinished)]).map_while(|line| line)
    }

    pub fn discard_waiting(&mut self) {
        self.queue.clear();
        self.unfinished.clear();
    }

    /// The editor drops what it has buffered when it meets an invalid byte. The rest would start in mid-line.
    pub fn discard_damaged(&mut self) {
        while !self.terminal.is_dumb() && self.terminal.peek().is_ok_and(|_peeking| self.terminal.has_input_soon()) {
            self.terminal.discard_input();
        }
    }

    pub fn remember(&mut self, entry: &str) {
        let is_new = !entry.trim().is_empty() && self.editor.add_history_entry(entry).unwrap_or(false);
        if is_new && let Some(history) = &mut self.history {
            // History is a convenience: a home folder that cannot be written must not stop the calculator.
            let _ = history.append(entry);
        }
    }

    /// Leaves the terminal as a program expects to find it, with the rest of a paste safely in the queue.
    pub fn end_entry(&mut self) {
        self.read_ahead();
        self.terminal.mark_pastes(false);
    }

    fn ask(&mut self, prompt: &str) -> rustyline::Result<String> {
        self.terminal.wait_for_answers();
        if self.terminal.is_dumb() {
            self.terminal.show(prompt);
            return self.terminal.read_plain_line();
        }
        let _drawing = self.terminal.draw()?;
        self.helper().start(Reading::Starting);
        self.editor.readline_with_initial(prompt, (&take(&mut self.unfinished), ""))
    }

    /// Queues whatever arrived with the line that was typed last.
    fn read_ahead(&mut self) {
        if !take(&mut self.may_have_more) {
            return;
        }
        let Ok(_peeking) = self.terminal.peek() else { return };
        let mut is_paste = false;
        for _ in 0..MOST_LINES_AHEAD {
            match self.arrived_line() {
                // The second half of each CRLF looks like a blank line, and blank lines mean nothing.
                Ok(Some(text)) if text.trim().is_empty() => {}
                Ok(Some(text)) => {
                    let is_shown = self.terminal.is_dumb();
                    self.queue.extend(text.split('\n').map(|text| Ok(Line { text: text.into(), is_shown })));
                    is_paste = true;
                }
                // A long paste comes in pieces, with short pauses between them.
                Ok(None) if is_paste && self.terminal.has_input_soon() => {}
                Ok(None) => return,
                Err(error) => return self.queue.push_back(Err(error)),
            }
        }
    }

    /// A line, if all of it has arrived. A part of one is left in `unfinished`.
    fn arrived_line(&mut self) -> rustyline::Result<Option<String>> {
        let read = if self.terminal.is_dumb() {
            self.terminal.has_input_now().then(|| self.terminal.read_plain_line()).transpose()
        } else {
            self.terminal.wait_for_keys(false);
            self.helper().start(Reading::Ahead(None));
            self.editor.readline_with_initial("", (&take(&mut self.unfinished), "")).map(Some)
        };
        match (read, self.helper().read_so_far()) {
            (Err(ReadlineError::Io(error)), None) if error.kind() == io::ErrorKind::WouldBlock => Ok(None),
            // Within a line, the end of input is a pause. Before one, it is Ctrl-D.
            (Err(ReadlineError::Eof), Some(part)) => {
                self.unfinished = part;
                Ok(None)
            }
            (read, _) => read,
        }
    }

    fn helper(&self) -> &Helper<'a, 'b> {
        self.editor.helper().expect("the editor is given its helper as it is made")
    }
}
