//! The bits that stand for each precoder.
//!
//! An index is a row of bit fields, each wide enough for its size. A value past a field's size can
//! arrive only by error, and wraps round. A mapping then turns the index into the label sent.

use serde::{Deserialize, Serialize};

use crate::link::Precoders;
use crate::matrix::Matrix;

/// A codebook's labels.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Labels {
    /// The precoder that the transmitter uses for each label.
    pub precoders: Vec<usize>,
    /// The labels of wrapped indices, which the receiver never sends.
    pub unsent: Vec<usize>,
}

impl Labels {
    /// The bits of an index whose fields have these sizes.
    pub fn bits_of(fields: &[usize]) -> usize {
        fields.iter().map(|size| size.next_power_of_two().ilog2() as usize).sum()
    }

    /// For fields of these sizes, highest first, when index `i` is sent as `mapping[i]`. Past the
    /// mapping's end, an index is sent as it is.
    pub fn new(fields: &[usize], mapping: &[usize]) -> Self {
        let count = 1 << Self::bits_of(fields);
        let mut labels = Self { precoders: vec![0; count], unsent: Vec::new() };
        for index in 0..count {
            let label = mapping.get(index).copied().unwrap_or(index);
            let (mut rest, mut stride, mut is_wrapped) = (index, 1, false);
            for size in fields.iter().rev() {
                let value = rest % size.next_power_of_two();
                labels.precoders[label] += value % size * stride;
                is_wrapped |= value >= *size;
                (rest, stride) = (rest / size.next_power_of_two(), stride * size);
            }
            labels.unsent.extend(is_wrapped.then_some(label));
        }
        labels
    }

    /// The feedback bits.
    pub fn bits(&self) -> usize {
        self.precoders.len().ilog2() as usize
    }

    /// `precoders` in the order of their labels.
    pub fn table(&self, precoders: &Precoders) -> Vec<Matrix> {
        self.precoders.iter().map(|at| precoders.0[*at].clone()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_field_wraps_by_itself() {
        let flat = Labels::new(&[6], &[]);
        assert_eq!((flat.precoders, flat.unsent), (vec![0, 1, 2, 3, 4, 5, 0, 1], vec![6, 7]));
        let fields = Labels::new(&[2, 1, 3], &[]);
        assert_eq!((fields.precoders, fields.unsent), (vec![0, 1, 2, 0, 3, 4, 5, 3], vec![3, 7]));
        let mapped = Labels::new(&[3], &[3, 2, 0, 1]);
        assert_eq!((mapped.precoders, mapped.unsent), (vec![2, 0, 1, 0], vec![1]));
    }
}
