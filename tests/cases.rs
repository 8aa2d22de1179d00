//! The cases in `tests/cases`, in every tier and under the collector's stress. Adding one needs no Rust.
//!
//! A case starts at `// case: name`, and may have these lines:
//!
//! | line | meaning |
//! |---|---|
//! | `// expect: text` | the next line that the calculator shows |
//! | `// error: kind` | the run ends with an error of this kind, which is the same in every tier |
//! | `// at: line:column` | where that error is, counted from the line after the case's name |
//! | `// with: strict`, `dynamic` or `desk` | strict mode, dynamic binding or desk mode |
//! | `// compiled: name` | this function, or `name loop at line 3`, has machine code at the end, which seldom exits |
//! | `// stress: old => new` | a replacement in the whole case, to scale it down for the stress mode |

mod support;

use std::path::Path;

use odc::{Binding, Config, Engine, Language, Source, Stats};

fn directives<'a>(case: &'a str, name: &str) -> Vec<&'a str> {
    case.lines().filter_map(|line| line.strip_prefix("// ")?.strip_prefix(name)?.strip_prefix(": ")).collect()
}

/// Gives the rendered error, if the case has one.
fn run(name: &str, case: &str, language: Language, config: Config, must_compile: bool) -> Option<String> {
    let options = directives(case, "with");
    let binding = if options.contains(&"dynamic") { Binding::Dynamic } else { Binding::Static };
    let mut engine = Engine::with_config(config.strict(options.contains(&"strict")));
    let (shown, error) = support::transcript(
        &mut engine,
        Source::new(case).language(language).binding(binding).desk_mode(options.contains(&"desk")),
    );

    assert_eq!(shown, directives(case, "expect"), "{name}: {error:?}");
    assert_eq!(
        Vec::from_iter(error.iter().map(|error| error.kind().to_string())),
        directives(case, "error"),
        "{name}: {error:?}"
    );
    if let [place] = directives(case, "at")[..] {
        assert_eq!(
            error.as_ref().and_then(odc::Error::location).unwrap().to_string(),
            format!("<input>:{place}"),
            "{name}"
        );
    }
    if must_compile {
        assert_compiled(name, &directives(case, "compiled"), &engine.stats());
    }
    support::assert_usable(&mut engine);
    error.filter(|error| !error.message().contains("depth")).map(|error| error.render())
}

fn assert_compiled(name: &str, wanted: &[&str], stats: &Stats) {
    // Code that stays installed, but is left at each call or iteration, has thousands of these.
    const MOST_GUARD_FAILURES: u64 = 200;
    for code in wanted {
        assert!(stats.compiled.iter().any(|other| other == code), "{name}: `{code}` is not among {:?}", stats.compiled);
        assert!(stats.compiled_entries > 0 && stats.failed_guesses < MOST_GUARD_FAILURES, "{name}:\n{stats}");
    }
}

fn run_file(file: &str) {
    let text = std::fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/cases").join(file)).unwrap();
    let cases: Vec<_> = text.split("// case: ").skip(1).map(|case| case.split_once('\n').unwrap()).collect();
    assert!(!cases.is_empty());
    for (name, case) in cases {
        // With other thresholds, other functions are inlined, and so never compiled by themselves.
        let errors = support::tiers().map(|(tier, config)| {
            run(&format!("{name} [{tier}]"), case, Language::of_path(file), config, support::HAS_JIT && tier == "auto")
        });
        assert!(errors.iter().all(|error| *error == errors[0]), "{name}: {errors:#?}");

        let scaling = directives(case, "stress").into_iter().map(|rule| rule.split_once(" => ").unwrap());
        let scaled = scaling.fold(case.to_owned(), |case, (old, new)| case.replace(old, new));
        for (tier, config) in support::tiers().into_iter().filter(|&(tier, _)| tier != "auto") {
            run(&format!("{name} [{tier}, stress]"), &scaled, Language::of_path(file), config.gc_stress(true), false);
        }
    }
}

macro_rules! files {
    ($($(#[$condition:meta])* $name:ident: $file:literal,)*) => {
        $($(#[$condition])* #[test] fn $name() { run_file($file) })*

        #[test]
        fn every_file_is_run() {
            for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cases")).unwrap() {
                assert!([$($file),*].contains(&entry.unwrap().file_name().to_str().unwrap()));
            }
        }
    };
}

files! {
    arithmetic: "arithmetic.dc",
    binding: "binding.dc",
    classes: "classes.dc",
    control: "control.dc",
    data: "data.dc",
    desk: "desk.dc",
    numbers: "numbers.dc",
    released: "released.dc",
    functions: "functions.dc",
    generations: "generations.dc",
    inlining: "inlining.dc",
    lists: "lists.dc",
    conversions: "conversions.dc",
    formats: "formats.dc",
    json: "json.dc",
    list_methods: "list_methods.dc",
    maps: "maps.dc",
    string_methods: "string_methods.dc",
    predefined: "predefined.dc",
    printing: "printing.dc",
    sinking: "sinking.dc",
    speculation: "speculation.dc",
    speculation_data: "speculation_data.dc",
    syntax: "syntax.dc",
    tiers: "tiers.dc",
    unwinding: "unwinding.dc",
    #[cfg(feature = "dialects")]
    essen: "essen.essen",
    #[cfg(feature = "dialects")]
    essen_rules: "essen_rules.essen",
    #[cfg(feature = "dialects")]
    isshiki: "isshiki.pl0",
    #[cfg(feature = "dialects")]
    minic: "minic.mc",
    #[cfg(feature = "dialects")]
    o3: "o3.o3",
    #[cfg(feature = "dialects")]
    o3_rules: "o3_rules.o3",
}
