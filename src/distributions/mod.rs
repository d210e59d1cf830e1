//! Probability distributions. One set serves as life distributions, priors and truths; each family is one file.

mod beta;
mod birnbaum_saunders;
mod burr;
mod combined;
mod convolution;
mod defective;
mod discrete;
mod distribution;
mod exponential;
mod family;
mod frechet;
mod gamma;
mod generalized_gamma;
mod gompertz;
mod gumbel;
mod inverse_gamma;
mod inverse_gaussian;
mod johnson;
mod largest_extreme_value;
pub mod linear_hazard;
mod link;
mod location_scale;
mod logistic;
mod loglogistic;
mod lognormal;
mod nakagami;
mod normal;
mod piecewise;
mod power_uniform;
mod standard;
mod survival;
mod truncated;
mod uniform;
mod weibull;

pub use combined::{Competing, Mixture, quantile_by_root};
pub use convolution::Convolution;
pub use defective::Defective;
pub use discrete::Discrete;
pub use distribution::{Distribution, SharedDistribution, moments_by_quantiles};
pub use family::{Derived, Domain, Family, FamilyDistribution, Fitting, Parameter, Parameters, SampleSummary};
pub use link::Link;
pub use location_scale::{LocationScale, Timescale};
pub use piecewise::Piecewise;
pub use standard::Standard;
pub use survival::{merged_breaks, survival_integral, survival_integral_of_draw};
pub use truncated::Truncated;

pub use self::{
    beta::BETA, birnbaum_saunders::BIRNBAUM_SAUNDERS, burr::BURR, exponential::EXPONENTIAL, frechet::FRECHET,
    gamma::GAMMA, gamma::THRESHOLD_GAMMA, generalized_gamma::GENERALIZED_GAMMA, gompertz::GOMPERTZ, gumbel::GUMBEL,
    inverse_gamma::INVERSE_GAMMA, inverse_gaussian::INVERSE_GAUSSIAN, johnson::JOHNSON_SB,
    largest_extreme_value::LARGEST_EXTREME_VALUE, linear_hazard::LINEAR_HAZARD, logistic::LOGISTIC,
    loglogistic::LOGLOGISTIC, lognormal::LOGNORMAL, lognormal::THRESHOLD_LOGNORMAL, nakagami::NAKAGAMI, normal::NORMAL,
    power_uniform::POWER_UNIFORM, uniform::UNIFORM, weibull::WEIBULL,
};

pub static FAMILIES: &[&Family] = &[
    &BETA,
    &BIRNBAUM_SAUNDERS,
    &BURR,
    &EXPONENTIAL,
    &FRECHET,
    &GAMMA,
    &GENERALIZED_GAMMA,
    &GOMPERTZ,
    &GUMBEL,
    &INVERSE_GAMMA,
    &INVERSE_GAUSSIAN,
    &JOHNSON_SB,
    &LARGEST_EXTREME_VALUE,
    &LINEAR_HAZARD,
    &LOGISTIC,
    &LOGLOGISTIC,
    &LOGNORMAL,
    &NAKAGAMI,
    &NORMAL,
    &POWER_UNIFORM,
    &THRESHOLD_GAMMA,
    &THRESHOLD_LOGNORMAL,
    &UNIFORM,
    &WEIBULL,
];
