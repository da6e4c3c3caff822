//! Several users, against the formulas in double precision.

use super::*;
use crate::matrix::identity;

const SHAPE: SetShape = SetShape::new(70, 3, 3, 10);

/// Each sample as `F R x M`. With `twins`, the first two that are visited are the same.
fn channels(twins: bool) -> (Subset, Vec<Matrix>) {
    let (subset, mut rng) = (Subset::whole(String::new(), SHAPE), Key::new(5).scalar_rng());
    let mut draw = |_, _| matrix::widen(matrix::narrow(matrix::gaussian(&mut rng)));
    let mut all: Vec<Matrix> =
        (0..SHAPE.samples).map(|_| Matrix::from_fn(9, 10, &mut draw)).collect();
    if twins {
        all[subset.sample(1)] = all[subset.sample(0)].clone();
    }
    (subset, all)
}

/// The sum rate of a `group` with perfect wideband knowledge.
fn sum_rate(group: &[&Matrix], rank: usize, point: &OperatingPoint) -> f64 {
    let (count, snr) = (group.len() * rank, from_db(point.snr_db));
    let modes = group
        .iter()
        .map(|h| (*h).clone().svd(false, true).v_t.unwrap().adjoint())
        .collect::<Vec<_>>();
    let v = Matrix::from_fn(10, count, |row, column| modes[column / rank][(row, column % rank)]);
    let mut w = match point.multi_user {
        MultiUser::Direct => v,
        MultiUser::ZeroForcing(Some(0.0)) => v.pseudo_inverse(1e-9).unwrap().adjoint(),
        MultiUser::ZeroForcing(given) => {
            let loading = Cx::from(given.unwrap_or(count as f64 / (10.0 * snr)));
            &v * (v.ad_mul(&v) + identity(count) * loading).try_inverse().unwrap()
        }
    };
    w.column_iter_mut()
        .for_each(|mut column| column *= Cx::from((snr / count as f64).sqrt() / column.norm()));
    let rate = |user: usize, frequency: usize| {
        let all = group[user].rows(3 * frequency, 3) * &w;
        let (own, others) =
            (all.columns(user * rank, rank), all.clone().remove_columns(user * rank, rank));
        let gram =
            own.ad_mul(&((identity(3) + &others * others.adjoint()).try_inverse().unwrap() * own));
        let diagonal =
            |matrix: Matrix| matrix.try_inverse().unwrap().diagonal().map(|entry| entry.re);
        match point.receiver {
            Receiver::Ml => (identity(rank) + gram).determinant().re.log2(),
            Receiver::Mmse => -diagonal(identity(rank) + gram).map(f64::log2).sum(),
            Receiver::Zf => diagonal(gram).map(|inverse| (1.0 + 1.0 / inverse).log2()).sum(),
        }
    };
    (0..3 * group.len()).map(|at| rate(at / 3, at % 3)).sum::<f64>() / 3.0
}

/// Checks every point on each instruction set, in batches that cut through groups.
fn check(twins: bool, rank: usize, points: &[OperatingPoint], tolerance: f64) {
    let (subset, all) = channels(twins);
    let entries = all.iter().flat_map(matrix::narrow_rows).collect();
    let set = Arc::new(ChannelSet::held(String::new(), SHAPE, entries));
    let schemes = vec![Scheme::Ideal(Ideal { rank, subbands: 1 })];
    let setup = Setup {
        antennas: 10,
        channel: Channel::Set(subset.clone()),
        schemes,
        reporting: Reporting::ONCE,
    };
    let run = |isa| {
        let mut tallies = vec![Tally::default(); points.len()];
        for (earlier_frames, frames) in [(0, 16), (16, 48), (64, 6)] {
            let batch = Batch { earlier_frames, set: Some(&set), ..batch(0, frames) };
            let found = rates::simulate(isa, &setup, &Vec::from_iter(points), &ALL_FRAMES, batch);
            tallies.iter_mut().zip(found).for_each(|(tally, more)| tally.merge(&more));
        }
        tallies
    };
    let (tallies, visited) =
        (on_every_isa(points, run), Vec::from_iter((0..70).map(|at| &all[subset.sample(at)])));

    for (point, tally) in points.iter().zip(tallies) {
        let expected: f64 =
            visited.chunks_exact(point.users).map(|group| sum_rate(group, rank, point)).sum();
        assert_eq!(tally.frames, 70 / point.users as u64);
        let found = tally[Quantity::Rate].sum;
        assert!((found / expected - 1.0).abs() < tolerance, "{point:?}: {found} for {expected}");
    }
}

fn points(users: &[usize], snr_db: &[f64], regularisations: &[Option<f64>]) -> Vec<OperatingPoint> {
    let mut points = Vec::new();
    for receiver in [Receiver::Ml, Receiver::Mmse, Receiver::Zf] {
        for (&users, &snr_db) in
            users.iter().flat_map(|users| snr_db.iter().map(move |snr| (users, snr)))
        {
            let alone = OperatingPoint::alone(snr_db, receiver, Feedback::CLEAN);
            let forcing = regularisations.iter().copied().map(MultiUser::ZeroForcing);
            let with = |multi_user| OperatingPoint { users, multi_user, ..alone.clone() };
            points.extend(forcing.chain([MultiUser::Direct]).map(with));
        }
    }
    points
}

#[test]
fn every_receiver_has_the_sum_rate_of_the_formulas() {
    let regularisations = [None, Some(0.0), Some(0.7)];
    check(false, 1, &points(&[1, 2, 7, 10], &[-30.0, 10.0, 60.0], &regularisations), 1e-3);
    check(false, 2, &points(&[3, 1, 5], &[10.0], &regularisations), 1e-3);
    check(false, 3, &points(&[3], &[20.0], &regularisations), 1e-3);
}

#[test]
fn users_who_report_the_same_precoder_get_the_pseudo_inverse() {
    check(true, 1, &points(&[2, 5], &[10.0], &[Some(0.0), Some(1e-12)]), 1e-3);
}
