//! The transportation problem (5): the most profitable way to ship within the hose limits.
//!
//! Rows and columns have the same limits and no profit is negative, so some optimum ships
//! everything. That balanced problem is solved by shortest augmenting paths with potentials, as in
//! the Hungarian method. The upper bound that it reports does not rest on that search: it is the
//! value of prices that are tested against every cell.

/// A price below this part of the largest is a rounding error. It is dropped, since a limit that is
/// 1e12 times the others would make it count.
const NOISE: f64 = 1e-13;

/// An amount shipped from a row to a column.
#[derive(Clone, Copy, Debug)]
pub struct Shipment {
    pub row: usize,
    pub column: usize,
    pub amount: f64,
}

pub struct Optimum {
    /// Without those that earn nothing.
    pub shipments: Vec<Shipment>,
    /// What they earn.
    pub value: f64,
    /// No shipments within the limits earn more.
    pub at_most: f64,
}

/// Solves the problem for a square matrix.
pub fn maximise(profit: &[&[f64]], limit: &[f64]) -> Optimum {
    let mut column_earns = vec![false; limit.len()];
    for row in profit {
        column_earns.iter_mut().zip(*row).for_each(|(earns, &cell)| *earns |= cell > 0.0);
    }
    let row_earns: Vec<bool> =
        profit.iter().map(|row| row.iter().any(|&cell| cell > 0.0)).collect();
    let ((rows, supply), (columns, room)) =
        (compress(&row_earns, limit), compress(&column_earns, limit));

    let width = room.len();
    let mut matrix = vec![0.0; supply.len() * width];
    for (cells, &row) in matrix.chunks_mut(width).zip(&rows) {
        cells.iter_mut().zip(&columns).for_each(|(cell, &column)| *cell = profit[row][column]);
    }
    let (received, column_price) = Solver::new(&matrix, room.clone()).ship(&supply);
    let shipments = received.iter().enumerate().flat_map(|(j, senders)| {
        let earning = senders.iter().filter(|&&(i, _)| matrix[i * width + j] > 0.0);
        let shipment =
            |&(i, amount): &(usize, f64)| Shipment { row: rows[i], column: columns[j], amount };
        earning.map(shipment).collect::<Vec<_>>()
    });
    let shipments: Vec<Shipment> = shipments.collect();
    let value =
        shipments.iter().fold(0.0, |sum, cell| sum + cell.amount * profit[cell.row][cell.column]);
    let at_most = dual_value(&matrix, &supply, &room, &column_price);
    Optimum { shipments, value, at_most: at_most.max(value) }
}

/// The value of feasible prices of the dual (6), made from any prices for the columns: each line in
/// turn gets the least price, not below 0, that covers all its cells.
fn dual_value(profit: &[f64], supply: &[f64], room: &[f64], column_price: &[f64]) -> f64 {
    let noise = NOISE * profit.iter().copied().fold(0.0, f64::max);
    let clean = |price: f64| if price > noise { price } else { 0.0 };
    let worth = |prices: &[f64], limits: &[f64]| -> f64 {
        prices.iter().zip(limits).map(|(price, limit)| price * limit).sum()
    };
    let cover_rows = |columns: &[f64]| -> Vec<f64> {
        let margin = |row: &[f64]| {
            row.iter().zip(columns).map(|(cell, price)| cell - price).fold(0.0, f64::max)
        };
        profit.chunks(room.len()).map(margin).collect()
    };
    let least = column_price.iter().copied().fold(f64::INFINITY, f64::min);
    let columns: Vec<f64> = column_price.iter().map(|price| clean(price - least)).collect();
    let rows = cover_rows(&columns);
    let first = worth(&rows, supply) + worth(&columns, room);

    let rows: Vec<f64> = rows.into_iter().map(clean).collect();
    let mut columns = vec![0.0_f64; room.len()];
    for (cells, row) in profit.chunks(room.len()).zip(&rows) {
        columns.iter_mut().zip(cells).for_each(|(price, cell)| *price = price.max(cell - row));
    }
    first.min(worth(&rows, supply) + worth(&columns, room))
}

/// The lines that earn something, and their limits followed by the sum of all others'.
fn compress(earns: &[bool], limit: &[f64]) -> (Vec<usize>, Vec<f64>) {
    let (kept, idle): (Vec<usize>, Vec<usize>) = (0..limit.len()).partition(|&i| earns[i]);
    let rest = idle.iter().map(|&i| limit[i]).sum();
    let limits = kept.iter().map(|&i| limit[i]).chain([rest]).collect();
    (kept, limits)
}

/// Invariant: `row_price[i] + column_price[j] >= profit[i][j]`, with equality where `i` ships to `j`.
struct Solver<'a> {
    profit: &'a [f64],
    room: Vec<f64>,
    received: Vec<Vec<(usize, f64)>>,
    row_price: Vec<f64>,
    column_price: Vec<f64>,
    /// Profits closer than this are equal, and amounts below `dust` are zero.
    tie: f64,
    dust: f64,
}

impl<'a> Solver<'a> {
    fn new(profit: &'a [f64], room: Vec<f64>) -> Self {
        // Optimal routings give nearly additive matrices, for which these prices are nearly final.
        let mut column_price = vec![0.0_f64; room.len()];
        for row in profit.chunks(room.len()) {
            column_price.iter_mut().zip(row).for_each(|(price, &cell)| *price = price.max(cell));
        }
        let margin = |row: &[f64]| {
            row.iter().zip(&column_price).map(|(cell, price)| cell - price).fold(f64::MIN, f64::max)
        };
        Self {
            row_price: profit.chunks(room.len()).map(margin).collect(),
            tie: 1e-14 * column_price.iter().copied().fold(0.0, f64::max),
            dust: 1e-15 * room.iter().sum::<f64>(),
            received: vec![Vec::new(); room.len()],
            profit,
            room,
            column_price,
        }
    }

    /// What each column receives, and its price.
    fn ship(mut self, supply: &[f64]) -> (Vec<Vec<(usize, f64)>>, Vec<f64>) {
        for (row, &supply) in supply.iter().enumerate() {
            let mut left = supply;
            while left > self.dust {
                let Some(path) = self.cheapest_path(row) else { break };
                left -= self.augment(&path, left);
            }
        }
        (self.received, self.column_price)
    }

    /// Dijkstra's search from a row to a column with room. The path is a list of (row, column) in
    /// which each row ships more to its own column and less to the next one's.
    fn cheapest_path(&mut self, start: usize) -> Option<Vec<(usize, usize)>> {
        let width = self.room.len();
        let mut distance = vec![f64::INFINITY; width];
        let mut sender = vec![start; width];
        let mut open: Vec<usize> = (0..width).collect();
        let mut closed = Vec::new();
        // Each row reached, with its distance; and for every row the column it was reached through.
        let mut rows = vec![(start, 0.0)];
        let mut through = vec![None; self.row_price.len()];
        let mut scanned = 0;
        let end = loop {
            for &(row, base) in &rows[scanned..] {
                let cells = &self.profit[row * width..][..width];
                let base = base + self.row_price[row];
                for &column in &open {
                    let length = base + self.column_price[column] - cells[column];
                    if length < distance[column] {
                        (distance[column], sender[column]) = (length, row);
                    }
                }
            }
            scanned = rows.len();
            let (mut nearest, mut least) = (None, f64::INFINITY);
            for (position, &column) in open.iter().enumerate() {
                let rank =
                    distance[column] - if self.room[column] > self.dust { self.tie } else { 0.0 };
                if rank < least {
                    (nearest, least) = (Some(position), rank);
                }
            }
            let column = open.swap_remove(nearest?);
            if self.room[column] > self.dust {
                break column;
            }
            closed.push(column);
            for &(row, _) in &self.received[column] {
                if row != start && through[row].is_none() {
                    through[row] = Some(column);
                    rows.push((row, distance[column]));
                }
            }
        };

        rows.iter().for_each(|&(row, reached)| self.row_price[row] -= distance[end] - reached);
        closed
            .iter()
            .for_each(|&column| self.column_price[column] += distance[end] - distance[column]);
        let columns = std::iter::successors(Some(end), |&column| through[sender[column]]);
        Some(columns.map(|column| (sender[column], column)).collect())
    }

    fn augment(&mut self, path: &[(usize, usize)], most: f64) -> f64 {
        let withdrawals = || path.windows(2).map(|pair| (pair[0].0, pair[1].1));
        let shipped = |(row, column): (usize, usize)| {
            self.received[column].iter().find(|sent| sent.0 == row).map_or(0.0, |sent| sent.1)
        };
        let end = path[0].1;
        let amount = withdrawals().map(shipped).fold(most.min(self.room[end]), f64::min);
        self.room[end] -= amount;
        let additions = path.iter().map(|&cell| (cell, amount));
        for ((row, column), change) in additions.chain(withdrawals().map(|cell| (cell, -amount))) {
            let senders = &mut self.received[column];
            match senders.iter_mut().find(|sent| sent.0 == row) {
                Some(sent) => sent.1 += change,
                None => senders.push((row, change)),
            }
            senders.retain(|sent| sent.1 > self.dust);
        }
        amount
    }
}

#[cfg(test)]
mod tests {
    use good_lp::{Expression, ProblemVariables, Solution, SolverModel, variable};

    use super::*;

    fn by_linear_program(profit: &[Vec<f64>], limit: &[f64]) -> f64 {
        let mut variables = ProblemVariables::new();
        let n = limit.len();
        let sent = variables.add_vector(variable().min(0), n * n);
        let value: Expression = sent.iter().zip(profit.concat()).map(|(&t, p)| p * t).sum();
        let mut model = variables.maximise(&value).using(good_lp::highs);
        for (i, &limit) in limit.iter().enumerate() {
            model.add_constraint((0..n).map(|j| sent[i * n + j]).sum::<Expression>().leq(limit));
            model.add_constraint((0..n).map(|j| sent[j * n + i]).sum::<Expression>().leq(limit));
        }
        model.solve().unwrap().eval(value)
    }

    #[test]
    fn agrees_with_a_linear_program() {
        let mut random = fastrand::Rng::with_seed(3);
        for round in 0..200 {
            let n = random.usize(1..9);
            let limit: Vec<f64> = (0..n).map(|_| f64::from(random.u8(1..5)) / 3.0).collect();
            let mut cell = || match round % 2 {
                0 => f64::from(random.i8(-3..4).max(0)),
                _ => random.f64(),
            };
            let profit: Vec<Vec<f64>> = (0..n).map(|_| (0..n).map(|_| cell()).collect()).collect();
            let rows: Vec<&[f64]> = profit.iter().map(Vec::as_slice).collect();
            let (optimum, expected) = (maximise(&rows, &limit), by_linear_program(&profit, &limit));
            for value in [optimum.value, optimum.at_most] {
                assert!((value - expected).abs() < 1e-7, "{profit:?} {limit:?}");
            }

            // Wrong prices, as from a search that stopped early, overstate and never understate.
            let prices: Vec<f64> = (0..n).map(|_| random.f64() - 0.5).collect();
            assert!(dual_value(&profit.concat(), &limit, &limit, &prices) >= expected - 1e-7);
        }
    }
}
