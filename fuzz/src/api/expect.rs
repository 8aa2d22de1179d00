//! What an action may give. Earlier ones can have filled the heap or left an interrupt, so any action may be stopped.

use std::fmt::Debug;

use odc::{Error, ErrorKind, Result};

fn is_stop(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Limit | ErrorKind::Interrupted)
}

/// The result must be `expected`. A stop is passed on.
#[track_caller]
pub fn gives<T: Debug + PartialEq>(result: Result<T>, expected: T) -> Result<()> {
    let value = result.inspect_err(|error| assert!(is_stop(error), "{error:?} in place of {expected:?}"))?;
    assert_eq!(value, expected);
    Ok(())
}

/// The result must be an error of this kind, or a stop.
#[track_caller]
pub fn fails<T: Debug>(result: Result<T>, kind: ErrorKind) -> Result<()> {
    let error = result.unwrap_err();
    assert!(error.kind() == kind || is_stop(&error), "{error:?} in place of {kind:?}");
    Err(error)
}
