library(scbd)

# The condition of that class which the expression signals.
signalled <- function(expression, class) {
  condition <- tryCatch(withCallingHandlers(expression, scbd_warning = function(each) {
    if (class != "scbd_warning") invokeRestart("muffleWarning")
  }), condition = identity)
  if (!inherits(condition, class)) stop("expected ", class, ", not ", format(condition)[[1]])
  condition
}
says <- function(expression, class, text) {
  message <- conditionMessage(signalled(expression, class))
  if (!grepl(text, message, fixed = TRUE)) stop("expected '", text, "' in: ", message)
}

local({
  before <- options(scbd.home = tempdir())
  on.exit(options(before))
  says(scbd_library(), "scbd_not_found", "SCBD_HOME")
})
if (inherits(try(scbd_library()), "try-error") && !nzchar(Sys.getenv("SCBD_HOME"))) quit()

y <- qnorm(ppoints(60), 3)
shifted <- function(theta, n) rnorm(n, theta[["mu"]], theta[["sigma"]])
prior <- list(mu = prior_uniform(0, 6), sigma = prior_fixed(1))
fit_mmd <- function(simulate = shifted, data = y, ...) {
  scbd_fit(simulate, data, prior, loss = "mmd", options = list(bandwidth = 1), beta = 100, ...)
}

# The posterior by quadrature. For X ~ N(mu, 1), E k(X, y) = exp(-(mu - y)^2 / 4) / sqrt(2).
grid <- seq(0, 6, by = 0.005)
mass <- exp(100 * 2 * rowMeans(exp(-outer(grid, y, "-")^2 / 4)) / sqrt(2))
true_mean <- weighted.mean(grid, mass)
true_sd <- sqrt(weighted.mean((grid - true_mean)^2, mass))

set.seed(1)
calls <- 0
fit <- fit_mmd(function(theta, n) {
  calls <<- calls + n
  shifted(theta, n)
}, budget = 2e5, calibration = TRUE)
next_uniform <- runif(1)
found <- summary(fit)["mu", ]
stopifnot(
  abs(found$mean - true_mean) < 4 * found$mcse,
  abs(found$sd - true_sd) < 4 * found$mcse / sqrt(2),
  calls <= 2e5, calls == fit$result$cost$total$simulator_calls,
  all.equal(found$mean, weighted.mean(fit$draws$mu, fit$draws$sign__)),
  all.equal(summary(fit, calibrated = TRUE)$mean,
            weighted.mean(fit$calibrated$mu, fit$calibrated$sign__)),
  any(grepl("Verdict", capture.output(fit)))
)

# set.seed() fixes the run on any number of threads, and the run takes one draw from R's stream.
set.seed(1)
stopifnot(identical(fit_mmd(budget = 2e5, calibration = TRUE, threads = 3)$draws, fit$draws))
set.seed(1)
invisible(sample.int(.Machine$integer.max, 1))
stopifnot(identical(runif(1), next_uniform))

# Signs. Noisy blocks make about one draw in sixty negative.
signed <- suppressWarnings(fit_mmd(seed = 1, settings = list(
  blocks = list(rule = "mc", K = 4, B = 128), screen = FALSE, audit = FALSE,
  sampler = list(method = "scbd", draws = 500, warmup = 100, chains = 2)
)))
stopifnot(any(signed$draws$sign__ < 0))
stopifnot(signalled(as.data.frame(signed), "scbd_warning")$code == "signs-ignored")
pdf(NULL)
bars <- plot(signed)$mu
left <- signed$draws$mu <= bars$breaks[[10]]
stopifnot(all.equal(
  sum((bars$density * diff(bars$breaks))[1:9]), weighted.mean(left, signed$draws$sign__)
))
if (requireNamespace("posterior", quietly = TRUE)) {
  draws <- posterior::as_draws(fit)
  stopifnot(posterior::nchains(draws) == 4, all.equal(mean(draws$mu), found$mean))
  adjusted <- as.data.frame(fit, calibrated = TRUE)$mu
  stopifnot(!identical(adjusted, draws$mu))
  for (format in c("array", "df", "list", "matrix", "rvars")) {
    converted <- getExportedValue("posterior", paste0("as_draws_", format))(fit, calibrated = TRUE)
    stopifnot(inherits(converted, paste0("draws_", format)))
    stopifnot(all.equal(posterior::as_draws_df(converted)$mu, adjusted))
  }
  says(posterior::as_draws(signed), "scbd_warning", "negative sign")
}

# Covariates keep their types, and their levels when the first row is dropped. Named outputs are
# matched by name.
groups <- data.frame(
  group = factor(c("b", rep(c("a", "b"), 30)), levels = c("b", "unused", "a")),
  treated = c(TRUE, rep(c(FALSE, TRUE), 30)),
  y = c(NA, rep(qnorm(ppoints(30)), each = 2) + c(-2, 2)), z = 10 + qnorm(ppoints(61))
)
grouped <- suppressWarnings(scbd_fit(
  function(theta, n, covariates) {
    stopifnot(
      identical(levels(covariates$group), levels(groups$group)),
      identical(covariates$treated, covariates$group == "b")
    )
    data.frame(z = rnorm(n, 10), y = rnorm(n, theta[as.character(covariates$group)]))
  },
  groups, list(a = prior_uniform(-5, 5), b = prior_uniform(-5, 5)),
  covariates = c("group", "treated"), missing = "drop", budget = 3e5, seed = 1
))
stopifnot(abs(summary(grouped)$mean - c(-2, 2)) < 2 * summary(grouped)$sd)

above <- suppressWarnings(fit_mmd(
  function(theta, n) if (theta[["mu"]] < 2) scbd_impossible() else shifted(theta, n),
  budget = 1e5, seed = 1
))
stopifnot(abs(summary(above)$mean - true_mean) < 4 * summary(above)$mcse)

# Errors and interrupts end the run, and leave R able to start another.
own <- signalled(fit_mmd(function(...) stop(errorCondition("broken", class = "mine"))), "mine")
stopifnot(identical(names(own$theta), names(prior)), grepl("broken.*mu = ", own$message))
calls <- 0
invisible(signalled(fit_mmd(function(theta, n) {
  if ((calls <<- calls + 1) == 50) tools::pskill(Sys.getpid(), tools::SIGINT)
  shifted(theta, n)
}), "interrupt"))
says(fit_mmd(function(theta, n) 1), "scbd_bad_input", "must return numbers")
says(fit_mmd(function(theta, n) rep(NA, n)), "scbd_run_failed", "NaN")
says(fit_mmd(function(theta) 1), "scbd_bad_input", "function(theta, n)")
says(fit_mmd(data = c(y, NA)), "scbd_bad_input", "missing")
says(fit_mmd(columns = "x"), "scbd_bad_input", '"x"')
says(fit_mmd(settings = list(smapler = list(chains = 2))), "scbd_bad_input", "sampler")
says(fit_mmd(function(n, theta) 1), "scbd_bad_input", "function(theta, n)")

# Text outputs are labels, and are outputs only when they are named.
trials <- data.frame(
  id = paste0("s", 1:100), seen = c(TRUE, FALSE), day = Sys.Date() + 1:100,
  side = rep(c("right", "left"), c(80, 20)), y = sample(qnorm(ppoints(100), 1))
)
fit_trials <- function(simulate, data = trials, ...) {
  box <- list(chance = prior_uniform(0, 1), mu = prior_uniform(-5, 5))
  suppressWarnings(scbd_fit(simulate, data, box, budget = 4e4, seed = 1, ...))
}
chooser <- function(labels) {
  function(theta, n) {
    list(y = rnorm(n, theta[["mu"]]), side = labels[1 + (runif(n) < theta[["chance"]])])
  }
}
labelled <- fit_trials(chooser(c("left", "right")))
stopifnot(abs(summary(labelled)$mean - c(0.8, 1)) < 2 * summary(labelled)$sd)
says(fit_trials(chooser(0:1)), "scbd_bad_input", '"side" = c("left", "right")')
numbered <- fit_trials(chooser(0:1), options = list(levels = list(side = c("left", "right"))))
stopifnot(identical(numbered$draws, labelled$draws))
says(fit_trials(chooser(c("up", "right"))), "scbd_bad_input", '"up"')
says(fit_trials(function(theta, n) data.frame(z = rnorm(n))), "scbd_bad_input", '"z", but')

# A factor of numbers comes back as it was, a date is refused, and marks are those of a file.
doses <- data.frame(dose = factor(c(4, 1)), day = trials$day, y = trials$y + c(4, 1) - 1)
by_dose <- function(theta, n, covariates) {
  rnorm(n, theta[["mu"]] * as.double(as.character(covariates$dose)))
}
dosed <- summary(fit_trials(by_dose, doses, covariates = "dose"))["mu", ]
stopifnot(abs(dosed$mean - 1) < 3 * dosed$sd)
says(fit_trials(by_dose, doses, covariates = "day"), "scbd_bad_input", "a date or a duration")
trials$side[[3]] <- "N/A"
says(fit_trials(chooser(c("left", "right"))), "scbd_bad_input", "missing")
