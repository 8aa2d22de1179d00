//! The order of types, and the bounds of two types in it.
//!
//! `any` is above all others without being listed as a supertype. A chain of supertypes can be as long as the program,
//! so nothing here recurses along one.

use foldhash::HashSet;
use odc_syntax::Outcome;
use odc_syntax::source::Span;

use super::{ANY, Signature, Sort, TypeId, Types};
use crate::o3::syntax::CREATE;

impl Types<'_> {
    /// Whether `lower ≤ upper`. That reads `lower`, unless the answer is plain without it.
    pub fn is_subtype(&mut self, lower: TypeId, upper: TypeId, span: Span) -> Outcome<bool> {
        if lower == upper || upper == ANY {
            return Ok(true);
        }
        Ok(self[lower].module.sort == Sort::Metacluster && self.ancestors(lower, span)?.contains(&upper))
    }

    /// The signature of the method `name` of a type, if it has one.
    pub fn method(&mut self, id: TypeId, name: &str, span: Span) -> Outcome<Option<Signature>> {
        self.read(id, span)?;
        let signature = self[id].procs.get(name).filter(|_| name != CREATE).and_then(|proc| proc.signature.clone());
        let Some(&first) = signature.as_ref().and_then(|signature| signature.parameters.first()) else {
            return Ok(None);
        };
        Ok(if self.is_subtype(id, first, span)? { signature } else { None })
    }

    /// The least type above both, unless several are equally low.
    pub(super) fn least_supertype(&mut self, one: TypeId, other: TypeId, span: Span) -> Outcome<Option<TypeId>> {
        if one == other || one == ANY || other == ANY {
            return Ok(Some(if one == other { one } else { ANY }));
        }
        let common = &self.ancestors(one, span)? & &self.ancestors(other, span)?;
        // Whatever is above a common supertype is one too, so those that are not lowest are directly above another.
        let higher: HashSet<_> = common.iter().flat_map(|&id| &self[id].supertypes).copied().collect();
        Ok(match common.difference(&higher).collect::<Vec<_>>()[..] {
            [] => Some(ANY),
            [&least] => Some(least),
            _ => None,
        })
    }

    /// The greatest type below both, among themselves, `target` and the metaclusters that are finished.
    pub(super) fn greatest_subtype(
        &mut self,
        pair: [TypeId; 2],
        target: TypeId,
        span: Span,
    ) -> Outcome<Option<TypeId>> {
        let [one, other] = pair;
        if one == ANY || other == ANY {
            return Ok(Some(if one == ANY { other } else { one }));
        }
        for (lower, upper) in [(one, other), (other, one)] {
            if self.is_subtype(lower, upper, span)? {
                return Ok(Some(lower));
            }
        }
        let mut common = Vec::new();
        for candidate in [&self.finished_metaclusters[..], &[target]].concat() {
            if self.is_subtype(candidate, one, span)? && self.is_subtype(candidate, other, span)? {
                common.push(candidate);
            }
        }
        // A type is finished after its supertypes, so only the first can be above all the others.
        for &candidate in &common {
            if !self.is_subtype(candidate, common[0], span)? {
                return Ok(None);
            }
        }
        Ok(common.first().copied())
    }

    /// A type and all above it but `any`.
    fn ancestors(&mut self, id: TypeId, span: Span) -> Outcome<HashSet<TypeId>> {
        self.read(id, span)?;
        let (mut found, mut waiting) = (HashSet::default(), vec![id]);
        while let Some(next) = waiting.pop() {
            self.poll(span)?;
            if found.insert(next) {
                waiting.extend(&self[next].supertypes);
            }
        }
        Ok(found)
    }
}
