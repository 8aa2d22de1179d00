//! Desk mode, and the warnings that point to it.

use std::io::{BufRead, BufReader, Write};

use crate::{Folder, Run, assert_fails, run, success};

#[test]
fn sums_are_answered_as_on_a_desk() {
    let folder =
        Folder::with(&[("sums.dc", "import half\n7/2 # true\nhalf(7)\nquit\n1"), ("half.dc", "def half(n) n / 2")]);
    assert_eq!(folder.pipe(&["-l"], "scale=2; 100*37/120\n"), success("30.83\n"));
    assert_eq!(folder.pipe(&["-l"], "10\n-3\nlast * ans * _\nquit\n5\n"), success("10\n-3\n-27\n"));
    assert_eq!(folder.run(&["-l", "sums.dc", "-e", "2"]), success("3.5\n3\n"));
    assert_eq!(run(&["--scale", "3", "-e", "2.0 / 3"]), success("0.667\n"));
    assert_eq!(run(&["-l", "--base", "16", "-e", "255.50"]), success("ff.80\n"));
    assert_fails(folder.pipe(&["-l"], "x\n2\n"), (1, "2\n", "error[name]"));
    assert_fails(run(&["--scale", "0"]), (2, "", "trunc"));
    assert_fails(run(&["--scale", "99999999"]), (2, "", "error[limit]"));
    assert_fails(run(&["-l", "7/2"]), (2, "", "odc -l -e '7/2'"));
}

#[test]
fn a_conversation_needs_no_semicolons() {
    let folder = Folder::with(&[]);
    let mut child = folder.start(&["-l"]);
    let (mut questions, mut answers) =
        (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()).lines());
    for (question, answer) in [("1/4\n", "0.25"), ("def f(x) {\nx * 2\n}\nf(ans) +\n1\r\n", "1.50")] {
        questions.write_all(question.as_bytes()).unwrap();
        assert_eq!(answers.next().unwrap().unwrap(), answer);
    }
    questions.write_all(b"quit\n").unwrap();
    assert!(child.wait().unwrap().success());
}

#[test]
fn the_tools_read_in_desk_mode_too() {
    let folder = Folder::with(&[("a.dc", "x=5! # all\n-x/pi\n")]);
    assert_eq!(folder.run(&["-l", "--check", "a.dc"]), success(""));
    assert_eq!(folder.run(&["-l", "--fmt", "a.dc"]), success(""));
    assert_eq!(folder.read("a.dc"), "x = 5! # all\n-x / pi\n");
    assert_fails(folder.run(&["--check", "a.dc"]), (1, "", "error[syntax]"));
}

/// The output of a run that succeeds, and the kinds of its warnings.
fn warned((status, output, errors): Run) -> (String, String) {
    let kinds: Vec<_> =
        errors.lines().filter_map(|line| Some(line.strip_prefix("warning[")?.split_once(']')?.0)).collect();
    assert_eq!((status, errors.lines().filter(|line| line.contains("`-l`")).count()), (0, kinds.len()), "{errors}");
    (output, kinds.join(" "))
}

#[test]
fn habits_are_warned_of_once_but_not_in_files() {
    let text = "scale = 2; x = 7; x / 2; x / 3; pi; 10\n-3; 7//2\n";
    let folder = Folder::with(&[("a.dc", text), ("reads.dc", "scale")]);
    let output = "3\n2\n0\n7\n7\n";
    let kinds = "dropped-remainder unassigned continued-line floor-division ignored-setting";
    assert_eq!(warned(folder.pipe(&[], text)), (output.into(), kinds.into()));
    assert_eq!(warned(run(&["-e", text])).1.split(' ').count(), 5);
    assert_eq!(folder.run(&["a.dc"]), success(output));
    assert_eq!(folder.pipe(&[], "scale = 2;\n10^scale;"), success("100\n"));
    assert_eq!(folder.run(&["-e", "scale = 2", "reads.dc"]), success("2\n"));
}

#[test]
fn a_check_follows_imports() {
    let folder =
        Folder::with(&[("app/a.dc", "import shapes; import io; sqare(args())"), ("app/shapes.dc", "def square(x) x")]);
    assert_fails(folder.run(&["--check", "app/a.dc", "--", "word"]), (0, "", "did you mean `square`?"));
}
