//! What embedding costs, beside mlua's LuaJIT and Rhai. With a file's name, it runs that Rhai program.
//!
//! Each line of output is a name, our figure and what it is held against, separated by tabs. Times are in nanoseconds.

mod requests;

use std::hint::black_box;
use std::time::Instant;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const ROUNDS: usize = 9;
const FORMULA: &str = "(price * quantity - discount) * 108 / 100 + 7";
const ITERATIONS: i64 = 2_000_000;

fn main() -> Result<()> {
    if let Some(path) = std::env::args().nth(1) {
        let mut engine = rhai::Engine::new();
        engine.set_max_call_levels(10_000).set_max_expr_depths(0, 0);
        return Ok(engine.run_file(path.into())?);
    }
    race("new engine", 1000, 1, || drop(black_box(odc::Engine::new())), || drop(black_box(mlua::Lua::new())));
    formula()?;
    typed_call()?;
    host_call()?;
    requests::all()
}

fn formula() -> Result<()> {
    let (mut engine, rhai, mut scope) = (odc::Engine::new(), rhai::Engine::new(), rhai::Scope::new());
    for (name, value) in [("price", 250_i64), ("quantity", 4), ("discount", 100)] {
        engine.set(name, value)?;
        scope.push(name, value);
    }
    let ours = || assert_eq!(engine.eval::<i64>(black_box(FORMULA)).unwrap(), 979);
    race("formula", 20_000, 1, ours, || {
        assert_eq!(rhai.eval_with_scope::<i64>(&mut scope, black_box(FORMULA)).unwrap(), 979)
    });
    Ok(())
}

fn typed_call() -> Result<()> {
    let (mut engine, lua) = (odc::Engine::new(), mlua::Lua::new());
    engine.eval::<()>("def step(a, b) a * 3 + b")?;
    let ours = engine.function::<(i64, i64), i64>("step")?;
    let theirs: mlua::Function = lua.load("function(a, b) return a * 3 + b end").eval()?;
    let ours = || assert_eq!(ours.call(&mut engine, black_box((13, 3))).unwrap(), 42);
    race("typed call", 500_000, 1, ours, || assert_eq!(theirs.call::<i64>(black_box((13_i64, 3_i64))).unwrap(), 42));
    Ok(())
}

fn host_call() -> Result<()> {
    let (mut engine, lua) = (odc::Engine::new(), mlua::Lua::new());
    engine.register_fn("add", |a: i64, b: i64| a + b);
    engine.eval::<()>("def count(n) { my(sum); for (my(i); i < n; i += 1) sum = add(sum, 1); sum }")?;
    lua.globals().set("add", lua.create_function(|_, (a, b): (i64, i64)| Ok(a + b))?)?;
    let theirs: mlua::Function =
        lua.load("function(n) local sum = 0 for _ = 1, n do sum = add(sum, 1) end return sum end").eval()?;
    let ours = || assert_eq!(engine.call::<i64>("count", (ITERATIONS,)).unwrap(), ITERATIONS);
    race("host call", 1, ITERATIONS as u32, ours, || assert_eq!(theirs.call::<i64>(ITERATIONS).unwrap(), ITERATIONS));
    Ok(())
}

/// The two take turns, and the fastest round of each counts. One repeat does this many `operations`.
fn race(name: &str, repeats: u32, operations: u32, mut ours: impl FnMut(), mut theirs: impl FnMut()) {
    let time = |work: &mut dyn FnMut()| {
        let started = Instant::now();
        (0..repeats).for_each(|_| work());
        started.elapsed().as_secs_f64() * 1e9 / f64::from(repeats * operations)
    };
    let rounds = (0..ROUNDS).map(|_| (time(&mut ours), time(&mut theirs)));
    let (ours, theirs) = rounds.fold((f64::MAX, f64::MAX), |best, round| (best.0.min(round.0), best.1.min(round.1)));
    println!("{name}\t{ours:.1}\t{theirs:.1}");
}
