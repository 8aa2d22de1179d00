//! The passes over the IR, in the order in which they run.
//!
//! Each takes a valid graph and leaves one. A pass names only the operations that it improves, and treats all others
//! by their declared effects, so a new operation is safe in every pass before any of them knows of it.

mod bounds;
mod counter;
mod dead_code;
mod escape;
mod fold;
mod globals;
mod hoist;
mod phis;
mod polls;
mod ranges;
mod redundancy;

use crate::ir::Graph;

type Pass = fn(&mut Graph);

pub(crate) const ALL: [(&str, Pass); 8] = [
    ("globals", globals::run),
    ("hoist", hoist::run),
    ("bounds", bounds::run),
    ("escape", escape::run),
    // Hoisting has brought equal guards together by now, and fields that became values have kinds.
    ("redundancy", redundancy::run),
    // This uses what branches imply, so nothing may move after it.
    ("ranges", ranges::run),
    ("polls", polls::run),
    ("dead code", dead_code::run),
];
