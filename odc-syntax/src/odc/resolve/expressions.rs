//! Resolving expressions.
//!
//! Parts are resolved in the order in which they run, since that decides which declarations they can see.

use std::borrow::Cow;

use super::{Inside, Resolver, data, last_statement, operands};
use crate::diagnostics::clip;
use crate::odc::{Kind, Node, literal, unsplice};
use crate::parser::SyntaxError;
use crate::source::Span;
use crate::tree::{Assignment, Expr, ExprKind, ForIn, Iterable, Link, Loop, Slice, Step, StepKind, Try, UnaryOp};

impl<'a> Resolver<'a> {
    /// Most expressions are one name or one number. They are kept apart from the others, which need a large frame.
    pub(super) fn expression(&mut self, node: Node<'a>) -> Expr {
        match node.kind() {
            _ if self.options.should_stop() => Expr::zero(node.span()),
            Kind::Name if !self.options.desk => ExprKind::Variable(self.find(node.text())).at(node.span()),
            Kind::Number if let Ok(small) = node.text().parse() => ExprKind::Small(small).at(node.span()),
            _ => self.any_expression(node),
        }
    }

    #[inline(never)]
    fn any_expression(&mut self, node: Node<'a>) -> Expr {
        let span = node.span();
        let kind = match node.kind() {
            Kind::Name if let Some(setting) = self.setting(node) => Some(self.read_setting(setting, span)),
            Kind::Name => Some(self.variable(node)),
            Kind::Number => self.number(node),
            Kind::Text if let Some(text) = literal::verbatim(node.text()) => Some(data::text(text)),
            Kind::Text => literal::unquote(node.text()).ok().map(|text| data::text(&text)),
            Kind::This => self.this(span),
            Kind::ParenExpr => return self.parenthesized(node),
            Kind::UnaryExpr => self.unary(node),
            Kind::ChainExpr | Kind::PowerExpr => self.chain(node),
            Kind::AssignExpr => self.assignment(node),
            Kind::PathExpr => self.path(node),
            Kind::BlockExpr => Some(self.block(node)),
            Kind::IfExpr | Kind::ChoiceExpr => Some(self.conditional(node)),
            Kind::LoopExpr if let Some(header) = node.child(Kind::Iteration) => return self.for_in(node, header),
            Kind::LoopExpr => Some(self.repetition(node)),
            Kind::JumpExpr => self.jump(node),
            Kind::ReturnExpr => Some(self.returning(node)),
            Kind::ListExpr => Some(ExprKind::List(self.all(node))),
            Kind::GridExpr => Some(self.grid(node)),
            Kind::NewExpr => self.new_object(node),
            Kind::ClosureExpr => self.closure(node),
            Kind::TryExpr => self.attempt(node),
            Kind::MapExpr => Some(self.map(node)),
            Kind::FormatExpr => Some(self.format(node)),
            Kind::FactorialExpr => Some(self.factorial(node)),
            _ => None,
        };
        kind.map_or_else(|| Expr::zero(span), |kind| kind.at(span))
    }

    /// The statement in a `Body`, or 0 at `span`.
    pub(super) fn body(&mut self, body: Option<Node<'a>>, span: Span) -> Expr {
        body.and_then(|body| operands(body).next()).map_or_else(|| Expr::zero(span), |node| self.statement(node))
    }

    fn statement(&mut self, node: Node<'a>) -> Expr {
        if node.text() == "continue" && !self.labels.is_empty() {
            let error = SyntaxError::from("`continue` is only a variable's name here, and would do nothing");
            self.error(node.span(), error.with_help("write `redo` to go on with the next turn"));
        }
        self.expression(node)
    }

    pub(super) fn first(&mut self, node: Node<'a>) -> Expr {
        operands(node).next().map_or_else(|| Expr::zero(node.span()), |operand| self.expression(operand))
    }

    fn all(&mut self, node: Node<'a>) -> Vec<Expr> {
        let mut all = Vec::new();
        for operand in operands(node) {
            all.push(self.expression(operand));
        }
        all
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
        let mut parts = node.children();
        let (first, mut next) = (parts.next()?, parts.next());
        match next?.kind() {
            Kind::And => return Some(ExprKind::All(self.all(node))),
            Kind::Or => return Some(ExprKind::Any(self.all(node))),
            _ => {}
        }
        let first = Box::new(self.expression(first));
        // With a space on each side of its operator, a link is four children.
        let mut links = Vec::with_capacity((node.width() / 4).max(1));
        while let (Some(operator), Some(operand)) = (next, parts.next()) {
            next = parts.next();
            links.push(Link {
                op: self.operation(operator)?,
                span: operator.span(),
                operand: self.expression(operand),
            });
        }
        Some(if node.kind() == Kind::PowerExpr { ExprKind::Tower(first, links) } else { ExprKind::Chain(first, links) })
    }

    fn assignment(&mut self, node: Node<'a>) -> Option<ExprKind> {
        let mut parts = node.children();
        let (place, operator, value) = (parts.next()?, parts.next()?, parts.next()?);
        let value = self.expression(value);
        if let Some(setting) = self.setting(place) {
            return Some(self.assign_setting(setting, operator, value, node.span()));
        }
        self.refuse_input_base(place);
        let (place, op) = (self.expression(place), self.operation(operator));
        Some(ExprKind::Assign(Box::new(Assignment { place, op, value })))
    }

    fn path(&mut self, node: Node<'a>) -> Option<ExprKind> {
        let mut parts = node.children().peekable();
        let base = parts.next()?;
        // A setting is a number, so what is called is a function of the same name.
        let is_called_by_name = base.kind() == Kind::Name && parts.peek()?.kind() == Kind::Arguments;
        let base = if is_called_by_name { self.variable(base).at(base.span()) } else { self.expression(base) };
        let mut steps = Vec::with_capacity(1);
        while let Some(part) = parts.next() {
            // An error in the first step marks the base too.
            let mut span = if steps.is_empty() { node.span().to(part.span()) } else { part.span() };
            let kind = match part.kind() {
                Kind::Arguments => StepKind::Call(self.all(part)),
                Kind::Subscript if let Some(range) = part.child(Kind::Range) => {
                    StepKind::Slice(Box::new(self.range(range)))
                }
                Kind::Subscript => StepKind::Index(self.first(part)),
                _ => {
                    let name = unsplice(part.child(Kind::Name)?.text()).into();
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
            statements.push(ExprKind::Declare(self.declare(name), Box::new(value)).at(name.span()));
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
        self.labels.push(label(node));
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

    fn for_in(&mut self, node: Node<'a>, header: Node<'a>) -> Expr {
        // The source sees neither the loop nor its variables.
        let span = node.span().to(header.span());
        let source = match header.children().skip_while(|part| part.kind() != Kind::In).nth(1) {
            Some(range) if range.kind() == Kind::Range => {
                let Slice { start, end, is_inclusive } = self.range(range);
                let [start, end] = [start, end].map(|end| end.unwrap_or(Expr::zero(span)));
                Iterable::Range { start, end, is_inclusive }
            }
            value => Iterable::Value(value.map_or(Expr::zero(span), |value| self.expression(value))),
        };

        let scope = self.scopes.open();
        let variables = self.declare_all(Some(header), "variable");
        self.labels.push(label(node));
        let body = self.body(node.child(Kind::Body), span);
        self.labels.pop();
        self.scopes.close(scope);

        let Some(&first) = variables.first() else { return Expr::zero(span) };
        ExprKind::ForIn(Box::new(ForIn { first, second: variables.get(1).copied(), source, body })).at(span)
    }

    fn closure(&mut self, node: Node<'a>) -> Option<ExprKind> {
        self.has_closures = true;
        let inside = if self.inside == Inside::Method { Inside::Method } else { Inside::Function };
        let keyword = node.child(Kind::Def)?.span();
        let was_in_closure = std::mem::replace(&mut self.is_in_closure, true);
        let function = self.function(node, "".into(), keyword, inside);
        self.is_in_closure = was_in_closure;
        Some(ExprKind::Closure(Box::new(function)))
    }

    fn attempt(&mut self, node: Node<'a>) -> Option<ExprKind> {
        let mut blocks = node.all(Kind::BlockExpr);
        let body = self.expression(blocks.next()?);
        let scope = self.scopes.open();
        let error = self.declare_all(node.child(Kind::Caught), "variable").pop();
        let handler = blocks.next().map(|block| self.expression(block));
        self.scopes.close(scope);
        Some(ExprKind::Try(Box::new(Try { body, error, handler: handler? })))
    }

    fn jump(&mut self, node: Node<'a>) -> Option<ExprKind> {
        let keyword = node.children().next()?;
        let label = label(node);
        let Some(level) = self.labels.iter().rposition(|other| label.is_none() || *other == label) else {
            let message = match label {
                Some(label) => format!("no loop around this `{}` has the label `{}`", keyword.text(), clip(&label)),
                None => format!("`{}` is allowed only inside a loop", keyword.text()),
            };
            let help = (self.is_in_closure)
                .then(|| "a closure cannot leave a loop around it; `return` leaves the closure".into());
            self.error(node.span(), SyntaxError { message, help });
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
        let name = node.child(Kind::Name)?;
        let class = self.variable(name).at(name.span());
        Some(ExprKind::New(Box::new(class), self.all(node.child(Kind::Arguments)?)))
    }
}

/// The label of a loop, or the one that a jump names.
fn label(node: Node<'_>) -> Option<Cow<'_, str>> {
    node.child(Kind::Name).map(|name| unsplice(name.text()))
}
