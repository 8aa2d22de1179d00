//! Checking expressions.
//!
//! An expression that has had its error gets the type `Any`, which fits everywhere, so one mistake is reported once.

use odc_syntax::diagnostics::{clip, counted};
use odc_syntax::odc::literal;
use odc_syntax::parser::MOST_FAULTS;
use odc_syntax::parser::parse_integer;
use odc_syntax::tree::{BinaryOp, UnaryOp};
use odc_syntax::tree::{Expr, ExprKind, Link, Literal, Variable};
use odc_syntax::{ErrorKind, Fault, IBig};

use super::{Checker, Meaning, Type, call, name_of};
use crate::shared::{Kind, Node};

type Typed = Option<(ExprKind, Type)>;

impl<'a> Checker<'a> {
    pub(super) fn expression(&mut self, node: Node<'a>) -> (Expr, Type) {
        let typed = match node.kind() {
            Kind::Integer => Some((ExprKind::integer(self.constant(node)), Type::Int)),
            Kind::True | Kind::False => Some((ExprKind::Small((node.kind() == Kind::True).into()), Type::Bool)),
            Kind::Text => literal::unquote_basic(node.text()).ok().map(|plain| (text(&plain), Type::Any)),
            Kind::Name => self.name(node),
            Kind::Call => self.call(node),
            Kind::Chain => self.chain(node),
            _ => self.prefixed(node),
        };
        let (kind, of) = typed.unwrap_or((ExprKind::Small(0), Type::Any));
        (kind.at(node.span()), of)
    }

    /// An expression that must be of the type `wanted`. `role` says what it is for.
    pub(super) fn typed(&mut self, node: Node<'a>, wanted: Type, role: impl FnOnce() -> String) -> Expr {
        let (expr, given) = self.expression(node);
        self.require(node.span(), given, wanted, role);
        expr
    }

    /// The value of an integer, with or without a sign.
    pub(super) fn constant(&mut self, node: Node<'a>) -> IBig {
        let digits = node.child(Kind::Integer).unwrap_or(node).text();
        let magnitude = self.options.poll().and_then(|()| parse_integer(digits, 10, self.options.limits.integer_bits));
        let magnitude = magnitude.map_err(|fault| self.report(fault, node.span())).unwrap_or_default();
        if node.child(Kind::Minus).is_some() { -magnitude } else { magnitude }
    }

    /// What `name` means here. It is an error if that is nothing.
    pub(super) fn meaning(&mut self, name: Node<'a>) -> Option<Meaning> {
        if let Some(meaning) = self.scopes.find(name.text()) {
            if let Meaning::Variable { variable: Variable::Local(_), level, offset, .. } = *meaning
                && level < self.results.len()
            {
                self.captured.insert(offset);
            }
            return Some(meaning.clone());
        }
        if let Some(&of) = self.declared_anywhere.get(name.text()) {
            return Some(Meaning::Variable { variable: self.named_global(name.text()), of, level: 0, offset: 0 });
        }
        if self.faults.len() < MOST_FAULTS {
            let fault = Fault::new(ErrorKind::Type, format!("`{}` is not declared", clip(name.text())));
            self.report(fault.suggesting(name.text(), self.scopes.names()), name.span());
        }
        None
    }

    fn require(&mut self, span: odc_syntax::source::Span, given: Type, wanted: Type, role: impl FnOnce() -> String) {
        if given != wanted && given != Type::Any && wanted != Type::Any {
            self.error(span, format!("{} must be {}, but this is {}", role(), wanted.name(), given.name()));
        }
    }

    fn name(&mut self, name: Node<'a>) -> Typed {
        match self.meaning(name)? {
            Meaning::Variable { variable, of, .. } => Some((ExprKind::Variable(variable), of)),
            Meaning::Constant(value) => Some((value.map_or_else(ExprKind::Variable, ExprKind::Small), Type::Int)),
            Meaning::Function { .. } => {
                self.error(name.span(), format!("`{}` is a function, and can only be called", clip(name.text())));
                None
            }
        }
    }

    fn call(&mut self, node: Node<'a>) -> Typed {
        let (name, given) = (name_of(node), operands(node).count() - 1);
        let shown = clip(name.text());
        let Meaning::Function { global, parameters, result } = self.meaning(name)? else {
            self.error(name.span(), format!("`{shown}` is not a function"));
            return None;
        };
        if given != parameters.len() {
            self.error(
                node.span(),
                format!("`{shown}` takes {}, but is given {given}", counted(parameters.len(), "argument")),
            );
        }
        let arguments =
            operands(node).skip(1).zip(parameters.iter()).zip(1..).map(|((argument, &of), position): (_, usize)| {
                self.typed(argument, of, || format!("argument {position} of `{shown}`"))
            });
        Some((call(ExprKind::Variable(Variable::Global(global)), arguments.collect(), node.span()).kind, result))
    }

    fn chain(&mut self, node: Node<'a>) -> Typed {
        let mut parts = node.children();
        let (first, mut left) = self.expression(parts.next()?);
        let (mut links, mut so_far) = (Vec::new(), first.span);
        while let (Some(operator), Some(operand)) = (parts.next(), parts.next()) {
            let op = operation(operator.kind())?;
            let wanted = if op.is_equality() { left } else { Type::Int };
            self.require(so_far, left, wanted, || format!("the left side of `{}`", operator.text()));
            let right = self.typed(operand, wanted, || format!("the right side of this `{}`", operator.text()));
            links.push(Link { op, span: operator.span(), operand: right });
            (left, so_far) = (if op.is_comparison() { Type::Bool } else { Type::Int }, so_far.to(operand.span()));
        }
        Some((ExprKind::Chain(Box::new(first), links), left))
    }

    /// Parentheses, a sign or `odd`, around one operand.
    fn prefixed(&mut self, node: Node<'a>) -> Typed {
        let (operand, of) = self.expression(operands(node).next()?);
        Some(match node.children().next()?.kind() {
            Kind::Minus => (ExprKind::Unary(UnaryOp::Negate, Box::new(operand)), of),
            Kind::Odd => {
                let low_bit =
                    Link { op: BinaryOp::And, span: node.span(), operand: ExprKind::Small(1).at(node.span()) };
                (ExprKind::Chain(Box::new(operand), vec![low_bit]), Type::Bool)
            }
            _ => (operand.kind, of),
        })
    }
}

pub(super) fn operands(node: Node<'_>) -> impl Iterator<Item = Node<'_>> {
    node.children().filter(|child| child.kind().is_expression())
}

pub(super) fn text(text: &str) -> ExprKind {
    ExprKind::Literal(Box::new(Literal::Text(text.into())))
}

fn operation(operator: Kind) -> Option<BinaryOp> {
    Some(match operator {
        Kind::Plus => BinaryOp::Add,
        Kind::Minus => BinaryOp::Subtract,
        Kind::Star => BinaryOp::Multiply,
        Kind::Slash => BinaryOp::Divide,
        Kind::Equals | Kind::DoubleEquals => BinaryOp::Equal,
        Kind::Hash => BinaryOp::NotEqual,
        Kind::Less => BinaryOp::Less,
        Kind::LessOrEqual => BinaryOp::LessOrEqual,
        Kind::Greater => BinaryOp::Greater,
        Kind::GreaterOrEqual => BinaryOp::GreaterOrEqual,
        _ => return None,
    })
}
