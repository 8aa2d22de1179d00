//! The passes over the IR, in the order in which they run.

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
    // Hoisting has brought equal checks together by now, and fields that became values have kinds.
    ("redundancy", redundancy::run),
    // This uses what branches imply, so nothing may move after it.
    ("ranges", ranges::run),
    ("polls", polls::run),
    ("dead code", dead_code::run),
];
