//! NR's (32, K) code for short reports: 3GPP TS 38.212, section 5.3.3.3.

use std::collections::BTreeMap;

/// The coded bits.
pub const LENGTH: usize = 32;

/// The first basis words, which span a first-order Reed-Muller code. The rest are masks.
pub const BIORTHOGONAL_BITS: usize = 6;

/// The columns of Table 5.3.3.3-1, with the first coded bit lowest.
pub const BASIS: [u32; 11] = [
    0xffff_ffff,
    0x4ba5_a933,
    0x7d91_0e5a,
    0x6d26_339c,
    0x71c7_c3e0,
    0x7e0f_fc00,
    0x731d_8e64,
    0x6b44_f5b0,
    0x7dc2_18ec,
    0x4da1_b746,
    0x42f0_ffff,
];

/// The code for some number of bits.
pub struct BlockCode {
    /// Each index's word. The coded bits are reordered, which no error rate depends on, so that
    /// index bits 1 to 5 pick a row of Sylvester's Hadamard matrix.
    pub words: Vec<u32>,
    /// Each index's class. Only index 0 is in class 0.
    pub class_of: Vec<usize>,
    /// Each class's indices: words of one weight, with the same numbers of words at each pair of
    /// distances from them and from zero. A symmetry of the code never leaves a class.
    pub classes: Vec<Vec<usize>>,
}

impl BlockCode {
    pub fn new(bits: usize) -> Self {
        let place = |at: usize| (0..5).map(|bit| (BASIS[bit + 1] >> at & 1) << bit).sum::<u32>();
        let mut words = vec![0];
        for column in &BASIS[..bits] {
            let reordered: u32 = (0..LENGTH).map(|at| (column >> at & 1) << place(at)).sum();
            words.extend(words.clone().iter().map(|word| word ^ reordered));
        }
        let weights: Vec<usize> = words.iter().map(|word| word.count_ones() as usize).collect();
        let mut by_surroundings = BTreeMap::<_, Vec<usize>>::new();
        for (index, weight) in weights.iter().enumerate() {
            let mut counts = [[0u16; LENGTH + 1]; LENGTH + 1];
            for (other, from_zero) in weights.iter().enumerate() {
                counts[*from_zero][weights[other ^ index]] += 1;
            }
            by_surroundings.entry((*weight, counts)).or_default().push(index);
        }
        let classes: Vec<Vec<usize>> = by_surroundings.into_values().collect();
        let mut class_of = vec![0; words.len()];
        for (class, members) in classes.iter().enumerate() {
            members.iter().for_each(|index| class_of[*index] = class);
        }
        Self { words, class_of, classes }
    }

    /// The share of the coded bits that a class's words flip.
    pub fn relative_weight(&self, class: usize) -> f64 {
        f64::from(self.words[self.classes[class][0]].count_ones()) / LENGTH as f64
    }
}
