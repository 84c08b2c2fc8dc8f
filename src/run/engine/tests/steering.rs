use super::*;
use crate::report::Report;
use crate::trace::Activity;
use parking_lot::Mutex;
use std::sync::Arc;

#[test]
fn threads_and_pace_leave_the_draws_alone() {
    let keys = "chains = 7\nwarmup = 100\ndraws = 3000\nthin = 3";
    let run = |threads, pace| finish(start(keys, Options { threads, pace, ..Options::default() }));
    let alone = run(1, Pace::Unlimited);
    assert_eq!((kept(&alone), alone.chains[0].warmup), (vec![3000; 7], 34));
    assert_eq!(column(&alone, 1)[6][..2], [3.0, 6.0]);
    assert_ne!(column(&alone, 0)[0], column(&alone, 0)[1]);
    assert_eq!(column(&run(3, Pace::Unlimited), 0), column(&alone, 0));
    assert_eq!(column(&run(16, Pace::Limited(30_000.0)), 0), column(&alone, 0));
}

#[test]
fn a_pace_is_never_exceeded_and_chains_keep_abreast() {
    let began = Instant::now();
    let options = Options { threads: 1, pace: Pace::Limited(400.0), ..Options::default() };
    let run = start("draws = 1000000", options);
    let trace = until(&run, |trace| trace.chains[0].rows() >= 150);
    assert!(trace.chains[0].rows() as f64 <= 400.0 * began.elapsed().as_secs_f64() + 1.0);
    assert!(trace.chains.iter().all(|chain| chain.rows() >= 40));
}

#[test]
fn a_change_is_marked_and_the_chain_still_gets_its_draws() {
    let run = start("chains = 2\nwarmup = 4\ndraws = 50\nthin = 2", paused());
    step(&run, 10);
    let trace = run.session().trace.read().clone();
    assert!(trace.chains.iter().all(|chain| chain.status.activity == Activity::Paused));
    scale(&run, 1, 2.0);
    run.command(Command::Pause(false));
    let trace = finish(run);
    let mark = &trace.chains[1].marks[0];
    assert_eq!((mark.row, mark.iteration, trace.chains[0].marks.len()), (10, 20, 0));
    assert_eq!((trace.kept(0), trace.kept(1)), (2..52, 10..60));
    assert_eq!(trace.chains[1].status.steps[0].scale, Some(2.0));
}

#[test]
fn a_finished_run_can_be_steered_and_restarted() {
    let finishes = Arc::new(Mutex::new(Vec::new()));
    let seen = finishes.clone();
    let on_finish: FinishHook = Box::new(move |trace| {
        seen.lock().push((trace.info.seed, trace.chains[0].rows()));
        None
    });
    let run = start(
        "warmup = 10\ndraws = 20",
        Options { on_finish: Some(on_finish), ..Options::default() },
    );
    until(&run, |trace| trace.finished);
    run.command(Command::Tune { chain: None });
    let tuned = until(&run, |trace| trace.finished && trace.chains[0].rows() > 30);
    assert_eq!(kept(&tuned), [20; 4]);
    run.command(Command::Restart);
    let again = until(&run, |trace| trace.finished && trace.generation > tuned.generation);
    assert_ne!(column(&again, 0)[0], column(&tuned, 0)[0][..30]);
    assert_eq!(*finishes.lock(), [(Some(5), 30), (Some(5), 1050), (again.info.seed, 30)]);
}

#[test]
fn a_refused_change_gets_a_notice_and_changes_nothing() {
    let run = start("chains = 1", paused());
    run.command(Command::Sampler { chain: None, name: "magic".into() });
    until(&run, |trace| trace.notices == ["no sampler magic"]);
    run.command(Command::Pause(false));
    assert_eq!(
        column(&finish(run), 0),
        column(&finish(start("chains = 1", Options::default())), 0)
    );
}

#[test]
fn a_panic_becomes_an_error_and_the_draws_stand() {
    let job =
        job_of(recipe("draws = 1000000"), Faults { panic_at: Some(90_000), ..Faults::default() });
    let trace = finish(Run::start(job, Options::default()).unwrap());
    assert!(trace.failure.as_ref().is_some_and(|failure| failure.contains("a planted bug")));
    assert!(!trace.is_complete() && trace.chains.iter().any(|chain| chain.rows() > 70_000));
}

#[test]
fn a_time_limit_ends_a_run() {
    let options = Options { pace: Pace::Limited(100.0), ..Options::default() };
    let trace = finish(start("draws = 1000000\nmax_time = '50ms'", options));
    assert!(trace.finished && trace.notices == ["stopped at the time limit"]);
}

#[test]
fn an_ess_ends_a_run_at_the_same_draw_every_time() {
    let run = |keys, threads| finish(start(keys, Options { threads, ..Options::default() }));
    let trace = run("until_ess = 2000", 1);
    let report = Report::of(&trace, &Criteria::default());
    assert!(report.converged && report.rows[0].summary.ess_bulk >= 2000.0);
    // The toy's autocorrelation time is 9, so it needs about 4,500 draws a chain.
    assert!((3000..7500).contains(&report.draws), "{}", report.draws);
    assert_eq!(kept(&run("until_ess = 2000", 4)), kept(&trace));

    let capped = run("until_ess = 2000\ndraws = 700", 2);
    assert_eq!(kept(&capped), [700; 4]);
    assert!(capped.notices[0].contains("ceiling"));
}

#[test]
fn a_change_does_not_wait_for_the_end_of_a_long_row() {
    let run = start("chains = 1\nwarmup = 0\nthin = 4000000000", Options::default());
    until(&run, |trace| trace.chains[0].status.busy_seconds > Some(0.0));
    scale(&run, 0, 2.0);
    assert_eq!(run.stop(false).unwrap().trace.chains[0].marks[0].row, 0);
}

#[test]
fn a_change_within_a_row_acts_from_its_start() {
    let keys = "chains = 1\nwarmup = 0\ndraws = 2\nthin = 5000000";
    let run = start(keys, Options::default());
    until(&run, |trace| trace.chains[0].status.busy_seconds > Some(0.0));
    scale(&run, 0, 2.0);
    let within = finish(run);

    let run = start(keys, paused());
    step(&run, within.chains[0].marks[0].row);
    scale(&run, 0, 2.0);
    run.command(Command::Pause(false));
    let between = finish(run);
    assert_eq!([0, 1].map(|c| column(&within, c)), [0, 1].map(|c| column(&between, c)));
}
