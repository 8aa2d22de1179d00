//! Linking a formula: a function that no global holds, and whose names are checked before it ever runs.

use std::sync::Arc;

use odc_syntax::diagnostics::{ErrorKind, Outcome};

use super::Vm;
use super::function::Unit;
use crate::bytecode::{Image, Line, Op, Prototype};
use crate::heap::Value;
use crate::runtime::names;

impl Vm {
    /// The function that the only line of `image` would define. It is kept until the run ends.
    pub fn link_formula(&mut self, image: Image, parameters: &[&str]) -> Outcome<Value> {
        let unit = self.link(Arc::new(image))?.unit;
        let reads = unit.image.prototypes().flat_map(|code| undefined_reads(&unit, code).map(move |read| (code, read)));
        if let Some((code, (pc, name))) = reads.min_by_key(|(code, (pc, _))| code.notes[*pc].span.start) {
            let fault = names::undefined(self, ErrorKind::Name, name, code.calls_result_of(pc));
            let place = unit.image.source.place(code.notes[pc].span);
            return Err(fault.suggesting(name, parameters.iter().copied()).at(place));
        }
        let [(Line::Define { constant, .. }, _)] = unit.image.lines[..] else {
            unreachable!("a formula's front end delivers one definition")
        };
        Ok(unit.constants[constant as usize].get())
    }
}

/// The positions and names of the reads of unassigned globals. A name that has a stand-in is read by another instruction.
fn undefined_reads<'a>(unit: &'a Unit, code: &'a Prototype) -> impl Iterator<Item = (usize, &'a str)> {
    code.ops.iter().enumerate().filter_map(move |(pc, op)| {
        let &Op::GetGlobal { global, .. } = op else { return None };
        // Under dynamic binding, the parameters are globals too.
        let usage = &unit.image.globals[global as usize];
        (unit.globals[global as usize].get() == Value::UNSET && !usage.rebound).then_some((pc, &*usage.name))
    })
}
