//! The resolved tree as indented text, one expression to a line.
//!
//! The dump shows all that a program means and nothing of its layout, so tests compare two texts by their dumps.

use std::fmt::{self, Display, Formatter};

use super::{Expr, ExprKind, Function, LineKind, Link, Literal, Program, StepKind, Variable};

impl Display for Program {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        for line in &self.lines {
            match &line.kind {
                LineKind::Evaluate(expr, _) => self.expression(out, expr, 0)?,
                LineKind::Function(_, function) => self.function(out, function, 0)?,
                LineKind::Class(_, class) => {
                    writeln!(out, "class {} {{{}}}", class.name, class.fields.join(", "))?;
                    for method in class.init.iter().chain(class.methods.iter().map(|(_, method)| method)) {
                        self.function(out, method, 2)?;
                    }
                }
                LineKind::Import(name) => writeln!(out, "import {name}")?,
                LineKind::Invalid(fault) => writeln!(out, "invalid: {}", fault.message)?,
            }
        }
        Ok(())
    }
}

impl Program {
    fn function(&self, out: &mut Formatter<'_>, function: &Function, indent: usize) -> fmt::Result {
        let parameters: Vec<_> = function.parameters.iter().map(|&parameter| self.variable(parameter)).collect();
        writeln!(out, "{:indent$}function {}({})", "", function.name, parameters.join(", "))?;
        self.expression(out, &function.body, indent + 2)
    }

    fn expression(&self, out: &mut Formatter<'_>, expr: &Expr, indent: usize) -> fmt::Result {
        writeln!(out, "{}{}", " ".repeat(indent), self.label(&expr.kind))?;
        if expr.any_part(&mut |part| self.expression(out, part, indent + 2).is_err()) {
            Err(fmt::Error)
        } else {
            Ok(())
        }
    }

    fn label(&self, kind: &ExprKind) -> String {
        let operators = |links: &[Link]| links.iter().map(|link| link.op.symbol()).collect::<Vec<_>>().join(" ");
        match kind {
            ExprKind::Small(value) => value.to_string(),
            ExprKind::Literal(literal) => match &**literal {
                Literal::Integer(value) => value.to_string(),
                Literal::Text(text) => format!("{text:?}"),
                Literal::Builtin(builtin) => format!("predefined {}", builtin.name()),
            },
            ExprKind::Variable(variable) => self.variable(*variable),
            ExprKind::This => "this".into(),
            ExprKind::Unary(op, _) => format!("unary {}", op.symbol()),
            ExprKind::Chain(_, links) => format!("chain {}", operators(links)),
            ExprKind::Tower(_, links) => format!("tower {}", operators(links)),
            ExprKind::All(_) => "all".into(),
            ExprKind::Any(_) => "any".into(),
            ExprKind::Assign(assignment) => format!("assign {}=", assignment.op.map_or("", |op| op.symbol())),
            ExprKind::Path(_, steps) => steps.iter().fold("path ".to_owned(), |label, step| match &step.kind {
                StepKind::Call(arguments) => label + &format!("({})", arguments.len()),
                StepKind::Index(_) => label + "[]",
                StepKind::Member(name) => label + "." + name,
                StepKind::Method(name, arguments) => label + &format!(".{name}({})", arguments.len()),
            }),
            ExprKind::Block(_) => "block".into(),
            ExprKind::Declare(variable, _) => format!("declare {}", self.variable(*variable)),
            ExprKind::If(..) => "if".into(),
            ExprKind::Loop(_) => "loop".into(),
            ExprKind::Break(level) => format!("break {level}"),
            ExprKind::Redo(level) => format!("redo {level}"),
            ExprKind::Return(_) => "return".into(),
            ExprKind::List(_) => "list".into(),
            ExprKind::Grid(_) => "grid".into(),
            ExprKind::New(..) => "new".into(),
        }
    }

    fn variable(&self, variable: Variable) -> String {
        match variable {
            Variable::Local(number) => format!("local {number}"),
            Variable::Global(number) => format!("global {}", self.globals[number as usize]),
        }
    }
}
