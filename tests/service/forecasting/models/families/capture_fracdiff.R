# Captures simulated series with R's estimates and forecasts:
#   Rscript capture_fracdiff.R > fracdiff.csv
suppressMessages({library(fracdiff); library(forecast)})
set.seed(1)
write_row <- function(case, field, values) {
  cat(case, field, paste(signif(values, 6), collapse = " "), sep = ",", fill = 1e6)
}
for (case in c("weak", "strong", "with_ar")) {
  d <- c(weak = 0.2, strong = 0.4, with_ar = 0.3)[[case]]
  x <- round(10 + fracdiff.sim(300, ar = if (case == "with_ar") -0.5, d = d)$series, 2)
  fit <- fracdiff(x, nar = as.integer(case == "with_ar"))
  fit$x <- x
  write_row(case, "series", x)
  write_row(case, "d", fit$d)
  write_row(case, "differenced", head(diffseries(x, d), 20))
  write_row(case, "forecast", forecast(fit, h = 12)$mean)
}
