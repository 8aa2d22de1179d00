//! A user's expression as a function of the host's parameters.

use odc_core::bytecode::Image;
use odc_syntax::diagnostics::counted;
use odc_syntax::parser::Options;

use crate::{Arguments, Context, Error, ErrorKind, FromValue, Language, Result, Source, TypedFunction};

impl Context {
    /// Makes a function of these parameters whose body is `source`, which must be one ODC expression.
    ///
    /// What [`Source::expression_only`] refuses is a `syntax` error. A name that is neither a parameter, nor defined
    /// now, nor a library function that is called, is a `name` error. The function is compiled once it is hot.
    ///
    /// ```
    /// let mut engine = odc::Engine::new();
    /// let is_large = engine.formula::<(i64, i64), bool>(&["price", "count"], "price * count > 100")?;
    /// assert!(is_large.call(&mut engine, (30, 4))?);
    /// # Ok::<(), odc::Error>(())
    /// ```
    pub fn formula<A: Arguments, T: FromValue>(
        &mut self,
        parameters: &[&str],
        source: impl Into<Source>,
    ) -> Result<TypedFunction<A, T>> {
        let Source { input, language, binding, is_desk: desk, .. } = source.into();
        if let Some(count) = A::COUNT.filter(|&count| count != parameters.len()) {
            let (named, typed) = (counted(parameters.len(), "parameter"), counted(count, "argument"));
            return Err(Error::new(ErrorKind::Arity, format!("this formula has {named}, but its type has {typed}")));
        }
        if language != Language::Odc {
            let message = format!("{} is not ODC, and only ODC can be a formula", input.name());
            return Err(Error::new(ErrorKind::Syntax, message));
        }
        // A large text is read on another thread.
        let names: Vec<String> = parameters.iter().map(|&name| name.into()).collect();
        self.running(|context| {
            let image = context.vm.read(input, move |text, options| {
                let options = Options { binding, desk, parameters: &names, ..options };
                Image::compile(&text, odc_syntax::odc::resolve::formula, &options)
            })?;
            let function = context.vm.link_formula(image, parameters)?;
            context.export(function, || "the formula".into())
        })
    }
}
