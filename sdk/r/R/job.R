# Answers the library's batches on R's own thread, so that an error or an interrupt unwinds only R.

scbd_impossible <- function() structure(list(), class = "scbd_impossible")

table_name <- "(data from R)"

# `model` has `simulate`, `parameters`, `columns`, and `covariates`, a data frame.
run_job <- function(model, table, config, out, flags, threads, quiet) {
  json <- jsonlite::toJSON(config, auto_unbox = TRUE, digits = I(17), null = "null")
  job <- .Call(C_open_job, scbd_library())
  generator <- globalenv()[[".Random.seed"]]
  on.exit({
    .Call(C_close_job, job)
    set_generator(generator)
  })
  .Call(C_add_table, job, table_name, table)
  counts <- as.integer(c(length(model$columns), length(model$covariates), threads, flags))
  .Call(C_start_job, job, enc2utf8(as.character(json)), enc2utf8(model$parameters), out, counts)

  simulate <- batch_simulator(model)
  report <- if (quiet) function(event) NULL else progress_reporter()
  repeat {
    event <- .Call(C_next_event, job)
    if (!is.null(event$status)) break
    report(event)
    if (!is.null(event$theta)) .Call(C_answer_batch, job, simulate(event))
  }
  if (event$status != 0) {
    class <- switch(as.character(event$status),
      "2" = "scbd_bad_input", "3" = "scbd_no_configuration", "scbd_run_failed"
    )
    refuse(event$message, class = class)
  }
  .Call(C_read_results, job)
}

set_generator <- function(state) {
  if (!is.null(state)) {
    assign(".Random.seed", state, envir = globalenv())
  } else if (exists(".Random.seed", envir = globalenv(), inherits = FALSE)) {
    rm(".Random.seed", envir = globalenv())
  }
}

batch_simulator <- function(model) {
  decode <- if (length(model$covariates) > 0) covariate_decoder(model$covariates)
  function(event) {
    theta <- stats::setNames(event$theta, model$parameters)
    set_generator(event$generator)
    withCallingHandlers(
      as_outputs(
        if (is.null(decode)) {
          model$simulate(theta, event$count)
        } else {
          model$simulate(theta, event$count, decode(event$covariates))
        },
        event$count, model$columns
      ),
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

# A matrix of doubles with a column for each of `columns`, or NULL for an impossible theta.
as_outputs <- function(returned, count, columns) {
  if (inherits(returned, "scbd_impossible")) return(NULL)
  values <- if (is.data.frame(returned)) as.matrix(returned) else returned
  if (!(is.numeric(values) || is.logical(values)) || NROW(values) != count ||
        NCOL(values) != length(columns) || length(dim(values)) > 2) {
    refuse(
      "`simulate` must return numbers, in n = ", count, " rows with one column for each of ",
      quoted(columns), ". It returned ", class(returned)[[1]], " (", typeof(values), ") with ",
      NROW(values), " rows and ", NCOL(values), " columns."
    )
  }
  given <- colnames(values)
  if (any(given %in% columns & given != columns)) {
    if (!setequal(given, columns)) {
      refuse("`simulate` returned the columns ", quoted(given), " for ", quoted(columns), ".")
    }
    values <- values[, columns]
  }
  as.double(values)
}

# A message for each stage, and then one every ten seconds.
progress_reporter <- function() {
  seen <- ""
  due <- Inf
  function(event) {
    now <- proc.time()[["elapsed"]]
    if (event$stage %in% seen && now < due) return()
    seen <<- union(seen, event$stage)
    due <<- now + 10
    message(sprintf("%-12s%3.0f%%", event$stage, 100 * event$share))
  }
}
