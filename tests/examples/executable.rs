//! Builds an example for a test that runs it.

use std::path::{Path, PathBuf};
use std::process::Command;

/// The path of the example's executable, built with this test's profile and these further
/// arguments of cargo.
///
/// `cargo test` has built it already, but `cargo test --test NAME` would leave it missing or stale.
pub fn build(name: &str, arguments: &[&str]) -> PathBuf {
    // The test is TARGET_DIR/[TRIPLE/]PROFILE/deps/NAME.
    let test = std::env::current_exe().unwrap();
    let file_name = |path: &Path| path.file_name().unwrap().to_str().unwrap().to_owned();
    let profile_dir = test.ancestors().nth(2).unwrap();
    let mut target_dir = profile_dir.parent().unwrap();

    let mut cargo = Command::new(env!("CARGO"));
    cargo.current_dir(env!("CARGO_MANIFEST_DIR"));
    cargo.args(["build", "--quiet", "--example", name, "--profile"]);
    cargo.arg(match file_name(profile_dir).as_str() {
        "debug" => "test",
        other => other,
    });
    if file_name(target_dir).starts_with(&format!("{}-", std::env::consts::ARCH)) {
        cargo.args(["--target", &file_name(target_dir)]);
        target_dir = target_dir.parent().unwrap();
    }
    cargo.arg("--target-dir").arg(target_dir);
    cargo.args(arguments);
    let built = cargo.output().unwrap();
    let errors = String::from_utf8_lossy(&built.stderr);
    assert!(built.status.success(), "cannot build {name}: {errors}");
    let executable = format!("{name}{}", std::env::consts::EXE_SUFFIX);
    profile_dir.join("examples").join(executable)
}
