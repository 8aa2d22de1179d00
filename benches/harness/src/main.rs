//! What embedding costs, beside mlua's LuaJIT and Rhai. With a file's name, it runs that Rhai program.
//!
//! Each line of output is a name, our figure and what it is held against, separated by tabs. Times are in nanoseconds.

mod calls;
mod formulas;
mod requests;

use std::hint::black_box;
use std::time::Instant;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const ROUNDS: usize = 9;
const ITERATIONS: i64 = 2_000_000;

fn main() -> Result<()> {
    if let Some(path) = std::env::args().nth(1) {
        let mut engine = rhai::Engine::new();
        engine.set_max_call_levels(10_000).set_max_expr_depths(0, 0);
        return Ok(engine.run_file(path.into())?);
    }
    race("new engine", 1000, 1, || drop(black_box(odc::Engine::new())), || drop(black_box(mlua::Lua::new())));
    formulas::all()?;
    calls::all()?;
    requests::all()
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
