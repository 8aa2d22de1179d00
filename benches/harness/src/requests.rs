//! What a host pays for each request: serde, isolation, formulas, properties and suspended calls.

use std::hint::black_box;
use std::task::{Context, Waker};

use mlua::LuaSerdeExt;
use odc::{Engine, Host, HostType, Serde};
use serde::{Deserialize, Serialize};

use crate::{ITERATIONS, Result, race};

const ODC_RULE: &str = r#"def price(order) {
    my(total = 0, bulk = 0);
    for (line in order.lines) { total += line.price * line.quantity; if (line.quantity > 5) bulk += 1; }
    if (order.tier == "gold") total -= total / 10;
    #{total: total, bulk: bulk, free_shipping: total > 5000}
}"#;
const LUA_RULE: &str = r#"function(order)
    local total, bulk = 0, 0
    for _, line in ipairs(order.lines) do
        total = total + line.price * line.quantity
        if line.quantity > 5 then bulk = bulk + 1 end
    end
    if order.tier == "gold" then total = total - math.floor(total / 10) end
    return {total = total, bulk = bulk, free_shipping = total > 5000}
end"#;
const RHAI_RULE: &str = r#"fn price(order) {
    let total = 0; let bulk = 0;
    for line in order.lines { total += line.price * line.quantity; if line.quantity > 5 { bulk += 1; } }
    if order.tier == "gold" { total -= total / 10; }
    #{total: total, bulk: bulk, free_shipping: total > 5000}
}"#;
const QUOTE: Quote = Quote { total: 34_650, bulk: 5, free_shipping: true };

#[derive(Serialize)]
struct Order {
    customer: String,
    tier: &'static str,
    lines: Vec<Line>,
}

#[derive(Serialize)]
struct Line {
    product: String,
    price: i64,
    quantity: i64,
}

#[derive(Debug, PartialEq, Deserialize)]
struct Quote {
    total: i64,
    bulk: i64,
    free_shipping: bool,
}

struct Point(i64);

impl mlua::UserData for Point {
    fn add_fields<F: mlua::UserDataFields<Self>>(fields: &mut F) {
        fields.add_field_method_get("x", |_, point| Ok(point.0));
    }
}

pub fn all() -> Result<()> {
    let lines = (1..=10).map(|n| Line { product: format!("product {n}"), price: 100 * n, quantity: n }).collect();
    let order = Order { customer: "A Customer".into(), tier: "gold", lines };
    request(&order)?;
    hot_formula()?;
    isolation()?;
    property()?;
    suspended_engines()?;
    many_requests(&order)
}

fn frozen(rules: &str) -> Result<Engine> {
    let mut engine = Engine::new();
    engine.eval::<()>(rules)?;
    engine.freeze();
    Ok(engine)
}

fn serve(engine: &mut Engine, order: &Order) {
    let Serde(quote): Serde<Quote> = engine.isolated(|context| context.call("price", (Serde(order),))).unwrap();
    assert_eq!(quote, QUOTE);
}

/// The peers are not isolated, which is in their favour.
fn request(order: &Order) -> Result<()> {
    let (mut engine, lua, rhai) = (frozen(ODC_RULE)?, mlua::Lua::new(), rhai::Engine::new());
    let (function, ast): (mlua::Function, _) = (lua.load(LUA_RULE).eval()?, rhai.compile(RHAI_RULE)?);
    let in_lua = || {
        let quote = function.call(lua.to_value(order).unwrap()).unwrap();
        assert_eq!(lua.from_value::<Quote>(quote).unwrap(), QUOTE);
    };
    let in_rhai = || {
        let arguments = (rhai::serde::to_dynamic(order).unwrap(),);
        let quote = rhai.call_fn(&mut rhai::Scope::new(), &ast, "price", arguments).unwrap();
        assert_eq!(rhai::serde::from_dynamic::<Quote>(&quote).unwrap(), QUOTE);
    };
    race("request, against LuaJIT", 10_000, 1, || serve(&mut engine, order), in_lua);
    race("request, against Rhai", 10_000, 1, || serve(&mut engine, order), in_rhai);
    Ok(())
}

fn hot_formula() -> Result<()> {
    const TEXT: &str = "price * count * (1 - discount) > 100";
    let (mut engine, rhai, mut scope) = (Engine::new(), rhai::Engine::new(), rhai::Scope::new());
    let ours = engine.formula::<(f64, f64, f64), bool>(&["price", "count", "discount"], TEXT)?;
    let theirs = rhai.compile_expression(TEXT)?;
    let in_rhai = || {
        let (price, count, discount) = black_box((19.5_f64, 7.0_f64, 0.1_f64));
        scope.set_value("price", price).set_value("count", count).set_value("discount", discount);
        assert!(rhai.eval_ast_with_scope::<bool>(&mut scope, &theirs).unwrap());
    };
    race("hot formula", 200_000, 1, || assert!(ours.call(&mut engine, black_box((19.5, 7.0, 0.1))).unwrap()), in_rhai);
    Ok(())
}

fn isolation() -> Result<()> {
    let with_globals = |count| {
        let globals: String = (0..count).map(|n| format!("g{n} = {n};")).collect();
        frozen(&(globals + "def decide() { seen = user + g1; seen }"))
    };
    let decide = |engine: &mut Engine| {
        let verdict =
            engine.isolated(|context| context.set("user", 41).and_then(|()| context.call::<i64>("decide", ())));
        assert_eq!(verdict.unwrap(), 42);
    };
    let (mut many, mut few) = (with_globals(10_000)?, with_globals(10)?);
    race("isolated with 10,000 globals, against ten", 200_000, 1, || decide(&mut many), || decide(&mut few));
    Ok(())
}

fn property() -> Result<()> {
    let (mut engine, lua) = (Engine::new(), mlua::Lua::new());
    engine.register_type(HostType::<Point>::new("Point").getter("x", |point| point.0));
    engine.eval::<()>("def total(p, n) { my(sum); for (i in 0..n) sum += p.x; sum }")?;
    let theirs: mlua::Function =
        lua.load("function(p, n) local sum = 0 for _ = 1, n do sum = sum + p.x end return sum end").eval()?;
    let ours = || assert_eq!(engine.call::<i64>("total", (Host(Point(1)), ITERATIONS)).unwrap(), ITERATIONS);
    let in_lua = || assert_eq!(theirs.call::<i64>((Point(1), ITERATIONS)).unwrap(), ITERATIONS);
    race("host property", 1, ITERATIONS as u32, ours, in_lua);
    Ok(())
}

fn suspended_engines() -> Result<()> {
    const ENGINES: usize = 1000;
    let before = resident_kibibytes()?;
    let mut engines: Vec<_> = (0..ENGINES).map(|_| Engine::new()).collect();
    let mut calls = Vec::new();
    for engine in &mut engines {
        engine.register_async_fn("fetch", |_: i64| std::future::pending::<i64>());
        engine.eval::<()>("def handle(id) [id, fetch(id)]")?;
        let mut call = Box::pin(engine.call_async::<()>("handle", (1,)));
        assert!(call.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending());
        calls.push(call);
    }
    println!(
        "KiB for each suspended engine, against 128\t{:.1}\t128",
        (resident_kibibytes()? - before) / ENGINES as f64
    );
    Ok(())
}

fn many_requests(order: &Order) -> Result<()> {
    let mut engine = frozen(ODC_RULE)?;
    (0..100_000).for_each(|_| serve(&mut engine, order));
    let before = resident_kibibytes()?;
    (100_000..1_000_000).for_each(|_| serve(&mut engine, order));
    println!("KiB of the process after a million requests, against 100,000\t{}\t{before}", resident_kibibytes()?);
    Ok(())
}

fn resident_kibibytes() -> Result<f64> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let line =
        status.lines().find_map(|line| line.strip_prefix("VmRSS:")).ok_or("the system shows no resident size")?;
    Ok(line.trim().trim_end_matches(" kB").parse()?)
}
