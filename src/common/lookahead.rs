//! Overlapping the cache misses of a batch.

/// How far a batch runs ahead. An item loads several cache lines, and a core keeps only a few
/// dozen in flight: twice this depth is slower.
const DEPTH: usize = 8;

/// Passes the items to `consume` in order, drawing each from `items` some turns before it is
/// needed, so that a prefetch made while drawing it has time to arrive.
#[inline]
pub(crate) fn lookahead<T>(items: impl Iterator<Item = T>, consume: impl FnMut(T)) {
    // A window of large items would cost more in stack and copying than it saves.
    if size_of::<T>() > 512 {
        items.for_each(consume);
    } else {
        through_window(items, consume);
    }
}

#[inline]
fn through_window<T>(items: impl Iterator<Item = T>, mut consume: impl FnMut(T)) {
    let mut window = [const { None }; DEPTH];
    let mut items = items.fuse();
    for place in &mut window {
        *place = items.next();
    }
    let mut turn = 0;
    while let Some(item) = window[turn].take() {
        consume(item);
        window[turn] = items.next();
        turn = (turn + 1) % DEPTH;
    }
}
