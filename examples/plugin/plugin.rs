//! The engine inside a shared library. `host.c` loads it on a thread that then ends, and uses it from others.

use std::time::Duration;

use odc::{Config, Engine};

/// The sum of the numbers below `limit`, by way of machine code, garbage and a timer. It is -1 on failure.
#[unsafe(no_mangle)]
pub extern "C" fn plugin_sum(limit: i64) -> i64 {
    let mut engine = Engine::with_config(Config::new().time_limit(Duration::from_secs(60)));
    let script = "for (i = 0; i < limit; i += 1) { row = list(100); row[0] = i; sum += row[0]; } sum";
    engine.set("limit", limit).and_then(|()| engine.eval(script)).unwrap_or(-1)
}
