\name{traceplot}
\alias{traceplot}
\alias{densityplot}
\alias{densityplot.mcmctop_jags}
\alias{plot.mcmctop_jags}
\alias{whiskerplot}
\alias{pp.check}
\alias{jags.View}
\alias{attach.jags}
\alias{detach.jags}
\title{Look at the result of jags()}
\description{
The plots and viewers that scripts for \pkg{jagsUI} and \pkg{R2jags} call.
}
\usage{
traceplot(x, parameters = varname, Rhat_min = NULL, layout = mfrow, ask = NULL,
          ..., varname = NULL, mfrow = NULL)

\method{densityplot}{mcmctop_jags}(x, data = NULL, parameters = data, layout = NULL,
            ask = NULL, ...)

\method{plot}{mcmctop_jags}(x, parameters = NULL, ask = NULL, ...)

whiskerplot(x, parameters, quantiles = c(0.025, 0.975), zeroline = TRUE, ...)

pp.check(x, observed, simulated, xlab = observed, ylab = simulated, main = NULL,
         ...)

jags.View(x, title = x$modfile, digits = 3)

attach.jags(x, overwrite = NA)

detach.jags()
}
\arguments{
\item{x}{A result of \code{\link{jags}}. \code{traceplot} hands anything else to \pkg{coda}.}
\item{parameters, varname, data}{Nodes, elements or ranges, such as \code{"beta[1:3]"}.}
\item{Rhat_min}{Show only what has a greater R-hat.}
\item{layout, mfrow}{The rows and columns of a page.}
\item{ask}{Whether to wait before each page on a screen.}
\item{quantiles}{The ends of the whiskers.}
\item{zeroline}{Whether to mark zero.}
\item{observed, simulated}{The nodes that measure the fit of the data, and of their replicates.}
\item{xlab, ylab, main, title}{Labels.}
\item{digits}{Decimal places.}
\item{overwrite}{If \code{TRUE}, remove the global variables that would hide the attached draws.}
\item{...}{Graphical parameters, for \code{whiskerplot} and \code{pp.check}.}
}
\value{
\code{pp.check} returns the share of draws in which \code{simulated} exceeds \code{observed}.
}
