# A finished run, and its methods.

read_fit <- function(job) {
  results <- .Call(C_read_results, job)
  result <- jsonlite::parse_json(results$json)
  parameters <- unlist(result$parameters)
  draws <- stack_chains(results$chains, parameters)
  names <- as.character(result$tables)
  structure(
    list(
      draws = draws, calibrated = stack_chains(results$calibrated_chains, parameters),
      groups = group_draws(draws, result$groups),
      tables = lapply(stats::setNames(names, names), read_table, job = job),
      result = result, text = results$text, json = results$json
    ),
    class = "scbd_fit"
  )
}

scbd_load <- function(folder) {
  read_finished(function(job) .Call(C_open_folder, job, output_folder(as.character(folder))), read_fit)
}

read_table <- function(name, job) {
  list2DF(lapply(.Call(C_read_table, job, name), function(column) {
    labels <- attr(column, "levels")
    if (is.null(labels)) column else factor(labels[as.vector(column) + 1], labels)
  }))
}

# For each varying parameter, a matrix with a row for each draw and a column for each group.
group_draws <- function(draws, groups) {
  if (is.null(draws) || is.null(groups)) return(NULL)
  labels <- vapply(groups$members, function(member) member$label, "")
  lapply(stats::setNames(nm = as.character(unlist(groups$vary))), function(name) {
    values <- as.matrix(draws[paste0(name, "[", labels, "]")])
    structure(values, dimnames = list(draw = NULL, group = labels))
  })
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

# To posterior, mu and mu[a] would be one variable. So the groups' become mu_group[a].
as_draws.scbd_fit <- function(x, calibrated = FALSE, ...) {
  draws <- as.data.frame(x, calibrated = calibrated)
  for (name in intersect(names(x$groups), names(draws))) {
    labels <- paste0("[", colnames(x$groups[[name]]), "]")
    names(draws)[match(paste0(name, labels), names(draws))] <- paste0(name, "_group", labels)
  }
  posterior::as_draws_df(draws)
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
