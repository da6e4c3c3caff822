//! The best match of a report's columns to the modes, as NR's layer indicator allows.

use fearless_simd_macros::simd;

use crate::link::MAX_RANK;
use crate::simd::*;

/// Finds the order with the largest sum of squared cosines, by dynamic programming over subsets.
pub struct BestOrder<S: Simd> {
    rank: usize,
    /// The input: each column's squared cosine with each mode.
    pub cosines: Vec<Lanes<S>>,
    /// For each subset of the columns, its best match to as many of the strongest modes: the sum,
    /// and its first terms.
    matches: Vec<(Lanes<S>, [Lanes<S>; MAX_RANK])>,
}

impl<S: Simd> BestOrder<S> {
    pub fn new(simd: S, rank: usize) -> Self {
        let zero = splat(simd, 0.0);
        let matches = vec![(zero, [zero; MAX_RANK]); 1 << rank];
        Self { rank, cosines: zeros(simd, rank * rank), matches }
    }

    /// Each of the first modes' squared cosine with its column.
    #[inline(always)]
    pub fn layers(&mut self, simd: S) -> [Lanes<S>; MAX_RANK] {
        // Two layers are the commonest case, and have only two orders.
        let &[first, first_swapped, second_swapped, second] = &self.cosines[..] else {
            return self.search(simd);
        };
        let (is_kept, zero) =
            ((first + second).simd_gt(second_swapped + first_swapped), splat(simd, 0.0));
        [is_kept.select(first, second_swapped), is_kept.select(second, first_swapped), zero, zero]
    }

    #[inline(never)]
    #[simd]
    fn search(&mut self, simd: S) -> [Lanes<S>; MAX_RANK] {
        let zero = splat(simd, 0.0);
        for subset in 1..self.matches.len() {
            let mode = subset.count_ones() as usize - 1;
            let (mut best, mut layers, mut left) = (splat(simd, -1.0), [zero; MAX_RANK], subset);
            while left != 0 {
                let column = left.trailing_zeros() as usize;
                left &= left - 1;
                let (sum, earlier) = &self.matches[subset ^ (1 << column)];
                let cosine = self.cosines[column * self.rank + mode];
                let is_better = (*sum + cosine).simd_gt(best);
                best = is_better.select(*sum + cosine, best);
                for (at, layer) in layers.iter_mut().enumerate() {
                    *layer =
                        is_better.select(if at == mode { cosine } else { earlier[at] }, *layer);
                }
            }
            self.matches[subset] = (best, layers);
        }
        self.matches[self.matches.len() - 1].1
    }
}
