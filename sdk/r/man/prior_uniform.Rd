\name{prior_uniform}
\alias{prior_uniform}
\alias{prior_fixed}
\alias{prior_normal}
\alias{prior_lognormal}
\alias{prior_gamma}
\title{Priors}
\description{
A prior is a list with the keys that it has in a run file. These functions make the common ones.
Write any other as, for example, \code{list(family = "beta", alpha = 2, beta = 5)}.
}
\usage{
prior_uniform(lower, upper)
prior_fixed(value)
prior_normal(mean, sd, lower = -Inf, upper = Inf)
prior_lognormal(meanlog, sdlog, lower = -Inf, upper = Inf)
prior_gamma(shape, rate, lower = -Inf, upper = Inf)
}
\arguments{
\item{lower, upper}{The range to which the prior is cut.}
\item{value}{Of a parameter that is not sampled.}
\item{mean, sd, meanlog, sdlog, shape, rate}{As in \code{dnorm}, \code{dlnorm} and \code{dgamma}.}
}
\value{A list.}
