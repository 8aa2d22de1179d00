//! What a request does to the globals and the settings is undone, however it ends.

use std::panic::{AssertUnwindSafe, catch_unwind};

use odc::{Binding, Config, Context, Engine, ErrorKind, Function, Script, Source};

use crate::support::{HAS_JIT, in_each_tier, in_each_tier_with};
use crate::{compilations, desk};

/// All that a later request could see.
fn snapshot(context: &mut Context) -> String {
    assert!(!context.has_quit());
    let names = context.globals();
    let shown = |context: &mut Context, text: &str| context.isolated(|context| context.eval::<String>(desk(text)));
    let values: Vec<_> = names.iter().map(|name| shown(context, &format!("str({name})")).unwrap()).collect();
    format!("{names:?} {values:?} {}", shown(context, "str([scale, obase, last, round(2.5), len([])])").unwrap())
}

/// Leaves every kind of trace that an isolation undoes.
fn scribble(context: &mut Context) -> odc::Result<()> {
    context.set("given", "a string that is on the heap")?;
    context.set("total", 7)?;
    context.register_fn("rule", || 1);
    context.eval::<()>("import extra; made = [1]; def round(x) 0; class Made {} kept = 0; set_scale(3)")?;
    context.eval::<()>("for (i = 0; i < 40; i += 1) add(i); len = 0")?;
    context.eval::<()>(desk("obase = 16; [5]; quit"))?;
    context.collect_garbage();
    Ok(())
}

fn prepare(engine: &mut Engine) {
    engine.set_module_resolver(|_| Ok(Some(Source::new("def imported() 1; def rule() 2"))));
    engine.eval::<()>("total = 0; kept = [[1], 2^200]; def rule() 0; def add(n) total += n").unwrap();
    engine.eval::<()>("for (n in 0..40) add(n)").unwrap();
    engine.eval::<()>(desk("[2^100]")).unwrap();
}

#[test]
fn every_ending_undoes_everything() {
    in_each_tier(|engine| {
        prepare(engine);
        let handle = engine.interrupt_handle();
        engine.register_fn("interrupt", move || handle.interrupt());
        engine.register_fn("explode", || -> i64 { panic!("in a host function") });
        let before = snapshot(engine);
        let endings = [
            ("0", None),
            ("1 / 0", Some(ErrorKind::Arithmetic)),
            ("list(10^12)", Some(ErrorKind::Limit)),
            ("interrupt(); while (1) total += 1", Some(ErrorKind::Interrupted)),
            ("explode()", Some(ErrorKind::Host)),
        ];
        for (ending, kind) in endings {
            let outcome = engine.isolated(|context| {
                scribble(context).unwrap();
                context.eval::<()>(ending)
            });
            assert_eq!(outcome.err().map(|error| error.kind()), kind);
            assert_eq!(snapshot(engine), before, "after {ending}");
        }
        let panicking = |context: &mut Context| scribble(context).map(|()| panic!("in the request"));
        assert!(catch_unwind(AssertUnwindSafe(|| engine.isolated::<()>(panicking))).is_err());
        assert_eq!(snapshot(engine), before);
        assert_eq!(engine.call::<i64>("rule", ()).unwrap(), 0);
    });
}

#[test]
fn running_out_of_fuel_in_a_dynamic_binding_is_undone() {
    in_each_tier_with(
        |config| config.fuel(5000),
        |engine| {
            engine.set("depth", 1).unwrap();
            let text = Source::new("def spin(depth) while (1) turns += depth; spin(2)").binding(Binding::Dynamic);
            let error = engine.isolated(|context| context.eval::<()>(text)).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Limit);
            assert_eq!((engine.globals(), engine.get::<i64>("depth").unwrap()), (vec!["depth".into()], 1));
        },
    );
}

#[test]
fn isolations_nest() {
    in_each_tier(|engine| {
        engine.eval::<()>("n = 1; def bump() for (i in 0..10) n += 1").unwrap();
        let bumped = |context: &mut Context| context.eval::<i64>("bump(); n");
        let mut outer = engine.isolate();
        // Code that is compiled in the inner one is then the first to assign in the outer one.
        assert_eq!(outer.isolated(bumped).unwrap(), 11);
        assert_eq!(bumped(&mut outer).unwrap(), 11);
        assert_eq!(outer.isolated(bumped).unwrap(), 21);
        assert_eq!(bumped(&mut outer).unwrap(), 21);
        drop(outer);
        assert_eq!(bumped(engine).unwrap(), 11);
        assert_eq!(engine.isolated(bumped).unwrap(), 21);
        assert_eq!(engine.get::<i64>("n").unwrap(), 11);
    });
}

#[test]
fn a_leaked_isolation_ends_with_the_one_around_it_or_with_a_freeze() {
    let mut engine = Engine::new();
    let leak = |context: &mut Context| {
        std::mem::forget(context.isolate());
        context.set("n", 1)
    };
    engine.isolated(leak).unwrap();
    assert!(!engine.is_defined("n"));
    leak(&mut engine).unwrap();
    engine.freeze();
    assert!(!engine.is_defined("n"));
}

#[test]
fn a_host_function_can_isolate_a_callback() {
    in_each_tier(|engine| {
        engine.register_fn("preview", |context: &mut Context, f: Function| {
            context.isolated(|context| f.call::<i64>(context, ()))
        });
        let text = "n = 0; step = 1; seen = 0;
            def trial() { step = 100; n += step; fresh = 1; n }
            def run() for (i in 0..50) { n += step; seen += preview(trial) - n + fresh }
            run(); [n, step, seen]";
        assert_eq!(engine.eval::<Vec<i64>>(text).unwrap(), [50, 1, 5000]);
    });
}

#[test]
fn compiled_code_finds_a_requests_global_unassigned_again() {
    in_each_tier_with(
        |config| config.strict(true),
        |engine| {
            engine.eval::<()>("def read() [user]").unwrap();
            for round in 0..3 {
                let mut request = engine.isolate();
                request.eval::<()>("for (i in 0..9) { user = i; read() }").unwrap();
                drop(request);
                assert_eq!(engine.call::<()>("read", ()).unwrap_err().kind(), ErrorKind::Name, "in round {round}");
            }
        },
    );
}

#[test]
fn each_request_of_a_cached_script_starts_afresh() {
    let text = r#"
        class Seen { val n; val get() 1 }
        def round(x) x + calls;
        calls += 1;
        seen = new Seen(); seen.n += 1;
        before = seen.get(); seen.get = def () 2;
        xs = [1]; xs[0] += 1; m = #{a: 1}; m.b += 1;
        text = "a literal that is long enough for a buffer"; text += user;
        str([round(0), seen.n, before, xs, m, text[42..], set_scale(3)])
    "#;
    let script = Script::compile(text).unwrap();
    in_each_tier(|engine| {
        engine.freeze();
        for user in ["ada", "bob", "cy", "di"] {
            let shown = engine.isolated(|context| context.set("user", user).and_then(|()| context.run(&script)));
            let (shown, scale): (String, _) = (shown.unwrap(), engine.scale());
            assert_eq!(shown, format!(r#"[1, 1, 1, [2], #{{"a": 1, "b": 1}}, "{user}", {scale}]"#));
            assert_eq!(engine.eval::<i64>("round(2.5)").unwrap(), 3);
        }
    });
}

#[test]
fn machine_code_is_kept_across_requests() {
    let mut engine = Engine::with_config(Config::new().jit_threshold(5));
    let text = "rates = [3]; mode = 0;
        def decide(n) { sum = 0; for (i in 0..n) sum += rates[0] * user + mode + bonus(); sum }";
    engine.eval::<()>(text).unwrap();
    engine.freeze();
    let serve = |engine: &mut Engine, user: i64| {
        let mut request = engine.isolate();
        request.set("user", user).unwrap();
        request.set("mode", user % 2).unwrap();
        request.eval::<()>("bonus = zero").unwrap();
        assert_eq!(request.call::<i64>("decide", (10,)).unwrap(), 10 * (3 * user + user % 2));
    };
    engine.register_fn("zero", || 0);
    (0..100).for_each(|user| serve(&mut engine, user));
    let compiled = compilations(&engine);
    (100..400).for_each(|user| serve(&mut engine, user));
    assert_eq!(compilations(&engine), compiled);
    assert_eq!(engine.stats().compiled.contains(&"decide".into()), HAS_JIT);
}

#[test]
fn memory_stays_flat() {
    const LIMIT: usize = 1 << 20;
    type Request = fn(&mut Context, usize) -> odc::Result<()>;
    let requests: [(usize, Request); 3] = [
        (30_000, |context, number| context.set(&format!("name{number}"), 1)),
        (10_000, |context, number| {
            context.register_fn("own", move || number);
            Ok(())
        }),
        (1500, |context, number| context.eval(format!("for (i in 0..2) name{number} = list(99); def f{number}() 1"))),
    ];
    for (count, request) in requests {
        let mut engine = Engine::with_config(Config::new().memory_limit(LIMIT));
        engine.freeze();
        for number in 0..count {
            engine.isolated(|context| request(context, number)).unwrap();
            assert!(engine.memory_used() < LIMIT, "after {number} requests");
        }
        assert!(engine.stats().collections > 1);
    }
}
