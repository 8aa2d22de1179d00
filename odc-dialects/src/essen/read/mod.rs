//! From the lossless tree to steps. This file has statements, blocks, functions and declarations.
//!
//! A block is read where it is written, with the variables and operators of that place. A syntax error in it is kept
//! with the block, and is no error of the text around it.

mod prelude;
mod rows;

use std::hash::BuildHasher;
use std::sync::Arc;

use foldhash::HashMap;
use foldhash::quality::FixedState;
use odc_syntax::diagnostics::clip;
use odc_syntax::parser::{MOST_FAULTS, Options, SyntaxError, reject};
use odc_syntax::source::{Source, Span};
use odc_syntax::{ErrorKind, Fault, Outcome};

use super::grammar::{contents, parts};
use super::kind::is_space;
use super::operators::{Body, Operand, Operator, Table};
use super::steps::{Block, Function, Line, Place, Statement, Step, Storage, Value};
use super::{Kind, Node};

struct Reader<'a> {
    source: &'a Arc<Source>,
    options: &'a Options<'a>,
    operators: Table<'a>,
    /// The operators that the prelude's bodies see.
    standard: Table<'a>,
    /// The locals of the innermost function. Those of the functions around it are out of sight.
    frame: Option<Frame<'a>>,
    /// Those of the current statement.
    steps: Vec<(Step<'a>, Span)>,
    expansion: Option<Expansion<'a>>,
}

#[derive(Default)]
struct Frame<'a> {
    names: HashMap<&'a str, usize>,
    locals: Vec<Storage>,
}

/// The use of a standard operator whose body is being read.
struct Expansion<'a> {
    operands: Vec<(&'a str, Term<'a>)>,
    /// Where the program has that operator. No error is placed in the prelude.
    span: Span,
}

/// An operand or a result.
#[derive(Clone)]
enum Term<'a> {
    Value(Value<'a>),
    /// A value that a place may hold too, and that must be copied to be kept.
    Borrowed(Value<'a>),
    /// It is read by whatever takes it.
    Place(Place<'a>),
}

/// The lines of a program, which starts with the `standard` operators.
pub(super) fn program<'a>(
    source: &'a Arc<Source>,
    options: &'a Options<'a>,
    standard: Table<'a>,
    root: Node<'a>,
) -> Outcome<Vec<Line<'a>>> {
    // An engine may run many texts, and the functions of each go on calling its own operators.
    let text_key = FixedState::default().hash_one(&source.text);
    let mut reader = Reader::new(source, options, standard.clone(), standard);
    let (mut lines, mut faults) = (Vec::new(), Vec::new());
    for statement in root.all(Kind::Statement) {
        let is_declaration = starts_with(statement, Kind::Operator);
        let line = if is_declaration {
            reader.declaration(statement, format!("n{text_key:x}_{}", statement.span().start).into()).map(Some)
        } else {
            reader.statement(statement).map(|statement| statement.map(Line::Statement))
        };
        match line {
            Ok(line) => lines.extend(line),
            Err(fault) => {
                // Without its operator, the rest of the text would only have errors that follow from this one.
                let is_final = is_declaration || fault.kind != ErrorKind::Syntax;
                faults.push(fault);
                if is_final || faults.len() == MOST_FAULTS {
                    break;
                }
            }
        }
    }
    reject(faults).map(|()| lines)
}

/// The statements of a string that `eval` was given.
pub(super) fn string<'a>(
    source: &'a Arc<Source>,
    options: &'a Options<'a>,
    [operators, standard]: [Table<'a>; 2],
    root: Node<'a>,
) -> Outcome<Vec<Statement<'a>>> {
    Reader::new(source, options, operators, standard).statements(root.all(Kind::Statement))
}

impl<'a> Reader<'a> {
    fn new(source: &'a Arc<Source>, options: &'a Options<'a>, operators: Table<'a>, standard: Table<'a>) -> Self {
        Self { source, options, operators, standard, frame: None, steps: Vec::new(), expansion: None }
    }

    fn statements(&mut self, nodes: impl Iterator<Item = Node<'a>>) -> Outcome<Vec<Statement<'a>>> {
        nodes.filter_map(|node| self.statement(node).transpose()).collect()
    }

    /// There is none if all of it vanishes.
    fn statement(&mut self, node: Node<'a>) -> Outcome<Option<Statement<'a>>> {
        let (outer, span) = (std::mem::take(&mut self.steps), node.span());
        self.options.charge(2 * size_of::<Line<'_>>());
        let value = self.row(&node.children().collect::<Vec<_>>()).map(|term| term.map(|term| self.own(term, span)));
        let mut steps = std::mem::replace(&mut self.steps, outer);
        steps.shrink_to_fit();
        Ok(value?.map(|value| Statement { steps, value, span }))
    }

    fn block(&mut self, node: Node<'a>) -> Outcome<Block<'a>> {
        let statements = self.statements(node.all(Kind::Statement));
        self.deferring(node, statements)
    }

    /// The block `node`, which keeps a syntax error for when it runs. A limit cannot wait.
    fn deferring(&self, node: Node<'a>, statements: Outcome<Vec<Statement<'a>>>) -> Outcome<Block<'a>> {
        let span = node.span();
        let text = self.source.text[span.start as usize + 1..span.end as usize - 1].trim_matches(is_space);
        self.options.charge(2 * size_of::<Block<'_>>() + statements.as_ref().err().map_or(0, Fault::size));
        match statements {
            Err(fault) if fault.kind != ErrorKind::Syntax => Err(fault),
            statements => Ok(Block { text, statements, span }),
        }
    }

    fn declaration(&mut self, statement: Node<'a>, key: Arc<str>) -> Outcome<Line<'a>> {
        let span = statement.span();
        self.poll(span)?;
        let (mut operator, block) = Operator::declared_by(self.source, statement)?;
        let mut function = None;
        if block.child(Kind::Statement).is_some() || operator.operands().next().is_some() {
            let parameters = operator.operands().filter_map(|operand| match *operand {
                Operand::Value(name) => Some((name, Storage::Value)),
                Operand::Place(name) => Some((name, Storage::Pointer)),
                Operand::Token(_) => None,
            });
            function = Some(self.function(operator.name, parameters.collect(), block)?);
            operator.body = Body::Function(Arc::clone(&key));
        }
        self.operators.declare(operator).map_err(|fault| fault.at(self.source.place(span)))?;
        Ok(Line::Operator {
            key,
            header: &self.source.text[span.start as usize..block.span().start as usize],
            function,
            span,
        })
    }

    /// `function (parameters) { body }`
    fn function_constant(&mut self, parameters: Node<'a>, body: Node<'a>) -> Outcome<Function<'a>> {
        let parameters = self.names(parameters)?.into_iter().map(|name| (name, Storage::Value));
        self.function("", parameters.collect(), body)
    }

    fn function(
        &mut self,
        name: &'a str,
        parameters: Vec<(Node<'a>, Storage)>,
        body: Node<'a>,
    ) -> Outcome<Function<'a>> {
        let (mut frame, arity) = (Frame::default(), parameters.len());
        parameters.into_iter().try_for_each(|(name, storage)| self.declare(&mut frame, name, storage))?;

        // A `local` holds for all of the body, wherever it stands.
        let (lists, others): (Vec<_>, Vec<_>) = body.all(Kind::Statement).partition(|&node| local_list(node).is_some());
        let declared = lists.into_iter().filter_map(local_list).try_for_each(|list| {
            self.names(list)?.into_iter().try_for_each(|name| self.declare(&mut frame, name, Storage::Cell))
        });
        let outer = self.frame.replace(frame);
        let statements = declared.and_then(|()| self.statements(others.into_iter()));
        let locals = std::mem::replace(&mut self.frame, outer).unwrap_or_default().locals;
        Ok(Function { name, arity, locals, body: self.deferring(body, statements)? })
    }

    fn names(&self, list: Node<'a>) -> Outcome<Vec<Node<'a>>> {
        let contents = contents(list);
        let names = parts(&contents).map(|part| match *part {
            [name] if name.kind() == Kind::Name => Ok(name),
            _ => Err(self.error(part.first().unwrap_or(&list).span(), "expected names with commas between them")),
        });
        names.collect()
    }

    fn declare(&self, frame: &mut Frame<'a>, token: Node<'a>, storage: Storage) -> Outcome<()> {
        let (name, span) = (token.text(), token.span());
        self.poll(span)?;
        if !self.operators.shapes(name).is_empty() {
            return Err(self.error(span, format!("`{}` is an operator, and cannot be a variable", clip(name))));
        }
        if frame.names.insert(name, frame.locals.len()).is_some() {
            return Err(self.error(span, format!("the name `{}` is repeated", clip(name))));
        }
        frame.locals.push(storage);
        Ok(())
    }

    /// Adds a step to the current statement, and gives its result.
    fn step(&mut self, step: Step<'a>, span: Span) -> Value<'a> {
        self.options.charge(2 * size_of::<(Step<'_>, Span)>());
        self.steps.push((step, self.placed(span)));
        Value::Result(self.steps.len() - 1)
    }

    /// The value of `term`, for a step that follows at once and does not keep it.
    fn borrow(&mut self, term: Term<'a>, span: Span) -> Value<'a> {
        match term {
            Term::Value(value) | Term::Borrowed(value) => value,
            Term::Place(place) => self.step(Step::Read(place), span),
        }
    }

    /// The value of `term`, which nothing else can change.
    fn own(&mut self, term: Term<'a>, span: Span) -> Value<'a> {
        if let Term::Value(value) = term {
            return value;
        }
        let borrowed = self.borrow(term, span);
        self.step(Step::Copy(borrowed), span)
    }

    /// The place in the program that `span` stands for.
    fn placed(&self, span: Span) -> Span {
        self.expansion.as_ref().map_or(span, |expansion| expansion.span)
    }

    fn error(&self, span: Span, error: impl Into<SyntaxError>) -> Fault {
        error.into().at(self.source, self.placed(span))
    }

    fn poll(&self, span: Span) -> Outcome<()> {
        self.options.poll().map_err(|fault| fault.at(self.source.place(self.placed(span))))
    }
}

fn starts_with(statement: Node<'_>, kind: Kind) -> bool {
    statement.children().next().is_some_and(|first| first.kind() == kind)
}

/// The `( )` of a statement that is `local( )` and no more.
fn local_list(statement: Node<'_>) -> Option<Node<'_>> {
    let mut rest = statement.children().skip(1);
    let list = rest.next().filter(|list| list.kind() == Kind::Parentheses);
    list.filter(|_| starts_with(statement, Kind::Local) && rest.next().is_none())
}
