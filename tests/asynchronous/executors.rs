//! Ways to poll a future, and host functions that make a script wait.

use std::future::{pending, poll_fn};
use std::pin::{Pin, pin};
use std::sync::{Arc, mpsc};
use std::task::{Context, Poll, Wake, Waker};
use std::time::Duration;

use odc::Engine;

/// A lost wake-up fails its test after this long, instead of hanging it.
const PATIENCE: Duration = Duration::from_secs(60);

struct Wakeups(mpsc::Sender<()>);

impl Wake for Wakeups {
    fn wake(self: Arc<Self>) {
        let _ = self.0.send(());
    }
}

/// Calls `poll` once, and again after each wake-up. Gives the output, and how often it was pending.
fn drive<T>(mut poll: impl FnMut(&Waker) -> Poll<T>) -> (T, usize) {
    let mut suspensions = 0;
    loop {
        // Only the latest waker counts.
        let (sender, wakeups) = mpsc::channel();
        match poll(&Arc::new(Wakeups(sender)).into()) {
            Poll::Ready(output) => return (output, suspensions),
            Poll::Pending => wakeups.recv_timeout(PATIENCE).expect("a pending future should be woken"),
        }
        suspensions += 1;
    }
}

pub fn counting_suspensions<F: Future>(future: F) -> (F::Output, usize) {
    let mut future = pin!(future);
    drive(|waker| future.as_mut().poll(&mut Context::from_waker(waker)))
}

pub fn block_on<F: Future>(future: F) -> F::Output {
    counting_suspensions(future).0
}

/// Makes each poll on a new thread, which has ended before the next.
pub fn hopping<F: Future<Output: Send> + Send>(future: F) -> (F::Output, usize) {
    let mut future = pin!(future);
    drive(|waker| on_another_thread(|| future.as_mut().poll(&mut Context::from_waker(waker))))
}

pub fn on_another_thread<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    std::thread::scope(|scope| scope.spawn(work).join().unwrap())
}

pub fn poll_once<F: Future>(future: Pin<&mut F>) -> Poll<F::Output> {
    future.poll(&mut Context::from_waker(Waker::noop()))
}

/// Polls a future that must not finish, until `has_arrived`.
#[track_caller]
pub fn suspended<F: Future>(future: F, mut has_arrived: impl FnMut() -> bool) -> Pin<Box<F>> {
    let mut future = Box::pin(future);
    loop {
        assert!(poll_once(future.as_mut()).is_pending());
        if has_arrived() {
            return future;
        }
    }
}

/// Is pending once.
pub async fn pause() {
    let mut has_paused = false;
    poll_fn(|task| {
        if std::mem::replace(&mut has_paused, true) {
            return Poll::Ready(());
        }
        task.waker().wake_by_ref();
        Poll::Pending
    })
    .await;
}

/// Registers `later(n)`, which gives `n` after a pause, and `never()`. The result counts the futures of `never`.
pub fn register_waits(engine: &mut Engine) -> impl Fn() -> usize + Send + Sync + use<> {
    engine.register_async_fn("later", |n: i64| async move {
        pause().await;
        n
    });
    let token = Arc::new(());
    let observed = Arc::downgrade(&token);
    engine.register_async_fn("never", move || {
        let token = Arc::clone(&token);
        async move {
            let _held = token;
            pending::<()>().await;
        }
    });
    move || observed.strong_count() - 1
}
