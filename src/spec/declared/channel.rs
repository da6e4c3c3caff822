//! The fields of a channel: a stored set, a model, or Gaussian fading.

use serde_json::{Value, json};

use super::time;
use crate::channel::{MAX_RECEIVE_ANTENNAS, SetShape};
use crate::link::MAX_ANTENNAS;
use crate::schemes::etype2::LARGE_PANELS;
use crate::spec::declaration::{self, Declaration, Kind, When, field};
use crate::spec::fields::{Field, Read, SpecError, typed};
use crate::spec::scope::Scope;
use crate::spec::{Report, models};

/// Any channel.
pub fn channel() -> Kind {
    let models = models::ALL.iter().flat_map(|kind| kind.words).copied().collect();
    let parts = vec![
        ("all", "All", "Every sample."),
        (
            "train",
            "Training part",
            "A fixed 80% of the samples, less any that `blocks` leaves out.",
        ),
        ("test", "Test part", "A fixed 20%."),
    ];
    let mut fields = vec![
        field(
            "set",
            "Channel set",
            Kind::Text,
            "The id of an [uploaded channel set](channels.md). For `beamlab run`, its file.",
        )
        .checked(check_set),
        field(
            "model",
            "Channel model",
            Kind::Word(models),
            "A [downlink model](standards.md) of 3GPP TR 38.901, from which a set is made \
             and kept.",
        )
        .when(When::Unset("set")),
        receive_antennas(),
    ];
    fields.extend(
        gaussian()
            .into_iter()
            .map(|field| field.when(When::Unset("set")).when(When::Unset("model"))),
    );
    fields.extend(of_any_model().into_iter().map(|field| field.when(When::Set("model"))));
    for kind in models::ALL {
        let is_of_kind = When::Is("model", kind.words.iter().map(|word| word.0).collect());
        fields.extend((kind.fields)().into_iter().map(|field| field.when(is_of_kind.clone())));
    }
    let of_samples = || When::Any(vec![When::Set("set"), When::Set("model")]);
    let help = "Runs of frequencies, each with [its own targets](model.md#subbands), against which SGCS is scored.";
    fields.push(
        field("subbands", "Channel subbands", Kind::Count(1..=8192), help)
            .when(of_samples())
            .checked(|given, scope| check_subbands(given, scope.frequencies("")))
            .or_derived(
                "F up to 19, else [7 to 19](model.md#subbands); never fewer than a curve asks for",
                |scope| Ok(Some(scope.terms.channel_subbands(scope.frequencies("")).into())),
            )
            .advanced(),
    );
    fields.push(
        field("part", "Part of the set", Kind::Word(parts), "The samples to use.")
            .when(of_samples())
            .or_derived(
                "`train` for training; for measuring, the largest part that the job's codebooks \
                 never saw",
                |_| Ok(None),
            ),
    );
    let splits = vec![
        (
            "blocks",
            "In blocks",
            "Every fifth of 25 equal runs. Training leaves out their near copies beside them.",
        ),
        ("random", "At random", "A fifth of the samples, from all over the set."),
        ("tail", "The last fifth", "The end of the file."),
    ];
    fields.push(
        field("split", "Test samples", Kind::Word(splits), "Which samples make the part `test`.")
            .when(of_samples())
            .or_derived(
                "that of another curve or a codebook of the job; else `blocks` for an upload, and \
                 `random` for a model",
                |_| Ok(None),
            )
            .advanced(),
    );
    Kind::Group(fields)
}

/// Refuses more subbands than a channel has `frequencies`.
pub fn check_subbands(given: &Field, frequencies: usize) -> Read<()> {
    let allowed = format!("1 to {frequencies}, the channel's frequencies (channel.frequencies)");
    given.check_count(1..=frequencies, allowed)
}

/// A Gaussian channel.
pub fn gaussian_channel() -> Kind {
    Kind::Group([receive_antennas()].into_iter().chain(gaussian()).collect())
}

/// The size of the set that `name` names.
pub fn set_shape(name: &Field, scope: &Scope) -> Read<SetShape> {
    let found =
        scope.stored.sets.get(&name.text()?).filter(|set| set.given.is_none()).map(|set| set.shape);
    found.ok_or_else(|| name.refuse("the id of an uploaded channel set, and there is no such set; a file must be uploaded first"))
}

fn check_set(name: &Field, scope: &Scope) -> Read<()> {
    let antennas = set_shape(name, scope)?.antennas;
    match scope.count("antennas").filter(|given| *given != antennas) {
        Some(given) => Err(SpecError::new(
            scope.path_of("antennas"),
            format!(
                "is {given}, but the set of {} has {antennas} transmit antennas; if its axes \
                 were misread, upload it with other axes",
                name.path
            ),
        )),
        None => Ok(()),
    }
}

/// The defaults of the channel's model, if it has one.
fn model_defaults(scope: &Scope) -> Option<models::Defaults> {
    models::defaults(|name| name == scope.word("model"))
}

fn receive_antennas() -> Declaration {
    fn of_set(scope: &Scope) -> Option<usize> {
        Some(scope.stored.sets.get(scope.word("set"))?.shape.receive_antennas)
    }
    field(
        "receive_antennas",
        "Receive antennas",
        Kind::Count(1..=MAX_RECEIVE_ANTENNAS as u64),
        "The receive antennas, R. In a Gaussian channel they fade independently.",
    )
    .checked(|given, scope| match of_set(scope) {
        Some(count) => given.check_count(count..=count, format!("{count}, which the set has")),
        None => Ok(()),
    })
    .or_derived("1; 4 for `uma` and `umi`; a set's own", |scope| {
        // A design for layers makes no sense with fewer antennas than its curve.
        let of_curve =
            scope.count("channel.receive_antennas").filter(|_| scope.word("criterion") != "pep");
        Ok(Some(
            of_set(scope)
                .or(of_curve)
                .unwrap_or(model_defaults(scope).map_or(1, |model| model.receive_antennas))
                .into(),
        ))
    })
}

fn gaussian() -> Vec<Declaration> {
    let matrix = Kind::Complex.list(1..=MAX_ANTENNAS).list(1..=MAX_ANTENNAS);
    vec![
        field(
            "correlation",
            "Antenna correlation",
            Kind::Either(vec![Kind::Number(-1.0..=1.0), matrix]),
            "The matrix `E[h h^H]`, of numbers or `[re, im]`, with a unit diagonal. Or a number \
             `r`, which gives transmit antennas a and b the correlation `r^abs(a-b)`.",
        )
        .or(0.0),
        field(
            "rice_k_db",
            "Rice factor (dB)",
            Kind::Number(-60.0..=60.0),
            "Line-of-sight power over scattered power, in dB.",
        )
        .advanced(),
        Declaration {
            if_null: Some(
                "is null, which is how MATLAB writes Inf; give 1e6 for a channel that hardly fades, \
                 or 0 for no line of sight",
            ),
            ..field(
                "rice_k",
                "Rice factor",
                Kind::Number(0.0..=1e6),
                "Line-of-sight power over scattered power, linear.",
            )
            .when(When::Unset("rice_k_db"))
            .or(0.0)
        },
        field(
            "los_angle_deg",
            "Line-of-sight angle (deg)",
            Kind::Number(-360.0..=360.0),
            "The line of sight's angle from broadside.",
        )
        .or(0.0)
        .idle(|scope| {
            (scope.get("rice_k") == Some(&json!(0.0)))
                .then_some("without a line of sight; set rice_k")
        })
        .advanced(),
        field(
            "time_correlation",
            "Time correlation",
            Kind::Number(-1.0..=1.0),
            "The correlation between the reported channel and the one that the frame meets. 1 is \
             no delay.",
        )
        .or(1.0)
        .idle(|scope| {
            (scope.report() == Report::Nothing).then_some("without feedback; set precoding.scheme")
        }),
        field(
            "polarisations",
            "Polarisations",
            Kind::Count(1..=2),
            "With 2, the two halves of the antennas are uncorrelated arrays in one place. \
             `correlation` may then describe one half.",
        )
        .or(1)
        .advanced()
        .checked(|given, scope| {
            match scope.count("antennas").is_some_and(|antennas| antennas % 2 == 1) {
                true => given.check_count(1..=1, "1, with an odd number of antennas"),
                false => Ok(()),
            }
        }),
    ]
}

fn of_any_model() -> Vec<Declaration> {
    vec![
        declaration::panel(
            "Antenna panel",
            "`[N1, N2]` columns and rows at half a wavelength, each with two slanted elements.",
        )
        .checked(check_ports)
        .or_derived(
            "one row; for `uma` and `umi`, two from 16 ports up; eType II's at 48, 64 and 128",
            usual_panel,
        ),
        field(
            "frequencies",
            "Frequencies",
            Kind::Count(1..=1024),
            "The evenly spaced frequencies in each sample, F.",
        )
        .or_derived("1; 13 for `uma` and `umi`", |scope| {
            Ok(model_defaults(scope).map(|model| model.frequencies.into()))
        }),
        field(
            "bandwidth_mhz",
            "Bandwidth (MHz)",
            Kind::Number(0.001..=2000.0),
            "The whole band's width.",
        )
        .or(10.0)
        .idle(models::at_one_frequency)
        .advanced(),
        field("carrier_ghz", "Carrier (GHz)", Kind::Number(0.5..=100.0),
            "Sets the Doppler shift. In a cell it also sets the spreads of delay and angle, above 6 GHz (UMi: 2 GHz).").or(4.0),
        field("speed_kmh", "Speed (km/h)", models::SPEED, "Each user [moves](time.md) on a random heading. In a cell, this is the speed outdoors.")
            .or_derived("3; 30 for `uma` and `umi`", |scope| Ok(model_defaults(scope).map(|model| model.speed_kmh.into()))),
        field("interval_ms", "Between instants (ms)", time::PERIOD, "Makes a set whose samples have instants this far apart, to export.")
            .or_derived("with `instants`, the longest that divides the curve's period and delay", time::default_interval).advanced(),
        field("instants", "Instants", Kind::Count(2..=time::MAX_INSTANTS as u64), "The instants of each sample of that set, T.")
            .checked(time::check_instants)
            .or_derived("with `interval_ms`, as many as the curve's reports take", time::default_instants).advanced(),
        field("samples", "Samples", Kind::Count(2..=100_000_000), "The channels to draw.")
            .or(100_000)
            .advanced(),
        declaration::seed(
            "Channel seed",
            "Seeds the channels. It is separate so that jobs can share them.",
        )
        .or(0),
    ]
}

/// The ports of the panel in `field`.
pub fn ports(field: &Field, scope: &Scope) -> Read<u64> {
    let kind = declaration::panel("", "").kind;
    let sides: [u64; 2] =
        typed(&Scope::new(scope.limits, scope.stored, Default::default()).read(field, &kind)?);
    Ok(2 * sides[0] * sides[1])
}

/// Refuses a panel whose ports are not the antennas.
pub fn check_ports(panel: &Field, scope: &Scope) -> Read<()> {
    let antennas = scope.count("antennas").unwrap_or(0) as u64;
    let ports = ports(panel, scope)?;
    let allowed =
        format!("[N1, N2] with 2 N1 N2 = {antennas}, the antennas; this has {ports} ports");
    panel.require(ports == antennas, allowed)
}

fn usual_panel(scope: &Scope) -> Read<Option<Value>> {
    let two_rows_from = model_defaults(scope).map_or(usize::MAX, |model| model.two_rows_from);
    let antennas = scope.count("antennas").unwrap_or(0);
    // eType II has only these at such sizes, and its beams would miss on any other.
    if let Some(panel) = LARGE_PANELS.iter().find(|[columns, rows]| 2 * columns * rows == antennas)
    {
        return Ok(Some(json!(panel)));
    }
    match antennas {
        antennas if antennas % 4 == 0 && antennas >= two_rows_from => {
            Ok(Some(json!([antennas / 4, 2])))
        }
        antennas if antennas % 2 == 0 => Ok(Some(json!([antennas / 2, 1]))),
        antennas => Err(SpecError::new(
            scope.path_of("antennas"),
            format!(
                "is {antennas}; allowed with a channel model: an even number, for its two polarisations"
            ),
        )),
    }
}
