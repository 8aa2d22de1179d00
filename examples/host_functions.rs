//! Host functions: with state, with errors, with callbacks, and on the host's own values.

use odc::{Context, Engine, Error, ErrorKind, Function, Host, HostType};

struct Stock(u32);
struct Basket(Vec<String>);

fn main() -> odc::Result<()> {
    let mut engine = Engine::new();
    engine.set_state(Stock(3));
    engine.register_fn("take", |stock: &mut Stock, item: &str| {
        stock.0 = stock.0.checked_sub(1).ok_or_else(|| Error::host(format!("no {item} is left")))?;
        Ok::<_, Error>(item.to_owned())
    });
    engine.register_fn("times", |context: &mut Context, count: u32, action: Function| {
        (0..count).try_for_each(|_| action.call::<()>(context, ()))
    });
    engine.register_type(
        HostType::new("Basket")
            .method("add", |basket: &mut Basket, item: String| basket.0.push(item))
            .method("items", |basket: &Basket| basket.0.clone()),
    );
    engine.set("basket", Host(Basket(Vec::new())))?;

    engine.eval::<()>(r#"def shop() basket.add(take("pear")); times(2, shop); print(basket.items())"#)?;
    let error = engine.eval::<()>("times(2, shop)").unwrap_err();
    assert_eq!((error.kind(), engine.state::<Stock>().map(|stock| stock.0)), (ErrorKind::Host, Some(0)));
    println!("{}", error.render());
    Ok(())
}
