//! An engine that reads all its texts in desk mode.

use std::ops::ControlFlow;

use crate::{Completions, Config, Context, Engine, Error, FromValue, Line, Result, Source, Warning};

/// A desk calculator: it takes sums as people type them, and answers as `odc -l` does.
///
/// It remembers its variables, its functions, its scale and its last answer. [`desk`](crate::desk) has the tools for
/// an input field. For a stranger's sums, give it a [`Config`] with a time limit.
///
/// ```
/// let mut calculator = odc::Calculator::new();
/// assert_eq!(calculator.answer("0.1 + 0.2")?, "0.3");
/// assert_eq!(calculator.answer("scale = 2; 100 * 37 / 120")?, "30.83");
/// assert_eq!(calculator.eval::<f64>("ans * 2")?, 61.66);
/// # Ok::<(), odc::Error>(())
/// ```
#[derive(Debug, Default)]
pub struct Calculator(Engine);

impl Calculator {
    /// A calculator with the default [`Config`].
    pub fn new() -> Self {
        Self::default()
    }

    /// A calculator with these settings and limits.
    pub fn with_config(config: Config) -> Self {
        Self(Engine::with_config(config))
    }

    /// Runs a text, and gives the values that it shows, with line breaks between them. An assignment shows none.
    ///
    /// It stops at the first error. What `print` writes goes to the [engine's output](Context::set_output).
    pub fn answer(&mut self, text: impl Into<Source>) -> Result<String> {
        let (mut answers, mut outcome) = (String::new(), Ok(()));
        self.0.run_lines(in_desk_mode(text), |context, line| {
            outcome = line.and_then(|line| add_answer(context, &line, &mut answers).map_err(|error| line.blame(error)));
            if outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        answers.pop();
        outcome.map(|()| answers)
    }

    /// Runs a text, and gives the value of its last expression line.
    pub fn eval<T: FromValue>(&mut self, text: impl Into<Source>) -> Result<T> {
        self.0.vm.host.has_quit = false;
        self.0.eval(in_desk_mode(text))
    }

    /// Finds the errors of a text, or else warns about its traps. Nothing runs.
    pub fn check(&mut self, text: impl Into<Source>) -> Result<Vec<Warning>> {
        self.0.check(in_desk_mode(text))
    }

    /// The words that could finish `text`, which is all that is before the cursor.
    pub fn complete(&self, text: &str) -> Completions {
        super::completion::complete(&self.0, text, true)
    }

    /// Whether the last text ended at a line `quit`. The calculator can still be used.
    pub fn has_quit(&self) -> bool {
        self.0.has_quit()
    }

    /// Its engine, to read its globals or its scale.
    pub fn engine(&self) -> &Engine {
        &self.0
    }

    /// Its engine, to give it values and functions.
    pub fn engine_mut(&mut self) -> &mut Engine {
        &mut self.0
    }

    /// Gives up its engine, with all that is defined there.
    pub fn into_engine(self) -> Engine {
        self.0
    }
}

impl From<Engine> for Calculator {
    fn from(engine: Engine) -> Self {
        Self(engine)
    }
}

fn in_desk_mode(text: impl Into<Source>) -> Source {
    text.into().desk_mode(true)
}

fn add_answer(context: &mut Context, line: &Line, answers: &mut String) -> Result<()> {
    if !line.is_quiet() {
        let answer = context.display(line)?;
        // A short text can show one large value many times.
        context.vm.refuse_beyond_limit(answers.len() + answer.len()).map_err(Error)?;
        answers.extend([&answer, "\n"]);
    }
    Ok(())
}
