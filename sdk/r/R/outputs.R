# What a simulator returned, as numbers in the order of the data's columns.

# A list of its columns. Names that R made up, such as V1 and X1, are no names.
returned_columns <- function(returned) {
  columns <- if (is.list(returned) && !is.matrix(returned)) {
    as.list(returned)
  } else if (is.matrix(returned)) {
    stats::setNames(lapply(seq_len(ncol(returned)), function(j) returned[, j]), colnames(returned))
  } else {
    list(returned)
  }
  if (!has_own_names(names(columns))) names(columns) <- NULL
  columns
}

has_own_names <- function(names) {
  any(nzchar(names)) && !identical(sub("^[VX]", "", names), as.character(seq_along(names)))
}

output_names <- function(returned) {
  columns <- returned_columns(returned)
  if (is.null(names(columns))) character(length(columns)) else enc2utf8(names(columns))
}

# The same, or else the only one that differs in letter case and outer spaces.
match_loosely <- function(given, known) {
  folded <- tolower(trimws(known))
  folded[folded %in% folded[duplicated(folded)]] <- NA
  places <- match(given, known)
  ifelse(is.na(places), match(tolower(trimws(given)), folded, incomparables = NA), places)
}

# An output without a name, as in cbind(choice, time + 1), takes the column at its own place.
pair_outputs <- function(columns, wanted, data_has_names) {
  given <- names(columns)
  if (is.null(given)) return(columns)
  blank <- !nzchar(given)
  places <- ifelse(blank, seq_along(given), match_loosely(given, wanted))
  if (length(given) == length(wanted)) {
    if (setequal(places, seq_along(wanted))) return(columns[order(places)])
    if (!data_has_names) return(columns)
  }
  refuse(
    "`simulate` returned the columns ", quoted(given), ", but the data's simulated columns are ",
    quoted(wanted), ". They are paired by name. If it simulates only some of the data's columns, ",
    "name them in `columns`."
  )
}

levels_advice <- function(column, more = NULL) {
  paste0(
    "list its labels in the order of their numbers 0, 1, ..., as in options = list(levels = list(",
    encodeString(column$name, quote = '"'), " = c(",
    toString(encodeString(c(utils::head(column$labels, 24), more), quote = '"')), ")))."
  )
}

output_numbers <- function(values, column) {
  labels <- column$labels
  if (!is_text(values)) {
    if (length(labels) > 0 && !column$ordered && !all(is.na(values))) {
      refuse(
        'column "', column$name, '" holds text, which has no natural number, but `simulate` ',
        "returned numbers for it. Return labels, or ", levels_advice(column)
      )
    }
    return(as.double(values))
  }
  values <- enc2utf8(as.character(values))
  numbers <- if (length(labels) > 0) {
    match_loosely(values, labels) - 1
  } else {
    suppressWarnings(as.double(values))
  }
  stray <- utils::head(values[is.na(numbers) & !is.na(values)], 1)
  if (length(stray) == 0) return(numbers)
  refuse(
    "`simulate` returned ", quoted(stray), ' for column "', column$name, '", which holds ',
    if (length(labels) == 0) {
      paste0("numbers. If that is a label, ", levels_advice(column, stray))
    } else {
      paste0(
        "only ", quoted(labels), ". Spell them alike. If the data happen to lack that label, ",
        levels_advice(column, stray)
      )
    }
  )
}

as_outputs <- function(returned, count, columns, data_has_names) {
  wanted <- vapply(columns, function(column) column$name, "")
  given <- pair_outputs(returned_columns(returned), wanted, data_has_names)
  fits <- function(values) {
    (is.numeric(values) || is.logical(values) || is_text(values)) && length(values) == count
  }
  if (length(given) != length(columns) || !all(vapply(given, fits, NA))) {
    refuse(
      "`simulate` must return numbers, in n = ", count, " rows with one column for each of ",
      quoted(wanted), ". It returned ", class(returned)[[1]], " (", typeof(returned), ") with ",
      NROW(returned), " rows and ", NCOL(returned), " columns."
    )
  }
  unlist(Map(output_numbers, given, columns), use.names = FALSE)
}
