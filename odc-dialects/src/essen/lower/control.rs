//! Blocks that run where they stand.
//!
//! `if`, `while` and `for` are functions in globals that a program may replace at any time. So a call of one with blocks
//! is built twice: as plain control flow, behind a *guard* that the global's revision is still 0, and as an
//! ordinary call with the blocks as values. The second is in a closure, which keeps it out of the way of the first.

use odc_syntax::tree::{Expr, ExprKind, Loop};

use super::{Lowerer, Need};
use crate::essen::steps::{Block, Place, Root, Value};

/// The code inside this many guards is built once more for each. Deeper calls are ordinary ones.
pub(super) const MOST_GUARDS: usize = 16;

impl<'a> Lowerer<'a> {
    /// The call of `callee`, if that is likely to be a standard function that runs these blocks.
    pub(super) fn guarded(&mut self, callee: &Place<'a>, arguments: &[Value<'a>], need: Need) -> Option<Expr> {
        let (&Root::Global(name), [], 1..) = (&callee.root, &callee.keys[..], self.guards_left) else { return None };
        // A constant as the condition could be a block, which must not be built twice with all its guards.
        let (condition, rest) = match (name, arguments) {
            ("if", [condition, rest @ ..]) if !rest.is_empty() && as_block(condition).is_none() => {
                (Some(condition), rest)
            }
            ("while", [_, _]) | ("for", [_, _, _, _]) => (None, arguments),
            _ => return None,
        };
        let blocks = rest.iter().map(as_block).collect::<Option<Vec<_>>>()?;

        let guards_left = std::mem::replace(&mut self.guards_left, 0);
        let ordinary = self.closure("<block>", |lowerer| lowerer.call_place(callee, arguments));
        self.guards_left = guards_left - 1;
        let plain = match condition {
            Some(condition) => self.conditional(condition, &blocks, need),
            None => self.repetition(&blocks, need),
        };
        self.guards_left = guards_left;

        let (cell, unlikely) = (self.cell(name), self.support("unlikely", Vec::new()));
        let ordinary = vec![unlikely, self.call(ordinary, Vec::new())];
        Some(self.choice(self.field(cell, "revision"), self.make(ExprKind::Block(ordinary)), plain))
    }

    pub(super) fn call_place(&mut self, callee: &Place<'a>, arguments: &[Value<'a>]) -> Expr {
        let (callee, arguments) = (self.read(callee), self.values(arguments));
        self.call(callee, arguments)
    }

    /// After the first branch, `blocks` has pairs of a condition and a branch, and perhaps a last branch.
    fn conditional(&mut self, condition: &Value<'a>, blocks: &[&Block<'a>], need: Need) -> Expr {
        let mut arms = vec![(self.truth(condition), self.inline(blocks[0], need))];
        let (pairs, last) = blocks[1..].as_chunks();
        for [test, branch] in pairs.iter().take_while(|_| !self.options.should_stop()) {
            arms.push((self.inline(test, Need::Truth), self.inline(branch, need)));
        }
        let otherwise = if let [last] = last { self.inline(last, need) } else { self.null(need) };
        self.make(ExprKind::If(arms, Box::new(otherwise)))
    }

    /// `blocks` are those of `while` or of `for`.
    fn repetition(&mut self, blocks: &[&Block<'a>], need: Need) -> Expr {
        let (first, test, step) = match *blocks {
            [first, test, step, _] => (Some(first), test, Some(step)),
            _ => (None, blocks[0], None),
        };
        let [first, step] = [first, step].map(|block| block.map(|block| self.inline(block, Need::Effect)));
        let (test, body) = (self.inline(test, Need::Truth), self.inline(blocks[blocks.len() - 1], Need::Effect));
        self.looping(first, Loop { test, step, body }, need)
    }

    pub(super) fn repeat(&mut self, body: &Value<'a>, test: &Value<'a>, need: Need) -> Expr {
        let Some((body, test)) = as_block(body).zip(as_block(test)) else {
            return self.support_on("repeat", &[body, test]);
        };
        let both = vec![self.inline(body, Need::Effect), self.inline(test, Need::Truth)];
        self.looping(
            None,
            Loop { test: self.make(ExprKind::Block(both)), step: None, body: Expr::zero(self.span) },
            need,
        )
    }

    fn looping(&mut self, first: Option<Expr>, parts: Loop, need: Need) -> Expr {
        let rest = [self.make(ExprKind::Loop(Box::new(parts))), self.null(need)];
        self.make(ExprKind::Block(first.into_iter().chain(rest).collect()))
    }

    /// `&&` or `||`, as `join` makes it.
    pub(super) fn logical(&mut self, join: fn(Vec<Expr>) -> ExprKind, left: &Value<'a>, right: &Value<'a>) -> Expr {
        let left = self.truth(left);
        let right = match right {
            Value::Block(block) => self.inline(block, Need::Truth),
            &Value::Result(step) if matches!(self.row.results[step], super::Atom::Local(_)) => {
                self.support_on("force", &[right])
            }
            _ => self.truth(right),
        };
        self.make(join(vec![left, right]))
    }

    /// `return(value)`
    pub(super) fn leave(&mut self, value: &Value<'a>) -> Expr {
        let value = self.value(value);
        if !self.frame.is_in_closure {
            return self.make(ExprKind::Return(Box::new(value)));
        }
        let call = self.frame.call.unwrap_or_else(|| self.fresh());
        self.frame.call = Some(call);
        self.support("leave", vec![self.variable(call), value])
    }
}

fn as_block<'a, 'b>(value: &'b Value<'a>) -> Option<&'b Block<'a>> {
    if let Value::Block(block) = value { Some(block) } else { None }
}
