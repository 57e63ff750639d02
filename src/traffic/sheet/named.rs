//! Matrices whose headings name nodes, or pairs of them.

use rustc_hash::FxHashSet;

use super::Sheet;
use crate::text::quote;
use crate::text::table::Row;
use crate::traffic::cells::{Block, Cell, is_amount, is_blank};
use crate::traffic::ends::End;
use crate::{Error, Result};

impl Sheet<'_> {
    /// Matrices with names. The next one starts where a source comes again: after all the others, or
    /// after the header has.
    pub(super) fn matrices<'r>(&self, header: &Row, rows: &[&'r Row]) -> Result<Vec<Block<'r>>> {
        // With spaces between the cells, or from R, the header lacks the corner.
        let corner = usize::from(self.find(header.cell(0)).is_none());
        let is_header = |row: &Row| {
            (corner == 0 || self.find(row.cell(0)).is_none())
                && row.cells().skip(corner).eq(header.cells().skip(corner))
        };
        let columns = (corner..header.width()).filter(|&column| {
            let has_demands = || rows.iter().any(|row| is_amount(row.cell(column + 1 - corner)));
            self.find(header.cell(column)).is_some()
                || !self.is_total(header.cell(column)) && has_demands()
        });
        let columns = columns.map(|column| Ok((column + 1 - corner, self.node(header, column)?)));
        let columns = columns.collect::<Result<Vec<_>>>()?;
        let (mut blocks, mut cells, mut sources) = (Vec::new(), Vec::new(), FxHashSet::default());
        for (page, rows) in rows.split(|row| is_header(row)).enumerate() {
            for row in rows.iter().filter(|row| !self.is_total(row.cell(0))) {
                self.check_width(row, header.width() + 1 - corner)?;
                let source = self.node(row, 0)?;
                if (page > 0 || sources.len() == columns.len()) && sources.contains(&source) {
                    blocks.push(Block::unlabelled(std::mem::take(&mut cells)));
                    sources.clear();
                }
                sources.insert(source);
                let filled = columns.iter().filter(|(column, _)| !is_blank(row.cell(*column)));
                cells.extend(filled.map(|&(column, destination)| Cell {
                    source,
                    destination,
                    amount: row.cell(column),
                    line: row.line,
                }));
            }
        }
        blocks.push(Block::unlabelled(cells));
        Ok(blocks)
    }

    /// The two nodes of a heading such as `a->b` or `a_b`.
    fn pair(&self, heading: &str) -> Option<(End, End)> {
        let marks = ["->", "\u{2192}", " to ", ">", "_", "-", ":"].into_iter();
        let mut splits = marks.flat_map(|mark| heading.match_indices(mark));
        splits.find_map(|(at, mark)| {
            self.find(heading[..at].trim()).zip(self.find(heading[at + mark.len()..].trim()))
        })
    }

    /// A matrix on each row, under headings that name pairs. The first column may be the time.
    pub(super) fn column_per_pair<'r>(
        &self,
        header: &Row,
        rows: &[&'r Row],
    ) -> Result<Option<Vec<Block<'r>>>> {
        let pairs: Vec<_> = header.cells().map(|heading| self.pair(heading)).collect();
        if 2 * pairs.iter().flatten().count() < pairs.len() {
            return Ok(None);
        }
        let is_unknown =
            |&column: &usize| pairs[column].is_none() && !self.is_total(header.cell(column));
        if let Some(column) = (1..pairs.len()).find(is_unknown) {
            let cause =
                format!("{} is not a pair of nodes, as in a->b", quote(header.cell(column)));
            return Err(Error::at_line(self.origin, header.line, cause));
        }
        let block = |row: &&'r Row| {
            self.check_width(row, pairs.len())?;
            let cells = pairs.iter().zip(row.cells()).filter(|(_, amount)| !is_blank(amount));
            let cells = cells.filter_map(|(pair, amount)| {
                pair.map(|(source, destination)| Cell {
                    source,
                    destination,
                    amount,
                    line: row.line,
                })
            });
            Ok(Block {
                label: pairs[0].is_none().then(|| row.cell(0).to_owned()),
                cells: cells.collect(),
            })
        };
        let rows = rows.iter().filter(|row| !self.is_total(row.cell(0)) && !row.repeats(header));
        rows.map(block).collect::<Result<_>>().map(Some)
    }
}
