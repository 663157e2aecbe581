# A data frame as the library's table, and its covariates back again.

as_data <- function(data) {
  if (is.atomic(data) && is.null(dim(data))) data <- data.frame(y = data)
  if (is.matrix(data)) data <- as.data.frame(data)
  if (!is.data.frame(data) || nrow(data) == 0) {
    refuse("`data` must be a data frame, a matrix or a vector, with at least one row.")
  }
  as.data.frame(data)
}

require_columns <- function(data, names, argument) {
  if (!is.null(names) && !is.character(names)) refuse("`", argument, "` must be names of columns.")
  absent <- setdiff(names, names(data))
  if (length(absent) > 0) {
    refuse("`", argument, "` names ", quoted(absent), ", but `data` has ", quoted(names(data)), ".")
  }
  repeated <- intersect(names, names(data)[duplicated(names(data))])
  if (length(repeated) > 0) refuse("`data` has several columns named ", quoted(repeated), ".")
}

is_text <- function(column) is.character(column) || is.factor(column)

is_time <- function(column) inherits(column, c("Date", "POSIXt", "difftime", "Duration", "Period"))

is_encodable <- function(column) {
  is_time(column) ||
    (is.atomic(column) && NCOL(column) == 1 && !is.complex(column) && !is.raw(column))
}

# Text goes as positions among its levels, counted from 0. The flags are SCBD_CELLS_*.
encode_column <- function(column, name) {
  if (!is_encodable(column)) {
    refuse('column "', name, '" must hold one number, logical or text in each row.')
  }
  if (!is_text(column)) {
    return(structure(as.double(column), flags = 2L * is.logical(column) + 4L * is_time(column) + 16L * is.integer(column)))
  }
  labels <- enc2utf8(as.character(column))
  levels <- if (is.factor(column)) enc2utf8(levels(column)) else unique(labels)
  levels <- levels[!is.na(levels)]
  structure(match(labels, levels) - 1, levels = levels, flags = is.factor(column) + 64L * is.ordered(column))
}

encode_table <- function(data) {
  stats::setNames(Map(encode_column, data, names(data)), enc2utf8(names(data)))
}

# A function that gives a covariate's values, as the library numbers them, the type that they have in
# the data. Text whose labels `listed` gives becomes a factor in that order.
covariate_decoder <- function(own, column, listed) {
  labels <- column$labels
  if (length(labels) > 0 && !is.null(listed)) {
    return(function(values) factor(labels[values + 1], labels, ordered = is.ordered(own)))
  }
  if (length(labels) > 0 && is.character(own)) return(function(values) labels[values + 1])
  if (is.double(own) && !is.object(own)) return(identity)
  distinct <- own[!duplicated(own)]
  if (length(labels) > 0) {
    return(function(values) distinct[match(labels[values + 1], as.character(distinct))])
  }
  keys <- suppressWarnings(as.double(if (is_text(own)) as.character(distinct) else distinct))
  function(values) distinct[match(values, keys)]
}
