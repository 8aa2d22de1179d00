//! An async run as its executor sees it: a future that resumes the fiber, and polls whatever that waits for.
//!
//! A poll goes on until a future of the host's is pending, or its time slice has ended. The timer's thread ends the
//! slice, so scripts read no clock, and it wakes a run that is waiting at its time limit, so no runtime is needed.

use std::future::poll_fn;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::task::{Context, Poll, ready};
use std::time::{Duration, Instant};

use corosensei::CoroutineResult;
use odc_syntax::diagnostics::Outcome;

use super::Vm;
use super::fiber::{Entry, HostFuture, Resumption, Suspension, TIME_SLICE};
use crate::heap::Value;

/// An async run that has begun. Dropping it ends the run.
struct AsyncRun<'a> {
    vm: &'a mut Vm,
    /// What the fiber waits for.
    awaited: Option<HostFuture>,
    /// When the run got its thread, if it has one.
    busy_since: Option<Instant>,
}

impl Vm {
    /// Executes what `start` has made ready, and gives the result to `finish`. All three are one run, under the limits.
    ///
    /// If synchronous code is using the engine, this is just [`Vm::run`], and never suspends.
    pub async fn run_async<T>(
        &mut self,
        start: impl FnOnce(&mut Self) -> Outcome<Entry>,
        finish: impl FnOnce(&mut Self, Value) -> Outcome<T>,
    ) -> Outcome<T> {
        self.cancel_leaked_run();
        if self.is_in_use() {
            return self.run(|vm| start(vm)?.execute(vm).and_then(|result| finish(vm, result)));
        }
        self.begin_async_run()?;
        let mut run = AsyncRun { vm: self, awaited: None, busy_since: Some(Instant::now()) };
        run.vm.budget.start_clock()?;
        start(run.vm).map(|entry| run.vm.spawn(entry))?;
        let result = poll_fn(|task| run.poll(task)).await?;
        finish(run.vm, result)
    }
}

impl AsyncRun<'_> {
    fn poll(&mut self, task: &mut Context<'_>) -> Poll<Outcome<Value>> {
        self.vm.budget.is_suspended = false;
        self.busy_since.get_or_insert_with(Instant::now);
        self.vm.clear_yield();
        self.vm.fiber.time_slice.set(&self.vm.runtime.budget.signal)?;
        let progress = self.advance(task);
        self.vm.fiber.time_slice.cancel(&self.vm.runtime.budget.signal);
        if progress.is_pending() {
            (self.vm.budget.is_suspended, self.vm.fiber.busy_time, self.busy_since) = (true, Duration::ZERO, None);
        }
        progress
    }

    fn advance(&mut self, task: &mut Context<'_>) -> Poll<Outcome<Value>> {
        // A task that makes one short run after another must not keep its thread either.
        if self.vm.fiber.busy_time >= TIME_SLICE {
            return poll_again(task);
        }
        loop {
            let resumption = ready!(self.poll_awaited(task));
            match self.vm.resume(resumption) {
                CoroutineResult::Return(outcome) => return Poll::Ready(outcome),
                CoroutineResult::Yield(Suspension::Wait(future)) => self.awaited = Some(future),
                CoroutineResult::Yield(Suspension::Yield) => return poll_again(task),
            }
        }
    }

    /// Gives what the fiber can go on with, once there is something.
    fn poll_awaited(&mut self, task: &mut Context<'_>) -> Poll<Resumption> {
        let (signal, awaited) = (&self.vm.budget.signal, &mut self.awaited);
        let poll = || {
            let Some(mut future) = awaited.take() else { return Poll::Ready(Ok(None)) };
            signal.poll()?;
            if let Poll::Ready(answer) = future.as_mut().poll(task) {
                return Poll::Ready(Ok(Some(answer)));
            }
            signal.set_waker(Some(task.waker().clone()));
            signal.poll()?;
            *awaited = Some(future);
            Poll::Pending
        };
        // The panic goes on in the host function whose future this is, and becomes an error there like any other.
        catch_unwind(AssertUnwindSafe(poll))
            .unwrap_or_else(|panic| Poll::Ready(Ok(Some(Box::new(move |_| resume_unwind(panic))))))
    }
}

/// Goes to the back of the executor's queue.
fn poll_again<T>(task: &Context<'_>) -> Poll<T> {
    task.waker().wake_by_ref();
    Poll::Pending
}

impl Drop for AsyncRun<'_> {
    fn drop(&mut self) {
        self.vm.end_async_run();
        self.vm.fiber.busy_time += self.busy_since.map_or(Duration::ZERO, |since| since.elapsed());
    }
}
