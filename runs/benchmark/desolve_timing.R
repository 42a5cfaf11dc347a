# Rscript desolve_timing.R LIBRARY STEPS_KEPT END BUDGET METHOD:INTERPOLATION:TOLERANCE ...
#
# Integrates the compiled model `rates` from the state in start.txt, which is also its history, with
# each setting. Prints a line for each that succeeds: the setting, the processor time of a run, and
# the values at t = 0, 1, ..., END. Runs are repeated for BUDGET seconds.
library(deSolve)
words <- commandArgs(trailingOnly = TRUE)
dyn.load(paste0(words[1], .Platform$dynlib.ext))
start <- scan("start.txt", quiet = TRUE)
used <- function() sum(proc.time()[c("user.self", "sys.self")])

for (setting in words[-(1:4)]) {
  parts <- strsplit(setting, ":")[[1]]
  tolerance <- as.numeric(parts[3])
  integrate <- function() {
    dede(start, 0:as.numeric(words[3]), "rates", NULL, method = parts[1], dllname = words[1],
         initfunc = NULL, rtol = tolerance, atol = tolerance, maxsteps = 1e6,
         control = list(mxhist = as.numeric(words[2]), interpol = as.numeric(parts[2])))
  }
  values <- tryCatch(integrate(), warning = function(w) NULL, error = function(e) NULL)
  if (is.null(values)) next
  before <- used()
  runs <- 0
  while (runs == 0 || used() - before < as.numeric(words[4])) {
    if (as.numeric(words[4]) > 0) integrate()
    runs <- runs + 1
  }
  cat("\nresult", setting, (used() - before) / runs, sprintf("%.17g", t(values[, -1])), "\n")
}
