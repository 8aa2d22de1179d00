//! Types and procs in words: for errors, and for the dump of an expanded type.
//!
//! The same text can be right in one type and wrong in another. So an error marks the text, and its help says which
//! instance or which copy it was found in, and what made that.

use odc_syntax::diagnostics::clip;
use odc_syntax::diagnostics::render::{dump, location};
use odc_syntax::source::Span;
use odc_syntax::{Fault, Outcome};

use super::{BodyId, Copied, Module, Part, Proc, Signature, TypeId, Types};
use crate::o3::kind::Kind;
use crate::o3::syntax;

impl Types<'_> {
    /// `$T$p`
    pub fn proc_name(&self, holder: TypeId, name: &str) -> String {
        format!("${}${}", self[holder].name, clip(name))
    }

    /// The name under which a body was written.
    pub fn body_name(&self, body: BodyId) -> String {
        self.proc_name(self.body(body).origin, self.body(body).name)
    }

    /// Where the name of a body stands. A predefined one is blamed on what copied it, or else on `otherwise`.
    pub fn span_of(&self, part: Part, otherwise: Span) -> Span {
        let written = self.syntax_of(part.body).map(|proc| syntax::part(proc, Kind::Name).span());
        written.or(part.copied.map(|copied| copied.operation)).unwrap_or(otherwise)
    }

    /// Says of an error in `part` how that came to be in `owner`.
    pub fn in_part(&self, fault: Fault, owner: TypeId, part: Part) -> Fault {
        let Some(copied) = part.copied else { return self.in_type(fault, owner) };
        let (body, owner) = (self.body_name(part.body), &self[owner].name);
        add_help(fault, format!("this is the body of `{body}`, copied into `{owner}` {}", self.by(copied)))
    }

    /// Says of an error in the text of a generic module which instance has it.
    pub fn in_type(&self, fault: Fault, id: TypeId) -> Fault {
        let is_inside =
            |span: Span| fault.place.as_ref().is_some_and(|place| span.range().contains(&(place.span.start as usize)));
        // An error of an inner expansion passes through the outer ones, which may be instances of the same module.
        let is_innermost = self.unfinished.last().is_none_or(|&last| last == id);
        if self[id].arguments.is_empty()
            || !is_innermost
            || !self[id].module.syntax.is_some_and(|it| is_inside(it.span()))
        {
            return fault;
        }
        add_help(fault, format!("this is in `{}`, which is first named at {}", self[id].name, self.at(self[id].span)))
    }

    /// Says of an error in a metaproc which call in the text of `target` led to it.
    pub(super) fn in_metaproc(&self, fault: Fault, target: TypeId, call: Span) -> Fault {
        if self.unfinished.last() != Some(&target) {
            return fault;
        }
        add_help(fault, format!("this runs for `{}`, from the statement at {}", self[target].name, self.at(call)))
    }

    pub(super) fn outside_bound(
        &self,
        module: &Module<'_>,
        name: &str,
        bound: TypeId,
        given: &str,
        span: Span,
    ) -> Fault {
        let (name, owner, bound) = (clip(name), clip(module.name), &self[bound].name);
        self.error(span, format!("the parameter `{name}` of `{owner}` is bounded by `{bound}`, but is given {given}"))
    }

    /// `proc(int, string):bool`
    pub(super) fn show(&self, signature: &Signature) -> String {
        let result = signature.result.map_or(String::new(), |result| format!(":{}", self[result].name));
        format!("proc({}){result}", self.names(&signature.parameters))
    }

    /// Shows an expanded type on standard error, with where each signature and each body came from.
    pub(super) fn dump(&self, id: TypeId) -> Outcome<()> {
        let line = |indent: usize, text: String| {
            dump(format_args!("{:indent$}{text}\n", ""));
            self.poll(self[id].span)
        };
        line(0, format!("type {}", self[id].name))?;
        for &supertype in &self[id].supertypes {
            line(2, format!("supertype {}", self[supertype].name))?;
        }
        for (name, &of) in self[id].variables.iter() {
            line(2, format!("var {name}:{}", self[of].name))?;
        }
        for (name, proc) in self[id].procs.iter() {
            line(2, format!("{name} = {}", proc.signature.as_ref().map_or("?".into(), |it| self.show(it))))?;
            self.sources(proc).try_for_each(|source| line(4, source))?;
        }
        Ok(())
    }

    /// Where each signature that was merged came from, and each part in the order in which they run.
    fn sources(&self, proc: &Proc<'_>) -> impl Iterator<Item = String> {
        let signatures = proc.signature_sources.iter();
        let parts = proc.definition.iter().flat_map(move |definition| {
            definition.parts().enumerate().filter_map(move |(position, part)| {
                let role = match position.cmp(&definition.main_position()) {
                    std::cmp::Ordering::Less => "before",
                    std::cmp::Ordering::Equal => "body",
                    std::cmp::Ordering::Greater => "after",
                };
                let copied = part.copied?;
                let is_direct = copied.from == self.body(part.body).origin;
                let through = if is_direct { String::new() } else { format!(" through {}", self[copied.from].name) };
                Some(format!("{role} {}{through}, {}", self.body_name(part.body), self.by(copied)))
            })
        });
        signatures.map(|&copied| format!("signature from {}, {}", self[copied.from].name, self.by(copied))).chain(parts)
    }

    fn by(&self, Copied { operation, own_call, .. }: Copied) -> String {
        let caller = if own_call == operation { String::new() } else { format!(", called from {}", self.at(own_call)) };
        format!("by the statement at {}{caller}", self.at(operation))
    }

    fn at(&self, span: Span) -> String {
        location(&self.source.place(span))
    }
}

fn add_help(mut fault: Fault, help: String) -> Fault {
    fault.help = Some(match fault.help.take() {
        Some(earlier) => format!("{earlier} ({help})"),
        None => help,
    });
    fault
}
