//! Programs that must not compile, each beside a twin that must.
//!
//! In `cases/`, the twin is the code as it stands. The feature `wrong` adds to each twin the one
//! line that should be refused, and that line ends with the error's code. Only lines and codes
//! are compared, so the compiler may word its errors as it likes.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// A file's name, a line in it, and an error code.
type Refusal = (String, usize, String);

fn cases() -> PathBuf {
    Path::new(ROOT).join("tests/compile_fail/cases")
}

/// Writes a package around `cases/`, and returns its directory.
fn scratch_package() -> PathBuf {
    let package = Path::new(env!("CARGO_TARGET_TMPDIR")).join("compile_fail");
    let library = cases().join("lib.rs");
    let manifest = format!(
        "package = {{ name = 'cases', edition = '2024' }}
        lib.path = {library:?}
        dependencies.tidemap.path = {ROOT:?}
        features = {{ wrong = [], lock_free = [], compat = ['tidemap/compat', 'tidemap/rayon'] }}
        [workspace]"
    );
    fs::create_dir_all(&package).unwrap();
    fs::write(package.join("Cargo.toml"), manifest).unwrap();
    fs::copy(
        Path::new(ROOT).join("Cargo.lock"),
        package.join("Cargo.lock"),
    )
    .unwrap();
    package
}

/// Whether the cases compile with `features`, and what the compiler says.
fn check(package: &Path, features: &str) -> (bool, String) {
    let output = Command::new(env!("CARGO"))
        .args([
            "check",
            "--offline",
            "--quiet",
            "--color=never",
            "--message-format=short",
        ])
        .args(["--target-dir=target", "--features", features])
        .current_dir(package)
        .output()
        .unwrap();
    (
        output.status.success(),
        String::from_utf8(output.stderr).unwrap(),
    )
}

/// Reads a line such as `src/a.rs:12:5: error[E0277]: ...`. An error with no code gives "error".
fn refusal(line: &str) -> Option<Refusal> {
    let (place, rest) = line.split_once(": error")?;
    let mut place = place.rsplitn(3, ':').skip(1);
    let number = place.next()?.parse().ok()?;
    let file = Path::new(place.next()?).file_name()?.to_str()?;
    let code = rest.strip_prefix('[').map_or("error", |rest| &rest[..5]);
    Some((file.to_owned(), number, code.to_owned()))
}

fn marked(file: &str) -> Vec<Refusal> {
    let text = fs::read_to_string(cases().join(file)).unwrap();
    let mark = |(number, line): (usize, &str)| {
        let (_, code) = line.split_once("//~ ")?;
        Some((file.to_owned(), number, code.to_owned()))
    };
    (1..).zip(text.lines()).filter_map(mark).collect()
}

#[test]
fn each_twin_compiles_and_each_wrong_line_is_refused() {
    let package = scratch_package();
    let mut builds = vec![("", "striped.rs"), ("lock_free", "lock_free.rs")];
    // Only then is rayon sure to be there, offline.
    if cfg!(all(feature = "compat", feature = "rayon")) {
        builds.push(("compat", "compat.rs"));
    }
    for (features, own) in builds {
        let (compiles, errors) = check(&package, features);
        assert!(compiles, "a twin does not compile:\n{errors}");

        let (_, errors) = check(&package, &format!("wrong {features}"));
        let found = BTreeSet::from_iter(errors.lines().filter_map(refusal));
        let expected = BTreeSet::from_iter([marked("shared.rs"), marked(own)].concat());
        assert!(!expected.is_empty());
        let accepted = Vec::from_iter(expected.difference(&found));
        assert!(
            accepted.is_empty(),
            "{own}: not refused: {accepted:?}\n{errors}"
        );
        assert_eq!(
            found, expected,
            "{own}: refused for another reason:\n{errors}"
        );
    }
}
