# Runs any target, with mcmctop's own words for the settings.

run <- function(model, data = NULL, inits = NULL, ..., dir = NULL, quiet = FALSE) {
  start_job(prepare_job(model, data, inits, list(...), dir, parent.frame()), quiet)
}

update.mcmctop_fit <- function(object, draws = 1000, quiet = FALSE, ...) {
  if (...length() > 0) fail("update() can only add draws; call run() to change the settings")
  if (!has_run(object$job)) {
    fail("the run is no longer in ", object$dir, "; give run() a `dir` to keep it beyond a session")
  }
  extend_job(object$job, check_count(draws, "draws", 1), only_new = FALSE, quiet)
}

as.mcmc.list.mcmctop_fit <- function(x, ...) {
  as_coda(x$draws, x$iterations[1], x$chains$thin[1])
}

as_coda <- function(draws, start, thin) {
  coda::mcmc.list(lapply(split_chains(draws), coda::mcmc, start = start, thin = thin))
}

as_draws.mcmctop_fit <- function(x, ...) { # nolint: object_name_linter. A method of posterior.
  posterior::as_draws_array(x$draws)
}

check_count <- function(x, name, least) {
  if (!is.numeric(x) || length(x) != 1 || !is.finite(x) || x < least) {
    fail("`", name, "` must be a number of at least ", least)
  }
  floor(x + 1e-6)
}
