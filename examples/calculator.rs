//! A calculator inside an application: it takes what a user types, line by line, and answers it.

use std::ops::ControlFlow;
use std::time::Duration;

use odc::{Config, Engine, Source};

const TYPED: [&str; 7] =
    ["price = 1999", "def gross(net) {", "  net * 119 / 100", "}", "gross(price)", "gros(price)", "while (1);"];

fn main() {
    let mut engine = Engine::with_config(Config::new().time_limit(Duration::from_millis(100)).memory_limit(16 << 20));
    let mut input = String::new();
    for typed in TYPED {
        println!("> {typed}");
        input = input + typed + "\n";
        if !odc::is_complete(&input) {
            continue;
        }
        engine.run_lines(Source::new(std::mem::take(&mut input)).named("calculator"), |context, line| {
            match line.and_then(|line| (!line.is_quiet()).then(|| context.display(&line)).transpose()) {
                Ok(Some(answer)) => println!("{answer}"),
                Ok(None) => {}
                Err(error) => println!("{}", error.render()),
            }
            ControlFlow::Continue(())
        });
    }
    println!("Tab after `gr` offers {:?}", engine.complete("gr").candidates);
}
