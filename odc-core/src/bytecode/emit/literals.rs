//! Emitting maps and formatted strings.

use foldhash::HashSet;
use odc_syntax::source::Span;
use odc_syntax::tree::{Expr, ExprKind, FormatPart, FormatSpec, Literal};

use super::{Emitter, Goal, OVERHEAD, append};
use crate::bytecode::{Constant, LONGEST_RECORD_KEY, MOST_RECORD_KEYS, Op, Piece, Register};

impl Emitter<'_> {
    /// A literal whose keys are a few different short strings is a record.
    pub(super) fn map(&mut self, entries: &[(Expr, Expr)], goal: Goal, span: Span) {
        let (base, count) = (self.window(goal), entries.len() as u32);
        let keys = record_keys(entries);
        for (key, value) in entries {
            if keys.is_none() {
                self.temporary(key);
            }
            self.temporary(value);
        }
        let op = match keys {
            Some(keys) => {
                keys.iter().for_each(|key| self.keep_name(key));
                Op::Record { base, count, constant: self.constant(Constant::Shape(keys)) }
            }
            None => Op::Map { base, count: 2 * count },
        };
        self.emit(op, span);
        self.deliver(base, goal, span);
    }

    pub(super) fn format(&mut self, parts: &[FormatPart], goal: Goal, span: Span) {
        let (base, mut pieces) = (self.window(goal), Vec::with_capacity(parts.len()));
        // A value is shown as it is when it is reached, so one that later code could change is formatted at once.
        let may_change =
            |part: &FormatPart| matches!(part, FormatPart::Value(value, _) if !value.is_plain(changes_nothing));
        let last_change = parts.iter().rposition(may_change).unwrap_or(0);
        for (index, part) in parts.iter().enumerate() {
            pieces.push(match part {
                FormatPart::Text(text) => {
                    self.keep_name(text);
                    Piece::Text(text.clone())
                }
                FormatPart::Value(value, spec) if index < last_change => {
                    let own = self.allocate();
                    self.temporary(value);
                    self.fill_template(own, vec![Piece::Value(*spec)], value.span);
                    Piece::Value(FormatSpec::default())
                }
                FormatPart::Value(value, spec) => {
                    self.temporary(value);
                    Piece::Value(*spec)
                }
            });
        }
        self.fill_template(base, pieces, span);
        self.deliver(base, goal, span);
    }

    /// Formats all the registers above `base`, and frees them.
    fn fill_template(&mut self, base: Register, pieces: Vec<Piece>, span: Span) {
        self.options.keep(size_of_val(&pieces[..]) + OVERHEAD);
        let template = append(self.options, &mut self.code.templates, pieces.into());
        self.emit(Op::Format { base, count: self.height - base - 1, template }, span);
        self.height = base + 1;
    }
}

fn record_keys(entries: &[(Expr, Expr)]) -> Option<Box<[Box<str>]>> {
    let mut seen = HashSet::default();
    let keys = Some(entries).filter(|all| all.len() <= MOST_RECORD_KEYS)?.iter().map(|(key, _)| {
        let ExprKind::Literal(literal) = &key.kind else { return None };
        let Literal::Text(text) = &**literal else { return None };
        (text.len() <= LONGEST_RECORD_KEY && seen.insert(text)).then(|| text.clone())
    });
    keys.collect()
}

/// Whether this part of an expression, by itself, leaves every list, map and object as it is.
fn changes_nothing(kind: &ExprKind) -> bool {
    use odc_syntax::tree::StepKind::{Call, Method};
    let calls =
        matches!(kind, ExprKind::Path(_, steps) if steps.iter().any(|step| matches!(step.kind, Call(_) | Method(..))));
    !calls && !matches!(kind, ExprKind::Assign(_) | ExprKind::New(..))
}
