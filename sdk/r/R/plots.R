# Ordinary plots of a fit, and of a recovery study.

plot.scbd_fit <- function(x, parameters = shared_parameters(x), calibrated = FALSE,
                          type = c("posterior", "pairs", "fit", "groups", "series"), ...) {
  type <- match.arg(type)
  draws <- draws_of(x, calibrated)
  unknown <- setdiff(parameters, unlist(x$result$parameters))
  if (length(unknown) > 0) refuse("this fit has no free parameter ", quoted(unknown), ".")
  before <- graphics::par(mfrow = c(1, 1), mar = c(4, 4, 1, 1))
  on.exit(graphics::par(before))
  invisible(switch(type,
    posterior = plot_posterior(draws, parameters, x$tables$prior),
    pairs = graphics::pairs(draws[parameters], pch = ".", col = "steelblue"),
    fit = scbd_plot_simulations(table_of(x, "predictive")[unlist(x$result$outputs)], table_of(x, "observed")),
    groups = plot_groups(x$groups),
    series = plot_series(x)
  ))
}

shared_parameters <- function(fit) {
  all <- unlist(fit$result$parameters)
  shared <- utils::head(all, length(all) - sum(vapply(fit$groups, ncol, 0)))
  if (length(shared) > 0) shared else utils::head(all, 4)
}

table_of <- function(fit, name) {
  if (is.null(fit$tables[[name]])) refuse('this needs the table "', name, '", which the fit lacks.')
  fit$tables[[name]]
}

plot_posterior <- function(draws, parameters, prior) {
  graphics::par(mfrow = c(min(length(parameters), 4), 2))
  histograms <- lapply(parameters, function(name) {
    histogram <- signed_histogram(draws[[name]], draws$sign__)
    plot(histogram, freq = FALSE, main = "", xlab = name, col = "lightsteelblue", border = "white")
    if (name %in% names(prior)) graphics::lines(stats::density(prior[[name]], cut = 0), col = "grey40")
    chains <- do.call(cbind, split(draws[[name]], draws$.chain))
    graphics::matplot(chains, type = "l", lty = 1, xlab = "Iteration", ylab = name)
    histogram
  })
  stats::setNames(histograms, parameters)
}

# A bin's mass is the sum of its draws' signs, over the sum of all signs.
signed_histogram <- function(values, signs) {
  histogram <- graphics::hist(values, breaks = 40, plot = FALSE)
  negative <- graphics::hist(values[signs < 0], histogram$breaks, plot = FALSE)
  histogram$counts <- histogram$counts - 2 * negative$counts
  histogram$density <- histogram$counts / sum(signs) / diff(histogram$breaks)
  histogram
}

scbd_plot_simulations <- function(simulated, data) {
  data <- as_data(data)
  shared <- intersect(names(simulated), names(data))
  if (length(shared) == 0) refuse("`data` has none of the columns ", quoted(names(simulated)), ".")
  before <- graphics::par(mfrow = grDevices::n2mfrow(min(length(shared), 9)))
  on.exit(graphics::par(before))
  for (name in shared) {
    both <- list(simulated = simulated[[name]], data = data[[name]])
    if (is_text(both$simulated)) {
      sources <- factor(rep(names(both), lengths(both)), names(both))
      shares <- prop.table(table(sources, unlist(lapply(both, as.character))), 1)
      graphics::barplot(shares, beside = TRUE, xlab = name, col = c("steelblue", "black"), legend.text = TRUE)
    } else {
      plot(stats::ecdf(as.double(both$simulated)), do.points = FALSE, verticals = TRUE, col = "steelblue",
           main = "", xlab = name, ylab = "Share below", xlim = range(both$data, na.rm = TRUE))
      graphics::lines(stats::ecdf(as.double(both$data)), do.points = FALSE, verticals = TRUE)
      graphics::legend("bottomright", names(both), col = c("steelblue", "black"), lty = 1, bty = "n")
    }
  }
}

# Medians and 95% intervals. Of many groups, evenly spaced ones in order.
plot_groups <- function(groups, most = 40) {
  if (is.null(groups)) refuse("this fit has no groups.")
  shown <- order(colMeans(groups[[1]]))
  shown <- shown[seq(1, length(shown), ceiling(length(shown) / most))]
  graphics::par(mfrow = c(1, min(length(groups), 4)))
  for (name in names(groups)) {
    ends <- apply(groups[[name]][, shown, drop = FALSE], 2, stats::quantile, c(0.025, 0.5, 0.975), na.rm = TRUE)
    plot(ends[2, ], seq_along(shown), xlim = range(ends, na.rm = TRUE), pch = 16, yaxt = "n", xlab = name, ylab = "")
    graphics::segments(ends[1, ], seq_along(shown), ends[3, ])
    graphics::axis(2, seq_along(shown), colnames(ends), las = 1)
  }
}

plot_series <- function(fit) {
  residuals <- table_of(fit, "residuals")
  graphics::par(mfrow = c(min(ncol(residuals), 3), 3))
  for (name in names(residuals)) {
    observed <- as.double(fit$tables$observed[[name]])
    simulated <- if (is.null(fit$groups)) as.double(fit$tables$predictive[[name]])
    count <- min(10, length(simulated) %/% length(observed))
    paths <- matrix(as.double(simulated[seq_len(count * length(observed))]), length(observed))
    graphics::matplot(cbind(paths, observed), type = "l", lty = 1, xlab = "Row", ylab = name,
                      col = c(rep("lightsteelblue", count), "black"))
    plot(residuals[[name]], pch = ".", xlab = "Row", ylab = "One-step residual")
    stats::acf(residuals[[name]], na.action = stats::na.pass, main = "")
  }
}

plot.scbd_recovery <- function(x, ...) {
  before <- graphics::par(mfrow = c(min(length(x$ranks), 4), 2), mar = c(4, 4, 1, 1))
  on.exit(graphics::par(before))
  for (name in names(x$ranks)) {
    plot(x$truths[[name]], x$estimates[[name]], pch = 16, xlab = paste("True", name), ylab = "Estimate")
    graphics::segments(x$truths[[name]], x$lows[[name]], y1 = x$highs[[name]], col = "grey")
    graphics::abline(0, 1)
    shares <- sort(x$ranks[[name]]) / x$draws
    plot(shares, seq_along(shares) / length(shares) - shares, type = "s", xlab = "Rank of the truth",
         ylab = "Excess share below", ylim = c(-2, 2) * x$rank_band)
    graphics::abline(h = c(-1, 1) * x$rank_band, lty = 2)
  }
}
