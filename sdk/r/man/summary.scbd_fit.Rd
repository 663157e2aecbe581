\name{summary.scbd_fit}
\alias{summary.scbd_fit}
\alias{print.scbd_fit}
\alias{plot.scbd_fit}
\alias{as.data.frame.scbd_fit}
\alias{as_draws.scbd_fit}
\title{Read a Fit}
\description{
Each draw has a sign, +1 or -1, by which averages must be weighted. \code{print}, \code{summary} and
\code{plot} do so. \code{as.data.frame} and \code{posterior::as_draws} give the signs as
\code{sign__}, and warn when any is negative. \code{as_draws_df} and the other formats of
\pkg{posterior} take \code{calibrated} too.
}
\usage{
\method{print}{scbd_fit}(x, ...)
\method{summary}{scbd_fit}(object, calibrated = FALSE, ...)
\method{plot}{scbd_fit}(x, parameters = shared_parameters(x), calibrated = FALSE,
     type = c("posterior", "pairs", "fit", "groups", "series"), ...)
\method{as.data.frame}{scbd_fit}(x, row.names = NULL, optional = FALSE, calibrated = FALSE, ...)
}
\arguments{
\item{x, object}{What \code{\link{scbd_fit}} returned.}
\item{calibrated}{Use the calibrated draws.}
\item{parameters}{Those that are drawn. By default, all but the groups' own.}
\item{type}{Histograms over the prior with traces; pairs of parameters; simulations beside the data;
  a forest plot; or paths with their one-step residuals.}
\item{row.names, optional, ...}{Not used.}
}
\value{
\code{summary} gives a data frame with a row for each free parameter. \code{plot} gives its
histograms, invisibly.
}
