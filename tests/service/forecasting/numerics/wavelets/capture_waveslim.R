# Captures R's transforms of a made-up series:
#   Rscript capture_waveslim.R > waveslim.csv
suppressMessages(library(waveslim))
row <- function(label, values) {
  cat(label, ",", paste(sprintf("%.11g", values), collapse = " "), "\n", sep = "")
}
series <- function(n) cumsum(sin((1:n)^2))

wavelets <- c("haar", "d4", "d6", "d8", "d16", "la8", "la16", "la20", "bl14", "bl20")
for (wavelet in wavelets) {
  row(paste("filter", wavelet), wave.filter(wavelet)$lpf)
}
cases <- list(
  list("modwt", "haar", 2, "reflection", 13), list("modwt", "la8", 3, "reflection", 21),
  list("modwt", "bl14", 2, "periodic", 19), list("dwt", "d4", 2, "periodic", 16),
  list("dwt", "la8", 3, "reflection", 24), list("dwt", "bl20", 4, "reflection", 16)
)
for (case in cases) {
  components <- mra(series(case[[5]]), case[[2]], case[[3]], case[[1]], case[[4]])
  row(paste("mra", paste(case, collapse = " ")), unlist(components))
}
for (wavelet in c("haar", "d4", "la8")) {
  row(paste("modwt", wavelet), unlist(modwt(series(21), wavelet, 3)))
}
