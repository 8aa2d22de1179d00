//! Filters requests with a script that looks things up asynchronously, on a pool of engines.

use std::sync::Arc;
use std::time::Duration;

use odc::{Engine, Script};
use tokio::sync::Mutex;
use tokio::time::{sleep, timeout};

const RULES: &str = r#"
    def filter(path) {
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
    let request = engine.isolated_async(async |context| {
        context.set("user", user)?;
        context.call_async("filter", (path,)).await
    });
    // A timeout drops the future. That cancels the script, and the next request finds nothing left of this one.
    timeout(Duration::from_millis(500), request).await.unwrap_or_else(|_| Ok("timed out".into()))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (rules, mut pool) = (Script::compile(RULES)?, Vec::new());
    for _ in 0..2 {
        let mut engine = Engine::new();
        engine.register_async_fn("role_of", role_of);
        engine.run::<()>(&rules)?;
        engine.freeze();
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
