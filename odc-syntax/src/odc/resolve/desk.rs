//! What desk mode means by its names and signs.
//!
//! `scale`, `obase` and `n!` become calls of built-in functions, and `/` and `^` operators of their own. So the mode
//! belongs to the text that was read in it, and the runtime needs no switch for these.

use std::borrow::Cow;

use super::Resolver;
use crate::odc::{Kind, Node, unsplice};
use crate::parser::SyntaxError;
use crate::source::Span;
use crate::tree::{BinaryOp, Builtin, Expr, ExprKind, Link, Literal, Step, StepKind};

/// A setting of the engine, by the functions that read and assign it.
#[derive(Clone, Copy)]
pub(super) struct Setting {
    read: Builtin,
    assign: Builtin,
}

pub(super) fn variable_name(token: &str) -> Cow<'_, str> {
    if token == "π" { "pi".into() } else { unsplice(token) }
}

impl<'a> Resolver<'a> {
    /// The operation of a binary operator or a compound assignment.
    pub(super) fn operation(&self, operator: Node<'a>) -> Option<BinaryOp> {
        match operator.kind() {
            Kind::Slash | Kind::SlashAssign if self.options.desk => Some(BinaryOp::TrueDivide),
            Kind::Caret if self.options.desk => Some(BinaryOp::TruePower),
            kind => kind.operation(),
        }
    }

    /// The setting that `node` names, if it names one.
    #[inline(always)]
    pub(super) fn setting(&self, node: Node<'a>) -> Option<Setting> {
        match &*self.undeclared_name(node)? {
            "scale" => Some(Setting { read: Builtin::Scale, assign: Builtin::AssignScale }),
            "obase" => Some(Setting { read: Builtin::OutputBase, assign: Builtin::AssignOutputBase }),
            _ => None,
        }
    }

    pub(super) fn read_setting(&self, setting: Setting, span: Span) -> ExprKind {
        self.call(setting.read, Vec::new(), span)
    }

    pub(super) fn assign_setting(&self, setting: Setting, operator: Node<'a>, mut value: Expr, span: Span) -> ExprKind {
        if let Some(op) = self.operation(operator) {
            let old = Box::new(self.read_setting(setting, span).at(span));
            value = ExprKind::Chain(old, vec![Link { op, span: operator.span(), operand: value }]).at(span);
        }
        self.call(setting.assign, vec![value], span)
    }

    pub(super) fn refuse_input_base(&mut self, place: Node<'a>) {
        if self.undeclared_name(place).is_some_and(|name| name == "ibase") {
            let help = r#"write `0xff`, `0o17` or `0b101`, or `int("zz", 36)` for any base"#;
            self.error(place.span(), SyntaxError::from("`ibase` cannot be assigned").with_help(help));
        }
    }

    pub(super) fn factorial(&mut self, node: Node<'a>) -> ExprKind {
        let operand = self.first(node);
        self.call(Builtin::Factorial, vec![operand], node.span())
    }

    /// In desk mode, the name that `node` is, unless that is a local's.
    #[inline(always)]
    fn undeclared_name(&self, node: Node<'a>) -> Option<Cow<'a, str>> {
        (self.options.desk && node.kind() == Kind::Name)
            .then(|| self.name(node))
            .filter(|name| self.scopes.find(name).is_none())
    }

    fn call(&self, builtin: Builtin, arguments: Vec<Expr>, span: Span) -> ExprKind {
        // No tokens have paid for these parts.
        self.options.charge(2 * size_of::<Expr>() + size_of::<Literal>() + size_of::<Step>());
        let callee = ExprKind::Literal(Box::new(Literal::Builtin(builtin))).at(span);
        ExprKind::Path(Box::new(callee), vec![Step { kind: StepKind::Call(arguments), span }])
    }
}
