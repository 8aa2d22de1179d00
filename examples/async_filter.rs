//! Filters requests with a script that looks things up asynchronously, on a pool of engines.

use std::sync::Arc;
use std::time::Duration;

use odc::{Engine, Script};
use tokio::sync::Mutex;
use tokio::time::{sleep, timeout};

const RULES: &str = r#"
    def filter(user, path) {
        if (path == "/spin") while (1) {};
        if (path == "/admin" && role_of(user) != "admin") "deny" else "allow"
    }"#;

/// Stands for a query to a database.
async fn role_of(user: String) -> &'static str {
    sleep(Duration::from_millis(if user == "slow" { 60_000 } else { 5 })).await;
    if user == "ada" { "admin" } else { "guest" }
}

async fn filter(engine: Arc<Mutex<Engine>>, user: &str, path: &str) -> odc::Result<String> {
    let mut engine = engine.lock().await;
    // A timeout drops the future. That cancels the script, and the engine is ready for the next request.
    let verdict = timeout(Duration::from_millis(500), engine.call_async("filter", (user, path))).await;
    verdict.unwrap_or_else(|_| Ok("timed out".into()))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (rules, mut pool) = (Script::compile(RULES)?, Vec::new());
    for _ in 0..2 {
        let mut engine = Engine::new();
        engine.register_async_fn("role_of", role_of);
        engine.run::<()>(&rules)?;
        pool.push(Arc::new(Mutex::new(engine)));
    }

    let runtime = tokio::runtime::Builder::new_multi_thread().enable_time().build()?;
    let requests = [("slow", "/admin"), ("bob", "/spin"), ("ada", "/admin"), ("bob", "/admin"), ("bob", "/")];
    let mut engines = pool.iter().cycle().cloned();
    let tasks = requests.map(|(user, path)| runtime.spawn(filter(engines.next().unwrap(), user, path)));
    for ((user, path), task) in requests.into_iter().zip(tasks) {
        println!("{user} {path}: {}", runtime.block_on(task)??);
    }
    Ok(())
}
