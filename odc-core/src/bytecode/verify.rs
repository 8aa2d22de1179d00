//! The bytecode verifier.
//!
//! The interpreter reads registers and instructions without bounds checks, and the compiler reads a function in
//! one pass. Both trust the emitter, which any front end feeds. Debug builds and the fuzzers check here what they trust.

use super::{Constant, Fallback, Image, Line, Liveness, Op, Piece, Prototype};

/// Liveness takes time and memory in proportion to instructions times registers.
const MOST_ANALYSED: usize = 1 << 16;

type Verdict = Result<(), String>;

/// What is wrong with `image`, if anything.
pub(super) fn verify(image: &Image) -> Verdict {
    let mut starts = Vec::new();
    for (line, _) in &image.lines {
        match *line {
            Line::Evaluate { start, .. } => starts.push(start),
            Line::Define { global, constant } => {
                let defined = image.constants.get(constant as usize);
                require(matches!(defined, Some(Constant::Function(_) | Constant::Class(_))), "a line defines no code")?;
                require((global as usize) < image.globals.len(), "a line defines no global")?;
            }
            Line::Import(_) | Line::Invalid(_) | Line::Quit => {}
        }
    }
    image.prototypes().try_for_each(|code| {
        let verdict =
            if std::ptr::eq(code, &*image.main) { body(image, code, starts.clone()) } else { function(image, code) };
        verdict.map_err(|flaw| format!("{flaw}, in the {code}"))
    })
}

fn function(image: &Image, code: &Prototype) -> Verdict {
    require(code.ops.first() == Some(&Op::Enter), "a function does not start with `Enter`")?;
    require(code.arity < code.registers, "a parameter has no register")?;
    body(image, code, vec![0])?;
    if code.ops.len() * code.registers as usize > MOST_ANALYSED {
        return Ok(());
    }
    let liveness = Liveness::of(code, 0..code.ops.len() as u32);
    let is_defined = liveness.before(0).iter().all(|register| code.parameters().contains(&register));
    require(is_defined, "a register is read before it is assigned")
}

/// Checks the tables of `code`, and each instruction that can be reached from `pending`.
fn body(image: &Image, code: &Prototype, mut pending: Vec<u32>) -> Verdict {
    require(code.notes.len() == code.ops.len(), "an instruction has no note")?;
    for (site, ops) in (0..).zip(&code.loops) {
        let is_headed = [Op::LoopHeader { site }, Op::Checkpoint { site }]
            .iter()
            .any(|op| code.ops.get(ops.start as usize) == Some(op));
        require(is_headed && ops.end as usize <= code.ops.len(), "a loop does not cover its own instructions")?;
    }
    for rebinding in &code.rebindings {
        let exists = rebinding.saved < code.registers && (rebinding.global as usize) < image.globals.len();
        require(exists, "a dynamic binding names what is not there")?;
    }
    for handler in &code.handlers {
        let is_after =
            handler.target >= handler.ops.end && handler.error.is_none_or(|register| register < code.registers);
        require(is_after, "a handler does not follow its `try`")?;
        pending.push(handler.target);
    }
    let mut is_checked = vec![false; code.ops.len()];
    while let Some(pc) = pending.pop() {
        let is_checked = is_checked.get_mut(pc as usize).ok_or("control leaves the code")?;
        if !std::mem::replace(is_checked, true) {
            let op = code.ops[pc as usize];
            instruction(image, code, pc, op).map_err(|flaw| format!("{flaw} at {pc}"))?;
            pending.extend(op.target().into_iter().chain(op.falls_through().then_some(pc + 1)));
        }
    }
    Ok(())
}

fn instruction(image: &Image, code: &Prototype, pc: u32, op: Op) -> Verdict {
    // The collector clears the registers from the height on.
    let height = code.notes[pc as usize].height;
    let mut is_within = height <= code.registers && op.destination().is_none_or(|register| register < height);
    op.each_source(|register| is_within &= register < height);
    require(is_within, "a register is not in use")?;

    // Whatever repeats must take fuel and poll.
    if let Some(target) = op.target().filter(|&target| target <= pc) {
        let closes = |ops: &std::ops::Range<u32>| ops.start == target && ops.contains(&pc);
        let is_back_edge = matches!(code.ops[target as usize], Op::LoopHeader { site } if code.loops.get(site as usize).is_some_and(closes));
        require(is_back_edge, "a backward jump closes no loop")?;
    }

    let (index, length) = match op {
        Op::Enter => return require(pc == 0, "`Enter` is not first"),
        Op::Compare { op, .. } | Op::CompareSmall { op, .. } => {
            return require(op.is_comparison(), "this compares nothing");
        }
        Op::LoopHeader { site } | Op::Checkpoint { site } => (site, code.loops.len()),
        Op::Constant { index, .. } => (index, image.constants.len()),
        Op::GetGlobal { global, .. } | Op::SaveGlobal { global, .. } | Op::SetGlobal { global, .. } => {
            (global, image.globals.len())
        }
        Op::GetMember { site, .. } | Op::SetMember { site, .. } | Op::CallMember { site, .. } => {
            (site, code.members.len())
        }
        Op::Call { site, .. } | Op::New { site, .. } => (site, code.call_sites as usize),
        Op::GetGlobalOr { fallback, global, constant, .. } => {
            let has_none = matches!(fallback, Fallback::Pi | Fallback::E | Fallback::LastValue);
            require(has_none || (constant as usize) < image.constants.len(), "a fallback is missing")?;
            (global, image.globals.len())
        }
        Op::Record { count, constant, .. } => {
            let fits = matches!(image.constants.get(constant as usize), Some(Constant::Shape(keys)) if keys.len() == count as usize);
            return require(fits, "a record does not fit its shape");
        }
        Op::Closure { constant, .. } => {
            let takes_captures =
                matches!(image.constants.get(constant as usize), Some(Constant::Function(code)) if code.is_method);
            return require(takes_captures, "a closure has no code");
        }
        Op::Format { count, template, .. } => {
            let operands = |pieces: &[Piece]| pieces.iter().filter(|piece| matches!(piece, Piece::Value(_))).count();
            let fits = code.templates.get(template as usize).is_some_and(|pieces| operands(pieces) == count as usize);
            return require(fits, "a formatted string does not fit its template");
        }
        Op::Grid { count, .. } => return require(count > 0, "a grid has no size"),
        Op::Small { .. }
        | Op::Bool { .. }
        | Op::Map { .. }
        | Op::GetSlot { .. }
        | Op::SetCell { .. }
        | Op::Slice { .. }
        | Op::RangeEnd { .. }
        | Op::Iterate { .. }
        | Op::Advance { .. }
        | Op::JumpIfItem { .. }
        | Op::GetItem { .. }
        | Op::Move { .. }
        | Op::Unary { .. }
        | Op::Binary { .. }
        | Op::BinarySmall { .. }
        | Op::Jump { .. }
        | Op::JumpIf { .. }
        | Op::GetElement { .. }
        | Op::SetElement { .. }
        | Op::List { .. }
        | Op::Return { .. } => return Ok(()),
    };
    require((index as usize) < length, "an index is outside its table")
}

fn require(holds: bool, flaw: &str) -> Verdict {
    if holds { Ok(()) } else { Err(flaw.into()) }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use odc_syntax::odc::resolve::front_end;
    use odc_syntax::parser::Options;
    use odc_syntax::source::Source;

    use super::*;

    #[test]
    fn each_kind_of_damage_is_found() {
        fn last(code: &mut Prototype) -> &mut Op {
            code.ops.last_mut().unwrap()
        }
        type Damage = fn(&mut Prototype);
        let damages: [(Damage, &str); 10] = [
            (|code| code.ops[0] = Op::Jump { target: 1 }, "does not start"),
            (|code| code.arity = 9, "a parameter has no"),
            (|code| code.arity = 0, "read before it is assigned"),
            (|code| _ = code.notes.pop(), "has no note"),
            (|code| code.loops[0].start += 1, "does not cover"),
            (|code| *last(code) = Op::Move { to: 0, from: 1 }, "control leaves"),
            (|code| *last(code) = Op::Jump { target: 99 }, "control leaves"),
            (|code| *last(code) = Op::Jump { target: 1 }, "closes no loop"),
            (|code| *last(code) = Op::Return { from: 9 }, "not in use"),
            (|code| code.call_sites = 0, "outside its table"),
        ];
        for (damage, flaw) in damages {
            let source = Arc::new(Source::new("", "def f(n) { while (n) n = g(n); n }"));
            let mut image = Image::compile(&source, front_end, &Options::default()).unwrap();
            assert_eq!(verify(&image), Ok(()));
            let Constant::Function(code) = &mut image.constants[0] else { panic!() };
            damage(Arc::get_mut(code).unwrap());
            assert!(verify(&image).unwrap_err().contains(flaw), "{flaw}");
        }
    }
}
