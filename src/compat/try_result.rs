//! The result of a look-up that does not wait.

/// What [`DashMap::try_get`](super::DashMap::try_get) and `try_get_mut` found.
///
/// ```
/// # use tidemap::compat::DashMap;
/// let map = DashMap::<_, _>::from_iter([("a", 1)]);
/// assert!(map.try_get("b").is_absent());
/// let held = map.try_get_mut("a").unwrap();
/// assert!(map.try_get("a").is_locked());
/// drop(held);
/// assert!(map.try_get("a").is_present());
/// ```
#[derive(Debug)]
pub enum TryResult<R> {
    /// The key is present, and this is its guard.
    Present(R),
    /// The key is absent.
    Absent,
    /// The call would have had to wait, or conflicts with a guard of this thread.
    Locked,
}

impl<R> TryResult<R> {
    /// Whether it is [`Present`](Self::Present).
    pub fn is_present(&self) -> bool {
        matches!(self, Self::Present(_))
    }

    /// Whether it is [`Absent`](Self::Absent).
    pub fn is_absent(&self) -> bool {
        matches!(self, Self::Absent)
    }

    /// Whether it is [`Locked`](Self::Locked).
    pub fn is_locked(&self) -> bool {
        matches!(self, Self::Locked)
    }

    /// The guard.
    ///
    /// # Panics
    /// If there is none.
    #[track_caller]
    pub fn unwrap(self) -> R {
        match self {
            Self::Present(guard) => guard,
            Self::Absent => panic!("unwrapped a TryResult::Absent: the key is not in the map"),
            Self::Locked => panic!("unwrapped a TryResult::Locked: the key's stripe is in use"),
        }
    }

    /// The guard, if there is one.
    pub fn try_unwrap(self) -> Option<R> {
        match self {
            Self::Present(guard) => Some(guard),
            Self::Absent | Self::Locked => None,
        }
    }
}
