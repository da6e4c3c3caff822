//! By default, nothing is measured on what it was trained on, or on near copies of that.

use num_complex::Complex32;
use rand::seq::SliceRandom;
use rand::{RngExt, SeedableRng};
use rand_xoshiro::SplitMix64;
use tempfile::TempDir;

use crate::harness::*;
use crate::provenance::run_in;

const ANTENNAS: usize = 16;

type Sample = [Complex32; ANTENNAS];

fn rayleigh(count: usize, seed: u64) -> Vec<Sample> {
    let mut rng = SplitMix64::seed_from_u64(seed);
    let mut entry = |_| {
        let power = -(1.0 - rng.random::<f32>()).ln();
        Complex32::from_polar(power.sqrt(), rng.random_range(0.0..std::f32::consts::TAU))
    };
    (0..count).map(|_| std::array::from_fn(&mut entry)).collect()
}

/// Runs of 20 users who see nearly the same channel.
fn streets(count: usize, seed: u64) -> Vec<Sample> {
    let (streets, users) = (rayleigh(count, seed), rayleigh(20 * count, seed + 100));
    let user = |row: usize| std::array::from_fn(|at| streets[row / 20][at] + users[row][at] * 0.1);
    (0..users.len()).map(user).collect()
}

fn shuffled(mut samples: Vec<Sample>) -> Vec<Sample> {
    samples.shuffle(&mut SplitMix64::seed_from_u64(1));
    samples
}

/// With another scale and phase for each sample.
fn turned(samples: &[Sample]) -> Vec<Sample> {
    let gains = rayleigh(samples.len(), 9).into_iter().map(|random| random[0]);
    samples.iter().zip(gains).map(|(sample, gain)| sample.map(|entry| entry * gain)).collect()
}

fn file(samples: &[Sample]) -> Vec<u8> {
    let parts = samples.as_flattened().iter().flat_map(|entry| [entry.re, entry.im]);
    let header = npy_header(&format!("{}, {ANTENNAS}", samples.len()));
    header.into_iter().chain(parts.flat_map(f32::to_le_bytes)).collect()
}

fn add(server: &Server, samples: &[Sample]) -> Value {
    json!({"set": server.add_channels(&file(samples))})
}

fn path(channel: &Value) -> String {
    format!("channels/{}", channel["set"].as_str().unwrap())
}

fn export(server: &Server, channel: &Value, query: &str) -> Vec<Sample> {
    let body = server.get(&format!("{}/export.npy?{query}", path(channel))).body;
    let parts = Vec::from_iter(body[128..].as_chunks().0.iter().copied().map(f32::from_le_bytes));
    let entries = parts.as_chunks().0.iter().map(|[re, im]| Complex32::new(*re, *im));
    Vec::from_iter(entries).as_chunks().0.into()
}

fn with(channel: &Value, name: &str, value: impl Into<Value>) -> Value {
    let mut channel = channel.clone();
    channel[name] = value.into();
    channel
}

fn model() -> Value {
    json!({"model": "umi", "panel": [8, 1], "receive_antennas": 1, "frequencies": 1, "samples": 2000})
}

fn covq(bits: usize) -> Value {
    json!({"scheme": "covq", "criterion": "sgcs", "rank": 1, "feedback_bits": bits, "starts": 1})
}

fn stored(id: &Value) -> Value {
    json!({"scheme": "codebook", "id": id})
}

fn job(channel: &Value, precoding: &Value) -> Value {
    json!({"kind": "rate", "seed": 1, "snr_db": 10, "stop": {"rel_error": 0},
        "curves": [{"channel": channel, "precoding": precoding}]})
}

fn design(channel: &Value) -> Value {
    json!({"kind": "design", "criterion": "sgcs", "rank": 1, "rho": 0, "feedback_bits": 2, "starts": 1, "channel": channel})
}

fn run(server: &Server, spec: &Value) -> Value {
    server.finish(&server.submit(spec))
}

fn point(result: &Value) -> &Value {
    &result["curves"][0]["points"][0]
}

/// The part and split that a job uses and its warnings on leaks, or the field that is refused.
fn verdict(server: &Server, spec: &Value) -> String {
    let reply = server.post("jobs", spec.to_string());
    if reply.status != 202 {
        let problem = reply.json();
        let field = problem["detail"].as_str().unwrap().split(' ').next().unwrap();
        return field.replace("curves[0].", "");
    }
    let result = server.finish(reply.header("location"));
    let (link, found) = match result.get("curves") {
        Some(curves) => (&result["spec"]["curves"][0], &curves[0]),
        None => (&result["spec"], &result["codebooks"][0]),
    };
    let [part, split] = ["part", "split"].map(|name| link["channel"][name].as_str().unwrap());
    let warnings = found["warnings"].to_string().matches("flatters").count();
    format!("{part} {split}{}", ", warned".repeat(warnings))
}

#[test]
fn users_along_streets_score_as_on_fresh_streets() {
    let server = Server::start(&[]);
    let town = add(&server, &streets(203, 1));
    let own = run(&server, &job(&town, &covq(6)));
    let codebook = stored(&point(&own)["codebook"]);
    let fresh = run(&server, &job(&add(&server, &streets(1000, 2)), &codebook));
    let leaky = run(&server, &job(&with(&town, "split", "random"), &covq(6)));
    let [own, fresh, leaky] =
        [own, fresh, leaky].map(|result| point(&result)["sgcs"].as_f64().unwrap());
    // A street's score deviates by 0.06, and 41 are tested.
    assert!(
        (own - fresh).abs() < 3.0 * 0.06 / 41f64.sqrt() && leaky > fresh + 0.15,
        "{own} {fresh} {leaky}"
    );
    assert_eq!(verdict(&server, &job(&town, &codebook)), "test blocks");
    assert_eq!(
        verdict(&server, &job(&with(&town, "split", "random"), &covq(6))),
        "test random, warned"
    );
    assert_eq!(server.get(&path(&town)).json()["warnings"], json!([]));

    let all = export(&server, &town, "");
    let street = |sample: &Sample| all.iter().position(|other| other == sample).unwrap() / 20;
    let [train, test] = ["part=train", "part=test"].map(|query| export(&server, &town, query));
    let tested = Vec::from_iter(test.iter().map(street));
    assert!(
        test.len() == 812
            && train.len() > 3000
            && !train.iter().any(|one| tested.contains(&street(one)))
    );

    // Each precoder is its own sample's beam, so any slip in the rows would lower the score.
    for (part, samples) in [("train", train), ("test", test)] {
        let query = format!("precoders?part={part}&feedback_bits=9&axes=st&conjugate=true");
        let id = &server.post(&format!("{}/{query}", path(&town)), file(&samples)).json()["id"];
        let given = run(&server, &job(&town, &json!({"scheme": "given", "id": id})));
        assert_eq!(point(&given)["frames"], samples.len());
        assert!(point(&given)["sgcs"].as_f64().unwrap() > 0.9999);
    }
}

#[test]
fn scattered_copies_need_a_split_wherever_two_sides_are_needed() {
    let server = Server::start(&[]);
    let set = add(&server, &shuffled(streets(50, 1)));
    let chosen = with(&set, "split", "blocks");
    for (spec, expected) in [
        (job(&set, &json!({})), "all blocks"),
        (job(&set, &covq(2)), "channel.split"),
        (job(&with(&set, "part", "all"), &covq(2)), "channel.split"),
        (
            job(&model(), &with(&covq(2), "design_channel", set.clone())),
            "precoding.design_channel.split",
        ),
        (job(&chosen, &covq(2)), "test blocks, warned"),
        (design(&set), "channel.split"),
        (design(&with(&set, "part", "all")), "all blocks"),
        (design(&chosen), "train blocks, warned"),
    ] {
        assert_eq!(verdict(&server, &spec), expected, "{spec}");
    }
    server
        .get(&format!("{}/export.npy?part=test", path(&set)))
        .assert_problem(422, "split is missing");
    let test = file(&export(&server, &set, "part=test&split=tail"));
    let upload =
        format!("{}/precoders?part=test&feedback_bits=9&axes=st&conjugate=true", path(&set));
    server.post(&upload, &test).assert_problem(422, "remove the copies");
    assert_eq!(
        server.post(&(upload + "&split=tail"), &test).json()["warnings"].as_array().unwrap().len(),
        1
    );
}

#[test]
fn a_models_samples_are_recognised_in_its_export() {
    let server = Server::start(&[]);
    let trained = run(&server, &job(&model(), &covq(4)));
    let (set, codebook) =
        (json!({"set": point(&trained)["channel_set"]}), stored(&point(&trained)["codebook"]));
    let all = export(&server, &set, "");
    let again = run(&server, &job(&add(&server, &all), &codebook));
    assert_eq!(point(&again)["frames"], 400);
    let sgcs = |result| point(result)["sgcs"].as_f64().unwrap();
    assert!((sgcs(&again) - sgcs(&trained)).abs() < 1e-6);
    for (samples, expected) in [
        (turned(&all), "test random"),
        (export(&server, &set, "part=test"), "all blocks"),
        (export(&server, &set, "part=train"), "channel.set"),
        (all[100..200].into(), "channel.set"),
        (shuffled(all.clone()), "channel.set"),
    ] {
        let upload = add(&server, &samples);
        assert_eq!(verdict(&server, &job(&upload, &codebook)), expected);
        assert_eq!(
            verdict(&server, &job(&upload, &with(&covq(2), "design_channel", model()))),
            expected
        );
    }

    let upload = add(&server, &all);
    let reverse = with(&covq(2), "design_channel", upload.clone());
    let refining = |channel: &Value| with(&design(channel), "start_from", codebook["id"].clone());
    let refining = |channel: &Value| with(&refining(channel), "feedback_bits", 4);
    for (spec, expected) in [
        (job(&with(&upload, "split", "blocks"), &codebook), "channel.split"),
        (job(&with(&upload, "part", "all"), &codebook), "all blocks, warned"),
        (job(&model(), &reverse), "test blocks"),
        (job(&with(&model(), "seed", 1), &reverse), "all random"),
        (job(&with(&model(), "samples", 3000), &reverse), "test tail"),
        (job(&with(&model(), "samples", 1500), &reverse), "channel.seed"),
        (job(&with(&model(), "samples", 3000), &codebook), "channel.seed"),
        (refining(&upload), "train random"),
        (refining(&with(&upload, "part", "test")), "test blocks, warned"),
        (refining(&with(&model(), "samples", 3000)), "channel.seed"),
    ] {
        assert_eq!(verdict(&server, &spec), expected, "{spec}");
    }
}

#[test]
fn an_uploads_samples_are_recognised_wherever_its_codebook_goes() {
    let (server, samples) = (Server::start(&[]), rayleigh(10_000, 1));
    let job_path = server.submit(&design(&add(&server, &samples[..8000])));
    let id = server.finish(&job_path)["codebooks"][0]["id"].clone();
    let (other, record) = (Server::start(&[]), format!("codebooks/{}", id.as_str().unwrap()));
    let [rescaled, overlapping, mixed, apart] = [
        turned(&samples[..8000]),
        samples[4000..].into(),
        shuffled(samples.clone()),
        samples[8000..].into(),
    ]
    .map(|samples| add(&other, &samples));
    for export in [record.clone(), format!("{record}/export.mat"), format!("{job_path}/result.npz")]
    {
        let codebook = stored(&other.post("codebooks", server.get(&export).body).json()["id"]);
        let verdicts = [&rescaled, &overlapping, &mixed, &apart]
            .map(|set| verdict(&other, &job(set, &codebook)));
        assert_eq!(verdicts, ["test blocks", "test tail", "channel.set", "all blocks"], "{export}");
    }

    let folder = TempDir::new().unwrap();
    let channels = folder.path().join("channels.npy");
    std::fs::write(&channels, file(&turned(&samples[..8000]))).unwrap();
    std::fs::write(folder.path().join("mine.json"), server.get(&record).body).unwrap();
    let result =
        run_in(folder.path(), &job(&json!({"set": channels}), &stored(&json!("mine"))), &[]);
    assert!(point(&result)["frames"] == 1600 && !result.to_string().contains("fingerprints"));
}

#[test]
fn what_was_stored_without_splits_and_fingerprints_gains_them() {
    let mut server = Server::start(&[]);
    let (town, samples) = (add(&server, &streets(50, 1)), rayleigh(1000, 2));
    let set = with(&add(&server, &samples), "split", "random");
    let jobs = [
        job(&set, &covq(2)),
        design(&set),
        job(&model(), &covq(2)),
        design(&with(&model(), "part", "all")),
    ];
    let jobs = jobs.map(|spec| server.submit(&spec));
    let state = |server: &Server| {
        let results = jobs.each_ref().map(|job| server.finish(job));
        let ids = results.each_ref().map(|result| {
            result["codebooks"][0].get("id").unwrap_or(&point(result)["codebook"]).clone()
        });
        let channels = [add(server, &turned(&samples)), set.clone(), model(), model()];
        let verdicts = Vec::from_iter(
            channels.iter().zip(&ids).map(|(set, id)| verdict(server, &job(set, &stored(id)))),
        );
        assert_eq!(verdicts, ["test random", "test random", "test random", "channel.seed"]);
        (
            results,
            jobs.each_ref().map(|job| server.ended(job)["spec"].clone()),
            server.get(&path(&town)).json(),
        )
    };
    let before = state(&server);
    let as_in_0_3_0 = r#"
        DELETE FROM _sqlx_migrations WHERE version = 5;
        DROP TABLE unconverted;
        ALTER TABLE job_specs DROP COLUMN posted_spec;
        ALTER TABLE jobs DROP COLUMN is_relabelled;
        ALTER TABLE channel_sets DROP COLUMN fingerprints;
        UPDATE channel_sets SET record = json_set(record, '$.findings.repeats', json('{"are_in_runs": true}'))
            WHERE record -> 'model' IS NULL;
        UPDATE job_specs SET spec = replace(spec, ',"split":"random"', '');
        UPDATE job_results SET result = replace(result, ',"split":"random"', '');
        UPDATE codebooks SET record = json_remove(record, '$.trained_on[0].fingerprints')"#;
    let as_in_0_2_0 = "UPDATE codebooks SET record = json_remove(record, '$.trained_on');
        UPDATE channel_sets SET record = json_remove(record, '$.model')";
    for changes in [&[as_in_0_3_0][..], &[as_in_0_3_0, as_in_0_2_0]] {
        server.process.stop(Signal::TERM);
        changes.iter().for_each(|statements| drop(sql(&server.database(), statements)));
        server = Server::start_in(server.folder.clone(), &[]);
        assert_eq!(state(&server), before);
    }
}
