//! A user's formula, checked once and then evaluated over a million rows.

use odc::{Config, Engine, Script};

const COLUMNS: [&str; 2] = ["price", "quantity"];
const FORMULA: &str = "price * quantity - ((quantity >= 10) ? min(price, 500) : 0)";

fn main() -> anyhow::Result<()> {
    // Fuel is counted anew for each row.
    let mut engine = Engine::with_config(Config::new().fuel(1000));
    let formula = Script::compile(FORMULA)?;
    if let Some(name) = formula.inputs().iter().find(|name| !COLUMNS.contains(name) && !engine.is_defined(name)) {
        anyhow::bail!("there is no column `{name}`");
    }
    let rows = || (0..1_000_000_i64).map(|row| (100 + row % 900, row % 20));

    let mut total = 0;
    for (price, quantity) in rows() {
        engine.set("price", price)?;
        engine.set("quantity", quantity)?;
        total += engine.run::<i64>(&formula)?;
    }

    // A function is faster still: it becomes machine code, and its arguments need no lookup.
    engine.eval::<()>("def cost(price, quantity) price * quantity - ((quantity >= 10) ? min(price, 500) : 0)")?;
    let cost = engine.function::<(i64, i64), i64>("cost")?;
    assert_eq!(rows().map(|row| cost.call(&mut engine, row)).sum::<odc::Result<i64>>()?, total);
    println!("total: {total}");
    Ok(())
}
