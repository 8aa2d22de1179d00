//! What an Essen program needs at run time. It is written in ODC, and an engine runs it once.
//!
//! Each global of these texts is hidden behind `essen.`, so a script in another language can neither see nor replace it.
//! That goes for the built-in functions too, which get globals of their own here.

use std::sync::Arc;

use odc_syntax::parser::Options;
use odc_syntax::source::{Source, Span};
use odc_syntax::tree::{
    Assignment, Builtin, Deliver, Echo, Evaluator, ExprKind, Hook, Line, LineKind, Literal, Program, Variable,
};
use odc_syntax::{ErrorKind, Outcome};

pub(super) const TEXT: &str = concat!(
    include_str!("places.dc"),
    include_str!("reals.dc"),
    include_str!("operations.dc"),
    include_str!("functions.dc"),
);

/// The global that the support calls `name`.
pub(super) fn hidden(name: &str) -> String {
    format!("essen.{name}")
}

/// The front end for [`TEXT`]. `evaluator` reads the strings that `eval` is given.
pub(super) fn resolve(
    source: &Arc<Source>,
    evaluator: Evaluator,
    options: &Options<'_>,
    deliver: &mut Deliver<'_>,
) -> Outcome<()> {
    let (mut known, span) = (0, Span::default());
    odc_syntax::odc::resolve::front_end(source, options, &mut |program| {
        let definitions = (known..).zip(&program.globals).filter_map(|(global, name)| {
            let place = ExprKind::Variable(Variable::Global(global)).at(span);
            let value = ExprKind::Literal(Box::new(provided(name, evaluator)?)).at(span);
            let definition = ExprKind::Assign(Box::new(Assignment { place, op: None, value })).at(span);
            Some(Line { kind: LineKind::Evaluate(definition, Echo::Quiet), span })
        });
        let lines = definitions.chain(program.lines).collect();
        known += program.globals.len() as u32;
        deliver(Program { globals: program.globals.iter().map(|name| hidden(name).into()).collect(), lines, ..program })
    })
}

/// What the engine provides under `name`.
fn provided(name: &str, evaluator: Evaluator) -> Option<Literal> {
    Some(Literal::Hook(match name {
        "arithmetic_error" => Hook::Fail(ErrorKind::Arithmetic),
        "arity_error" => Hook::Fail(ErrorKind::Arity),
        "syntax_error" => Hook::Fail(ErrorKind::Syntax),
        "type_error" => Hook::Fail(ErrorKind::Type),
        "read" => Hook::Evaluate(evaluator),
        "variadic" => Hook::Variadic,
        _ => {
            let internal = &[Builtin::AreSmall, Builtin::BitLength];
            let mut builtins = Builtin::PREDEFINED.iter().chain(Builtin::LIBRARY).chain(internal);
            return builtins.find(|builtin| builtin.name() == name).copied().map(Literal::Builtin);
        }
    }))
}
