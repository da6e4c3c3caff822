//! The shared columns of the latest codebooks. Finding them takes as long as scoring thousands of
//! channels, and every batch of every point asks for them.

use std::collections::VecDeque;
use std::sync::{Mutex, PoisonError};

use super::Columns;
use crate::matrix::Matrix;

const MOST_TABLES: usize = 64;
/// In all the tables but the newest. They then take about 50 MB at most.
const MOST_ENTRIES: usize = 1 << 21;

static RECENT: Mutex<VecDeque<(Vec<Matrix>, Columns)>> = Mutex::new(VecDeque::new());

/// The columns of `table`, by `find` unless they are remembered.
pub fn columns_of(table: &[Matrix], find: impl FnOnce() -> Columns) -> Columns {
    let recent = || RECENT.lock().unwrap_or_else(PoisonError::into_inner);
    if let Some((_, columns)) = recent().iter().find(|(known, _)| known == table) {
        return columns.clone();
    }
    let (columns, mut recent, mut entries) = (find(), recent(), 0);
    let is_kept = |(table, _): &&(Vec<Matrix>, Columns)| {
        entries += table.len() * table[0].len();
        entries <= MOST_ENTRIES
    };
    let kept = recent.iter().take(MOST_TABLES - 1).take_while(is_kept).count();
    recent.truncate(kept);
    recent.push_front((table.to_vec(), columns.clone()));
    columns
}
