//! From ODC's lossless tree to the resolved tree, finding the errors that need to know the scope.
//!
//! The lossless tree may be malformed. Whatever is missing resolves to 0, since a line with an
//! error never runs.

mod data;
mod desk;
mod expressions;
mod formula;
mod quiet;

use std::borrow::Cow;
use std::sync::Arc;

use foldhash::HashSet;
pub use formula::formula;

use crate::diagnostics::{Fault, Outcome, clip, clip_to};
use crate::odc::{self, Kind, Lexer, Node, unsplice};
use crate::parser::{MOST_FAULTS, Options, Parse, Parser, SyntaxError, reject};
use crate::source::{Source, Span};
use crate::tree::{Class, Deliver, Echo, ExprKind, Function, Line, LineKind, Program, Scopes, Variable};

/// Trees take a hundred times as much memory as their text, so only those of about this much are held at once.
pub(crate) const CHUNK_BYTES: usize = 2 << 10;

/// ODC's front end. Call it inside [`Options::guard`].
pub fn front_end(source: &Arc<Source>, options: &Options<'_>, deliver: &mut Deliver<'_>) -> Outcome<()> {
    let least_bytes = if options.dump_syntax || options.dump_tree { usize::MAX } else { CHUNK_BYTES };
    let (mut scopes, mut faults) = (Scopes::default(), Vec::new());
    let mut parser = Parser::new(source, options, Lexer::new(&source.text, options.desk));
    loop {
        let (parse, is_last) = odc::next_stretch(&mut parser, least_bytes);
        let mut resolver = Resolver::new(source, options, scopes, faults);
        let (lines, has_closures) = (resolver.lines(&parse)?, resolver.has_closures);
        faults = resolver.faults;
        let (globals, next) = if is_last {
            (resolver.scopes.into_globals(), None)
        } else {
            let (globals, next) = resolver.scopes.finish();
            (globals, Some(next))
        };
        drop(parse);
        // After an error nothing will run, and the rest is read only for its errors.
        if faults.is_empty() {
            deliver(Program { globals, lines, has_closures })?;
        }
        options.release_transient();
        let Some(next) = next else { return reject(faults) };
        scopes = next;
    }
}

/// Resolves a text that was parsed as a whole.
pub fn resolve(source: &Arc<Source>, parse: &Parse<Kind>, options: &Options<'_>) -> Outcome<Program> {
    let mut resolver = Resolver::new(source, options, Scopes::default(), Vec::new());
    let lines = resolver.lines(parse)?;
    reject(resolver.faults)?;
    Ok(Program { globals: resolver.scopes.into_globals(), lines, has_closures: resolver.has_closures })
}

struct Resolver<'a> {
    source: &'a Arc<Source>,
    options: &'a Options<'a>,
    scopes: Scopes<'a, Variable>,
    faults: Vec<Fault>,
    /// The loops around the current expression in its function, outermost first.
    labels: Vec<Option<Cow<'a, str>>>,
    inside: Inside,
    is_in_closure: bool,
    has_closures: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Inside {
    TopLevel,
    Function,
    /// A method, or a closure in one.
    Method,
}

impl<'a> Resolver<'a> {
    fn new(
        source: &'a Arc<Source>,
        options: &'a Options<'a>,
        scopes: Scopes<'a, Variable>,
        faults: Vec<Fault>,
    ) -> Self {
        Self {
            source,
            options,
            scopes,
            faults,
            labels: Vec::new(),
            inside: Inside::TopLevel,
            is_in_closure: false,
            has_closures: false,
        }
    }

    /// If the text recovers, each error becomes a line. Otherwise the errors are kept.
    fn lines(&mut self, parse: &'a Parse<Kind>) -> Outcome<Vec<Line>> {
        let mut syntax_faults = parse.faults.iter().peekable();
        let mut lines = Vec::with_capacity(1);
        for (number, node) in parse.root().all(Kind::Line).enumerate() {
            while let Some((_, fault)) = syntax_faults.next_if(|(line, _)| *line == number) {
                self.faults.push(fault.clone());
            }
            let kind = node.children().next().and_then(|item| self.line(item));
            self.options.poll().map_err(|fault| fault.at(self.source.place(node.span())))?;
            if let Some(kind) = self.invalid_line().or(kind) {
                lines.push(Line { kind, span: node.span() });
            }
        }
        // What is left are the errors of a parse that stopped between two lines.
        let span = parse.root().span();
        self.options.poll().map_err(|fault| fault.at(self.source.place(Span::at(span.end))))?;
        syntax_faults.for_each(|(_, fault)| self.faults.push(fault.clone()));
        if let Some(kind) = self.invalid_line() {
            lines.push(Line { kind, span });
        }
        Ok(lines)
    }

    fn line(&mut self, node: Node<'a>) -> Option<LineKind> {
        if node.kind().is_expression() {
            let echo = if quiet::is_quiet(node) { Echo::Quiet } else { Echo::Shown };
            return Some(LineKind::Evaluate(self.expression(node), echo));
        }
        if node.kind() == Kind::QuitLine {
            return Some(LineKind::Quit);
        }
        let token = node.child(Kind::Name)?;
        let name = &*self.name(token);
        Some(match node.kind() {
            Kind::FunctionLine => {
                let function = self.function(node, name.into(), token.span(), Inside::Function);
                LineKind::Function(self.scopes.global(name), function)
            }
            Kind::ClassLine => LineKind::Class(self.scopes.global(name), self.class(name, node.child(Kind::Members)?)),
            Kind::ImportLine => LineKind::Import(unsplice(token.text()).into()),
            _ => return None,
        })
    }

    /// A function, a method or a closure. The locals around it stay in scope, but the loops do not.
    fn function(&mut self, node: Node<'a>, name: Arc<str>, span: Span, inside: Inside) -> Function {
        let scope = self.scopes.open();
        let parameters = self.declare_all(node.child(Kind::Parameters), "parameter");
        let outside = (std::mem::replace(&mut self.inside, inside), std::mem::take(&mut self.labels));
        let body = self.body(node.child(Kind::Body), span);
        (self.inside, self.labels) = outside;
        self.scopes.close(scope);
        Function { name, span, parameters, body }
    }

    fn class(&mut self, name: &str, members: Node<'a>) -> Class {
        let mut class = Class { name: name.into(), fields: Vec::new(), methods: Vec::new(), init: None };
        let mut seen = HashSet::default();
        for member in members.all(Kind::Member).take_while(|_| !self.options.should_stop()) {
            let Some(token) = member.child(Kind::Init).or(member.all(Kind::Name).nth(1)) else { continue };
            let member_name = unsplice(token.text());
            if !seen.insert(member_name.clone()) {
                self.error(token.span(), format!("the member `{}` is repeated", clip(&member_name)));
            }
            if member.child(Kind::Parameters).is_none() {
                class.fields.push(member_name.into());
                continue;
            }
            // A long class name must not be copied in full for each of many methods.
            let full_name = format!("{}.{member_name}", clip_to(name, 256));
            self.options.charge(full_name.len());
            let function = self.function(member, full_name.into(), token.span(), Inside::Method);
            match token.kind() {
                Kind::Init => class.init = Some(function),
                _ => class.methods.push((member_name.into(), function)),
            }
        }
        class
    }

    /// The name of the variable that `token` spells.
    fn name(&self, token: Node<'a>) -> Cow<'a, str> {
        if self.options.desk { desk::variable_name(token.text()) } else { token.text().into() }
    }

    fn declare(&mut self, token: Node<'a>) -> Variable {
        let name = self.name(token);
        let variable = self.scopes.variable(&name, self.options.binding);
        self.scopes.declare(name, variable);
        variable
    }

    /// Declares the names in `list`, which must differ. `noun` is what an error calls one.
    fn declare_all(&mut self, list: Option<Node<'a>>, noun: &str) -> Vec<Variable> {
        let scope = self.scopes.open();
        let tokens = list.into_iter().flat_map(Node::children).take_while(|token| token.kind() != Kind::In);
        let mut variables = Vec::new();
        for token in tokens.filter(|token| token.kind() == Kind::Name) {
            let name = self.name(token);
            if self.scopes.declared_in(scope, &name) {
                self.error(token.span(), format!("the {noun} `{}` is repeated", clip(&name)));
            }
            variables.push(self.declare(token));
        }
        variables
    }

    fn variable(&mut self, token: Node<'a>) -> ExprKind {
        ExprKind::Variable(self.find(&self.name(token)))
    }

    fn find(&mut self, name: &str) -> Variable {
        self.scopes.find(name).copied().unwrap_or_else(|| Variable::Global(self.scopes.global(name)))
    }

    fn error(&mut self, span: Span, error: impl Into<SyntaxError>) {
        self.report(error.into().at(self.source, span));
    }

    fn report(&mut self, fault: Fault) {
        if self.faults.len() < MOST_FAULTS {
            self.faults.push(fault);
        }
    }

    #[inline]
    fn invalid_line(&mut self) -> Option<LineKind> {
        self.options.recover.then(|| reject(std::mem::take(&mut self.faults)))?.err().map(LineKind::Invalid)
    }
}

/// The children of `node` that are expressions.
pub(crate) fn operands(node: Node<'_>) -> impl Iterator<Item = Node<'_>> {
    node.children_where(Kind::is_expression)
}

/// The statement that gives a block its value. There is none if that is the empty one.
pub(crate) fn last_statement(block: Node<'_>) -> Option<Node<'_>> {
    block
        .children()
        .filter(|child| child.kind() != Kind::CloseBrace)
        .last()
        .filter(|last| !matches!(last.kind(), Kind::Semicolon | Kind::OpenBrace))
}

/// The branches of an `if` or a `?:` that are not empty.
pub(crate) fn branches(node: Node<'_>) -> impl Iterator<Item = Node<'_>> {
    // A `?:` has no bodies. Its conditions and branches alternate.
    let mut parts = operands(node).filter(move |_| node.kind() == Kind::ChoiceExpr);
    let choices = std::iter::from_fn(move || parts.next().map(|first| parts.next().unwrap_or(first)));
    node.all(Kind::Body).filter_map(|body| operands(body).next()).chain(choices)
}
