//! Reading a *row*: the tokens and brackets of a statement, a group, an index or an argument.
//!
//! Each firing adds its steps as it happens, which is what makes effects come in the order of firing. A place adds none
//! until something takes it.

use std::rc::Rc;

use odc_syntax::Outcome;
use odc_syntax::diagnostics::clip;
use odc_syntax::parser::SyntaxError;
use odc_syntax::source::Span;

use super::{Reader, Term};
use crate::essen::constants::{self, Number};
use crate::essen::firing::{self, Action, Firing, Item, Role};
use crate::essen::grammar::{contents, parts};
use crate::essen::operators::{Body, Operand, Operator};
use crate::essen::steps::{Place, Root, Step, Storage, Value};
use crate::essen::{Kind, Node};

/// What an item takes while its row is read, here and in `firing`.
const BYTES_PER_ITEM: usize = 400;

/// An item of a row: one node, or those that a reserved word ties together.
struct Slot<'a, 'b> {
    nodes: &'b [Node<'a>],
    /// The text that it has taken in so far.
    span: Span,
    /// What it gave when it fired.
    result: Option<Term<'a>>,
}

impl<'a> Reader<'a> {
    /// The term that is left of `nodes`, unless all of them vanish.
    pub(super) fn row(&mut self, mut nodes: &[Node<'a>]) -> Outcome<Option<Term<'a>>> {
        let (mut slots, mut items) = (Vec::new(), Vec::new());
        while let Some(first) = nodes.first() {
            // The rows of the prelude are short, and are gone as soon as they are read.
            self.options.charge(if self.expansion.is_some() { 0 } else { BYTES_PER_ITEM });
            self.poll(first.span())?;
            let (role, length) = self.first_item(nodes)?;
            items.push(Item { role, token: (length == 1 && first.is_token()).then(|| first.text()) });
            slots.push(Slot { nodes: &nodes[..length], span: first.span().to(nodes[length - 1].span()), result: None });
            nodes = &nodes[length..];
        }
        let operators = if self.expansion.is_some() { &self.standard } else { &self.operators };
        let (firings, left) = firing::order(&items, operators, self.options);
        slots.first().map_or(Ok(()), |first| self.poll(first.span))?;
        self.check_leftovers(&slots, &left)?;

        for firing in firings {
            let (at, ends) = (firing.at, firing.operands.first().zip(firing.operands.last()));
            let span =
                ends.map_or(slots[at].span, |(&first, &last)| slots[first.min(at)].span.to(slots[last.max(at)].span));
            self.poll(span)?;
            slots[at].result = Some(self.fire(&mut slots, firing, span)?);
            slots[at].span = span;
        }
        left.first().map(|&(at, _)| self.take(&mut slots[at])).transpose()
    }

    /// The same for a row that must leave a term. `around` is its brackets.
    fn term(&mut self, nodes: &[Node<'a>], around: Node<'a>) -> Outcome<Term<'a>> {
        self.row(nodes)?.ok_or_else(|| self.error(around.span(), "a term is missing in these brackets"))
    }

    /// The role of the item that `nodes` starts with, and how many of them it is.
    fn first_item(&self, nodes: &[Node<'a>]) -> Outcome<(Role, usize)> {
        let is = |index: usize, kind| nodes.get(index).is_some_and(|node| node.kind() == kind);
        let operators = if self.expansion.is_some() { &self.standard } else { &self.operators };
        Ok(match nodes[0].kind() {
            Kind::Name if operators.shapes(nodes[0].text()).is_empty() => (Role::Callee, 1),
            Kind::Name => (Role::Operator, 1),
            // A bad constant is the likely cause of whatever else is wrong with its row.
            Kind::Number if nodes[0].text().ends_with('e') => self.constant(nodes[0]).map(|_| (Role::Term, 1))?,
            Kind::Number | Kind::Text | Kind::Character | Kind::Null => (Role::Term, 1),
            Kind::Block => (Role::Block, 1),
            Kind::Parentheses => (Role::Parentheses, 1),
            Kind::Subscript => (Role::Suffix, 1),
            Kind::Dot if is(1, Kind::Name) || nodes.get(1).is_some_and(|name| name.kind().is_reserved_word()) => {
                (Role::Suffix, 2)
            }
            Kind::Function if is(1, Kind::Parentheses) && is(2, Kind::Block) => (Role::Form, 3),
            Kind::Return | Kind::Revision | Kind::Isolate if is(1, Kind::Parentheses) => (Role::Form, 2),
            _ => (Role::Stray, 1),
        })
    }

    /// Fails unless no more than one term is `left` when nothing can fire.
    fn check_leftovers(&self, slots: &[Slot<'a, '_>], left: &[(usize, Role)]) -> Outcome<()> {
        let find = |wanted: Role| left.iter().find(|&&(_, role)| role == wanted).map(|&(at, _)| &slots[at]);
        if let Some(slot) = find(Role::Stray) {
            return Err(self.error(slot.span, misplaced(slot.nodes[0])));
        }
        if let Some(slot) = find(Role::Operator) {
            let message = format!("`{}` lacks the operands that it needs to fire", clip(slot.nodes[0].text()));
            return Err(self.error(slot.span, message));
        }
        if let Some(slot) = find(Role::Suffix) {
            return Err(self.error(slot.span, "a member needs a term before it"));
        }
        let Some(&(second, _)) = left.get(1) else { return Ok(()) };
        let Slot { nodes, span, .. } = slots[second];
        let is_run =
            nodes[0].kind() == Kind::Name && nodes[0].text().starts_with(|first: char| first.is_ascii_punctuation());
        let help = if is_run {
            "a run of symbols is one token, so write a space between two operators"
        } else {
            "every statement ends with `;`, even after a `}`"
        };
        Err(self.error(span, SyntaxError::from("expected an operator or `;` before this term").with_help(help)))
    }

    /// The term that `slot` is.
    fn take(&mut self, slot: &mut Slot<'a, '_>) -> Outcome<Term<'a>> {
        let node = slot.nodes[0];
        match slot.result.take() {
            Some(result) => Ok(result),
            None if node.kind() == Kind::Name => Ok(self.variable(node.text())),
            None if node.kind() == Kind::Block => Ok(Term::Value(Value::Block(Rc::new(self.block(node)?)))),
            None => self.constant(node).map(Term::Value),
        }
    }

    fn variable(&self, name: &'a str) -> Term<'a> {
        if let Some((_, operand)) = self.expansion.iter().flat_map(|use_| &use_.operands).find(|(its, _)| *its == name)
        {
            return operand.clone();
        }
        let local = self.frame.as_ref().filter(|_| self.expansion.is_none()).and_then(|frame| frame.names.get(name));
        Term::Place(Place { root: local.map_or(Root::Global(name), |&local| Root::Local(local)), keys: Vec::new() })
    }

    fn constant(&self, token: Node<'a>) -> Outcome<Value<'a>> {
        let value = match token.kind() {
            Kind::Number => constants::number(token.text(), self.options).map(|number| match number {
                Number::Integer(integer) => Value::Integer(integer),
                Number::Real { significand, exponent } => Value::Real { significand, exponent },
            }),
            Kind::Text => constants::text(token.text()).map(|text| Value::Text(text.into())),
            Kind::Character => constants::character(token.text()).map(Value::Integer),
            _ => Ok(Value::Null),
        };
        value.map_err(|error| self.error(token.span(), error))
    }

    /// `span` is that of the item and all its operands.
    fn fire(&mut self, slots: &mut [Slot<'a, '_>], firing: Firing<'a>, span: Span) -> Outcome<Term<'a>> {
        let (nodes, operands) = (slots[firing.at].nodes, &firing.operands);
        match firing.action {
            Action::Operator(operator) => self.operator(&operator, slots, operands, nodes[0].span()),
            Action::Group => self.term(&contents(nodes[0]), nodes[0]),
            Action::Call => {
                let callee = self.take(&mut slots[operands[0]])?;
                let blocks = operands[1..].iter().map(|&block| slots[block].nodes[0]);
                self.call(callee, [nodes[0]].into_iter().chain(blocks), span)
            }
            Action::Suffix => {
                let owner = self.take(&mut slots[operands[0]])?;
                self.member(owner, nodes, span)
            }
            Action::Form => self.form(nodes, span),
        }
    }

    fn operator(
        &mut self,
        operator: &Operator<'a>,
        slots: &mut [Slot<'a, '_>],
        operands: &[usize],
        span: Span,
    ) -> Outcome<Term<'a>> {
        let is_expanded = matches!(operator.body, Body::Expansion(_));
        let mut terms = Vec::new();
        for (operand, &at) in operator.operands().zip(operands) {
            let (Operand::Value(name) | Operand::Place(name)) = operand else { continue };
            let (term, its_span) = (self.take(&mut slots[at])?, slots[at].span);
            let term = match (operand, term) {
                (Operand::Place(_), term) => {
                    let place = self.place(term, operator.name, its_span)?;
                    if is_expanded {
                        Term::Place(place)
                    } else {
                        Term::Value(self.step(Step::Address(place), its_span))
                    }
                }
                // A standard operator copies what it keeps, and has no effect before it has used the rest.
                (_, term @ Term::Place(_)) if is_expanded => Term::Borrowed(self.borrow(term, its_span)),
                (_, term) if is_expanded => term,
                (_, term) => Term::Value(self.own(term, its_span)),
            };
            terms.push((name.text(), term));
        }
        match &operator.body {
            Body::Empty => Ok(Term::Value(Value::Null)),
            Body::Expansion(statement) => self.expand(*statement, terms, span),
            Body::Function(key) => {
                let arguments = terms.into_iter().map(|(_, term)| self.own(term, span)).collect();
                Ok(Term::Value(self.step(Step::Operator(key.clone(), arguments), span)))
            }
        }
    }

    /// The place that `term` must be for `taker`, which may do more with it than read it.
    pub(super) fn place(&mut self, term: Term<'a>, taker: &str, span: Span) -> Outcome<Place<'a>> {
        let Term::Place(place) = term else {
            let error = SyntaxError::from(format!("`{}` needs a place here, and this is a value", clip(taker)));
            return Err(self.error(span, error.with_help("a place is a variable, `* pointer`, or a member of a place")));
        };
        if let (Root::Local(local), Some(frame)) = (&place.root, &mut self.frame)
            && frame.locals[*local] == Storage::Value
        {
            frame.locals[*local] = Storage::Cell;
        }
        Ok(place)
    }

    /// `brackets` is a list of arguments or a block, and then any more blocks.
    fn call(&mut self, callee: Term<'a>, brackets: impl Iterator<Item = Node<'a>>, span: Span) -> Outcome<Term<'a>> {
        let mut arguments = Vec::new();
        for node in brackets {
            if node.kind() == Kind::Block {
                arguments.push(Value::Block(Rc::new(self.block(node)?)));
                continue;
            }
            let contents = contents(node);
            // The only calls in the prelude are those of primitives, which take their arguments as they are.
            if let (Some(_), Term::Place(Place { root: Root::Global(name), .. })) = (&self.expansion, &callee) {
                return self.primitive(name, &contents);
            }
            for part in parts(&contents) {
                let argument = self.term(part, node)?;
                arguments.push(self.own(argument, part[0].span().to(part[part.len() - 1].span())));
            }
        }
        let step = match callee {
            Term::Place(place) => Step::Call(place, arguments),
            Term::Value(value) | Term::Borrowed(value) => Step::CallValue(value, arguments),
        };
        Ok(Term::Value(self.step(step, span)))
    }

    /// `suffix` is `[index]`, or a `.` and a name.
    fn member(&mut self, owner: Term<'a>, suffix: &[Node<'a>], span: Span) -> Outcome<Term<'a>> {
        let key = if let [_, name] = suffix {
            Value::Text(name.text().into())
        } else {
            let index = self.term(&contents(suffix[0]), suffix[0])?;
            match self.borrow(index, suffix[0].span()) {
                key @ (Value::Integer(_) | Value::Text(_)) => key,
                other => self.step(Step::Key(other), suffix[0].span()),
            }
        };
        Ok(match owner {
            Term::Place(mut place) => {
                place.keys.push(key);
                Term::Place(place)
            }
            // No place holds such an owner, so its member needs no copy.
            Term::Value(owner) | Term::Borrowed(owner) => Term::Value(self.step(Step::Member(owner, key), span)),
        })
    }

    /// `nodes` is a reserved word and its brackets.
    fn form(&mut self, nodes: &[Node<'a>], span: Span) -> Outcome<Term<'a>> {
        let (word, list) = (nodes[0], nodes[1]);
        let step = if let [_, _, body] = *nodes {
            Step::Function(Box::new(self.function_constant(list, body)?))
        } else {
            let operand = self.term(&contents(list), list)?;
            match word.kind() {
                Kind::Revision => Step::Revision(self.place(operand, word.text(), list.span())?),
                Kind::Isolate => Step::Isolate(self.place(operand, word.text(), list.span())?),
                _ if self.frame.is_none() => return Err(self.error(word.span(), "this `return` is in no function")),
                _ => Step::Return(self.own(operand, span)),
            }
        };
        Ok(Term::Value(self.step(step, span)))
    }
}

/// What is wrong with a token that nothing has taken.
fn misplaced(token: Node<'_>) -> SyntaxError {
    let help = match token.kind() {
        Kind::Dot => "a name follows the `.`, and a number is written as in `s[0]`",
        Kind::Operator => "an operator is declared by a statement at the top level, and not in a block or a string",
        Kind::Function => "a function is written as in `function(a, b) { a + b }`",
        Kind::Local => "`local(a, b)` is a statement of its own, directly in the body of a function",
        Kind::Comma => "commas stand only between arguments",
        Kind::Semicolon => "only a block holds statements",
        _ => "this word takes one operand in `( )`",
    };
    SyntaxError::from(format!("`{}` cannot stand here", token.text())).with_help(help)
}
