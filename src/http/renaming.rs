//! Renaming what is stored beside jobs.

use utoipa::ToSchema;

use super::App;
use super::problem::Problem;
use crate::files::read::read_json;
use crate::spec::fields::Field;

/// A new name. Legends use it, in earlier jobs too, and no id or number changes.
#[derive(ToSchema)]
#[expect(dead_code, reason = "it only describes the body, which `rename` reads")]
pub struct NewName {
    /// Null removes the name.
    name: Option<String>,
}

/// Gives the thing with this id the name in `body`, if that has one.
pub async fn rename(app: &App, id: &str, body: Vec<u8>) -> Result<(), Problem> {
    let limits = app.runner.limits;
    let changes = app.convert(move || Ok(read_json(&body, &limits)?)).await?;
    let root = Field::root(&changes);
    let name =
        root.object(&["name"])?.optional("name", Field::text)?.filter(|name| !name.is_empty());
    if root.single().get("name").is_some() {
        app.runner.store.rename(id, name.as_deref()).await?;
    }
    Ok(())
}
