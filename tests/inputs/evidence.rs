//! A file is read only as what it evidently is, and a refusal says what it seems to be.

use topo2p4::topology::Format;

use crate::{read_with, refuses};

#[test]
fn well_known_formats_that_are_not_read_are_named() {
    for (text, what) in [
        (include_str!("cases/htsim.topo"), "htsim"),
        (include_str!("cases/slurm.conf"), "Slurm"),
        (
            "#\n# Topology file\nvendid=0x2c9\nswitchguid=0x1(1)\nSwitch\t8 \"S-01\"\n[1]\t\"H-02\"[1](3)",
            "ibnetdiscover",
        ),
        ("Switch 8 \"S-01\"\n[1] \"S-02\"[1]", "ibnetdiscover"),
        ("nodes: [r1, r2]\nlinks: [r1-r2]", "netlab"),
        ("provider: clab\nnodes:\n  r1:\n  r2:\nlinks:\n- r1:\n  r2:", "netlab"),
        ("// a mesh\ntopology = mesh;\nk = 8;\nrouting_function = dor;", "BookSim"),
        ("router 0 node 0 router 1\nrouter 1 node 1", "BookSim"),
        ("%%MatrixMarket matrix coordinate pattern symmetric\n3 3 2\n2 1\n3 2", "Matrix Market"),
        ("source,destination,demand\nx,y,4", "--traffic"),
        ("topology: [Ring]\nnpus_count: [4]", "ASTRA-sim"),
        ("apiVersion: v1\nkind: Pod", "Kubernetes"),
        (r#"{"name": "app", "version": "1.0"}"#, "YAML or JSON of another kind"),
        ("topology:\n  racks: 4", "YAML or JSON of another kind"),
        ("[{\"id\": 1}]", "YAML or JSON of another kind"),
    ] {
        refuses(text, &["this seems to be", what, "no format that is read"]);
    }
}

#[test]
fn an_edge_list_needs_evidence_or_the_flag() {
    for (text, doubt) in [
        ("Racks 16\nLevels 2\nRadix 16", "file:1: each line has a word and a number"),
        ("leaf1 10.0.0.1\nleaf2 10.0.0.2\nleaf3 10.0.0.3", "most lines share no node"),
        ("100 0\n200 0.5\n300 1", "file:2: `0.5` does not look like the name of a node"),
        ("k=4 n=2\nk=8 n=2", "file:1: `k=4` does not look like"),
        ("2\n2 1 3 100 2000 2\n3 1 3 100 2000 2", "file:2: 4 numbers follow the two nodes"),
        ("0 1 2\n1 2\n2 3 4 5", "file:2: this line has 2 cells, and line 1 has 3"),
        ("0 1 2 3\n1 0 2 3\n2 0 1 3\n3 0 1 4", "seem to be adjacency lists"),
        ("x y 9\ny z 9\n# demands\nx z 2", "file:3: the lines below `# demands`"),
        ("40\n0 1\n1 2", "file:1: 40 is the number of neither"),
        ("0 0 0\n1 1 0\n2 2 0\n3 0 1", "link a node to itself"),
        ("0 1 2 9\n1 2 3 9\n2 3 0 9\n3 0 1 9\n4 0 2 9", "the first column counts the lines"),
    ] {
        refuses(text, &[doubt, "taken for an edge list", "--input-format edgelist"]);
        assert!(
            read_with(text, |options| options.format = Some(Format::Edgelist)).is_ok(),
            "{text}"
        );
    }
}
