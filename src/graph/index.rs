//! An index type for each kind of thing, and vectors that take only their own.

use std::marker::PhantomData;
use std::ops::{Index, IndexMut};

use rayon::prelude::*;

pub use crate::topology::NodeId;

/// A position among things of one kind.
pub trait Id: Copy + Send + Sync {
    fn at(index: usize) -> Self;
    fn position(self) -> usize;
}

impl Id for NodeId {
    fn at(index: usize) -> Self {
        Self::new(index)
    }

    fn position(self) -> usize {
        self.index()
    }
}

macro_rules! id {
    ($(#[$comment:meta])* $name:ident) => {
        $(#[$comment])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u32);

        impl Id for $name {
            fn at(index: usize) -> Self {
                Self(index as u32)
            }

            fn position(self) -> usize {
                self.0 as usize
            }
        }
    };
}

id! {
    /// One direction of one cable: a position in [`Network::arcs`](super::network::Network::arcs).
    ArcId
}
id! {
    /// An orbit of arcs.
    ArcOrbit
}
id! {
    /// The nodes that have the same distances from the two ends of an arc.
    DistanceClass
}

/// A `T` for each `I`.
#[derive(Clone, Debug, PartialEq)]
pub struct Per<I, T>(Vec<T>, PhantomData<I>);

pub type PerNode<T> = Per<NodeId, T>;
pub type PerArc<T> = Per<ArcId, T>;

impl<I: Id, T> Per<I, T> {
    pub fn filled(count: usize, value: T) -> Self
    where
        T: Clone,
    {
        vec![value; count].into()
    }

    /// Computes the values on all cores.
    pub fn in_parallel(count: usize, value: impl Fn(I) -> T + Sync) -> Self
    where
        T: Send,
    {
        (0..count).into_par_iter().map(|index| value(I::at(index))).collect::<Vec<_>>().into()
    }

    pub fn iter(&self) -> impl Iterator<Item = (I, &T)> {
        self.0.iter().enumerate().map(|(index, value)| (I::at(index), value))
    }

    pub fn values(&self) -> &[T] {
        &self.0
    }

    pub fn into_values(self) -> Vec<T> {
        self.0
    }

    pub fn values_mut(&mut self) -> &mut [T] {
        &mut self.0
    }
}

impl<I: Id> Per<I, f64> {
    /// The largest value, or 0.
    pub fn most(&self) -> f64 {
        self.0.iter().copied().fold(0.0, f64::max)
    }

    pub fn add(&mut self, other: &Self) {
        self.0.iter_mut().zip(&other.0).for_each(|(sum, value)| *sum += value);
    }
}

impl<I, T> From<Vec<T>> for Per<I, T> {
    fn from(values: Vec<T>) -> Self {
        Self(values, PhantomData)
    }
}

impl<I, T> FromIterator<T> for Per<I, T> {
    fn from_iter<Values: IntoIterator<Item = T>>(values: Values) -> Self {
        Vec::from_iter(values).into()
    }
}

impl<I: Id, T> Index<I> for Per<I, T> {
    type Output = T;

    fn index(&self, id: I) -> &T {
        &self.0[id.position()]
    }
}

impl<I: Id, T> IndexMut<I> for Per<I, T> {
    fn index_mut(&mut self, id: I) -> &mut T {
        &mut self.0[id.position()]
    }
}
