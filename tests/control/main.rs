//! `export`, `deploy`, `status`, `link` and `run`: against a model P4Runtime server, and against BMv2.

mod cables;
mod controller;
mod export;
mod faults;
mod guards;
mod lab;
mod list;
mod programs;
mod reconcile;
mod servers;
mod wire;

use std::process::Command;

/// What a run of the binary did.
struct Ran {
    status: i32,
    stdout: String,
    stderr: String,
}

fn run(command: &mut Command) -> Ran {
    let output = command.output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Ran {
        status: output.status.code().unwrap(),
        stdout: text(output.stdout),
        stderr: text(output.stderr),
    }
}

impl Ran {
    /// Checks the exit status, and that standard error says all of these things.
    #[track_caller]
    fn ended(self, status: i32, says: &[&str]) -> Self {
        assert_eq!(self.status, status, "{}{}", self.stdout, self.stderr);
        for words in says {
            assert!(self.stderr.contains(words), "no {words:?} in: {}", self.stderr);
        }
        self
    }

    fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

/// Makes two tests of each function that takes a kind of switch: for the model, and for BMv2.
macro_rules! on_model_and_bmv2 {
    ($($scenario:ident),* $(,)?) => {
        mod model {
            $(#[test]
            fn $scenario() {
                super::$scenario(crate::lab::Kind::Mixed);
            })*
        }
        mod needs_bmv2 {
            $(#[test]
            #[ignore = "needs bmv2"]
            fn $scenario() {
                super::$scenario(crate::lab::Kind::Bmv2);
            })*
        }
    };
}
use on_model_and_bmv2;
