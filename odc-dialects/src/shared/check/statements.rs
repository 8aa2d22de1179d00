//! Checking statements.
//!
//! The resolved tree has only expressions, so each statement becomes one whose value is not used. After an error or
//! a failed poll the result is a placeholder, which never runs.

use odc_syntax::diagnostics::clip;
use odc_syntax::source::Span;
use odc_syntax::tree::Builtin;
use odc_syntax::tree::{Assignment, Expr, ExprKind, Literal, Loop, Variable};

use super::expressions::{operands, text};
use super::{Checker, Meaning, Type, call, name_of};
use crate::shared::{Kind, Node};

impl<'a> Checker<'a> {
    pub(super) fn statement(&mut self, node: Node<'a>) -> Expr {
        let kind = match node.kind() {
            _ if self.options.should_stop() => None,
            Kind::Block => Some(self.block(node)),
            Kind::Assignment => self.assignment(node),
            Kind::IfStatement => Some(self.conditional(node)),
            Kind::WhileStatement | Kind::ForStatement => self.repetition(node),
            Kind::PrintStatement => Some(self.print(node)),
            Kind::ReturnStatement => self.returning(node),
            _ => return self.expression(node).0,
        };
        kind.unwrap_or(ExprKind::Small(0)).at(node.span())
    }

    fn block(&mut self, node: Node<'a>) -> ExprKind {
        let scope = self.scopes.open();
        let mut statements = self.declarations(node, scope);
        statements.extend(statements_of(node).map(|statement| self.statement(statement)));
        self.scopes.close(scope);
        ExprKind::Block(statements)
    }

    fn assignment(&mut self, node: Node<'a>) -> Option<ExprKind> {
        let (name, value) = (name_of(node), node.children().last()?);
        let what = match self.meaning(name) {
            None => return Some(self.expression(value).0.kind),
            Some(Meaning::Variable { variable, of, .. }) => {
                let value = self.typed(value, of, || format!("a value for `{}`", clip(name.text())));
                return Some(assign(variable, value, name.span()).kind);
            }
            Some(Meaning::Constant(_)) => "a constant",
            Some(Meaning::Function { .. }) => "a function",
        };
        self.error(name.span(), format!("`{}` is {what}, and cannot be assigned", clip(name.text())));
        None
    }

    fn conditional(&mut self, node: Node<'a>) -> ExprKind {
        let (mut arms, mut otherwise) = (Vec::new(), Expr::zero(node.span()));
        for arm in parts(node).collect::<Vec<_>>().chunks(2) {
            match *arm {
                [condition, branch] => arms.push((self.condition(condition), self.statement(branch))),
                _ => otherwise = self.statement(arm[0]),
            }
        }
        ExprKind::If(arms, Box::new(otherwise))
    }

    fn repetition(&mut self, node: Node<'a>) -> Option<ExprKind> {
        let (first, test, step, body) = match parts(node).collect::<Vec<_>>()[..] {
            [test, body] => (None, test, None, body),
            [first, test, step, body] => (Some(first), test, Some(step), body),
            _ => return None,
        };
        let (first, header) = (first.map(|first| self.statement(first)), node.span().to(test.span()));
        let parts = Loop {
            test: self.condition(test),
            step: step.map(|step| self.statement(step)),
            body: self.statement(body),
        };
        Some(ExprKind::Block(first.into_iter().chain([ExprKind::Loop(Box::new(parts)).at(header)]).collect()))
    }

    fn condition(&mut self, node: Node<'a>) -> Expr {
        self.typed(node, Type::Bool, || "a condition".into())
    }

    fn print(&mut self, node: Node<'a>) -> ExprKind {
        let printed = operands(node).map(|operand| match (self.expression(operand), operand.span()) {
            ((truth, Type::Bool), span) => {
                ExprKind::If(vec![(truth, text("true").at(span))], Box::new(text("false").at(span))).at(span)
            }
            ((value, _), _) => value,
        });
        call(ExprKind::Literal(Box::new(Literal::Builtin(Builtin::Print))), printed.collect(), node.span()).kind
    }

    fn returning(&mut self, node: Node<'a>) -> Option<ExprKind> {
        let value = self.typed(operands(node).next()?, *self.results.last()?, || "this function's result".into());
        Some(ExprKind::Return(Box::new(value)))
    }
}

pub(super) fn assign(variable: Variable, value: Expr, span: Span) -> Expr {
    ExprKind::Assign(Box::new(Assignment { place: ExprKind::Variable(variable).at(span), op: None, value })).at(span)
}

pub(super) fn statements_of(block: Node<'_>) -> impl Iterator<Item = Node<'_>> {
    block.children().filter(|child| !child.is_token() && !child.kind().is_declaration())
}

/// Whether no path through a statement reaches its end.
pub(super) fn always_returns(statement: Node<'_>) -> bool {
    match statement.kind() {
        Kind::ReturnStatement => true,
        Kind::Block => statements_of(statement).any(always_returns),
        Kind::WhileStatement => parts(statement).next().is_some_and(is_true),
        Kind::IfStatement => {
            let parts: Vec<_> = parts(statement).collect();
            parts.len() % 2 == 1 && parts.chunks(2).all(|arm| arm.last().is_some_and(|&branch| always_returns(branch)))
        }
        _ => false,
    }
}

fn is_true(condition: Node<'_>) -> bool {
    condition.kind() == Kind::True || (condition.kind() == Kind::Parenthesized && operands(condition).any(is_true))
}

/// The expressions and statements in a statement.
fn parts(statement: Node<'_>) -> impl Iterator<Item = Node<'_>> {
    statement.children().filter(|child| !child.is_token() || child.kind().is_expression())
}
