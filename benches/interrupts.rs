//! How long a run goes on after it is interrupted, in the work that is hardest to stop.
//!
//! Each line of output is a name, then the median and the longest delay in milliseconds, separated by tabs.

use std::time::{Duration, Instant};

use odc::{Config, Engine, ErrorKind, Jit, Source};

/// Each kind of work is interrupted at this many moments, one step apart.
const MOMENTS: u32 = 12;
const STEP: Duration = Duration::from_millis(37);
const LONG_STRING: &str = r#"s = "aé\n"; while (len(s) < 10^8) s += s; t = s + """#;
/// Four million integers in no order.
const SHUFFLED: &str = "a = []; for (i in 0..4 * 10^6) a.push(i * i * 7919 % 1000003)";
const LARGE_MAP: &str = "m = #{}; for (i in 0..3 * 10^6) m[i * 7919] = i";
const RECORDS: &str = r#"a = []; for (i in 0..10^6) a.push(#{id: i, price: i * 0.01, tags: ["é", null]})"#;

fn main() {
    let auto = |name: &str, setup: &str, text: &str| measure(name, Jit::Auto, setup, text);
    auto("a loop", "", "while (1);");
    auto("recursion", "def f(n) if (n) f(n - 1) + f(n - 1) else 1", "f(90)");
    auto("powmod", "a = 2^60000 - 1", "powmod(3, a, a - 2)");
    auto("gcd", "a = 3^600000 + 2; b = 5^400000 + 2", "while (1) gcd(a, b)");
    auto("printing a shared list", "for (i = 0; i < 60; i += 1) a = [a, a]", "str(a)");
    auto("printing a deep list", "for (i = 0; i < 5 * 10^6; i += 1) a = [a]", "while (1) str(a)");
    auto("printing a long string", LONG_STRING, "while (1) str([s])");
    auto("joining long strings", LONG_STRING, r#"while (1) "!" + s"#);
    auto("comparing long strings", LONG_STRING, "while (1) s < t");
    auto("the length of a long string", LONG_STRING, "while (1) len(s)");
    auto("searching a long string", LONG_STRING, r#"while (1) s.find("aé\naé\nb")"#);
    auto(
        "splitting a long string",
        r#"s = "aé b\n".repeat(4 * 10^6)"#,
        "while (1) { s.split(); s.lines(); s.chars() }",
    );
    auto("replacing in a long string", LONG_STRING, r#"while (1) s.replace("é", "e")"#);
    auto("the case of a long string", LONG_STRING, "while (1) s.upper()");
    auto("trimming a long string", r#"s = " ".repeat(2 * 10^8)"#, "while (1) s.trim()");
    auto("repeating a string", "", r#"while (1) "é".repeat(10^8)"#);
    auto("a wide format", "", r#"while (1) f"{1:é>100000000}""#);
    auto("sorting", SHUFFLED, "while (1) a.copy().sort()");
    auto("sorting by a key", SHUFFLED, "while (1) a.copy().sort(def (x) -x)");
    auto("sorting with a callback", SHUFFLED, "while (1) a.copy().sort_with(def (x, y) x > y)");
    auto("searching and summing a list", "a = list(5 * 10^7)", "while (1) { a.find(1); a.sum() }");
    auto("joining a list", SHUFFLED, r#"while (1) a.join(", ")"#);
    auto("growing a map", "", "while (1) { m = #{}; for (i in 0..5 * 10^6) m[i * 7919] = i }");
    auto("copying a map", LARGE_MAP, "while (1) m.copy().keys()");
    auto("comparing by content", &format!("{RECORDS}; b = a.map(def (m) m.copy())"), "while (1) equal(a, b)");
    auto("writing JSON", RECORDS, "while (1) to_json(a)");
    auto("reading JSON", &format!("{RECORDS}; s = to_json(a); a = 0"), "while (1) parse_json(s)");
    for function in ["pi()", "exp(1.5)", "ln(3)", "sin(1)", "atan(0.3)", "sqrt(2.0)", "2^0.3", "1.0 / 7"] {
        auto(&format!("`{function}` to 200,000 places"), "set_scale(200000)", &format!("while (1) {function}"));
    }
    auto("the sine of a large number", "", "while (1) sin(1e100000)");
    auto("factorial", "", "while (1) factorial(50000)");
    auto("making long lists", "", "while (1) list(5 * 10^7)");
    auto("growing a long list", "", "while (1) push(list(3 * 10^7), 0)");
    auto("marking", "a = list(10^7, list(1))", "while (1) b = list(3 * 10^7)");
    auto("minor collections", "a = list(5 * 10^7); b = 2^200", "while (1) b + 1");
    auto("copying out to the host", "a = list(5 * 10^7)", "while (1) total(a)");
    auto("reading many lines", "", &"n = n + 1;\n".repeat(3_000_000));
    auto("reading many functions", "", &"def f(n) n + 1;\n".repeat(2_000_000));
    auto("reading one long line", "", &"n + 1 - ".repeat(2_000_000));
    let function = format!("def f(a, n) for (my(i); i < n; i += 1) {{ {} }}", "a[i] += a[i + 1] % 7;".repeat(180));
    measure("compiling", Jit::Always, "", &format!("{function} f([], 0);").repeat(200));
}

fn measure(name: &str, jit: Jit, setup: &str, text: &str) {
    if std::env::args().skip(1).any(|wanted| !wanted.starts_with('-') && !name.contains(&wanted)) {
        return;
    }
    let mut engine = Engine::with_config(Config::new().jit(jit));
    engine.register_fn("total", |terms: Vec<i64>| terms.len());
    engine.eval::<()>(setup).expect("the setup is within the limits");
    let mut delays: Vec<_> = (1..=MOMENTS).map(|moment| delay(&mut engine, Source::new(text), STEP * moment)).collect();
    delays.sort_by(f64::total_cmp);
    println!("{name}\t{:.1}\t{:.1}", delays[delays.len() / 2], delays[delays.len() - 1]);
}

fn delay(engine: &mut Engine, source: Source, wait: Duration) -> f64 {
    let handle = engine.interrupt_handle();
    let interrupter = std::thread::spawn(move || {
        std::thread::sleep(wait);
        let raised = Instant::now();
        handle.interrupt();
        raised
    });
    let (outcome, ended) = (engine.eval::<()>(source), Instant::now());
    assert_eq!(outcome.map_err(|error| error.kind()), Err(ErrorKind::Interrupted));
    (ended - interrupter.join().expect("interrupting cannot panic")).as_secs_f64() * 1e3
}
