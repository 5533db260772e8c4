# R's auto.arima with its defaults, for arima_speed.py:
#   Rscript arima_peer.R WINDOWS HORIZON
# WINDOWS has a series per line. Prints a JSON object per series.
suppressMessages(library(forecast))
arguments <- commandArgs(trailingOnly = TRUE)
windows <- lapply(strsplit(readLines(arguments[1]), " "), as.numeric)
horizon <- as.integer(arguments[2])

cpu <- function() sum(proc.time()[c("user.self", "sys.self")])
numbers <- function(values) {
  paste0("[", paste(sprintf("%.17g", values), collapse = ","), "]")
}
search <- function(values) suppressWarnings(auto.arima(values))

invisible(search(windows[[1]]))
for (values in windows) {
  started <- cpu()
  fit <- search(values)
  seconds <- cpu() - started
  p <- fit$arma[1]
  q <- fit$arma[2]
  has_constant <- length(fit$coef) > p + q
  cat(sprintf(
    paste0(
      '{"seconds":%.3f,"d":%d,"ar":%s,"ma":%s,"has_constant":%s,"constant":%.17g,',
      '"aicc":%s,"forecast":%s}\n'
    ),
    seconds, fit$arma[6],
    numbers(fit$coef[seq_len(p)]), numbers(fit$coef[p + seq_len(q)]),
    tolower(has_constant), if (has_constant) fit$coef[p + q + 1] else 0,
    if (is.finite(fit$aicc)) sprintf("%.17g", fit$aicc) else "NaN",
    numbers(suppressWarnings(forecast(fit, h = horizon))$mean)
  ))
}
