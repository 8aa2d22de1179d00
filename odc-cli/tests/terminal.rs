//! The interactive calculator, through a pseudo-terminal.
#![cfg(unix)]

use std::fs;
use std::io::Write;
use std::process::Command;

use rexpect::session::PtySession;
use tempfile::TempDir;

/// The editor turns bracketed paste on when it starts to read, and draws its prompt afterwards.
const READING: &str = "\x1b[?2004h";

struct Terminal(PtySession);

impl Terminal {
    fn open(home: &TempDir, has_colour: bool) -> Self {
        let mut terminal = Self::shell(home, if has_colour { "NO_COLOR= exec \"$0\"" } else { "exec \"$0\"" });
        terminal.0.exp_string(READING).unwrap();
        terminal
    }

    /// Runs a shell's command line, in which `$0` is the calculator.
    fn shell(home: &TempDir, line: &str) -> Self {
        let mut command = Command::new("sh");
        command.args(["-c", line, env!("CARGO_BIN_EXE_odc")]).current_dir(home.path());
        command.env("HOME", home.path()).env("TERM", "xterm").env("NO_COLOR", "1").env_remove("ODC_HISTORY");
        Self(rexpect::session::spawn_command(command, Some(60_000)).unwrap())
    }

    /// Waits for `text`, and gives what was shown before it.
    fn until(&mut self, text: &str) -> String {
        self.0.exp_string(text).unwrap()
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
fn desk_mode_is_switched_at_the_prompt() {
    let home = TempDir::new().unwrap();
    let mut terminal = Terminal::shell(&home, "exec \"$0\"");
    assert!(terminal.until(READING).contains("start with -l"));
    assert!(terminal.ask("scale = 2\r").starts_with("warning[ignored-setting]"));
    let warned = terminal.ask("7 / 2\r");
    assert!(warned.starts_with("warning[dropped-remainder]") && warned.ends_with("\n3"), "{warned}");
    assert_eq!(terminal.ask(":desk\r"), "desk mode is on");
    assert_eq!(terminal.ask(":scale 3\r"), "");
    assert_eq!(terminal.ask("2 / ans # (\r"), "0.667");
    assert_eq!(terminal.ask("_ ×\r3!\r"), "4.002");
    assert!(terminal.ask(":scale 0\r").starts_with("error[arithmetic]"));
    assert_eq!(terminal.ask(":desk\r"), "desk mode is off");
    assert_eq!(terminal.ask("9 / 2\r"), "4");
    terminal.ask(":desk on\r");
    terminal.press("1; quit\r");
    terminal.0.exp_eof().unwrap();
}

#[test]
fn a_pasted_catch_may_start_a_line() {
    let home = TempDir::new().unwrap();
    let mut terminal = Terminal::open(&home, false);
    let paste = "\x1b[200~m = #{\n  a: 1\n}\ntry {\n  m.b\n}\ncatch (e) {\n  e.kind\n}\nm.a\n\x1b[201~\r";
    assert_eq!(terminal.ask(paste), "index\n1");
    terminal.ask(":desk\r");
    assert_eq!(terminal.ask(paste), "index\n1");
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
    fs::write(home.path().join("some file.dc"), "def twice(n) 2 * n; word = \"a\"; twice(4)").unwrap();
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

/// What the calculator writes to a file, and the kinds of its errors, when `keys` are sent in one go.
fn answers(term: &str, keys: &str) -> (String, Vec<String>) {
    let home = TempDir::new().unwrap();
    let mut terminal = Terminal::shell(&home, &format!("TERM={term} exec \"$0\" >answers 2>errors"));
    terminal.until("> ");
    // A long paste is echoed while it is still being sent.
    let (mut keyboard, keys) = (terminal.0.process.get_file_handle().unwrap(), format!("{keys}:quit\r"));
    let sender = std::thread::spawn(move || keyboard.write_all(keys.as_bytes()));
    terminal.0.exp_eof().unwrap();
    sender.join().unwrap().unwrap();
    let [answers, errors] = ["answers", "errors"].map(|name| fs::read_to_string(home.path().join(name)).unwrap());
    let kinds = errors.lines().filter_map(|line| Some(line.strip_prefix("error[")?.split_once(']')?.0.to_owned()));
    (answers, kinds.collect())
}

#[test]
fn a_paste_does_what_typing_its_lines_would() {
    let cases: [(&str, &str, &[&str]); 16] = [
        ("10\n-3", "10\n-3\n", &[]),
        ("x = 2\n(3)\n[x]\n", "3\n[2]\n", &[]),
        (":base 16\n255\n:base 10\n_\n", "ff\n255\n", &[]),
        ("\n// a comment\n1 // (\n\n/* a\n{ */ 2\n", "1\n2\n", &[]),
        ("1 +\n\n2\n", "3\n", &[]),
        ("1\n1 / 0\n2 +* 2\n3\n", "1\n3\n", &["arithmetic", "syntax"]),
        ("1\nquit\n2\n", "1\n", &[]),
        ("def f(x)\n{\n\t\tif (x) {\n\t\treturn\t1 }\n\telse 2\n}\nf(0)\nf(1)", "2\n1\n", &[]),
        ("def f(x)\n  if (x) 1\n  else 2\nf(0)\n", "2\n", &[]),
        ("if (0) 1\n\n// or\n/* a\nb */ else if (0) 2\nelse\n3\n", "3\n", &[]),
        ("if (1) 1\nelsewhere\n-2\n", "1\n0\n-2\n", &[]),
        ("1\nelse 2\n", "1\n", &["syntax"]),
        ("if (1) { 1 }\ncatch = 2\n{ catch }\n", "1\n2\n", &[]),
        ("def f() {\n1 +* 2;\nprint(9)\n}\n4\n", "4\n", &["syntax"]),
        ("def\tf(x) x\nsq\t= \"a\tb\"\nf(sq)\n", "a\tb\n", &[]),
        ("class C\n{\nval x\n}\nnew C().x\n", "0\n", &[]),
    ];
    let check = |(text, output, errors): (&str, &str, &[&str])| {
        let expected = (output.to_owned(), errors.iter().map(ToString::to_string).collect());
        for line_break in ["\n", "\r", "\r\n"] {
            let paste = text.replace('\n', line_break);
            assert_eq!(answers("xterm", &format!("\x1b[200~{paste}\x1b[201~\r")), expected, "marked: {paste:?}");
            assert_eq!(answers("xterm", &format!("{paste}\r")), expected, "unmarked: {paste:?}");
        }
        assert_eq!(answers("dumb", &format!("{text}\n")), expected, "dumb: {text:?}");
    };
    // Most of each case's time is spent asleep, between looks at the terminal.
    std::thread::scope(|scope| {
        for case in cases {
            scope.spawn(move || check(case));
        }
    });
}

#[test]
fn a_long_unmarked_paste_loses_nothing() {
    let paste: String = (0..300).map(|n| format!("if (0) 0\relse \"é{n}€\"\r")).collect();
    assert_eq!(answers("xterm", &paste), ((0..300).map(|n| format!("é{n}€\n")).collect(), Vec::new()));
}

#[test]
fn the_last_line_of_an_unmarked_paste_waits_for_enter() {
    let home = TempDir::new().unwrap();
    let mut terminal = Terminal::open(&home, false);
    assert_eq!(terminal.ask("1\r20"), "1");
    assert_eq!(terminal.ask("0\r"), "200");
    terminal.press("if (0) 1\relse 2");
    terminal.until("... else 2");
    assert_eq!(terminal.ask("0\r"), "20");
    terminal.leave();
}

#[test]
fn control_c_discards_the_rest_of_a_paste() {
    let home = TempDir::new().unwrap();
    let mut terminal = Terminal::open(&home, false);
    terminal.press("\x1b[200~x = 1\nprint(\"run\" + \"ning\"); while (1);\nx = 2\x1b[201~\r");
    terminal.until("running");
    terminal.press("\x03");
    assert!(terminal.answer().contains("error[interrupted]"));
    assert_eq!(terminal.ask("x\r"), "1");
    terminal.leave();
}

#[test]
fn no_part_of_a_line_runs_after_an_invalid_byte() {
    let home = TempDir::new().unwrap();
    let mut terminal = Terminal::open(&home, false);
    terminal.0.writer.write_all(&[b"// \xff", &[b' '; 2000][..], b"x = 1\r"].concat()).unwrap();
    assert!(terminal.ask("").contains("not UTF-8"));
    assert_eq!(terminal.ask("(x += 0)\r"), "0");
    terminal.leave();
}

#[test]
fn an_unfinished_line_gets_a_prompt_of_its_own_and_one_place_in_the_history() {
    let home = TempDir::new().unwrap();
    let mut terminal = Terminal::open(&home, false);
    for line in ["[1 +\r", "\t2,\r"] {
        terminal.press(line);
        terminal.until("\r\n");
        terminal.until("... ");
    }
    assert_eq!(terminal.ask("4]\r"), "[3, 4]");
    assert_eq!(terminal.ask("\x1b[A\r"), "[3, 4]");
    for (key, note) in [("\x03", ""), ("\x04", "note: the unfinished input was discarded; Ctrl-D again leaves")] {
        terminal.press("100 +\r");
        terminal.until("... ");
        assert_eq!(terminal.ask(key), note);
        assert_eq!(terminal.ask("5\r"), "5");
    }
    terminal.leave();
    assert_eq!(fs::read_to_string(home.path().join(".odc_history")).unwrap(), "#V2\n[1 +\\n\t2,\\n4]\n5\n");
}

#[test]
fn only_answers_go_to_standard_output() {
    for term in ["xterm", "dumb"] {
        for redirection in [">out", "2>errors >out", "</dev/tty >out", "| cat >out"] {
            let home = TempDir::new().unwrap();
            let mut terminal = Terminal::shell(&home, &format!("TERM={term} \"$0\" {redirection}"));
            assert!(terminal.until("> ").contains(":help"));
            terminal.press("6 *\r");
            terminal.until("... ");
            terminal.press("7\r");
            // The system drops a Ctrl-D that arrives just before the editor takes the terminal again.
            terminal.until("> ");
            terminal.leave();
            assert_eq!(fs::read_to_string(home.path().join("out")).unwrap(), "42\n", "{term} {redirection}");
        }
    }
}

/// Starts with this history, recalls the entry that is `age` steps old, and gives its answer and the file.
fn recall(history: &[u8], age: usize) -> (String, Vec<u8>) {
    let home = TempDir::new().unwrap();
    let path = home.path().join(".odc_history");
    fs::write(&path, history).unwrap();
    let mut terminal = Terminal::open(&home, false);
    // Ctrl-P goes back by entries, whereas Up first goes through the lines of one.
    let answer = terminal.ask(&("\x10".repeat(age) + "\r"));
    terminal.leave();
    (answer, fs::read(path).unwrap())
}

#[test]
fn a_damaged_history_hides_nothing_and_loses_nothing() {
    let history = b"#V2\r\n1 +\\n1\r\n\"caf\xe9\"\n\0\x1b[2J\xff\n\"a\\\\nb\"\n5";
    for (age, answer, added) in [(2, "a\nb", r#""a\\nb""#), (4, "caf\u{fffd}", "\"caf\u{fffd}\""), (5, "2", r"1 +\n1")]
    {
        let (shown, file) = recall(history, age);
        // The test's terminal reads each byte as a character.
        assert_eq!(shown, answer.bytes().map(char::from).collect::<String>());
        assert_eq!(file, [history, &b"\n"[..], added.as_bytes(), b"\n"].concat());
    }
    // Without the header, a backslash stands for itself.
    assert_eq!(recall(b"len(\"\\n\")\n2\n", 2), ("1".into(), b"len(\"\\n\")\n2\n#V2\nlen(\"\\\\n\")\n".into()));
}

#[test]
fn a_long_history_is_cut_to_its_newest_entries() {
    let entries = |numbers: std::ops::Range<u32>| numbers.map(|n| format!("{n}\n")).collect::<String>().into_bytes();
    let (answer, file) = recall(&[b"#V2\n", &*entries(0..3_000_000), b"\xff\n"].concat(), 2);
    assert_eq!(answer, "2999999");
    assert!(file == [b"#V2\n", &*entries(2_990_001..3_000_000), b"\xff\n2999999\n"].concat());
    assert!(recall(&entries(0..20_000), 1).1 == entries(0..20_000), "a file of another kind is left whole");
}

#[test]
fn a_history_that_cannot_be_kept_does_not_stop_the_calculator() {
    for path in [".", "no/such/folder", "/dev/zero", "pipe", "''"] {
        let home = TempDir::new().unwrap();
        let mut terminal = Terminal::shell(&home, &format!("mkfifo pipe; ODC_HISTORY={path} exec \"$0\""));
        terminal.until(READING);
        assert_eq!([terminal.ask("6 * 7\r"), terminal.ask("\x1b[A\r")], ["42", "42"], "{path}");
        terminal.leave();
    }
}
