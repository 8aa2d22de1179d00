//! `import`, of registered modules, the host's own texts, files and C libraries.

mod support;

use std::fs;
use std::path::Path;
use std::sync::mpsc;

use odc::{Error, ErrorKind, Module, Source};
use support::{failure, in_each_tier, in_each_tier_with};
use tempfile::TempDir;

fn folder(files: &[(&str, &[u8])]) -> TempDir {
    let folder = TempDir::new().unwrap();
    files.iter().for_each(|(name, contents)| fs::write(folder.path().join(name), contents).unwrap());
    folder
}

#[test]
fn a_module_defines_its_functions_each_time_it_is_imported() {
    in_each_tier(|engine| {
        let mut module = Module::new();
        module.register_fn("area", |w: i64, h: i64| w * h);
        engine.register_module("geometry", module);
        failure(engine, "area(1, 2)", ErrorKind::Type);
        assert_eq!(
            engine
                .eval::<i64>("import geometry; area = 0; import geometry; for (i = 0; i < 1500; i += 1) area(i, 2)")
                .unwrap(),
            2998
        );
        assert_eq!(failure(engine, "import geomtry", ErrorKind::Import).help(), Some("did you mean `geometry`?"));
    });
}

#[test]
fn a_default_engine_reaches_no_file() {
    assert!(Path::new("fuzz/seeds/module.dc").exists());
    in_each_tier(|engine| {
        assert_eq!(
            failure(engine, "import module", ErrorKind::Import).message(),
            "no module `module` was found in the host's modules"
        );
    });
}

#[test]
fn the_first_place_that_has_a_module_wins() {
    let first = folder(&[("a.dc", b"def a() 1"), ("b.dc", b"def b() 1"), ("c.dc", b"def c() 1"), ("c.so", b"")]);
    let second = folder(&[("c.dc", b"def c() 2"), ("d.dc", b"def d() 2")]);
    in_each_tier_with(
        |config| config.module_path(first.path()).module_path(second.path()),
        |engine| {
            let mut module = Module::new();
            module.register_fn("a", || 3);
            engine.register_module("a", module);
            engine.set_module_resolver(|name| {
                Ok(["a", "b"].contains(&name).then(|| Source::new(format!("def {name}() 4"))))
            });
            assert_eq!(
                engine.eval::<Vec<i64>>("import a; import b; import c; import d; [a(), b(), c(), d()]").unwrap(),
                [3, 4, 1, 2]
            );

            let missing = failure(engine, "import e", ErrorKind::Import);
            assert!(
                [&first, &second].iter().all(|folder| missing.message().contains(folder.path().to_str().unwrap())),
                "{missing}"
            );
        },
    );
}

#[test]
fn modules_that_import_each_other_are_loaded_once_for_each_import() {
    in_each_tier(|engine| {
        let (sender, asked) = mpsc::channel();
        engine.set_module_resolver(move |name| {
            sender.send(name.to_owned()).unwrap();
            Ok(Some(Source::new(match name {
                "even" => "def which() 1; import odd; def even(n) (n) ? odd(n - 1) : 1",
                _ => "import even; def odd(n) (n) ? even(n - 1) : 0; def which() 2",
            })))
        });
        assert_eq!(engine.eval::<Vec<i64>>("import even; import even; [even(3001), which()]").unwrap(), [0, 2]);
        assert_eq!(Vec::from_iter(asked.try_iter()), ["even", "odd", "even", "odd"]);
    });
}

#[test]
fn a_long_chain_of_modules_takes_no_stack() {
    let mut engine = odc::Engine::new();
    engine.set_module_resolver(|name| {
        let next = name[1..].parse::<u32>().unwrap() + 1;
        Ok(Some(Source::new(if next < 5000 { format!("import m{next}") } else { "def last() 1".into() })))
    });
    assert_eq!(engine.eval::<i64>("import m0; last()").unwrap(), 1);
}

#[test]
fn a_failed_import_defines_nothing() {
    let files = folder(&[
        ("outer.dc", b"def early() 1;\nimport missing;"),
        ("broken.dc", b"def early() 1;\ndef f( 2;"),
        ("busy.dc", b"def early() 1;\nx = 1;"),
        ("classy.dc", b"def early() 1;\nclass C {}"),
    ]);
    in_each_tier_with(
        |config| config.module_path(files.path()),
        |engine| {
            for (name, kind) in [
                ("outer", ErrorKind::Import),
                ("broken", ErrorKind::Syntax),
                ("busy", ErrorKind::Import),
                ("classy", ErrorKind::Import),
            ] {
                let error = failure(engine, format!("import {name}"), kind);
                assert!(
                    error.source_name().unwrap().ends_with(&format!("{name}.dc")) && error.line() == Some(2),
                    "{error}"
                );
            }
            assert!(engine.globals().is_empty());
        },
    );
}

#[test]
fn a_resolver_that_fails_fails_the_import() {
    in_each_tier(|engine| {
        engine.set_module_resolver(
            |name| if name == "a" { Err(Error::host("the database is down")) } else { panic!("no") },
        );
        assert_eq!(
            failure(engine, "import a", ErrorKind::Import).message(),
            "the module `a` could not be loaded: the database is down"
        );
        failure(engine, "import b", ErrorKind::Host);
    });
}

#[test]
fn module_files_are_decoded_like_any_source() {
    let wide: Vec<u8> = "\u{feff}def wide() 1\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    let files = folder(&[("wide.dc", &wide), ("legacy.dc", b"// \x8d\x87\x8cv\ndef sum() \"\x8d\x87\x8cv\"")]);
    let search = |config: odc::Config| config.module_path(files.path());
    in_each_tier_with(search, |engine| {
        assert_eq!(engine.eval::<i64>("import wide; wide()").unwrap(), 1);
        assert!(failure(engine, "import legacy", ErrorKind::Syntax).help().unwrap().contains("--encoding"));
    });
    let declared = |config| search(config).module_encoding("shift_jis".parse().unwrap());
    in_each_tier_with(declared, |engine| assert_eq!(engine.eval::<String>("import legacy; sum()").unwrap(), "合計"));
}

#[cfg(all(feature = "c-modules", target_os = "linux"))]
mod c {
    use super::*;

    const PLAIN: &str = "
        static int square(int n) { return n * n; }
        int dc_minus(int ac, long long av[]) { return ac == 2 ? av[0] - av[1] : -1; }
        int dc_low(int ac, char av[]) { return square(av[0]); }
        int dc_not_a_function = 5;
        int helper(void) { return 0; }";
    const WITH_HEADER: &str = r#"
        #include "odc.h"
        odc_int dc_sum(int ac, odc_int av[]) { odc_int sum = 0; while (ac--) sum += av[ac]; return sum; }"#;
    const SECOND_FILE: &str = r#"
        #include "odc.h"
        odc_int dc_under(int ac, odc_int av[]) { return ac && av[0] < 1400 ? av[0] : odc_error("%d is too much", (int)av[0]); }"#;

    fn library(folder: &Path, name: &str, sources: &[&str]) {
        let mut command = std::process::Command::new("cc");
        command
            .args([
                "-shared",
                "-fPIC",
                "-Wall",
                "-Werror",
                "-I",
                concat!(env!("CARGO_MANIFEST_DIR"), "/odc-ffi/include"),
                "-o",
            ])
            .arg(folder.join(name));
        for (index, source) in sources.iter().enumerate() {
            let path = folder.join(format!("{index}.c"));
            fs::write(&path, source).unwrap();
            command.arg(path);
        }
        assert!(command.status().unwrap().success());
    }

    fn with_libraries(folder: &TempDir, test: impl FnMut(&mut odc::Engine)) {
        // SAFETY: the libraries are the ones above.
        in_each_tier_with(|config| unsafe { config.module_path(folder.path()).c_modules(true) }, test);
    }

    #[test]
    fn a_library_in_the_specifications_style_returns_int() {
        let folder = folder(&[]);
        library(folder.path(), "plain.so", &[PLAIN]);
        with_libraries(&folder, |engine| {
            assert_eq!(
                engine
                    .eval::<Vec<i64>>(
                        "import plain; for (i = 0; i < 1500; i += 1) [minus(1, i), minus(), low(256 + 5)]"
                    )
                    .unwrap(),
                [-1498, -1, 25]
            );
            assert_eq!(engine.globals(), ["i", "low", "minus"]);
            assert_eq!(
                failure(engine, "minus(1, [])", ErrorKind::Type).message(),
                "argument 2 of `minus` must be an integer of 64 bits, but is a list"
            );
            failure(engine, "minus(2^63, 1)", ErrorKind::Type);
        });
    }

    #[test]
    fn a_library_with_the_header_returns_64_bits_and_errors() {
        let folder = folder(&[]);
        library(folder.path(), "libmodern.so", &[WITH_HEADER, SECOND_FILE]);
        with_libraries(&folder, |engine| {
            assert_eq!(
                engine.eval::<i64>("import modern; sum(2^62, 2^62 - 10, 1, 1, 1, 1, 1, 1, 1, 1, 1)").unwrap(),
                i64::MAX
            );
            let error = failure(engine, "for (i = 0; ; i += 1) under(i)", ErrorKind::Host);
            assert_eq!((error.message(), error.column()), ("1400 is too much", Some(23)));
            assert_eq!(engine.eval::<i64>("under(3)").unwrap(), 3);
        });
    }

    #[test]
    fn a_library_stays_loaded_just_as_long_as_it_can_be_called() {
        let folder = folder(&[]);
        library(folder.path(), "passing.so", &[PLAIN]);
        let is_loaded = || fs::read_to_string("/proc/self/maps").unwrap().contains("passing.so");
        with_libraries(&folder, |engine| {
            engine.eval::<()>("import passing; kept = [minus]; minus = low = 0").unwrap();
            engine.collect_garbage();
            assert_eq!(engine.eval::<i64>("kept[0](3, 1)").unwrap(), 2);
            engine.set("kept", 0).unwrap();
            engine.collect_garbage();
            assert!(!is_loaded());
        });
    }

    #[test]
    fn libraries_that_cannot_be_used_are_import_errors() {
        let folder = folder(&[("junk.so", b"not a library")]);
        library(folder.path(), "empty.so", &["int other(void) { return 1; }"]);
        library(folder.path(), "unresolved.so", &["int nowhere(void); int dc_f(void) { return nowhere(); }"]);
        library(folder.path(), "newer.so", &["int odc_abi_version(void) { return 99; } int dc_f(void) { return 1; }"]);
        with_libraries(&folder, |engine| {
            for (name, cause) in [
                ("junk", "not a shared library"),
                ("empty", "no function"),
                ("unresolved", "nowhere"),
                ("newer", "newer odc.h"),
            ] {
                let error = failure(engine, format!("import {name}"), ErrorKind::Import);
                assert!(error.message().contains(cause), "{error}");
            }
        });
        in_each_tier_with(
            |config| config.module_path(folder.path()),
            |engine| assert!(failure(engine, "import newer", ErrorKind::Import).message().contains("turned off")),
        );
    }
}
