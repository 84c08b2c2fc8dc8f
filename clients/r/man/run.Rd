\name{run}
\alias{run}
\alias{update.mcmctop_fit}
\alias{mcmctop}
\alias{mcmctop-package}
\title{Run any model with mcmctop}
\description{
Does what \code{mcmctop run} does, with data from R.

The program is found by \code{options(mcmctop.binary = )}, the environment variable
\env{MCMCTOP_BINARY} or the \env{PATH}, in that order.
}
\usage{
run(model, data = NULL, inits = NULL, ..., dir = NULL, quiet = FALSE)

\method{update}{mcmctop_fit}(object, draws = 1000, quiet = FALSE, ...)
}
\arguments{
\item{model}{A path or a preset's name; or a model as text, a connection or a function.}
\item{data}{A named list, a data frame, the names of variables, or a data file. Whole numbers are
  written as integers.}
\item{inits}{As for \code{\link{jags}}, or files.}
\item{...}{Flags of \code{mcmctop run}: \code{until_ess = 400} is \option{--until-ess 400}, and
  \code{no_adapt = TRUE} is \option{--no-adapt}. Without \code{seed}, the run follows
  \code{set.seed}.}
\item{dir}{Where to keep the run. By default it is temporary.}
\item{quiet}{Whether to hide notices and the verdict.}
\item{object}{A result of \code{run}.}
\item{draws}{Draws to add to each chain. The result holds the earlier ones too.}
}
\value{
What \code{\link{diagnose}} returns, with \code{draws} and \code{sample_stats} as arrays of
iterations, chains and variables, and the run's \code{dir}. \code{coda::as.mcmc.list} and
\code{posterior::as_draws} convert it.
}
\examples{
if (nzchar(Sys.getenv("MCMCTOP_BINARY")) || nzchar(Sys.which("mcmctop"))) {
  run("heads ~ dbin(p, 10); p ~ dbeta(1, 1)", list(heads = 7), until_ess = 1000)
}
}
