//! The IR's operations, and what each may do.

use std::cmp::Ordering;

use odc_core::Value;
use odc_core::heap::Ref;
use odc_core::interpreter::{Function, Native};
use odc_core::runtime::Global;
use odc_syntax::tree::BinaryOp;

/// What a node does. Its operands are named in brackets.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Op {
    Constant(Value),
    /// A register's value on entry.
    Parameter(u32),
    /// `[one for each predecessor]`
    Phi(Kind),

    /// `[value, ..]`: gives `value`, or exits. What relies on the check uses this node, and so cannot move above it.
    Check(Check),
    /// `[object]`: gives `object`, which is known to have the fields of this class because of where this stands.
    Assume(Value),
    /// `[index, length]`: gives `index`, which checks elsewhere have shown to be within the length.
    InBounds,
    /// `[left, right, if so, if not]`
    Select(Condition, Kind),
    /// `[left, right]`: on small integers. It exits on overflow, unless it has no state.
    Arithmetic(BinaryOp),

    /// An unsigned integer of 128 bits, outside the heap.
    WideConstant(u128),
    /// `[value]`: the same for an integer, or exits.
    Widen,
    /// `[left, right]`: on such integers, or exits. A comparison gives a small integer.
    WideArithmetic(BinaryOp),
    /// `[wide]`: its value, which is allocated unless it is small.
    Narrow,
    /// `[wide]`: its value, or exits unless that is small.
    NarrowToSmall,

    /// `[owner, ..]`
    Load(Slot),
    /// `[owner, .., value]`
    Store(Slot),
    /// An object of this class, with fields of 0.
    NewObject(Value),
    /// `[elements]`
    NewList,
    /// `[list, value]`
    Push,
    /// `[fields]`: an object of this class, or if that is 0 a list, which only exits need.
    Virtual(Value),

    /// Calls something, and exits unless its result passes the `guess`.
    Call {
        target: Target,
        guess: Option<Check>,
    },
    /// Exits if the run should stop.
    Poll,
    /// The same, or if the stack is used up.
    CheckStack,
    /// Exits unless this many calls may start.
    CheckDepth(u32),
    /// Takes a unit of fuel, or exits.
    Fuel,
}

/// What a check asks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Check {
    Small,
    /// That it is a short integer, which costs no more to ask. Only the ranges rely on the difference,
    /// so wherever `Small` would be dropped, this is too.
    Short,
    List,
    Object,
    /// `[object, its class]`
    Class(Value),
    /// `[left, right]`
    Holds(Condition),
    /// `[left, right]`: that comparing the words is comparing the values.
    NotBothBoxed,
}

/// A comparison of two words.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Condition {
    Signed(BinaryOp),
    /// `0 <= left < right`, where `right` is not negative.
    Within,
}

/// A place in memory. Two that differ here never overlap.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Slot {
    Global(Ref<Global>),
    /// `[value]`: 0 unless it is an object.
    Class,
    /// `[object]`: its class, and the field's position.
    Field(Value, u32),
    /// `[list]`
    Length,
    /// `[list]`: the address of its elements.
    Elements,
    /// `[list, index, elements]`. Naming the list keeps it alive.
    Element,
}

/// What a call calls.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Target {
    /// `[parameters]`
    Function(Ref<Function>),
    /// `[arguments]`: a native function, which is this value.
    Native(Value),
    /// `[left, right]`: the engine's own operation, after a try on small integers.
    Binary(BinaryOp),
    /// `[the registers that it reads]`: the engine's own way to do this instruction.
    Instruction(Ref<Function>, u32),
    /// `[the same, callee]`: the callee if it is a script's function, and else as above.
    Value(Ref<Function>, u32),
}

/// What is known of a node's value from its operation alone.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Kind {
    /// There is no value, or none yet.
    Nothing,
    Small,
    List,
    /// An object, with the fields of this class if that is known.
    Object(Option<Value>),
    /// Any value.
    Unknown,
    /// Bits that the collector must not see.
    Raw,
}

/// What an operation may write.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Writes {
    Nothing,
    Slot(Slot),
    /// The lengths, buffers and elements of lists.
    Lists,
    Everything,
}

impl Op {
    /// Whether it gives its first operand, and only adds to what is known of that.
    pub fn is_refinement(self) -> bool {
        matches!(self, Self::Check(_) | Self::Assume(_) | Self::InBounds)
    }

    /// Whether it depends on nothing but its operands and the slot that it loads, and does nothing but perhaps exit.
    pub fn is_movable(self) -> bool {
        use Op::*;
        matches!(self, Check(_) | Select(..) | Arithmetic(_) | Widen | WideArithmetic(_) | NarrowToSmall | Load(_))
    }

    /// Whether the collector may run during it.
    pub fn may_collect(self) -> bool {
        matches!(self, Self::Narrow | Self::NewObject(_) | Self::NewList | Self::Push | Self::Call { .. })
    }

    pub fn writes(self) -> Writes {
        use odc_core::bytecode::Op as Instruction;
        use odc_syntax::tree::Builtin;
        match self {
            Self::Store(slot) => Writes::Slot(slot),
            Self::Push => Writes::Lists,
            Self::Call { target, .. } => match target {
                Target::Binary(_) => Writes::Nothing,
                Target::Native(native) => match native.native().and_then(|native: Ref<Native>| native.builtin) {
                    Some(Builtin::Push | Builtin::Pop) => Writes::Lists,
                    Some(_) => Writes::Nothing,
                    None => Writes::Everything,
                },
                Target::Instruction(function, pc) => match function.prototype.ops[pc as usize] {
                    Instruction::Unary { .. }
                    | Instruction::List { .. }
                    | Instruction::Grid { .. }
                    | Instruction::GetMember { .. } => Writes::Nothing,
                    _ => Writes::Everything,
                },
                Target::Function(_) | Target::Value(..) => Writes::Everything,
            },
            _ => Writes::Nothing,
        }
    }
}

impl Writes {
    pub fn covers(self, slot: Slot) -> bool {
        match self {
            Self::Nothing => false,
            Self::Slot(written) => written == slot,
            Self::Lists => matches!(slot, Slot::Length | Slot::Elements | Slot::Element),
            Self::Everything => true,
        }
    }
}

impl Condition {
    pub const EQUAL: Self = Self::Signed(BinaryOp::Equal);
    pub const NOT_EQUAL: Self = Self::Signed(BinaryOp::NotEqual);
    pub const LESS: Self = Self::Signed(BinaryOp::Less);
    pub const GREATER: Self = Self::Signed(BinaryOp::Greater);
    pub const AT_LEAST: Self = Self::Signed(BinaryOp::GreaterOrEqual);

    pub fn holds(self, left: i64, right: i64) -> bool {
        match self {
            Self::Signed(op) => op.holds(left.cmp(&right)),
            Self::Within => (0..right).contains(&left),
        }
    }
}

/// The comparison that holds when `op` does not.
pub fn negated(op: BinaryOp) -> BinaryOp {
    comparison(|ordering| !op.holds(ordering))
}

/// The comparison that gives the same answer for exchanged operands.
pub fn mirrored(op: BinaryOp) -> BinaryOp {
    comparison(|ordering| op.holds(ordering.reverse()))
}

fn comparison(holds: impl Fn(Ordering) -> bool) -> BinaryOp {
    match [Ordering::Less, Ordering::Equal, Ordering::Greater].map(holds) {
        [true, false, false] => BinaryOp::Less,
        [true, true, false] => BinaryOp::LessOrEqual,
        [false, false, true] => BinaryOp::Greater,
        [false, true, true] => BinaryOp::GreaterOrEqual,
        [true, false, true] => BinaryOp::NotEqual,
        _ => BinaryOp::Equal,
    }
}

impl Kind {
    pub fn of(value: Value) -> Self {
        match value.object() {
            Some(_) => Self::Object(
                value
                    .class_of()
                    .zip(value.object())
                    .map(|(class, object)| if class.original.is_true() { class.original } else { object.class() }),
            ),
            None if value.is_small() => Self::Small,
            None if value.list().is_some() => Self::List,
            None => Self::Unknown,
        }
    }

    /// The kind of a value that is either.
    pub fn join(self, other: Self) -> Self {
        match (self, other) {
            _ if self == other => self,
            (Self::Nothing, kind) | (kind, Self::Nothing) => kind,
            (Self::Object(_), Self::Object(_)) => Self::Object(None),
            _ => Self::Unknown,
        }
    }

    /// Whether such a value equals only its own word.
    pub fn is_unboxed(self) -> bool {
        matches!(self, Self::Small | Self::List | Self::Object(_))
    }

    pub fn may_be_pointer(self) -> bool {
        matches!(self, Self::List | Self::Object(_) | Self::Unknown)
    }

    /// Whether such a value is sure to pass `check`.
    pub fn passes(self, check: Check) -> bool {
        matches!(
            (self, check),
            (Self::Small, Check::Small | Check::Short) | (Self::List, Check::List) | (Self::Object(_), Check::Object)
        )
    }
}
