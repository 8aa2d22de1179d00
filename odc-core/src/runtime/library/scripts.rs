//! The methods of lists that call back into a script: the parameters and the body of each, in ODC.
//!
//! They name no global, not even `true` and `false`. The sorts work on a copy that no callback can reach, and put it
//! back only at the end. So whatever a callback does, the list ends up with the elements that it had at the start.

pub(super) const MAP: &str = r#"(f) {
    this._expect_function(f, "map");
    my(ys = []);
    for (x in this) ys.push(f(x));
    ys
}"#;

pub(super) const FILTER: &str = r#"(f) {
    this._expect_function(f, "filter");
    my(ys = []);
    for (x in this) if (f(x)) ys.push(x);
    ys
}"#;

pub(super) const FOLD: &str = r#"(y, f) {
    this._expect_function(f, "fold");
    for (x in this) y = f(y, x);
    y
}"#;

pub(super) const ANY: &str = r#"(f) {
    this._expect_function(f, "any");
    for (x in this) if (f(x)) return !0;
    !1
}"#;

pub(super) const ALL: &str = r#"(f) {
    this._expect_function(f, "all");
    for (x in this) if (!f(x)) return !1;
    !0
}"#;

pub(super) const SORT_BY_KEY: &str = r#"(key) {
    this._expect_function(key, "sort");
    my(xs = this.copy(), keys = xs.copy());
    for (i, x in xs) keys[i] = key(x);
    this._replace(xs._sort_by_keys(keys))
}"#;

/// A bottom-up merge sort. It has one call of `before`, so that is inlined once.
pub(super) const SORT_WITH: &str = r#"(before) {
    this._expect_function(before, "sort_with");
    my(runs = this.copy(), merged = runs.copy(), length = runs.len());
    for (my(width = 1); width < length; width *= 2) {
        for (my(start = 0); start < length; start += 2 * width) {
            my(middle = start + width, end = middle + width);
            if (middle > length) middle = length;
            if (end > length) end = length;
            my(left = start, right = middle);
            for (i in start..end) {
                if (right < end && (left == middle || before(runs[right], runs[left]))) {
                    merged[i] = runs[right];
                    right += 1;
                } else {
                    merged[i] = runs[left];
                    left += 1;
                }
            }
        }
        my(spare = runs);
        runs = merged;
        merged = spare;
    }
    this._replace(runs)
}"#;
