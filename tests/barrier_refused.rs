//! `StripedMap` in a sandbox that refuses `membarrier`.
//!
//! A process asks for the barrier once, and a seccomp filter cannot be taken off. So each case
//! runs in a process of its own.

#![cfg(all(target_os = "linux", not(tidemap_portable)))]

#[path = "../src/checks/watchdog.rs"]
mod watchdog;

use std::hint::black_box;
use std::process::Command;
use std::sync::Barrier;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::{env, io, thread};

use tidemap::{StripedMap, WouldBlock};

/// Writers change the two halves one after the other.
type Pairs = StripedMap<u64, [u64; 2]>;

const KEYS: u64 = 4;
/// Several times the reads that turn the bias on in a process of a few threads.
const READS: u64 = 50_000;
const PRIVATE_EXPEDITED: i32 = 1 << 3;
const IN_CHILD: &str = "TIDEMAP_IN_OWN_PROCESS";

/// Whether this process has registered for the barrier, and may use it.
fn barrier_works() -> bool {
    // SAFETY: the call takes no pointer.
    unsafe { libc::syscall(libc::SYS_membarrier, PRIVATE_EXPEDITED, 0, 0) == 0 }
}

/// Makes `membarrier` fail on this thread, and on those that it starts.
fn refuse_barrier() -> io::Result<()> {
    let step = |code: u32, skip_if_not, k| libc::sock_filter {
        code: code as u16,
        jt: 0,
        jf: skip_if_not,
        k,
    };
    // The number of the call is the first word that a filter sees.
    let mut steps = [
        step(libc::BPF_LD | libc::BPF_W | libc::BPF_ABS, 0, 0),
        step(
            libc::BPF_JMP | libc::BPF_JEQ,
            1,
            libc::SYS_membarrier as u32,
        ),
        step(
            libc::BPF_RET,
            0,
            libc::SECCOMP_RET_ERRNO | libc::EPERM as u32,
        ),
        step(libc::BPF_RET, 0, libc::SECCOMP_RET_ALLOW),
    ];
    let filter = libc::sock_fprog {
        len: steps.len() as u16,
        filter: steps.as_mut_ptr(),
    };
    let [no, yes, mode] = [0, 1, libc::SECCOMP_MODE_FILTER].map(libc::c_ulong::from);
    // SAFETY: the filter and its steps outlive the call, which copies them.
    let installed = unsafe {
        libc::prctl(libc::PR_SET_NO_NEW_PRIVS, yes, no, no, no) == 0
            && libc::prctl(libc::PR_SET_SECCOMP, mode, &raw const filter) == 0
    };
    if !installed {
        return Err(io::Error::last_os_error());
    }
    // SAFETY: as in `barrier_works`. Command 0 only asks what the system offers.
    assert_eq!(unsafe { libc::syscall(libc::SYS_membarrier, 0, 0, 0) }, -1);
    Ok(())
}

/// Runs the calling test again, alone in a new process, where it runs `case`.
fn in_own_process(case: fn() -> io::Result<()>) {
    let _watchdog = watchdog::watchdog();
    if env::var_os(IN_CHILD).is_some() {
        return case().unwrap_or_else(|error| eprintln!("skipped: no seccomp filter: {error}"));
    }
    let child = Command::new(env::current_exe().unwrap())
        .args(["--exact", thread::current().name().unwrap(), "--nocapture"])
        .env(IN_CHILD, "1")
        .stderr(std::process::Stdio::inherit())
        .output()
        .unwrap();
    let report = String::from_utf8_lossy(&child.stdout);
    assert!(report.contains("ok. 1 passed"), "{report}");
}

fn pairs() -> Pairs {
    (0..KEYS).map(|key| (key, [0; 2])).collect()
}

fn read_a_lot(map: &Pairs) {
    for turn in 0..READS {
        let [first, second] = map.get(&(turn % KEYS)).unwrap();
        assert_eq!(first, second, "a reader saw half a write");
    }
}

fn write(pair: &mut [u64; 2]) {
    black_box(&mut *pair)[0] += 1;
    thread::yield_now();
    black_box(pair)[1] += 1;
}

fn a_reader_keeps_a_writer_out(map: &Pairs) {
    let inside = Barrier::new(2);
    let tried = thread::scope(|scope| {
        scope.spawn(|| {
            read_a_lot(map);
            map.read(&0, |_| (inside.wait(), inside.wait()));
        });
        inside.wait();
        let tried = map.try_modify(&0, write);
        inside.wait();
        tried
    });
    assert_eq!(tried, Err(WouldBlock));
}

/// A writer runs against two readers, in bursts with enough reads between them for the bias.
fn readers_see_only_whole_writes(map: &Pairs) {
    let done = AtomicBool::new(false);
    let before = map.values().map(|pair| pair[1]).sum::<u64>();
    thread::scope(|scope| {
        for _ in 0..2 {
            scope.spawn(|| {
                while !done.load(Relaxed) {
                    read_a_lot(map);
                }
            });
        }
        let writer = scope.spawn(|| {
            for _ in 0..5 {
                read_a_lot(map);
                (0..40).for_each(|turn| map.modify(&(turn % KEYS), write).unwrap());
            }
        });
        let written = writer.join();
        done.store(true, Relaxed);
        written.unwrap();
    });
    assert_eq!(map.values().map(|pair| pair[1]).sum::<u64>(), before + 200);
}

#[test]
fn refused_from_the_start() {
    in_own_process(|| {
        refuse_barrier()?;
        let map = pairs();
        a_reader_keeps_a_writer_out(&map);
        readers_see_only_whole_writes(&map);
        Ok(())
    });
}

#[test]
fn refused_once_the_bias_is_on() {
    in_own_process(|| {
        assert!(!barrier_works(), "nothing has registered yet");
        let maps = [pairs(), pairs()];
        maps.iter().for_each(read_a_lot);
        // SAFETY: as in `refuse_barrier`.
        let offered = unsafe { libc::syscall(libc::SYS_membarrier, 0, 0, 0) };
        let offered = offered > 0 && offered & libc::c_long::from(PRIVATE_EXPEDITED) != 0;
        // A map registers just before its bias first comes on.
        assert_eq!(barrier_works(), offered);
        refuse_barrier()?;
        a_reader_keeps_a_writer_out(&maps[0]);
        readers_see_only_whole_writes(&maps[1]);
        Ok(())
    });
}
