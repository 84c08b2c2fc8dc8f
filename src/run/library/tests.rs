//! The library on a density whose answers are known.

use super::*;
use crate::run::Command;
use crate::trace::Trace;
use std::time::Instant;

/// Gamma(5, 1), which is NaN below zero; with its gradient, if that is wanted.
struct Gamma(bool);

impl LogDensity for Gamma {
    fn names(&self) -> Vec<String> {
        vec!["x".into()]
    }

    fn log_density(&self, position: &[f64]) -> f64 {
        assert!(position[0] != 1234.0, "a planted bug");
        4.0 * position[0].ln() - position[0]
    }

    fn gradient(&self, position: &[f64], gradient: &mut [f64]) -> Option<f64> {
        gradient[0] = if self.0 { 4.0 / position[0] - 1.0 } else { f64::NAN };
        self.0.then(|| self.log_density(position))
    }
}

#[test]
fn samplers_find_the_mean_of_a_density() {
    for (sampler, gradient) in [("nuts", true), ("nuts", false), ("rw", false), ("slice", false)] {
        let draws =
            Runner::new().sampler(sampler).draws(5000).seed(1).run(Gamma(gradient)).unwrap();
        let x = draws.summary(0);
        assert!(
            draws.converged() && (x.mean - 5.0).abs() < 4.0 * x.mcse_mean,
            "{sampler}: {draws}"
        );
        assert_eq!(Summary::of(&draws.values(0)).rhat, x.rhat);
    }
}

#[test]
fn advice_names_no_flags() {
    let said = Runner::new().chains(1).draws(20).seed(1).run(Gamma(true)).unwrap().to_string();
    assert!(said.contains("With one chain") && !said.contains("--"), "{said}");
}

#[test]
fn what_cannot_be_run_is_an_error() {
    for (runner, expected) in [
        (Runner::new().chains(0), "at least 1"),
        (Runner::new().sampler("gibbs"), "needs a model"),
        (Runner::new().start(&[1.0, 2.0]), "starting point"),
        (Runner::new().start(&[-1.0]), "finite log density"),
        (Runner::new().start(&[1234.0]), "a planted bug"),
    ] {
        let error = runner.run(Gamma(true)).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn a_directory_carries_on_with_the_draws_of_a_run_never_interrupted() {
    for sampler in ["nuts", "rw", "slice", "laplace", "tempering"] {
        let (runner, folder) =
            (Runner::new().sampler(sampler).chains(2), tempfile::tempdir().unwrap());
        let saved = runner.clone().directory(folder.path());
        saved.clone().seed(4).draws(50).run(Gamma(true)).unwrap();
        let resumed = saved.draws(200).run(Gamma(true)).unwrap();
        let whole = runner.seed(4).draws(200).run(Gamma(true)).unwrap();
        assert_eq!((resumed.seed(), resumed.values(0)), (4, whole.values(0)), "{sampler}");
    }
}

#[test]
fn a_directory_is_kept_to_one_density() {
    struct Normal;
    impl LogDensity for Normal {
        fn names(&self) -> Vec<String> {
            vec!["x".into()]
        }

        fn log_density(&self, position: &[f64]) -> f64 {
            -position[0] * position[0]
        }
    }
    let folder = tempfile::tempdir().unwrap();
    let runner = Runner::new().draws(10).directory(folder.path());
    runner.run(Gamma(true)).unwrap();
    let error = runner.run(Normal).unwrap_err().to_string();
    assert!(error.contains("already holds a run with another"), "{error}");
    let error = Manifest::read(folder.path()).unwrap().recipe(folder.path()).unwrap_err();
    assert!(error.to_string().contains("running that program again"), "{error}");
}

#[test]
fn a_run_stops_at_an_ess_or_at_a_time() {
    let runner = Runner::new().sampler("rw").seed(2);
    let draws = runner.clone().until_ess(3000).run(Gamma(false)).unwrap();
    let (x, length) = (draws.summary(0), draws.values(0)[0].len());
    assert!(draws.converged() && x.ess_bulk.min(x.ess_tail) >= 3000.0, "{draws}");
    let shorter = runner.clone().draws(length / 2).run(Gamma(false)).unwrap().summary(0);
    assert!(shorter.ess_bulk.min(shorter.ess_tail) < 3000.0);

    let endless = runner.chains(1).draws(1 << 40).max_time(Duration::from_millis(20));
    assert!(endless.run(Gamma(false)).unwrap().values(0)[0].len() < 1 << 40);
}

fn until(run: &Run, condition: impl Fn(&Trace) -> bool) {
    let start = Instant::now();
    while !condition(&run.session().trace.read()) {
        assert!(start.elapsed() < Duration::from_secs(60), "gave up waiting");
        std::thread::sleep(Duration::from_millis(1));
    }
}

/// Saves a run whose scale and then whose sampler were changed, and a switch that was refused.
fn steered(runner: &Runner, folder: &std::path::Path) -> Trace {
    let job = runner.clone().directory(folder).job(Arc::new(Gamma(true))).unwrap();
    let options = Options { paused: true, saving: Saving::In(folder.into()), ..Options::default() };
    let run = Run::start(job, options).unwrap();
    let switch = |name: &str| Command::Sampler { chain: None, name: name.into() };
    for (rows, command) in (1..).zip([Command::Scale { chain: None, factor: 2.0 }, switch("nuts")])
    {
        run.command(Command::Step);
        until(&run, |trace| trace.chains[0].rows() == rows);
        run.command(command);
        until(&run, |trace| trace.chains[0].marks.len() == rows);
    }
    run.command(switch("gibbs"));
    until(&run, |trace| trace.notices.iter().any(|notice| notice.contains("needs a model")));
    run.command(Command::Pause(false));
    assert!(run.wait(Duration::from_secs(60)));
    run.stop(false).unwrap().trace
}

#[test]
fn a_density_is_steered_and_resumes_under_its_new_sampler() {
    let folders = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let runner = Runner::new().sampler("rw").chains(1).seed(3).draws(4000);
    let whole = steered(&runner, folders[0].path());
    let chain = &whole.chains[0];
    let labels: Vec<&str> = chain.marks.iter().map(|mark| &*mark.label).collect();
    assert_eq!(
        (labels, &*chain.status.steps[0].sampler),
        (vec!["scale x2", "sampler nuts"], "nuts")
    );
    let whole = Draws::new(whole, &Criteria::default());
    let x = whole.summary(0);
    assert!((x.mean - 5.0).abs() < 4.0 * x.mcse_mean, "{whole}");

    steered(&runner.clone().draws(30), folders[1].path());
    let resumed = runner.directory(folders[1].path()).run(Gamma(true)).unwrap();
    assert_eq!(resumed.values(0), whole.values(0));
}
