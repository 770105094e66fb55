//! How long each whole suite takes on a simulated device.

use std::process::Command;
use std::time::Instant;

fn main() {
    println!("{:<24} {:<10} {:>8}  Result", "Device", "Profile", "Seconds");
    for (device, profile) in [
        ("sim:card-a,uid=10", "iso"),
        ("sim:card-b", "iso"),
        ("sim:card-a,bac=yes", "epassport"),
        ("sim:card-b,bac=yes", "epassport"),
        ("sim:reader", "iso"),
        ("sim:reader", "epassport"),
    ] {
        let side = if device == "sim:reader" { "pcd" } else { "picc" };
        let started = Instant::now();
        let mut command = Command::new(env!("CARGO_BIN_EXE_proxscope"));
        let output = command.args(["test", side, "--device", device, "--profile", profile]).output().unwrap();
        let text = String::from_utf8_lossy(&output.stdout);
        let verdict = text.lines().last().unwrap_or_default();
        println!("{device:<24} {profile:<10} {:>8.1}  {verdict}", started.elapsed().as_secs_f64());
        assert!(output.status.success(), "a sound device failed:\n{text}");
    }
}
