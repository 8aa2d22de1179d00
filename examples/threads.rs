//! One script on several threads, each with an engine of its own.

use odc::{Engine, Script};

fn main() -> odc::Result<()> {
    let script = Script::compile(
        "def is_prime(n) { for (my(d = 2); d * d <= n; d += 1) if (n % d == 0) return 0; n > 1 }
         for (my(n = first); n < first + 25000; n += 1) count += is_prime(n);
         count",
    )?;
    let count_from = |first: i64| {
        let mut engine = Engine::new();
        engine.set("first", first)?;
        engine.run::<i64>(&script)
    };
    let total = std::thread::scope(|scope| {
        let workers = [0, 25_000, 50_000, 75_000].map(|first| scope.spawn(move || count_from(first)));
        workers
            .into_iter()
            .map(|worker| worker.join().expect("a script cannot make a thread panic"))
            .sum::<odc::Result<i64>>()
    })?;
    assert_eq!(total, 9592);
    println!("{total} primes below 100,000");
    Ok(())
}
