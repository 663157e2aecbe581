# Each gives the list that stands for a prior in a run file.

prior_uniform <- function(lower, upper) list(family = "uniform", lower = lower, upper = upper)

prior_fixed <- function(value) list(family = "fixed", value = value)

prior_normal <- function(mean, sd, lower = -Inf, upper = Inf) {
  truncated(list(family = "normal", mean = mean, sd = sd), lower, upper)
}

prior_lognormal <- function(meanlog, sdlog, lower = -Inf, upper = Inf) {
  truncated(list(family = "log-normal", meanlog = meanlog, sdlog = sdlog), lower, upper)
}

prior_gamma <- function(shape, rate, lower = -Inf, upper = Inf) {
  truncated(list(family = "gamma", shape = shape, rate = rate), lower, upper)
}

# JSON has no infinity, so an absent bound is left out.
truncated <- function(prior, lower, upper) {
  if (!identical(lower, -Inf)) prior$lower <- lower
  if (!identical(upper, Inf)) prior$upper <- upper
  prior
}
