//! The spec of a design job: a link to train for, for each `rho`.

use serde_json::Value;

use super::StoredInputs;
use super::fields::{Field, Read};
use super::link::{DesignSnr, LinkSpec};
use crate::schemes::Memory;

/// The links of the resolved `job`, which gains the part and the split of its channel set.
pub fn links(job: &mut Value, stored: &StoredInputs) -> Read<Vec<LinkSpec>> {
    let rho = Field { path: "rho".into(), value: &job["rho"] };
    let link = |rho: Field| {
        let mut link = LinkSpec::new(job, job, &rho, Default::default(), stored)?;
        link.precoding.design_snr_db = Some(DesignSnr::Db(job["snr_db"].as_f64().unwrap_or(0.0)));
        super::schemes::complete(&mut link, job, stored)?;
        link.precoding.design_rho = Some(link.rho.clone());
        Ok(link)
    };
    let mut links: Vec<LinkSpec> = rho.items().map(link).collect::<Read<_>>()?;
    super::parts::settle_designs(&mut Vec::from_iter(&mut links), stored)?;
    if links[0].memory() == Memory::BothEnds {
        super::time::settle(&mut Vec::from_iter(&mut links), stored)?;
        super::time::show(job, &links, None);
    }
    super::channel::show_samples(job, &links);
    Ok(links)
}
