# Answers the library's batches on R's own thread, so that an error or an interrupt unwinds only R.

scbd_impossible <- function() structure(list(), class = "scbd_impossible")

table_name <- "(data from R)"
run_flags <- c(resume = 1, force = 2, simulate = 4, recover = 8)

# `model` has `simulate`, `parameters`, `covariates`, a data frame, `levels` and `data_has_names`. Its
# `columns` serve a loss that does not say which it reads.
run_job <- function(model, tables, config, out, flags, threads, quiet, read) {
  json <- jsonlite::toJSON(config, auto_unbox = TRUE, digits = I(17), null = "null")
  job <- .Call(C_open_job, scbd_library())
  generator <- globalenv()[[".Random.seed"]]
  on.exit({
    .Call(C_close_job, job)
    set_generator(generator)
  })
  for (name in names(tables)) .Call(C_add_table, job, name, encode_table(tables[[name]]))
  counts <- as.integer(c(max(1, length(model$columns)), length(model$covariates), threads, flags))
  .Call(C_start_job, job, enc2utf8(as.character(json)), enc2utf8(model$parameters), out, counts)

  simulate <- NULL
  report <- if (quiet) function(event) NULL else progress_reporter()
  repeat {
    event <- .Call(C_next_event, job)
    if (!is.null(event$status)) break
    report(event)
    if (is.null(event$theta)) next
    if (is.null(simulate)) simulate <- batch_simulator(model, .Call(C_batch_columns, job))
    .Call(C_answer_batch, job, simulate(event))
    if (event$trial) simulate <- NULL
  }
  if (event$status != 0) {
    class <- switch(as.character(event$status),
      "2" = "scbd_bad_input", "3" = "scbd_no_configuration", "scbd_run_failed"
    )
    refuse(event$message, class = class)
  }
  read(job)
}

# For a run that is finished when it is made. `make` returns NULL, or a message.
read_finished <- function(make, read) {
  job <- .Call(C_open_job, scbd_library())
  on.exit(.Call(C_close_job, job))
  failure <- make(job)
  if (!is.null(failure)) refuse(failure)
  read(job)
}

set_generator <- function(state) {
  if (!is.null(state)) {
    assign(".Random.seed", state, envir = globalenv())
  } else if (exists(".Random.seed", envir = globalenv(), inherits = FALSE)) {
    rm(".Random.seed", envir = globalenv())
  }
}

# Its answer is as C_answer_batch takes it.
batch_simulator <- function(model, columns) {
  is_output <- vapply(columns, function(column) column$output, NA)
  outputs <- columns[is_output]
  if (length(outputs) == 0) outputs <- lapply(model$columns, function(name) list(name = name))
  decoders <- Map(
    covariate_decoder, model$covariates, columns[!is_output],
    lapply(names(model$covariates), function(name) model$levels[[name]])
  )
  answer <- function(theta, event) {
    returned <- if (length(decoders) == 0) {
      model$simulate(theta, event$count)
    } else {
      covariates <- Map(function(decode, values) decode(values), decoders, event$covariates)
      model$simulate(theta, event$count, list2DF(covariates))
    }
    if (inherits(returned, "scbd_impossible")) return(NULL)
    if (event$trial) return(output_names(returned))
    as_outputs(returned, event$count, outputs, model$data_has_names)
  }
  function(event) {
    theta <- stats::setNames(event$theta, model$parameters)
    set_generator(event$generator)
    withCallingHandlers(
      answer(theta, event),
      error = function(failure) stop(at_theta(failure, theta))
    )
  }
}

# The same condition, which now says where it happened.
at_theta <- function(failure, theta) {
  state <- paste(names(theta), "=", signif(theta, 6), collapse = ", ")
  failure$message <- paste0(failure$message, "\nThe simulator was called at ", state, ".")
  failure$theta <- theta
  failure
}

# A message for each stage, and then one every ten seconds.
progress_reporter <- function() {
  seen <- ""
  note <- ""
  due <- Inf
  function(event) {
    if (event$note != note) message(note <<- event$note)
    now <- proc.time()[["elapsed"]]
    if (event$stage %in% seen && now < due) return()
    seen <<- union(seen, event$stage)
    due <<- now + 10
    message(sprintf("%-12s%3.0f%%", event$stage, 100 * event$share))
  }
}
