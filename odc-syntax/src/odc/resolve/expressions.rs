//! Resolving expressions.
//!
//! Parts are resolved in the order in which they run, since that decides which declarations they can see.

use super::{Inside, Resolver, last_statement, operands};
use crate::diagnostics::clip;
use crate::odc::{Kind, Node, literal};
use crate::parser::SyntaxError;
use crate::parser::parse_integer;
use crate::source::Span;
use crate::tree::UnaryOp;
use crate::tree::{Assignment, Expr, ExprKind, Link, Literal, Loop, Step, StepKind};

impl<'a> Resolver<'a> {
    pub(super) fn expression(&mut self, node: Node<'a>) -> Expr {
        let span = node.span();
        let kind = match node.kind() {
            _ if self.options.should_stop() => None,
            Kind::Name => Some(ExprKind::Variable(self.variable(node.text()))),
            Kind::Integer => self.integer(node),
            Kind::Text => {
                literal::unquote(node.text()).ok().map(|text| ExprKind::Literal(Box::new(Literal::Text(text.into()))))
            }
            Kind::This => self.this(span),
            Kind::ParenExpr => return self.parenthesized(node),
            Kind::UnaryExpr => self.unary(node),
            Kind::ChainExpr | Kind::PowerExpr => self.chain(node),
            Kind::AssignExpr => self.assignment(node),
            Kind::PathExpr => self.path(node),
            Kind::BlockExpr => Some(self.block(node)),
            Kind::IfExpr | Kind::ChoiceExpr => Some(self.conditional(node)),
            Kind::LoopExpr => Some(self.repetition(node)),
            Kind::JumpExpr => self.jump(node),
            Kind::ReturnExpr => Some(self.returning(node)),
            Kind::ListExpr => Some(ExprKind::List(self.all(node))),
            Kind::GridExpr => Some(self.grid(node)),
            Kind::NewExpr => self.new_object(node),
            _ => None,
        };
        kind.unwrap_or(ExprKind::Small(0)).at(span)
    }

    /// The statement in a `Body`, or 0 at `span`.
    pub(super) fn body(&mut self, body: Option<Node<'a>>, span: Span) -> Expr {
        body.and_then(|body| operands(body).next()).map_or(Expr::zero(span), |node| self.statement(node))
    }

    fn statement(&mut self, node: Node<'a>) -> Expr {
        if node.text() == "continue" && !self.labels.is_empty() {
            let error = SyntaxError::from("`continue` is only a variable's name here, and would do nothing");
            self.error(node.span(), error.with_help("write `redo` to go on with the next turn"));
        }
        self.expression(node)
    }

    fn first(&mut self, node: Node<'a>) -> Expr {
        operands(node).next().map_or(Expr::zero(node.span()), |operand| self.expression(operand))
    }

    fn all(&mut self, node: Node<'a>) -> Vec<Expr> {
        operands(node).map(|operand| self.expression(operand)).collect()
    }

    fn integer(&mut self, node: Node<'a>) -> Option<ExprKind> {
        if let Ok(small) = node.text().parse() {
            return Some(ExprKind::Small(small));
        }
        let (digits, radix) = literal::digits(node.text()).ok()?;
        let value = self.options.poll().and_then(|()| parse_integer(digits, radix, self.options.limits.integer_bits));
        value.map_err(|fault| self.report(fault.at(self.source.place(node.span())))).ok().map(ExprKind::integer)
    }

    fn this(&mut self, span: Span) -> Option<ExprKind> {
        if self.inside != Inside::Method {
            self.error(span, "`this` is allowed only inside a class");
        }
        Some(ExprKind::This)
    }

    fn parenthesized(&mut self, node: Node<'a>) -> Expr {
        let inner = self.first(node);
        // A name before a suffix is read late, but `(f)(x)` is evaluated from left to right.
        if matches!(inner.kind, ExprKind::Variable(_)) { ExprKind::Block(vec![inner]).at(node.span()) } else { inner }
    }

    fn unary(&mut self, node: Node<'a>) -> Option<ExprKind> {
        let op = match node.children().next()?.kind() {
            Kind::Minus => UnaryOp::Negate,
            Kind::Bang => UnaryOp::Not,
            _ => UnaryOp::Invert,
        };
        Some(ExprKind::Unary(op, Box::new(self.first(node))))
    }

    fn chain(&mut self, node: Node<'a>) -> Option<ExprKind> {
        match node.children().nth(1)?.kind() {
            Kind::And => return Some(ExprKind::All(self.all(node))),
            Kind::Or => return Some(ExprKind::Any(self.all(node))),
            _ => {}
        }
        let mut parts = node.children();
        let first = Box::new(self.expression(parts.next()?));
        let mut links = Vec::with_capacity(1);
        while let (Some(operator), Some(operand)) = (parts.next(), parts.next()) {
            links.push(Link {
                op: operator.kind().operation()?,
                span: operator.span(),
                operand: self.expression(operand),
            });
        }
        Some(if node.kind() == Kind::PowerExpr { ExprKind::Tower(first, links) } else { ExprKind::Chain(first, links) })
    }

    fn assignment(&mut self, node: Node<'a>) -> Option<ExprKind> {
        let mut parts = node.children();
        let (place, operator, value) = (parts.next()?, parts.next()?, parts.next()?);
        let (value, place) = (self.expression(value), self.expression(place));
        Some(ExprKind::Assign(Box::new(Assignment { place, op: operator.kind().operation(), value })))
    }

    fn path(&mut self, node: Node<'a>) -> Option<ExprKind> {
        let mut parts = node.children().peekable();
        let base = self.expression(parts.next()?);
        let mut steps = Vec::with_capacity(1);
        while let Some(part) = parts.next() {
            // An error in the first step marks the base too.
            let mut span = if steps.is_empty() { node.span().to(part.span()) } else { part.span() };
            let kind = match part.kind() {
                Kind::Arguments => StepKind::Call(self.all(part)),
                Kind::Subscript => StepKind::Index(self.first(part)),
                _ => {
                    let name = part.child(Kind::Name)?.text().into();
                    match parts.next_if(|next| next.kind() == Kind::Arguments) {
                        Some(arguments) => {
                            span = span.to(arguments.span());
                            StepKind::Method(name, self.all(arguments))
                        }
                        None => StepKind::Member(name),
                    }
                }
            };
            steps.push(Step { kind, span });
        }
        Some(ExprKind::Path(Box::new(base), steps))
    }

    fn block(&mut self, node: Node<'a>) -> ExprKind {
        let scope = self.scopes.open();
        let mut statements = Vec::new();
        node.children().for_each(|child| self.add_statement(child, &mut statements));
        if last_statement(node).is_none_or(|last| last.kind() == Kind::Declaration) {
            statements.push(Expr::zero(node.span()));
        }
        self.scopes.close(scope);
        ExprKind::Block(statements)
    }

    fn add_statement(&mut self, node: Node<'a>, statements: &mut Vec<Expr>) {
        if node.kind().is_expression() {
            statements.push(self.statement(node));
        }
        for declared in node.all(Kind::Declared) {
            let Some(name) = declared.child(Kind::Name) else { continue };
            let value = operands(declared).nth(1).map_or(Expr::zero(name.span()), |value| self.expression(value));
            statements.push(ExprKind::Declare(self.declare(name.text()), Box::new(value)).at(name.span()));
        }
    }

    fn conditional(&mut self, node: Node<'a>) -> ExprKind {
        let mut arms = Vec::with_capacity(1);
        // Conditions and branches alternate, and one that is left over is the last `else`.
        let mut pending = None;
        for part in node.children() {
            let resolved = match part.kind() {
                Kind::Condition => self.first(part),
                Kind::Body => self.body(Some(part), part.span()),
                kind if kind.is_expression() => self.expression(part),
                _ => continue,
            };
            match pending.take() {
                Some(condition) => arms.push((condition, resolved)),
                None => pending = Some(resolved),
            }
        }
        ExprKind::If(arms, Box::new(pending.unwrap_or(Expr::zero(node.span()))))
    }

    fn repetition(&mut self, node: Node<'a>) -> ExprKind {
        let scope = self.scopes.open();
        let header = node.child(Kind::Condition).or(node.child(Kind::Clauses));
        let span = node.span().to(header.unwrap_or(node).span());
        // The first clause runs once, outside the loop but inside its scope.
        let mut clauses =
            node.all(Kind::Clauses).flat_map(|clauses| clauses.all(Kind::Body)).map(|clause| clause.children().next());
        let mut statements = Vec::new();
        if let Some(first) = clauses.next().flatten() {
            self.add_statement(first, &mut statements);
        }

        // The test and the step count as inside the loop.
        self.labels.push(node.child(Kind::Name).map(Node::text));
        let test =
            node.child(Kind::Condition).and_then(|condition| operands(condition).next()).or(clauses.next().flatten());
        let test = test.map_or(ExprKind::Small(1).at(span), |test| self.expression(test));
        let step = clauses.next().flatten().map(|step| self.expression(step));
        let body = self.body(node.child(Kind::Body), span);
        self.labels.pop();
        self.scopes.close(scope);

        statements.push(ExprKind::Loop(Box::new(Loop { test, step, body })).at(span));
        ExprKind::Block(statements)
    }

    fn jump(&mut self, node: Node<'a>) -> Option<ExprKind> {
        let keyword = node.children().next()?;
        let label = node.child(Kind::Name).map(Node::text);
        let Some(level) = self.labels.iter().rposition(|&other| label.is_none() || other == label) else {
            let message = match label {
                Some(label) => format!("no loop around this `{}` has the label `{}`", keyword.text(), clip(label)),
                None => format!("`{}` is allowed only inside a loop", keyword.text()),
            };
            self.error(node.span(), message);
            return None;
        };
        Some(if keyword.kind() == Kind::Break { ExprKind::Break(level) } else { ExprKind::Redo(level) })
    }

    fn returning(&mut self, node: Node<'a>) -> ExprKind {
        if self.inside == Inside::TopLevel {
            self.error(node.span(), "`return` is allowed only inside a function");
        }
        ExprKind::Return(Box::new(self.first(node)))
    }

    fn grid(&mut self, node: Node<'a>) -> ExprKind {
        let levels = std::iter::successors(Some(node), |&level| operands(level).nth(1));
        ExprKind::Grid(levels.map(|level| self.first(level)).collect())
    }

    fn new_object(&mut self, node: Node<'a>) -> Option<ExprKind> {
        let class = self.expression(node.child(Kind::Name)?);
        Some(ExprKind::New(Box::new(class), self.all(node.child(Kind::Arguments)?)))
    }
}
