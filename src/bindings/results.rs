//! Results that are only a few named figures.

use num_bigint::BigUint;
use numpy::{PyArray1, PyArray2};
use pyo3::prelude::*;

use super::data::LifeData;
use super::estimates::Estimates;
use super::priors::EmpiricalBayes;
use crate::inference;
use crate::numeric::logs::Tails;

macro_rules! results {
    ($($(#[$extra:meta])* $name:ident { $($field:ident: $kind:ty),* $(,)? })*) => {
        $(
            #[pyclass(frozen, get_all, module = "bathtub._core")]
            $(#[$extra])*
            pub struct $name { $(pub $field: $kind),* }
        )*

        pub fn register(module: &Bound<'_, PyModule>) -> PyResult<()> {
            $(module.add_class::<$name>()?;)*
            Ok(())
        }
    };
}

results! {
    Test { statistic: f64, p_value: f64, simulation_error: f64 }
    Interval { lower: f64, upper: f64 }
    Intervals { lower: Vec<f64>, upper: Vec<f64> }
    Criteria { aicc: f64, bic: f64 }
    Atoms { values: Vec<f64>, weights: Vec<f64> }
    ParameterPrior { name: &'static str, given: Option<usize>, reference: Option<String> }
    JointDensity { log_density: Py<PyArray2<f64>>, levels: Vec<f64> }
    PlottingPositions { ages: Vec<f64>, unreliability: Vec<f64> }
    LifeMoments { mean: Py<Estimates>, variance: f64, third_central_moment: f64 }
    IntegratedRisk { risk: f64, expected_gain: f64 }
    Concordance { probability: f64, kendall_tau: f64 }
    BetaShapes { a: f64, b: f64, warnings: Vec<(&'static str, String)> }
    GammaParameters { shape: f64, rate: f64 }
    Warned { value: f64, warnings: Vec<(&'static str, String)> }
    MeanAndSd { mean: f64, sd: f64 }
    PseudoFailures { ages: Vec<f64>, failed: Vec<bool>, intercepts: Vec<f64>, slopes: Vec<f64>, rising: bool, warnings: Vec<(&'static str, String)>, }
    FromSummaries { estimate: Py<EmpiricalBayes>, own_sd: f64 }
    EmpiricalPrior { reliability: Vec<f64>, prior_weight: Vec<f64>, weight: Vec<f64> }
    Diagnosis { faulty_if_flagged: f64, faulty_if_passed: f64 }
    SystemHistory { failures: Vec<f64>, end: f64, stopped: bool, windows: Vec<(f64, f64)>, costs: Vec<f64> }
    DuaneLine {
        time: Py<PyArray1<f64>>,
        cumulative_rate: Py<PyArray1<f64>>,
        running_shape: Py<PyArray1<f64>>,
        slope: f64,
        intercept: f64,
    }
    Expansion { sets: BigUint, order: BigUint }
    MinimalSet { parts: Vec<usize>, probability: f64 }
    Function { name: &'static str, fewest_arguments: usize, most_arguments: usize }
    Simulation { estimates: Py<Estimates>, warnings: Vec<(&'static str, String)> }
    PartShares { failure_frequency: Vec<f64>, unavailability: Vec<f64> }
    EquivalentTest { trials: f64, failures: f64 }
    MoreTesting { alone: Vec<f64>, together: Vec<f64> }
    BoundCoverage { coverage: f64, mean_lower: f64, reliability: f64, simulation_error: f64 }
    CoverageCurve { part: Option<usize>, coverage: Vec<f64> }
    Chances { unreliability: Vec<f64>, reliability: Vec<f64> }
    ExposureNodes { sums: Vec<usize>, ln_weights: Vec<f64>, stresses: Vec<f64> }
    LogRank { statistic: f64, p_value: f64, freedom: usize, observed: Vec<f64>, expected: Vec<f64> }
    Residuals {
        lower: Py<PyArray1<f64>>,
        upper: Py<PyArray1<f64>>,
        entry: Py<PyArray1<f64>>,
        location: Py<PyArray1<f64>>,
    }
    Level { stress: [f64; 3], data: Py<LifeData> }
    SquaresFit { coefficients: Vec<f64>, adjusted_r_squared: f64, percentile_error: f64 }
    Similarity { cv: Vec<f64>, log_variance: Vec<f64>, bartlett: Py<Test>, largest_share: f64, line: Option<[f64; 3]> }
    Probabilities { unreliability: f64, reliability: f64 }
    ProbabilityEstimates {
        unreliability: Py<Estimates>,
        reliability: Py<Estimates>,
        correlation: Option<Py<Estimates>>,
    }
    ErrorPoints { first: Vec<f64>, second: Vec<f64>, probability: Vec<f64> }
    PlugInMargin { mean: f64, sd: f64, reliability_sd: f64 }
    ControlRatios { lower: f64, required: f64 }
    Stresses { principal: Vec<f64>, mohr_centre: f64, mohr_radius: f64, max_shear: f64, von_mises: f64 }
    Energies { distortion: f64, total: f64 }
    Exceedance { normal: f64, shear: f64 }
    LoadMargin { mean: f64, sd: f64, crossing_scale: f64 }
    Measurements { count: f64, mean: f64, population_sd: f64 }
    NormalGamma { mean: f64, mean_error: f64, sd: f64, sd_error: f64, count: f64, degrees_of_freedom: f64 }
    LimitStateMoments { nominal: f64, mean: f64, sd: f64, second_order_sd: Option<f64> }
    #[derive(Clone)]
    MarginBins { means: Vec<f64>, sds: Vec<f64>, ln_weights: Vec<f64> }
    LimitStateRisk {
        index: f64,
        simulation_error: f64,
        design_point: Option<Vec<f64>>,
        importance: Option<Vec<f64>>,
        bins: Option<MarginBins>,
        draws: Vec<f64>,
        joint: bool,
        plug_in: bool,
        warnings: Vec<(&'static str, String)>,
    }
    BestDesign {
        means: Vec<f64>,
        cost: f64,
        unreliability: f64,
        reliability: f64,
        simulation_error: f64,
        warnings: Vec<(&'static str, String)>,
    }
    DemonstrationTest { units: f64, missions: f64, failures: f64, confidence: f64 }
    FixedRule { size: f64, threshold: f64 }
    SequentialLines { slope: f64, accept_intercept: f64, reject_intercept: f64 }
    Verdict { decision: &'static str, length: f64, failures: usize }
    LookVerdict { decision: &'static str, look: usize }
    MeanTest { statistic: f64, less: f64, greater: f64, different: f64 }
    InformationValue { value: f64, simulation_error: f64 }
    #[derive(Clone)]
    Policy { node: usize, scope: Vec<usize>, choices: Vec<usize> }
    Strategy { gain: f64, policies: Vec<Policy> }
    ReversedArc { parents: Vec<usize>, head_table: Vec<f64>, tail_table: Vec<f64> }
    InspectionPlan {
        cost_of_none: f64,
        cost_of_all: f64,
        sample_size: f64,
        cost: f64,
        continue_from: Option<f64>,
        continue_to: Option<f64>,
    }
    RolledBack { value: f64, choice: usize }
}

impl From<inference::Test> for Test {
    fn from(inference::Test { statistic, p_value, simulation_error }: inference::Test) -> Self {
        Self { statistic, p_value, simulation_error }
    }
}

impl From<Vec<(f64, f64)>> for Atoms {
    fn from(atoms: Vec<(f64, f64)>) -> Self {
        let (values, weights) = atoms.into_iter().unzip();
        Self { values, weights }
    }
}

impl FromIterator<(f64, f64)> for Intervals {
    fn from_iter<I: IntoIterator<Item = (f64, f64)>>(ends: I) -> Self {
        let (lower, upper) = ends.into_iter().unzip();
        Self { lower, upper }
    }
}

impl From<Tails> for Probabilities {
    fn from(tails: Tails) -> Self {
        Self { unreliability: tails.cdf(), reliability: tails.survival() }
    }
}

impl FromIterator<Tails> for Chances {
    fn from_iter<I: IntoIterator<Item = Tails>>(each: I) -> Self {
        let (unreliability, reliability) = each.into_iter().map(|tails| (tails.cdf(), tails.survival())).unzip();
        Self { unreliability, reliability }
    }
}
