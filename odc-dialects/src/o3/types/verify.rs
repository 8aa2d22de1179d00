//! The tests that a finished type must pass, apart from the check of its bodies' statements.
//!
//! They are what makes a call safe: a value's own method takes all that the static type's takes, and gives what that
//! promises. Only direct supertypes are looked at, since each of those is verified against its own.

use std::rc::Rc;

use foldhash::HashSet;
use odc_syntax::Outcome;
use odc_syntax::diagnostics::clip;
use odc_syntax::source::Span;

use super::{ANY, Definition, Signature, Sort, TypeId, Types};
use crate::o3::kind::Kind;
use crate::o3::syntax::part;

impl Types<'_> {
    /// Finishes a type and tests it. No expansion may be under way.
    pub fn verify(&mut self, id: TypeId) -> Outcome<()> {
        let span = self[id].span;
        self.verify_bounds(id, span)?;
        self.read(id, span)?;
        if self[id].module.syntax.is_none() {
            return Ok(());
        }
        for supertype in [&self[id].supertypes[..], &[ANY]].concat() {
            self.verify_methods(id, supertype, span)?;
        }
        if self[id].module.sort == Sort::Metacluster {
            self[id].procs.names().collect::<Vec<_>>().into_iter().try_for_each(|name| self.verify_proc(id, name))?;
        }
        Ok(())
    }

    fn verify_bounds(&mut self, id: TypeId, span: Span) -> Outcome<()> {
        let (module, arguments) = (Rc::clone(&self[id].module), Rc::clone(&self[id].arguments));
        for ((name, bound), &argument) in module.parameters.iter().zip(arguments.iter()) {
            let bound = bound.map_or(Ok(ANY), |bound| self.resolve_in(bound, id))?;
            if !self.is_subtype(argument, bound, span)? {
                return Err(self.outside_bound(&module, name, bound, &format!("`{}`", self[argument].name), span));
            }
        }
        Ok(())
    }

    fn verify_methods(&mut self, id: TypeId, supertype: TypeId, span: Span) -> Outcome<()> {
        self.read(supertype, span)?;
        for name in self[supertype].procs.names().collect::<Vec<_>>() {
            self.poll(span)?;
            let Some(promised) = self.method(supertype, name, span)? else { continue };
            let message = match self.method(id, name, span)? {
                // A type need not have its own `print` and `tostr`.
                None if supertype == ANY => continue,
                None => {
                    let (lower, upper) = (&self[id].name, &self[supertype].name);
                    format!("`{lower}` lacks the method `{}` of its supertype `{upper}`", clip(name))
                }
                Some(own) if self.can_stand_for(&own, &promised, 1, span)? => continue,
                Some(own) => format!(
                    "`{}` is `{}`, and cannot stand for `{}`, which is `{}`",
                    self.proc_name(id, name),
                    self.show(&own),
                    self.proc_name(supertype, name),
                    self.show(&promised)
                ),
            };
            let written = self[id].procs.get(name).and_then(|proc| proc.syntax);
            return Err(self.error(written.map_or(span, |proc| part(proc, Kind::Name).span()), message));
        }
        Ok(())
    }

    fn verify_proc(&mut self, id: TypeId, name: &str) -> Outcome<()> {
        let span = self[id].span;
        let proc = self.proc(id, name, span)?;
        match (proc.signature.clone(), proc.definition.clone()) {
            (Some(signature), Some(definition)) => self.verify_parts(id, name, &signature, &definition),
            (None, Some(definition)) => {
                let fault = self.lacks(id, name, "signature", self.span_of(definition.main, span));
                Err(self.in_part(fault, id, definition.main))
            }
            (_, None) if self[id].has_constructor() => {
                let help = "a type whose `create` has a body needs a body for each signature";
                Err(self.lacks(id, name, "body", span).with_help(help))
            }
            (_, None) => Ok(()),
        }
    }

    fn verify_parts(&mut self, id: TypeId, name: &str, signature: &Signature, definition: &Definition) -> Outcome<()> {
        let (span, mut passed) = (self[id].span, HashSet::default());
        for (position, &part) in definition.parts().enumerate() {
            self.poll(span)?;
            let is_main = position == definition.main_position();
            if !passed.insert((part.body, is_main)) {
                continue;
            }
            let header = self.body(part.body).header.clone();
            let suits = if is_main {
                self.can_stand_for(&header, signature, 0, span)?
            } else {
                header.parameters.len() <= signature.parameters.len() && self.accepts(&header, signature, 0, span)?
            };
            if !suits {
                let role = if is_main { "the body of" } else { "advice to" };
                let (proc, own, wanted) = (self.proc_name(id, name), self.show(&header), self.show(signature));
                let message = format!("a `{own}` cannot be {role} `{proc}`, which is `{wanted}`");
                return Err(self.in_part(self.error(self.span_of(part, span), message), id, part));
            }
        }
        Ok(())
    }

    /// Whether `own` can answer the calls of `promised`. The first `skipped` parameters are not compared.
    fn can_stand_for(&mut self, own: &Signature, promised: &Signature, skipped: usize, span: Span) -> Outcome<bool> {
        if own.parameters.len() != promised.parameters.len() || !self.accepts(own, promised, skipped, span)? {
            return Ok(false);
        }
        match own.result.zip(promised.result) {
            Some((own, promised)) => self.is_subtype(own, promised, span),
            None => Ok(own.result == promised.result),
        }
    }

    fn accepts(&mut self, own: &Signature, promised: &Signature, skipped: usize, span: Span) -> Outcome<bool> {
        for (&taken, &given) in own.parameters.iter().zip(promised.parameters.iter()).skip(skipped) {
            if !self.is_subtype(given, taken, span)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
