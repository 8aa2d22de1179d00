//! What rustc says about a wrong use of the API. It checks small programs against the library that is already built.

use std::fs;
use std::path::Path;
use std::process::Command;

/// Each is one line of a program, with what its error must say.
const MISTAKES: [(&str, &str); 10] = [
    (r#"engine.register_fn("f", |_: Foreign| 1);"#, "cannot be converted to `Foreign`"),
    (r#"engine.register_fn("f", |_: i64, _: Foreign| 1);"#, "cannot be converted to `Foreign`"),
    (r#"engine.register_fn("f", |_: i64, _: &mut Foreign| 1);"#, "cannot be converted to `&mut Foreign`"),
    (r#"engine.register_fn("f", |_: i64| Foreign);"#, "`Foreign` cannot be"),
    (r#"own.method("m", |_: &Own, _: &Foreign| 1);"#, "cannot be converted to `&Foreign`"),
    (r#"own.method("m", |_: Own| 1);"#, "must take `&Own` or `&mut Own` first, not `Own`"),
    (r#"own.getter("g", |_| Foreign);"#, "cannot give `Foreign`"),
    (r#"engine.call::<()>("f", 1_u8);"#, "`u8` is not a list of arguments"),
    (r#"engine.call::<()>("f", (1, Foreign));"#, "`Foreign` cannot be converted to a script's value"),
    (r#"engine.eval::<Foreign>("1");"#, "cannot be converted to `Foreign`"),
];

/// The errors for a program that has each of `lines` in a function, on lines that are numbered from 2.
fn errors(library: &Path, lines: &[&str]) -> String {
    let folder = tempfile::tempdir().unwrap();
    let function = |line| format!("const _: fn(odc::Engine, odc::HostType<Own>) = |mut engine, own| {{ {line} }};\n");
    let program = "struct Own; struct Foreign;\n".to_owned() + &lines.iter().map(function).collect::<String>();
    fs::write(folder.path().join("host.rs"), program).unwrap();
    let output = Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()))
        .args(["--edition=2024", "--crate-type=lib", "--emit=metadata", "--error-format=short", "-Awarnings"])
        .arg(format!("--extern=odc={}", library.display()))
        .arg(format!("-Ldependency={}", library.parent().unwrap().display()))
        .arg("--out-dir")
        .args([folder.path(), &folder.path().join("host.rs")])
        .output();
    String::from_utf8(output.unwrap().stderr).unwrap()
}

#[test]
fn rustc_names_the_offending_type() {
    // The folder may hold builds with other features, or older ones. The newest that takes a right program is used.
    let files =
        fs::read_dir(std::env::current_exe().unwrap().parent().unwrap()).unwrap().map(|file| file.unwrap().path());
    let is_ours = |name: &str| name.starts_with("libodc-") && name.ends_with(".rlib");
    let mut libraries: Vec<_> = files.filter(|path| is_ours(&path.file_name().unwrap().to_string_lossy())).collect();
    libraries.sort_by_cached_key(|path| path.metadata().and_then(|file| file.modified()).ok());
    let right = [r#"own.getter("g", |_| 1).method("m", |_: &Own, _: odc::HostRef<Foreign>| 1);"#];
    let library = libraries.iter().rfind(|library| errors(library, &right).is_empty()).expect("the library is built");

    let errors = errors(library, &MISTAKES.map(|(line, _)| line));
    for ((line, phrase), number) in MISTAKES.into_iter().zip(2..) {
        let is_said = |error: &str| error.contains(&format!("host.rs:{number}:")) && error.contains(phrase);
        assert!(errors.lines().any(is_said), "nothing says \"{phrase}\" of `{line}`:\n{errors}");
    }
}
