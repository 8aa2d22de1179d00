//! The IR as text. It shows no addresses, so that it can be compared from run to run.

use std::fmt::{self, Display, Formatter};

use odc_core::Value;

use super::{Condition, End, Expected, Flow, FrameStateId, Graph, Guard, Id, Op, Sign, Slot, Target};

impl Display for Graph {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        for id in Flow::of(self).order {
            let block = &self[id];
            writeln!(out, "b{}:", id.0)?;
            for &node in block.phis.iter().chain(&block.body) {
                let result =
                    if self.kind(node) == super::Kind::Nothing { String::new() } else { format!("v{} = ", node.0) };
                let text = format!("{result}{} {}", self[node].op, self.list(&self[node].operands));
                writeln!(
                    out,
                    "  {}{}",
                    text.trim_end(),
                    self[node].state.map_or(String::new(), |state| format!("  [{}]", self.exit(state)))
                )?;
            }
            match block.end {
                End::Open => Ok(()),
                End::Jump(next) => writeln!(out, "  jump b{}", next.0),
                End::Branch(condition, operands, [yes, no]) => {
                    writeln!(out, "  if {condition} {} then b{} else b{}", self.list(&operands), yes.0, no.0)
                }
                End::Return(result) => writeln!(out, "  return {}", self.list(&[result])),
                End::Exit(state) => writeln!(out, "  exit [{}]", self.exit(state)),
            }?;
        }
        Ok(())
    }
}

impl Graph {
    fn list(&self, nodes: &[Id]) -> String {
        let names = nodes.iter().map(|&node| {
            let op = self[node].op;
            if op.is_constant() {
                op.to_string()
            } else if let Op::Virtual(_) | Op::SmallToBool = op {
                format!("{op}({})", self.list(&self[node].operands))
            } else {
                format!("v{}", node.0)
            }
        });
        names.collect::<Vec<_>>().join(", ")
    }

    fn exit(&self, state: FrameStateId) -> String {
        let frames = self.frames(state).map(|frame| {
            let values: Vec<_> = frame.registers.iter().map(|&(_, node)| node).collect();
            format!("{}@{}({})", frame.function.prototype.name, frame.pc, self.list(&values))
        });
        let stores = self[state].deferred.iter().map(|store| {
            format!("; store {} {}", store.slot, self.list(&[&store.address[..], &[store.number]].concat()))
        });
        let frames = frames.collect::<Vec<_>>().join(" in ");
        format!("{}: {frames}{}", self[state].reason.name(), stores.collect::<String>())
    }
}

impl Display for Op {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        let text = match *self {
            Self::Constant(value) => describe(value),
            Self::Int128Constant(bits, Sign::Signed) => format!("{}i128", bits as i128),
            Self::Int128Constant(bits, Sign::Either | Sign::Unsigned) => format!("{bits}u128"),
            Self::Parameter(register) => format!("register {register}"),
            Self::Phi(_) => "phi".into(),
            Self::Guard(Guard::Layout(class)) => format!("guard {}", describe_layout(class)),
            Self::Guard(Guard::Holds(condition)) => format!("guard {condition}"),
            Self::Guard(guard) => format!("guard {guard:?}").to_lowercase(),
            Self::Assume(class) => format!("assume {}", describe_layout(class)),
            Self::InBounds => "in bounds".into(),
            Self::Select(condition, _) => format!("select {condition}"),
            Self::Arithmetic(op) => op.symbol().into(),
            Self::SmallToBool => "small to bool".into(),
            Self::FlagToSmall => "flag to small".into(),
            Self::UnboxInt128(sign) => format!("unbox {}", int128_type(sign == Sign::Signed)),
            Self::Int128Arithmetic { op, is_signed, .. } => format!("{} {}", int128_type(is_signed), op.symbol()),
            Self::ClearOfSign => "clear of sign".into(),
            Self::BoxInt128 => "box int128".into(),
            Self::Int128ToSmall => "int128 to small".into(),
            Self::StringLength => "string length".into(),
            Self::StringRank => "string rank".into(),
            Self::AsciiCode => "ascii code".into(),
            Self::AsciiString => "ascii string".into(),
            Self::ExactFloat => "exact float".into(),
            Self::FloatConstant(bits) => format!("{:?}f", f64::from_bits(bits)),
            Self::UnboxFloat => "unbox float".into(),
            Self::ToFloat => "to float".into(),
            Self::FloatArithmetic(op) => format!("float {}", op.symbol()),
            Self::FloatNegate => "float negate".into(),
            Self::FloatFunction(builtin) | Self::FloatToSmall(builtin) => format!("float {}", builtin.name()),
            Self::BoxFloat => "box float".into(),
            Self::NewRecord(shape) => format!("new {}", describe_layout(shape)),
            Self::NewClosure(_) => "new closure".into(),
            Self::Extend(shape) => format!("extend to {}", describe_layout(shape)),
            Self::Load(slot) => format!("load {slot}"),
            Self::Store(slot) => format!("store {slot}"),
            Self::NewObject(class) => format!("new {}", describe_layout(class)),
            Self::NewList => "new list".into(),
            Self::Push => "push".into(),
            Self::Virtual(class) => {
                format!("virtual {}", if class == Value::ZERO { "list".into() } else { describe_layout(class) })
            }
            Self::Call { target, gives: Expected::Integer(guard) } => {
                format!("call for {} {target}", format!("{guard:?}").to_lowercase())
            }
            Self::Call { target, gives: Expected::Value } => format!("call {target}"),
            Self::Call { target, gives: Expected::ValueOrError } => format!("try {target}"),
            Self::Poll => "poll".into(),
            Self::GuardStack => "guard stack".into(),
            Self::GuardDepth(calls) => format!("guard depth {calls}"),
            Self::Fuel(0 | 1) => "fuel".into(),
            Self::Fuel(units) => format!("fuel of {units}"),
        };
        out.write_str(&text)
    }
}

impl Display for Condition {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Signed(op) => op.symbol(),
            Self::Within => "within",
            Self::Truthy(_) => "truthy",
            Self::Float(op) => return write!(out, "float {}", op.symbol()),
        })
    }
}

impl Display for Slot {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Global(global) => write!(out, "global {}", global.name),
            Self::Class => out.write_str("class"),
            Self::Field(class, index) => {
                write!(out, ".{}", class.class().as_ref().map_or("", |class| &class.fields[index as usize]))
            }
            Self::Shape => out.write_str("shape"),
            Self::Family => out.write_str("family"),
            Self::Method(position) => write!(out, "method {position}"),
            Self::Values => out.write_str("values"),
            Self::Entry(position) => write!(out, "entry {position}"),
            Self::Code => out.write_str("code"),
            Self::Receiver => out.write_str("receiver"),
            Self::Length => out.write_str("length"),
            Self::Elements => out.write_str("elements"),
            Self::Element => out.write_str("element"),
            Self::Captured(position) => write!(out, "captured {position}"),
            Self::Cell => out.write_str("cell"),
        }
    }
}

impl Display for Target {
    fn fmt(&self, out: &mut Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Function(function) => out.write_str(&function.prototype.name),
            Self::Native(native) => write!(out, "native {}", native.function_name()),
            Self::Binary(op, _) => write!(out, "engine {}", op.symbol()),
            Self::Instruction(function, pc) => write!(out, "engine {}@{pc}", function.prototype.name),
            Self::Value(..) => out.write_str("value"),
            Self::Unwind(function, pc) => write!(out, "unwind {}@{pc}", function.prototype.name),
        }
    }
}

fn int128_type(is_signed: bool) -> &'static str {
    if is_signed { "i128" } else { "u128" }
}

fn describe(value: Value) -> String {
    match value.class() {
        Some(class) => class.name.to_string(),
        None if value == Value::UNSET => "unset".into(),
        None if value == Value::FAILED => "failed".into(),
        None if value.plain() != value => {
            if value == Value::NULL {
                "null".into()
            } else {
                value.is_true().to_string()
            }
        }
        None if value.is_callable() && !value.function_name().is_empty() => value.function_name().into(),
        None => value.as_i128().map_or_else(|| format!("<{}>", value.kind()), |integer| integer.to_string()),
    }
}

fn describe_layout(layout: Value) -> String {
    let Some(shape) = layout.list() else { return describe(layout) };
    let keys: Vec<_> = shape.elements().iter().map(|key| key.get().text().unwrap_or_default().to_owned()).collect();
    format!("#{{{}}}", keys.join(", "))
}
