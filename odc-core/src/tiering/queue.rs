//! The compilations whose machine code another thread is still making.
//!
//! All that reads the engine has been done by then, and is in a [`Draft`]. A draft rests on the same assumptions as
//! installed code does, and is abandoned when one of them fails.

use std::rc::Rc;
use std::time::Duration;

use super::compiler::{Compiled, Job, MachineCode, Refusal};
use crate::heap::{Ref, Value};
use crate::interpreter::Function;
use crate::runtime::{Progress, Ticket, Worker};

/// Jobs take memory that no limit counts, so no more than this many may wait.
const MOST_JOBS: usize = 16;

/// A piece of code, but for its bytes.
pub(super) struct Draft {
    pub id: u32,
    pub function: Ref<Function>,
    pub loop_site: Option<u32>,
    pub compiled: Compiled,
    pub constants: Rc<[Value]>,
}

type Product = Result<MachineCode, Refusal>;

#[derive(Default)]
pub(super) struct Queue {
    /// Oldest first. A job whose draft was abandoned stays until it has ended.
    jobs: Vec<(Option<Draft>, Ticket<Product>)>,
    worker: Worker,
}

impl Queue {
    pub fn is_full(&self) -> bool {
        self.jobs.len() >= MOST_JOBS
    }

    pub fn drafts(&self) -> impl Iterator<Item = &Draft> {
        self.jobs.iter().filter_map(|(draft, _)| draft.as_ref())
    }

    pub fn has(&self, function: Ref<Function>, loop_site: Option<u32>) -> bool {
        self.drafts().any(|draft| draft.function == function && draft.loop_site == loop_site)
    }

    pub fn push(&mut self, draft: Draft, job: Job) {
        self.jobs.push((Some(draft), self.worker.submit(job.finish)));
    }

    /// The oldest draft with its product, if that is ready within `patience`.
    pub fn pop(&mut self, patience: Duration) -> Option<(Draft, Product)> {
        loop {
            let product = match self.jobs.first()?.1.wait(patience) {
                Progress::Waiting => return None,
                Progress::Done(product) => product,
                Progress::Lost => Err(Refusal::Interrupted),
            };
            if let (Some(draft), _) = self.jobs.remove(0) {
                return Some((draft, product));
            }
        }
    }

    pub fn abandon(&mut self, is_stale: impl Fn(&Draft) -> bool) -> Vec<Draft> {
        self.jobs.iter_mut().filter_map(|(draft, _)| draft.take_if(|draft| is_stale(draft))).collect()
    }
}
