//! MiniC, Isshiki, o3 and Essen for the `odc` engine. **Depend on `odc`, with its `dialects` feature, not on this.**
//!
//! Each language has a folder, which knows no other language. Its `front_end` turns a text into the resolved tree that
//! ODC resolves to as well. That tree is all that the engine sees, so this crate needs nothing but `odc-syntax`.

pub mod essen;
pub mod isshiki;
pub mod minic;
pub mod o3;
mod shared;

pub use shared::Kind;
