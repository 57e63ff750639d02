//! Traffic matrices as lists and as matrices.

use topo2p4::Topology;
use topo2p4::traffic::{self, Demand, from_csv, to_csv};

use crate::native::oddly_named;
use crate::saved_by_people::encodings;
use crate::{assert_refused, read};

fn fabric(names: [&str; 3]) -> Topology {
    let nodes: String =
        names.iter().map(|name| format!("{{name: {name}, capacity: 1}}, ")).collect();
    read(&format!("nodes: [{nodes}core]\nlinks: [{{a: core, b: {}}}]", names[0])).topology
}

fn demands(text: &str, topology: &Topology) -> Vec<(usize, usize, f64)> {
    let demands =
        from_csv(text, "file", topology).unwrap_or_else(|error| panic!("{error}\n{text}"));
    demands
        .iter()
        .map(|demand| (demand.source.index(), demand.destination.index(), demand.amount))
        .collect()
}

#[test]
fn lists_and_matrices_give_the_same_demands() {
    for names in [["Zürich", "no", "007"], ["0", "1", "2"], ["a", "b", "c"]] {
        for text in [
            "source,destination,demand\nX,Y,2.5\nZ,X,4",
            "Monday's peak;;\n\nRate;FROM;TO\n4;Z;X\n;;\n2,5;X;Y\n9;Y;Y\n0;Y;Z",
            "X,Y,2.5\nZ,X,4",
            "src dst load\nX Y 2\nZ X 4\nX Y 0.5",
            "id,src,dst,demand,note\n1,X,Y,2.5,hello\n2,Z,X,4,\nTotal,,,6.5,",
            ",X,Y,Z\nX,0,2.5,0\nY,0,0,0\nZ,4,0,7",
            "Peak, by rack\nfrom/to;Y;X;Total\nZ;;4;4\nX;2,5;-;2,5\nTotal;2,5;4;6,5",
            "src\\dst,X,Y\nX,0,2.5\nZ,4,0",
            "0 2.5 0\n0 0 0\n4 0 0",
            "0,2.5,0,0\n0,0,0,0\n4,0,0,0\n0,0,0,0",
        ] {
            let named = text.replace("Z", names[2]).replace('X', names[0]).replace('Y', names[1]);
            assert_eq!(demands(&named, &fabric(names)), [(0, 1, 2.5), (2, 0, 4.0)], "{named}");
        }
    }
}

#[test]
fn a_matrix_without_names_follows_the_numbers_of_numbered_nodes() {
    assert_eq!(demands("0 7 0\n0 0 0\n0 0 0", &fabric(["10", "2", "1"])), [(2, 1, 7.0)]);
}

#[test]
fn a_matrix_may_have_capitals_and_remarks() {
    let text = "FROM,LEAF1,LEAF2,Remarks\nleaf1,0,3,busy\nleaf2,0,0,";
    assert_eq!(demands(text, &fabric(["leaf1", "leaf2", "c"])), [(0, 1, 3.0)]);
}

#[test]
fn units_come_from_the_cell_or_the_heading() {
    let topology = fabric(["a", "b", "c"]);
    assert_eq!(
        demands("src,dst,Demand (Gbit/s)\na,b,2\nb,a,5M", &topology),
        [(0, 1, 2e9), (1, 0, 5e6)]
    );
}

#[test]
fn every_encoding_is_read() {
    let topology = fabric(["Zürich", "no", "007"]);
    let file = tempfile::NamedTempFile::new().unwrap();
    let [from, to] = ["Zürich", "007"].map(|name| topology.find(name).unwrap());
    for bytes in encodings("source;destination;demand\nZürich;007;2,5\n") {
        std::fs::write(&file, bytes).unwrap();
        assert_eq!(traffic::read(file.path(), &topology).unwrap(), [Demand::new(from, to, 2.5)]);
    }
}

#[test]
fn what_is_written_reads_back_and_holds_no_formula() {
    let topology = oddly_named();
    let endpoints: Vec<_> =
        topology.node_ids().filter(|&id| topology.node(id).capacity > 0.0).collect();
    let demands: Vec<Demand> =
        endpoints.windows(2).map(|pair| Demand::new(pair[0], pair[1], 1.0 / 3.0)).collect();
    let text = to_csv(&topology, &demands);
    assert!(text.starts_with("source,destination,demand\n"));
    assert_eq!(from_csv(&text, "file", &topology).unwrap(), demands);
    assert!(text.contains("'=1+1"));
    for record in csv::Reader::from_reader(text.as_bytes()).records() {
        assert!(record.unwrap().iter().all(|cell| !cell.trim().starts_with(['=', '+', '-', '@'])));
    }
}

#[test]
fn mistakes_get_their_line_and_cause() {
    let topology = fabric(["leaf1", "leaf2", "edge"]);
    for (text, message) in [
        (
            "src,dst,demand\nleaf1,leaf2,1\negde,leaf1,1",
            "file:3: there is no node `egde`; did you mean `edge`?",
        ),
        ("egde,leaf1,1\nleaf1,leaf2,1", "file:1: there is no node `egde`"),
        ("foo,bar,1\nleaf1,leaf2,1", "file:1: there is no node `foo`"),
        (",leaf1,leaf2,egde\nleaf1,0,1,1", "file:1: there is no node `egde`"),
        (",leaf1,egde\nleaf1,0,1\nedge,1,0", "file:1: there is no node `egde`"),
        ("src,dst,demand\nleaf1,leaf2,-1", "file:2: demand: `-1` is negative"),
        ("src,dst,demand\nleaf1,leaf2,inf", "file:2: demand: `inf` is not finite"),
        ("src,dst,demand\nleaf1,leaf2,", "file:2: demand:"),
        ("src;dst;demand\nleaf1;leaf2;1.000", "file:2: demand: `1.000` is ambiguous"),
        ("src,dst,demand\nleaf1,leaf2,2,5", "file:2: 4 cells where 3 are expected"),
        ("src,dst,demand\nleaf1,core,1", "file:2: `core` has no hose capacity"),
        ("src,dst,demand\nleaf1,leaf2,1\nleaf2", "file:3"),
        ("src,dst,demand\nleaf1,leaf2,0", "there is no demand"),
        (
            "destination,sorce,demand\nleaf1,leaf2,1",
            "file:1: unknown heading `sorce`; did you mean `source`?",
        ),
        ("1,2\n3,4", "3 rows of 3 numbers"),
        ("", "source,destination,demand"),
    ] {
        assert_refused(from_csv(text, "file", &topology), &[message]);
    }
    assert_refused(
        from_csv("0,1,2\n1,0,2\n2,1,0", "file", &fabric(["0", "1", "2"])),
        &["a matrix or a list"],
    );
}
