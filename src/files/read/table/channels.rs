//! A table of channels, whose headings say which columns are entries and which axis each index counts.

use super::{Request, entries};
use crate::files::read::grid::Grid;
use crate::files::read::{ReadError, SetOptions, UploadOptions};

/// The entries in `text`, with the letters of their axes if headings name them.
pub fn read(text: &str, set: &SetOptions, notes: &mut Vec<String>) -> Result<Grid, ReadError> {
    let options = &UploadOptions { axes: set.axes.clone(), ..UploadOptions::default() };
    let grid = entries(text, Request { options, set: Some(set) }, notes)?;
    // Headings do not say that real numbers are whole channels.
    Ok(Grid { stated_axes: grid.stated_axes.filter(|_| grid.is_complex), ..grid })
}
