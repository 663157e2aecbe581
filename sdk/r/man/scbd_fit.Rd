\name{scbd_fit}
\alias{scbd_fit}
\alias{scbd_impossible}
\title{Fit a Simulator to Data}
\description{
Samples the generalised posterior of a simulator's parameters, and measures its error.
}
\usage{
scbd_fit(simulate, data, prior, columns = NULL, covariates = NULL,
         loss = NULL, options = list(), beta = NULL, budget = NULL,
         calibration = NULL, failures = NULL, missing = NULL,
         parameters = names(prior), settings = list(), seed = NULL, out = NULL,
         resume = FALSE, force = FALSE, threads = NULL, quiet = !interactive(),
         outliers = NULL, series = NULL, simulations = NULL, groups = NULL,
         vary = NULL, pooling = NULL)

scbd_impossible()
}
\arguments{
\item{simulate}{A \code{function(theta, n)} that returns \code{n} independent observations: a vector,
  or a matrix or data frame with a column for each of \code{columns}, paired by name.
  \code{theta} is a named
  vector. With covariates, a third argument is a data frame with a row for each observation. It
  returns \code{scbd_impossible()} to give \code{theta} weight zero.}
\item{data}{A data frame, a matrix or a vector.}
\item{prior}{A named list of \link[=prior_uniform]{priors}.}
\item{columns}{The columns that are simulated. By default, the numeric ones but the covariates and
  clusters, and any others that \code{simulate} names.}
\item{covariates}{The columns that \code{simulate} is given.}
\item{loss}{\code{"learned-likelihood"}, \code{"whitened-mmd"}, \code{"mmd"}, \code{"energy"} or a
  plugin's loss. The default is the first, but the second with a flat prior, a \code{beta} or a setting
  that only a kernel loss has. A resume keeps the stored loss.}
\item{outliers}{\code{FALSE} gives the plain learned likelihood, with no law of outliers.}
\item{series}{\code{TRUE} says that the rows are one series, in order. \code{simulate} then returns
  one of \code{n} steps.}
\item{simulations}{Earlier ones: a data frame, a path or a fit, or a list of those. With them,
  \code{simulate} may be \code{NULL}.}
\item{groups}{The column whose equal cells mark a group.}
\item{vary}{The parameters that differ between groups; by default, all.}
\item{pooling}{\code{"partial"}, the default, or \code{"none"}.}
\item{options}{The loss's options, such as \code{list(bandwidth = 3)}.}
\item{beta}{The learning rate. By default the loss's own, or one chosen from the data.}
\item{budget}{The most observations that the whole run may simulate.}
\item{calibration}{\code{TRUE}, \code{FALSE}, \code{list(cluster = "column")} or
  \code{list(lags = 5)}.}
\item{failures}{What \code{NA} from \code{simulate} means: \code{"error"} (the default),
  \code{"redraw"} or \code{"penalise"}.}
\item{missing}{\code{"drop"} leaves out rows with \code{NA}, and \code{"keep"} uses their
  other cells. By default they are an error.}
\item{parameters}{The names of \code{theta}, where they are not those of \code{prior}.}
\item{settings}{Any other keys of a run file, as nested lists.}
\item{seed}{By default, one is drawn with R's generator.}
\item{out}{A folder for the report, the draws and a checkpoint. By default no file is written.}
\item{resume, force}{Go on from the checkpoint in \code{out}, or replace its results. A resume
  is refused if \code{simulate} has changed.}
\item{threads}{For the library's own work; by default one for each core. \code{simulate} always runs
  on R's thread.}
\item{quiet}{Show no progress.}
}
\details{
R's generator is seeded before each call of \code{simulate}, which must not seed it again, and is
put back afterwards. An error in \code{simulate} is passed on with its class, and with the field
\code{theta}. The package's own errors have the class \code{scbd_error}. Its warnings have the class
\code{scbd_warning} and a \code{code}.
}
\value{
A list of class \code{\link[=summary.scbd_fit]{scbd_fit}}. \code{draws} is a data frame of the
parameters, \code{sign__}, \code{.chain} and \code{.iteration}. \code{calibrated} is like it, or
\code{NULL}. \code{groups} has a matrix of draws by groups for each varying parameter.
\code{tables} has data frames such as \code{observed}, \code{predictive} and \code{simulations}.
\code{result} holds all of \file{result.json}.
}
\examples{
simulate <- function(theta, n) rnorm(n, theta[["mu"]], theta[["sigma"]])
prior <- list(mu = prior_normal(0, 10), sigma = prior_uniform(0.1, 5))
if (!inherits(try(scbd_library(), silent = TRUE), "try-error")) {
  scbd_fit(simulate, rnorm(100, 3), prior, budget = 2e5)
}
}
