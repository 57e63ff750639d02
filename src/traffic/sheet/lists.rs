//! Lists: a row for each demand.

use rustc_hash::FxHashMap;

use super::header::Header;
use super::{Layout, Sheet, is_of_units};
use crate::Result;
use crate::text::quote;
use crate::text::table::Row;
use crate::traffic::cells::{Block, Cell};

impl Sheet<'_> {
    /// The first of `rows` has the headings.
    pub(super) fn lists<'r>(&self, header: &Header, rows: &[&'r Row]) -> Result<Layout<'r>> {
        let [source, destination] = header.ends.map(|column| quote(rows[0].cell(column)));
        let guess = format!("{source} taken for the source, and {destination} for the destination");
        let names_no_end =
            |row: &Row| header.ends.iter().all(|&end| self.find(row.cell(end)).is_none());
        let has_units = rows.get(1).is_some_and(|row| is_of_units(row) && names_no_end(row));
        Ok(Layout {
            blocks: self.series(rows[0], header, &rows[1 + usize::from(has_units)..])?,
            headings: Some(rows[0]),
            column: Some(header.demand),
            assumption: header.is_guessed.then_some(guess),
        })
    }

    fn series<'r>(
        &self,
        headings: &Row,
        header: &Header,
        rows: &[&'r Row],
    ) -> Result<Vec<Block<'r>>> {
        let columns = [header.ends[0], header.ends[1], header.demand];
        let list = |rows: &[&'r Row]| self.list(rows, columns, headings.width());
        if header.moments.is_empty() {
            let pages = rows.split(|row| row.repeats(headings)).map(list);
            return Ok(join_pages(pages.collect::<Result<_>>()?));
        }
        let (mut blocks, mut index) = (Vec::<Block>::new(), FxHashMap::default());
        // A sheet may give each time once, in a cell that spans its rows.
        let mut moment = vec![""; header.moments.len()];
        for &row in rows.iter().filter(|row| !row.repeats(headings) && !self.is_total(row.cell(0)))
        {
            for (part, &column) in moment.iter_mut().zip(&header.moments) {
                *part = Some(row.cell(column)).filter(|cell| !cell.is_empty()).unwrap_or(part);
            }
            let block = *index.entry(moment.join(" ")).or_insert_with_key(|label| {
                blocks.push(Block { label: Some(label.clone()), cells: Vec::new() });
                blocks.len() - 1
            });
            blocks[block].cells.extend(list(&[row])?);
        }
        Ok(blocks)
    }

    pub(super) fn list<'r>(
        &self,
        rows: &[&'r Row],
        columns: [usize; 3],
        width: usize,
    ) -> Result<Vec<Cell<'r>>> {
        let cell = |row: &&'r Row| {
            self.check_width(row, width)?;
            let (source, destination) = (self.node(row, columns[0])?, self.node(row, columns[1])?);
            Ok(Cell { source, destination, amount: row.cell(columns[2]), line: row.line })
        };
        rows.iter().filter(|row| !self.is_total(row.cell(0))).map(cell).collect()
    }
}

/// Lists under repeated headers are the pages of one matrix, unless a pair comes again.
fn join_pages(pages: Vec<Vec<Cell>>) -> Vec<Block> {
    let mut page_of = FxHashMap::default();
    let is_series = pages.iter().enumerate().any(|(page, cells)| {
        cells
            .iter()
            .any(|cell| *page_of.entry((cell.source, cell.destination)).or_insert(page) != page)
    });
    if is_series {
        pages.into_iter().map(Block::unlabelled).collect()
    } else {
        vec![Block::unlabelled(pages.into_iter().flatten().collect())]
    }
}
