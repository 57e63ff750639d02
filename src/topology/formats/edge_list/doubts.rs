//! What shows that lines with two words each are no edge list.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Row;
use crate::text::{Heading, number, quote};
use crate::topology::import::is_speed_key;

/// The first doubt, with its line.
pub fn find(
    text: &str,
    titles: &[Row],
    headings: Option<&Row>,
    rows: &[Row],
) -> Option<(usize, String)> {
    doubt_in_a_row(rows)
        .or_else(|| doubt_in_the_headings(headings?))
        .or_else(|| doubt_in_the_whole(titles, rows))
        .or_else(|| doubt_in_the_comments(text, rows.first()?))
}

/// A capacity, a delay and a metric. Rows with more numbers are flows, or some other table.
const MAX_BARE_NUMBERS: usize = 3;

/// A row that is unlike a link, and why.
fn doubt_in_a_row(rows: &[Row]) -> Option<(usize, String)> {
    let first = rows.first()?;
    let is_number = |cell: &&str| cell.parse::<u64>().is_ok();
    let is_numbered = rows.iter().all(|row| row.cells[..2].iter().all(is_number));
    let is_odd = |name: &&&str| {
        let is_measure =
            name.parse::<f64>().is_ok() && (name.starts_with('-') || name.contains('.'));
        is_measure
            || name.contains(['=', '{', '}', '<', '>', '|', '`'])
            || name.ends_with([':', ','])
            || !name.contains(char::is_alphanumeric)
    };
    rows.iter().find_map(|row| {
        let numbers = row.bare_numbers();
        let doubt = if let Some(name) = row.cells[..2].iter().find(is_odd) {
            format!("{} does not look like the name of a node", quote(name))
        } else if numbers > MAX_BARE_NUMBERS {
            format!("{numbers} numbers follow the two nodes, which is more than a link has")
        } else if is_numbered && numbers != first.bare_numbers() {
            format!(
                "this line has {} cells, and line {} has {}",
                row.cells.len(),
                first.line,
                first.cells.len()
            )
        } else {
            return None;
        };
        Some((row.line, doubt))
    })
}

/// Whether each row is about another node, and most of its further cells name a row that names it.
fn are_lists(rows: &[Row]) -> bool {
    let mut nodes = FxHashSet::default();
    if !rows.iter().all(|row| nodes.insert(row.cells[0])) {
        return false;
    }
    let arcs = |skip| {
        rows.iter()
            .flat_map(move |row| row.cells[skip..].iter().map(|&other| (row.cells[0], other)))
    };
    let listed: FxHashSet<(&str, &str)> = arcs(1).collect();
    let is_mirrored = |&(a, b): &(&str, &str)| a != b && listed.contains(&(b, a));
    // In a small weighted ring, a third of them can match by chance.
    rows.len() > 3 && 3 * arcs(2).filter(is_mirrored).count() > 2 * arcs(2).count()
}

/// What makes links unlike those of a network, and the line where it shows first.
fn doubt_in_the_whole(titles: &[Row], rows: &[Row]) -> Option<(usize, String)> {
    let column = |index: usize| rows.iter().filter_map(move |row| row.cells.get(index).copied());
    let is_number =
        |cell: &str| cell.starts_with(|c: char| c.is_ascii_digit()) && number::rate(cell).is_ok();
    let pairs: FxHashSet<[&str; 2]> =
        column(0).zip(column(1)).map(|(a, b)| [a.min(b), a.max(b)]).collect();
    let mut degrees: FxHashMap<&str, usize> = FxHashMap::default();
    pairs
        .iter()
        .flatten()
        .for_each(|name| *degrees.entry(name.split(':').next().unwrap_or(name)).or_default() += 1);
    let is_alone = |pair: &&[&str; 2]| pair.iter().all(|name| degrees.get(name) == Some(&1));
    let numbers =
        |index| column(index).map(|cell| cell.parse().ok()).collect::<Option<Vec<usize>>>();
    let highest = [0, 1]
        .map(|index| numbers(index).and_then(|numbers| numbers.into_iter().max()))
        .into_iter()
        .max()
        .flatten();
    let sizes = [rows.len(), 2 * rows.len(), rows.len() / 2, degrees.len()];
    let fits = |count: usize| {
        sizes.contains(&count)
            || highest
                .is_some_and(|highest| count.checked_sub(highest).is_some_and(|more| more <= 1))
    };
    let is_wrong_count = |row: &&Row| matches!(row.cells[..], [count] if count.parse().is_ok_and(|count| !fits(count)));
    // `7 3 4 100`: the number of the row, and only then two nodes.
    let is_indexed = || {
        let [Some(index), Some(second), Some(third)] = [0, 1, 2].map(numbers) else { return false };
        let [second, third] = [second, third].map(FxHashSet::from_iter);
        index.windows(2).all(|pair| pair[1].checked_sub(pair[0]) == Some(1))
            && third.len() > 2
            && 2 * third.intersection(&second).count() >= third.len()
            && second.union(&third).count() <= index.len()
    };

    if let Some(row) = titles.iter().find(is_wrong_count) {
        return Some((
            row.line,
            format!("{} is the number of neither the nodes nor the links below", row.cells[0]),
        ));
    }
    let doubt = if column(1).all(is_number) && !column(0).any(is_number) {
        "each line has a word and a number, as settings have"
    } else if pairs.len() > 1 && 2 * pairs.iter().filter(is_alone).count() > pairs.len() {
        "most lines share no node with any other"
    } else if 2 * column(0).zip(column(1)).filter(|(a, b)| a == b).count() >= rows.len() {
        "half of the lines or more link a node to itself"
    } else if are_lists(rows) {
        "the lines seem to be adjacency lists, in which some links stand under one node only"
    } else if is_indexed() {
        "the first column counts the lines, and seems to be no node"
    } else {
        return None;
    };
    Some((rows.first()?.line, doubt.to_owned()))
}

/// Headings by which the first two columns are not the ends.
fn doubt_in_the_headings(headings: &Row) -> Option<(usize, String)> {
    const NO_NODES: &str = "id idx index no number link edge cable flow time timestamp weight cost";
    let is_no_node = |cell: &&&str| {
        let heading = Heading::new(cell);
        is_speed_key(cell) || !heading.words.is_empty() && heading.has_only(&[NO_NODES])
    };
    let odd = headings.cells[..2].iter().find(is_no_node).filter(|_| headings.cells.len() > 2)?;
    Some((headings.line, format!("by its heading, the column {} holds no nodes", quote(odd))))
}

/// A comment among the links that opens a section of something else.
fn doubt_in_the_comments(text: &str, first: &Row) -> Option<(usize, String)> {
    let opens_section = |(_, line): &(usize, &str)| {
        let words = || Heading::new(line);
        line.starts_with(['#', '%'])
            && words().words.len() <= 2
            && words().has("demands traffic flows")
    };
    let (line, comment) = (1..).zip(text.lines()).skip(first.line).find(opens_section)?;
    Some((line, format!("the lines below {} seem to be no links", quote(comment))))
}
