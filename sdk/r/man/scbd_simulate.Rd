\name{scbd_simulate}
\alias{scbd_simulate}
\alias{predict.scbd_fit}
\alias{scbd_plot_simulations}
\title{Simulate from the Prior or the Posterior}
\description{
\code{scbd_simulate} makes a table that \code{\link{scbd_fit}} takes as \code{simulations}.
\code{predict} simulates at a fit's draws. \code{scbd_plot_simulations} shows either beside the data.
}
\usage{
scbd_simulate(simulate, prior, size = NULL, data = NULL, at = NULL, shard = 1,
              whole = FALSE, ...)

\method{predict}{scbd_fit}(object, simulate, prior, newdata = NULL, group = NULL,
        draws = 200, ...)

scbd_plot_simulations(simulated, data)
}
\arguments{
\item{simulate, prior, ...}{As for \code{\link{scbd_fit}}.}
\item{size}{The number of draws of the prior. Each gets one row, or one series.}
\item{data}{It lends its columns' names, its covariates and the length of a series.}
\item{at}{A data frame of parameters, in place of the prior's draws.}
\item{shard}{Each has its own random numbers under one seed.}
\item{whole}{Give each draw all the rows of \code{data}.}
\item{object}{A fit.}
\item{newdata}{The covariates; by default the fit's.}
\item{group}{Its label. Without one, a fit of groups predicts for a new group.}
\item{draws}{The number of the posterior's draws. Each gets all the rows of \code{newdata}.}
\item{simulated}{What one of the other two returned.}
}
\value{
A data frame with a column for each free parameter, output and covariate.
}
