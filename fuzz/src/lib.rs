//! The generators and oracles behind the fuzz targets. `cargo test` runs them too, on seeded input.

pub mod api;
mod choices;
pub mod formats;
pub mod json;
pub mod programs;
mod shrink;
pub mod texts;
pub mod tiers;
