//! Encodings, line ends and the habits of spreadsheets give the same result as the clean file.

use topo2p4::Topology;
use topo2p4::topology::load;

use crate::formats::all_samples;
use crate::{assert_refused, cables, read, refuses};

fn load_bytes(bytes: &[u8]) -> topo2p4::Result<Topology> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("file");
    std::fs::write(&path, bytes).unwrap();
    load(path.to_str().unwrap())
}

/// The ways in which a text is saved.
pub fn encodings(text: &str) -> [Vec<u8>; 7] {
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
    let (marked, windows) = (format!("\u{feff}{text}"), text.replace('\n', "\r\n"));
    [
        utf16(&format!("\u{feff}{windows}"), u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        marked.into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        text.trim_end().into(),
        format!("\n\n{text}\n\n\u{1a}").into_bytes(),
        format!("```text\n{text}```\n").into_bytes(),
    ]
}

#[test]
fn every_format_survives_every_encoding() {
    for (text, _) in all_samples() {
        for (way, bytes) in encodings(text).iter().enumerate() {
            assert_eq!(load_bytes(bytes).unwrap(), read(text).topology, "way {way} of {text}");
        }
    }
}

#[test]
fn a_legacy_encoding_is_read_unless_it_spoils_a_name() {
    let saved = |text: &str| load_bytes(&encoding_rs::WINDOWS_1252.encode(text).0);
    assert_eq!(cables(&saved("a,b,speed,note\r\nx,y,5,B\u{fc}ro").unwrap()), ["x-y 5"]);
    for text in [
        "a,b\nZ\u{fc}rich,y",
        "nodes:\n- Z\u{fc}rich\n- y\nlinks: [{a: y, b: Z\u{fc}rich}]",
        "graph [ node [ id 0 ]\nnode [ id 1 label \"Z\u{fc}rich\" ] edge [ source 0 target 1 ] ]",
    ] {
        assert_refused(saved(text), &["file:2: `Z\u{fffd}rich`", "save the file as UTF-8"]);
    }
}

#[test]
fn what_is_not_text_says_what_it_is() {
    assert_refused(load_bytes(b"PK\x03\x04rest"), &["save the sheet as CSV"]);
    assert_refused(load_bytes(b"\x1f\x8b\x08"), &["gunzip"]);
    assert_refused(load_bytes(b"\x7fELF\0\0\0"), &["not text"]);
    assert_refused(load_bytes(b"\xff\xfea\0 \0b\0c"), &["damaged"]);
    assert_refused(load_bytes(b"a\0 \0b\0"), &["UTF-16 with a BOM"]);
    assert_refused(load("no/such/file.yaml"), &["no/such/file.yaml", "No such file"]);
}

#[test]
fn a_sheet_is_the_same_from_any_spreadsheet() {
    for text in [
        "Source;Target;Capacity\nx;y;1250,5\ny;z;2000",
        "sep=;\nSOURCE;TARGET;CAPACITY\nx;y;1.250,5\ny;z;2.000",
        "source,target,capacity\nx,y,\"1,250.5\"\ny,z,\"2,000\"",
        "source,target,capacity\nx,y,\"1250,5\"\ny,z,2E+03",
        "source\ttarget\tcapacity\nx\ty\t1\u{a0}250,5\ny\tz\t2 000",
        "Cabling: hall 2, row B,,\nDate:,2024-05-01,\n,,\nsource,target,capacity\n,,\nx,y,1250.5\n\ny,z,2000\n,,\n",
        ";;;\n;Plan;;\n;source;target;capacity;\n;x;y;1250,5;\n;source;target;capacity\n;y;z;2000;",
        "\"source\", \"target\", \"capacity\"\n\"x\", \"y\", 1250.5\n y , z , 2000 ",
        "#,capacity,note,target,source\n1,1250.5,\"two\nlines\",y,x\n2,2000,3\" bend,z,y",
        "# source,target,capacity\nx,y,1250.5\n# spare,y,1\ny,z,2000",
        "| source | target | capacity |\n|---|---|--:|\n| x | y | 1250.5 |\n| y | z | 2000 |",
    ] {
        assert_eq!(cables(&read(text).topology), ["x-y 1250.5", "y-z 2000"], "{text}");
    }
}

#[test]
fn an_ambiguous_number_is_refused() {
    refuses("a;b;speed\nx;y;1.000", &["file:2", "`1.000` is ambiguous"]);
    refuses("a,b,speed\n\nx,y,\"1,000\"", &["file:3", "`1,000` is ambiguous"]);
    assert_eq!(cables(&read("a,b,speed\nx,y,1.000").topology), ["x-y 1"]);
    assert_eq!(cables(&read("a;b;speed\nx;y;0,125\ny;z;1,000").topology), ["x-y 0.125", "y-z 1"]);
}
