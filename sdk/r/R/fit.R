scbd_fit <- function(simulate, data, prior, columns = NULL, covariates = NULL,
                     loss = NULL, options = list(), beta = NULL, budget = NULL,
                     calibration = NULL, failures = NULL, missing = NULL,
                     parameters = names(prior), settings = list(), seed = NULL, out = NULL,
                     resume = FALSE, force = FALSE, threads = NULL, quiet = !interactive(),
                     outliers = NULL, series = NULL, simulations = NULL, groups = NULL,
                     vary = NULL, pooling = NULL) {
  if (is.null(data)) refuse("`data` must be a data frame, a matrix or a vector.")
  fit <- do.call(run_job, c(do.call(job_of, as.list(environment())), read = read_fit))
  troubles <- lapply(fit$result$warnings, function(each) c(each$trouble, each$message)[[1]])
  for (each in fit$result$warnings[!duplicated(troubles)]) caution(each$code, each$message)
  fit
}

# The arguments of run_job, but `read`, for those of scbd_fit.
job_of <- function(simulate, data, prior, columns = NULL, covariates = NULL, loss = NULL,
                   options = list(), beta = NULL, budget = NULL, calibration = NULL,
                   failures = NULL, missing = NULL, parameters = names(prior), settings = list(),
                   seed = NULL, out = NULL, resume = FALSE, force = FALSE, threads = NULL,
                   quiet = !interactive(), outliers = NULL, series = NULL, simulations = NULL,
                   groups = NULL, vary = NULL, pooling = NULL) {
  if (!is.null(simulate) || is.null(simulations)) require_simulator(simulate, covariates)
  require_prior(prior, parameters)
  if (is.null(groups) && length(c(vary, pooling)) > 0) {
    refuse("`vary` and `pooling` need `groups`, the column that marks a group.")
  }
  if (any(c("columns", "covariates") %in% names(options))) {
    refuse("give `columns` and `covariates` as arguments of their own, not in `options`.")
  }
  if (is.null(loss)) loss <- default_loss(prior, options, beta, settings, if (isTRUE(resume)) out)
  options$outliers <- outliers
  options$series <- series
  data_has_names <- has_own_names(colnames(data))
  has_data <- !is.null(data)
  data <- if (has_data) as_data(data) else data.frame()
  cluster <- if (is.list(calibration)) calibration[["cluster"]]
  if (has_data) require_columns(data, columns, "columns")
  require_columns(data, groups, "groups")
  require_columns(data, covariates, "covariates")
  require_columns(data, cluster, "calibration$cluster")

  candidates <- columns
  if (is.null(columns)) {
    candidates <- setdiff(names(data)[vapply(data, is_encodable, NA)], c(covariates, cluster, groups))
    require_columns(data, candidates, "data")
  } else {
    options$columns <- I(columns)
  }
  if (has_data && length(candidates) == 0) refuse("`data` has no column for `simulate` to simulate.")
  if (length(covariates) > 0) options$covariates <- I(covariates)
  # Drawn from R's generator, so that set.seed() fixes the run. A checkpoint has its own.
  resumes <- isTRUE(resume) && isTRUE(file.exists(file.path(output_folder(out), "config.json")))
  if (is.null(seed) && !resumes) seed <- sample.int(.Machine$integer.max, 1)
  config <- list(loss = list(name = loss), prior = prior)
  stored <- stored_simulations(simulations)
  tables <- stored$tables
  if (has_data) {
    config$loss$data <- table_name
    tables[[table_name]] <- data[unique(c(candidates, covariates, cluster, groups))]
  }
  if (!is.null(simulate)) config$loss$simulator <- list(name = "r-function")
  if (!is.null(simulations)) config$loss$simulations <- I(stored$entries)
  if (!is.null(groups)) config$groups <- list(column = groups)
  if (!is.null(vary)) config$groups$vary <- I(vary)
  config$groups$pooling <- pooling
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
  list(
    model = model, tables = tables, config = config, out = output_folder(out),
    flags = sum(run_flags[c("resume", "force")[c(isTRUE(resume), isTRUE(force))]]),
    threads = thread_count(threads), quiet = quiet
  )
}

# The entries of loss.simulations, and the data frames that some of them name.
stored_simulations <- function(given) {
  if (is.data.frame(given) || inherits(given, "scbd_fit")) given <- list(given)
  stored <- list(entries = character(), tables = list())
  for (source in given) {
    if (inherits(source, "scbd_fit")) source <- source$tables$simulations
    if (is.data.frame(source)) {
      entry <- paste0("(simulations ", length(stored$entries) + 1, " from R)")
      stored$tables[[entry]] <- source
    } else if (is.character(source)) {
      entry <- normalizePath(source, mustWork = FALSE)
    } else {
      refuse("`simulations` takes data frames, paths, and fits of a learned likelihood.")
    }
    stored$entries <- c(stored$entries, entry)
  }
  stored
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

require_simulator <- function(simulate, covariates) {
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
}

require_prior <- function(prior, parameters) {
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
