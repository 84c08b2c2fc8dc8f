use crate::support::Sandbox;
use crate::{GIGABYTE, assert_all_refused, capped, numbered};

fn assert_models_refused(cases: &[(&str, &str)]) {
    assert_all_refused("check m.bug", "m.bug", cases);
}

fn assert_accepted(model: &str, line: &str) -> String {
    let sandbox = Sandbox::new();
    sandbox.write("m.bug", model);
    let output = capped(&sandbox, GIGABYTE, line);
    let said = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.success(), "{}: {said}", output.status);
    said
}

#[test]
fn loops() {
    let deep = numbered(90, |k| format!("for (i{k} in 1:1) {{"));
    assert_models_refused(&[
        ("for (i in 1:1e12) { x[i] ~ dnorm(0, 1) }", "50000000 passes"),
        ("for (i in 1:1e7) { for (j in 1:1e12) { for (k in 1:0) { x <- 1 } } }", "50000000 passes"),
        ("for (i in 1:1e6) { for (j in 1:1e6) { x[i, j] ~ dexp(1) } }", "5000000 relations"),
        (
            &format!("{deep} for (j in 1:1e7) {{ x[j] <- 1 }} {}", "}".repeat(90)),
            "5000000 relations",
        ),
    ]);
    assert_accepted("x ~ dexp(1); for (i in 1:1e12) { for (j in 1:1e12) { } }", "check m.bug");
}

#[test]
fn arrays() {
    let elements = "the limit is 20000000";
    assert_models_refused(&[
        ("var x[1e6, 1e6]; model { x[1, 1] ~ dexp(1) }", elements),
        ("var A[0, 1e12]; model { B <- A }", elements),
        ("x[1e12] ~ dexp(1)", elements),
        ("x <- 1:1e12", elements),
        ("x <- rep(1:1e6, 1e6)", elements),
        ("A[1, 1] <- 1; B <- A[rep(1, 1e6), rep(1, 1e6)]", elements),
        ("for (i in 1:500) { A[i, 1:500] <- 1:500 }; B <- A %*% A", elements),
        (&format!("x <- c({}1)", "rep(1, 1.9e7), ".repeat(30)), "limit of 40000000"),
        ("for (i in 1:1e5) { x[i] ~ dexp(1); y[i] <- sum(x[1:i]) }", "40000000 operands"),
    ]);
}

#[test]
fn text_and_nesting() {
    let sizes =
        |depth| numbered(40, |k| format!("a{k}[a{}[1]{}] <- 1\n", k + 1, "*1".repeat(depth)));
    assert_models_refused(&[
        (&"x <- 1\n".repeat(1_200_000), "limit of 8 MiB"),
        (&format!("x <- {}", "(".repeat(100_000)), "limit of 100 levels"),
        (&"for (i in 1:2) {".repeat(100_000), "limit of 100 levels"),
        (&format!("x <- 1{}", "+1".repeat(100_000)), "more than 500 operations"),
        (&format!("x[{0}1] <- 1; y <- x[{0}1+0]", "1,".repeat(200_000)), "limit of 1000"),
        (&sizes(100), "a chain of over 32"),
        (&sizes(490), "over 4000 operations"),
    ]);
}

#[test]
fn long_names_and_many_warnings_take_no_time() {
    let names = format!("{} <- {}(1)", "a".repeat(1_000_000), "b".repeat(1_000_000));
    assert_models_refused(&[(&names, "unknown function")]);
    let model = numbered(30_000, |k| format!("y{k} <- 1:2-1\n")) + "x ~ dexp(1)";
    assert_eq!(assert_accepted(&model, "check m.bug").matches("as in JAGS 4").count(), 50);
}

#[test]
fn a_long_chain_of_computed_nodes_needs_no_stack() {
    let line = "run m.bug --chains 1 --warmup 1 --draws 1 --no-save";
    let series = "for (i in 1:99999) { x[i] <- sin(x[i + 1]) }; x[1e5] ~ dexp(1); target += x[1]";
    assert_accepted(series, line);
    let names = numbered(30_000, |k| format!("x{k} <- sin(x{})\n", k + 1));
    assert_accepted(&format!("{names} x30000 ~ dexp(1); target += x0"), line);
}
