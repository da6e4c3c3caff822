//! The spec of a design job: a link to train for, for each `rho`.

use serde_json::Value;

use super::channel::ChannelSpec;
use super::fields::{Field, Read};
use super::link::{DesignSnr, LinkSpec};
use super::{ChannelOrigin, StoredInputs};
use crate::channel::Part;

/// The links of the resolved `job`, which gains the part of its channel set.
pub fn links(job: &mut Value, stored: &StoredInputs) -> Read<Vec<LinkSpec>> {
    let rho = Field { path: "rho".into(), value: &job["rho"] };
    let link = |rho: Field| {
        let mut link = LinkSpec::new(job, job, &rho, Default::default(), stored)?;
        link.precoding.design_snr_db = Some(DesignSnr::Db(job["snr_db"].as_f64().unwrap_or(0.0)));
        super::schemes::complete(&mut link, job, stored)?;
        link.precoding.design_rho = Some(link.rho.clone());
        super::parts::settle_splits(&mut [&mut link], stored);
        super::findings::add_remarks(&mut link, true, stored);
        if let ChannelSpec::Set(_, part, _) = &mut link.channel {
            part.get_or_insert(Part::Train);
        }
        // The objective is measured on the other part, which a given start may have seen.
        let trained = link.trained_on(stored);
        if let Some(part) = trained[0].unseen_part(&trained[..1]).filter(|_| trained[0].is_set())
            && (ChannelOrigin { part: Some(part), ..trained[0].clone() })
                .leak_warning(&trained)
                .is_some()
        {
            link.remarks.warnings.push(
                "start_from was trained on samples that the objective is measured on, which \
                 flatters it."
                    .into(),
            );
        }
        Ok(link)
    };
    let links: Vec<LinkSpec> = rho.items().map(link).collect::<Read<_>>()?;
    super::channel::show_samples(job, links.iter());
    Ok(links)
}
