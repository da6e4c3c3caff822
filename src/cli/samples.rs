//! The files of `beamlab run --samples`.

use std::fs::File;
use std::path::{Path, PathBuf};

use super::output::{check_writable, file_error};
use crate::files::sample_export::SampleFormat;
use crate::study::JobResult;
use crate::study::kept::{KeptPiece, PointArrays};

/// The most bytes that are copied at one time.
const STRETCH_BYTES: usize = 1 << 20;

/// Where each point's samples go.
pub struct SampleFiles {
    format: SampleFormat,
    paths: Vec<((usize, usize), PathBuf)>,
}

impl SampleFiles {
    /// The files for the points of `result`, which can all be written.
    pub fn new(path: &Path, result: &JobResult) -> Result<Self, String> {
        let extension = path.extension().unwrap_or_default().to_string_lossy();
        let allowed = "allowed: a file that ends in .npz or .mat";
        let format = match extension.to_lowercase().as_str() {
            "npz" => SampleFormat::Npz,
            "mat" => SampleFormat::Mat,
            _ => return Err(format!("--samples is {}; {allowed}", path.display())),
        };
        let curves = result.curves().iter().enumerate();
        let places: Vec<_> = curves
            .flat_map(|(at, curve)| (0..curve.points.len()).map(move |point| (at, point)))
            .collect();
        let stem = path.file_stem().unwrap_or_default().to_string_lossy();
        let path_of = |&(curve, point): &(usize, usize)| match places.len() {
            1 => ((curve, point), path.into()),
            _ => {
                ((curve, point), path.with_file_name(format!("{stem}-{curve}-{point}.{extension}")))
            }
        };
        let paths: Vec<(_, PathBuf)> = places.iter().map(path_of).collect();
        paths.iter().try_for_each(|(_, path)| check_writable(path))?;
        Ok(Self { format, paths })
    }

    /// Writes those of the points that have measured anything. Each of `pieces` is a whole array.
    pub fn write(&self, pieces: &[KeptPiece]) -> Result<(), String> {
        let all: Vec<_> =
            pieces.iter().map(|piece| (piece.head.clone(), piece.bytes.len() as u64)).collect();
        let fetch = |at: usize, offset| {
            let rest = &pieces[at].bytes[offset as usize..];
            Ok(rest[..rest.len().min(STRETCH_BYTES)].into())
        };
        for (place, path) in &self.paths {
            let Ok(arrays) = PointArrays::of(*place, &all) else { continue };
            self.format.check(&arrays).map_err(file_error("write", path))?;
            let written = File::create(path)
                .and_then(|mut file| self.format.write(&arrays, fetch, &mut file));
            written.map_err(file_error("write", path))?;
        }
        Ok(())
    }
}
