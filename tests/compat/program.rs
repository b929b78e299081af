//! A program written for dashmap. `main.rs` compiles it for both crates, and compares its answers.

use std::borrow::Borrow;
use std::hash::{BuildHasher, Hash, Hasher, RandomState};

use fastrand::Rng;

use super::dashmap::iter::{Iter, IterMut, OwningIter};
use super::dashmap::mapref::multiple::{RefMulti, RefMutMulti};
use super::dashmap::mapref::one::{MappedRef, MappedRefMut, Ref, RefMut};
use super::dashmap::{self, DashMap, DashSet, Entry, ReadOnlyView, TryReserveError};
use crate::sorted;

/// Known by its first field alone, so that answers show which of two equal keys was kept.
#[derive(Clone, Copy, Debug, Eq)]
struct Key(u32, u32);

impl PartialEq for Key {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl Hash for Key {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.0.hash(hasher);
    }
}

impl Borrow<u32> for Key {
    fn borrow(&self) -> &u32 {
        &self.0
    }
}

type Map = DashMap<Key, Vec<u32>>;

fn show(answer: impl std::fmt::Debug) -> String {
    format!("{answer:?}")
}

/// One line for each call of a random program. The map grows and empties by turns.
pub fn run(seed: u64) -> Vec<String> {
    let mut random = Rng::with_seed(seed);
    let (mut map, set) = (Map::with_shard_amount(2 << (seed % 8)), DashSet::new());
    let keys = [8, 200, 2_000][seed as usize % 3];
    let steps = (0..6_000).map(|step| {
        let (key, n) = (Key(random.u32(..keys), step), random.u32(..100));
        let answer = match random.u32(..200) {
            0..70 if step % 3_000 > 1_500 => show(map.remove(&key.0)),
            0..70 => show(map.insert(key, vec![n])),
            70..110 => one_key(&map, key, n, &mut random),
            110..150 => entry(map.entry(key), n, &mut random),
            150..155 => entry(map.try_entry(key).unwrap(), n, &mut random),
            155..198 => on_set(&set, key, &mut random),
            _ => whole_map(&mut map, n, &mut random),
        };
        show((answer, map.len(), map.is_empty(), set.len(), set.is_empty()))
    });
    let mut answers = Vec::from_iter(steps);
    answers.push(show(sorted(map.into_iter().map(show))));
    answers.push(show(sorted(set.into_iter().map(show))));
    answers
}

fn one_key(map: &Map, key: Key, n: u32, random: &mut Rng) -> String {
    let (id, index) = (&key.0, n as usize % 2);
    let grow = |list: &mut Vec<u32>| {
        list.push(n);
        list.len() % 2 == 0
    };
    match random.u32(..17) {
        0 => show(map.get(id).map(|entry| show(entry.pair()))),
        1 => show(
            map.get_mut(id)
                .map(|mut entry| (grow(&mut entry), *entry.key())),
        ),
        2 => show(map.try_get(id).try_unwrap().map(|entry| entry.clone())),
        3 => show(
            map.try_get_mut(id)
                .try_unwrap()
                .map(|mut entry| grow(entry.value_mut())),
        ),
        4 => show(map.view(id, |key, list| show((key, list)))),
        5 => show((map.contains_key(id), map & id)),
        6 => show(map.remove_if(id, |key, _| key.1 % 2 == 0)),
        7 => show(map.remove_if_mut(id, |_, list| grow(list))),
        8 => {
            map.alter(id, |key, list| [list, vec![key.1]].concat());
            show(map.get(id).as_deref())
        }
        9 => show(map << (key, vec![n])),
        10 => show(map - id),
        11 => show((map & id).then(|| (map >> id).len())),
        12 => show((map & id).then(|| grow(&mut (map | id)))),
        13 => show(
            map.get(id)
                .map(|entry| match entry.try_map(|list| list.get(index)) {
                    Ok(part) => show(part.map(|same| same).pair()),
                    Err(whole) => show(whole.pair()),
                }),
        ),
        14 => show(
            map.get_mut(id)
                .map(|entry| match entry.try_map(|list| list.get_mut(index)) {
                    Ok(part) => show(std::mem::replace(part.map(|same| same).pair_mut().1, n)),
                    Err(mut whole) => show(grow(whole.pair_mut().1)),
                }),
        ),
        15 => show(map.get_mut(id).map(|mut entry| {
            let while_writing = (grow(&mut entry), map.try_get(id).is_locked());
            let entry = entry.downgrade();
            let tries = (
                map.try_get_mut(id).is_locked(),
                map.try_entry(key).is_none(),
            );
            show((
                while_writing,
                tries,
                map.try_get(id).is_present(),
                entry.value(),
            ))
        })),
        _ => show((map.try_get(id).is_absent(), map.try_get_mut(id).is_absent())),
    }
}

fn entry(entry: Entry<'_, Key, Vec<u32>>, n: u32, random: &mut Rng) -> String {
    let (before, value) = (*entry.key(), vec![n]);
    let after = match (random.u32(..14), entry) {
        (0, entry) => show(entry.or_default().pair()),
        (1, entry) => show(
            entry
                .and_modify(|list| list.push(n))
                .or_insert(value)
                .pair(),
        ),
        (2, entry) => show(entry.or_insert_with(|| value).pair()),
        (3, entry) => {
            let tried = entry.or_try_insert_with(|| (n < 50).then_some(value).ok_or(n));
            show(tried.map(|entry| show(entry.pair())))
        }
        (4, entry) => show(entry.insert(value).pair()),
        (5, entry) => show(entry.insert_entry(value).replace_entry(vec![])),
        (6, entry) => show(entry.into_key()),
        (7, Entry::Occupied(mut entry)) => show((entry.insert(value), entry.get())),
        (8, Entry::Occupied(mut entry)) => show((entry.get_mut().pop(), entry.into_ref().pair())),
        (9, Entry::Occupied(entry)) => show(entry.remove()),
        (10, Entry::Occupied(entry)) => show(entry.remove_entry()),
        (_, Entry::Occupied(entry)) => show(entry.replace_entry(value)),
        (7, Entry::Vacant(entry)) => show(entry.insert_entry(value).remove_entry()),
        (_, Entry::Vacant(entry)) => show(entry.insert(value).pair()),
    };
    show((before, after))
}

fn on_set(set: &DashSet<Key>, key: Key, random: &mut Rng) -> String {
    match random.u32(..100) {
        0..45 => show(set.insert(key)),
        45..60 => show(set.remove(&key.0)),
        60..75 => show(set.remove_if(&key.0, |stored| stored.1 % 2 == 0)),
        75..97 => show((set.contains(&key.0), set.get(&key.0).map(|item| *item))),
        97 => show(sorted(set.clone().iter().map(|item| show(item.key())))),
        98 => {
            set.retain(|stored| stored.0 % 3 != key.0 % 3);
            set.shrink_to_fit();
            show(sorted(set.iter().map(|item| item.1)))
        }
        _ => {
            set.clear();
            show(set.len())
        }
    }
}

fn whole_map(map: &mut Map, n: u32, random: &mut Rng) -> String {
    match random.u32(..10) {
        0 => map.iter_mut().for_each(|mut entry| entry.push(n)),
        1 => Vec::from_iter(map.iter_mut())
            .iter_mut()
            .for_each(|entry| entry.truncate(1)),
        2 => map.alter_all(|key, list| vec![key.1, list.len() as u32]),
        3 => map.retain(|_, list| list.pop() != Some(n)),
        4 => map.shrink_to_fit(),
        5 => map.extend((n..n + 50).map(|id| (Key(id, n), vec![id]))),
        6 => *map = map.clone().into_iter().collect(),
        7 => map.try_reserve(n as usize).unwrap(),
        8 if n < 30 => map.clear(),
        _ => {
            let view: ReadOnlyView<_, _> = std::mem::take(map).into_read_only();
            let found = (view.get(&n), view.get_key_value(&n), view.contains_key(&n));
            let keys = sorted(view.keys().map(show));
            let counts = (
                view.values().count(),
                view.clone().iter().count(),
                view.len(),
            );
            let answer = show((found, keys, counts, view.is_empty()));
            *map = view.into_inner();
            return answer;
        }
    }
    let kept = Vec::from_iter(&*map);
    show(sorted(kept.iter().map(|entry| show(entry.pair()))))
}

/// A library's wrapper, with dashmap's types in its own signatures.
struct Shelf<S = RandomState>(DashMap<String, (u8, String), S>);

type Pair = (u8, String);

impl<S: BuildHasher + Clone> Shelf<S> {
    fn title(&self, key: &str) -> Option<MappedRef<'_, String, Pair, String>> {
        let whole: Ref<'_, String, Pair> = self.0.get(key)?;
        Some(whole.map(|pair| &pair.1))
    }

    fn count(&self, key: &str) -> Option<MappedRefMut<'_, String, Pair, u8>> {
        let whole: RefMut<'_, String, Pair> = self.0.get_mut(key)?;
        Some(whole.map(|pair| &mut pair.0))
    }

    fn all(&self) -> Iter<'_, String, Pair, S, DashMap<String, Pair, S>> {
        self.0.iter()
    }

    fn all_mut(&self) -> IterMut<'_, String, Pair, S> {
        self.0.iter_mut()
    }

    fn give_up(self) -> OwningIter<String, Pair, S> {
        self.0.into_iter()
    }
}

fn count_entries<'a, M: dashmap::Map<'a, String, Pair, RandomState>>(
    entries: Iter<'a, String, Pair, RandomState, M>,
) -> usize {
    entries
        .map(|entry: RefMulti<'a, String, Pair>| usize::from(entry.0))
        .sum()
}

/// What a random program does not reach.
pub fn tour() -> Vec<String> {
    let mut answers = Vec::new();
    let shelf: Shelf = Shelf(DashMap::new());
    let unstarted = shelf.all();
    shelf.0.insert("a".into(), (1, "Tides".into()));
    drop(unstarted);
    *shelf.count("a").unwrap() += 1;
    shelf
        .all_mut()
        .for_each(|mut entry: RefMutMulti<'_, _, _>| entry.value_mut().0 += 1);
    let title = shelf.title("a").unwrap();
    let text: &str = title.as_ref();
    answers.push(format!(
        "{title} {text} {} {:?}",
        count_entries(shelf.all().clone()),
        shelf.0
    ));
    #[cfg(feature = "serde")]
    answers.push(show(serde_json::to_string(&(
        &title,
        &shelf.0,
        shelf.all().next(),
    ))));
    drop(title);
    answers.push(show(Vec::from_iter(shelf.give_up())));

    let hasher = RandomState::new();
    let roomy: [DashMap<u8, u8>; 4] = [
        DashMap::with_capacity(100),
        DashMap::with_capacity_and_hasher(100, hasher.clone()),
        DashMap::with_capacity_and_shard_amount(100, 4),
        DashMap::with_capacity_and_hasher_and_shard_amount(100, hasher.clone(), 4),
    ];
    answers.push(show(roomy.map(|map| map.capacity() >= 100)));
    answers.push(show(
        std::panic::catch_unwind(|| DashMap::<u8, u8>::with_shard_amount(3)).is_err(),
    ));

    let mut map = DashMap::with_hasher_and_shard_amount(hasher.clone(), 2);
    let own: &RandomState = map.hasher();
    answers.push(show(map.hash_usize(&1) == own.hash_one(1) as usize));
    let refused: Result<(), TryReserveError> = map.try_reserve(usize::MAX / 2);
    answers.push(show((
        refused.is_err(),
        map.capacity(),
        map.insert(1, 2),
        map.capacity() > 0,
    )));
    answers.push(show(map.clone().into_read_only()));
    map.remove(&1);
    map.shrink_to_fit();
    answers.push(show(map.capacity()));

    let mut set = DashSet::with_capacity_and_hasher(100, hasher);
    set.extend([1, 1]);
    answers.push(show((
        &set,
        set.capacity() >= 100,
        DashSet::<u8>::default(),
    )));
    #[cfg(feature = "serde")]
    {
        let json =
            serde_json::to_string(&(&set, set.get(&1), DashMap::<_, _>::from_iter([(3, 4)])));
        answers.push(show(serde_json::from_str::<(
            DashSet<u8>,
            u8,
            DashMap<u8, u8>,
        )>(&json.unwrap())));
    }
    #[cfg(feature = "rayon")]
    answers.extend(in_parallel());
    answers
}

#[cfg(feature = "rayon")]
fn in_parallel() -> Vec<String> {
    use rayon::prelude::*;

    #[cfg(feature = "serde")]
    fn json(item: &impl serde::Serialize) -> String {
        serde_json::to_string(item).unwrap()
    }

    let mut map: DashMap<u64, u64> = (0..1_000).into_par_iter().map(|n| (n, n)).collect();
    map.par_extend(vec![(1_000, 1)]);
    (&map).par_extend(vec![(1_001, 1)]);
    map.par_iter_mut()
        .for_each(|mut entry| *entry += *entry.key());
    (&mut map)
        .into_par_iter()
        .for_each(|mut entry| *entry.pair_mut().1 += 1);
    let mut set: DashSet<u64> = map.par_iter().map(|entry| *entry.value()).collect();
    set.par_extend(0..2_u64);
    (&set).par_extend(2..4_u64);
    let view = map.clone().into_read_only();
    vec![
        show(sorted(
            set.par_iter().map(|item| *item.key()).collect::<Vec<_>>(),
        )),
        #[cfg(feature = "serde")]
        show([
            map.par_iter().map(|entry| json(&entry)).max(),
            map.par_iter_mut().map(|entry| json(&entry)).max(),
            set.par_iter().map(|item| json(&item)).max(),
        ]),
        show(set.into_par_iter().sum::<u64>()),
        show(
            view.par_iter()
                .map(|entry| entry.key() * *entry)
                .sum::<u64>(),
        ),
        show(view.into_par_iter().max()),
        show(sorted(map.into_par_iter().collect::<Vec<_>>())),
    ]
}
