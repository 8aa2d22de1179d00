//! The passes over the IR, in the order in which they run.
//!
//! Each takes a valid graph and leaves one. A pass names only the operations that it improves, and treats all others
//! by their declared effects, so a new operation is safe in every pass before any of them knows of it.

mod bounds;
mod counter;
mod dead_code;
mod escape;
mod fold;
mod fuel;
mod hoist;
mod phis;
mod places;
mod polls;
mod promote;
mod ranges;
mod redundancy;
mod sink;

use crate::ir::Graph;

type Pass = fn(&mut Graph);

pub(crate) const ALL: [(&str, Pass); 11] = [
    // Fields that become values are variables like any other to the passes that follow.
    ("escape", escape::run),
    ("sink", sink::run),
    ("globals", promote::globals),
    ("hoist", hoist::run),
    // Only now have the guards of an object left its loop.
    ("fields", promote::fields),
    ("bounds", bounds::run),
    // Hoisting has brought equal guards together by now.
    ("redundancy", redundancy::run),
    // This uses what branches imply, so nothing may move after it.
    ("ranges", ranges::run),
    ("polls", polls::run),
    ("fuel", fuel::run),
    ("dead code", dead_code::run),
];
