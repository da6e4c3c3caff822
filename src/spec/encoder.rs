//! The index rule that comes with an uploaded codebook.

use serde_json::{Map, Value};

use super::channel::gaussian;
use super::fields::{Field, Read, SpecError, typed};
use super::limits::Limits;
use super::rules::check_link_fits;
use super::scope::Scope;
use super::{StoredInputs, declared};
use crate::channel::{Correlation, Gaussian};
use crate::feedback::Payload;
use crate::link::{Criterion, IndexRule, Precoders, Score};

/// The index rule of uploaded `precoders`.
pub fn read_encoder(field: &Field, precoders: &Precoders) -> Read<IndexRule> {
    let path = |name: &str| format!("{}.{name}", field.path);
    let resolved = Value::from(
        Scope::new(&Limits::DEFAULT, &StoredInputs::default(), Map::new())
            .object(field, &declared::encoder())?,
    );
    let mut encoder: IndexRule = typed(&resolved);
    encoder.criterion.take_if(|criterion| *criterion == Criterion::Pep);
    check_link_fits(&encoder.rho, Payload::Index(precoders.bits()), &path("rho"))?;
    let channel = resolved
        .get("channel")
        .map(|channel| gaussian(channel, &path("channel"), None, &mut Vec::new()));
    encoder.channel = channel.transpose()?;
    if let Some(Gaussian { correlation: Correlation::Matrix(rows), .. }) = &encoder.channel
        && rows.len() < precoders.dimension()
    {
        let allowed = format!("at least the precoders' {} rows", precoders.dimension());
        return Err(SpecError::wrong_size(path("channel.correlation"), rows.len(), allowed));
    }
    // Past the sizes that the paper's rule is trained for, a design records even the plain channel.
    encoder.channel.take_if(|channel| {
        channel.is_plain() && crate::codebooks::is_small(precoders.count(), precoders.dimension())
    });
    if encoder.criterion.is_none()
        && encoder.eta.is_none()
        && (!encoder.rho.is_clean() || encoder.channel.is_some())
    {
        return Err(SpecError::new(
            path("eta"),
            "is missing or empty; give the Chernoff exponent, such as snr / antennas for BPSK",
        ));
    }
    Score::try_new(&encoder, precoders.dimension()).map_err(|name| {
        SpecError::new(path(name), "is missing or empty; the encoder's criterion needs it")
    })?;
    Ok(encoder)
}
