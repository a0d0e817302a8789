# Times one job of R SAM for speed.py, and prints the seconds of each repeat.
#   Rscript peer.R SHARED CASE fit|residuals|retro|process REPEATS
args <- commandArgs(TRUE)
source(file.path(args[1], "tools", "sam_peer.R"))
folder <- file.path(args[1], "reference", args[2])
case <- read_json(file.path(folder, "case.json"))
data <- load_stock(file.path(args[1], "stocks", case$stock), case)
conf <- loadConf(data, file.path(folder, "model.cfg"))
fit <- fit_case(data, conf, case)  # untimed, so that the first call's costs are left out

if (args[3] == "process") {
  write_results(fit, tempdir(), FALSE)
  write.csv(quietly(residuals(fit, trace = FALSE))$residual, tempfile())
} else {
  job <- switch(args[3],
    fit = function() fit_case(data, conf, case),
    residuals = function() quietly(residuals(fit, trace = FALSE)),
    retro = function() mohn(quietly(retro(fit, year = 5, ncores = 1, silent = TRUE))))
  cat(replicate(as.integer(args[4]), system.time(job())[["elapsed"]]), "\n")
}
