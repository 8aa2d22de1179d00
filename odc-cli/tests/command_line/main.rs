//! The calculator on files, texts and pipes.

mod desk;
mod io;

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};

use tempfile::TempDir;

struct Folder(TempDir);

/// The exit status, standard output and standard error.
type Run = (i32, String, String);

impl Folder {
    fn with(files: &[(&str, &str)]) -> Self {
        let folder = TempDir::new().unwrap();
        for (name, text) in files {
            let path = folder.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, text).unwrap();
        }
        Self(folder)
    }

    fn start(&self, arguments: &[&str]) -> Child {
        let mut command = Command::new(env!("CARGO_BIN_EXE_odc"));
        command.args(arguments).current_dir(self.0.path()).env("ODC_PATH", "nowhere:path");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap()
    }

    fn pipe(&self, arguments: &[&str], input: impl Into<Vec<u8>>) -> Run {
        let (mut child, input) = (self.start(arguments), input.into());
        let mut stdin = child.stdin.take().unwrap();
        std::thread::spawn(move || stdin.write_all(&input));
        let output = child.wait_with_output().unwrap();
        (
            output.status.code().unwrap(),
            String::from_utf8(output.stdout).unwrap(),
            String::from_utf8(output.stderr).unwrap(),
        )
    }

    fn run(&self, arguments: &[&str]) -> Run {
        self.pipe(arguments, "")
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }
}

fn run(arguments: &[&str]) -> Run {
    Folder::with(&[]).run(arguments)
}

fn success(output: &str) -> Run {
    (0, output.into(), String::new())
}

#[track_caller]
fn assert_fails((status, output, errors): Run, expected: (i32, &str, &str)) {
    assert_eq!((status, &*output), (expected.0, expected.1), "{errors}");
    assert!(errors.contains(expected.2) && !errors.contains('\x1b'), "{errors}");
}

#[test]
fn inputs_run_in_order_in_one_engine() {
    let folder = Folder::with(&[("a.dc", "x *= 2; x")]);
    assert_eq!(folder.pipe(&["-e", "x = 3", "a.dc", "-e", "-x", "-", "a.dc"], "x += 1"), success("6\n-6\n14\n"));
    assert_eq!(run(&["-q", "-e", "1; print(2)"]), success("2\n"));
    assert_eq!(run(&["--base", "36", "-e", "[35, -36]; print(71)"]), success("[z, -10]\n1z\n"));
}

#[test]
fn a_file_stops_at_its_first_error_unless_told_to_keep_going() {
    let folder = Folder::with(&[("syntax.dc", "1;\n2 +;\n3"), ("zero.dc", "1;\n1 / 0;\n3")]);
    assert_fails(folder.run(&["syntax.dc"]), (1, "", "syntax.dc:2:4"));
    assert_fails(folder.run(&["zero.dc", "-e", "4"]), (1, "1\n", "error[arithmetic]"));
    assert_fails(folder.run(&["--keep-going", "syntax.dc", "zero.dc"]), (1, "1\n3\n1\n3\n", "zero.dc:2:3"));
    assert_fails(folder.pipe(&[], "1;\n2 +; 1 / 0;\n3"), (1, "1\n3\n", "<stdin>:2:8"));
}

#[test]
fn wrong_usage_and_unreadable_files_are_status_2() {
    assert_fails(run(&["missing.dc"]), (2, "", "cannot read missing.dc"));
    for arguments in [
        ["--jit", "sometimes"],
        ["--max-memory", "much"],
        ["--timeout", "soon"],
        ["--base", "37"],
        ["--encoding", "klingon"],
    ] {
        assert_fails(run(&arguments), (2, "", arguments[0]));
    }
    assert!(run(&["--help"]).1.contains("Examples:"));
}

#[test]
fn a_calculation_among_the_arguments_points_to_e() {
    let folder = Folder::with(&[("a.dc", ""), ("lib/b.dc", "")]);
    let cases: [(&[&str], &str); 12] = [
        (&["2+3"], "2+3"),
        (&["7/2"], "7/2"),
        (&["1.5*2"], "1.5*2"),
        (&["a.dc", "sqrt(2)"], "sqrt(2)"),
        (&["2", "+", "3", "-", "4", "/", "2"], "2 + 3 - 4 / 2"),
        (&["2", "a.dc", "lib", "3"], "2 * 3"),
        (&["-q", "-e", "2", "+", "3"], "2 + 3"),
        (&["-5+3"], "-5+3"),
        (&["5", "-3"], "5 -3"),
        (&["--base", "16", "-5", "+", "3"], "-5 + 3"),
        (&["-sqrt(4)"], "-sqrt(4)"),
        (&["len(\"it's\")"], "len(\"it'\\''s\")"),
    ];
    for (arguments, calculation) in cases {
        assert_fails(folder.run(arguments), (2, "", &format!("odc -e '{calculation}'\n")));
    }
    assert_fails(folder.run(&["help"]), (2, "", "odc --help"));
    for argument in ["missing.dc", "2024.dc", "lib", "lib/missing", "./2", "-x", "--bass"] {
        let (status, _, errors) = folder.run(&[argument]);
        assert!(status == 2 && errors.contains(argument) && !errors.contains("odc -e"), "{errors}");
    }
}

#[test]
fn each_limit_has_its_flag() {
    let limits = [
        ("--fuel", "10", "for (i = 0; i < 10; i += 1);", "for (i = 0; i < 11; i += 1);"),
        ("--max-memory", "1M", "a = list(100000)", "a = list(140000)"),
        ("--max-depth", "5", "def f(n) if (n) f(n - 1); a = f(4)", "def f(n) if (n) f(n - 1); a = f(5)"),
        ("--max-integer-bits", "200", "a = 2^199", "a = 2^200"),
        ("--max-source-size", "5", "a = 1", "a = 10"),
        ("--max-nesting", "2", "a = (1)", "a = ((1))"),
    ];
    for jit in ["off", "always"] {
        for (flag, value, within, beyond) in limits {
            assert_eq!(run(&["--jit", jit, flag, value, "-e", within]), success(""), "{flag}");
            assert_fails(run(&["--jit", jit, flag, value, "-e", beyond]), (1, "", "error[limit]"));
        }
        assert_fails(run(&["--jit", jit, "--timeout", "0.1", "-e", "while (1);"]), (1, "", "error[interrupted]"));
        assert_eq!(run(&["--jit", jit, "--timeout", "600", "-e", "1"]), success("1\n"));
    }
    assert_fails(run(&["--strict", "-e", "x"]), (1, "", "error[name]"));
    assert_fails(Folder::with(&[]).pipe(&["--max-source-size", "1K"], "1+".repeat(2_000_000)), (1, "", "error[limit]"));
}

#[test]
fn modules_are_found_beside_the_script_then_in_the_given_folders() {
    let files = [
        ("scripts/a.dc", "def a() 1"),
        ("given/a.dc", "def a() 2"),
        ("given/b.dc", "def b() 2"),
        ("path/b.dc", "def b() 3"),
        ("path/c.dc", "def c() 3"),
    ];
    let folder = Folder::with(
        &[
            &files[..],
            &[
                ("scripts/main.dc", "import a; import b; import c; [a(), b(), c()]"),
                ("here.dc", "def h() 4"),
                ("lib.so", ""),
            ],
        ]
        .concat(),
    );
    assert_eq!(folder.run(&["-I", "given", "scripts/main.dc", "-e", "import here; h()"]), success("[1, 2, 3]\n4\n"));
    assert_fails(folder.run(&["--no-c-modules", "-e", "import lib"]), (1, "", "turned off"));
}

#[test]
fn an_o3_program_can_be_started_anywhere_and_its_types_shown() {
    let manual = include_str!("../../../docs/o3.md");
    let block = |fence: &str| manual.rsplit_once(fence).unwrap().1.split_once("```").unwrap().0;
    let folder = Folder::with(&[("lamp.o3", block("```o3\n"))]);
    assert_eq!(folder.run(&["lamp.o3"]), success("click\ntrue\n"));
    assert_eq!(folder.run(&["--main", "$sounds$click", "lamp.o3"]), success("click\n"));
    let (status, output, dump) = folder.run(&["--check", "--dump", "types", "lamp.o3"]);
    assert_eq!((status, &*output), (0, ""));
    assert!(block("```text\n").lines().all(|line| dump.lines().any(|shown| shown == line)), "{dump}");
}

#[test]
fn the_language_and_the_binding_can_be_chosen() {
    let minic = "int v; int see() return v; int main() { int v; v = 2; print see(); }";
    let folder = Folder::with(&[("a.mc", minic), ("b.pl0", "print 1, 2;")]);
    assert_eq!(folder.run(&["a.mc", "b.pl0"]), success("0\n1 2\n"));
    assert_eq!(folder.pipe(&["--language", "minic", "--binding", "dynamic"], minic), success("2\n"));
    assert_eq!(folder.pipe(&["--binding", "dynamic"], "def see() v; def f(v) see(); f(3);"), success("3\n"));
}

#[test]
fn standard_input_is_decoded() {
    let folder = Folder::with(&[]);
    assert_eq!(folder.pipe(&[], &b"\xff\xfe4\x002\x00"[..]), success("42\n"));
    assert_eq!(folder.pipe(&["--encoding", "latin-1"], &b"\"caf\xe9\";"[..]), success("café\n"));
    assert_fails(folder.pipe(&[], &b"1; // \xe9\n\"caf\xe9\";"[..]), (1, "1\n", "--encoding"));
}

#[test]
fn a_long_line_comes_through_a_pipe() {
    let sum = (1..=100_000).map(|n| n.to_string()).collect::<Vec<_>>().join("+");
    assert_eq!(Folder::with(&[]).pipe(&[], sum + "\n"), success("5000050000\n"));
}

#[test]
fn another_program_can_hold_a_conversation() {
    let folder = Folder::with(&[]);
    let mut child = folder.start(&[]);
    let (mut questions, mut answers) =
        (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines());
    for (question, answer) in
        [("1 + 1;", "2"), ("def f(x) {\n x; x * 2 }\n(1 +; f(4);", "8"), ("{ print(9); while (1); };", "9")]
    {
        questions.write_all(question.as_bytes()).unwrap();
        assert_eq!(answers.next().unwrap().unwrap(), answer);
    }
    child.kill().unwrap();
    child.wait().unwrap();
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    let folder = Folder::with(&[]);
    let mut child = folder.start(&["-e", "while (1) print(1)"]);
    assert_eq!(BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap(), "1");
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}

#[test]
fn stats_and_dumps_go_to_standard_error() {
    let flags = [
        ("syntax", "FunctionLine"),
        ("tree", "function f(local 0)"),
        ("ir", "IR of f, ranges"),
        ("clif", "iadd"),
        ("asm", "machine code of f"),
    ];
    for (stage, sign) in flags {
        assert_fails(run(&["--jit", "always", "--dump", stage, "-e", "def f(x) x + 1; f(1)"]), (0, "2\n", sign));
    }
    assert_fails(
        run(&["--jit-threshold", "1", "--stats", "-e", "def f() 1; f() + f()"]),
        (0, "2\n", "functions compiled:        1"),
    );
}

#[test]
fn checking_runs_nothing() {
    let folder = Folder::with(&[("a.dc", "def f() 1; print(typo)"), ("b.dc", "print(f())"), ("bad.dc", "1 +; 2 *;")]);
    let (status, output, warnings) = folder.run(&["--check", "a.dc", "b.dc"]);
    assert_eq!((status, &*output, warnings.matches("warning[").count()), (0, "", 1), "{warnings}");
    let (status, _, errors) = folder.run(&["--check", "bad.dc", "b.dc"]);
    assert_eq!((status, errors.matches("error[syntax]").count()), (1, 2));
}

#[test]
fn formatting_replaces_files_and_leaves_broken_ones() {
    let folder = Folder::with(&[("a.dc", "x=1//c"), ("bad.dc", "x=;")]);
    assert_fails(folder.run(&["--fmt", "--check", "a.dc"]), (1, "", "a.dc is not formatted"));
    assert_eq!(folder.read("a.dc"), "x=1//c");
    assert_fails(folder.run(&["--fmt", "bad.dc", "a.dc"]), (1, "", "error[syntax]"));
    assert_eq!((folder.read("a.dc"), folder.read("bad.dc")), ("x = 1 //c\n".into(), "x=;".into()));
    assert_eq!(folder.run(&["--fmt", "--check", "a.dc"]), success(""));
    assert_eq!(folder.pipe(&["--fmt"], "f( 1 )"), success("f(1)\n"));
}

#[cfg(unix)]
#[test]
fn formatting_swaps_in_a_new_file_with_the_same_mode_behind_the_same_link() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = Folder::with(&[("a.dc", "x=1")]);
    let [file, link] = ["a.dc", "link.dc"].map(|name| folder.0.path().join(name));
    fs::set_permissions(&file, fs::Permissions::from_mode(0o750)).unwrap();
    symlink("a.dc", &link).unwrap();
    let opened_before = fs::File::open(&file).unwrap();

    assert_eq!(folder.run(&["--fmt", "link.dc"]), success(""));
    assert_eq!(
        (std::io::read_to_string(opened_before).unwrap(), folder.read("a.dc")),
        ("x=1".into(), "x = 1\n".into())
    );
    assert!(link.is_symlink() && file.metadata().unwrap().permissions().mode() & 0o777 == 0o750);
    assert_eq!(fs::read_dir(folder.0.path()).unwrap().count(), 2);
}

#[test]
fn the_example_scripts_show_what_they_say() {
    let scripts: Vec<_> = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/scripts"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|ending| ending == "dc"))
        // Those that need input have tests of their own.
        .filter(|path| !fs::read_to_string(path).unwrap().contains("import io;"))
        .collect();
    assert!(!scripts.is_empty());
    for script in scripts {
        let expected: String = fs::read_to_string(&script)
            .unwrap()
            .lines()
            .filter_map(|line| Some(line.strip_prefix("// expect: ")?.to_owned() + "\n"))
            .collect();
        assert_eq!(run(&[script.to_str().unwrap()]), success(&expected), "{script:?}");
    }
}

#[cfg(all(target_os = "linux", target_env = "gnu"))]
#[test]
fn without_executable_memory_it_interprets() {
    let refusal = "
        #include <errno.h>
        #include <sys/mman.h>
        #include <sys/syscall.h>
        #include <unistd.h>
        int mprotect(void *address, size_t length, int access) {
            if (access & PROT_EXEC) { errno = EACCES; return -1; }
            return syscall(SYS_mprotect, address, length, access);
        }";
    let folder = Folder::with(&[("refuse.c", refusal)]);
    assert!(
        Command::new("cc")
            .args(["-shared", "-fPIC", "refuse.c", "-o", "refuse.so"])
            .current_dir(folder.0.path())
            .status()
            .unwrap()
            .success()
    );
    let mut command = Command::new(env!("CARGO_BIN_EXE_odc"));
    command.env("LD_PRELOAD", folder.0.path().join("refuse.so")).args([
        "--stats",
        "--no-background-jit",
        "-e",
        "def f(n) n; for (i = 0; i < 5000; i += 1) s += f(i); s",
    ]);
    let output = command.output().unwrap();
    let stats = String::from_utf8(output.stderr).unwrap();
    assert_eq!(output.stdout, b"12497500\n");
    assert!(
        stats.contains("not compiled, unavailable: 1") && stats.contains("entries into machine code: 0"),
        "{stats}"
    );
}
