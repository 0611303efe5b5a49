//! The library's settings as flags. Their names, defaults and help are those of its fields.

use std::ffi::OsString;

use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Args, Command, FromArgMatches};
use mipdeco::{Settings, Stage};

/// For [`Flags`]: those of all stages.
pub const ALL: usize = usize::MAX;

const VALUE_NAMES: [(&[&str], &str); 5] = [
    (&["node_limit", "snapshots", "threads"], "N"),
    (&["time_limit"], "S"),
    (&["start"], "FILE"),
    (&["presolve"], "METHOD"),
    (&["local_branching"], "RADIUS"),
];

/// The settings that the stage with this index reads.
pub struct Flags<const STAGE: usize>(pub Settings);

fn flag(argument: Arg) -> Arg {
    let key = argument.get_id().to_string();
    let defaults = serde_json::json!(Settings::default());
    let value_name = VALUE_NAMES.iter().find(|(keys, _)| keys.contains(&&*key)).map(|(_, name)| *name);
    let argument = value_name
        .into_iter()
        .fold(argument, Arg::value_name)
        .long(&*key.replace('_', "-").leak())
        .required(false);
    let default = defaults[&key]
        .as_f64()
        .map(|number| number.to_string())
        .or(defaults[&key].as_str().map(str::to_owned));
    let argument = argument.default_value(default.map(|default| &*default.leak()));
    match key.as_str() {
        "search" => argument
            .long("no-search")
            .action(ArgAction::SetFalse)
            .help("Keep the rounded schedule, with the bound that is known by then"),
        "sigma1" | "sigma2" => argument.requires("spatial").allow_negative_numbers(true),
        "gap" => argument.allow_hyphen_values(true),
        _ if argument.get_action().takes_values() => argument.allow_negative_numbers(true),
        _ => argument,
    }
}

fn all_flags() -> Command {
    Settings::augment_args(Command::new("mipdeco").no_binary_name(true)).mut_args(flag)
}

impl<const STAGE: usize> Flags<STAGE> {
    fn own() -> Vec<Arg> {
        let keys = Stage::ALL.get(STAGE).map(|&stage| Settings::keys(stage));
        let is_own = |flag: &&Arg| keys.as_ref().is_none_or(|keys| keys.contains(&flag.get_id().as_str()));
        all_flags().get_arguments().filter(is_own).cloned().collect()
    }
}

impl<const STAGE: usize> Args for Flags<STAGE> {
    fn augment_args(command: Command) -> Command {
        command.args(Self::own())
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl<const STAGE: usize> FromArgMatches for Flags<STAGE> {
    /// The settings can be built only from all flags, so the given ones are parsed again among those.
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given = |flag: &Arg| {
            let id = flag.get_id().as_str();
            let mut word = OsString::from(format!("--{}", flag.get_long()?));
            (matches.value_source(id)? == ValueSource::CommandLine).then_some(())?;
            if flag.get_action().takes_values() {
                word.extend(["=".as_ref(), matches.get_raw(id)?.next()?]);
            }
            Some(word)
        };
        Settings::from_arg_matches(&all_flags().try_get_matches_from(Self::own().iter().filter_map(given))?)
            .map(Self)
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        Self::from_arg_matches(matches).map(|flags| *self = flags)
    }
}
