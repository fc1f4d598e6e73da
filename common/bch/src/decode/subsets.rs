//! Lists the sets of binary columns with a given sum, by meeting in the middle.

/// The largest set that is looked for.
pub(super) const MAX_SIZE: usize = 5;

/// Positions, of which as many are meaningful as were asked for.
pub(super) type Subset = [u16; MAX_SIZE];

/// The lower half of a set, in a chain of those whose sums have one hash.
struct Half {
    sum: u64,
    members: Subset,
    next: u32,
}

const END: u32 = u32::MAX;

/// A hash table that is reused from search to search.
#[derive(Default)]
pub(super) struct SubsetFinder {
    chains: Vec<u32>,
    halves: Vec<Half>,
}

impl SubsetFinder {
    /// The table operations that [`SubsetFinder::find`] takes.
    pub(super) fn work(columns: usize, size: usize) -> u64 {
        binomial(columns, size / 2) + binomial(columns, size.div_ceil(2))
    }

    /// Up to `limit` sets of `size` nonzero columns whose sum is `target`.
    pub(super) fn find(
        &mut self,
        columns: &[u64],
        target: u64,
        size: usize,
        limit: usize,
    ) -> Vec<Subset> {
        let (lower, upper) = (size / 2, size.div_ceil(2));
        let buckets = (4 * binomial(columns.len(), lower)).next_power_of_two();
        let shift = 64 - buckets.ilog2();
        let bucket = |sum: u64| (sum.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> shift) as usize;
        let Self { chains, halves } = self;
        chains.clear();
        chains.resize(buckets as usize, END);
        halves.clear();
        if lower == 0 {
            chains[bucket(0)] = 0;
            halves.push(Half { sum: 0, members: Subset::default(), next: END });
        }

        // The table holds only halves that lie below `middle`, so each set is met once.
        let mut found = Vec::new();
        for (middle, &column) in columns.iter().enumerate().filter(|(_, column)| **column != 0) {
            let above = &columns[middle + 1..];
            for_each_sum(above, middle + 1, upper - 1, target ^ column, |sum, others| {
                let mut link = chains[bucket(sum)];
                while let Some(half) = halves.get(link as usize) {
                    if half.sum == sum && found.len() < limit {
                        let mut members = half.members;
                        members[lower] = middle as u16;
                        members[lower + 1..size].copy_from_slice(&others[..upper - 1]);
                        found.push(members);
                    }
                    link = half.next;
                }
            });
            if found.len() == limit {
                break;
            }
            if lower > 0 {
                for_each_sum(&columns[..middle], 0, lower - 1, column, |sum, [other, _]| {
                    let next = std::mem::replace(&mut chains[bucket(sum)], halves.len() as u32);
                    halves.push(Half { sum, members: [middle as u16, other, 0, 0, 0], next });
                });
            }
        }
        found
    }
}

/// Visits `base` plus every sum of `count` nonzero columns, at most 2, numbered from `first`.
#[inline(always)]
fn for_each_sum(
    columns: &[u64],
    first: usize,
    count: usize,
    base: u64,
    mut visit: impl FnMut(u64, [u16; 2]),
) {
    let nonzero = |skip: usize| {
        ((first + skip) as u16..).zip(&columns[skip..]).filter(|(_, column)| **column != 0)
    };
    match count {
        0 => visit(base, [0, 0]),
        1 => nonzero(0).for_each(|(i, a)| visit(base ^ a, [i, 0])),
        _ => {
            for (i, a) in nonzero(0) {
                for (j, b) in nonzero(usize::from(i) - first + 1) {
                    visit(base ^ a ^ b, [i, j]);
                }
            }
        }
    }
}

pub(super) fn binomial(n: usize, k: usize) -> u64 {
    (0..k as u64).fold(1, |product, i| product * (n as u64).saturating_sub(i) / (i + 1))
}
