//! Reading a text within an engine's limits.

use std::sync::Arc;

use super::Vm;
use crate::runtime::Settings;
use odc_syntax::diagnostics::Outcome;
use odc_syntax::parser::Options;
use odc_syntax::source::{Input, Source};

/// Hardly any text takes more memory for each of its bytes.
const GROWTH: usize = 512;
/// Reading polls, but giving up means freeing all that was built. From this size on, that would hold up an interrupt.
const LARGE: usize = 64 << 10;

impl Vm {
    /// Has `read` read the text of `input`, with the options that this engine's settings and free memory make.
    #[inline]
    pub fn read<T: Send + 'static>(
        &mut self,
        input: Input,
        read: impl FnOnce(Arc<Source>, Options<'_>) -> Outcome<T> + Send + 'static,
    ) -> Outcome<T> {
        let Settings { limits, dump_syntax, dump_tree, dump_types, .. } = self.settings;
        let length = input.length();
        if length.saturating_mul(GROWTH) > limits.memory.saturating_sub(self.heap.footprint()) {
            self.collect()?;
        }
        let memory_used = self.heap.footprint();
        let options = move || Options { limits, memory_used, dump_syntax, dump_tree, dump_types, ..Options::default() };
        let read = move |input, options: Options<'_>| read(options.decode(input)?, options);

        // The timer and each interrupt handle share the signal. Without them, nothing can raise it.
        if length < LARGE || Arc::strong_count(&self.runtime.budget.signal) == 1 {
            return read(input, Options { signal: Some(&self.runtime.budget.signal), ..options() });
        }
        let start = input.start();
        let job = move |signal: &_| read(input, Options { signal: Some(signal), ..options() });
        self.reader.run(&self.runtime.budget.signal, job).map_err(|fault| fault.at(start))?
    }
}
