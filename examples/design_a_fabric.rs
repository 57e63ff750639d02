//! Builds a ring of racks in code, and asks what each further cable across it buys.

use topo2p4::topology::Builder;
use topo2p4::{CompileOptions, Result, compile};

const RACKS: usize = 8;

fn main() -> Result<()> {
    for chords in 0..=RACKS / 2 {
        let mut fabric = Builder::new(format!("a ring with {chords} chords"));
        let racks: Vec<_> = (0..RACKS).map(|i| fabric.node(format!("rack{i}"), 100e9)).collect();
        (0..RACKS).for_each(|i| fabric.link(racks[i], racks[(i + 1) % RACKS], 100e9));
        (0..chords).for_each(|i| fabric.link(racks[i], racks[i + RACKS / 2], 100e9));

        let compiled = compile(&fabric.build()?, &CompileOptions::default())?;
        let (congestion, entries) =
            (compiled.verdict.tables_congestion, compiled.bundle.usage(racks[0]).entries());
        println!(
            "{chords} chords: worst-case congestion {congestion:.3}, {entries} entries on rack0"
        );
    }
    Ok(())
}
