scbd_fit <- function(simulate, data, prior, columns = NULL, covariates = NULL,
                     loss = "whitened-mmd", options = list(), beta = NULL, budget = NULL,
                     calibration = NULL, failures = NULL, missing = NULL,
                     parameters = names(prior), settings = list(), seed = NULL, out = NULL,
                     resume = FALSE, force = FALSE, threads = NULL, quiet = !interactive()) {
  require_model(simulate, prior, parameters, covariates)
  if (any(c("columns", "covariates") %in% names(options))) {
    refuse("give `columns` and `covariates` as arguments of their own, not in `options`.")
  }
  data <- as_data(data)
  cluster <- if (is.list(calibration)) calibration[["cluster"]]
  if (is.null(columns)) columns <- setdiff(names(data), c(covariates, cluster))
  if (length(columns) == 0) refuse("`data` has no column for `simulate` to simulate.")
  require_columns(data, columns, "columns")
  require_columns(data, covariates, "covariates")
  require_columns(data, cluster, "calibration$cluster")

  options$columns <- I(columns)
  if (length(covariates) > 0) options$covariates <- I(covariates)
  # Drawn from R's generator, so that set.seed() fixes the run. A checkpoint has its own.
  if (is.null(seed) && !isTRUE(resume)) seed <- sample.int(.Machine$integer.max, 1)
  config <- list(
    loss = list(
      name = loss, data = table_name, simulator = list(name = "r-function"), options = options
    ),
    prior = prior
  )
  config$loss$failures <- failures
  config$loss$missing <- missing
  config$seed <- seed
  config$beta <- beta
  config$calibration <- calibration
  if (!is.null(budget)) config$budget <- list(calls = budget)
  config <- with_settings(config, settings)

  model <- list(
    simulate = simulate, parameters = parameters, columns = columns, covariates = data[covariates]
  )
  results <- run_job(
    model, encode_table(data[unique(c(columns, covariates, cluster))]), config,
    out = output_folder(out), flags = isTRUE(resume) + 2 * isTRUE(force),
    threads = thread_count(threads), quiet = quiet
  )
  fit <- new_fit(results)
  for (each in fit$result$warnings) caution(each$code, each$message)
  fit
}

require_model <- function(simulate, prior, parameters, covariates) {
  wanted <- c("theta", "n", if (length(covariates) > 0) "covariates")
  accepted <- if (is.function(simulate)) names(formals(simulate))
  if (length(accepted) < length(wanted) && !"..." %in% accepted) {
    refuse("`simulate` must be a function(", toString(wanted), ") that returns n observations.")
  }
  if (!is.list(prior) || is.null(names(prior)) || !all(vapply(prior, is.list, NA))) {
    refuse("`prior` must be a named list of priors, such as list(mu = prior_normal(0, 10)).")
  }
  if (!is.character(parameters) || any(parameters %in% c(NA, "", "*"))) {
    refuse("name each parameter, in `prior` or in `parameters`.")
  }
}

with_settings <- function(config, settings) {
  if (!is.list(settings) || (length(settings) > 0 && is.null(names(settings)))) {
    refuse("`settings` must be a named list, such as list(sampler = list(chains = 8)).")
  }
  own <- c("data", "simulator", "options")
  if (is.list(settings[["loss"]]) && any(names(settings[["loss"]]) %in% own)) {
    refuse("`settings` cannot change the loss's ", toString(own), ": use the arguments for them.")
  }
  utils::modifyList(config, settings)
}

output_folder <- function(out) {
  if (is.null(out)) return(NULL)
  if (!is.character(out) || length(out) != 1 || is.na(out)) refuse("`out` must be one path.")
  enc2native(path.expand(out))
}

thread_count <- function(threads) {
  if (is.null(threads)) return(0)
  if (!is.numeric(threads) || length(threads) != 1 || !threads %in% 1:1024) {
    refuse("`threads` must be a whole number from 1 to 1024.")
  }
  threads
}
