//! Filtering: the distribution of each state given the observations up to it, and the likelihood.

use super::schedule::Schedule;
use super::series::{Series, time_of};
use super::swarm::Swarm;
use crate::diagnostics::{mean, quantile, variance};
use crate::dist::Rng;
use crate::inference::answer::{Answer, Figures, PROBABILITIES};
use crate::inference::course::{Course, FOLLOWED, Figure, Nature, Outline, Product, Scale};
use crate::inference::options::Options;
use crate::inference::problem::Problem;
use crate::inference::weights::{Weights, resample};
use crate::model::{Element, Value};
use crate::report::{count, counted};
use anyhow::{Context, Result, ensure};
use std::time::Instant;

pub const NATURE: Nature = Nature {
    name: "filter",
    product: Product::Series,
    about: Some(
        "Each band is given the data up to its step. The particle ESS falls at a surprising \
         observation, and should stay well above zero.",
    ),
    has_tolerance: false,
};

const PARTICLES: usize = 1000;
/// The most draws kept of one node, and of all.
const MOST_DRAWS: [usize; 2] = [4000, 10_000_000];
const LEAST_ESS: f64 = 10.0;

/// The reported elements, and the line of the course that each belongs to.
struct Reported {
    names: Vec<String>,
    values: Vec<(Value, usize)>,
    tracks: Vec<usize>,
    track_names: Vec<String>,
}

impl Reported {
    fn new(problem: &Problem, series: &Series, carried: &[usize]) -> Result<Self> {
        let model = &*problem.model;
        let mut elements: Vec<Element> = Vec::new();
        for name in &problem.monitors {
            elements.extend(model.scope().elements(name).context("cannot monitor this")?);
        }
        // A run file's monitors may be meant for `run`, and name only parameters.
        let is_series = |variable: &usize| series.variables.binary_search(variable).is_ok();
        let values: Vec<Value> = elements.iter().map(|&element| model.value_of(element)).collect();
        if !problem.behind(&values).iter().any(is_series) {
            elements.clone_from(&series.elements);
        }
        let mut listed = rustc_hash::FxHashSet::default();
        elements
            .retain(|&element| model.value_of(element) != Value::MISSING && listed.insert(element));
        let values: Vec<Value> = elements.iter().map(|&element| model.value_of(element)).collect();
        let unknowns = problem.unknowns();
        let mut open = problem.behind(&values);
        open.retain(|variable| !is_series(variable) && unknowns.binary_search(variable).is_err());
        ensure!(open.is_empty(), "to monitor {}, add it to --latent", model.variables_name(open));
        let mut reported = Self {
            names: Vec::new(),
            values: Vec::new(),
            tracks: Vec::new(),
            track_names: Vec::new(),
        };
        let statics = carried.iter().map(|&variable| model.variables[variable].element);
        for element in elements.into_iter().chain(statics.filter(|&element| listed.insert(element)))
        {
            let (array, name) =
                (&model.arrays[element.array as usize], model.element_name(element));
            let longest = array.dims.iter().copied().max().unwrap_or(1);
            let is_static = longest == 1
                || model.variable_at(model.value_of(element)).is_some_and(|v| !is_series(&v));
            let time = if is_static { usize::MAX } else { time_of(model, element) };
            reported.values.push((model.value_of(element), time));
            reported.names.push(name);
            let axis = array.dims.iter().position(|&extent| extent == longest);
            let index = |(i, index): (usize, usize)| {
                if Some(i) == axis { "t".into() } else { index.to_string() }
            };
            let indices: Vec<String> =
                array.indices(element.offset as usize).enumerate().map(index).collect();
            let track = format!("{}[{}]", array.name, indices.join(","));
            if !is_static
                && reported.track_names.len() < FOLLOWED
                && !reported.track_names.contains(&track)
            {
                reported.track_names.push(track.clone());
            }
            let position = reported.track_names.iter().position(|known| *known == track);
            reported.tracks.push(position.unwrap_or(usize::MAX));
        }
        Ok(reported)
    }
}

/// The weighted mean and variance of `value`.
fn moments(swarm: &Swarm, value: Value) -> [f64; 2] {
    let (lane, shares) = (swarm.lane(value), &swarm.shares);
    let living = || shares.iter().enumerate().filter(|entry| *entry.1 > 0.0);
    let mean: f64 = living().map(|(i, share)| share * lane.at(i)).sum();
    [mean, living().map(|(i, share)| share * (lane.at(i) - mean).powi(2)).sum()]
}

fn advance(swarm: &mut Swarm, now: usize, rng: &mut Rng) -> Result<()> {
    ensure!(
        swarm.step(now, rng),
        "no particle can explain the observations at step {}; give more --particles, a proposal \
         that looks at the data, or other values of the parameters",
        now + 1
    );
    Ok(())
}

/// The first of `replicates` independent filters is watched, and gives the draws and quantiles.
pub fn answer(
    problem: &Problem,
    options: &Options,
    replicates: usize,
    course: &mut Course,
) -> Result<Answer> {
    let (model, rng) = (&*problem.model, &mut problem.rng());
    let series = Series::find(problem, &options.latent)?;
    let given = crate::sampler::given_values(model, &problem.inits[0])?;
    let (held, carried): (Vec<usize>, Vec<usize>) =
        series.parameters(problem).into_iter().partition(|&variable| !given[variable].is_nan());
    let mut latents = [&series.variables[..], &carried].concat();
    latents.sort_unstable();
    let reported = Reported::new(problem, &series, &carried)?;
    let schedule = Schedule::new(problem, &latents, &reported.values, options.propose.as_deref())?;
    let mut swarm = Swarm::new(schedule, options.resampling.unwrap_or_default());
    let (schedule, particles) = (swarm.schedule.clone(), options.particles.unwrap_or(PARTICLES));
    swarm.check_room(particles, 0)?;
    problem.set(&given, swarm.state());

    let ess = Figure::new("particle ESS", Scale::FromZero);
    course.begin(Outline {
        step: "t",
        last: Some(schedule.steps.len()),
        rows: schedule.steps.len(),
        figures: vec![
            Figure { guide: Some((particles as f64 / 2.0, "resample")), ..ess },
            Figure::new("log likelihood", Scale::Linear),
        ],
        variables: reported.track_names.clone(),
        is_banded: true,
    })?;
    let width = reported.names.len();
    let kept = particles.min(MOST_DRAWS[0]).min(MOST_DRAWS[1] / width.max(1)).max(2);
    let (mut draws, mut quantiles) = (vec![0.0; kept * width], vec![[f64::NAN; 3]; width]);
    let (mut all_moments, mut least) = (vec![Vec::new(); width], (f64::INFINITY, 0));
    swarm.begin(particles);
    for (now, step) in schedule.steps.iter().enumerate() {
        advance(&mut swarm, now, rng)?;
        let (picks, mut bands) =
            (resample(&swarm.shares, kept, rng), vec![f64::NAN; 3 * reported.track_names.len()]);
        for &position in &step.reports {
            let value = reported.values[position].0;
            all_moments[position].push(moments(&swarm, value));
            let mut sample: Vec<f64> =
                picks.iter().map(|&pick| swarm.lane(value).at(pick as usize)).collect();
            sample.iter().enumerate().for_each(|(row, &x)| draws[row * width + position] = x);
            sample.sort_unstable_by(f64::total_cmp);
            let [low, median, high] = PROBABILITIES.map(|p| quantile(&sample, p));
            quantiles[position] = [low, median, high];
            if let Some(band) = bands.chunks_exact_mut(3).nth(reported.tracks[position]) {
                band.copy_from_slice(&[median, low, high]);
            }
        }
        course.add(now + 1, &[swarm.ess, swarm.log_likelihood], &bands)?;
        least = if swarm.ess < least.0 { (swarm.ess, now + 1) } else { least };
    }
    let (mut estimates, clock) = (vec![swarm.log_likelihood], Instant::now());
    for replicate in 2..=replicates {
        course.stage(format!("replicate {replicate} of {replicates}"))?;
        swarm.begin(particles);
        // A filter that dies out has estimated the likelihood as zero.
        for (now, step) in schedule.steps.iter().enumerate() {
            if !swarm.step(now, rng) {
                break;
            }
            step.reports
                .iter()
                .for_each(|&at| all_moments[at].push(moments(&swarm, reported.values[at].0)));
        }
        estimates.push(swarm.log_likelihood);
    }
    let seconds = clock.elapsed().as_secs_f64() / (replicates - 1) as f64;

    let line = format!(
        "{} filter of {} over {}, with {} particles, run {}. Each row is given the observations \
         up to its own step.",
        if schedule.is_guided { "Guided" } else { "Bootstrap" },
        model.variables_name(series.variables.iter().copied()),
        counted(schedule.steps.len(), "step"),
        count(particles),
        counted(replicates, "time"),
    );
    let mut answer = Answer { draws, ..Answer::new(&reported.names, line) };
    if !held.is_empty() {
        answer
            .lines
            .push(format!("Held at their starting values: {}.", model.variables_name(held)));
    }
    if !carried.is_empty() {
        answer.lines.push(format!(
            "Drawn once from their priors, as part of each particle: {}. --inits holds them \
             instead, and `run --sampler pmmh` estimates them.",
            model.variables_name(carried)
        ));
    }
    for ((name, runs), quantiles) in reported.names.into_iter().zip(all_moments).zip(quantiles) {
        let [means, variances] =
            [0, 1].map(|i| runs.iter().map(|run| run[i]).collect::<Vec<f64>>());
        let error = (variance(&means) / means.len() as f64).sqrt();
        answer.figures.insert(
            name,
            Figures { mean: mean(&means), sd: mean(&variances).sqrt(), quantiles, error },
        );
    }
    let likelihood = Weights::from_logs(&estimates)
        .context("the likelihood is zero")?
        .estimate(replicates as f64);
    let spread = variance(&estimates);
    answer.lines.push(format!(
        "Log likelihood: {likelihood}. Least particle ESS: {:.0}, at step {}.",
        least.0, least.1
    ));
    if least.0 < LEAST_ESS || spread > 4.0 {
        answer.problems.push(format!(
            "Few particles survive, most of all at step {}, so the estimates are rough. Give more \
             --particles, or --propose from a distribution that looks at the data.",
            least.1
        ));
    }
    answer.ess = Some(least.0);
    for key in ["log_likelihood", "log_evidence"] {
        answer.fact(key, likelihood.value);
        answer.fact(&format!("{key}_error"), likelihood.error);
    }
    answer.fact("log_likelihood_variance", spread);
    answer.fact("log_likelihoods", estimates);
    answer.fact("particles", particles);
    answer.fact("seconds_per_filter", seconds);
    Ok(answer)
}
