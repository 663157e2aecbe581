# Simulation, prediction, recovery studies and the comparison of models.

scbd_simulate <- function(simulate, prior, size = NULL, data = NULL, at = NULL, shard = 1,
                          whole = FALSE, ...) {
  job <- job_of(simulate, data, prior, ...)
  job$config$simulate <- list(shard = shard, whole = whole)
  job$config$simulate$size <- size
  if (!is.null(at)) {
    job$config$simulate$at <- "(thetas from R)"
    job$tables[[job$config$simulate$at]] <- as_data(at)
  }
  job$flags <- run_flags[["simulate"]]
  do.call(run_job, c(job, read = function(run) read_table("simulations", run)))
}

predict.scbd_fit <- function(object, simulate, prior, newdata = NULL, group = NULL, draws = 200, ...) {
  if (any(object$draws$sign__ < 0)) {
    refuse("some draws have a negative sign, so they are no sample to simulate at.")
  }
  if (!is.null(group)) group <- label_of(group)
  thetas <- thetas_of(object, group)
  observed <- table_of(object, "observed")
  options <- object$result$loss$options
  if (is.null(newdata)) {
    members <- observed[[ncol(observed)]]
    if (is.null(group) && !is.null(object$groups) && isTRUE(options$series)) group <- members[[1]]
    newdata <- if (is.null(group)) observed else observed[members == group, ]
  }
  # The library reads the covariates and the outputs' names and labels from one table.
  newdata <- as_data(newdata)
  outputs <- unlist(object$result$outputs)
  for (name in outputs) {
    own <- observed[[name]]
    newdata[[name]] <- if (is.factor(own)) factor(levels(own)[[1]], levels(own)) else seq_len(nrow(newdata)) + 0
  }
  for (name in intersect(names(object$result$covariates), names(newdata))) {
    kind <- object$result$covariates[[name]]
    known <- unlist(Find(length, list(options$levels[[name]], kind$categories, levels(observed[[name]]))))
    newdata[[name]] <- as_in_fit(newdata[[name]], name, kind, known)
  }
  listed <- lapply(options$levels, function(labels) I(unlist(labels)))
  chosen <- round(seq(1, nrow(thetas), length.out = draws))
  scbd_simulate(
    simulate, prior, data = newdata, at = thetas[chosen, , drop = FALSE], whole = TRUE,
    columns = outputs, covariates = unlist(options$covariates), series = options$series,
    options = if (length(listed) > 0) list(levels = listed) else list(),
    failures = if (isTRUE(object$result$loss$redraws)) "redraw" else "penalise", ...
  )
}

# As the library spells a cell that marks a group.
label_of <- function(cell) {
  if (is_text(cell)) return(as.character(cell))
  if (is.logical(cell)) return(if (cell) "True" else "False")
  format(as.double(cell), scientific = FALSE, digits = 15)
}

# A covariate in the type that the fit gave the simulator. `known` are the labels that it knew.
as_in_fit <- function(cells, name, kind, known) {
  if (anyNA(cells)) return(cells)
  if (kind$type == "logical") return(if (is.numeric(cells) && all(cells %in% 0:1)) cells == 1 else cells)
  if (kind$type == "integer" && is.numeric(cells) && all(cells == round(cells))) cells <- as.integer(cells)
  if (is.null(known)) return(cells)
  places <- if (is.numeric(cells)) match(cells, suppressWarnings(as.double(known))) else match(cells, known)
  if (anyNA(places)) {
    refuse(
      'the covariate "', name, '" has the labels ', quoted(unique(cells[is.na(places)])),
      ", and the fit saw only ", quoted(known), "."
    )
  }
  if (length(kind$categories) == 0) return(known[places])
  factor(known[places], known, ordered = kind$type == "ranked")
}

thetas_of <- function(fit, group) {
  if (!is.null(group)) {
    if (is.null(fit$groups)) refuse("this fit has no groups.")
    labels <- vapply(fit$result$groups$members, function(member) member$label, "")
    if (!group %in% labels) refuse("there is no group ", quoted(group), ".")
  }
  if (length(fit$groups) == 0) return(fit$draws[unlist(fit$result$parameters)])
  if (is.null(group)) {
    if (is.null(fit$tables$new_group)) refuse("without pooling nothing is known of a new group: give `group`.")
    return(fit$tables$new_group)
  }
  own <- lapply(fit$groups, function(values) values[, group])
  list2DF(c(own, fit$draws[setdiff(names(fit$tables$prior), names(own))]))
}

scbd_recover <- function(simulate, data, prior, tables = 100, ...) {
  job <- job_of(simulate, data, prior, ...)
  job$config$recover <- list(tables = tables)
  job$flags <- job$flags + run_flags[["recover"]]
  results <- do.call(run_job, c(job, read = function(run) .Call(C_read_results, run)))
  study <- jsonlite::parse_json(results$json, simplifyVector = TRUE)
  study$coverage <- unlist(study$coverage)
  study$undetermined <- as.character(study$undetermined)
  structure(c(study, text = results$text), class = "scbd_recovery")
}

print.scbd_recovery <- function(x, ...) {
  cat(x$text)
  invisible(x)
}

scbd_compare <- function(...) {
  fits <- list(...)
  if (length(fits) == 1 && !inherits(fits[[1]], "scbd_fit")) fits <- as.list(fits[[1]])
  if (is.null(names(fits)) || !all(nzchar(names(fits)))) {
    refuse("name each fit, as in scbd_compare(poisson = first, other = second).")
  }
  texts <- vapply(fits, function(fit) if (is.character(fit)) scbd_load(fit)$json else fit$json, "")
  results <- read_finished(
    function(job) .Call(C_compare_results, job, enc2utf8(names(fits)), enc2utf8(texts)),
    function(job) .Call(C_read_results, job)
  )
  found <- jsonlite::parse_json(results$json, simplifyVector = TRUE)
  for (note in found$notes) caution("comparison", note)
  found$models
}
