//! Async runs that finish, are dropped after some polls, or are leaked.

use std::future::poll_fn;
use std::task::{self, Poll, Waker};

use odc::{Context, ErrorKind, Object, Result, Value};

use super::super::choices::Choices;
use super::expect::{fails, gives};
use super::host_types::settle;

#[derive(Clone, Copy)]
pub enum Fate {
    Finished,
    DroppedAfter(usize),
    LeakedAfter(usize),
}

impl Fate {
    /// What a leaked future owns is never freed, so there are only `leaks_left` more of those.
    pub fn choose(choices: &mut Choices<'_>, leaks_left: &mut usize) -> Self {
        match choices.below(3) {
            0 if *leaks_left > 0 => {
                *leaks_left -= 1;
                Self::LeakedAfter(choices.below(4))
            }
            1 => Self::DroppedAfter(choices.below(4)),
            _ => Self::Finished,
        }
    }

    /// Gives the output of `future`, if it gets that far.
    fn meet<T>(self, future: impl Future<Output = T>) -> Option<T> {
        let (mut future, task) = (Box::pin(future), &mut task::Context::from_waker(Waker::noop()));
        let polls = match self {
            Self::Finished => usize::MAX,
            Self::DroppedAfter(polls) | Self::LeakedAfter(polls) => polls,
        };
        for _ in 0..polls {
            if let Poll::Ready(output) = future.as_mut().poll(task) {
                return Some(output);
            }
        }
        if let Self::LeakedAfter(_) = self {
            std::mem::forget(future);
        }
        None
    }
}

/// `later(x)` is pending once, and then gives `x`.
pub fn register(context: &mut Context) {
    context.register_async_fn("later", |value: Value| async {
        let mut polls = [Poll::Pending].into_iter();
        poll_fn(|_| polls.next().unwrap_or(Poll::Ready(()))).await;
        value
    });
}

/// Runs `text` with waits around it and within its loops. What it gives is unknown.
pub fn run_any(context: &mut Context, fate: Fate, text: &str) -> Result<()> {
    let text = format!("later(a); {text}; for (i in 0..5) b = later([i, b])");
    fate.meet(context.eval_async(text)).unwrap_or(Ok(()))
}

pub fn act(
    context: &mut Context,
    choices: &mut Choices<'_>,
    fate: Fate,
    gauge: &Object,
    level: &mut i64,
) -> Result<()> {
    let new = choices.below(100) as i64;
    match choices.below(4) {
        0 => {
            let result = fate.meet(context.eval_async::<()>(format!("gauge.level = later(later({new})); later(0)")));
            settle(context, gauge, level, new, matches!(result, Some(Ok(()))));
            result.map_or(Ok(()), |result| gives(result, ()))
        }
        1 => fate.meet(context.call_async("sum_later", (new % 6,))).map_or(Ok(()), |sum| gives(sum, new % 6 * 2)),
        2 => {
            let text = choices.pick(&["back(later, 1)", "later(0); gauge.during(def () later(1))"]);
            fate.meet(context.eval_async::<()>(text)).map_or(Ok(()), |result| fails(result, ErrorKind::Host))
        }
        _ => {
            // An isolation that is leaked is never undone.
            let fate = if let Fate::LeakedAfter(polls) = fate { Fate::DroppedAfter(polls) } else { fate };
            let result =
                fate.meet(context.isolated_async(async |context| context.eval_async("own = 1; later(own)").await));
            assert!(!context.is_defined("own"));
            result.map_or(Ok(()), |result| gives(result, 1))
        }
    }
}
