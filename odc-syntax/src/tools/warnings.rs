//! Warnings about programs that are valid, but probably do not mean what they say.
//!
//! Traps of spelling are found on the lossless tree, and those that concern variables on the resolved tree. Where a
//! program could well be right, there is no warning.

use std::sync::Arc;

use foldhash::HashSet;

use super::usage::{self, Usage};
use crate::diagnostics::{Outcome, clip, nearest};
use crate::odc::resolve::{branches, last_statement, operands, resolve};
use crate::odc::{self, Kind, Level, Node};
use crate::parser::Options;
use crate::source::{Place, Source, Span};
use crate::tree::{Binding, LineKind, Program};

/// Finding a suggestion takes a while, and no one reads more than this.
const MOST_WARNINGS: usize = 50;

/// Which trap a warning is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum WarningKind {
    /// A global is read, but assigned nowhere.
    Unassigned,
    /// A function's scratch variable or loop counter is global.
    ForgottenMy,
    /// A function's last `;` throws its result away.
    LostResult,
    /// `--n` negates twice, and changes nothing.
    DoubleMinus,
    /// `0 < x < 10` compares a truth with a number.
    ChainedComparison,
    /// `a + (c) ? x : y` tests only `c`.
    LooseConditional,
}

#[derive(Debug, Clone)]
pub struct Warning {
    pub kind: WarningKind,
    pub message: String,
    pub help: String,
    pub place: Place,
}

impl std::fmt::Display for WarningKind {
    /// Writes the name that stands in `warning[name]`.
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.pad(match self {
            Self::Unassigned => "unassigned",
            Self::ForgottenMy => "forgotten-my",
            Self::LostResult => "lost-result",
            Self::DoubleMinus => "double-minus",
            Self::ChainedComparison => "chained-comparison",
            Self::LooseConditional => "loose-conditional",
        })
    }
}

/// The warnings about `source`, in order, or else its syntax errors. The globals `known` have values already.
pub fn warnings(source: &Arc<Source>, options: &Options<'_>, known: &HashSet<Arc<str>>) -> Outcome<Vec<Warning>> {
    options.guard(source, |options| {
        let parse = odc::parse(source, options);
        let program = resolve(source, &parse, options)?;
        let mut checker = Checker { source, warnings: Vec::new() };
        parse.root().walk(&mut |node| checker.node(node));
        let usages = usage::usages(&program, options)?;
        checker.unassigned(&program, &usages, known);
        // Under dynamic binding, assigning a caller's variable is the point.
        if options.binding == Binding::Static {
            checker.forgotten_my(&program, &usages, known);
        }
        checker.warnings.sort_by_key(|warning| warning.place.span.start);
        Ok(checker.warnings)
    })
}

struct Checker<'a> {
    source: &'a Arc<Source>,
    warnings: Vec<Warning>,
}

impl Checker<'_> {
    fn node(&mut self, node: Node<'_>) {
        match node.kind() {
            Kind::FunctionLine | Kind::Member if node.child(Kind::Init).is_none() => self.lost_result(node),
            Kind::UnaryExpr if self.source.text[node.span().range()].starts_with("--") => {
                self.warn(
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
            self.warn(WarningKind::LostResult, last.span(), "the `;` after this value makes the function give 0", help);
        }
    }

    fn chain(&mut self, node: Node<'_>) {
        let level = node.children().nth(1).and_then(|operator| operator.kind().level());
        if matches!(level, Some(Level::Order | Level::Equality)) && operands(node).nth(2).is_some() {
            let message = "the second comparison gets the 1 or 0 of the first";
            self.warn(
                WarningKind::ChainedComparison,
                node.span(),
                message,
                "join two comparisons with `&&`, as in `0 < x && x < 10`",
            );
        }
        if let Some(choice) = operands(node).skip(1).find(|operand| operand.kind() == Kind::ChoiceExpr) {
            let help = "put parentheses around the whole condition, or around the whole `?:`";
            self.warn(
                WarningKind::LooseConditional,
                choice.span(),
                "this `?` tests only the parentheses just before it, unlike in C",
                help,
            );
        }
    }

    fn unassigned(&mut self, program: &Program, usages: &[Usage], known: &HashSet<Arc<str>>) {
        let imports = program.lines.iter().any(|line| matches!(line.kind, LineKind::Import(_)));
        let globals = || program.globals.iter().map(|name| &**name).zip(usages);
        let unassigned = globals().filter(|(name, usage)| !usage.assigned && !known.contains(*name));
        // Any name that is called may come from a module, and so may one that is only passed on.
        for (name, usage) in unassigned.filter(|(_, usage)| !(imports && usage.may_be_function)).take(MOST_WARNINGS) {
            let Some(span) = usage.first_read else { continue };
            let defined = globals()
                .filter(|(_, usage)| usage.assigned)
                .map(|(name, _)| name)
                .chain(known.iter().map(|name| &**name));
            let help = nearest(name, defined)
                .map_or("assign it first, or check its spelling".into(), |near| format!("did you mean `{near}`?"));
            self.warn(
                WarningKind::Unassigned,
                span,
                format!("`{}` is assigned nowhere, so it reads as 0", clip(name)),
                help,
            );
        }
    }

    fn forgotten_my(&mut self, program: &Program, usages: &[Usage], known: &HashSet<Arc<str>>) {
        for (name, usage) in program.globals.iter().zip(usages).filter(|(name, _)| !known.contains(*name)) {
            for span in usage.needless_assignments() {
                let message = format!("`{}` is a global, which every call of this function shares", clip(name));
                self.warn(WarningKind::ForgottenMy, span, message, format!("declare it with `my({})`", clip(name)));
            }
        }
    }

    fn warn(&mut self, kind: WarningKind, span: Span, message: impl Into<String>, help: impl Into<String>) {
        if self.warnings.len() < MOST_WARNINGS {
            self.warnings.push(Warning {
                kind,
                message: message.into(),
                help: help.into(),
                place: self.source.place(span),
            });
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
        Kind::IfExpr | Kind::ChoiceExpr => {
            branches(node).into_iter().any(|branch| branch.text() != "0" && is_only_a_value(branch))
        }
        Kind::AssignExpr | Kind::LoopExpr | Kind::JumpExpr | Kind::ReturnExpr | Kind::Declaration => false,
        _ => true,
    }
}
