//! The exit status. Statuses are ordered from best to worst, and the worst of a run is the one it ends with.

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Status {
    Success = 0,
    /// A program had an error.
    Failed = 1,
    /// The command line was wrong, or a file could not be read or written.
    Unusable = 2,
}
