//! Work that cannot be stopped quickly, on a thread of its own. Waiting for it can be.

use std::panic::resume_unwind;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use odc_syntax::diagnostics::Outcome;
use odc_syntax::parser::Signal;

use super::fork::Process;

const POLL_INTERVAL: Duration = Duration::from_millis(1);

/// Does one job at a time. One that was given up is waited for before the next, so they cannot pile up.
#[derive(Default)]
pub struct BackgroundTask {
    thread: Option<(JoinHandle<()>, Process)>,
}

impl BackgroundTask {
    /// Gives the result of `job`, unless `signal` is raised first. The job's own signal is then raised too.
    ///
    /// Where no thread can be started, the job runs on this one.
    pub fn run<T, F>(&mut self, signal: &Signal, job: F) -> Outcome<T>
    where
        T: Send + 'static,
        F: FnOnce(&Signal) -> T + Send + 'static,
    {
        while self.thread.as_ref().is_some_and(|(thread, process)| process.is_current() && !thread.is_finished()) {
            signal.poll()?;
            thread::sleep(POLL_INTERVAL);
        }
        // No one wants anything of a job that was given up, not even its panic.
        let _ = self.join();

        let ((job_sender, jobs), (sender, results)) = (mpsc::channel::<(F, Arc<Signal>)>(), mpsc::channel());
        let work = move || _ = jobs.recv().map(|(job, signal)| sender.send(job(&signal)));
        let Ok(thread) = thread::Builder::new().name("odc helper".into()).spawn(work) else { return Ok(job(signal)) };
        self.thread = Some((thread, Process::current()));
        let own_signal = Arc::<Signal>::default();
        let _ = job_sender.send((job, Arc::clone(&own_signal)));
        self.wait(signal, &results).inspect_err(|_| own_signal.interrupt())
    }

    fn wait<T>(&mut self, signal: &Signal, results: &Receiver<T>) -> Outcome<T> {
        loop {
            match results.recv_timeout(POLL_INTERVAL) {
                Err(RecvTimeoutError::Timeout) => signal.poll()?,
                result => {
                    self.join().unwrap_or_else(|panic| resume_unwind(panic));
                    return Ok(result.expect("a job that has not panicked has sent its result"));
                }
            }
        }
    }

    fn join(&mut self) -> thread::Result<()> {
        match self.thread.take() {
            Some((thread, process)) if process.is_current() => thread.join(),
            // The thread stayed behind in the parent process.
            lost => {
                std::mem::forget(lost);
                Ok(())
            }
        }
    }
}

impl Drop for BackgroundTask {
    /// No thread may outlive a plugin that embeds the engine.
    fn drop(&mut self) {
        let _ = self.join();
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicBool, Ordering};

    use super::*;

    #[test]
    fn a_job_that_is_given_up_is_told_so_and_ends_before_the_next() {
        static HAS_ENDED: AtomicBool = AtomicBool::new(false);
        let (mut task, signal, (release, released)) = (BackgroundTask::default(), Signal::default(), mpsc::channel());
        signal.interrupt();
        let stubborn = move |own: &Signal| {
            released.recv().unwrap();
            HAS_ENDED.store(own.is_raised(), Ordering::Relaxed);
        };
        assert!(task.run(&signal, stubborn).is_err());
        assert!(task.run(&signal, |_| ()).is_err());
        release.send(()).unwrap();
        assert!(task.run(&Signal::default(), |_| HAS_ENDED.load(Ordering::Relaxed)).unwrap());
    }

    #[test]
    #[should_panic = "in the job"]
    fn a_panic_reaches_whoever_waits() {
        let _ = BackgroundTask::default().run(&Signal::default(), |_| panic!("in the job"));
    }
}
