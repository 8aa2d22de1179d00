//! Formulas: a text that is one expression, read as the body of a function whose parameters the host has named.
//!
//! The function is put together in the resolved tree. No text is made up around the formula's, so it cannot close a
//! bracket that it did not open, and every place is its own.

use std::sync::Arc;

use super::{Resolver, desk};
use crate::diagnostics::{ErrorKind, Fault, Outcome, clip};
use crate::odc::{self, Kind, Lexer};
use crate::parser::{Options, SyntaxError, reject};
use crate::source::{Source, Span};
use crate::tree::{Deliver, Function, Line, LineKind, Program, Scopes, Variable, require_expressions};

/// What the function prints as.
const NAME: &str = "<formula>";
/// The hidden global that its line would define.
const GLOBAL: &str = ".formula";

/// The front end for a formula of [`Options::parameters`]. It delivers one line, which defines the function.
pub fn formula(source: &Arc<Source>, options: &Options<'_>, deliver: &mut Deliver<'_>) -> Outcome<()> {
    let options = &Options { recover: false, ..*options };
    let parse = odc::parse(source, options);
    let mut resolver = Resolver::new(source, options, Scopes::default(), Vec::new());
    let parameters = options.parameters.iter().map(|name| resolver.parameter(name)).collect::<Outcome<_>>()?;
    let mut lines = resolver.lines(&parse)?;
    reject(resolver.faults)?;
    require_expressions(&mut lines, source, options)?;

    if let Some(second) = lines.get(1) {
        return Err(SyntaxError::from("a formula is one expression, and this is a second").at(source, second.span));
    }
    let Some(Line { kind: LineKind::Evaluate(body, _), span }) = lines.pop() else {
        return Err(SyntaxError::from("this formula is empty").at(source, Span::at(0)));
    };
    let function = Function { name: NAME.into(), span, parameters, body };
    let lines = vec![Line { kind: LineKind::Function(resolver.scopes.global(GLOBAL), function), span }];
    deliver(Program { globals: resolver.scopes.into_globals(), lines, has_closures: resolver.has_closures })
}

impl<'a> Resolver<'a> {
    fn parameter(&mut self, spelling: &'a str) -> Outcome<Variable> {
        let refuse = |problem| Fault::new(ErrorKind::Name, format!("the parameter `{}` {problem}", clip(spelling)));
        let first = Lexer::new(spelling, self.options.desk).next();
        if !first.is_some_and(|token| token.kind == Kind::Name && token.span.range() == (0..spelling.len())) {
            return Err(refuse("is no name that a variable can have"));
        }
        let name = if self.options.desk { desk::variable_name(spelling) } else { spelling.into() };
        if self.scopes.find(&name).is_some() {
            return Err(refuse("is repeated"));
        }
        let variable = self.scopes.variable(&name, self.options.binding);
        self.scopes.declare(name, variable);
        Ok(variable)
    }
}
