//! Texts that may hold only expressions.
//!
//! The resolved tree is what is checked, so the rule is the same in every language and mode. A closure counts as an
//! expression, since it defines no name, and its body is held to the same rule.

use std::sync::Arc;

use super::{Builtin, Expr, ExprKind, Line, LineKind, Literal};
use crate::diagnostics::{Fault, Outcome};
use crate::parser::{Options, SyntaxError};
use crate::source::{Source, Span};

/// Fails at the first line that is more than an expression. If the text recovers, each fails when it is reached.
pub fn require_expressions(lines: &mut [Line], source: &Arc<Source>, options: &Options<'_>) -> Outcome<()> {
    for line in lines {
        match offence_in(line).map(|offence| offence.fault(source)) {
            Some(fault) if options.recover => line.kind = LineKind::Invalid(fault),
            Some(fault) => return Err(fault),
            None => {}
        }
    }
    Ok(())
}

/// Something that is no expression.
struct Offence {
    noun: &'static str,
    help: Option<&'static str>,
    span: Span,
}

impl Offence {
    fn fault(self, source: &Arc<Source>) -> Fault {
        let message = format!("only expressions are allowed here, and this is {}", self.noun);
        SyntaxError { message, help: self.help.map(String::from) }.at(source, self.span)
    }
}

fn offence_in(line: &Line) -> Option<Offence> {
    let noun = match &line.kind {
        LineKind::Evaluate(expr, _) => return first_offence(expr),
        LineKind::Invalid(_) => return None,
        LineKind::Function(..) | LineKind::Class(..) => "a definition",
        LineKind::Import(_) => "an import",
        LineKind::Quit => "a command",
    };
    Some(Offence { noun, help: None, span: line.span })
}

/// The offence that starts first in the text. That is a `for` loop, and not the assignment in its first clause.
fn first_offence(expr: &Expr) -> Option<Offence> {
    let mut first: Option<Offence> = None;
    expr.walk(&mut |part| {
        if let Some(found) = offence(part)
            && first.as_ref().is_none_or(|first| found.span.start < first.span.start)
        {
            first = Some(found);
        }
    });
    first
}

fn offence(expr: &Expr) -> Option<Offence> {
    use ExprKind::*;
    let (noun, help) = match &expr.kind {
        Assign(assignment) => ("an assignment", assignment.op.is_none().then_some("to compare, write `==`")),
        // This is what desk mode makes of `scale = 2`.
        Literal(literal) if assigns_setting(literal) => ("an assignment", None),
        Declare(..) => ("a declaration", None),
        Loop(_) | ForIn(_) => ("a loop", None),
        Small(_) | Literal(_) | Variable(_) | This | Unary(..) | Chain(..) | Tower(..) | All(_) | Any(_) | Path(..)
        | Block(_) | If(..) | Break(_) | Redo(_) | Return(_) | List(_) | Grid(_) | New(..) | Closure(_) | Map(_)
        | Format(_) | Try(_) => return None,
    };
    Some(Offence { noun, help, span: expr.span })
}

fn assigns_setting(literal: &Literal) -> bool {
    matches!(literal, Literal::Builtin(Builtin::AssignScale | Builtin::AssignOutputBase))
}
