# Captures R's Haar wavelet spectrum of a made-up series:
#   Rscript capture_wavethresh.R > wavethresh.csv
suppressMessages(library(wavethresh))
row <- function(label, values) {
  cat(label, ",", paste(sprintf("%.11g", values), collapse = " "), "\n", sep = "")
}
haar <- function(f, x, ...) f(x, filter.number = 1, family = "DaubExPhase", ...)
finest_first <- function(w) sapply(4:0, function(level) accessD(w, level = level))

wavelets <- haar(PsiJ, -5)
for (level in 1:5) row(paste("PsiJ", level), wavelets[[level]])
row("ipndacw", haar(ipndacw, -9))
estimate <- haar(ewspec, sin((1:32)^2), WPsmooth = FALSE)
row("periodogram", finest_first(estimate$WavPer))
row("spectrum", finest_first(estimate$S))
