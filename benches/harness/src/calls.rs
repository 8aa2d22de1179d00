//! Calls across the boundary, in both directions, against mlua's LuaJIT.

use std::hint::black_box;
use std::time::Duration;

use odc::{Config, Engine};

use crate::{ITERATIONS, Result, race};

const CALLS: u32 = 500_000;

pub fn all() -> Result<()> {
    typed_call("typed call", Config::new())?;
    // LuaJIT has no limit, which is in its favour.
    typed_call("typed call with a time limit", Config::new().time_limit(Duration::from_secs(10)))?;
    call_by_name()?;
    string_in()?;
    string_out()?;
    host_call()
}

fn typed_call(name: &str, config: Config) -> Result<()> {
    let (mut engine, lua) = (Engine::with_config(config), mlua::Lua::new());
    engine.eval::<()>("def step(a, b) a * 3 + b")?;
    let ours = engine.function::<(i64, i64), i64>("step")?;
    let theirs: mlua::Function = lua.load("function(a, b) return a * 3 + b end").eval()?;
    let ours = || assert_eq!(ours.call(&mut engine, black_box((13, 3))).unwrap(), 42);
    race(name, CALLS, 1, ours, || assert_eq!(theirs.call::<i64>(black_box((13_i64, 3_i64))).unwrap(), 42));
    Ok(())
}

fn call_by_name() -> Result<()> {
    let (mut engine, lua) = (Engine::new(), mlua::Lua::new());
    engine.eval::<()>("def step(a, b) a * 3 + b")?;
    lua.load("function step(a, b) return a * 3 + b end").exec()?;
    let globals = lua.globals();
    let ours = || assert_eq!(engine.call::<i64>(black_box("step"), black_box((13, 3))).unwrap(), 42);
    race("call by name", CALLS, 1, ours, || {
        let function: mlua::Function = globals.get(black_box("step")).unwrap();
        assert_eq!(function.call::<i64>(black_box((13_i64, 3_i64))).unwrap(), 42);
    });
    Ok(())
}

/// The strings here are too long to fit a value's word, so each takes a cell.
fn string_in() -> Result<()> {
    const PATH: &str = "/api/orders/1042/lines";
    let (mut engine, lua) = (Engine::new(), mlua::Lua::new());
    engine.eval::<()>("def size(path) len(path)")?;
    let ours = engine.function::<(&str,), usize>("size")?;
    let theirs: mlua::Function = lua.load("function(path) return #path end").eval()?;
    let ours = || assert_eq!(ours.call(&mut engine, black_box((PATH,))).unwrap(), PATH.len());
    race("typed call with a string in", CALLS, 1, ours, || {
        assert_eq!(theirs.call::<usize>(black_box(PATH)).unwrap(), PATH.len());
    });
    Ok(())
}

fn string_out() -> Result<()> {
    const VERDICT: &str = "needs a second approval";
    let (mut engine, lua) = (Engine::new(), mlua::Lua::new());
    engine.eval::<()>(r#"def verdict(n) if (n > 100) "needs a second approval" else "approved at once""#)?;
    let ours = engine.function::<(i64,), String>("verdict")?;
    let theirs: mlua::Function =
        lua.load(r#"function(n) return n > 100 and "needs a second approval" or "approved at once" end"#).eval()?;
    let ours = || assert_eq!(ours.call(&mut engine, black_box((250,))).unwrap(), VERDICT);
    race("typed call with a string out", CALLS, 1, ours, || {
        assert_eq!(theirs.call::<String>(black_box(250_i64)).unwrap(), VERDICT);
    });
    Ok(())
}

fn host_call() -> Result<()> {
    let (mut engine, lua) = (Engine::new(), mlua::Lua::new());
    engine.register_fn("add", |a: i64, b: i64| a + b);
    engine.eval::<()>("def count(n) { my(sum); for (my(i); i < n; i += 1) sum = add(sum, 1); sum }")?;
    lua.globals().set("add", lua.create_function(|_, (a, b): (i64, i64)| Ok(a + b))?)?;
    let theirs: mlua::Function =
        lua.load("function(n) local sum = 0 for _ = 1, n do sum = add(sum, 1) end return sum end").eval()?;
    let ours = || assert_eq!(engine.call::<i64>("count", (ITERATIONS,)).unwrap(), ITERATIONS);
    race("host call", 1, ITERATIONS as u32, ours, || assert_eq!(theirs.call::<i64>(ITERATIONS).unwrap(), ITERATIONS));
    Ok(())
}
