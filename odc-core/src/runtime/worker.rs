//! A queue of jobs for another thread, whose results are picked up later.
//!
//! The thread ends soon after the last job, and is waited for when the queue is dropped, so that none outlives a
//! plugin that embeds the engine. A child of `fork` leaves its parent's queue alone, and the jobs in that are lost.

use std::collections::VecDeque;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use super::fork::Process;

/// Jobs come in bursts, and a new thread takes longer to get going than most of them do.
const LINGER: Duration = Duration::from_millis(20);

#[derive(Default)]
pub struct Worker {
    shared: Arc<Shared>,
    thread: Option<(JoinHandle<()>, Process)>,
}

#[derive(Default)]
struct Shared {
    queue: Mutex<Queue>,
    changed: Condvar,
}

#[derive(Default)]
struct Queue {
    jobs: VecDeque<Box<dyn FnOnce() + Send>>,
    is_served: bool,
    is_closed: bool,
}

/// The claim to a job's result.
pub struct Ticket<T>(Option<Receiver<T>>, Process);

/// How far a job has come.
pub enum Progress<T> {
    Waiting,
    Done(T),
    /// It has stayed behind in the parent process.
    Lost,
}

impl Worker {
    /// Queues `job`, which must not panic. Where no thread can be started, it runs on this one.
    pub fn submit<T: Send + 'static>(&mut self, job: impl FnOnce() -> T + Send + 'static) -> Ticket<T> {
        self.follow_fork();
        let (sender, receiver) = mpsc::channel();
        let mut queue = lock(&self.shared);
        queue.jobs.push_back(Box::new(move || _ = sender.send(job())));
        let was_served = std::mem::replace(&mut queue.is_served, true);
        drop(queue);
        if was_served {
            self.shared.changed.notify_one();
        } else {
            self.join();
            let (shared, process) = (Arc::clone(&self.shared), Process::current());
            match thread::Builder::new().name("odc compiler".into()).spawn(move || serve(&shared, LINGER)) {
                Ok(thread) => self.thread = Some((thread, process)),
                Err(_) => serve(&self.shared, Duration::ZERO),
            }
        }
        Ticket(Some(receiver), Process::current())
    }

    fn follow_fork(&mut self) {
        if self.thread.as_ref().is_some_and(|(_, process)| !process.is_current()) {
            // The lock may be held for ever, and even dropping the handle would detach some other thread.
            std::mem::forget((self.thread.take(), std::mem::take(&mut self.shared)));
        }
    }

    fn join(&mut self) {
        let _ = self.thread.take().map(|(thread, _)| thread.join());
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        self.follow_fork();
        if self.thread.is_some() {
            *lock(&self.shared) = Queue { is_closed: true, ..Queue::default() };
            self.shared.changed.notify_one();
            self.join();
        }
    }
}

impl<T> Ticket<T> {
    /// Waits for the result, but no longer than `patience`.
    pub fn wait(&self, patience: Duration) -> Progress<T> {
        match self.0.as_ref().filter(|_| self.1.is_current()).map(|receiver| receiver.recv_timeout(patience)) {
            Some(Ok(result)) => Progress::Done(result),
            Some(Err(RecvTimeoutError::Timeout)) => Progress::Waiting,
            Some(Err(RecvTimeoutError::Disconnected)) | None => Progress::Lost,
        }
    }
}

impl<T> Drop for Ticket<T> {
    fn drop(&mut self) {
        // A channel waits for a sender that is in mid-step, and the parent's never takes another.
        if !self.1.is_current() {
            std::mem::forget(self.0.take());
        }
    }
}

fn serve(shared: &Shared, linger: Duration) {
    let next = || {
        let is_idle = |queue: &mut Queue| queue.jobs.is_empty() && !queue.is_closed;
        let waited = shared.changed.wait_timeout_while(lock(shared), linger, is_idle);
        let (mut queue, _) = waited.unwrap_or_else(PoisonError::into_inner);
        queue.is_served = !queue.jobs.is_empty();
        queue.jobs.pop_front()
    };
    std::iter::from_fn(next).for_each(|job| job());
}

fn lock(shared: &Shared) -> MutexGuard<'_, Queue> {
    shared.queue.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn jobs_run_in_order_and_a_ticket_does_not_block() {
        let (mut worker, (release, released)) = (Worker::default(), mpsc::channel());
        let first = worker.submit(move || released.recv().unwrap());
        let second = worker.submit(|| 2);
        assert!(matches!(second.wait(Duration::ZERO), Progress::Waiting));
        release.send(1).unwrap();
        assert!(matches!(second.wait(Duration::MAX), Progress::Done(2)));
        assert!(matches!(first.wait(Duration::ZERO), Progress::Done(1)));
        assert!(matches!(worker.submit(|| 3).wait(Duration::MAX), Progress::Done(3)));
    }
}
