//! The interactive calculator, through a pseudo-terminal.
#![cfg(unix)]

use std::process::Command;

use rexpect::session::PtySession;
use tempfile::TempDir;

/// The editor turns bracketed paste on when it starts to read, and draws its prompt afterwards.
const READING: &str = "\x1b[?2004h";

struct Terminal(PtySession);

impl Terminal {
    fn open(home: &TempDir, has_colour: bool) -> Self {
        let mut command = Command::new(env!("CARGO_BIN_EXE_odc"));
        command.current_dir(home.path()).env("HOME", home.path()).env("TERM", "xterm").env_remove("ODC_HISTORY");
        command.env("NO_COLOR", if has_colour { "" } else { "1" });
        let mut session = rexpect::session::spawn_command(command, Some(60_000)).unwrap();
        session.exp_string(READING).unwrap();
        Self(session)
    }

    fn press(&mut self, keys: &str) {
        self.0.send(keys).unwrap();
        self.0.flush().unwrap();
    }

    /// Gives what is shown between the end of the input and the next prompt.
    fn ask(&mut self, keys: &str) -> String {
        self.press(keys);
        self.0.exp_string("\x1b[?2004l").unwrap();
        self.answer()
    }

    fn answer(&mut self) -> String {
        self.0.exp_string(READING).unwrap().replace('\r', "").trim().into()
    }

    fn leave(mut self) {
        self.press("\x04");
        self.0.exp_eof().unwrap();
        assert!(matches!(self.0.process.wait().unwrap(), rexpect::process::wait::WaitStatus::Exited(_, 0)));
    }
}

#[test]
fn enter_evaluates_once_the_input_is_complete() {
    let home = TempDir::new().unwrap();
    let mut terminal = Terminal::open(&home, false);
    assert_eq!(terminal.ask("2^70\r"), "1180591620717411303424");
    assert_eq!(terminal.ask("x = 5\r"), "");
    assert_eq!(terminal.ask("_ / 2^69 +\rx\r"), "7");
    assert_eq!(terminal.ask("def f(n) {\rn * x\r}\r"), "");
    assert_eq!(terminal.ask("[f(2),\r_]\r"), "[10, 7]");
    let error = terminal.ask("1 / 0\r");
    assert!(error.starts_with("error[arithmetic]") && !error.contains('\x1b'), "{error:?}");
    terminal.leave();
}

#[test]
fn a_pasted_program_works_whole() {
    let home = TempDir::new().unwrap();
    let mut terminal = Terminal::open(&home, false);
    let paste = |text: &str| format!("\x1b[200~{text}\x1b[201~\r");
    assert_eq!(terminal.ask(&paste("def f(x) {\n\tx + 1\n}\nif (0) { 1 }\nelse { f(1) }\nf(2);\n")), "2\n3");
    assert_eq!(terminal.ask(&paste("a = 4 // no semicolons\nb = a +\n1\na * b\n")), "20");
    // A terminal that does not mark a paste sends it as typing that is far ahead.
    assert_eq!(terminal.ask("c = 2;\rdef g() {\rc\r}\rg() + 1;\r"), "");
    assert_eq!([terminal.ask(""), terminal.ask("")], ["", "3"]);
    terminal.leave();
}

#[test]
fn control_c_stops_a_loop_and_keeps_the_variables() {
    let home = TempDir::new().unwrap();
    let mut terminal = Terminal::open(&home, false);
    terminal.press("kept = 7; print(\"run\" + \"ning\"); while (1) n += 1\r");
    terminal.0.exp_string("running").unwrap();
    terminal.press("\x03");
    assert!(terminal.answer().contains("error[interrupted]"));
    assert_eq!(terminal.ask("half typed\x03"), "");
    assert_eq!(terminal.ask("kept\r"), "7");
    terminal.leave();
}

#[test]
fn tab_completes_and_history_is_kept() {
    let home = TempDir::new().unwrap();
    let mut terminal = Terminal::open(&home, false);
    terminal.ask("class Box { val width } parcel = ne\t Box(); parcel.width = 3\r");
    assert_eq!(terminal.ask("parc\t.w\t * 2\r"), "6");
    terminal.ask("40 + 2\r");
    terminal.leave();

    let mut terminal = Terminal::open(&home, false);
    assert_eq!(terminal.ask("\x1b[A\r"), "42");
    terminal.leave();
}

#[test]
fn the_commands() {
    let home = TempDir::new().unwrap();
    std::fs::write(home.path().join("some file.dc"), "def twice(n) 2 * n; word = \"a\"; twice(4)").unwrap();
    let mut terminal = Terminal::open(&home, false);
    assert!(terminal.ask(":help\r").contains(":load FILE"));
    assert_eq!(terminal.ask(":lo\t som\t\r"), "8");
    assert_eq!(terminal.ask(":vars\r"), "_ = 8\ntwice = <function twice>\nword = \"a\"");
    assert_eq!(
        [":base 16\r", "255\r", ":base 1\r"].map(|keys| terminal.ask(keys)),
        ["", "ff", "error: `:base` needs a number from 2 to 36"]
    );
    assert!(terminal.ask(":time 1 + 1\r").starts_with("2\ntime: "));
    assert_eq!(terminal.ask(":time\r"), "timing is on");
    assert!(terminal.ask("3\r").starts_with("3\ntime: "));
    assert!(terminal.ask(":what\r").contains("the commands are"));
    terminal.leave();
}

#[test]
fn input_and_errors_are_coloured() {
    let home = TempDir::new().unwrap();
    let mut terminal = Terminal::open(&home, true);
    terminal.press("while");
    terminal.0.exp_string("\x1b[1;35mwhile\x1b[0m").unwrap();
    assert!(terminal.ask(" )\r").contains("\x1b[91merror[syntax]"));
    terminal.leave();
}
