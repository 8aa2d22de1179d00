//! Warnings about programs that are valid, but probably do not mean what they say.
//!
//! Traps of spelling are found on the lossless tree, and those that concern variables on the resolved tree. Where a
//! program could well be right, there is no warning.

use std::sync::Arc;

use foldhash::{HashMap, HashSet};

use super::desk_warnings::{check_divisions, check_tokens};
use super::report::{MOST_WARNINGS, Report, Warning, WarningKind};
use super::usage::{self, Usage};
use crate::diagnostics::{Outcome, clip, nearest};
use crate::odc::resolve::{branches, last_statement, operands, resolve};
use crate::odc::{self, Kind, Level, Node};
use crate::parser::Options;
use crate::source::{Source, Span};
use crate::tree::{Binding, Builtin, LineKind, Program};

/// The names that have values in desk mode, although nothing has assigned them.
const DESK_NAMES: [&str; 5] = ["pi", "e", "last", "ans", "_"];

/// The warnings about `source`, in order, or else its syntax errors.
///
/// The globals `known` have values already. If `knows_imports`, they include all that the text's imports define.
pub fn warnings(
    source: &Arc<Source>,
    options: &Options<'_>,
    known: &HashSet<Arc<str>>,
    knows_imports: bool,
) -> Outcome<Vec<Warning>> {
    options.guard(source, |options| {
        let parse = odc::parse(source, options);
        let program = resolve(source, &parse, options)?;
        let report = Report::new(source);
        let mut checker = Checker { report, known, desk: options.desk, declared_closures: HashMap::default() };
        parse.root().walk(&mut |node| checker.node(node));

        let usages = usage::usages(&program, options)?;
        let has_imports = program.lines.iter().any(|line| matches!(line.kind, LineKind::Import(_)));
        checker.unassigned(&program, &usages, has_imports && !knows_imports);
        // Under dynamic binding, assigning a caller's variable is the point.
        if options.binding == Binding::Static {
            checker.forgotten_my(&program, &usages);
        }
        if !options.desk {
            check_tokens(&mut checker.report, options);
            check_divisions(&mut checker.report, parse.root(), options);
        }
        options.poll().map(|()| checker.report.finish())
    })
}

struct Checker<'a> {
    report: Report<'a>,
    known: &'a HashSet<Arc<str>>,
    desk: bool,
    /// For each name `f`, where there is a `my(f = def ..)`.
    declared_closures: HashMap<&'a str, Vec<Span>>,
}

impl<'a> Checker<'a> {
    fn node(&mut self, node: Node<'a>) {
        match node.kind() {
            Kind::Declared
                if let (Some(name), Some(closure)) = (node.child(Kind::Name), node.child(Kind::ClosureExpr)) =>
            {
                self.declared_closures.entry(name.text()).or_default().push(closure.span());
            }
            Kind::FunctionLine | Kind::ClosureExpr | Kind::Member if node.child(Kind::Init).is_none() => {
                self.lost_result(node)
            }
            Kind::UnaryExpr if self.report.source.text[node.span().range()].starts_with("--") => {
                self.report.warn(
                    WarningKind::DoubleMinus,
                    node.span(),
                    "`--` negates twice, and changes nothing",
                    "to subtract 1, write `n -= 1`",
                );
            }
            Kind::ChainExpr => self.chain(node),
            _ => {}
        }
    }

    fn lost_result(&mut self, function: Node<'_>) {
        let Some(block) = function.child(Kind::Body).and_then(|body| body.child(Kind::BlockExpr)) else { return };
        if last_statement(block).is_none()
            && let Some(last) =
                block.children().filter(|child| !child.is_token() || child.kind().is_expression()).last()
            && is_only_a_value(last)
        {
            let help = "remove the `;`, or write `return` before the value";
            self.report.warn(
                WarningKind::LostResult,
                last.span(),
                "the `;` after this value makes the function give 0",
                help,
            );
        }
    }

    fn chain(&mut self, node: Node<'_>) {
        let level = node.children().nth(1).and_then(|operator| operator.kind().level());
        if matches!(level, Some(Level::Order | Level::Equality)) && operands(node).nth(2).is_some() {
            let message = "the second comparison gets the 1 or 0 of the first";
            self.report.warn(
                WarningKind::ChainedComparison,
                node.span(),
                message,
                "join two comparisons with `&&`, as in `0 < x && x < 10`",
            );
        }
        if let Some(choice) = operands(node).skip(1).find(|operand| operand.kind() == Kind::ChoiceExpr) {
            let help = "put parentheses around the whole condition, or around the whole `?:`";
            self.report.warn(
                WarningKind::LooseConditional,
                choice.span(),
                "this `?` tests only the parentheses just before it, unlike in C",
                help,
            );
        }
    }

    fn unassigned(&mut self, program: &Program, usages: &[Usage], has_unknown_imports: bool) {
        let globals = || program.globals.iter().map(|name| &**name).zip(usages);
        let mut suggestions_left = MOST_WARNINGS;
        for (name, usage) in globals().filter(|(_, usage)| !usage.assigned) {
            let has_value = self.known.contains(name) || name == "null" || (self.desk && DESK_NAMES.contains(&name));
            let Some(span) = usage.first_read.filter(|_| !has_value) else { continue };
            let shown = clip(name);

            let mut closures = self.declared_closures.get(name).into_iter().flatten();
            if closures.any(|closure| closure.range().contains(&span.range().start)) {
                let message =
                    format!("this `{shown}` is a global, since the local is not declared until after its first value");
                let help = format!("declare it first: `my({shown}); {shown} = def (..) ..`");
                self.report.warn(WarningKind::UndeclaredRecursion, span, message, help);
                continue;
            }
            // Any name that is called may come from a module, and so may one that is only passed on.
            if (has_unknown_imports && usage.may_be_function) || suggestions_left == 0 {
                continue;
            }
            suggestions_left -= 1;
            let assigned = globals().filter(|(_, usage)| usage.assigned).map(|(name, _)| name);
            let help = self.advice(name, usage, assigned);
            let effect = if self.desk { "reading it is an error" } else { "it reads as 0" };
            self.report.warn(
                WarningKind::Unassigned,
                span,
                format!("`{shown}` is assigned nowhere, so {effect}"),
                help,
            );
        }
    }

    /// What to do about the unassigned global `name`.
    fn advice<'b>(&'b self, name: &str, usage: &Usage, assigned: impl Iterator<Item = &'b str>) -> String {
        if DESK_NAMES.contains(&name) {
            return format!("assign it first; only desk mode (`-l`) gives `{name}` a value of its own");
        }
        if usage.is_library {
            return format!("the library's function is reached by calling it, so pass it on as `def (x) {name}(x)`");
        }
        let library = Builtin::LIBRARY.iter().filter(|_| usage.may_be_function).map(|builtin| builtin.name());
        nearest(name, assigned.chain(self.known.iter().map(|name| &**name)).chain(library.map(|name| -> &str { name })))
            .map_or("assign it first, or check its spelling".into(), |near| format!("did you mean `{near}`?"))
    }

    fn forgotten_my(&mut self, program: &Program, usages: &[Usage]) {
        for (name, usage) in program.globals.iter().zip(usages).filter(|(name, _)| !self.known.contains(*name)) {
            for span in usage.needless_assignments() {
                let message = format!("`{}` is a global, which every call of this function shares", clip(name));
                self.report.warn(
                    WarningKind::ForgottenMy,
                    span,
                    message,
                    format!("declare it with `my({})`", clip(name)),
                );
            }
        }
    }
}

/// Whether a statement can only have been written for its value.
fn is_only_a_value(node: Node<'_>) -> bool {
    match node.kind() {
        Kind::PathExpr => node.children().last().is_some_and(|last| last.kind() != Kind::Arguments),
        Kind::ChainExpr if node.child(Kind::And).or(node.child(Kind::Or)).is_some() => {
            operands(node).last().is_some_and(is_only_a_value)
        }
        Kind::ParenExpr => operands(node).any(is_only_a_value),
        Kind::BlockExpr => last_statement(node).is_some_and(is_only_a_value),
        // A handler that gives a value may only be there to swallow the error.
        Kind::TryExpr => operands(node).next().is_some_and(is_only_a_value),
        Kind::IfExpr | Kind::ChoiceExpr => branches(node).any(|branch| branch.text() != "0" && is_only_a_value(branch)),
        Kind::AssignExpr | Kind::LoopExpr | Kind::JumpExpr | Kind::ReturnExpr | Kind::Declaration => false,
        _ => true,
    }
}
