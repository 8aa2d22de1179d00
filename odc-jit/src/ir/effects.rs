//! What each operation reads, writes and may do. Whether a pass may move, merge or remove a node follows from
//! that alone, and so does which nodes are safepoints.
//!
//! Memory is named by the engine's abstract heaps, and by the exact slot where that is known.

use odc_core::bytecode::Op as Instruction;
use odc_core::runtime::{Effects, Heaps, effects_of, effects_of_method};

use super::{Node, Op, Slot, Target};

/// The memory that an operation may read, or may write.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Locations {
    heaps: Heaps,
    /// The only slot in those heaps that is meant, if there is just one.
    slot: Option<Slot>,
}

struct Declaration {
    effects: Effects,
    /// The only slot that it reads or writes, if there is just one.
    slot: Option<Slot>,
    /// Whether it means something only where it stands, even if its operands are known earlier.
    is_pinned: bool,
}

impl Op {
    #[inline]
    fn declaration(self) -> Declaration {
        let free = |effects| Declaration { effects, slot: None, is_pinned: false };
        let pinned = |effects| Declaration { effects, slot: None, is_pinned: true };
        let access = |slot, effects| Declaration { effects, slot: Some(slot), is_pinned: false };
        let none = Effects::NONE;
        match self {
            Self::Constant(_) | Self::Int128Constant(..) | Self::Select(..) | Self::FlagToSmall | Self::SmallToBool => {
                free(none)
            }
            // These stand for what is so at one point of the control flow.
            Self::Parameter(_) | Self::Phi(_) | Self::Assume(_) | Self::InBounds | Self::Virtual(_) => pinned(none),
            Self::Guard(_) | Self::Arithmetic(_) | Self::AsciiCode => free(none.exiting()),
            Self::UnboxInt128(_) | Self::Int128Arithmetic { .. } | Self::ClearOfSign | Self::Int128ToSmall => {
                free(none.exiting())
            }
            Self::StringLength | Self::StringRank | Self::AsciiString => free(none),
            Self::FloatConstant(_) | Self::FloatArithmetic(_) | Self::FloatNegate | Self::FloatFunction(_) => {
                free(none)
            }
            Self::UnboxFloat | Self::ToFloat | Self::ExactFloat | Self::FloatToSmall(_) => free(none.exiting()),
            Self::BoxInt128
            | Self::BoxFloat
            | Self::NewObject(_)
            | Self::NewList
            | Self::NewRecord(_)
            | Self::NewClosure(_) => free(none.collecting()),
            Self::Load(slot) => access(slot, none.reading(slot.heap())),
            Self::Store(slot) => access(slot, none.writing(slot.heap())),
            Self::Push => free(none.reading(Heaps::LISTS).writing(Heaps::LISTS).collecting()),
            Self::Extend(_) => free(none.reading(Heaps::MAPS).writing(Heaps::MAP_KEYS).collecting()),
            // Every call is lowered as a safepoint whose result may be an error, whatever it calls.
            Self::Call { target, .. } => free(target.effects().exiting().collecting()),
            // These test what changes with no store in the graph: the interrupt word, and the depth of the stack.
            Self::Poll | Self::GuardStack | Self::GuardDepth(_) => pinned(none.exiting()),
            Self::Fuel(_) => free(none.reading(Heaps::FUEL).writing(Heaps::FUEL).exiting()),
        }
    }

    pub fn reads(self) -> Locations {
        let Declaration { effects, slot, .. } = self.declaration();
        Locations::new(effects.reads, slot)
    }

    pub fn writes(self) -> Locations {
        let Declaration { effects, slot, .. } = self.declaration();
        Locations::new(effects.writes, slot)
    }

    /// Whether it depends on nothing but its operands and what it reads, and does nothing but perhaps exit.
    pub fn is_movable(self) -> bool {
        let Declaration { effects, is_pinned, .. } = self.declaration();
        !is_pinned && effects.writes == Heaps::NONE && !effects.may_collect && !effects.may_run_script
    }

    /// Whether it may take a side exit for some other reason than the memory limit.
    pub fn may_exit(self) -> bool {
        self.declaration().effects.may_exit
    }

    /// Whether it is a safepoint.
    pub fn may_collect(self) -> bool {
        self.declaration().effects.may_collect
    }

    pub fn may_run_script(self) -> bool {
        self.declaration().effects.may_run_script
    }
}

impl Node {
    /// Whether it is there only for its value. What may exit is not, even if its value is unused: a comparison
    /// may have been decided by the very fact that a sum does not overflow. An allocation that is not made
    /// cannot reach the memory limit, so that exit does not count.
    pub fn is_removable(&self) -> bool {
        self.op.writes().is_empty() && !(self.op.may_exit() && self.state.is_some())
    }
}

impl Slot {
    fn heap(self) -> Heaps {
        match self {
            Self::Global(_) => Heaps::GLOBALS,
            Self::Class | Self::Method(_) => Heaps::CLASSES,
            Self::Field(..) => Heaps::FIELDS,
            Self::Length => Heaps::LIST_LENGTHS,
            Self::Elements => Heaps::LIST_BUFFERS,
            Self::Element => Heaps::LIST_ELEMENTS,
            Self::Shape | Self::Family => Heaps::CLASSES.union(Heaps::MAP_KEYS),
            Self::Values => Heaps::MAP_KEYS,
            Self::Entry(_) => Heaps::MAP_VALUES,
            Self::Captured(_) | Self::Code | Self::Receiver => Heaps::NONE,
            Self::Cell => Heaps::CELLS,
        }
    }
}

impl Target {
    fn effects(self) -> Effects {
        match self {
            Self::Function(_) | Self::Value(..) => Effects::ANY,
            Self::Native(native) => native
                .native()
                .and_then(|native| native.builtin.map(effects_of).or(native.method.map(effects_of_method)))
                .unwrap_or(Effects::ANY),
            Self::Binary(..) => OPERATOR,
            Self::Unwind(..) => Effects::NONE,
            Self::Instruction(function, pc) => delegated(function.prototype.ops[pc as usize]),
        }
    }
}

/// Operators round to the scale, and `+` joins lists.
const OPERATOR: Effects = Effects::NONE.reading(Heaps::SETTINGS.union(Heaps::LISTS)).exiting().collecting();

/// What the engine may do when compiled code leaves `instruction` to it.
fn delegated(instruction: Instruction) -> Effects {
    use Instruction::*;
    let (making, containers) = (Effects::NONE.exiting().collecting(), Heaps::LISTS.union(Heaps::MAPS));
    let members = Heaps::CLASSES.union(Heaps::FIELDS).union(Heaps::MAPS);
    match instruction {
        Unary { .. } => OPERATOR,
        List { .. } | Grid { .. } | Record { .. } | Map { .. } | Closure { .. } | RangeEnd { .. } => making,
        Format { .. } | GetGlobalOr { .. } => making.reading(Heaps::ALL),
        GetElement { .. } | Slice { .. } | Iterate { .. } | Advance { .. } | JumpIfItem { .. } | GetItem { .. } => {
            making.reading(containers)
        }
        SetElement { .. } => making.reading(containers).writing(Heaps::LIST_ELEMENTS.union(Heaps::MAPS)),
        GetMember { .. } => making.reading(members),
        SetMember { .. } => making.reading(members).writing(members),
        Call { .. } | New { .. } | CallMember { .. } => Effects::ANY,
        Enter
        | LoopHeader { .. }
        | Checkpoint { .. }
        | Small { .. }
        | Constant { .. }
        | Move { .. }
        | GetGlobal { .. }
        | SaveGlobal { .. }
        | SetGlobal { .. }
        | Binary { .. }
        | BinarySmall { .. }
        | Jump { .. }
        | JumpIf { .. }
        | Compare { .. }
        | CompareSmall { .. }
        | Bool { .. }
        | GetSlot { .. }
        | SetCell { .. }
        | Return { .. } => {
            unreachable!("{instruction:?} is never delegated")
        }
    }
}

impl Locations {
    fn new(heaps: Heaps, slot: Option<Slot>) -> Self {
        Self { heaps, slot: slot.filter(|_| heaps != Heaps::NONE) }
    }

    pub fn is_empty(self) -> bool {
        self.heaps == Heaps::NONE
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.heaps.overlaps(other.heaps) && self.slot.zip(other.slot).is_none_or(|(slot, other)| slot == other)
    }

    pub fn covers(self, slot: Slot) -> bool {
        self.overlaps(Self::new(slot.heap(), Some(slot)))
    }
}
