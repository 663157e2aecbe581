\name{scbd_recover}
\alias{scbd_recover}
\alias{scbd_compare}
\alias{scbd_load}
\alias{plot.scbd_recovery}
\alias{print.scbd_recovery}
\title{Load a Fit, Recover Parameters, and Compare Models}
\description{
\code{scbd_load} opens the folder of any release. \code{scbd_recover} fits tables like \code{data}
that were drawn at known parameters. \code{scbd_compare} ranks fits of the same rows by leave-one-out.
}
\usage{
scbd_load(folder)

scbd_recover(simulate, data, prior, tables = 100, ...)

scbd_compare(...)

\method{plot}{scbd_recovery}(x, ...)

\method{print}{scbd_recovery}(x, ...)
}
\arguments{
\item{folder}{The \code{out} of a run.}
\item{simulate, data, prior}{As for \code{\link{scbd_fit}}.}
\item{tables}{The number of tables.}
\item{x}{A recovery study.}
\item{...}{For \code{scbd_recover}, more arguments of \code{\link{scbd_fit}}. For
  \code{scbd_compare}, named fits or folders, or one list of them.}
}
\value{
A recovery study has \code{coverage}, \code{ranks} and \code{undetermined}. A comparison is a data
frame from best to worst, with \code{name}, \code{elpd}, \code{difference} and \code{se}.
}
