//! The resolved tree as indented text, one expression to a line.
//!
//! The dump shows all that a program means and nothing of its layout, so tests compare two texts by their dumps.

use std::fmt::{self, Display, Formatter};

use super::{
    BinaryOp, Expr, ExprKind, FormatPart, Function, Iterable, LineKind, Link, Literal, Program, StepKind, Variable,
};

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
                LineKind::Quit => writeln!(out, "quit")?,
                LineKind::Invalid(fault) => writeln!(out, "invalid: {}", fault.message)?,
            }
        }
        Ok(())
    }
}

impl Program {
    fn function(&self, out: &mut Formatter<'_>, function: &Function, indent: usize) -> fmt::Result {
        writeln!(out, "{:indent$}function {}({})", "", function.name, self.variables(&function.parameters))?;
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
        let operators = |links: &[Link]| links.iter().map(|link| operator(link.op)).collect::<Vec<_>>().join(" ");
        match kind {
            ExprKind::Small(value) => value.to_string(),
            ExprKind::Literal(literal) => match &**literal {
                Literal::Integer(value) => value.to_string(),
                Literal::Decimal { digits, places } => format!("decimal {digits}e-{places}"),
                Literal::Null => "null".into(),
                Literal::Float(value) => format!("float {value:?}"),
                Literal::Text(text) => format!("{text:?}"),
                Literal::Builtin(builtin) => format!("predefined {}", builtin.name()),
                Literal::Hook(_) => "hook".into(),
            },
            ExprKind::Variable(variable) => self.variable(*variable),
            ExprKind::This => "this".into(),
            ExprKind::Unary(op, _) => format!("unary {}", op.symbol()),
            ExprKind::Chain(_, links) => format!("chain {}", operators(links)),
            ExprKind::Tower(_, links) => format!("tower {}", operators(links)),
            ExprKind::All(_) => "all".into(),
            ExprKind::Any(_) => "any".into(),
            ExprKind::Assign(assignment) => format!("assign {}=", assignment.op.map_or("", operator)),
            ExprKind::Path(_, steps) => steps.iter().fold("path ".to_owned(), |label, step| match &step.kind {
                StepKind::Call(arguments) => label + &format!("({})", arguments.len()),
                StepKind::Index(_) => label + "[]",
                StepKind::Slice(slice) => {
                    let (start, end) =
                        (slice.start.as_ref().map_or("", |_| "_"), slice.end.as_ref().map_or("", |_| "_"));
                    label + &format!("[{start}{}{end}]", dots(slice.is_inclusive))
                }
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
            ExprKind::ForIn(parts) => {
                let variables = self.variables([&parts.first].into_iter().chain(&parts.second));
                match parts.source {
                    Iterable::Value(_) => format!("for {variables} in _"),
                    Iterable::Range { is_inclusive, .. } => format!("for {variables} in _{}_", dots(is_inclusive)),
                }
            }
            ExprKind::Closure(function) => format!("closure({})", self.variables(&function.parameters)),
            ExprKind::Map(_) => "map".into(),
            ExprKind::Format(parts) => parts.iter().fold("format".to_owned(), |label, part| match part {
                FormatPart::Text(text) => label + &format!(" {text:?}"),
                FormatPart::Value(_, spec) => label + &format!(" {{{spec}}}"),
            }),
            ExprKind::Try(parts) => format!("try catch({})", self.variables(&parts.error)),
        }
    }

    fn variables<'a>(&self, variables: impl IntoIterator<Item = &'a Variable>) -> String {
        variables.into_iter().map(|&variable| self.variable(variable)).collect::<Vec<_>>().join(", ")
    }

    fn variable(&self, variable: Variable) -> String {
        match variable {
            Variable::Local(number) => format!("local {number}"),
            Variable::Global(number) => format!("global {}", self.globals[number as usize]),
        }
    }
}

/// Desk mode's operators are written like the plain ones, but must not be dumped like them.
fn operator(op: BinaryOp) -> &'static str {
    if op == BinaryOp::TrueDivide {
        "true/"
    } else if op == BinaryOp::TruePower {
        "true^"
    } else {
        op.symbol()
    }
}

fn dots(is_inclusive: bool) -> &'static str {
    if is_inclusive { "..=" } else { ".." }
}
