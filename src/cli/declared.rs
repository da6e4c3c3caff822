//! Flags made from the parameters that the routes take, so that neither is declared twice.

use std::marker::PhantomData;

use clap::{Arg, ArgMatches, Args, Command, FromArgMatches};
use serde_json::{Map, Value};

use crate::figure::parameter::{Allowed, Parameter};
use crate::spec::fields::{Field, Fields, Read};

/// A group of parameters as the command line offers it.
pub trait Group {
    const HEADING: &str;
    const PARAMETERS: &[Parameter];

    /// The flag of the parameter `name`, unless it is not offered.
    fn flag(name: &str) -> Option<String> {
        Some(name.replace('_', "-"))
    }
}

/// The values that were given for a [`Group`], by parameter.
pub struct Declared<G> {
    pub values: Map<String, Value>,
    group: PhantomData<G>,
}

fn flags<G: Group>() -> impl Iterator<Item = (&'static Parameter, &'static str)> {
    // clap wants names that last as long as the process.
    G::PARAMETERS.iter().filter_map(|one| Some((one, &*G::flag(one.name)?.leak())))
}

impl<G: Group> Declared<G> {
    /// The values as `read` reads them. An error names the flag.
    pub fn read<T>(&self, read: impl FnOnce(&Fields) -> Read<T>) -> Result<T, String> {
        let (values, names) =
            (self.values.clone().into(), G::PARAMETERS.iter().map(|one| one.name));
        let fields = Field::root(&values).object(&names.collect::<Vec<_>>());
        fields.and_then(|fields| read(&fields)).map_err(|error| Self::explain(&error))
    }

    /// The message of `error`, with the flag in place of a parameter's name.
    pub fn explain(error: &crate::study::SpecError) -> String {
        let is_ours = G::PARAMETERS.iter().any(|one| one.name == error.field);
        match G::flag(&error.field).filter(|_| is_ours) {
            Some(flag) => error.message.replacen(&error.field, &format!("--{flag}"), 1),
            None => error.message.clone(),
        }
    }

    /// If the flags would have no effect, refuses any that were given, with `complaint` before them.
    pub fn refuse_if(&self, is_idle: bool, complaint: &str) -> Result<(), String> {
        let flags: Vec<String> = self.values.keys().filter_map(|name| G::flag(name)).collect();
        if is_idle && !flags.is_empty() {
            return Err(format!("{complaint} --{}", flags.join(", --")));
        }
        Ok(())
    }
}

impl<G: Group> Args for Declared<G> {
    fn augment_args(command: Command) -> Command {
        command.args(flags::<G>().map(|(parameter, flag)| {
            let variable = format!("BEAMLAB_{}", flag.replace('-', "_").to_uppercase());
            let arg = Arg::new(flag)
                .long(flag)
                .env(&*variable.leak())
                .hide_env(true)
                .help(parameter.help.trim_end_matches('.'))
                .help_heading(G::HEADING);
            match parameter.allowed {
                // Limits such as -5,10 start with a hyphen.
                Allowed::Text => arg.value_name("TEXT").allow_hyphen_values(true),
                Allowed::Count(..) | Allowed::Number(..) => {
                    arg.value_name("N").allow_negative_numbers(true)
                }
                Allowed::Choice(names) => arg.value_name(&*names.join("|").leak()),
                Allowed::Flag => {
                    arg.value_name("true|false").num_args(0..=1).default_missing_value("true")
                }
            }
        }))
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<G: Group> FromArgMatches for Declared<G> {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let value = |(parameter, flag): (&Parameter, &str)| {
            let text = matches.get_one::<String>(flag).filter(|text| !text.is_empty())?;
            let is_numeric = matches!(parameter.allowed, Allowed::Count(..) | Allowed::Number(..));
            let number = text.parse().ok().filter(|_| is_numeric).map(Value::Number);
            Some((parameter.name.into(), number.unwrap_or_else(|| text.as_str().into())))
        };
        Ok(Self { values: flags::<G>().filter_map(value).collect(), group: PhantomData })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|updated| *self = updated)
    }
}
