//! The maps in async code and in statics.

use std::sync::{Arc, LazyLock};

use tokio::task::{JoinSet, yield_now};

use crate::on_both;
use crate::watchdog::watchdog;

const TASKS: u64 = 16;
const KEYS: u64 = 500;

macro_rules! suite {
    () => {
        async fn count(map: &Map<u64, u64>) {
            for key in 0..KEYS {
                map.update_or_insert(key, |count| count + 1, 1);
                yield_now().await;
            }
        }

        fn assert_counted(map: &Map<u64, u64>, times: u64) {
            assert_eq!(map.len() as u64, KEYS);
            assert!((0..KEYS).all(|key| map.get(&key) == Some(times)));
        }

        /// With a lock held over an `.await`, the one thread would wait for itself.
        #[tokio::test(flavor = "current_thread")]
        async fn futures_on_one_thread_write_while_another_is_inside_an_iteration() {
            let _watchdog = watchdog();
            let map: Map<u64, u64> = (0..KEYS).map(|key| (key, 0)).collect();
            let walk = async {
                let mut keys = Vec::new();
                for (key, _) in map.iter() {
                    yield_now().await;
                    keys.push(key);
                }
                keys
            };
            let (mut keys, (), ()) = tokio::join!(walk, count(&map), count(&map));
            keys.sort_unstable();
            assert_eq!(keys, Vec::from_iter(0..KEYS));
            assert_counted(&map, 2);
        }

        #[tokio::test(flavor = "multi_thread", worker_threads = 4)]
        async fn spawned_tasks_share_a_map_and_hold_its_iterator_over_an_await() {
            let map = Arc::new(Map::new());
            let mut tasks = JoinSet::new();
            for _ in 0..TASKS {
                let map = map.clone();
                tasks.spawn(async move {
                    count(&map).await;
                    let mut keys = 0;
                    for _ in map.iter() {
                        yield_now().await;
                        keys += 1;
                    }
                    keys
                });
            }
            assert_eq!(tasks.join_all().await, [KEYS; TASKS as usize]);
            assert_counted(&map, TASKS);
        }

        #[tokio::test(flavor = "multi_thread", worker_threads = 4)]
        async fn a_map_can_be_a_static() {
            static MAP: LazyLock<Map<u64, u64>> = LazyLock::new(Map::new);
            for task in [(); TASKS as usize].map(|()| tokio::spawn(async { count(&MAP).await })) {
                task.await.unwrap();
            }
            assert_counted(&MAP, TASKS);
        }

        #[tokio::test(flavor = "multi_thread", worker_threads = 4)]
        async fn a_set_can_be_a_static() {
            static SET: LazyLock<Set<u64>> = LazyLock::new(Set::new);
            let claims = (0..TASKS).map(|task| async move { SET.insert(task % 4) });
            let won = JoinSet::from_iter(claims).join_all().await;
            assert_eq!(won.iter().filter(|&&won| won).count(), 4);
        }
    };
}

on_both!(suite);
