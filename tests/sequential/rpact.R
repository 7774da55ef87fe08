# Writes the expected values that the tests read:
#   Rscript tests/sequential/rpact.R > tests/sequential/rpact.json
suppressMessages(library(rpact))
invisible(setLogLevel("DISABLED"))
t <- c(0.3, 0.55, 0.8, 1)
design <- function(...) getDesignGroupSequential(informationRates = t, tolerance = 1e-10, ...)
values <- list()

for (sides in 1:2) {
  both <- function(...) design(sided = sides, alpha = 0.025 * sides, ...)$criticalValues
  found <- list(
    "spending power" = both(typeOfDesign = "asKD", gammaA = 3),
    "spending obrien-fleming" = both(typeOfDesign = "asOF"),
    "spending pocock" = both(typeOfDesign = "asP"),
    "spending hwang-shih-decani" = both(typeOfDesign = "asHSD", gammaA = -4),
    "spending list" = both(
      typeOfDesign = "asUser", userAlphaSpending = sides * c(0.001, 0.004, 0.015, 0.025)
    ),
    "classical pocock" = both(typeOfDesign = "P"),
    "classical obrien-fleming" = both(typeOfDesign = "OF"),
    "classical wang-tsiatis" = both(typeOfDesign = "WT", deltaWT = 0.25),
    "classical haybittle-peto" = both(typeOfDesign = "HP")
  )
  values[paste(names(found), sides)] <- found
}

for (binding in c(FALSE, TRUE)) {
  d <- design(
    alpha = 0.025, beta = 0.1, typeOfDesign = "asKD", gammaA = 3,
    typeBetaSpending = "bsKD", gammaB = 2, bindingFutility = binding
  )
  x <- getDesignCharacteristics(d)
  found <- list(
    upper = d$criticalValues, futility = d$futilityBounds, information = x$shift,
    efficacy_stops = x$rejectionProbabilities, futility_stops = x$futilityProbabilities,
    expected = x$averageSampleNumber1 * x$nFixed
  )
  values[paste(if (binding) "binding" else "non-binding", names(found))] <- found
}

# One sample of 100 with a standard deviation of 1: the information is the sample size.
d <- design(alpha = 0.025, typeOfDesign = "asKD", gammaA = 3)
data <- function(k) {
  getDataset(
    cumN = round(100 * t[1:k]), cumMeans = c(0.2, 0.25, 0.3)[1:k], cumStDevs = rep(1, k)
  )
}
analyse <- function(k, ...) {
  suppressMessages(getAnalysisResults(d, data(k), normalApproximation = TRUE, ...))
}
x <- analyse(3, tolerance = 1e-9)
values[["repeated low"]] <- x$repeatedConfidenceIntervalLowerBounds[1:3]
values[["repeated high"]] <- x$repeatedConfidenceIntervalUpperBounds[1:3]
values[["repeated p_value"]] <- x$repeatedPValues[1:3]
values[["final"]] <- c(
  x$medianUnbiasedEstimates[3], x$finalConfidenceIntervalLowerBounds[3],
  x$finalConfidenceIntervalUpperBounds[3], x$finalPValues[3]
)
values[["conditional power"]] <-
  analyse(1, nPlanned = c(25, 25, 20), thetaH1 = 0.28, assumedStDev = 1)$conditionalPower[4]

rows <- sapply(values, function(v) paste(sprintf("%.10g", v), collapse = ", "))
cat(sprintf('{\n "source": "rpact %s",\n', packageVersion("rpact")))
cat(paste0(' "', names(rows), '": [', rows, "]", collapse = ",\n"), "\n}\n", sep = "")
