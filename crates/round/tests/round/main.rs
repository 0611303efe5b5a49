mod against_enumeration;
mod all_states;
mod checker;
mod generator;
mod pipeline;
mod quotas;
mod thesis;
mod variants;

use mipdeco_round::{Scheme, Settings};

const USUAL: Settings = Settings {
    scheme: Scheme::Best,
    resolve: false,
    spatial: false,
    sigma1: 0.75,
    sigma2: 0.75,
    weighted: false,
};
