//! Shares one socket or serial line among the devices that are on it.

use std::sync::{Arc, Weak};

/// A value lives for as long as someone uses it.
pub(crate) struct Pool<K, V>(Vec<(K, Weak<V>)>);

impl<K, V> Default for Pool<K, V> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<K: Clone + PartialEq, V> Pool<K, V> {
    pub(crate) fn get(&mut self, key: &K, make: impl FnOnce(K) -> V) -> Arc<V> {
        self.0.retain(|(_, value)| value.strong_count() > 0);
        self.0
            .iter()
            .find(|(known, _)| known == key)
            .and_then(|(_, value)| value.upgrade())
            .unwrap_or_else(|| {
                let value = Arc::new(make(key.clone()));
                self.0.push((key.clone(), Arc::downgrade(&value)));
                value
            })
    }
}
