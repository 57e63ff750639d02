//! Series of matrices, published formats, patterns, and hose capacities from traffic.

use std::fs;

use topo2p4::Topology;
use topo2p4::topology::load;
use topo2p4::traffic::{self, Matrix, read_series, read_with_hoses};

use crate::{assert_refused, hosts, read, read_with};

fn fabric() -> Topology {
    read("nodes: [a, b, c]\nlinks: [{a: a, b: b}, {a: b, b: c}]").topology
}

pub fn with_file<T>(text: &str, work: impl FnOnce(&str) -> T) -> T {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file");
    fs::write(&path, text).unwrap();
    work(path.to_str().unwrap())
}

/// Each matrix as `01=2.5 20=4`: source, destination and amount.
fn shown(series: &[Matrix]) -> Vec<String> {
    let cell =
        |d: &traffic::Demand| format!("{}{}={}", d.source.index(), d.destination.index(), d.amount);
    series
        .iter()
        .map(|matrix| matrix.demands.iter().map(cell).collect::<Vec<_>>().join(" "))
        .collect()
}

fn series_of(text: &str, topology: &Topology) -> Vec<String> {
    shown(
        &with_file(text, |path| read_series(path, topology))
            .unwrap_or_else(|e| panic!("{e}\n{text}")),
    )
}

pub const SNDLIB: &str = "?SNDlib native format; type: network; version: 1.0
META (
  unit = MBITPERSEC
)
NODES (
  a ( 0 0 )
)
DEMANDS (
  a_b ( a b ) 1 2.50 UNLIMITED
  c_a ( c a ) 1 4.00 UNLIMITED # peak
)
";
pub const SNDLIB_XML: &str = "<network xmlns='http://sndlib.zib.de/network'>
<meta><unit>MBITPERSEC</unit></meta><demands>
<demand id='1'><source>a</source><target>b</target><demandValue> 2.5 </demandValue></demand>
<demand id='2'><source>c</source><target>a</target><demandValue>4</demandValue></demand>
</demands></network>";
pub const REPETITA: &str = "DEMANDS 2\nlabel src dest bw\nd0 0 1 2.5\nd1 2 0 4\n";

#[test]
fn sndlib_and_repetita_demands_are_read() {
    for text in [SNDLIB, SNDLIB_XML, REPETITA] {
        assert_eq!(series_of(text, &fabric()), ["01=2.5 20=4"]);
    }
    let in_bits = read_with("a b\nb c", |options| options.link_capacity = Some(10e9)).unwrap();
    for text in [SNDLIB, SNDLIB_XML] {
        assert_eq!(series_of(text, &in_bits.topology), ["01=2500000 20=4000000"]);
    }
}

#[test]
fn repetita_numbers_stay_with_their_nodes_when_one_goes() {
    let rest = fabric().without_node(fabric().find("a").unwrap()).unwrap();
    assert_eq!(series_of("DEMANDS 1\nd 1 2 7", &rest), ["01=7"]);
}

#[test]
fn a_time_is_never_taken_for_the_demand() {
    for text in ["time,source,destination\n1,a,b\n2,b,c", "from,to,hour\na,b,1\nb,c,2"] {
        assert_refused(
            with_file(text, |path| read_series(path, &fabric())),
            &["file:1", "no column for the demand"],
        );
    }
}

#[test]
fn a_file_holds_a_series_in_many_layouts() {
    for text in [
        "time,src,dst,demand\n08:00,a,b,2.5\n09:00,a,b,1\n08:00,c,a,4",
        "Date;Hour;From;To;Rate\n1.5.2024;8;a;b;2,5\n;;c;a;4\n;9;a;b;1",
        "src,dst,demand\na,b,2.5\nc,a,4\n\nsrc,dst,demand\na,b,1",
        "Mon,a,b\na,0,2.5\nc,4,0\n\nTue,a,b\na,0,1",
        ",a,b,c\na,0,2.5,0\nb,0,0,0\nc,4,0,0\na,0,1,0\nb,0,0,0\nc,0,0,0",
        "0 2.5 0\n0 0 0\n4 0 0\n\n0 1 0\n0 0 0\n0 0 0",
        "0 2.5 0 0 0 0 4 0 0\n0 0 0 0 0 0 0 0 0\n9 1e0 0 0 9 0 0 0 9",
        "Mon,0,2.5,0,0,0,0,4,0,0\nTue,0,1,0,0,0,0,0,0,0",
        "time,a->b,c_a\n1,2.5,4\n2,1,",
        "DEMANDS 2\nd 0 1 2.5\nd 2 0 4\nDEMANDS 1\nlabel src dest bw\nd 0 1 1",
    ] {
        assert_eq!(series_of(text, &fabric()), ["01=2.5 20=4", "01=1"], "{text}");
    }
    let pages = "src,dst,demand\na,b,2.5\nsrc,dst,demand\nc,a,4";
    assert_eq!(series_of(pages, &fabric()), ["01=2.5 20=4"]);
}

#[test]
fn a_folder_is_read_in_natural_order() {
    let folder = tempfile::tempdir().unwrap();
    let read = || read_series(folder.path().to_str().unwrap(), &fabric());
    assert_refused(read(), &["holds no file"]);
    for (name, text) in [("t10.csv", "a,b,1"), ("t9.xml", SNDLIB_XML), ("README", "?"), (".x", "?")]
    {
        fs::write(folder.path().join(name), text).unwrap();
    }
    let series = read().unwrap();
    assert_eq!(shown(&series), ["01=2.5 20=4", "01=1"]);
    assert!(series[0].name.ends_with("t9.xml"));
    fs::write(folder.path().join("t11.csv"), "a,b,1\nb,cc,1").unwrap();
    assert_refused(read(), &["t11.csv:2: there is no node `cc`; did you mean `c`?"]);
}

#[test]
fn mistakes_in_a_series_get_their_line_and_cause() {
    for (text, message) in [
        (
            SNDLIB.replace("( c a )", "( cc a )"),
            "file:10: there is no node `cc`; did you mean `c`?",
        ),
        (SNDLIB.replace(" 1 4.00 UNLIMITED", ""), "file:10: expected NAME ( SOURCE TARGET )"),
        (SNDLIB.replace("peak\n)", ""), "file:8: the section `DEMANDS` is never closed"),
        (SNDLIB_XML.replace(">4<", ">-4<"), "file:4: demand: `-4` is negative"),
        ("<graphml/>".into(), "no <demands>"),
        (
            REPETITA.replace("S 2", "S 3"),
            "file:1: this line announces 3 demands, but the file has 2",
        ),
        (REPETITA.replace("2 0 4", "3 0 4"), "file:4: there is no node `3`"),
        ("0 1 0 0 0 0 4 0 0\n0 1 0 0".into(), "file:2: 4 cells where the first matrix has 9"),
        ("0 1 0 0\n0 1 0 0 0 0 4 0 0".into(), "rows of 9 numbers"),
        ("t,a->b,b->c,a->x\n1,2,3,4".into(), "file:1: `a->x` is not a pair of nodes"),
    ] {
        assert_refused(with_file(&text, |path| read_series(path, &fabric())), &[message]);
    }
    assert_refused(read_series("permutaton:2", &fabric()), &["did you mean `permutation`?"]);
    assert_refused(read_series("ring:x", &fabric()), &["the seed `x`"]);
}

#[test]
fn patterns_fill_the_hoses_and_follow_their_seed() {
    let topology = load("fattree:4").unwrap();
    let of = |spec: &str| read_series(spec, &topology).unwrap().remove(0).demands;
    assert!(of("uniform").iter().map(|demand| demand.amount).eq([2.0 / 8.0; 8 * 7]));
    for spec in ["ring", "ring:5", "permutation", "permutation:5"] {
        let demands = of(spec);
        let mut targets: Vec<usize> = demands.iter().map(|d| d.destination.index()).collect();
        let cycle = std::iter::successors(Some(targets[0]), |&at| (at != 0).then(|| targets[at]));
        assert!(spec.starts_with('p') || cycle.count() == 8, "{spec} is one cycle");
        targets.sort_unstable();
        assert_eq!(targets, [0, 1, 2, 3, 4, 5, 6, 7]);
        assert!(demands.iter().all(|d| d.amount == 2.0 && d.source != d.destination));
    }
    assert_eq!(of("ring"), of("ring:1"));
    assert!(of("ring:1") != of("ring:2") && of("permutation:1") != of("permutation:2"));
    let unequal = read(
        "nodes: [{name: a, capacity: 1}, {name: b, capacity: 3}, {name: c, capacity: 2}]\nlinks: [{a: a, b: b}]",
    );
    assert_eq!(shown(&read_series("ring:0", &unequal.topology).unwrap()), ["01=1 12=2 20=1"]);
}

#[test]
fn hoses_are_the_peaks_of_the_series() {
    let topology = read(
        "nodes: [{name: a, capacity: 1}, b, {name: c, capacity: 1}, {name: idle, capacity: 1},
                 {name: racked, capacity: 1, hosts: [10.9.0.1]}]
links: [{a: a, b: b}, {a: b, b: c}, {a: c, b: idle}, {a: c, b: racked}]",
    )
    .topology;
    let text = "t,src,dst,demand\n1,a,b,2\n1,a,c,3\n2,b,c,4\n2,a,c,3";
    let (fitted, series) = with_file(text, |path| read_with_hoses(&[path], &topology)).unwrap();
    let hoses: Vec<f64> = fitted.nodes().iter().map(|node| node.capacity).collect();
    assert_eq!((hoses, series.len()), (vec![5.0, 4.0, 7.0, 0.0, 4.0], 2));
    assert_eq!(fitted.links(), topology.links());
    assert_eq!(hosts(&fitted, "racked"), hosts(&topology, "racked"));
    assert!(hosts(&fitted, "b")[0].starts_with("10.2.0.1/32 3 "));
}
