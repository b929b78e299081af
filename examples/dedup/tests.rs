//! The `dedup` example, run as a program.

#[path = "../../tests/examples/executable.rs"]
mod executable;

use std::collections::HashSet;
use std::io::{BufRead, BufReader, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::sync::{LazyLock, mpsc};
use std::time::Duration;
use std::{fs, thread};

static DEDUP: LazyLock<PathBuf> = LazyLock::new(|| executable::build("dedup", &[]));

fn command(arguments: &[&str]) -> Command {
    let mut command = Command::new(&*DEDUP);
    command.args(arguments).stdin(Stdio::piped());
    command.stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

fn feed(mut child: Child, input: &[u8]) -> Output {
    let mut stdin = child.stdin.take().unwrap();
    thread::scope(|scope| {
        // A program that refuses its input closes the pipe early.
        scope.spawn(move || stdin.write_all(input));
        child.wait_with_output().unwrap()
    })
}

fn run(arguments: &[&str], input: &[u8]) -> Output {
    feed(command(arguments).spawn().unwrap(), input)
}

fn file(name: &str, contents: &[u8]) -> String {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("dedup-{name}"));
    fs::write(&path, contents).unwrap();
    path.to_str().unwrap().to_owned()
}

fn stderr(output: &Output) -> &str {
    std::str::from_utf8(&output.stderr).unwrap()
}

#[track_caller]
fn assert_ends(output: &Output, code: i32, cause: &str) {
    assert_eq!(output.status.code(), Some(code), "{}", stderr(output));
    assert!(stderr(output).contains(cause), "{}", stderr(output));
}

/// Lines of many lengths, some very common and some rare, over many reads and batches.
fn long_text() -> Vec<u8> {
    let mut text = Vec::new();
    for n in 0..400_000_u64 {
        let random = n.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 20;
        let id = random % [3, 1_000, 150_000][n as usize % 3];
        writeln!(text, "{id:0width$}", width = id as usize % 60).unwrap();
    }
    text
}

#[test]
fn lines_are_bytes_as_in_awk() {
    let cases: [(&[u8], &[u8]); 10] = [
        (b"", b""),
        (b"\n", b"\n"),
        (b"b\n\na\n\nb\n", b"b\n\na\n"),
        (b"a\nb", b"a\nb\n"),
        (b"a\nb\na", b"a\nb\n"),
        (b"a\r\na\na\r\na\r", b"a\r\na\n"),
        (b"\xe9\n\xff\xfe\n\xe9\n\xe8\n", b"\xe9\n\xff\xfe\n\xe8\n"),
        (b"\xef\xbb\xbfa\na\n", b"\xef\xbb\xbfa\na\n"),
        (b"a\0b\na\0c\na\0b\n", b"a\0b\na\0c\n"),
        (b"\0\0\n\0\0\n\0\n", b"\0\0\n\0\n"),
    ];
    for (input, expected) in cases {
        for output in [run(&[], input), run(&[&file("bytes", input)], b"")] {
            assert!(output.status.success(), "{}", stderr(&output));
            assert_eq!(output.stdout, expected, "{}", input.escape_ascii());
        }
    }
}

#[test]
fn a_long_text_keeps_first_occurrences_on_any_number_of_threads() {
    let text = long_text();
    let mut seen = HashSet::new();
    let lines = text.split_inclusive(|&byte| byte == b'\n');
    let expected = lines.filter(|&line| seen.insert(line)).collect::<Vec<_>>();
    let summary = format!("dedup: 400000 lines, {} distinct, ", expected.len());

    let path = file("long", &text);
    for (threads, source, input) in [("1", &*path, &[][..]), ("2", "-", &text), ("8", &path, &[])] {
        let child = command(&[source]).env("RAYON_NUM_THREADS", threads).spawn();
        let output = feed(child.unwrap(), input);
        assert!(output.stdout == expected.concat(), "{threads} threads");
        assert!(stderr(&output).starts_with(&summary), "{}", stderr(&output));
    }
}

#[test]
fn unseen_bytes_that_keep_lines_apart_get_a_note() {
    for (input, note) in [
        ("a\r\na\n", "1 of the distinct lines end in CR"),
        ("a\ra\r", "1 of the distinct lines hold a CR"),
        ("\u{feff}a\na\n", "start with a byte-order mark"),
    ] {
        assert_ends(&run(&[], input.as_bytes()), 0, note);
    }
    assert!(!stderr(&run(&[], b"a\r\nb\r\n")).contains("note"));
}

#[test]
fn a_line_may_be_longer_than_a_read() {
    let long = "x".repeat(1_000_000);
    let output = run(&[], format!("{long}\n{long}y\n{long}").as_bytes());
    assert!(output.stdout == format!("{long}\n{long}y\n").as_bytes());
}

#[test]
fn files_share_one_set_and_their_last_lines_stay_apart() {
    let (first, last) = (file("first", b"a\nb"), file("last", b"c\na\nd\n"));
    let output = run(&["--quiet", &first, "-", &last], b"b\nc");
    assert_eq!(output.stdout, b"a\nb\nc\nd\n");
    assert_eq!(stderr(&output), "");
}

#[test]
fn the_sample_has_the_counts_that_the_manual_shows() {
    let sample = concat!(env!("CARGO_MANIFEST_DIR"), "/sample.txt");
    assert!(stderr(&run(&[sample], b"")).starts_with("dedup: 16 lines, 9 distinct, "));
}

#[test]
fn a_bad_argument_is_named_before_anything_is_printed() {
    let good = file("good", b"a\n");
    for (argument, code, cause) in [
        ("no-such-file", 1, "no-such-file: "),
        (env!("CARGO_TARGET_TMPDIR"), 1, "is a directory"),
        ("--sort", 2, "'--sort'"),
    ] {
        let output = run(&[&good, argument], b"");
        assert_ends(&output, code, cause);
        assert_eq!(output.stdout, b"");
    }
}

#[test]
fn wide_encodings_are_refused_with_or_without_a_mark() {
    for text in [
        "one\ntwo\none\n",
        "no newline",
        "潮汐\r\n満潮\r\n",
        "прилив\nотлив\n",
    ] {
        for mark in ["\u{feff}", ""] {
            let text = format!("{mark}{text}");
            let utf16 = || text.encode_utf16();
            let utf32 = || text.chars().map(u32::from);
            let encoded: [(_, Vec<u8>); 4] = [
                ("UTF-16", utf16().flat_map(u16::to_le_bytes).collect()),
                ("UTF-16", utf16().flat_map(u16::to_be_bytes).collect()),
                ("UTF-32", utf32().flat_map(u32::to_le_bytes).collect()),
                ("UTF-32", utf32().flat_map(u32::to_be_bytes).collect()),
            ];
            for (encoding, bytes) in encoded {
                let output = run(&[], &bytes);
                assert_ends(&output, 1, &format!("iconv -f {encoding}"));
                assert_eq!(output.stdout, b"");
            }
        }
    }
}

#[test]
fn a_refused_file_is_named_and_can_be_forced() {
    let (good, wide) = (file("narrow", b"a\n"), file("wide", b"\xff\xfe\nb\nb\n"));
    let output = run(&[&good, &wide], b"");
    assert_ends(&output, 1, &format!("{wide}: starts with the byte-order"));
    assert_eq!(output.stdout, b"a\n");
    assert_eq!(run(&["--bytes", &wide], b"").stdout, b"\xff\xfe\nb\n");
}

#[test]
fn lines_come_out_while_the_input_is_open_and_a_closed_pipe_ends_it_quietly() {
    let mut child = command(&[]).spawn().unwrap();
    let (done, finished) = mpsc::channel();
    thread::spawn(move || {
        let mut stdin = child.stdin.take().unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
        for (input, expected) in [("a\nb", "a"), ("c\na\n", "bc"), ("bc\nd\n", "d")] {
            stdin.write_all(input.as_bytes()).unwrap();
            assert_eq!(lines.next().unwrap().unwrap(), expected);
        }
        drop(lines);
        // Another test's child may hold the pipe for a moment, between its fork and its exec.
        for n in 0.. {
            if writeln!(stdin, "{n}").is_err() {
                break;
            }
        }
        done.send(child.wait_with_output().unwrap()).unwrap();
    });
    let output = finished.recv_timeout(Duration::from_secs(60)).unwrap();
    assert_eq!((output.status.code(), stderr(&output)), (Some(0), ""));
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_disk_is_an_error() {
    let full = fs::File::options().write(true).open("/dev/full").unwrap();
    let output = feed(command(&[]).stdout(full).spawn().unwrap(), b"a\n");
    assert_ends(&output, 1, "cannot write the output");
}

#[test]
#[cfg(target_os = "linux")]
fn memory_follows_the_distinct_lines() {
    let mut child = command(&[]).env("RAYON_NUM_THREADS", "2").spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let status = format!("/proc/{}/status", child.id());
    let megabyte = format!("{}\n", "x".repeat(999)).repeat(1000);
    let mut peak_kib_after = |megabytes| {
        (0..megabytes).for_each(|_| stdin.write_all(megabyte.as_bytes()).unwrap());
        let status = fs::read_to_string(&status).unwrap();
        let mut words = status
            .split_whitespace()
            .skip_while(|&word| word != "VmHWM:");
        words.nth(1).unwrap().parse::<u64>().unwrap()
    };
    let (early, late) = (peak_kib_after(20), peak_kib_after(200));
    drop(stdin);
    assert_eq!(child.wait_with_output().unwrap().stdout.len(), 1000);
    // The kernel's count is approximate, so even the peak can fall.
    assert!(late < early + 20_000, "from {early} KiB to {late} KiB");
}
