//! Fields that describe a link, wherever they appear.

use crate::channel::{Correlation, Gaussian};
use crate::feedback::Feedback;
use crate::link::{CodeKind, Encoder, MAX_ANTENNAS, MAX_FEEDBACK_BITS, Modulation, Precoders};
use crate::matrix::{self, Cx};
use crate::spec::fields::{Field, Fields, Read, SpecError, name_of};

/// How far a typed matrix may be from Hermitian, unit diagonal, or rows that sum to 1.
const TOLERANCE: f64 = 1e-6;

/// `modulation` and `code`.
pub fn read_signal(fields: &Fields) -> Read<(Modulation, CodeKind)> {
    let modulation = fields.or("modulation", Modulation::Bpsk, |f| f.choice(&Modulation::ALL))?;
    let codes = [CodeKind::Orthogonal, CodeKind::QuasiOrthogonal];
    let code = fields.or("code", codes[0], |field| field.choice(&codes))?;
    if code == CodeKind::QuasiOrthogonal
        && !matches!(modulation, Modulation::Qpsk | Modulation::Qam16)
    {
        let complaint = format!(
            "is {}; allowed with the quasi_orthogonal code: qpsk, 16qam",
            name_of(&modulation)
        );
        return Err(SpecError::new(fields.path_of("modulation"), complaint));
    }
    Ok((modulation, code))
}

fn read_rate(field: &Field) -> Read<f64> {
    field.number(0.0..=0.5).map_err(|_| field.refuse("a probability from 0 to 0.5 (4% is 0.04)"))
}

fn wrong_size(field: &Field, allowed: &str) -> SpecError {
    SpecError::new(&field.path, format!("has the wrong size, {}; allowed: {allowed}", field.len()))
}

/// A feedback link. Its size is checked by [`check_feedback_size`] once the bits are known.
pub fn read_feedback(field: &Field) -> Read<Feedback> {
    if !field.single().is_object() {
        let allowed = r#"a probability from 0 to 0.5 (4% is 0.04), {"min", "max"}, {"per_bit"} or {"matrix"}"#;
        return read_rate(field).map(Feedback::Symmetric).map_err(|_| field.refuse(allowed));
    }
    let fields = field.object(&["min", "max", "per_bit", "matrix"])?;
    let is_range = fields.get("min").or(fields.get("max")).is_some();
    match (is_range, fields.get("per_bit"), fields.get("matrix")) {
        (true, None, None) => {
            let min = read_rate(&fields.require("min", "the lowest probability")?)?;
            let max = fields.require("max", "the highest probability")?;
            Ok(Feedback::Range { min, max: max.number(min..=0.5)? })
        }
        (false, Some(rates), None) if rates.len() > MAX_FEEDBACK_BITS => {
            Err(wrong_size(&rates, "1 to 8 rates"))
        }
        (false, None, Some(rows))
            if !(1..=MAX_FEEDBACK_BITS).any(|bits| rows.len() == 1 << bits) =>
        {
            Err(wrong_size(&rows, "a power of two from 2 to 256 rows"))
        }
        (false, Some(rates), None) => Ok(Feedback::PerBit {
            per_bit: rates.items().map(|rate| read_rate(&rate)).collect::<Read<_>>()?,
        }),
        (false, None, Some(rows)) => {
            let row = |row: Field| {
                let entries =
                    row.exactly(rows.len(), "as many as the rows", |p| p.number(0.0..=1.0))?;
                let sum: f64 = entries.iter().sum();
                if (sum - 1.0).abs() > TOLERANCE {
                    let complaint =
                        format!("sums to {sum:.7}; each row holds p(j given i), and must sum to 1");
                    return Err(SpecError::new(&row.path, complaint));
                }
                Ok(entries)
            };
            Ok(Feedback::Matrix { matrix: rows.items().map(row).collect::<Read<_>>()? })
        }
        _ => Err(field.refuse("one of min with max, per_bit, or matrix")),
    }
}

/// Refuses a feedback link, read at `path`, that is not of `bits` bits.
pub fn check_feedback_size(feedback: &Feedback, bits: usize, path: &str) -> Read<()> {
    let (name, found, needed) = match feedback {
        Feedback::PerBit { per_bit } => ("per_bit", per_bit.len(), bits),
        Feedback::Matrix { matrix } => ("matrix", matrix.len(), 1 << bits),
        Feedback::Symmetric(_) | Feedback::Range { .. } => return Ok(()),
    };
    if found == needed {
        return Ok(());
    }
    let complaint =
        format!("has the wrong size, {found}; allowed: {needed}, for {bits} feedback bits");
    Err(SpecError::new(format!("{path}.{name}"), complaint))
}

/// A channel. Without `antennas`, a correlation matrix may have any size.
pub fn read_channel(field: &Field, antennas: Option<usize>) -> Read<Gaussian> {
    let plain = Gaussian::default();
    let known = ["receive_antennas", "correlation", "rice_k", "los_angle_deg", "time_correlation"];
    let fields = field.object(&known)?;
    Ok(Gaussian {
        receive_antennas: fields
            .or("receive_antennas", plain.receive_antennas, |f| f.count(1..=8))?,
        correlation: fields
            .or("correlation", plain.correlation, |f| read_correlation(f, antennas))?,
        rice_k: fields.or("rice_k", plain.rice_k, |f| f.number(0.0..=1e6))?,
        los_angle_deg: fields
            .or("los_angle_deg", plain.los_angle_deg, |f| f.number(-360.0..=360.0))?,
        time_correlation: fields
            .or("time_correlation", plain.time_correlation, |f| f.number(-1.0..=1.0))?,
    })
}

fn read_correlation(field: &Field, antennas: Option<usize>) -> Read<Correlation> {
    if !field.single().is_array() {
        let coefficient = field.number(-1.0..=1.0).map(Correlation::Coefficient);
        return coefficient.map_err(|_| field.refuse("a number from -1 to 1, or a matrix"));
    }
    let size = antennas.unwrap_or(field.len().min(MAX_ANTENNAS));
    let reason = "one for each transmit antenna";
    let rows = field.exactly(size, reason, |row| row.exactly(size, reason, Field::complex))?;
    let differ = |a: Cx, b: Cx| (a - b).norm_sqr() > TOLERANCE * TOLERANCE;
    for (a, b) in (0..size * size).map(|at| (at / size, at % size)) {
        let fault = match () {
            () if a == b && differ(rows[a][a], Cx::ONE) => "the diagonal must be 1".to_string(),
            () if differ(rows[a][b], rows[b][a].conj()) => {
                format!("the matrix must be Hermitian, and [{b}][{a}] is {}", rows[b][a])
            }
            () if rows[a][b].norm_sqr() > 1.0 + TOLERANCE => {
                "an entry above 1 means that the matrix is not positive semi-definite".to_string()
            }
            () => continue,
        };
        return Err(SpecError::new(
            format!("{}[{a}][{b}]", field.path),
            format!("is {}; {fault}", rows[a][b]),
        ));
    }
    let least = matrix::eigenvalues(&matrix::from_rows(&rows))[size - 1];
    if least < -TOLERANCE {
        let complaint = format!("is not positive semi-definite: it has the eigenvalue {least:.3e}");
        return Err(SpecError::new(&field.path, complaint));
    }
    Ok(Correlation::Matrix(rows))
}

/// The index rule of uploaded `precoders`.
pub fn read_encoder(field: &Field, precoders: &Precoders) -> Read<Encoder> {
    let fields = field.object(&["rho", "eta", "channel"])?;
    let rho = fields.or("rho", Feedback::CLEAN, read_feedback)?;
    check_feedback_size(&rho, precoders.bits(), &fields.path_of("rho"))?;
    let channel = fields
        .optional("channel", |f| read_channel(f, None))?
        .filter(|channel| !channel.is_plain());
    if let Some(Gaussian { correlation: Correlation::Matrix(rows), .. }) = &channel
        && rows.len() < precoders.dimension()
    {
        let complaint = format!(
            "has the wrong size, {}; allowed: at least the precoders' {} rows",
            rows.len(),
            precoders.dimension()
        );
        return Err(SpecError::new(fields.path_of("channel.correlation"), complaint));
    }
    if !rho.is_clean() || channel.is_some() {
        fields.require("eta", "the Chernoff exponent, such as snr / antennas for BPSK")?;
    }
    let eta = fields.optional("eta", |eta| eta.number(0.0..=1e8))?;
    Ok(Encoder { rho, eta, channel })
}
