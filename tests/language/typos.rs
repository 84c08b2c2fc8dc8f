//! Whatever is mistyped gets a "did you mean".

use crate::support::Sandbox;

fn assert_suggests(sandbox: &Sandbox, args: &[&str], meant: &str) {
    let said = String::from_utf8(sandbox.run(args).stderr).unwrap();
    assert!(said.contains(&format!("did you mean `{meant}`?")), "{args:?}: {said}");
}

#[test]
fn in_a_model() {
    let sandbox = Sandbox::new();
    for (model, meant) in [
        ("x ~ dgama(1, 1)", "dgamma"),
        ("x ~ normal(0, 1)", "dnorm"),
        ("x ~ dbernoulli(0.5)", "dbern"),
        ("x <- sqr(2)", "sqrt"),
        ("x <- pnrom(0, 0, 1)", "pnorm"),
        ("x <- logdensity.nrom(0, 0, 1)", "logdensity.norm"),
        ("logti(p) <- 1", "logit"),
        ("For (i in 1:2) { }", "for"),
        ("x ~ dnorm(0, 1) t(0,)", "T"),
        ("modle { }", "model"),
        ("traget += 1", "target"),
        ("alpha ~ dexp(1); x ~ dexp(alhpa)", "alpha"),
    ] {
        sandbox.write("m.bug", model);
        assert_suggests(&sandbox, &["check", "m.bug"], meant);
    }
}

#[test]
fn in_a_run_file() {
    let sandbox = Sandbox::new();
    for (keys, meant) in [
        ("wramup = 1", "warmup"),
        ("sampler = 'slcie'", "slice"),
        ("monitor = 'thtea'", "theta"),
        ("inits = { thtea = 1 }", "theta"),
        ("data = { thtea = 1 }", "theta"),
        ("[[step]]\nnodes = ['thtea']", "theta"),
        ("[method]\nparticle = 3", "particles"),
        ("[method]\nstart_from = 'laplce'", "laplace"),
    ] {
        sandbox.write("r.toml", format!("model = 'theta ~ dexp(1)'\n{keys}"));
        assert_suggests(&sandbox, &["check", "r.toml"], meant);
    }
}

#[test]
fn on_the_command_line() {
    let sandbox = Sandbox::new();
    sandbox.write("m.bug", "sigma.site ~ dexp(1); for (t in 1:3) { level[t] ~ dnorm(0, 1); y[t] ~ dnorm(level[t], 1) }");
    sandbox.write("data.R", "y <- 1:3");
    sandbox.write("draws.csv", "pi(A),tau\n1,2\n");
    for (line, meant) in [
        ("run cavendsh", "cavendish"),
        ("presets cavendsh", "cavendish"),
        ("run cavendish --sampler nut", "nuts"),
        ("run cavendish --monitor tua", "tau"),
        ("run cavendish --derive s=1/sqrt(tua)", "tau"),
        ("run m.bug --monitor sigma", "sigma.site"),
        ("run m.bgu", "m.bug"),
        ("run m.bug --data dtaa.R", "data.R"),
        ("filter m.bug --data data.R --latent levle", "level"),
        ("summary draws.cvs", "draws.csv"),
        ("summary draws.csv --include tua", "tau"),
        ("summary draws.csv --derive a=`pi(a)`", "pi(A)"),
    ] {
        assert_suggests(&sandbox, &line.split(' ').collect::<Vec<_>>(), meant);
    }
    let said = sandbox.fail(&["approximate", "cavendish", "--method", "laplce"], 2);
    assert!(said.contains("a similar value exists: 'laplace'"), "{said}");
}

#[test]
fn a_counter_outside_its_loop_is_not_taken_for_missing_data() {
    let sandbox = Sandbox::new();
    sandbox.write("m.bug", "for (i in 1:2) { a[i] ~ dexp(1) }\nfor (j in 1:2) { b[j] <- a[i] }");
    assert!(sandbox.fail(&["check", "m.bug"], 1).contains("`i` counts a loop"));
}

#[test]
fn a_size_before_its_probability_is_told_the_order() {
    let sandbox = Sandbox::new();
    for (call, is_swapped) in
        [("dbin(10, p)", true), ("dnegbin(10, p)", true), ("dbin(1 + p, 10)", false)]
    {
        sandbox.write("m.bug", format!("p ~ dbeta(1, 1); y ~ {call}"));
        let said = sandbox.fail(&["run", "m.bug", "--data", "y=3"], 1);
        assert_eq!(said.contains("the order is probability, size"), is_swapped, "{said}");
    }
}
