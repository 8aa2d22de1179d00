//! Each limit on a size or a depth, on both sides of its boundary, in every tier, with the engine usable afterwards.

mod support;

use odc::{Config, Context, Engine, ErrorKind, Script, Value};
use support::{failure, in_each_tier_with};

const DEEP: i64 = if cfg!(debug_assertions) { 10_000 } else { 100_000 };

fn on_a_small_stack(test: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().stack_size(128 << 10).spawn(test).unwrap().join().unwrap();
}

#[test]
fn source_size() {
    in_each_tier_with(
        |config| config.source_size_limit(100),
        |engine| {
            assert_eq!(engine.eval::<i64>(format!("{:100}", 1)).unwrap(), 1);
            failure(engine, format!("{:101}", 1), ErrorKind::Limit);
        },
    );
}

#[test]
fn nesting() {
    let shapes = [
        ("(", ")"),
        ("[", "]"),
        ("{", "}"),
        ("-", ""),
        ("abs(", ")"),
        ("a = ", ""),
        ("if (1) ", ""),
        ("while (0) { ", " }"),
        ("1 || 1 && 1 == 1 < 1 | 1 & 1 << 0 + 1 * 0^(", ")"),
    ];
    on_a_small_stack(move || {
        for (limit, config) in [
            (256, Config::new()),
            (10, Config::new().nesting_limit(10)),
            (4096, Config::new().nesting_limit(usize::MAX)),
        ] {
            let mut engine = Engine::with_config(config);
            for (open, close) in shapes {
                let nest = |levels| format!("{}1{}", open.repeat(levels), close.repeat(levels));
                engine.eval::<()>(nest(limit)).unwrap();
                engine.check(nest(limit)).unwrap();
                failure(&mut engine, nest(limit + 1), ErrorKind::Limit);
            }
        }
        assert!(odc::Source::new(format!("{}{}", "{".repeat(256), "}".repeat(256))).format().is_ok());
        assert_eq!(Script::compile("-(".repeat(100_000)).unwrap_err().kind(), ErrorKind::Limit);
    });
}

#[cfg(feature = "dialects")]
#[test]
fn the_dialects_have_the_same_limits() {
    use odc::{Language, Source};
    let minic = |body: String| Source::new(format!("int main() {body}")).language(Language::MiniC);
    let isshiki = |text: String| Source::new(text).language(Language::Isshiki);
    on_a_small_stack(move || {
        let mut engine = Engine::with_config(Config::new().memory_limit(16 << 20).fuel(1000));
        let nest = |levels| {
            let around = |open: &str, close: &str| format!("{};{}", open.repeat(levels), close.repeat(levels));
            [
                minic(around("{", "}")),
                isshiki(around("begin ", " end").replace(';', "")),
                isshiki(format!("return {};", around("-(", ")").replace(';', "1"))),
            ]
        };
        nest(256).into_iter().for_each(|source| engine.eval(source).unwrap());
        for source in
            nest(257).into_iter().chain([minic("while true;".into()), isshiki("while 1 = 1 do begin end".into())])
        {
            failure(&mut engine, source, ErrorKind::Limit);
        }
        engine
            .eval::<()>(isshiki(format!(
                "const a = {}; if 0 = 1 then return {};",
                "9".repeat(50_000),
                vec!["a"; 10_000].join("+")
            )))
            .unwrap();
        assert!(engine.memory_used() < 4 << 20);
    });
}

#[test]
fn chains_and_lists_are_not_nesting() {
    const LENGTH: usize = 5000;
    let arms = |form: fn(usize) -> String| (0..LENGTH).map(form).collect::<String>();
    let texts = [
        vec!["1"; LENGTH].join("+"),
        format!("{}*{LENGTH}", vec!["1"; LENGTH].join("^")),
        format!("({}) * {LENGTH}", vec!["1"; LENGTH].join("&&")),
        format!("len([{}])", "0,".repeat(LENGTH)),
        format!("{{ my(n); {} n }}", "n += 1;".repeat(LENGTH)),
        format!("def f(x) {} x; f({LENGTH})", arms(|i| format!("if (x == {i}) 0 else "))),
        format!("def f(x) {} x; f({LENGTH})", arms(|i| format!("(x == {i}) ? 0 : "))),
        format!("def f({}) p{} + 1; f({})", arms(|i| format!("p{i},")), LENGTH - 1, arms(|i| format!("{i},"))),
    ];
    on_a_small_stack(move || {
        in_each_tier_with(
            |config| config,
            |engine| texts.iter().for_each(|text| assert_eq!(engine.eval::<usize>(text).unwrap(), LENGTH)),
        )
    });
}

#[test]
fn call_depth_is_exact_once_it_is_set() {
    in_each_tier_with(
        |config| config.call_depth_limit(50),
        |engine| {
            engine
                .eval::<()>("def down(n) if (n > 1) 1 + down(n - 1) else 1; for (i = 0; i < 100; i += 1) down(50)")
                .unwrap();
            failure(engine, "down(51)", ErrorKind::Limit);
            failure(engine, "for (i = 0; i < 5000; i += 1) down(50 + i / 4000)", ErrorKind::Limit);
            assert_eq!((engine.get::<i64>("i").unwrap(), engine.call::<i64>("down", (50,)).unwrap()), (4000, 50));
            assert_eq!(engine.call::<i64>("down", (51,)).unwrap_err().kind(), ErrorKind::Limit);
        },
    );
}

#[test]
fn deep_calls_need_none_of_the_hosts_stack() {
    on_a_small_stack(|| {
        in_each_tier_with(
            |config| config,
            |engine| {
                engine.register_fn("via", |context: &mut Context, n: i64| context.call::<i64>("through", (n,)));
                engine
                    .eval::<()>(
                        "def down(n) if (n) 1 + down(n - 1) else 0; def through(n) if (n) 1 + via(n - 1) else 0",
                    )
                    .unwrap();
                assert_eq!(engine.call::<i64>("down", (150_000,)).unwrap(), 150_000);
                assert_eq!(engine.call::<i64>("through", (DEEP,)).unwrap(), DEEP);
                for text in ["down(-1)", "through(-1)"] {
                    assert!(failure(engine, text, ErrorKind::Limit).render().len() < 2000);
                }
            },
        );
    });
}

#[test]
fn a_limit_stays_a_limit_when_the_host_wraps_it() {
    on_a_small_stack(|| {
        let mut engine = Engine::with_config(Config::new().call_depth_limit(3000));
        engine.register_fn("wrapping", |context: &mut Context| -> anyhow::Result<i64> { Ok(context.call("f", ())?) });
        failure(&mut engine, "def f() wrapping(); f()", ErrorKind::Limit);
    });
}

#[test]
fn deep_values_need_none_of_the_hosts_stack() {
    on_a_small_stack(|| {
        in_each_tier_with(
            |config| config,
            |engine| {
                let deep: Value = engine
                    .eval("class N { val n } for (i = 0; i < 30000; i += 1) { o = new N(); o.n = [a]; a = o; } a")
                    .unwrap();
                engine.collect_garbage();
                assert_eq!(engine.display(deep).unwrap().len(), 30_000 * "N{n: []}".len() + 1);
            },
        );
    });
}

#[test]
fn integer_size() {
    in_each_tier_with(
        |config| config.integer_size_limit(1000),
        |engine| {
            engine
                .eval::<()>(format!(
                    "most = 2^999 + (2^999 - 1); -most; 1 << 999; 2^500 * 2^499; 3^630; 0x{}",
                    "f".repeat(250)
                ))
                .unwrap();
            for text in [
                "most + 1",
                "-most - 1",
                "2^1000",
                "1 << 1000",
                "2^500 * 2^500",
                "3^631",
                "9^9^9",
                &format!("0x1{}", "0".repeat(250)),
            ] {
                failure(engine, text, ErrorKind::Limit);
            }
            assert_eq!(
                engine.run::<()>(&Script::compile("9".repeat(400)).unwrap()).unwrap_err().kind(),
                ErrorKind::Limit
            );
            failure(engine, "x = 3; while (1) x *= x", ErrorKind::Limit);
        },
    );
}

#[test]
fn memory() {
    const LIMIT: usize = 4 << 20;
    let fields: String = (0..300).map(|n| format!("val f{n};")).collect();
    let wide_objects = format!("class W {{ {fields} }} while (1) {{ o = new W(); o.f0 = a; a = o; }}");
    let growths = [
        "a = list(530000)",
        "a = list(1000, list(1000))",
        "a = []; while (1) push(a, 0)",
        "while (1) a = [a]",
        "class N { val n; init(n) { this.n = n } } while (1) a = new N(a)",
        "class M { val f() 1 } while (1) { o = new M(); o.f = a; a = o.f = [o, a]; }",
        r#"a = "x"; while (1) a += a"#,
        r#"a = "\n"; while (len(a) < 2^20) a += a; a = str([a, a])"#,
        &wide_objects,
        "a = []; while (1) push(a, 2^5000 + len(a))",
        "a = 0; for (i = 0; i < 40; i += 1) a = [a, a]; str(a)",
    ];
    in_each_tier_with(
        |config| config.memory_limit(LIMIT),
        |engine| {
            engine.eval::<()>("a = list(500000); a = 0; a = list(500000); a = 0").unwrap();
            engine.eval::<()>("for (i = 0; i < 50000; i += 1) { a = list(40); a[0] = a; }").unwrap();
            for text in growths {
                assert!(failure(engine, text, ErrorKind::Limit).message().contains("memory limit of 4 MiB"), "{text}");
                assert!(engine.memory_used() < LIMIT + (256 << 10), "{text}");
                engine.eval::<()>("a = o = 0; len(list(400000))").unwrap();
            }
            failure(engine, format!("a = str(list(3000)); print({})", "a,".repeat(1000)), ErrorKind::Limit);
            failure(engine, "def f(n) f(n) + 1; f(0)", ErrorKind::Limit);
            failure(engine, vec!["1"; 200_000].join("+"), ErrorKind::Limit);
            let shared = engine.eval::<Vec<Vec<i64>>>("a = list(1000); b = []; while (len(b) < 1000) push(b, a); b");
            assert_eq!(shared.unwrap_err().kind(), ErrorKind::Limit);
        },
    );
}

#[test]
fn an_engine_goes_on_after_each_memory_limit() {
    let fills = [
        "while (1) a = [a, a]",
        "class C { val next; init(next) this.next = next } while (1) a = new C(a)",
        "while (1) a = [a, list(100)]",
        "while (1) a = [a, list(1100)]",
        "while (1) a = [a, list(40000)]",
        "a = []; while (1) push(a, 1)",
        "while (1) a = [a, 2^100 + (n += 1)]",
        "big = 2^9000; while (1) a = [a, big + 1]",
        "s = str(2^200); while (1) a = [a, s + s]",
        "a = str(7); while (1) a += a",
    ];
    let all = [256 << 10, (2 << 20) + 12345].into_iter().flat_map(|limit| fills.map(|fill| (limit, fill)));
    for (limit, fill) in all.chain([(32 << 20, fills[0])]) {
        let mut engine = Engine::with_config(Config::new().memory_limit(limit));
        for _ in 0..2 {
            failure(&mut engine, fill, ErrorKind::Limit);
            assert!(engine.memory_used() <= limit + (64 << 10), "{fill}: {} of {limit}", engine.memory_used());
            assert_eq!(engine.eval::<i64>("6 * 7").unwrap(), 42, "{fill}");
            assert_eq!(engine.eval::<i64>("a = 0; len(list(5000))").unwrap(), 5000, "{fill}");
        }
    }
}

#[test]
fn definitions_cannot_shut_out_the_text_that_frees_memory() {
    let mut engine = Engine::with_config(Config::new().memory_limit(256 << 10));
    failure(&mut engine, "while (1) a = [a, a]", ErrorKind::Limit);
    assert!((0..10_000).any(|n| engine.eval::<()>(format!("def f{n}() {n}")).is_err()));
    assert!((0..10_000).any(|n| engine.eval::<()>(format!("g{n} = 1")).is_err()));
    assert_eq!(engine.eval::<Vec<i64>>("a = 0; [f1(), 2]").unwrap(), [1, 2]);
}

#[test]
fn a_few_survivors_in_every_block_leave_the_rest_usable() {
    in_each_tier_with(
        |config| config.memory_limit(4 << 20),
        |engine| {
            failure(engine, "while (1) { a = [a, 0]; if ((n += 1) % 50 == 0) kept = [kept, 0] }", ErrorKind::Limit);
            assert_eq!(engine.eval::<i64>("a = 0; for (i = 0; i < 50000; i += 1) a = [a, i]; a[1]").unwrap(), 49_999);
        },
    );
}
