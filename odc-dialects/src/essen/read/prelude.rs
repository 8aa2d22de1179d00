//! Reading the body of a standard operator in place of its use, down to the primitives.
//!
//! So `i += 1` takes no call and no pointer, though `+=` is written in Essen. The prelude is a part of this crate, and
//! the cases use each of its operators, so what is wrong with it is a bug and no error.

use odc_syntax::Outcome;
use odc_syntax::source::Span;
use odc_syntax::tree::BinaryOp;

use super::{Expansion, Reader, Term};
use crate::essen::Node;
use crate::essen::grammar::parts;
use crate::essen::steps::{Place, Root, Step, Value};

impl<'a> Reader<'a> {
    pub(super) fn expand(
        &mut self,
        body: Node<'a>,
        operands: Vec<(&'a str, Term<'a>)>,
        span: Span,
    ) -> Outcome<Term<'a>> {
        let outer = self.expansion.replace(Expansion { operands, span: self.placed(span) });
        let result = self.row(&body.children().collect::<Vec<_>>());
        self.expansion = outer;
        Ok(match result?.expect("a body of the prelude has a value") {
            // The program may assign the place before it uses this.
            borrowed @ Term::Borrowed(_) => Term::Value(self.own(borrowed, span)),
            result @ (Term::Value(_) | Term::Place(_)) => result,
        })
    }

    /// The primitive `name`, with the arguments in `contents`.
    pub(super) fn primitive(&mut self, name: &str, contents: &[Node<'a>]) -> Outcome<Term<'a>> {
        let span = self.placed(Span::default());
        let mut arguments = parts(contents);
        let mut term = |reader: &mut Self| {
            let term = reader.row(arguments.next().unwrap_or_default())?;
            Outcome::Ok(term.expect("the prelude gives a primitive all its arguments"))
        };
        let mut value = |reader: &mut Self| term(reader).map(|term| reader.borrow(term, span));
        let step = match name {
            "@store" => {
                let (place, term) = (term(self)?, term(self)?);
                let (place, mut value) = (self.place(place, name, span)?, self.own(term, span));
                // The value is used twice, and the code of a block must be built once.
                if matches!(value, Value::Block(_)) {
                    value = self.step(Step::Copy(value), span);
                }
                self.name_function(&place, &value);
                self.step(Step::Store(place, value.clone()), span);
                return Ok(if self.may_be_structure(&value) { Term::Borrowed(value) } else { Term::Value(value) });
            }
            // The prelude uses this only where the second argument fails unless the first is a number.
            "@first" => return Ok(Term::Value((value(self)?, value(self)?).0)),
            "@target" => {
                let pointer = Step::Pointer(value(self)?);
                return Ok(Term::Place(Place { root: Root::Target(self.step(pointer, span)), keys: Vec::new() }));
            }
            "@address" => Step::Address(term(self).and_then(|term| self.place(term, name, span))?),
            "@not" => Step::Not(value(self)?),
            "@and" => Step::And(value(self)?, value(self)?),
            "@or" => Step::Or(value(self)?, value(self)?),
            "@repeat" => Step::Repeat(value(self)?, value(self)?),
            _ => match (binary(name), value(self)?, value(self)?) {
                // This is how a negative constant is written.
                (BinaryOp::Subtract, Value::Integer(zero), Value::Integer(size)) if zero.is_zero() && size > zero => {
                    return Ok(Term::Value(Value::Integer(-size)));
                }
                (op, left, right) => Step::Binary(op, left, right),
            },
        };
        Ok(Term::Value(self.step(step, span)))
    }

    /// Lets errors call the function in `area = function(..) {..}` by that name.
    fn name_function(&mut self, place: &Place<'a>, value: &Value<'a>) {
        if let (&Root::Global(name), [], &Value::Result(step)) = (&place.root, &place.keys[..], value)
            && let Step::Function(function) = &mut self.steps[step].0
        {
            function.name = name;
        }
    }

    fn may_be_structure(&self, value: &Value<'a>) -> bool {
        matches!(*value, Value::Result(step) if !matches!(self.steps[step].0, Step::Binary(..)))
    }
}

fn binary(primitive: &str) -> BinaryOp {
    match primitive {
        "@add" => BinaryOp::Add,
        "@subtract" => BinaryOp::Subtract,
        "@multiply" => BinaryOp::Multiply,
        "@divide" => BinaryOp::Divide,
        "@remainder" => BinaryOp::Remainder,
        "@shift_left" => BinaryOp::ShiftLeft,
        "@shift_right" => BinaryOp::ShiftRight,
        "@bit_and" => BinaryOp::And,
        "@bit_or" => BinaryOp::Or,
        "@bit_xor" => BinaryOp::Xor,
        "@less" => BinaryOp::Less,
        "@less_or_equal" => BinaryOp::LessOrEqual,
        "@greater" => BinaryOp::Greater,
        "@greater_or_equal" => BinaryOp::GreaterOrEqual,
        "@equal" => BinaryOp::Equal,
        _ => unreachable!("the prelude names no other primitive"),
    }
}
