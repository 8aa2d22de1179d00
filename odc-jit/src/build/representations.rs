//! Which phis hold unboxed numbers, and changing a value from one representation to another.
//!
//! Where paths meet, the values that they bring decide. A loop's phi is made before its back edges are known, so its
//! representation is a prediction. If a back edge shows that wrong, the graph is built again.

use odc_core::Value;
use odc_core::bytecode::Register;
use odc_core::heap::Ref;
use odc_core::interpreter::Function;
use rustc_hash::FxHashMap;

use super::Builder;
use crate::ir::{BlockId, FrameStateId, Id, Kind, Op, Sign};

/// After this many tries at predicting, all phis hold values.
const MOST_TRIES: u32 = 6;

/// A loop's phi: its function, its header and its register.
pub(super) type LoopPhi = (Ref<Function>, u32, Register);

/// What earlier tries have shown about the phis of loops.
#[derive(Default)]
pub(super) struct LoopPhis {
    /// What the back edges bring. It only ever becomes more general, and is unknown in the end.
    known: FxHashMap<LoopPhi, Kind>,
    has_news: bool,
    tries: u32,
}

impl LoopPhis {
    /// Whether the last try has shown that it should be made again.
    pub fn have_changed(&mut self) -> bool {
        self.tries += u32::from(self.has_news);
        std::mem::take(&mut self.has_news)
    }

    /// The representation for `phi`, if there is more to go by than a first guess.
    pub fn prediction(&self, phi: LoopPhi) -> Option<Kind> {
        if self.tries < MOST_TRIES { self.known.get(&phi).copied() } else { Some(Kind::Unknown) }
    }

    pub fn learn(&mut self, phi: LoopPhi, brought: Kind) {
        let known = self.prediction(phi);
        let general = known.map_or(brought, |known| known.join(brought));
        if known != Some(general) {
            self.known.insert(phi, general);
            self.has_news = true;
        }
    }
}

impl Builder<'_> {
    /// `node` as a value.
    pub(super) fn boxed(&mut self, node: Id) -> Id {
        let Some(boxing) = Op::boxing(self.graph.kind(node)) else { return node };
        let state = self.unwinding_state();
        let value = self.emit(boxing, &[node], Some(state));
        // This box is a cell, so the next user should share it.
        if boxing == Op::BoxInt128 {
            self.refine(node, value);
        }
        value
    }

    /// The unboxed form that `node` can take with no guard, or else [`Kind::Unknown`].
    pub(super) fn unboxed_kind(&mut self, node: Id) -> Kind {
        if self.is_float(node) {
            Kind::Float
        } else if let Some(integer) = self.as_int128(node) {
            self.graph.kind(integer)
        } else if self.graph.kind(node) == Kind::Small {
            Kind::Int128(Sign::Signed)
        } else {
            Kind::Unknown
        }
    }

    /// Whether `node` is worth an unboxed phi.
    pub(super) fn wants_unboxing(&self, node: Id) -> bool {
        self.is_float(node) || self.graph.kind(node).is_unboxed() || self.graph[node].op == Op::BoxInt128
    }

    /// `node` at the end of `block`, for a phi of this `kind`. If that is unboxed, it must cover [`Self::unboxed_kind`].
    pub(super) fn represented(&mut self, node: Id, kind: Kind, block: BlockId, on_error: Option<FrameStateId>) -> Id {
        if kind == Kind::Float {
            self.graph.value(node).and_then(Value::float).map_or(node, |float| self.graph.float_constant(float))
        } else if kind.is_unboxed() {
            let unboxing = Op::UnboxInt128(Sign::Signed);
            self.as_int128(node).unwrap_or_else(|| self.graph.append(block, unboxing, vec![node], None))
        } else {
            Op::boxing(self.graph.kind(node))
                .map_or(node, |boxing| self.graph.append(block, boxing, vec![node], on_error))
        }
    }
}
