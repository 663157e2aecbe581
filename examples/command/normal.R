# The normal model as a program for the `command` simulator. Change `simulate` to make it yours.

# One row of outputs for each row of standard normal inputs.
simulate <- function(theta, inputs) {
  cbind(theta[1] + theta[2] * inputs[, 1])
}

requests <- file("stdin", "r")
while (length(request <- scan(requests, nlines = 1, quiet = TRUE)) > 0) {
  count <- request[1]
  inputs <- matrix(scan(requests, nlines = count, quiet = TRUE), nrow = count, byrow = TRUE)
  outputs <- simulate(request[-1], inputs)
  # By default R would print seven digits.
  cat(sprintf("%.17g", t(outputs)), sep = c(rep(" ", ncol(outputs) - 1), "\n"))
  cat("end\n")
  flush(stdout())
}
