# A finished run, and its methods.

new_fit <- function(results) {
  result <- jsonlite::parse_json(results$json)
  parameters <- unlist(result$parameters)
  structure(
    list(
      draws = stack_chains(results$chains, parameters),
      calibrated = stack_chains(results$calibrated_chains, parameters),
      result = result, text = results$text
    ),
    class = "scbd_fit"
  )
}

# Laid out as posterior's draws_df, with the sign beside the parameters.
stack_chains <- function(chains, parameters) {
  if (length(chains) == 0) return(NULL)
  do.call(rbind, Map(function(chain, number) {
    values <- matrix(chain$values, ncol = length(parameters), byrow = TRUE)
    colnames(values) <- parameters
    data.frame(
      values, sign__ = chain$signs, .chain = number, .iteration = seq_along(chain$signs),
      check.names = FALSE
    )
  }, chains, seq_along(chains)))
}

draws_of <- function(fit, calibrated) {
  if (!calibrated) return(fit$draws)
  if (is.null(fit$calibrated)) {
    refuse("this fit has no calibrated draws. Fit with calibration = TRUE, and heed its warnings.")
  }
  fit$calibrated
}

print.scbd_fit <- function(x, ...) {
  cat(x$text)
  invisible(x)
}

summary.scbd_fit <- function(object, calibrated = FALSE, ...) {
  draws_of(object, calibrated)
  entries <- object$result[[if (calibrated) "calibrated" else "posterior"]]
  parameters <- unlist(object$result$parameters)
  number <- function(value) if (is.null(value)) NA_real_ else as.double(value)
  rows <- lapply(entries[parameters], function(entry) {
    quantiles <- entry$quantiles
    names(quantiles) <- paste0("q", 100 * as.double(names(quantiles)))
    errors <- if (!calibrated) entry[c("mcse", "ess", "rhat")]
    vapply(c(entry[c("mean", "sd")], quantiles, errors), number, 0)
  })
  as.data.frame(do.call(rbind, rows))
}

as.data.frame.scbd_fit <- function(x, row.names = NULL, optional = FALSE, calibrated = FALSE, ...) {
  draws <- draws_of(x, calibrated)
  negative <- sum(draws$sign__ < 0)
  if (negative > 0) {
    caution(
      "signs-ignored", negative, " of ", nrow(draws), " draws have a negative sign, which other ",
      "tools ignore. Take figures from summary(), or use weighted.mean(values, sign__)."
    )
  }
  draws
}

as_draws.scbd_fit <- function(x, calibrated = FALSE, ...) {
  posterior::as_draws_df(as.data.frame(x, calibrated = calibrated))
}

# posterior's default methods would drop `calibrated`.
in_format <- function(convert) {
  function(x, calibrated = FALSE, ...) {
    getExportedValue("posterior", convert)(as_draws.scbd_fit(x, calibrated))
  }
}
as_draws_array.scbd_fit <- in_format("as_draws_array")
as_draws_df.scbd_fit <- in_format("as_draws_df")
as_draws_list.scbd_fit <- in_format("as_draws_list")
as_draws_matrix.scbd_fit <- in_format("as_draws_matrix")
as_draws_rvars.scbd_fit <- in_format("as_draws_rvars")

plot.scbd_fit <- function(x, parameters = unlist(x$result$parameters), calibrated = FALSE, ...) {
  draws <- draws_of(x, calibrated)
  unknown <- setdiff(parameters, unlist(x$result$parameters))
  if (length(unknown) > 0) refuse("this fit has no free parameter ", quoted(unknown), ".")
  before <- graphics::par(mfrow = c(min(length(parameters), 4), 2), mar = c(4, 4, 1, 1))
  on.exit(graphics::par(before))
  histograms <- lapply(parameters, function(name) {
    histogram <- signed_histogram(draws[[name]], draws$sign__)
    plot(histogram, freq = FALSE, main = "", xlab = name, col = "lightsteelblue", border = "white")
    chains <- do.call(cbind, split(draws[[name]], draws$.chain))
    graphics::matplot(chains, type = "l", lty = 1, xlab = "Iteration", ylab = name)
    histogram
  })
  invisible(stats::setNames(histograms, parameters))
}

# A bin's mass is the sum of its draws' signs, over the sum of all signs.
signed_histogram <- function(values, signs) {
  histogram <- graphics::hist(values, breaks = 40, plot = FALSE)
  negative <- graphics::hist(values[signs < 0], histogram$breaks, plot = FALSE)
  histogram$counts <- histogram$counts - 2 * negative$counts
  histogram$density <- histogram$counts / sum(signs) / diff(histogram$breaks)
  histogram
}
