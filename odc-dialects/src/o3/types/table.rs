//! Things by name, in the order in which the names first came. The meta layer can see that order.

use foldhash::HashMap;

pub struct Table<'a, T> {
    entries: Vec<(&'a str, T)>,
    positions: HashMap<&'a str, usize>,
}

impl<T> Default for Table<'_, T> {
    fn default() -> Self {
        Self { entries: Vec::new(), positions: HashMap::default() }
    }
}

impl<'a, T> Table<'a, T> {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn position(&self, name: &str) -> Option<usize> {
        self.positions.get(name).copied()
    }

    pub fn get(&self, name: &str) -> Option<&T> {
        self.position(name).map(|position| &self.entries[position].1)
    }

    /// The entry for `name`, which gets `value` only if it is new.
    pub fn get_or_add(&mut self, name: &'a str, value: T) -> &mut T {
        let position = *self.positions.entry(name).or_insert(self.entries.len());
        if position == self.entries.len() {
            self.entries.push((name, value));
        }
        &mut self.entries[position].1
    }

    /// Says whether `name` was new. If not, nothing changes.
    pub fn add(&mut self, name: &'a str, value: T) -> bool {
        let before = self.len();
        self.get_or_add(name, value);
        self.len() > before
    }

    pub fn iter(&self) -> impl Iterator<Item = (&'a str, &T)> {
        self.entries.iter().map(|(name, value)| (*name, value))
    }

    pub fn names(&self) -> impl Iterator<Item = &'a str> {
        self.iter().map(|(name, _)| name)
    }
}
