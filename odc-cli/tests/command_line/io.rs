//! `import io`, and the example scripts that use it.

use std::fs;
use std::io::Write;

use crate::{Folder, Run, assert_fails, run, success};

const EXAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../examples/scripts");

fn filter(options: &[&str], code: &str, input: impl Into<Vec<u8>>) -> Run {
    Folder::with(&[]).pipe(&[options, &["-e", "import io", "-e", code]].concat(), input)
}

#[test]
fn the_words_after_two_hyphens_are_files_until_io_is_imported() {
    let folder = Folder::with(&[("args.dc", "import io; args()"), ("-1.dc", "1")]);
    assert_eq!(folder.run(&["args.dc", "--", "-1.dc", "", "-", "--"]), success("[\"-1.dc\", \"\", \"-\", \"--\"]\n"));
    assert_eq!(folder.run(&["--", "-1.dc", "args.dc", "a"]), success("1\n[\"a\"]\n"));
    assert_eq!(folder.run(&["-e", "0", "--", "-1.dc"]), success("0\n1\n"));
    assert_eq!(folder.run(&["args.dc", "-e", "2"]), success("[]\n2\n"));
}

#[test]
fn a_module_of_the_user_comes_first() {
    let folder = Folder::with(&[("io.dc", "def args() 7"), ("next.dc", "8")]);
    assert_eq!(folder.run(&["-e", "import io; args()", "--", "next.dc"]), success("7\n8\n"));
}

#[test]
fn input_is_taken_as_it_was_saved() {
    let (code, expected) =
        ("to_json([read_line(), read_all(), read_line(), read_all()])", "[\"é\",\"\\nb\\n\",null,\"\"]\n");
    let utf16: Vec<_> = "\u{feff}é\r\n\r\nb\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_eq!(filter(&[], code, utf16), success(expected));
    assert_eq!(filter(&["--encoding", "latin1"], code, b"\xe9\n\nb\n"), success(expected));
    assert_fails(filter(&[], code, b"a\nb\xe9\n"), (1, "", "at line 2, column 2"));
    assert_fails(Folder::with(&[]).pipe(&[], "import io; read_line(); 1"), (1, "1\n", "holds the program"));
}

#[test]
fn reading_stays_within_the_limits() {
    let many = "a line of text\n".repeat(200_000);
    let count = "n = 0; while (read_line()) n += 1; n";
    assert_eq!(filter(&["--max-memory", "1M"], count, &*many), success("200000\n"));

    let folder = Folder::with(&[]);
    let mut endless = folder.start(&["--max-memory", "1M", "-e", "import io; read_all()"]);
    let mut input = endless.stdin.take().unwrap();
    assert!((0..10).any(|_| input.write_all(many.as_bytes()).is_err()));
    assert!(String::from_utf8(endless.wait_with_output().unwrap().stderr).unwrap().starts_with("error[limit]"));

    if cfg!(unix) {
        let mut silent = folder.start(&["--timeout", "0.05", "-e", "import io; try { read_line() } catch { 0 }"]);
        let _open = silent.stdin.take();
        assert!(String::from_utf8(silent.wait_with_output().unwrap().stderr).unwrap().contains("time limit"));
    }
}

#[test]
fn the_report_sums_orders() {
    let (script, orders) = (format!("{EXAMPLES}/report.dc"), fs::read(format!("{EXAMPLES}/orders.json")).unwrap());
    let report = "\
Customer         Orders       Total
Harbour Hotel         1    1,249.50
Café Müller           2      108.17
Ito                   1       19.99
All                   4    1,377.66
";
    assert_eq!(Folder::with(&[]).pipe(&[&script], &*orders), success(report));
    assert!(
        Folder::with(&[]).pipe(&[&script, "--", "paid"], orders).1.ends_with("All                   2       99.96\n")
    );
    let no_price = r#"[{"id": 7, "customer": "Ito", "lines": [{"price": null, "quantity": 1}]}]"#;
    assert_fails(Folder::with(&[]).pipe(&[&script], no_price), (1, "", "order 7 has null for a number"));
    assert_eq!(run(&["--check", &script]), success(""));
}

#[test]
fn the_word_count_ranks_words() {
    let (script, text) = (format!("{EXAMPLES}/wordcount.dc"), "The cat - the “Cat”!\r\n\r\nÉté, été; the dog's end");
    assert_eq!(
        Folder::with(&[]).pipe(&[&script, "--", "4"], text),
        success("      3 the\n      2 cat\n      2 été\n      1 dog's\n")
    );
    assert_eq!(run(&[&script]), success(""));
}
