//! Parameters that other modules declare, as the API's description lists them.

use utoipa::IntoParams;
use utoipa::openapi::path::{self, ParameterBuilder, ParameterIn};
use utoipa::openapi::{ObjectBuilder, Required, Type};

use crate::figure;
use crate::figure::parameter::{Allowed, Parameter};
use crate::files::read::{ExportOptions, PrecoderOptions, SetOptions, UploadOptions};

fn described(parameter: &Parameter) -> path::Parameter {
    let of = |kind| ObjectBuilder::new().schema_type(kind);
    let schema = match parameter.allowed {
        Allowed::Text => of(Type::String),
        Allowed::Count(least, most) => of(Type::Integer).minimum(Some(least)).maximum(Some(most)),
        Allowed::Number(least, most) => of(Type::Number).minimum(Some(least)).maximum(Some(most)),
        Allowed::Choice(names) => of(Type::String).enum_values(Some(names.iter().copied())),
        Allowed::Flag => of(Type::Boolean),
    };
    ParameterBuilder::new()
        .name(parameter.name)
        .parameter_in(ParameterIn::Query)
        .required(Required::False)
        .description(Some(parameter.help))
        .schema(Some(schema))
        .build()
}

macro_rules! in_query {
    ($($options:ty),*) => {$(
        impl IntoParams for $options {
            fn into_params(_: impl Fn() -> Option<ParameterIn>) -> Vec<path::Parameter> {
                Self::PARAMETERS.iter().map(described).collect()
            }
        }
    )*};
}

in_query!(UploadOptions, SetOptions, PrecoderOptions, ExportOptions, figure::Options);
