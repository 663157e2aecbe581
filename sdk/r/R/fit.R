scbd_fit <- function(simulate, data, prior, columns = NULL, covariates = NULL,
                     loss = NULL, options = list(), beta = NULL, budget = NULL,
                     calibration = NULL, failures = NULL, missing = NULL,
                     parameters = names(prior), settings = list(), seed = NULL, out = NULL,
                     resume = FALSE, force = FALSE, threads = NULL, quiet = !interactive(),
                     outliers = NULL) {
  require_model(simulate, prior, parameters, covariates)
  if (any(c("columns", "covariates") %in% names(options))) {
    refuse("give `columns` and `covariates` as arguments of their own, not in `options`.")
  }
  if (is.null(loss)) loss <- default_loss(prior, options, beta, settings, if (isTRUE(resume)) out)
  options$outliers <- outliers
  data_has_names <- has_own_names(colnames(data))
  data <- as_data(data)
  cluster <- if (is.list(calibration)) calibration[["cluster"]]
  require_columns(data, columns, "columns")
  require_columns(data, covariates, "covariates")
  require_columns(data, cluster, "calibration$cluster")

  candidates <- columns
  if (is.null(columns)) {
    candidates <- setdiff(names(data)[vapply(data, is_encodable, NA)], c(covariates, cluster))
    require_columns(data, candidates, "data")
  } else {
    options$columns <- I(columns)
  }
  if (length(candidates) == 0) refuse("`data` has no column for `simulate` to simulate.")
  if (length(covariates) > 0) options$covariates <- I(covariates)
  # Drawn from R's generator, so that set.seed() fixes the run. A checkpoint has its own.
  if (is.null(seed) && !isTRUE(resume)) seed <- sample.int(.Machine$integer.max, 1)
  config <- list(
    loss = list(name = loss, data = table_name, simulator = list(name = "r-function")),
    prior = prior
  )
  if (length(options) > 0) config$loss$options <- options
  config$loss$failures <- failures
  config$loss$missing <- missing
  config$seed <- seed
  config$beta <- beta
  config$calibration <- calibration
  if (!is.null(budget)) config$budget <- list(calls = budget)
  config <- with_settings(config, settings)

  model <- list(
    simulate = simulate, parameters = parameters, covariates = data[covariates],
    levels = options[["levels"]], data_has_names = data_has_names,
    columns = if (is.null(columns)) names(Filter(is.numeric, data[candidates])) else columns
  )
  results <- run_job(
    model, encode_table(data[unique(c(candidates, covariates, cluster))]), config,
    out = output_folder(out), flags = isTRUE(resume) + 2 * isTRUE(force),
    threads = thread_count(threads), quiet = quiet
  )
  fit <- new_fit(results)
  troubles <- lapply(fit$result$warnings, function(each) c(each$trouble, each$message)[[1]])
  for (each in fit$result$warnings[!duplicated(troubles)]) caution(each$code, each$message)
  fit
}

# The learned likelihood, unless the call asks for what only a kernel loss has, or resumes another.
default_loss <- function(prior, options, beta, settings, resumed) {
  flat <- vapply(prior, function(one) identical(one[["family"]], "flat"), NA)
  asked <- c(names(options), names(unlist(settings)))
  kernel_keys <- "^(bandwidth|covariate_bandwidth|ridge|beta|blocks|screen|audit|sampler.method)"
  if (any(flat) || !is.null(beta) || any(grepl(kernel_keys, asked))) return("whitened-mmd")
  stored <- file.path(output_folder(resumed), "config.json")
  if (isTRUE(file.exists(stored))) jsonlite::read_json(stored)$loss$name else "learned-likelihood"
}

require_model <- function(simulate, prior, parameters, covariates) {
  wanted <- c("theta", "n", if (length(covariates) > 0) "covariates")
  accepted <- if (is.function(simulate)) formals(simulate)
  given <- setdiff(names(accepted), "...")
  required <- setdiff(names(Filter(function(default) identical(default, quote(expr = )), accepted)), "...")
  places <- match(wanted, given)
  if ((length(given) < length(wanted) && !"..." %in% names(accepted)) ||
        length(required) > length(wanted) || any(places != seq_along(wanted), na.rm = TRUE)) {
    refuse(
      "`simulate` must be a function(", toString(wanted), ") that returns n observations",
      if (is.function(simulate)) paste0(", but it takes (", toString(names(accepted)), ")"), "."
    )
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
