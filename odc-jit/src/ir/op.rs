//! The IR's operations.
//!
//! A new operation needs its effects (`effects`), its kind (`Graph::kind`), its operands (`verify`), its text
//! (`display`) and its lowering. Each of those is an exhaustive match. A pass that does not name an operation
//! goes by its effects alone.

use std::cmp::Ordering;

use odc_core::Value;
use odc_core::heap::Ref;
use odc_core::interpreter::{Function, Kinds};
use odc_core::runtime::Global;
use odc_syntax::tree::{BinaryOp, Builtin};

use super::{Kind, Sign};

/// What a node does. Its operands are named in brackets.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Op {
    Constant(Value),
    /// A register's value at the function's entry, or at the OSR entry.
    Parameter(u32),
    /// `[one for each predecessor]`
    Phi(Kind),

    /// `[value, ..]`: gives `value`, or exits. What relies on the guard uses this node, and so cannot move above it.
    Guard(Guard),
    /// `[value]`: gives `value`, which is known to have this layout because of where this stands.
    Assume(Value),
    /// `[index, length]`: gives `index`, which guards elsewhere have shown to be within the length.
    InBounds,
    /// `[left, right, if so, if not]`
    Select(Condition, Kind),
    /// `[left, right]`: on small integers. It exits on overflow, unless it has no frame state.
    Arithmetic(BinaryOp),
    /// `[value]`: 1 or 0 for a boolean or `null`, and else `value`.
    FlagToSmall,
    /// `[1 or 0]`: `true` or `false`.
    SmallToBool,

    /// An *Int128*: an integer of 128 bits, outside the heap.
    Int128Constant(u128, Sign),
    /// `[value]`: the Int128 that an integer is. It exits for any other value, or for a negative one unless it is signed.
    UnboxInt128(Sign),
    /// `[left, right]`: on Int128s that are both signed or both not, or exits. A comparison gives a small integer.
    Int128Arithmetic {
        op: BinaryOp,
        is_signed: bool,
        result: Sign,
    },
    /// `[Int128]`: the same integer, or exits if its top bit is set.
    ClearOfSign,
    /// `[Int128]`: its value, which is allocated unless it is small.
    BoxInt128,
    /// `[Int128]`: its value, or exits unless that is small.
    Int128ToSmall,

    /// A float outside the value word, by its bits.
    FloatConstant(u64),
    /// `[value]`: the float that it is. It exits for any other value.
    UnboxFloat,
    /// `[value]`: the nearest float to a number of any kind. It exits unless that takes no work.
    ToFloat,
    /// `[value]`: the float that it equals, found without a branch. It exits unless it is a float or an integer that
    /// is in the word and has such a float.
    ExactFloat,
    /// `[left, right]`: on floats.
    FloatArithmetic(BinaryOp),
    /// `[float]`
    FloatNegate,
    /// `[floats]`: a mathematical function.
    FloatFunction(Builtin),
    /// `[float]`: the small integer that `trunc`, `floor`, `ceil` or `round` gives. It exits for a huge float.
    FloatToSmall(Builtin),
    /// `[float]`: its value, which is allocated unless it fits the word.
    BoxFloat,

    /// `[string]`: how many characters it has.
    StringLength,
    /// `[string in the word]`: a small integer. Those of two strings are in the order of the strings.
    StringRank,
    /// `[value]`: the code of the one ASCII character that it is. It exits for any other value.
    AsciiCode,
    /// `[code]`: the string of that ASCII character.
    AsciiString,

    /// `[owner, ..]`
    Load(Slot),
    /// `[owner, .., value]`
    Store(Slot),
    /// An object of this class, with fields of 0.
    NewObject(Value),
    /// `[elements]`
    NewList,
    /// `[values]`: a record of this shape.
    NewRecord(Value),
    /// `[captures]`: a closure of this code. Or `[object]`: this method, bound to it.
    NewClosure(Value),
    /// `[list, value]`
    Push,
    /// `[record, value]`: gives the record this shape, which has one more key, and the value for that.
    Extend(Value),
    /// `[fields]`: what only exits need, by its class, its shape or its code. For 0 it is a list.
    Virtual(Value),

    /// Calls something, and exits unless it `gives` what is expected.
    Call {
        target: Target,
        gives: Expected,
    },
    /// Exits if the run should stop.
    Poll,
    /// The same, or if the stack is used up.
    GuardStack,
    /// Exits unless this many calls may start.
    GuardDepth(u32),
    /// Takes a unit of fuel, or exits unless this many are left. That is 0 where an earlier one has seen to it.
    Fuel(u32),
}

/// What a guard tests of its first operand.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Guard {
    Small,
    /// That it is an unsigned integer of 30 bits, which costs no more to ask. Only the ranges rely on
    /// the difference, so wherever `Small` would be dropped, this is too.
    U30,
    /// That it is a small integer, a list, an object or a map.
    Plain,
    List,
    /// That it is an object or a map.
    Object,
    Map,
    String,
    /// That it is a string in the value word.
    TinyString,
    /// That a list, an object or a map is not frozen. Freezing anything deoptimises the calls under way.
    Mutable,
    /// `[value, its layout]`: the class of an object, the shape of a record, or the code of a closure or bound method.
    Layout(Value),
    /// `[left, right]`
    Holds(Condition),
}

/// A test of two operands.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Condition {
    Signed(BinaryOp),
    /// `0 <= left < right`, where `right` is not negative.
    Within,
    /// That `left` is true. It holds for any value, but is quickest for these kinds.
    Truthy(Kinds),
    /// A comparison of floats. Because of NaN, it has no opposite.
    Float(BinaryOp),
}

/// A place in memory. Two that differ here never overlap.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Slot {
    Global(Ref<Global>),
    /// `[value]`: 0 unless it is an object or a map. It serves only to tell objects, since a map's may change unseen.
    Class,
    /// `[value]`: the same word, for telling records too.
    Shape,
    /// `[value]`: the same, but the original in place of an object's private copy of its class.
    Family,
    /// `[object]`: the method at this position in its class, or what has replaced it.
    Method(u32),
    /// `[record]`: the address of its values.
    Values,
    /// `[record, values]`: the value at this position.
    Entry(u32),
    /// `[value]`: the method of a closure or a bound method. Any other value is its own code.
    Code,
    /// `[closure or bound method]`: its captures, or its object.
    Receiver,
    /// `[object]`: its class, and the field's position.
    Field(Value, u32),
    /// `[list]`
    Length,
    /// `[list]`: the address of its elements.
    Elements,
    /// `[list, index, elements]`. Naming the list keeps it alive.
    Element,
    /// `[captures]`: what a closure has captured at this position, which never changes.
    Captured(u32),
    /// `[cell]`: a variable that closures share.
    Cell,
}

/// What a call calls.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Target {
    /// `[parameters]`
    Function(Ref<Function>),
    /// `[arguments]`: a native function, which is this value.
    Native(Value),
    /// `[left, right]`: the engine's own operation, after a try at the inline forms for operands of these kinds.
    Binary(BinaryOp, [Kinds; 2]),
    /// `[the registers that it reads]`: the engine's own way to do this instruction.
    Instruction(Ref<Function>, u32),
    /// `[the same, callee]`: the callee if it is a script's function, and else as above.
    Value(Ref<Function>, u32),
    /// The engine's part in taking the pending error through the frame that waits at this instruction. It gives what the
    /// `catch` there gets, and fails for an error that only the interpreter can deal with.
    Unwind(Ref<Function>, u32),
}

/// The results with which machine code goes on after a call.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Expected {
    Value,
    /// A small integer that passes this guard.
    Integer(Guard),
    /// A value, or the marker that says that an error is pending.
    ValueOrError,
}

impl Op {
    pub fn is_constant(self) -> bool {
        matches!(self, Self::Constant(_) | Self::Int128Constant(..) | Self::FloatConstant(_))
    }

    pub fn is_phi(self) -> bool {
        matches!(self, Self::Phi(_))
    }

    /// What makes a value of a number of this kind, unless it is one already.
    pub fn boxing(kind: Kind) -> Option<Self> {
        kind.is_unboxed().then_some(if kind == Kind::Float { Self::BoxFloat } else { Self::BoxInt128 })
    }

    /// Whether it takes floats or Int128s as they are. For any other operation they must be boxed.
    pub fn takes_unboxed(self) -> bool {
        matches!(
            self,
            Self::Int128Arithmetic { .. }
                | Self::ClearOfSign
                | Self::BoxInt128
                | Self::Int128ToSmall
                | Self::FloatArithmetic(_)
                | Self::FloatNegate
                | Self::FloatFunction(_)
                | Self::FloatToSmall(_)
                | Self::BoxFloat
                | Self::Select(Condition::Float(_), _)
                | Self::Guard(Guard::Holds(Condition::Float(_)))
        )
    }

    /// Whether it gives its first operand, and only adds to what is known of that.
    pub fn is_refinement(self) -> bool {
        matches!(self, Self::Guard(_) | Self::Assume(_) | Self::InBounds)
    }

    /// Whether a side exit can make its value from its operands, so that a frame state needs only those.
    pub fn is_materialised_by_exits(self) -> bool {
        matches!(self, Self::Virtual(_) | Self::BoxInt128 | Self::BoxFloat | Self::SmallToBool)
    }

    /// Whether it makes a cell that has fields.
    pub fn is_allocation(self) -> bool {
        matches!(self, Self::NewObject(_) | Self::NewList | Self::NewRecord(_) | Self::NewClosure(_))
    }

    /// The value that its machine code embeds, which must be kept alive.
    pub fn embedded(self) -> Option<Value> {
        match self {
            Self::Constant(value)
            | Self::Assume(value)
            | Self::NewObject(value)
            | Self::NewRecord(value)
            | Self::NewClosure(value)
            | Self::Extend(value)
            | Self::Virtual(value) => Some(value),
            Self::Guard(guard) => match guard {
                Guard::Layout(class) => Some(class),
                Guard::Small
                | Guard::U30
                | Guard::List
                | Guard::Object
                | Guard::Holds(_)
                | Guard::Plain
                | Guard::Map
                | Guard::String
                | Guard::Mutable
                | Guard::TinyString => None,
            },
            Self::Call { target, .. } => match target {
                Target::Native(native) => Some(native),
                Target::Function(function) => Some(function.value()),
                // The function of a delegated instruction is in the call's frame state.
                Target::Binary(..) | Target::Instruction(..) | Target::Value(..) | Target::Unwind(..) => None,
            },
            Self::Parameter(_)
            | Self::Phi(_)
            | Self::InBounds
            | Self::Select(..)
            | Self::Arithmetic(_)
            | Self::FlagToSmall
            | Self::SmallToBool
            | Self::Int128Constant(..)
            | Self::UnboxInt128(_)
            | Self::Int128Arithmetic { .. }
            | Self::ClearOfSign
            | Self::BoxInt128
            | Self::Int128ToSmall
            | Self::ExactFloat
            | Self::StringLength
            | Self::StringRank
            | Self::AsciiCode
            | Self::AsciiString
            | Self::FloatConstant(_)
            | Self::UnboxFloat
            | Self::ToFloat
            | Self::FloatArithmetic(_)
            | Self::FloatNegate
            | Self::FloatFunction(_)
            | Self::FloatToSmall(_)
            | Self::BoxFloat
            | Self::Load(_)
            | Self::Store(_)
            | Self::NewList
            | Self::Push
            | Self::Poll
            | Self::GuardStack
            | Self::GuardDepth(_)
            | Self::Fuel(_) => None,
        }
    }
}

impl Condition {
    pub const EQUAL: Self = Self::Signed(BinaryOp::Equal);
    pub const NOT_EQUAL: Self = Self::Signed(BinaryOp::NotEqual);
    pub const LESS: Self = Self::Signed(BinaryOp::Less);
    pub const GREATER: Self = Self::Signed(BinaryOp::Greater);
    pub const AT_LEAST: Self = Self::Signed(BinaryOp::GreaterOrEqual);

    pub fn holds(self, left: Value, right: Value) -> bool {
        match self {
            Self::Signed(op) => op.holds(left.bits().cmp(&right.bits())),
            Self::Within => (0..right.bits()).contains(&left.bits()),
            Self::Truthy(_) => left.is_true(),
            Self::Float(_) => unreachable!("an unboxed float is no value"),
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
        [false, true, false] => BinaryOp::Equal,
        [true, true, true] | [false, false, false] => unreachable!("no comparison is always true or always false"),
    }
}

impl Kind {
    /// Whether such a value is sure to pass `guard`.
    pub fn passes(self, guard: Guard) -> bool {
        matches!(
            (self, guard),
            (Self::Small, Guard::Small | Guard::U30) | (Self::List, Guard::List) | (Self::Object(_), Guard::Object)
        ) || (guard == Guard::Plain && self.is_plain())
    }
}
