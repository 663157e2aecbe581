library(scbd)
if (inherits(try(scbd_library()), "try-error") && !nzchar(Sys.getenv("SCBD_HOME"))) quit()

set.seed(1)
shifted <- function(theta, n) data.frame(y = rnorm(n, theta[["mu"]]))
prior <- list(mu = prior_normal(0, 2))
data <- data.frame(site = rep(c("a", "b", "c"), each = 40), y = qnorm(ppoints(40)) + rep(-1:1, each = 40))
near <- function(got, exact, sd) stopifnot(abs(got - exact) < 0.5 * sd)

# Under N(0, 4), the mean of 40 rows is shrunk by 40 / 40.25.
bank <- scbd_simulate(shifted, prior, 20000)
stopifnot(identical(names(bank), c("mu", "y")), abs(sd(bank$y - bank$mu) - 1) < 4 / sqrt(40000))
folder <- tempfile()
apart <- scbd_fit(NULL, data, prior, simulations = bank, groups = "site", pooling = "none", out = folder)
near(colMeans(apart$groups$mu), c(a = -1, b = 0, c = 1) * 40 / 40.25, 40.25^-0.5)
stopifnot(identical(scbd_load(folder), apart))

pooled <- scbd_fit(shifted, data, prior, groups = "site", budget = 30000)
stopifnot(identical(colnames(pooled$groups$mu), c("a", "b", "c")), "mu_spread" %in% names(pooled$draws))
own <- predict(pooled, shifted, prior, group = "c")
near(mean(own$y), mean(pooled$groups$mu[, "c"]), 0.16)
stopifnot(nrow(own) == 200 * 40, sd(predict(pooled, shifted, prior)$mu) > 3 * sd(own$mu))
if (requireNamespace("posterior", quietly = TRUE)) {
  stopifnot(identical(names(posterior::as_draws_rvars(pooled)$mu_group), c("a", "b", "c")))
}

# A prediction hands the simulator its covariates as the fit did.
kinds <- data.frame(
  y = data$y, text = data$site, logical = data$site == "a", integer = match(data$site, letters),
  factor = factor(data$site, c("c", "a", "b")), ranked = ordered(data$site, c("b", "c", "a")),
  numerals = factor(match(data$site, letters)^2), listed = data$site, id = 1e5
)
seen <- NULL
watching <- function(theta, n, covariates) {
  seen <<- unique(rbind(seen, covariates))
  shifted(theta, n)
}
take_seen <- function() {
  on.exit(seen <<- NULL)
  as.list(seen[order(seen$text), ])
}
typed <- suppressWarnings(scbd_fit(
  watching, kinds, prior, covariates = names(kinds)[2:8], groups = "id", pooling = "none",
  options = list(levels = list(listed = c("b", "a", "c"))), budget = 6000
))
in_fit <- take_seen()
for (newdata in list(NULL, as.data.frame(lapply(kinds, function(x) if (is.factor(x)) as.character(x) else x)))) {
  predict(typed, watching, prior, newdata, group = 1e5, draws = 2)
  stopifnot(identical(take_seen(), in_fit))
}

together <- suppressWarnings(scbd_fit(shifted, data["y"], prior, budget = 30000))
ranking <- suppressWarnings(scbd_compare(together = together, pooled = pooled))
stopifnot(ranking$name[[1]] == "pooled", -ranking$difference[[2]] > 2 * ranking$se[[2]])

study <- scbd_recover(shifted, data[1:40, "y", drop = FALSE], prior, tables = 50, budget = 40000)
stopifnot(study$coverage[["mu"]] > 0.95 - 4 * sqrt(0.95 * 0.05 / 50), length(study$ranks$mu) == 50)

walk <- function(theta, n) data.frame(y = as.double(stats::filter(rnorm(n), theta[["phi"]], "recursive")))
path <- walk(c(phi = 0.6), 100)
series <- scbd_fit(walk, path, list(phi = prior_uniform(-0.9, 0.9)), series = TRUE)
before <- path$y[-100]
near(summary(series)$mean, sum(before * path$y[-1]) / sum(before^2), sum(before^2)^-0.5)

paths <- data.frame(path, run = rep(c("a", "b"), c(60, 40)))
shared <- scbd_fit(walk, paths, list(phi = prior_uniform(-0.9, 0.9)), series = TRUE, groups = "run", vary = character())
predicted <- function(group) predict(shared, walk, list(phi = prior_uniform(-0.9, 0.9)), group = group, draws = 2)
stopifnot(nrow(predicted("b")) == 80, grepl("no group", tryCatch(predicted("c"), error = conditionMessage)))

grDevices::pdf(NULL)
for (type in c("posterior", "pairs", "fit", "groups")) plot(pooled, type = type)
plot(series, type = "series")
plot(study)
