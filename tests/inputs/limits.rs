//! The limits, and that no input makes a reader panic.

use topo2p4::Topology;
use topo2p4::topology::{generator_help, load};
use topo2p4::traffic::Demand;

use crate::formats::all_samples;
use crate::{assert_refused, read, read_with, refuses, series};

#[test]
fn a_huge_file_is_refused_unread() {
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(1 << 30).unwrap();
    assert_refused(load(file.path().to_str().unwrap()), &["limit of 128 MiB"]);
    std::fs::write(&file, "\n".repeat(10_000_001)).unwrap();
    assert_refused(load(file.path().to_str().unwrap()), &["limit of 10 million lines"]);
}

#[test]
fn deep_nesting_is_refused_in_every_syntax() {
    let indented: String = (0..100).map(|depth| format!("{}nodes:\n", " ".repeat(depth))).collect();
    refuses(&indented, &["limit of 64 levels"]);
    for (start, level) in [
        ("nodes: ", "["),
        ("nodes: ", "[\"\\\\\", "),
        ("nodes:\n", "- "),
        ("{\"nodes\": ", "{\"a\":"),
        ("graph [", " a ["),
        ("graph {", "{"),
        ("<graphml>", "<graph a='/>'>"),
    ] {
        refuses(&(start.to_owned() + &level.repeat(100_000)), &["limit of 64 levels"]);
    }
}

#[test]
fn expansion_is_bounded() {
    let levels = (1..12).map(|i| format!("a{i}: &a{i} [{}]\n", format!("*a{}, ", i - 1).repeat(9)));
    refuses(&format!("a0: &a0 [x]\n{}", levels.collect::<String>()), &["limit"]);
    refuses("nodes: &a [*a]", &["limit"]);
    refuses(
        "<!DOCTYPE g [<!ENTITY a 'b'>]>\n<graphml>&a;</graphml>",
        &["file:1: entities are not expanded"],
    );
    let group: String = (0..1500).map(|i| format!("n{i} ")).collect();
    refuses(&format!("graph {{ {{{group}}} -- {{{group}}} }}"), &["limit of 1000000 links"]);
}

#[test]
fn too_many_nodes_are_refused() {
    refuses("|V|=99999999999\n0 1", &["over the limit"]);
    refuses("|V|=70000\n0 1", &["70000 nodes are over the limit of 65535"]);
    for spec in [
        "fatclique:41",
        "clique:2000",
        "slimfly:4294967291",
        "bcube:2,99999",
        "dcell:4,9",
        "hypercube:999",
        "jellyfish:60000,500",
    ] {
        assert_refused(load(spec), &[spec, "over the limit"]);
    }
}

#[test]
fn no_generator_parameter_panics() {
    let values = [0, 1, 2, 3, 4, 6, 1 << 32, u64::MAX];
    let mut random = fastrand::Rng::with_seed(1);
    for line in generator_help().lines() {
        let name = line.trim().split(':').next().unwrap();
        let mut built = 0;
        for _ in 0..150 {
            let numbers: Vec<String> = (0..random.usize(1..4))
                .map(|_| random.choice(values).unwrap().to_string())
                .collect();
            let spec = format!("{name}:{}", numbers.join(","));
            match load(&spec) {
                Ok(topology) => built += usize::from(!topology.links().is_empty()),
                Err(error) => assert_refused(Err::<(), _>(error), &[name]),
            }
        }
        assert!((1..150).contains(&built), "{name} must be both built and refused");
    }
}

fn mutate(text: &str, random: &mut fastrand::Rng) -> String {
    const PIECES: [&str; 32] = [
        "\n",
        " ",
        "\t",
        ",",
        ";",
        ":",
        "\"",
        "'",
        "\\",
        "[",
        "]",
        "{",
        "}",
        "(",
        ")",
        "<",
        ">",
        "&",
        "*a",
        "&a ",
        "#",
        "-",
        "--",
        "=",
        "0",
        "-1",
        "1e999",
        "18446744073709551615",
        "é",
        "😀",
        "\u{a0}",
        "!x ",
    ];
    let mut chars: Vec<char> = text.chars().collect();
    for _ in 0..random.usize(1..4) {
        let start = random.usize(..=chars.len());
        let end = chars.len().min(start + random.choice([0, 1, 3, 20, 1000]).unwrap());
        let piece: Vec<char> = match random.u8(..3) {
            0 => Vec::new(),
            1 => chars[start..end].repeat(2),
            _ => random.choice(PIECES).unwrap().chars().collect(),
        };
        chars.splice(start..end, piece);
    }
    chars.into_iter().collect()
}

#[test]
fn a_damaged_topology_is_refused_or_valid() {
    let mut random = fastrand::Rng::with_seed(1);
    let samples: Vec<_> = all_samples().collect();
    let (mut read, mut refused) = (0, 0);
    for _ in 0..10_000 {
        let (text, own) = *random.choice(&samples).unwrap();
        let format = random
            .choice([None, None, Some(own), Some(random.clone().choice(&samples).unwrap().1)])
            .unwrap();
        let text = mutate(text, &mut random);
        let result =
            std::panic::catch_unwind(|| read_with(&text, |options| options.format = format));
        match result.unwrap_or_else(|_| panic!("as {format:?}:\n{text}")) {
            Ok(reading) => {
                let topology = reading.topology;
                assert_eq!(
                    Topology::from_yaml(&topology.to_yaml(), "").unwrap(),
                    topology,
                    "{text}"
                );
                read += 1;
            }
            Err(error) => {
                assert!(
                    error.exit_status() == 2 && error.to_string().starts_with("file"),
                    "{error}"
                );
                refused += 1;
            }
        }
    }
    assert!(read > 1000 && refused > 1000, "the damage must reach both outcomes");
}

#[test]
fn a_damaged_traffic_matrix_is_refused_or_valid() {
    let topology = read("c a\na b").topology;
    let mut random = fastrand::Rng::with_seed(1);
    for sample in [
        "src,dst,demand\nc,a,2\nb,a,1.5G\n",
        ";c;a\nc;0;1,5\na;2;0\n",
        "0 1 2\n3 0 4\n5 6 0",
        "time,src,dst,demand\n1,c,a,2\n2,b,a,1.5G\n",
        "0 1 2 3 0 4 5 6 0\n0 1 2 3 0 4 5 6 0",
        "t,a->b,b->c\n1,2,3\n2,4,5",
        series::SNDLIB,
        series::SNDLIB_XML,
        series::REPETITA,
    ] {
        let (mut read, mut refused) = (0, 0);
        for _ in 0..2_000 {
            let text = mutate(sample, &mut random);
            match topo2p4::traffic::from_csv(&text, "file", &topology) {
                Ok(demands) => {
                    let is_valid = |d: &Demand| {
                        d.amount > 0.0 && d.amount.is_finite() && d.source != d.destination
                    };
                    assert!(!demands.is_empty() && demands.iter().all(is_valid), "{text}");
                    read += 1;
                }
                Err(error) => {
                    assert!(
                        error.exit_status() == 2 && error.to_string().starts_with("file"),
                        "{error}"
                    );
                    refused += 1;
                }
            }
        }
        assert!(read > 20 && refused > 20, "the damage must reach both outcomes in {sample}");
    }
}
