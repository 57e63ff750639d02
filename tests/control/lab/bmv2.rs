//! A real `simple_switch_grpc` on loopback, which ends when it is dropped.

use std::net::{SocketAddr, TcpListener, TcpStream};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

pub struct Bmv2 {
    pub address: SocketAddr,
    process: Child,
}

/// An address on which nothing listens.
pub fn free_address() -> SocketAddr {
    TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap()
}

impl Bmv2 {
    /// Device 1. `general` are the arguments before `--`, and `server` those after it.
    pub fn start(folder: &Path, general: &[&str], server: &[&str]) -> Self {
        let address = free_address();
        let process = Command::new("simple_switch_grpc")
            .args(["--no-p4", "--device-id", "1"])
            .args(general)
            .args(["--", "--grpc-server-addr", &address.to_string()])
            .args(server)
            .current_dir(folder)
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .expect("simple_switch_grpc is on PATH");
        let (mut switch, start) = (Self { address, process }, Instant::now());
        while TcpStream::connect(address).is_err() {
            assert!(switch.process.try_wait().unwrap().is_none(), "simple_switch_grpc ended");
            assert!(
                start.elapsed() < Duration::from_secs(60),
                "simple_switch_grpc does not listen"
            );
            std::thread::sleep(Duration::from_millis(10));
        }
        switch
    }
}

impl Drop for Bmv2 {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
