//! Slim Fly: the McKay-Miller-Širáň graph over the field of `q` elements.
//!
//! Switch `(0, x, y)` is linked to `(0, x, y')` when `y - y'` is in a set X, `(1, m, c)` to
//! `(1, m, c')` when `c - c'` is in ξX, and `(0, x, y)` to `(1, m, c)` when `y = mx + c`.

use super::parts::Made;
use crate::topology::Builder;

pub fn slimfly(q: usize) -> Made {
    let size = (q as f64).powi(2);
    let degree = q as f64 + (q / 2 + usize::from(q % 4 == 3)) as f64;
    let mut fabric = Builder::sized(2.0 * size, size * degree)?;
    let field = Field::new(q).ok_or("Q must be a prime power: 3, 4, 5, 7, 8, 9, 11, 13, ...")?;
    // The exponents of X. Where -1 is an odd power of ξ, their upper half is odd, so that X = -X.
    let exponents = (0..q - 1).filter(|&e| match q % 4 {
        3 => e % 2 == 0 && e < q / 2 || e % 2 == 1 && e >= q / 2,
        _ => e % 2 == 0,
    });
    let exponents: Vec<usize> = exponents.collect();
    fabric.add_nodes("s", 2 * q * q, 1);
    let node = |side: usize, x: usize, y: usize| (side * q + x) * q + y;
    for (x, y) in (0..q).flat_map(|x| (0..q).map(move |y| (x, y))) {
        for side in 0..2 {
            let others = exponents.iter().map(|e| field.add(y, field.power(e + side)));
            for other in others.filter(|&other| other > y) {
                fabric.join(node(side, x, y), node(side, x, other));
            }
        }
        for m in 0..q {
            fabric.join(node(0, x, field.add(field.multiply(m, x), y)), node(1, m, y));
        }
    }
    Ok(fabric)
}

/// A finite field. An element is a polynomial in ξ, whose coefficients are its digits in base `prime`.
struct Field {
    prime: usize,
    /// The powers of the primitive element ξ: every element but 0.
    powers: Vec<usize>,
    logarithms: Vec<usize>,
}

impl Field {
    fn new(q: usize) -> Option<Self> {
        let prime = (2..=q).find(|&p| q.is_multiple_of(p))?;
        if prime.pow(q.ilog(prime)) != q {
            return None;
        }
        let mut field = Self { prime, powers: Vec::new(), logarithms: vec![0; q] };
        // Try each value for the power of ξ that overflows the digits, until ξ has full order.
        field.powers = (1..q).find_map(|overflow| {
            let times_xi = |&a: &usize| {
                Some((0..a * prime / q).fold(a * prime % q, |sum, _| field.add(sum, overflow)))
            };
            let powers: Vec<usize> = std::iter::successors(Some(1), times_xi).take(q).collect();
            (powers[1..].iter().position(|&a| a == 1) == Some(q - 2))
                .then(|| powers[..q - 1].to_vec())
        })?;
        for (exponent, &element) in field.powers.iter().enumerate() {
            field.logarithms[element] = exponent;
        }
        Some(field)
    }

    fn power(&self, exponent: usize) -> usize {
        self.powers[exponent % self.powers.len()]
    }

    fn add(&self, a: usize, b: usize) -> usize {
        let p = self.prime;
        if a == 0 || b == 0 { a + b } else { (a + b) % p + p * self.add(a / p, b / p) }
    }

    fn multiply(&self, a: usize, b: usize) -> usize {
        if a == 0 || b == 0 { 0 } else { self.power(self.logarithms[a] + self.logarithms[b]) }
    }
}
