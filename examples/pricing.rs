//! Prices JSON orders by rules that are written in ODC. Run it with `--features serde`.

use odc::{Decimal, Engine, Serde};
use serde::{Deserialize, Serialize};

const RULES: &str = r#"
def price(order) {
    my(total = order.lines.map(def (line) line.price * line.count).sum());
    my(discount = if (order.coupon == "SPRING" && total >= 50) round(total * 0.1, 2) else 0);
    #{total: total - discount, free_shipping: total >= 100}
}"#;

const ORDERS: &str = r#"[
    {"coupon": "SPRING", "lines": [{"price": "19.99", "count": 3}, {"price": "45.50", "count": 1}]},
    {"lines": [{"price": "4.20", "count": 10}]}
]"#;

#[derive(Serialize, Deserialize)]
struct Order {
    coupon: Option<String>,
    lines: Vec<Line>,
}

#[derive(Serialize, Deserialize)]
struct Line {
    price: Decimal,
    count: u32,
}

#[derive(Deserialize)]
struct Quote {
    total: Decimal,
    free_shipping: bool,
}

fn main() -> anyhow::Result<()> {
    let mut engine = Engine::new();
    engine.eval::<()>(RULES)?;

    for order in serde_json::from_str::<Vec<Order>>(ORDERS)? {
        let Serde(quote): Serde<Quote> = engine.call("price", (Serde(&order),))?;
        println!("{} {}", quote.total, if quote.free_shipping { "with free shipping" } else { "plus shipping" });
    }
    Ok(())
}
