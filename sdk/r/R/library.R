# Finds libscbd, which is installed apart from this package.

scbd_library <- function() {
  named <- getOption("scbd.home", Sys.getenv("SCBD_HOME"))
  homes <- if (nzchar(named)) path.expand(named) else c(home_of_command(), "/usr/local", "/usr")
  for (home in homes) {
    # The second is where pip puts it.
    places <- c("lib", "lib*/python*/*-packages/scbd/native/lib")
    found <- Sys.glob(file.path(home, places, "libscbd.so.1"))
    if (length(found) > 0) return(normalizePath(found[[1]]))
  }
  refuse(
    "there is no scbd library under ", paste(unique(homes), collapse = " or "), ". Install scbd ",
    "from its wheel (pip install scbd-*.whl), its Debian package, or its source (make). Then put ",
    "the scbd command on the PATH, or set SCBD_HOME to the folder that holds bin/scbd.",
    class = "scbd_not_found"
  )
}

home_of_command <- function() {
  command <- Sys.which("scbd")
  if (nzchar(command)) dirname(dirname(normalizePath(command)))
}

refuse <- function(..., class = "scbd_bad_input") {
  stop(errorCondition(paste0(...), class = c(class, "scbd_error")))
}

caution <- function(code, ...) {
  warning(warningCondition(paste0(...), code = code, class = "scbd_warning"))
}

quoted <- function(names) paste0('"', names, '"', collapse = ", ")
